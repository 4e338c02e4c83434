"""Installation costs by site: a list of pairs, or a matrix of sites and services."""

import re
from collections.abc import Collection

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.formats.headers import USUAL, VAGUE
from uflsc_pyomo.formats.tables.columns.names import ListedNames, NameColumn
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.pairs import (
    Matrix,
    along_edge,
    drop_subtotals,
    first_mentions,
    link_names,
)
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.columns.totals import is_bare_summary
from uflsc_pyomo.formats.tables.name_matching import normalised
from uflsc_pyomo.runtime import InputError, answer, listing

_FIELD = "installation_cost"
_COST_WORDS = re.compile(r"[ _]*(installation|setup)?[ _]*(costs?|fees?)$", re.IGNORECASE)
_NOT_AVAILABLE = re.compile(r"[-–—]|n/?a|no|not available|inf", re.IGNORECASE)


class InstallationTable:
    """Chooses the layout and the columns when made. `services` are those that other tables name."""

    def __init__(self, table: InputTable, sites: NameColumn, services: Collection[str]) -> None:
        self.table, self._matrix, self._known = table, None, services
        self.uses_usual = False  # whether it leaves some sites to the usual cost of a service
        is_real = {"site": sites.has, "service": lambda n: n in services or not is_bare_summary(n)}
        sites_across = sites.overlap({*map(normalised, table.headers)}) > 0
        sites_across &= not table.ranks("site", USUAL)
        like_list = table.ranks("service", VAGUE) or table.settings
        if table.ranks(_FIELD, USUAL) or (like_list and not sites_across):
            for field in (_FIELD, "service"):
                if table.choose(field) is None:
                    raise table.missing(field)
            link_names(table, sites)
            drop_subtotals(table, is_real)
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

    def costs(
        self, numbers: NumberReader, sites: ListedNames, services: ListedNames, usual: Floats
    ) -> Floats:
        """By site and service; inf where it is not available. `usual` is by service, or NaN."""
        table, costs = self.table, np.tile(usual, (len(sites.names), 1))
        values = numbers.values(table, _FIELD, may_be_empty=True)
        values = np.where(np.isnan(values), np.inf, values)
        if matrix := self._matrix:
            in_rows, in_columns = matrix.oriented(sites, services)
            named = self.service_names()
            down, across = (named, matrix.across) if matrix.transposed else (matrix.down, named)
            if set(values.tolist()) - {np.inf} == {0, 1}:
                table.doubt(
                    "costs",
                    None,
                    "its figures are all 0 or 1, and may only say where a service is available.",
                    "If they are costs",
                    answer(
                        "Otherwise, give the cost in place of each 1, and n/a in place of each 0"
                    ),
                )
            rows = along_edge(down, in_rows, table.error)
            columns = along_edge(across, in_columns, lambda _, said: table.header_error(said))
            by_row = costs.T if matrix.transposed else costs
            by_row[rows[:, None], columns] = values.reshape(len(rows), len(columns))
        else:
            site, service = sites.positions_in(table), services.positions_in(table)
            ends = (site, sites.names), (service, services.names)
            first_mentions(table, _FIELD, np.arange(len(site)), values, *ends)
            costs[site, service] = values
        self.uses_usual = len(values) < costs.size
        if len(lacking := np.argwhere(np.isnan(costs))):
            raise InputError(
                f"{table.grid.location}: there is no installation cost for the service "
                f"{services.names[lacking[0, 1]]!r} at the site {sites.names[lacking[0, 0]]!r}. "
                "Add it, with an empty cost if it is not available there; or give the usual cost "
                "in a table of services or with --installation-cost."
            )
        if unavailable := np.argwhere(costs == np.inf).tolist():
            pairs = listing([f"{services.names[k]} at {sites.names[i]}" for i, k in unavailable])
            if matrix and self._has_empty and not np.isnan(usual).all():
                table.doubt(
                    "unavailable",
                    None,
                    f"a cell is empty, among those for {pairs}.",
                    "If the service is not available there",
                    answer("If the usual cost is meant, fill it in"),
                )
            table.note(f"with no cost, these are not available: {pairs}.")
        return costs
