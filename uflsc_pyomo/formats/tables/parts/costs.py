"""The table of costs between sites and clients: a list of pairs, or a matrix."""

import math
import re
from contextlib import suppress
from functools import partial

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Names, UnitCosts
from uflsc_pyomo.core.costs.sparse import costs_of_pairs
from uflsc_pyomo.formats.headers import USUAL, VAGUE, key_of
from uflsc_pyomo.formats.tables.cells.delimited import unguarded
from uflsc_pyomo.formats.tables.cells.grid import MOST_HEADERS, Grid
from uflsc_pyomo.formats.tables.columns.layout import header_row
from uflsc_pyomo.formats.tables.columns.names import ListedNames, NameColumn
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.numerals import NumeralError, parse_cells
from uflsc_pyomo.formats.tables.columns.pairs import (
    Matrix,
    along_edge,
    drop_subtotals,
    first_mentions,
    link_names,
)
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.columns.totals import is_summary, sums_up
from uflsc_pyomo.formats.tables.name_matching import name_finder, normalised, same_places
from uflsc_pyomo.formats.tables.parts import cost_meaning, mileage_charts
from uflsc_pyomo.formats.tables.parts.demands import Clients
from uflsc_pyomo.formats.tables.parts.mileage_charts import CostPairs
from uflsc_pyomo.formats.tables.parts.sizes import Sites, name_sizes
from uflsc_pyomo.formats.tables.schema import COLUMNS, COST, PAIR_COLUMNS
from uflsc_pyomo.runtime import InputError, answer, listing, suggestion
from uflsc_pyomo.settings import InputOptions


