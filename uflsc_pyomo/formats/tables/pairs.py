"""Tables that go by two names: a list of pairs, or a cost matrix."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices
from uflsc_pyomo.core.costs import UnitCosts
from uflsc_pyomo.core.errors import InputError, listing
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.sparse import costs_of_pairs
from uflsc_pyomo.formats.tables.delimited import unguarded
from uflsc_pyomo.formats.tables.grid import Grid
from uflsc_pyomo.formats.tables.naming import NameColumn, composed, distinct, link, positions
from uflsc_pyomo.formats.tables.number_reader import NumberReader
from uflsc_pyomo.formats.tables.table import MOST_HEADERS, Table, header_row, spoken, top_rows
from uflsc_pyomo.formats.tables.vocabulary import DISTANCE, FIELDS, TOTAL, UNKNOWN, VAGUE, key_of

Home = tuple[Names, Table]  # names, and the table that lists them
_REMARK = re.compile(r"(?!inf)[^\W\d]{4}", re.IGNORECASE)


def listed_pairs(
    table: Table, field: str, values: Floats, sites: Home, others: Home
) -> tuple[Indices, Indices, Floats]:
    """Each pair once. A repeat must agree with the first mention."""
    kinds = sites[0].kind, others[0].kind
    site, other = (positions(table.names(h[0].kind), *h, table.error) for h in (sites, others))
    keys = site * len(others[0]) + other
    _, first, group = np.unique(keys, return_index=True, return_inverse=True)
    if (differs := values != values[first][group]).any():
        row = int(differs.argmax())
        earlier = first[group[row]]
        raise table.error(
            row,
            f"the {kinds[0]} {sites[0][site[row]]!r} and the {kinds[1]} {others[0][other[row]]!r} "
            f"have the {spoken(field)} {values[row]:.15g} here, and {values[earlier]:.15g} in "
            f"{table.row_name(earlier)}. Keep one.",
        )
    return site[first], other[first], values[first]


class CostTable:
    """Making one settles the layout, and narrows down the name columns of sites and clients."""

    def __init__(
        self, grid: Grid, settings: Mapping[str, str], sites: NameColumn, clients: NameColumn
    ) -> None:
        named = [header for key, header in settings.items() if key.startswith("costs.")]
        header = None if named else _matrix_header(grid, sites, clients)
        self.table = Table("costs", grid, FIELDS["costs"], settings, header, header is None)
        self.matrix_columns: list[int] | None = None
        self._square = False
        if header is None:
            self._lay_out_list(sites, clients)
        else:
            self._lay_out_matrix(sites, clients)

    def _lay_out_list(self, sites: NameColumn, clients: NameColumn) -> None:
        table = self.table
        if table.choose("cost") is None:
            raise table.missing(
                "cost",
                ". A matrix needs the names from the other tables along its edges",
            )
        link(table, sites, clients)
        if len(table.rows) < 2:
            return
        last = table.grid.texts(table.rows[-1])
        names = sorted(last[table.columns[field]] for field in ("site", "client"))
        if not names[0] and TOTAL.match(names[1]):
            table.note(f"{table.row_name(-1)} holds a total, and was not used.")
            table.rows = table.rows[:-1]

    def _lay_out_matrix(self, sites: NameColumn, clients: NameColumn) -> None:
        table = self.table
        heads = table.as_names(table.grid.cells[table.header].tolist())
        self._edge, columns = _matrix_columns(table, heads, lambda n: _known(n, sites, clients))
        down = distinct(table, table.cells(self._edge))
        across = {composed(heads[at]) for at in columns}
        upright = sites.overlap(down) + clients.overlap(across)
        turned = clients.overlap(down) + sites.overlap(across)
        self._square = upright == turned
        side, top, *_ = map(key_of, [*re.split(r"[\\/]", heads[self._edge]), ""])
        site, client = table.fields["site"], table.fields["client"]
        by_corner = self._square and min(client.rank(side), site.rank(top)) < VAGUE
        self._turned = turned > upright or by_corner
        in_rows, in_columns = (clients, sites) if self._turned else (sites, clients)
        in_rows.narrow(down)
        in_columns.narrow(across)
        if _is_margin(last := heads[columns[-1]]) and not in_columns.overlap({last}):
            table.note(f"the column {last!r} was not used.")
            columns.pop()
        last = table.grid.texts(table.rows[-1])[self._edge]
        if _is_margin(last) and not in_rows.overlap({last}):
            table.note(f"{table.row_name(-1)} holds totals, and was not used.")
            table.rows = table.rows[:-1]
        if (corner := composed(heads[self._edge])) not in across and in_columns.overlap({corner}):
            message = f"the first column is headed by the {in_columns.field} {corner!r}."
            raise table.grid.error(table.header, f"{message} Put the {in_rows.field}s before it.")
        if not all(heads[at] for at in columns):
            blank = next(at for at in columns if not heads[at]) + 1
            message = f"column {blank} has no {in_columns.field} at its head. Name or delete it."
            raise table.grid.error(table.header, message)
        self.matrix_columns, self._heads = columns, [heads[at] for at in columns]

    def choose_distance(self) -> bool:
        """Whether a list of pairs has a column of distances beside its costs."""
        table = self.table
        if self.matrix_columns or DISTANCE.rank(table.headers[table.columns["cost"]]) < UNKNOWN:
            return False
        table.fields["distance"] = DISTANCE
        if len(found := list(table.ranks("distance", VAGUE))) > 1:
            headers = listing([table.headers[at] for at in found])
            message = f"--max-distance could go by any of the columns {headers}. Keep one."
            raise table.grid.error(table.header, message)
        return table.choose("distance") is not None

    def unit_costs(
        self, numbers: NumberReader, sites: Home, clients: Home, max_distance: float | None
    ) -> UnitCosts:
        table, values = self.table, numbers.values(self.table, "cost", may_be_empty=True)
        empty = np.isnan(values)
        values = np.where(empty, np.inf, values)
        if self.matrix_columns is None:
            if empty.any():
                first = table.row_name(int(empty.argmax()))
                table.note(f"a pair with an empty cost, as in {first}, is forbidden.")
            if max_distance is not None and "distance" in table.columns:
                values[numbers.values(table, "distance") > max_distance] = np.inf
                table.note(f"pairs further apart than {max_distance:g} are forbidden.")
            site, client, costs = listed_pairs(table, "cost", values, sites, clients)
        else:
            site, client, costs = self._matrix_pairs(values, sites, clients)
        if len(idle := np.flatnonzero(np.bincount(site, minlength=len(sites[0])) == 0)):
            table.note(f"there are no costs for the site {listing([sites[0][at] for at in idle])}.")
        return costs_of_pairs((len(sites[0]), len(clients[0])), site, client, costs)

    def _matrix_pairs(
        self, values: Floats, sites: Home, clients: Home
    ) -> tuple[Indices, Indices, Floats]:
        table, grid = self.table, self.table.grid
        in_rows, in_columns = (clients, sites) if self._turned else (sites, clients)
        table.columns[in_rows[0].kind] = self._edge
        names = table.names(in_rows[0].kind)
        table.columns.clear()
        columns = _edge(self._heads, in_columns, lambda _, text: grid.error(table.header, text))
        rows = _edge(names, in_rows, table.error)
        matrix = values.reshape(len(rows), len(columns))
        if self._square:
            order = {name: at for at, name in enumerate(self._heads)}
            same = order.keys() == set(names)
            aligned = matrix[:, [order[name] for name in names]] if same else None
            if aligned is None or not np.array_equal(aligned, aligned.T):
                table.note(
                    f"the names fit either way round, and the matrix is not symmetric. Its rows "
                    f"were taken as the {in_rows[0].kind}s; if not, write "
                    f"{in_columns[0].kind!r} in its corner."
                )
        if grid.lengths is not None and self.matrix_columns:
            short = grid.lengths[table.rows] <= self.matrix_columns[-1]
            if short.any():
                first = table.row_name(int(short.argmax()))
                table.note(f"{first} is shorter than the header; the pairs it lacks are forbidden.")
        row, column = np.nonzero(matrix < np.inf)
        ends = (columns[column], rows[row]) if self._turned else (rows[row], columns[column])
        return *ends, matrix[row, column]


def _is_margin(name: str) -> bool:
    return name == "All" or bool(TOTAL.match(name))  # pandas calls the totals of a pivot All


def _matrix_columns(
    table: Table, heads: list[str], known: Callable[[set[str]], int]
) -> tuple[int, list[int]]:
    """The column that names the rows, and the columns of costs."""

    def values(at: int) -> set[str]:
        return distinct(table, table.cells(at))

    used = [at for at, head in enumerate(heads) if head or values(at)]
    strangers = [at for at in used if not known({composed(heads[at])})][:20]
    # Unheaded columns before the names are row numbers, as pandas and R write them.
    leading = [at for n, at in enumerate(used[:3]) if not any(heads[a] for a in used[:n])]
    fields = table.fields["site"], table.fields["client"]
    headed = [at for at in strangers if any(each.rank(heads[at]) < VAGUE for each in fields)]
    candidates = [*headed, *(at for at in reversed(leading) if at in strangers), used[0]]
    edge = max(candidates, key=lambda at: known(values(at)))
    columns = [at for at in used if at > edge or (at < edge and heads[at])]
    for at in strangers:
        remarks = at in columns and (cells := values(at)) and all(map(_REMARK.match, cells))
        if remarks and len(columns) > 1:
            table.note(f"the column {heads[at]!r} holds remarks, and was not used.")
            columns.remove(at)
    if not columns:
        raise table.missing("cost")
    return edge, columns


def _edge(names: list[str], home: Home, error: Callable[[int, str], InputError]) -> Indices:
    found, seen = positions(names, *home, error), set()
    for at, position in enumerate(found.tolist()):
        if position in seen:
            raise error(at, f"the {home[0].kind} {names[at]!r} is in the matrix twice. Keep one.")
        seen.add(position)
    return found


def _known(names: set[str], sites: NameColumn, clients: NameColumn) -> int:
    return max(sites.overlap(names), clients.overlap(names))


def _matrix_header(grid: Grid, sites: NameColumn, clients: NameColumn) -> int | None:
    """The row of names along the top, or None for a list of pairs."""
    top, fields = top_rows(grid), FIELDS["costs"]
    listed = header_row(grid, fields)
    words = [text for text in grid.texts(listed) if text][:MOST_HEADERS]
    fitting = [each.name for each in fields if any(each.rank(w) < UNKNOWN for w in words)]
    if {each.name for each in fields} <= set(words):
        return None
    widest = max(sum(map(bool, texts)) for _, texts in top)
    for row, texts in top:
        heads = texts[next(at for at, text in enumerate(texts) if text) :]
        heads = list(filter(None, heads[1:] if texts[0] else heads))
        names = {composed(unguarded(head) if grid.delimiter else head) for head in heads}
        is_list_header = row == listed and "cost" in fitting and len(words) > 2
        known = _known(names, sites, clients)
        if known and 2 * known >= len(names) + is_list_header and 2 * len(heads) >= widest - 1:
            return row
        if is_list_header or len(heads) >= max(2, widest - 1):
            break
    return None
