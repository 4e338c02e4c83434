"""Lines and tables on standard output."""

from collections.abc import Iterable, Sequence

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from uflsc_pyomo.core import Instance
from uflsc_pyomo.report.wording import marked, printable

_PADDING = 3  # characters around a column
_LEAST_LABEL = 10  # characters to which a label may be folded


def heading(instance: Instance, warnings: Iterable[str]) -> None:
    say(f"{instance.name}: {instance.size}", style="bold")
    warn(warnings)


def warn(warnings: Iterable[str]) -> None:
    say(*map(marked, dict.fromkeys(warnings)), style="bold red")


def say(*lines: str, style: str = "") -> None:
    console = Console()
    for line in filter(None, lines):
        console.print(Text(printable(line), style), soft_wrap=not console.is_terminal)


def table(
    headers: Sequence[str], rows: Iterable[Sequence[str]], second: int = 0, close: bool = False
) -> None:
    """A header that starts with ">" is that of a column of figures, which are never cut.

    If it is too wide, the columns from `second` on may make a table of their own. Columns that
    are set `close` have a space less between them.
    """
    console, rows = Console(), list(rows)
    if not console.is_terminal:
        console.width = max(console.width, 120)
    for part in _parts(headers, rows, console.width + close * len(headers), second):
        grid = Table(box=box.SIMPLE_HEAD, padding=(0, 1, 0, 0 if close else 1))
        for header in (headers[at] for at in part):
            if header.startswith(">"):
                grid.add_column(header[1:], justify="right", no_wrap=True)
            else:
                grid.add_column(header, overflow="fold")
        for row in rows:
            grid.add_row(*(Text(printable(row[at])) for at in part))
        console.print(grid)


def _parts(
    headers: Sequence[str], rows: list[Sequence[str]], width: int, second: int
) -> list[list[int]]:
    """The columns of each table. Figures that would squeeze out the labels go on in another."""
    columns = zip(headers, *rows, strict=True)
    widths = [
        max(map(len, [*header.lstrip(">").split("\n"), *cells])) + _PADDING
        for header, *cells in columns
    ]
    room = width - 1  # less the edge
    if second and sum(widths) > room:
        return [list(range(second)), [0, *range(second, len(headers))]]
    fits = min(widths[0], _LEAST_LABEL + _PADDING) + sum(widths[1:]) <= room
    if fits or not all(header.startswith(">") for header in headers[1:]):
        return [list(range(len(headers)))]
    widths[0] = min(widths[0], room // 2)
    parts = [[0, 1]]
    for at in range(2, len(headers)):
        if sum(widths[each] for each in (*parts[-1], at)) > room:
            parts.append([0])
        parts[-1].append(at)
    return parts