class CostTable(cost_meaning.PairCosts):
    """Chooses the layout and the columns when made, which narrows down `sites` and `clients`."""

    def __init__(
        self, grid: Grid, options: InputOptions, sites: NameColumn, clients: NameColumn
    ) -> None:
        top = None if _named_columns(options) else _matrix_header(grid, sites, clients)
        self.table = cost_table(grid, options, top, may_be_empty=top is None)
        self._sites, self._clients, self._matrix = sites, clients, None
        if top is None:
            cost_meaning.choose_cost(self.table)
            link_names(self.table, sites, clients)
        else:
            self._matrix = Matrix(self.table, ("site", "client"), partial(_known, sites, clients))
            self._orient(self._matrix)

    def _orient(self, matrix: Matrix) -> None:
        table, sites, clients = self.table, self._sites, self._clients
        down, across = matrix.name_sets()
        upright = sites.overlap(down) + clients.overlap(across)
        transposed = clients.overlap(down) + sites.overlap(across)
        stated = stated_orientation(table, matrix.corner)
        self._fits_both_ways = upright == transposed and stated is None
        matrix.transposed = bool(stated) if upright == transposed else transposed > upright
        in_rows, in_columns = matrix.oriented(sites, clients)
        in_rows.narrow(down)
        in_columns.narrow(across)
        corner = normalised(matrix.corner)
        if corner not in across and in_columns.overlap({corner}) >= 1:
            message = f"the first column is headed by the {in_columns.field} {corner!r}."
            raise table.header_error(f"{message} Put the {in_rows.field}s before it.")

    def has_own_costs(self, field: str, name: str) -> bool:
        """Whether it has figures for a site or a client that do not sum up the others."""
        table, matrix = self.table, self._matrix
        if matrix:
            pairs = (
                np.repeat(matrix.down, len(matrix.columns)),
                np.tile(matrix.across, len(table.rows)),
            )
            site, client = matrix.oriented(*pairs)
        else:
            site, client = (np.array(table.optional_names(end)) for end in ("site", "client"))
        own, other = (site, client) if field == "site" else (client, site)
        with suppress(NumeralError):
            cells = table.grid.cells[table.rows[:, None], self.columns[: None if matrix else 1]]
            return not sums_up(name, own, other, parse_cells(cells.ravel().tolist()).values())
        return False

    def drop_summaries(self) -> None:
        """Leaves out the totals, once the sites and clients are rid of theirs."""
        is_real = {"site": self._sites.has, "client": self._clients.has}
        if self._matrix:
            self._matrix.drop_margins(is_real)
            self._matrix.blank_dashes()
        else:
            drop_subtotals(self.table, is_real)

    def _distances(self, numbers: NumberReader, costs: Floats) -> Floats | None:
        """Those beside the costs of a list, by row. A maximum distance and limits need them."""
        table, options = self.table, self.table.options
        is_named = "distance" in table.settings
        if self._matrix or options.distance_from or (self.holds_distances and not is_named):
            return None
        found, needed = cost_meaning.distance_columns(table), options.distance_limit < np.inf
        needed |= any(limit.needs_distances for limit in options.limits)
        needed |= options.objective == "longest-trip"
        if not found or (len(found) > 1 and not needed):
            return None
        table.columns["distance"] = table.one_of("distance", found)
        try:
            numbers.add(table, "distance")
            given = numbers.values(table, "distance", may_be_empty=True)
            if (lacking := np.isnan(given) & (costs < np.inf)).any():
                raise numbers.empty(table, "distance", int(lacking.argmax()))
        except InputError:
            if needed or is_named:
                raise
            del table.columns["distance"]
            return None
        return np.nan_to_num(given, nan=np.inf)

    def unit_costs(
        self, numbers: NumberReader, all_sites: Sites, all_clients: Clients, services: Names
    ) -> tuple[UnitCosts, UnitCosts | None]:
        """By site and client of the instance: the costs, and any distances beside them."""
        clients, labels, demands = all_clients
        sites = all_sites.listed
        name_sizes(self.table, all_sites)
        table, values = self.table, numbers.values(self.table, "cost", may_be_empty=True)
        values = cost_meaning.without_marks(table, values)
        shape, distances, rows = (len(all_sites.labels), len(labels)), None, None
        if self._matrix:
            site, client, costs = self._matrix_pairs(self._matrix, values, sites, clients)
        else:
            (site, client, costs), rows = self._listed_pairs(values, sites, clients)
        if labels is not clients.names:
            at, client = demands.matching(client)
            site, costs, rows = site[at], costs[at], None if rows is None else rows[at]
        # The demand that a total cost would cover.
        whole = np.bincount(demands.client, demands.amount).astype(float)[demands.client][client]
        if rows is not None:
            kept = np.arange(len(rows))
            if (service := self._services(services)) is not None:
                own = service[rows] == demands.service[client]
                kept = kept[own | (service[rows] < 0)]
                whole = np.where(own, demands.amount[client], whole)
            ends = (site[kept], sites.names), (client[kept], labels)
            kept = kept[first_mentions(table, "cost", rows[kept], costs[kept], *ends)]
            site, client, rows = site[kept], client[kept], rows[kept]
            costs, whole = costs[kept], whole[kept]
        if all_sites.sizes:
            at, site = all_sites.spread_pairs(site, client)
            client, costs, whole = client[at], costs[at], whole[at]
            rows = None if rows is None else rows[at]
        if (given := self._distances(numbers, values)) is not None:
            distances = costs_of_pairs(shape, site, client, np.append(given, 0)[rows])
        if cost_meaning.is_total(table, self.heading, rows, costs, whole):
            costs = self._per_unit(costs, whole, client, labels)
        counts = np.bincount(site, minlength=shape[0])
        if idle := [all_sites.labels[at] for at in np.flatnonzero(counts == 0)]:
            table.note(f"there are no costs for the site {listing(idle)}.")
        return costs_of_pairs(shape, site, client, costs), distances

    def _per_unit(self, totals: Floats, demand: Floats, client: Indices, labels: Names) -> Floats:
        if (lost := (demand == 0) & (totals > 0) & (totals < np.inf)).any():
            self.table.doubt(
                "demands",
                None,
                f"the client {labels[client[lost.argmax()]]!r} has a total cost, but no demand.",
                "If it costs nothing to serve",
                answer("Otherwise, give it a demand"),
            )
        return totals / np.where(demand > 0, demand, 1)

    def _services(self, services: Names) -> Indices | None:
        """By row of a list whose costs differ by service; -1 where a cost holds for all."""
        table, find = self.table, name_finder(services)
        for column in table.ranks("service", USUAL) if len(services) > 1 else ():
            texts = table.names_in(column)
            found = {text: find(text) for text in set(texts) - {""}}
            if "service" in table.columns or max(found.values(), default=-1) >= 0:
                table.columns["service"] = column
                if unknown := [text for text in texts if text and found[text] < 0]:
                    hint = suggestion(unknown[0], services)
                    message = f"the service {unknown[0]!r} is unknown. {hint}"
                    raise table.error(texts.index(unknown[0]), message)
                return np.array([*(found.get(text, -1) for text in texts), -1], np.intp)
        return None

    def _listed_pairs(
        self, values: Floats, sites: ListedNames, clients: ListedNames
    ) -> tuple[CostPairs, Indices]:
        """A pair for each row, and those that a list of distances implies; with their rows."""
        table, names = self.table, (sites.names, clients.names)
        given = sites.positions_in(table), clients.positions_in(table), values
        same = sites.table is clients.table
        self._ask_if_turned(given, *names)
        pairs, rows = mileage_charts.completed_list(table, given, names, same, self.holds_distances)
        if len(empty := rows[(rows >= 0) & np.isnan(values[rows])]):
            first = table.row_name(empty[0])
            table.note(f"a pair with an empty cost, as in {first}, is forbidden.")
        return pairs, rows

    def _ask_if_turned(self, pairs: CostPairs, sites: Names, clients: Names) -> None:
        """Headers such as "from" and "to" do not tell site 1 from a client 1 that is elsewhere."""
        table, (site, client, costs) = self.table, pairs
        ends = table.chosen("site", "client")
        is_vague = not table.settings.keys() & {"site", "client"} and all(
            table.fields[field].rank(table.headers[at]) >= VAGUE
            for field, at in zip(("site", "client"), ends, strict=True)
        )
        if (
            is_vague
            and sites == clients
            and sites[0].isdecimal()
            and (costs[site == client] > 0).all()
        ):
            finding = "the sites and the clients have the same numbers, so either may come first."
            choices = table.choices("site", ends)
            if (site == client).any():
                table.ask(None, f"{finding} Which column has the sites?", *choices)

    def _matrix_pairs(
        self, matrix: Matrix, values: Floats, sites: ListedNames, clients: ListedNames
    ) -> CostPairs:
        table, grid = self.table, self.table.grid
        in_rows, in_columns = matrix.oriented(sites, clients)
        down, across, cells = matrix.down, matrix.across, values.reshape(len(table.rows), -1)
        chart = mileage_charts.completed_matrix(table, down, across, cells, self.holds_distances)
        down, across, cells = chart or (down, across, cells)
        shared = same_places(down, across)
        rows, columns = np.arange(len(down)), np.arange(len(across))
        # Of the places in a square, some may be only sites or only clients.
        if len(shared[0]) == len(down) == len(across):
            rows = _in_role(down, in_rows.names, in_columns.names)
            columns = _in_role(across, in_columns.names, in_rows.names)
        heads, last = [across[at] for at in columns], len(table.rows) - 1
        column_at = along_edge(heads, in_columns, lambda _, said: table.header_error(said))
        names = [down[at] for at in rows]
        row_at = along_edge(names, in_rows, lambda at, said: table.error(min(rows[at], last), said))
        aligned = cells[np.ix_(*shared)]
        is_square = aligned.shape == cells.shape
        symmetric = is_square and np.array_equal(aligned, aligned.T, equal_nan=True)
        if self._fits_both_ways and not symmetric:
            # A chart of places goes from row to column, and so does an array in Python.
            if grid.is_frame or (
                is_square and not np.nan_to_num(aligned.diagonal(), posinf=0).any()
            ):
                table.note("the matrix is not symmetric. Trips go from its rows to its columns.")
            else:
                ask_for_orientation(table)
        if grid.lengths is not None and not chart:
            short = grid.lengths[table.rows] <= matrix.columns[-1]
            if short.any():
                first = table.row_name(int(short.argmax()))
                table.note(f"{first} is shorter than the header; the pairs it lacks are forbidden.")
        if (len(rows), len(columns)) != cells.shape:
            cells = cells[np.ix_(rows, columns)]
        row, column = np.nonzero(cells < np.inf)
        return *matrix.oriented(row_at[row], column_at[column]), cells[row, column]


