"""The small table `settings`: a row for each number of sites, with its name and its value."""

from collections.abc import Iterator

from uflsc_pyomo.core import WarningNote
from uflsc_pyomo.formats.headers import key_of
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.vocabulary import flags_for, looks_like_rule
from uflsc_pyomo.runtime import InputError, listing
from uflsc_pyomo.runtime.limits import site_range

_NAMES = {key_of(name): name for name in ("open_sites", "min_sites", "max_sites")}


def holds_settings(grid: Grid) -> bool:
    """Many workbooks have a sheet of this name for their own purposes."""
    return any(key_of(label) in _NAMES and key_of(v) not in _NAMES for _, label, v in _rows(grid))


def read_settings(grid: Grid) -> tuple[tuple[int | None, int | None], list[str]]:
    """The fewest and the most sites, and a warning of any other setting."""
    counts, others = dict[str, int](), []
    for row, label, value in _rows(grid):
        if not (name := _NAMES.get(key_of(label))):
            others += [label] * (looks_like_rule(label) or any(map(str.isdigit, value)))
        elif name in counts:
            raise grid.error(row, f"{name} is given twice. Keep one.")
        elif (digits := value.removesuffix(".0")).isdecimal() and len(digits) < 20:
            counts[name] = int(digits)
        else:
            raise grid.error(row, f"{name} is {value[:40]!r}. Give a whole number, or nothing.")
    try:
        limits = site_range(*map(counts.get, _NAMES.values()))
    except InputError as error:
        raise InputError(f"{grid.location}: {error}") from None
    warning = WarningNote(
        f"{grid.label}: the plan takes no account of {listing(others, len(others))}. Only "
        f"open_sites, min_sites and max_sites are read from here.{flags_for(others)} Give any "
        "other setting as a flag, and delete its row."
    )
    return limits, [warning] * bool(others)


def _rows(grid: Grid) -> Iterator[tuple[int, str, str]]:
    """Each row that has a label and a value. A remark may follow them."""
    for row in grid.filled_rows().tolist():
        texts = grid.texts(row)
        first = next(at for at, text in enumerate(texts) if text)
        label, value, *_ = [*texts[first:], ""]
        if value := value or next((text for text in texts[first + 1 :] if text.isdecimal()), ""):
            yield row, label, value
