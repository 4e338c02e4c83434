"""Takes the sites, and perhaps the clients, from a table of costs that comes without them."""

from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from uflsc_pyomo.formats.headers import VAGUE
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.columns.layout import header_row
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.columns.totals import is_bare_summary
from uflsc_pyomo.formats.tables.name_matching import caseless, same_places, unique_names
from uflsc_pyomo.formats.tables.parts.costs import ask_for_orientation, stated_orientation
from uflsc_pyomo.formats.tables.parts.unused_columns import distinct_texts
from uflsc_pyomo.formats.vocabulary import COLUMNS, PAIR_COLUMNS, has_axes
from uflsc_pyomo.runtime import InputError, InputOptions


def is_square_matrix(grid: Grid) -> bool:
    """Whether the same places are along both edges, whatever the table is called."""
    for row, texts in grid.top_rows()[:3]:
        if len(heads := set(filter(None, texts[1:]))) > 1 and not has_axes(texts):
            below = grid.cells[row + 1 : row + 2 * len(heads) + 2, 0]
            if heads == {str(cell).strip().removesuffix(".0") for cell in below} - {""}:
                return True
    return False


def implied_tables(grids: dict[str, Grid], options: InputOptions) -> dict[str, Grid]:
    """Those of the sites and the clients that are lacking. None are, if the clients are sites."""
    grid = grids["costs"]
    if "clients" not in grids:
        sites, clients = _both_ends(grid, options)
        listed = {"clients": _listing(grid, "client", clients)}
        are_same = len(same_places(sites, clients)[0]) == len(sites)
        return listed | (
            {} if are_same or "sites" in grids else {"sites": _listing(grid, "site", sites)}
        )
    own = InputTable("", grids["clients"], COLUMNS["demand"], InputOptions())
    known = set().union(*(distinct_texts(own, at) for at in range(len(own.headers))))
    with suppress(InputError):  # which the table of costs then words better
        ends = _ends(grid, options)[:2]
        strangers = [names for names in ends if known.isdisjoint(map(caseless, names))]
        if len(strangers) == 1:
            return {"sites": _listing(grid, "site", strangers[0])}
    return {}


def _both_ends(grid: Grid, options: InputOptions) -> tuple[list[str], list[str]]:
    """The names of the sites, and those of the clients."""
    first, second, table, corner = _ends(grid, options)
    shared = len(same_places(first, second)[0])
    # A mileage chart may lack the first place on one side, and the last on the other.
    if shared + (shared > 0) >= max(len(first), len(second)):
        return (unique_names(first + second),) * 2
    if corner is None:
        return first, second
    if (transposed := stated_orientation(table, corner)) is None:
        ask_for_orientation(table)
    return (second, first) if transposed else (first, second)


def _ends(grid: Grid, options: InputOptions) -> tuple[list[str], list[str], InputTable, str | None]:
    """The sites and clients of a list; or the names down and across a matrix, with its corner."""
    named = [header for key, header in options.column.items() if key.startswith("costs.")]
    top = header_row(grid, PAIR_COLUMNS, named)
    table = InputTable("costs", grid, COLUMNS["costs"], options, top)
    ranks = [table.ranks(field, VAGUE) for field in ("site", "client")]
    if all(ranks):
        site, client = (min(each, key=each.__getitem__) for each in ranks)
        return _real(table.names_in(site)), _real(table.names_in(client)), table, None
    used = [at for at, header in enumerate(table.headers) if header or any(table.texts(at))]
    edge = next((at for each in ranks for at in each if at in used[:2]), used[0])
    across = table.as_names(grid.cells[top, edge + 1 :].tolist())
    return _real(table.names_in(edge)), _real(across), table, table.headers[edge]


def _real(names: Iterable[str]) -> list[str]:
    return [name for name in unique_names(names) if name and not is_bare_summary(name)]


def _listing(costs: Grid, field: str, names: list[str]) -> Grid:
    cells = np.array([field, *names], object)[:, None]
    note = f"The {field}s are those that {costs.label} names."
    numbers = np.zeros(len(cells), np.intp) + costs.row_numbers[0]
    return Grid(costs.location, costs.label, cells, numbers, notes=(note,))
