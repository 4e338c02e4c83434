"""Takes the sites, or the clients, or both from a table of costs that comes without them."""

from collections.abc import Iterable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.formats.headers import VAGUE, key_of
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.columns.totals import is_bare_summary
from uflsc_pyomo.formats.tables.name_matching import caseless, same_places, unique_names
from uflsc_pyomo.formats.tables.parts.costs import (
    ask_for_orientation,
    cost_table,
    stated_orientation,
)
from uflsc_pyomo.formats.tables.parts.unused_columns import distinct_texts, holds_figures
from uflsc_pyomo.formats.tables.schema import (
    COLUMNS,
    PAIR_COLUMNS,
    RuleSpec,
    has_axes,
)
from uflsc_pyomo.runtime import InputError, answer
from uflsc_pyomo.settings import InputOptions

_MARGINS = [
    each
    for each in (*COLUMNS["sites"], *COLUMNS["demand"])
    if each.name in ("opening_cost", "demand", "lat", "lon")
    or (isinstance(each, RuleSpec) and not each.is_mask)
]


class _Ends(NamedTuple):
    """The sites and clients of a list; or the names down and across a matrix, with its corner."""

    table: InputTable
    names: tuple[list[str], list[str]]
    columns: tuple[int, ...] = ()
    corner: str | None = None


def holds_costs(grid: Grid) -> bool:
    """Whether it is a list of pairs, or has the same places along both edges."""
    for row, texts in grid.top_rows(3):
        if len(heads := set(filter(None, texts[1:]))) > 1 and not has_axes(texts):
            below = grid.cells[row + 1 : row + 2 * len(heads) + 2, 0]
            is_square = heads == {str(cell).strip().removesuffix(".0") for cell in below} - {""}
            if is_square or all(each.fits(*texts) for each in PAIR_COLUMNS):
                return True
    return False


def implied_tables(grids: dict[str, Grid], options: InputOptions) -> dict[str, Grid]:
    """Those of the sites and the clients that are lacking. None are, if the clients are sites."""
    if "clients" in grids:
        with suppress(InputError):  # which the table of costs then words better
            ends, known = _ends(grids["costs"], options), _texts_in(grids["clients"])
            strangers = [names for names in ends.names if known.isdisjoint(map(caseless, names))]
            if len(strangers) == 1:
                return {"sites": _listing(ends.table, "site", strangers[0])}
        return {}
    ends = _ends(grids["costs"], options)
    (first, second), known = ends.names, _texts_in(grids["sites"]) if "sites" in grids else set()
    shared = len(same_places(first, second)[0])
    # A mileage chart may lack the first place on one side, and the last on the other.
    if shared + 1 >= max(len(first), len(second), 2) and not all(map(str.isdecimal, first)):
        ends = ends._replace(names=(unique_names(first + second),) * 2)
    sites, clients = (1, 0) if _is_turned(ends, known) else (0, 1)
    lacking = {
        "clients": _listing(ends.table, "client", ends.names[clients], ends.columns[clients:][:1])
    }
    return (
        lacking if known else lacking | {"sites": _listing(ends.table, "site", ends.names[sites])}
    )


def _texts_in(grid: Grid) -> set[str]:
    table = InputTable("", grid, (*COLUMNS["demand"], COLUMNS["sites"][0]), InputOptions())
    columns = (distinct_texts(table, at) for at in range(len(table.headers)))
    return set().union(*columns)


def _is_turned(ends: _Ends, sites: set[str]) -> bool:
    first, second = (len(sites.intersection(map(caseless, names))) for names in ends.names)
    if first != second or ends.corner is None or set(ends.names[0]) == set(ends.names[1]):
        return second > first
    turned = stated_orientation(ends.table, ends.corner)
    if turned is None and not ends.table.grid.is_frame:
        ask_for_orientation(ends.table)
    return bool(turned)


def _ends(grid: Grid, options: InputOptions) -> _Ends:
    """By its headers alone. `CostTable` tells the layout by the names that other tables list."""
    table = cost_table(grid, options)
    ranks = [table.ranks(field, VAGUE) for field in ("site", "client")]
    if all(ranks):
        site, client = (min(each, key=each.__getitem__) for each in ranks)
        return _Ends(
            table, (_real(table.names_in(site)), _real(table.names_in(client))), (site, client)
        )
    used = [at for at, header in table.free_columns().items() if header or any(table.texts(at))]
    edge = next((at for each in ranks for at in each if at in used[:2]), min(used, default=0))
    if holds_figures([table.headers[edge]]):
        remedy = "Put the clients' names above it, and the sites' before it."
        raise table.header_error(f"this matrix has no names along its edges. {remedy}")
    across = table.as_names([grid.cells[table.header, at] for at in used if at > edge])
    return _Ends(table, (_real(table.names_in(edge)), _real(across)), (), table.headers[edge])


def _real(names: Iterable[str]) -> list[str]:
    return [name for name in unique_names(names) if name and not is_bare_summary(name)]


def _listing(costs: InputTable, field: str, names: list[str], column: tuple[int, ...] = ()) -> Grid:
    """A list of pairs may repeat each client's demand, beside its name in a `column`."""
    for name in names:
        is_margin = key_of(name) == "supply" or any(each.fits(name) for each in _MARGINS)
        if is_margin and len(name) > 2 and not holds_figures(name.split()[-1:]):
            finding = f"{name!r} stands among the {field}s."
            move = answer("If it heads other figures, put those in a table of sites or of clients")
            costs.doubt("totals", None, finding, f"If it is a {field}", move)
    rows = [[field], *([name] for name in names)]
    demands = [at for at, head in costs.free_columns().items() if key_of(head) == "demand"]
    if column and demands:
        given = dict(zip(costs.names_in(column[0]), costs.cells(demands[0]), strict=True))
        rows = [[field, "demand"], *([name, given.get(name, "")] for name in names)]
    grid, note = costs.grid, f"The {field}s are those that {costs.grid.label} names."
    numbers = np.full(len(rows), grid.row_numbers[costs.header])
    cells = np.array(rows, object)
    return Grid(grid.location, grid.label, cells, numbers, is_implied=True, notes=(note,))
