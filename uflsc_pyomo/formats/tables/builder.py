"""Makes an instance of the grids that were found for its tables."""

from collections import Counter
from collections.abc import Set
from dataclasses import replace
from functools import partial

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, UnitCosts
from uflsc_pyomo.core.arrays import frozen
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts
from uflsc_pyomo.core.costs.roads import RoadCosts
from uflsc_pyomo.core.limit import combined
from uflsc_pyomo.formats import constructors
from uflsc_pyomo.formats.headers import VAGUE, all_words
from uflsc_pyomo.formats.opening_costs import StandIn
from uflsc_pyomo.formats.table_files import LIMITS, SETTINGS
from uflsc_pyomo.formats.tables.cells.grid import MOST_HEADERS, Grid
from uflsc_pyomo.formats.tables.columns.names import NameColumn
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.pairs import link_names
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.columns.totals import drop_summaries
from uflsc_pyomo.formats.tables.harmless import is_harmless
from uflsc_pyomo.formats.tables.name_matching import caseless
from uflsc_pyomo.formats.tables.parts import candidates, coordinates, rule_columns
from uflsc_pyomo.formats.tables.parts.cost_meaning import require_unit
from uflsc_pyomo.formats.tables.parts.costs import CostTable
from uflsc_pyomo.formats.tables.parts.demands import (
    Clients,
    DemandColumns,
    read_clients,
)
from uflsc_pyomo.formats.tables.parts.further_columns import FurtherColumns
from uflsc_pyomo.formats.tables.parts.limits import read_limits
from uflsc_pyomo.formats.tables.parts.services import ServiceTables, amounts, choose_cost
from uflsc_pyomo.formats.tables.parts.settings import Settings, read_settings
from uflsc_pyomo.formats.tables.parts.sizes import Sites, choose_size, read_sites
from uflsc_pyomo.formats.tables.parts.statuses import choose_statuses, refuse_closing_new_sites
from uflsc_pyomo.formats.tables.parts.suppliers import SupplierTables
from uflsc_pyomo.formats.tables.schema import COLUMNS, fields_of
from uflsc_pyomo.formats.tables.vocabulary import MONEY
from uflsc_pyomo.runtime import InputError, answer, ask, check_size
from uflsc_pyomo.settings import InputOptions

_MAY_BE_EMPTY = ("installation", "demand")