def cost_table(
    grid: Grid, options: InputOptions, header: int | None = None, may_be_empty: bool = False
) -> InputTable:
    """Unless it is given, the header is sought as that of a list."""
    header = header_row(grid, PAIR_COLUMNS, _named_columns(options)) if header is None else header
    return InputTable("costs", grid, COLUMNS["costs"], options, header, may_be_empty)


def _named_columns(options: InputOptions) -> list[str]:
    """To name one implies a list, but an empty unit_cost or total_cost may be for a matrix."""
    named = {key: header for key, header in options.column.items() if key.startswith("costs.")}
    return [header for key, header in named.items() if header.strip() or not key.endswith("_cost")]


def stated_orientation(table: InputTable, corner: str) -> bool | None:
    """Whether the sites run across, if the user or the corner says so."""
    side, top, *_ = map(key_of, [*re.split(r"[\\/]", corner), ""])
    site, client = table.fields["site"], table.fields["client"]
    if {"sites-in-rows", "sites-in-columns"} & {*table.options.accept}:
        return "sites-in-columns" in table.options.accept
    if min(client.rank(side), site.rank(top)) < VAGUE:
        return True
    return False if site.fits(side) or client.fits(top) else None


def ask_for_orientation(table: InputTable) -> None:
    table.ask(
        None,
        "this matrix does not show which of its edges has the sites.",
        answer("If each row is a site", "--accept", "sites-in-rows"),
        answer("If each column is a site", "--accept", "sites-in-columns"),
    )


