"""The services and their figures: from their own table, and from that of installations."""

from collections.abc import Mapping

import numpy as np

from uflsc_pyomo.core import Floats, Names
from uflsc_pyomo.formats.headers import VAGUE, best_ranked
from uflsc_pyomo.formats.tables.columns.names import ListedNames, NameColumn, own_names
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import normalised, unique_names
from uflsc_pyomo.formats.tables.parts import rule_columns
from uflsc_pyomo.formats.tables.parts.demands import DemandColumns
from uflsc_pyomo.formats.tables.parts.installation import InstallationTable
from uflsc_pyomo.formats.tables.parts.sizes import Sites
from uflsc_pyomo.formats.tables.schema import RULE_COLUMNS
from uflsc_pyomo.runtime import answer, ask, check_size, listing
from uflsc_pyomo.settings import InputOptions

_COST = "installation_cost"


def choose_cost(table: InputTable, field: str) -> bool:
    """Whether a column gives a fixed cost. The setting of the same name wins over the columns."""
    if getattr(table.options, field) is None:
        return table.choose(field) is not None
    if overruled := [*best_ranked(table.ranks(field, VAGUE)), *table.addends.pop(field, ())]:
        table.columns.pop(field, None)
        table.settled.update(overruled)
        headers = listing([table.label(at) for at in overruled])
        table.note(f"--{field.replace('_', '-')} overrules the column {headers}.")
    return False


def amounts(table: InputTable, field: str, numbers: NumberReader) -> Floats:
    """By row, the fixed cost that `choose_cost` has found; NaN if nothing gives it."""
    if field in table.columns:
        return numbers.values(table, field)
    return np.full(len(table.rows), getattr(table.options, field), float)


class ServiceTables:
    """Chooses their columns when it is made. Either table may be lacking."""

    def __init__(
        self, tables: Mapping[str, InputTable], sites: NameColumn, options: InputOptions
    ) -> None:
        self._table, self._usual_cost = tables.get("services"), options.installation_cost
        self.listed = self._listed(tables)  # the names, as far as these tables have them
        self.uses_usual = False  # whether the installations leave some sites to the usual cost
        self._installation = None
        if table := tables.get("installation"):
            self._installation = InstallationTable(table, sites, self.listed)
            self.listed = self.listed or list(dict.fromkeys(self._installation.service_names()))

    def _listed(self, tables: Mapping[str, InputTable]) -> list[str]:
        if not (table := self._table):
            return []
        rule_columns.choose(table, "services")
        has_other = "installation" in tables or self._usual_cost is not None
        if not choose_cost(table, _COST) and not has_other:
            raise table.missing(_COST, ", or give one figure for all with --installation-cost")
        names, mentioned = NameColumn(table, "service"), set()
        for other in filter(None, map(tables.get, ("clients", "demand"))):
            mentioned |= set(map(normalised, other.headers))
            for column in other.ranks("service", VAGUE):
                mentioned |= other.distinct_names(column)
        names.narrow(mentioned)
        names.drop_summaries(table.chosen(_COST))
        return table.names("service")

    def add_numbers(self, numbers: NumberReader) -> None:
        if self._table and _COST in self._table.columns:
            numbers.add(self._table, _COST)
        if self._installation and self._installation.columns:
            numbers.add(self._installation.table, _COST, self._installation.columns)

    def names(self, wanted: DemandColumns) -> ListedNames:
        """`wanted` are the columns that say which services the clients want."""
        if self._table:
            return own_names(self._table, "service")
        if self._installation and not (self._usual_cost is not None and wanted.names_services):
            names = unique_names(self._installation.service_names())
            return ListedNames(Names(names, "service"), self._installation.table)
        return ListedNames(Names(wanted.service_names(), "service"), wanted.table)

    def stated(self, numbers: NumberReader) -> dict[str, Floats]:
        """By service, the rules' columns of their own table."""
        return rule_columns.read(self._table, "services", numbers) if self._table else {}

    def read(
        self,
        numbers: NumberReader,
        sites: Sites,
        services: ListedNames,
        wanted: DemandColumns,
        stated: dict[str, Floats],
    ) -> tuple[Floats, dict[str, Floats]]:
        """The installation costs, with inf where one is not available; and the rules' columns."""
        check_size(len(sites.labels), services=len(services.names))
        usual = self._usual_costs(numbers, services, wanted)
        stated = dict(stated)
        for field in stated.keys() & RULE_COLUMNS["installation"].keys():
            stated[field] = np.tile(stated[field], (len(sites.labels), 1))
        if not self._installation:
            return np.tile(usual, (len(sites.labels), 1)), stated
        by_site = self._installation.read(numbers, sites, services)
        given = by_site.pop(_COST)
        self.uses_usual = bool(np.isnan(given).any())
        for field, values in by_site.items():
            stated[field] = np.where(np.isnan(values), stated.get(field, np.nan), values)
        return self._installation.costs(given, usual, sites.labels, services.names), stated

    def _usual_costs(
        self, numbers: NumberReader, services: ListedNames, wanted: DemandColumns
    ) -> Floats:
        if self._table:
            return amounts(self._table, _COST, numbers)
        if self._usual_cost is not None or self._installation:
            return np.full(len(services.names), self._usual_cost, float)  # None gives NaN
        if wanted.names_services:
            ask(
                f"{services.table.grid.location}: the clients want the services "
                f"{listing(services.names)}, but nothing says what they cost to install.",
                answer("If they are free", "--installation-cost", "0"),
                answer("Otherwise, give that flag their cost, or add a table of services"),
            )
        return np.zeros(len(services.names))