class TableBuilder:
    """Chooses all columns when it is made, and reads them for `instance`."""

    def __init__(self, grids: dict[str, Grid], options: InputOptions, titles: Set[str]) -> None:
        """`titles` are those of all sheets or files of the input."""
        self.settings = Settings(options, {})
        if SETTINGS in grids:
            self.settings = read_settings(grids[SETTINGS], options, "costs" in grids)
        own_limits = read_limits(grids[LIMITS], options) if LIMITS in grids else ()
        self.settings.rules["limits"] = own_limits
        limits = combined(own_limits, options.limits)  # which the choice of columns depends on
        self.options = options = replace(self.settings.options, limits=limits)
        self.numbers, alone = NumberReader(options.decimal), "sites" not in grids
        self.tables = {
            name: InputTable(
                name, grids[name], fields_of(name, alone), options, None, name in _MAY_BE_EMPTY
            )
            for name in COLUMNS
            if name in grids and name != "costs"
        }
        heads = Counter(
            head
            for grid in grids.values()
            for head in {caseless(t) for _, texts in grid.top_rows(5) for t in texts[:MOST_HEADERS]}
        )
        shared = titles | {head for head, count in heads.items() if count > 1}
        for each in self.tables.values():
            each.elsewhere = shared
        self.sites, self.clients = self.tables.get("sites"), self.tables["clients"]
        self.notes = [*self.settings.notes]
        self.places = [table for table in (self.sites, self.clients) if table]
        sizes = len(self.sites.rows) if self.sites else 0, len(self.clients.rows)
        try:
            check_size(sizes[0] - 1, sizes[1] - 1)  # one may be a total
        except InputError:
            check_size(*sizes)  # for a message with the true count
        self.further = [
            FurtherColumns(self.places[0], "sites", limits),
            FurtherColumns(self.clients, "clients", limits),
        ]
        self.axes = coordinates.choose_axes(self.places, "costs" in grids)
        self._choose_opening_cost(self.places[0])
        self.sites_are_named = bool(grids.keys() & {"costs", "installation", "inbound"})
        if self.sites:
            choose_statuses(self.sites)
            sites = NameColumn(self.sites, "site", optional=not self.sites_are_named)
            choose_size(sites)
        else:
            sites = NameColumn(self.clients, "client", optional=not self.sites_are_named)
            sites.field = "site"  # as other tables head these names
        self.services = ServiceTables(self.tables, sites, options)
        services = self.services.listed
        rule_columns.choose(self.places[0], "sites", services)
        self.demands = DemandColumns(self.clients, services)  # in the table of clients
        named = grids.keys() & {"costs", "demand"} or (alone and self.sites_are_named)
        clients = NameColumn(self.clients, "client", optional=not named)
        self.separate_demands = separate = self._demand_table(services, clients)
        # The columns that say which services the clients want.
        self.wanted = separate if separate and separate.names_services else self.demands
        self.costs = None
        if "costs" in grids:
            self.costs = CostTable(grids["costs"], options, sites, clients)
            self.tables["costs"] = self.costs.table
            self.costs.table.elsewhere = shared
        self.suppliers = None
        if grids.keys() & {"suppliers", "inbound"}:
            self.suppliers = SupplierTables(self.tables, sites, self.axes, services)
        self._drop_summaries(sites, clients)
        self._add_numbers()

    def _drop_summaries(self, sites: NameColumn, clients: NameColumn) -> None:
        priced = self.costs.has_own_costs if self.costs else lambda field, name: False
        if self.sites:
            sites.drop_summaries(self.sites.chosen("opening_cost"), partial(priced, "site"))
        clients.drop_summaries(self.demands.amounts, partial(priced, "client"))
        if separate := self.separate_demands:
            drop_summaries(separate.table, "client", separate.amounts, clients.has)
        if self.costs:
            self.costs.drop_summaries()

    def _choose_opening_cost(self, table: InputTable) -> None:
        for at in table.ranks("opening_cost", VAGUE):  # not "fixed" over 0 and 1, nor a year
            is_switch = table.is_yes_or_no(at) and not all_words(table.headers[at]) & MONEY
            if (
                is_switch or is_harmless(table.headers[at])
            ) and "opening_cost" not in table.settings:
                table.unfit.add(at)
        self.stand_in = None
        if not choose_cost(table, "opening_cost"):
            self.stand_in = StandIn.of(self.options, self.settings.rules)
            if not self.stand_in:
                self.stand_in = StandIn(0.0)
                table.ask(
                    None,
                    "there is no column for the opening cost, and no most number of sites.",
                    answer("To give one cost for all", "--opening-cost", "NUMBER"),
                    answer("To open so many sites, at no cost", "--open-sites", "NUMBER"),
                    answer(f"If a column has the costs, name it with {table.flag('opening_cost')}"),
                )
            self.notes += self.stand_in.notes()

    def _demand_table(self, services: list[str], clients: NameColumn) -> DemandColumns | None:
        """One that was only found by its name may not fit, or the clients may have others."""
        if not (table := self.tables.get("demand")):
            return None
        chosen = self.options.demand is not None or "demand" in self.options.sheet
        try:
            columns = DemandColumns(table, services)
            if not columns.amounts or not len(table.rows):
                raise table.missing("demand")
            only_here = len(services) > 1 and columns.names_services > self.demands.names_services
            used = chosen or only_here or not self.demands.amounts
            link_names(table, clients if used else NameColumn(self.clients, "client"))
        except InputError as error:
            if chosen:
                raise
            finding, use = str(error), answer("If this table holds the demands, mend that")
            matters = len(table.rows) > 0 and not self.demands.amounts
            matters |= (
                clients.overlap(set().union(*map(table.distinct_names, table.ranks("client")))) > 0
            )
        else:
            if used:
                table.note("the demands were taken from here.")
                return columns
            drop_summaries(table, "client", columns.amounts)
            finding = f"{table.grid.location}: the clients' own table has other demands."
            use = self.clients.naming("To take these", "demand")
            matters = columns.typed_amounts() != self.demands.typed_amounts()
        matters |= bool(rule_columns.chosen(table))
        if matters and "*" not in self.options.ignore:
            ask(finding, use, answer("To leave this table out", "--ignore", table.grid.title))
        del self.tables["demand"]
        self.notes.append(f"{table.grid.label} was not used.")
        return None

    def _add_numbers(self) -> None:
        """Adds all columns before any is read, since one column may show another's decimal mark."""
        add = self.numbers.add
        for table in self.places:
            for field in ("opening_cost", *(self.axes or ())):
                if field in table.columns:
                    add(table, field)
        self.services.add_numbers(self.numbers)
        for columns in filter(None, (self.demands, self.separate_demands)):
            if columns.amounts:
                add(columns.table, "demand", columns.amounts)
            rule_columns.add_numbers(columns.table, self.numbers)
        if self.suppliers:
            self.suppliers.add_numbers(self.numbers)
        if self.costs:
            add(self.costs.table, "cost", self.costs.columns)

    def instance(self, name: str) -> Instance:
        services = self.services.names(self.wanted)
        clients = read_clients(self.demands, self.separate_demands, self.numbers, services)
        of_services = self.services.stated(self.numbers)
        stated = rule_columns.of_sites(self.places[0], self.numbers)
        sites, rows, opening, site_points = self._sites(
            clients, len(services.names), stated, of_services
        )
        points = self._points(self.clients, clients.demands.row, clients.demands.client)
        places = None
        if self.axes and site_points is not None and points is not None:
            places = Coordinates(site_points, points, self.axes[0] == "lat")
        unit_costs: UnitCosts
        if self.costs:
            unit_costs, self.distances = self.costs.unit_costs(
                self.numbers, sites, clients, services.names
            )
            if unit := self.settings.travel:
                require_unit(self.costs.table, self.costs.heading, unit)
                unit_costs = RoadCosts(unit_costs.block(), unit)
        else:
            assert places
            unit_costs, self.distances = PointCosts(places, 1.0, np.inf), None
        installation, of_services = self.services.read(
            self.numbers, sites, services, self.wanted, of_services
        )
        if self.services.uses_usual:  # the table lists exceptions to the setting
            self.options = replace(self.options, installation_cost=None)
        self.unavailable = installation == np.inf
        # Where a service is not available its cost is never paid, and any will do.
        dearest = installation.max(axis=0, where=~self.unavailable, initial=0)
        stated = {field: values[rows] for field, values in stated.items()}
        suppliers = self.suppliers and self.suppliers.read(
            self.numbers, sites, services, places, self.settings.travel
        )
        instance = constructors.Instance.checked(
            name=name,
            sites=sites.labels,
            clients=clients.labels,
            services=services.names,
            opening=opening,
            installation=np.minimum(installation, dearest),
            wanted=clients.demands.service.tolist(),
            demand=clients.demands.amount,
            unit_costs=unit_costs,
            coordinates=places,
            site_columns=self.further[0].read(
                self.numbers, rows, sites.site if sites.sizes else None
            ),
            client_columns=self.further[1].read(self.numbers, clients.demands.row),
            sizes=sites.sizes,
            suppliers=suppliers,
            **rule_columns.as_keywords("sites", stated),
            **rule_columns.as_keywords("clients", clients.demands.stated),
            **rule_columns.as_keywords("services", of_services),
            **self.settings.rules,
        )
        return replace(instance, notes=tuple(self.notes))

    def _sites(
        self,
        clients: Clients,
        services: int,
        stated: dict[str, Floats],
        of_services: dict[str, Floats],
    ) -> tuple[Sites, Indices, Floats, Floats | None]:
        """With their rows, their opening costs and their places."""
        table, rows = self.places[0], np.arange(len(self.places[0].rows))
        listed = self.sites and read_sites(table)
        opening = (
            np.full(len(rows), self.stand_in.cost)
            if self.stand_in
            else amounts(table, "opening_cost", self.numbers)
        )
        owner = listed.site if listed else clients.listed.positions_in(table)
        points = self._points(table, rows, owner)
        if listed:
            refuse_closing_new_sites(table, stated, listed.site)
            return listed, rows, opening, points
        if self.sites_are_named:
            found = candidates.every_client(clients)
        else:
            assert self.axes and points is not None
            places = Coordinates(points, points, self.axes[0] == "lat")
            stated = rule_columns.binding(stated, self.options)
            reach = candidates.reach_of(clients.demands, of_services, self.options)
            found = candidates.distinct_places(
                clients,
                places,
                opening,
                stated,
                reach,
                self.further[0].named,
                services,
                self.options,
            )
        self.notes.append(found.note)
        return (
            Sites.without_sizes(found.sites),
            found.rows,
            opening[found.rows],
            None if points is None else frozen(points[found.rows]),
        )

    def _points(self, table: InputTable, rows: Indices, owner: Indices) -> Floats | None:
        if not self.axes:
            return None
        return coordinates.read(self.numbers, self.axes, table, rows, owner, bool(self.costs))
