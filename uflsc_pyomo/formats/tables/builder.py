"""Makes an instance of the grids that were found for its tables."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, Names, UnitCosts, WarningNote
from uflsc_pyomo.core.arrays import frozen
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts
from uflsc_pyomo.core.costs.roads import RoadCosts
from uflsc_pyomo.core.load_limits import LoadLimit
from uflsc_pyomo.core.names import ONLY_SERVICE
from uflsc_pyomo.core.plausibility import place_warnings
from uflsc_pyomo.formats import opening_costs
from uflsc_pyomo.formats.headers import VAGUE, ColumnSpec
from uflsc_pyomo.formats.table_files import SETTINGS
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.cells.settings import Settings, read_settings
from uflsc_pyomo.formats.tables.columns.names import ListedNames, NameColumn, own_names
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.pairs import link_names
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.columns.totals import drop_summaries
from uflsc_pyomo.formats.tables.name_matching import normalised, unique_names
from uflsc_pyomo.formats.tables.parts import candidates, coordinates, rule_columns
from uflsc_pyomo.formats.tables.parts.cost_meaning import require_unit, warn_of_money
from uflsc_pyomo.formats.tables.parts.costs import CostTable
from uflsc_pyomo.formats.tables.parts.demands import Clients, DemandColumns, read_clients
from uflsc_pyomo.formats.tables.parts.installation import InstallationTable
from uflsc_pyomo.formats.tables.parts.limit_columns import LimitColumns
from uflsc_pyomo.formats.vocabulary import COLUMNS, OWN_CAPACITY, OWN_OPENING_COST
from uflsc_pyomo.runtime import InputError, InputOptions, check_size, listing

_MAY_BE_EMPTY = ("installation", "demand")


def fields_of(table: str, alone: bool) -> tuple[ColumnSpec, ...]:
    """Clients that stand `alone` are the sites too, and may have opening costs and capacities."""
    return COLUMNS[table] + (OWN_OPENING_COST, OWN_CAPACITY) * (alone and table == "clients")


class TableBuilder:
    """Chooses all columns when it is made, and reads them for `instance`."""

    def __init__(self, grids: dict[str, Grid], options: InputOptions) -> None:
        self.options, self.numbers = options, NumberReader(options.decimal)
        alone = "sites" not in grids
        self.tables = {
            name: InputTable(
                name,
                grids[name],
                fields_of(name, alone),
                options.column,
                None,
                name in _MAY_BE_EMPTY,
            )
            for name in COLUMNS
            if name in grids and name != "costs"
        }
        self.sites, self.clients = self.tables.get("sites"), self.tables["clients"]
        self.services, self.notes = self.tables.get("services"), list[str]()
        self.places = [table for table in (self.sites, self.clients) if table]
        sizes = len(self.sites.rows) if self.sites else 0, len(self.clients.rows)
        try:
            check_size(sizes[0] - 1, sizes[1] - 1)  # one may be a total
        except InputError:
            check_size(*sizes)  # for a message with the true count
        self.settings = Settings()
        if SETTINGS in grids:
            self._take_settings(grids[SETTINGS], "costs" in grids)
        self.axes = coordinates.choose_axes(self.places, "costs" in grids)
        self._choose_opening_cost(self.places[0])
        self.sites_are_named = bool(grids.keys() & {"costs", "installation"})  # by other tables
        if self.sites:
            rule_columns.choose_rules(self.sites)
            sites = NameColumn(self.sites, "site", optional=not self.sites_are_named)
        else:
            sites = NameColumn(self.clients, "client", optional=not self.sites_are_named)
            sites.field = "site"  # as other tables head these names
        self.limits = LimitColumns(self.places[0], options)
        services = self._listed_services()
        self.installation = None
        if table := self.tables.get("installation"):
            self.installation = InstallationTable(table, sites, services)
            services = services or list(dict.fromkeys(self.installation.service_names()))
        self.demands = DemandColumns(self.clients, services)  # in the table of clients
        named = grids.keys() & {"costs", "demand"} or (alone and self.sites_are_named)
        clients = NameColumn(self.clients, "client", optional=not named)
        self.separate_demands = separate = self._demand_table(services, clients)
        # The columns that say which services the clients want.
        self.wanted = separate if separate and separate.names_services else self.demands
        self.costs = None
        if "costs" in grids:
            self.costs = CostTable(grids["costs"], options.column, sites, clients)
            self.tables["costs"] = self.costs.table
        if self.sites:
            sites.drop_summaries(self.sites.chosen("opening_cost"))
        clients.drop_summaries(self.demands.amounts)
        if self.costs:
            self.costs.drop_summaries()
        self._add_numbers()

    def _take_settings(self, grid: Grid, has_costs: bool) -> None:
        """A cost per distance or a maximum distance joins the `options`, unless they have one."""
        self.settings = read_settings(grid, has_costs)
        self.notes += self.settings.notes
        for name, value in self.settings.pricing:
            if (given := getattr(self.options, name)) is None:
                if self.options.travel not in (None, unit := self.settings.travel):
                    raise InputError(
                        f"{grid.location}: its {name} is for trips in {unit}. With --travel "
                        f"{self.options.travel}, give --{name.replace('_', '-')} and --roads too."
                    )
                self.options = self.options.with_flags(**{name: value})
            elif given != value:
                self.notes.append(f"The settings overrule the input, whose {name} is {value:g}.")

    def _choose_opening_cost(self, table: InputTable) -> None:
        self._choose_cost(table, "opening_cost", needed=False)
        self.stand_in = None
        if "opening_cost" not in table.columns:
            self.stand_in = opening_costs.StandIn.of(self.options, *self.settings.site_count)
            if not self.stand_in:
                raise table.missing("opening_cost", f"; or {opening_costs.REMEDY}")

    def _choose_cost(self, table: InputTable, field: str, needed: bool = True) -> None:
        """The setting with the field's name stands in for a missing column."""
        flag, column = "--" + field.replace("_", "-"), table.choose(field)
        default = getattr(self.options, field)
        if column is None and default is None and needed:
            raise table.missing(field, f", or give one figure for all with {flag}")
        if column is not None and default is not None:
            table.note(
                f"{flag} was not used, as the column {table.headers[column]!r} gives the costs. "
                f"To ignore the column, add --column {table.name}.{field}="
            )

    def _listed_services(self) -> list[str]:
        if not (table := self.services):
            return []
        self._choose_cost(table, "installation_cost", needed="installation" not in self.tables)
        names, mentioned = NameColumn(table, "service"), set()
        for other in filter(None, (self.clients, self.tables.get("demand"))):
            mentioned |= set(map(normalised, other.headers))
            for column in other.ranks("service", VAGUE):
                mentioned |= other.distinct_names(column)
        names.narrow(mentioned)
        names.drop_summaries(table.chosen("installation_cost"))
        return table.names("service")

    def _demand_table(self, services: list[str], clients: NameColumn) -> DemandColumns | None:
        """One that was only found by its name is set aside, with a warning, if it does not fit."""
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
            why, matters = f"If it holds the demands, mend this: {error}", not self.demands.amounts
        else:
            drop_summaries(table, "client", columns.amounts)
            if used:
                table.note("the demands were taken from here.")
                return columns
            why = "The clients have other demands. To take these, add --column clients.demand="
            matters = columns.typed_amounts() != self.demands.typed_amounts()
        matters |= "unserved_cost" in table.columns
        del self.tables["demand"]
        note = f"{table.grid.label} was not used."
        self.notes.append(WarningNote(f"{note} {why}") if matters else note)
        return None

    def _add_numbers(self) -> None:
        """Adds all columns before any is read, since one column may show another's decimal mark."""
        add = self.numbers.add
        for table in filter(None, (self.sites, self.clients, self.services)):
            for field in ("opening_cost", "installation_cost", *(self.axes or ())):
                if field in table.columns:
                    add(table, field)
        for columns in filter(None, (self.demands, self.separate_demands)):
            if columns.amounts:
                add(columns.table, "demand", columns.amounts)
            if "unserved_cost" in columns.table.columns:
                add(columns.table, "unserved_cost")
        if self.installation:
            add(self.installation.table, "installation_cost", self.installation.columns)
        if self.costs:
            add(self.costs.table, "cost", self.costs.columns)
            limited = self.options.distance_limit < np.inf and not self.options.distance_from
            if limited and self.costs.choose_distance():
                add(self.costs.table, "distance")
            else:
                self.costs.table.columns.pop("distance", None)

    def instance(self, name: str) -> Instance:
        services = self._services()
        clients = read_clients(self.demands, self.separate_demands, self.numbers, services)
        limits = self._load_limits(clients, services.names)
        sites, rows, opening, site_points = self._sites(clients, len(services.names), limits)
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
        installation = self._installation_costs(sites, services)
        self.unavailable = installation == np.inf
        # Where a service is not available its cost is never paid, and any will do.
        dearest = installation.max(axis=0, where=~self.unavailable, initial=0)
        required, closed = rule_columns.statuses(self.sites) if self.sites else ((), ())
        instance = Instance.checked(
            name=name,
            sites=sites.names,
            clients=clients.labels,
            services=services.names,
            opening=opening,
            installation=np.minimum(installation, dearest),
            wanted=clients.demands.service.tolist(),
            demand=clients.demands.amount,
            unit_costs=unit_costs,
            required=np.flatnonzero(required),
            closed=np.flatnonzero(closed),
            min_sites=self.settings.site_count[0],
            max_sites=self.settings.site_count[1],
            unserved_cost=clients.demands.unserved,
            split=self.settings.split,
            coordinates=places,
            load_limits=tuple(replace(limit, by_site=limit.by_site[rows]) for limit in limits),
        )
        return replace(instance, notes=(*self.notes, *self._warnings(instance)))

    def _load_limits(self, clients: Clients, services: Names) -> list[LoadLimit]:
        columns = self.separate_demands or self.demands
        headers = [columns.table.headers[at] for at in columns.amounts]
        return list(self.limits.read(self.numbers, clients.demands.amount, headers, services))

    def _sites(
        self, clients: Clients, services: int, limits: list[LoadLimit]
    ) -> tuple[ListedNames, Indices, Floats, Floats | None]:
        """With their rows, their opening costs and their places."""
        table, rows = self.places[0], np.arange(len(self.places[0].rows))
        listed = self.sites and own_names(table, "site")
        opening = (
            np.full(len(rows), self.stand_in.cost)
            if self.stand_in
            else self._amounts(table, "opening_cost")
        )
        points = self._points(table, rows, rows if listed else clients.listed.positions_in(table))
        if listed:
            return listed, rows, opening, points
        if self.sites_are_named:
            found = candidates.every_client(clients)
        else:
            assert self.axes and points is not None
            places = Coordinates(points, points, self.axes[0] == "lat")
            has_capacity = bool(limits) and self.options.capacities is not False
            apart = ~np.isnan(limits[0].by_site) if has_capacity else np.zeros(len(rows), bool)
            found = candidates.distinct_places(
                clients, places, opening, apart, services, self.options
            )
        candidates.warn_of_mixed_roles(table)
        self.notes.append(found.note)
        return (
            found.sites,
            found.rows,
            opening[found.rows],
            None if points is None else frozen(points[found.rows]),
        )

    def _points(self, table: InputTable, rows: Indices, owner: Indices) -> Floats | None:
        if not self.axes:
            return None
        return coordinates.read(self.numbers, self.axes, table, rows, owner, bool(self.costs))

    def _warnings(self, instance: Instance) -> Iterator[str]:
        """The warnings that belong to no one table; the others go to theirs."""
        for table in self.tables.values():
            if table.columns:  # a matrix has names for headers
                rule_columns.warn_of_unused(table, instance.services)
        if self.stand_in:
            table = self.places[0]
            unused = [] if "opening_cost" in table.settings else table.unused()
            yield from self.stand_in.notes(unused, f"name it with {table.flag('opening_cost')}")
        nameless = instance.services == (ONLY_SERVICE,) and not self.demands.amounts
        has_cost = self.options.installation_cost is not None
        if nameless and has_cost and len(unused := self.clients.unused()) > 1:
            self.clients.warn(
                f"no service is named. If some of {listing(unused)} are services, list them in a "
                "table of services."
            )
        if self.costs and not self.settings.travel:
            warn_of_money(self.costs.table, self.costs.heading, instance, self.options)
        if places := instance.coordinates:
            yield from place_warnings(places, instance.sites, instance.client_names)
            if not self.costs or self.options.distance_from == "coordinates":
                yield from coordinates.degree_warnings(self.places, places)

    def _amounts(self, table: InputTable, field: str) -> Floats:
        if field in table.columns:
            return self.numbers.values(table, field)
        return np.full(len(table.rows), getattr(self.options, field), float)  # None gives NaN

    def _services(self) -> ListedNames:
        if self.services:
            return own_names(self.services, "service")
        has_usual = self.options.installation_cost is not None and self.wanted.names_services
        if self.installation and not has_usual:
            names = unique_names(self.installation.service_names())
            return ListedNames(Names(names, "service"), self.installation.table)
        return ListedNames(Names(self.wanted.service_names(), "service"), self.wanted.table)

    def _installation_costs(self, sites: ListedNames, services: ListedNames) -> Floats:
        names, default = services.names, self.options.installation_cost
        check_size(len(sites.names), services=len(names))
        usual = np.full(len(names), default, float)
        if self.services:
            usual = self._amounts(self.services, "installation_cost")
        elif default is None and not self.installation:
            if self.wanted.names_services:
                raise InputError(
                    f"{services.table.grid.location}: the clients want the services "
                    f"{listing(names)}, but nothing says what they cost to install. Add a table "
                    "of services, or give --installation-cost (0 makes them free)."
                )
            usual[:] = 0.0
        if self.installation:
            return self.installation.costs(self.numbers, sites, services, usual)
        return np.tile(usual, (len(sites.names), 1))
