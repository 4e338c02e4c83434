"""The table of costs or distances from the suppliers to the sites: a list, or a matrix."""

import re
from collections.abc import Callable

import numpy as np

from uflsc_pyomo.core import Floats, Names
from uflsc_pyomo.formats.headers import VAGUE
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
from uflsc_pyomo.formats.tables.name_matching import normalised, unique_names
from uflsc_pyomo.formats.tables.parts import cost_meaning
from uflsc_pyomo.formats.tables.parts.sizes import Sites, name_sizes
from uflsc_pyomo.formats.tables.units import may_be_total
from uflsc_pyomo.runtime import answer

ALL_SERVICES = re.compile(r"all|any|alle|tous|\*", re.IGNORECASE)
_DASH = re.compile("[-–—]")


class InboundTable(cost_meaning.PairCosts):
    """Chooses the layout and the columns when made. With no `suppliers`, it names them itself."""

    def __init__(self, table: InputTable, suppliers: NameColumn | None, sites: NameColumn) -> None:
        self.table, self._matrix = table, None
        is_real: dict[str, Callable[[str], bool]] = {
            "supplier": suppliers.has if suppliers else lambda name: not is_bare_summary(name),
            "site": sites.has,
        }

        def known(names: set[str]) -> float:
            return max(sites.overlap(names), suppliers.overlap(names) if suppliers else 0)

        is_list = table.settings or all(table.ranks(field, VAGUE) for field in is_real)
        has_names_across = known({*map(normalised, table.headers[1:])}) > 0
        has_sites_down = sites.overlap(table.distinct_names(0)) and not table.ranks("cost", VAGUE)
        if is_list or not (has_names_across or has_sites_down):
            cost_meaning.choose_cost(table)
            needs_header = not suppliers or len(table.free_columns()) < 2
            if needs_header and table.choose("supplier") is None:
                raise table.missing("supplier")
            link_names(table, *filter(None, (suppliers, sites)))
            table.choose("service")
            drop_subtotals(table, is_real)
            return
        self._matrix = matrix = Matrix(table, ("supplier", "site"), known)
        down, across = matrix.name_sets()
        upright, transposed = sites.overlap(across), sites.overlap(down)
        if suppliers:
            upright += suppliers.overlap(down)
            transposed += suppliers.overlap(across)
        matrix.transposed = transposed > upright
        if transposed == upright:
            matrix.transposed = _corner_says_site(table, matrix.corner)
        sites.narrow(down if matrix.transposed else across)
        matrix.drop_margins(is_real)
        for column in matrix.columns:
            table.blank(column, _DASH)

    def supplier_names(self) -> ListedNames:
        if matrix := self._matrix:
            names = matrix.across if matrix.transposed else matrix.down
        else:
            names = self.table.names("supplier")
        return ListedNames(Names(unique_names(names), "supplier"), self.table)

    def read(
        self, numbers: NumberReader, suppliers: ListedNames, sites: Sites, services: ListedNames
    ) -> Floats:
        """By site, supplier and service: NaN if the pair is left out, and inf if it is empty.

        The last axis has one entry, unless the table tells services apart.
        """
        table = self.table
        self._ask_if_total()
        values = cost_meaning.without_marks(table, numbers.values(table, "cost", may_be_empty=True))
        values = np.where(np.isnan(values), np.inf, values)
        if self._matrix:
            return sites.spread(self._matrix.cells(values, suppliers, sites.listed).T[..., None])
        name_sizes(table, sites)
        supplier, site = suppliers.positions_in(table), sites.listed.positions_in(table)
        named = table.optional_names("service")
        rows = [row for row, name in enumerate(named) if not is_for_all(name, services.names)]
        service = np.full(len(named), -1)
        service[rows] = services.positions(
            [named[row] for row in rows], lambda at, said: table.error(rows[at], said)
        )
        shape = len(sites.listed.names), len(suppliers.names), len(services.names) if rows else 1
        cells = np.full(shape, np.nan)
        for each in np.unique(service).tolist():  # those for all services come first
            at = np.flatnonzero(service == each)
            ends = (supplier[at], suppliers.names), (site[at], sites.listed.names)
            first_mentions(table, "cost", at, values[at], *ends)
            part = cells if each < 0 else cells[..., each : each + 1]
            part[site[at], supplier[at]] = values[at, None]
        return sites.spread(cells)

    def _ask_if_total(self) -> None:
        """What a lane carries is not known beforehand, so no total can be shared out."""
        if may_be_total(self.heading) and not self.holds_distances:
            self.table.doubt(
                "costs",
                None,
                f"{self.heading!r} may be the cost of all that a lane carries.",
                "If it is that of one unit",
                answer("Otherwise, divide it by the amount that it is for"),
            )


def _corner_says_site(table: InputTable, corner: str) -> bool:
    side = re.split(r"[\\/]", corner)[0]
    is_site, is_supplier = (table.fields[field].fits(side) for field in ("site", "supplier"))
    if is_site == is_supplier:
        raise table.header_error(
            "this matrix does not show which of its edges has the sites. Write 'supplier' or "
            "'site' in its top left corner, to say what the rows are."
        )
    return is_site


def is_for_all(text: str, services: Names) -> bool:
    """Whether a cell for a service names none in particular."""
    return not text or bool(text not in services.positions and ALL_SERVICES.fullmatch(text))