def _in_role(names: list[str], role: Names, other: Names) -> Indices:
    """The positions of all names but those that belong only to the other edge."""
    here, there = name_finder(role), name_finder(other)
    return np.flatnonzero([here(name) >= 0 or there(name) < 0 for name in names])


def _known(sites: NameColumn, clients: NameColumn, names: set[str]) -> float:
    return max(sites.overlap(names), clients.overlap(names))


def _matrix_header(grid: Grid, sites: NameColumn, clients: NameColumn) -> int | None:
    """The row of names along the top, or None for a list of pairs."""
    top, listed = grid.top_rows(), header_row(grid, PAIR_COLUMNS)
    words = [text for text in grid.texts(listed) if text][:MOST_HEADERS]
    if {each.name for each in PAIR_COLUMNS} <= set(words):
        return None
    widest = max(sum(map(bool, texts)) for _, texts in top)
    for row, texts in top:
        heads = texts[next(at for at, text in enumerate(texts) if text) :]
        heads = list(filter(None, heads[1:] if texts[0] else heads))
        names = {normalised(unguarded(head) if grid.delimiter else head) for head in heads}
        is_list_header = row == listed and COST.fits(*words) and len(words) > 2
        known = math.ceil(_known(sites, clients, names))
        real = [name for name in names if not is_summary(name)]
        if known and 2 * known >= len(real) + is_list_header and 2 * len(heads) >= widest - 1:
            return row
        if is_list_header or len(heads) >= max(2, widest - 1):
            break
    return None
