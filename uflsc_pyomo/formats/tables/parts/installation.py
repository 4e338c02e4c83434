"""What differs by site and service: a list of pairs, or a matrix of installation costs."""

import re
from collections.abc import Collection

import numpy as np

from uflsc_pyomo.core import Floats, Names
from uflsc_pyomo.formats.headers import USUAL, VAGUE
from uflsc_pyomo.formats.tables.columns.names import ListedNames, NameColumn
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.pairs import (
    Matrix,
    drop_subtotals,
    first_mentions,
    link_names,
)
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.columns.totals import is_bare_summary
from uflsc_pyomo.formats.tables.name_matching import normalised
from uflsc_pyomo.formats.tables.parts import rule_columns
from uflsc_pyomo.formats.tables.parts.sizes import Sites, name_sizes
from uflsc_pyomo.runtime import InputError, answer, listing

_FIELD = "installation_cost"
_COST_WORDS = re.compile(r"[ _]*(installation|setup)?[ _]*(costs?|fees?)$", re.IGNORECASE)
_NOT_AVAILABLE = re.compile(r"[-–—]|n/?a|no|not available|inf", re.IGNORECASE)


class InstallationTable:
    """Chooses the layout and the columns when made. `services` are those that other tables name."""

    def __init__(self, table: InputTable, sites: NameColumn, services: Collection[str]) -> None:
        self.table, self._matrix, self._known = table, None, services
        is_real = {"site": sites.has, "service": lambda n: n in services or not is_bare_summary(n)}
        sites_across = sites.overlap({*map(normalised, table.headers)}) > 0
        sites_across &= not table.ranks("site", USUAL)
        like_list = table.ranks("service", VAGUE) or table.settings
        if table.ranks(_FIELD, USUAL) or (like_list and not sites_across):
            rule_columns.choose(table, "installation")
            if table.choose(_FIELD) is None and not rule_columns.chosen(table):
                raise table.missing(_FIELD)
            if table.choose("service") is None:
                raise table.missing("service")
            link_names(table, sites)
            drop_subtotals(table, is_real)
            self._is_refused = np.zeros(len(table.rows), bool)  # by row, in so many words
            for column in table.chosen(_FIELD):
                self._is_refused[:] = [*map(_NOT_AVAILABLE.fullmatch, table.texts(column))]
                table.blank(column, _NOT_AVAILABLE)
            return
        self._matrix = matrix = Matrix(table, ("site", "service"), sites.overlap)
        down, across = matrix.name_sets()
        matrix.transposed = sites.overlap(across) > sites.overlap(down)
        sites.narrow(across if matrix.transposed else down)
        matrix.drop_margins(is_real)
        self._has_empty = any("" in table.cells(column) for column in matrix.columns)
        for column in matrix.columns:
            table.blank(column, _NOT_AVAILABLE)

    @property
    def columns(self) -> list[int]:
        return self._matrix.columns if self._matrix else self.table.columns_of(_FIELD)

    def service_names(self) -> list[str]:
        if self._matrix is None:
            return self.table.names("service")
        names = self._matrix.down if self._matrix.transposed else self._matrix.across
        bare = [_COST_WORDS.sub("", name).strip() for name in names]
        is_bare = all(bare) and not set(names) & {*bare, *self._known}
        return bare if is_bare else names  # as "repair cost"

    def read(self, numbers: NumberReader, sites: Sites, services: ListedNames) -> dict[str, Floats]:
        """By field, site and service, with NaN where it says nothing."""
        if self._matrix:
            costs = self._of_matrix(self._matrix, numbers, sites.listed, services)
            return {_FIELD: sites.spread(costs)}
        table = self.table
        name_sizes(table, sites)
        stated = rule_columns.read(table, "installation", numbers)
        stated[_FIELD] = self._listed_costs(numbers, stated)
        site, service = sites.listed.positions_in(table), services.positions_in(table)
        found = {}
        for field, values in stated.items():
            rows = np.flatnonzero(~np.isnan(values))
            ends = (site[rows], sites.listed.names), (service[rows], services.names)
            first_mentions(table, field, rows, values[rows], *ends)
            cells = np.full((len(sites.listed.names), len(services.names)), np.nan)
            cells[site[rows], service[rows]] = values[rows]
            found[field] = sites.spread(cells)
        return found

    def _listed_costs(self, numbers: NumberReader, stated: dict[str, Floats]) -> Floats:
        """An empty one is inf, unless its row is there for other figures."""
        table = self.table
        if _FIELD not in table.columns:
            return np.full(len(table.rows), np.nan)
        costs = numbers.values(table, _FIELD, may_be_empty=True)
        has_others = ~np.isnan([costs, *stated.values()]).all(axis=0) & ~self._is_refused
        if (usual := np.isnan(costs) & has_others).any():
            table.note(
                f"a row with other figures but no cost, as {table.row_name(int(usual.argmax()))}, "
                "has the usual cost. If the service is not available there, write n/a."
            )
        return np.where(np.isnan(costs) & ~usual, np.inf, costs)

    def _of_matrix(
        self, matrix: Matrix, numbers: NumberReader, sites: ListedNames, services: ListedNames
    ) -> Floats:
        table, named = self.table, self.service_names()
        values = np.nan_to_num(numbers.values(table, _FIELD, may_be_empty=True), nan=np.inf)
        if set(values.tolist()) - {np.inf} == {0, 1}:
            table.doubt(
                "costs",
                None,
                "its figures are all 0 or 1, and may only say where a service is available.",
                "If they are costs",
                answer("Otherwise, give the cost in place of each 1, and n/a in place of each 0"),
            )
        edges = (named, matrix.across) if matrix.transposed else (matrix.down, named)
        return matrix.cells(values, sites, services, edges)

    def costs(self, given: Floats, usual: Floats, sites: Names, services: Names) -> Floats:
        """By site and service; inf where it is not available. `usual` is by service, or NaN."""
        table, costs = self.table, np.where(np.isnan(given), usual, given)
        if len(lacking := np.argwhere(np.isnan(costs))):
            raise InputError(
                f"{table.grid.location}: there is no installation cost for the service "
                f"{services[lacking[0, 1]]!r} at the site {sites[lacking[0, 0]]!r}. "
                "Add it, with an empty cost if it is not available there; or give the usual cost "
                "in a table of services or with --installation-cost."
            )
        if unavailable := np.argwhere(costs == np.inf).tolist():
            pairs = listing([f"{services[k]} at {sites[i]}" for i, k in unavailable])
            if self._matrix and self._has_empty and not np.isnan(usual).all():
                table.doubt(
                    "unavailable",
                    None,
                    f"a cell is empty, among those for {pairs}.",
                    "If the service is not available there",
                    answer("If the usual cost is meant, fill it in"),
                )
            table.note(f"with no cost, these are not available: {pairs}.")
        return costs
