"""Makes an instance of the tables."""

from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from uflsc_pyomo.core.arrays import Floats
from uflsc_pyomo.core.costs import UnitCosts
from uflsc_pyomo.core.errors import InputError, listing, suggestion
from uflsc_pyomo.core.input_options import InputOptions
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.limits import check_size
from uflsc_pyomo.core.names import ONLY_SERVICE, Names
from uflsc_pyomo.core.points import Coordinates, PointCosts, checked_points
from uflsc_pyomo.formats.adjusting import adjusted
from uflsc_pyomo.formats.tables.grid import Grid, text_of
from uflsc_pyomo.formats.tables.naming import (
    NameColumn,
    composed,
    distinct,
    drop_total,
    link,
    own_names,
    positions,
)
from uflsc_pyomo.formats.tables.number_reader import NumberReader
from uflsc_pyomo.formats.tables.pairs import CostTable, Home, listed_pairs
from uflsc_pyomo.formats.tables.sources import load_grids
from uflsc_pyomo.formats.tables.table import Table, spoken
from uflsc_pyomo.formats.tables.vocabulary import FIELDS, USUAL, VAGUE

_AXES = (("lat", "lon"), ("x", "y"))
_NUMERIC = ("opening_cost", "demand", "installation_cost", "lat", "lon", "x", "y")
_FREE = ("", "optional", "candidate", "free")


def read_tables(path: Path | None, options: InputOptions) -> Instance:
    for key in options.column:
        table, _, field = key.partition(".")
        if field not in (known := [each.name for each in FIELDS[table]]):
            raise InputError(f"Unknown field {field!r} in {key!r}. {suggestion(field, known)}")
    grids, notes = load_grids(path, options)
    if idle := [key for key in options.column if key.partition(".")[0] not in grids]:
        raise InputError(f"--column names {listing(idle)}, but the input has no such table.")
    builder = _Builder(grids, options)
    instance = builder.instance(_name(path, options))
    notes += [note for table in builder.tables.values() for note in table.report()]
    if builder.costs and "distance" in builder.costs.table.columns:
        options = replace(options, max_distance=None)  # that column has been held to it
    return adjusted(replace(instance, notes=tuple(notes)), options)


def _name(path: Path | None, options: InputOptions) -> str:
    if path is not None:
        return path.resolve().name if path.is_dir() else path.stem
    beside = options.sites.resolve().parent.name if isinstance(options.sites, Path) else ""
    return beside or "instance"


class _Builder:
    """Chooses all columns when it is made, and reads them for `instance`."""

    def __init__(self, grids: dict[str, Grid], options: InputOptions) -> None:
        self.options, self.numbers = options, NumberReader(options.decimal)
        self.tables = {
            name: Table(name, grids[name], fields, options.column, None, name == "installation")
            for name, fields in FIELDS.items()
            if name in grids and name != "costs"
        }
        self.sites, self.clients = self.tables["sites"], self.tables["clients"]
        self.services, self.at_sites = self.tables.get("services"), self.tables.get("installation")
        sizes = len(self.sites.rows), len(self.clients.rows)
        try:
            check_size(sizes[0] - 1, sizes[1] - 1)  # one may be a total
        except InputError:
            check_size(*sizes)  # for a message with the true count
        self._choose_amounts()
        self.axes = self._choose_axes("costs" in grids)
        self.costs = self._choose_names(grids.get("costs"))
        for table in self.tables.values():
            for field in _NUMERIC:
                if field in table.columns:
                    self.numbers.add(table, field)
        if self.costs:
            self.tables["costs"] = self.costs.table
            self.numbers.add(self.costs.table, "cost", self.costs.matrix_columns)
            if options.max_distance is not None and self.costs.choose_distance():
                self.numbers.add(self.costs.table, "distance")

    def _choose_amounts(self) -> None:
        self._choose_cost(self.sites, "opening_cost", self.options.opening_cost)
        self.sites.choose("status")
        self.clients.choose("service", VAGUE if self.services or self.at_sites else USUAL)
        self.clients.choose("demand")
        if self.services:
            stand_in = self.options.installation_cost
            self._choose_cost(self.services, "installation_cost", stand_in, not self.at_sites)
        if self.at_sites:
            for field in ("installation_cost", "service"):
                if self.at_sites.choose(field) is None:
                    raise self.at_sites.missing(field)

    @staticmethod
    def _choose_cost(table: Table, field: str, stand_in: float | None, needed: bool = True) -> None:
        flag, column = "--" + field.replace("_", "-"), table.choose(field)
        if column is None and stand_in is None and needed:
            raise table.missing(field, f", or give one figure for all with {flag}")
        if column is not None and stand_in is not None:
            table.note(
                f"{flag} was not used, as the column {table.headers[column]!r} gives the costs. "
                f"To ignore the column, add --column {table.name}.{field}="
            )

    def _choose_axes(self, has_costs: bool) -> tuple[str, str] | None:
        both = self.sites, self.clients
        named = [axes for axes in _AXES if any(a in t.columns for a in axes for t in both)]
        for axes in named or _AXES:
            if all(table.ranks(axis, VAGUE) for table in both for axis in axes):
                for table, axis in product(both, axes):
                    table.choose(axis)
                    table.had_choice |= axes[0] == "lat" and bool(table.ranks("x", VAGUE))
                return axes
        if has_costs and not named:
            return None
        axes = max(
            named or _AXES, key=lambda e: sum(bool(t.ranks(a, VAGUE)) for t in both for a in e)
        )
        table, axis = next((t, a) for t, a in product(both, axes) if not t.ranks(a, VAGUE))
        raise table.missing(axis, ". Without a table of costs, both need lat and lon, or x and y")

    def _choose_names(self, costs: Grid | None) -> CostTable | None:
        sites, clients = NameColumn(self.sites, "site"), NameColumn(self.clients, "client")
        cost_table = CostTable(costs, self.options.column, sites, clients) if costs else None
        if self.at_sites:
            link(self.at_sites, sites)
        owners = [(sites, "opening_cost"), (clients, "demand")]
        if self.services:
            services = NameColumn(self.services, "service")
            if (wanted := self.clients.columns.get("service")) is not None:
                services.narrow(distinct(self.clients, self.clients.cells(wanted)))
            owners.append((services, "installation_cost"))
        for column, amount in owners:
            column.settle()
            drop_total(column.table, column.field, amount)
        return cost_table

    def instance(self, name: str) -> Instance:
        sites, clients = own_names(self.sites, "site"), own_names(self.clients, "client")
        opening = self._amounts(self.sites, "opening_cost", self.options.opening_cost)
        demand = self._amounts(self.clients, "demand", 1.0)
        if "demand" not in self.clients.columns:
            others = listing(self.clients.unused())
            hint = f" Choose among {others} with {self.clients.flag('demand')}."
            hint *= bool(self.clients.unused())
            self.clients.note(f"there is no demand column, so each client counts 1.{hint}")
        coordinates = self._coordinates(sites, clients)
        services, wanted = self._services()
        unit_costs: UnitCosts
        if self.costs:
            homes = (sites, self.sites), (clients, self.clients)
            unit_costs = self.costs.unit_costs(self.numbers, *homes, self.options.max_distance)
        else:
            assert coordinates
            unit_costs = PointCosts(coordinates, 1.0, np.inf)
        statuses = self._statuses()
        return Instance.checked(
            name=name,
            sites=sites,
            clients=clients,
            services=services[0],
            opening=opening,
            installation=self._installation(sites, services),
            wanted=wanted,
            demand=demand,
            unit_costs=unit_costs,
            required=[at for at, status in enumerate(statuses) if status == "required"],
            closed=[at for at, status in enumerate(statuses) if status == "closed"],
            coordinates=coordinates,
        )

    def _amounts(self, table: Table, field: str, stand_in: float | None) -> Floats:
        if field in table.columns:
            return self.numbers.values(table, field)
        return np.full(len(table.rows), np.nan if stand_in is None else stand_in)

    def _coordinates(self, sites: Names, clients: Names) -> Coordinates | None:
        if self.axes is None:
            return None
        geographic, points = self.axes[0] == "lat", []
        for table, names in ((self.sites, sites), (self.clients, clients)):
            axes = [self.numbers.values(table, axis, bool(self.costs)) for axis in self.axes]
            if (empty := np.isnan(axes).any(axis=0)).any():
                table.note(
                    f"{table.row_name(int(empty.argmax()))} has no coordinates, so none are used."
                )
            else:
                points.append(checked_points(np.transpose(axes), names, geographic))
        return Coordinates(points[0], points[1], geographic) if len(points) == 2 else None

    def _statuses(self) -> list[str]:
        if (column := self.sites.columns.get("status")) is None:
            return []
        texts = list(map(text_of, self.sites.cells(column)))
        for row, text in enumerate(texts):
            if text.casefold() not in ("required", "closed", *_FREE):
                raise self.sites.error(
                    row,
                    f"the status is {text!r}. Give 'required', 'closed' or nothing; or ignore the "
                    "column with --column sites.status=",
                )
        return [text.casefold() for text in texts]

    def _services(self) -> tuple[Home, list[str] | None]:
        """The services, and the one that each client wants."""
        clients = self.clients
        wanted = clients.names("service") if "service" in clients.columns else None
        if self.services:
            home = own_names(self.services, "service"), self.services
        else:
            source = clients if wanted else self.at_sites
            named = source.names("service") if source else [ONLY_SERVICE]
            if wanted and self.at_sites and self.options.installation_cost is None:
                named, source = self.at_sites.names("service"), self.at_sites
            forms = {composed(name): name for name in dict.fromkeys(named)}
            home = Names(forms.values(), "service"), source or clients
        if wanted is None:
            if len(home[0]) > 1:
                raise clients.missing("service")
            return home, None
        return home, [home[0][at] for at in positions(wanted, *home, clients.error).tolist()]

    def _installation(self, sites: Names, services: Home) -> Floats:
        names, stand_in = services[0], self.options.installation_cost
        check_size(len(sites), services=len(names))
        costs = np.full((len(sites), len(names)), np.nan if stand_in is None else stand_in)
        if self.services:
            costs[:] = self._amounts(self.services, "installation_cost", stand_in)
        elif stand_in is None and not self.at_sites:
            if "service" in self.clients.columns:
                raise InputError(
                    f"{self.clients.grid.source}: the clients want the services {listing(names)}, "
                    "but nothing says what they cost to install. Add a table of services, or "
                    "give --installation-cost (0 makes them free)."
                )
            costs[:] = 0.0
        if table := self.at_sites:
            field = "installation_cost"
            values = self.numbers.values(table, field)
            site, service, given = listed_pairs(table, field, values, (sites, self.sites), services)
            costs[site, service] = given
            if len(lacking := np.argwhere(np.isnan(costs))):
                raise InputError(
                    f"{table.grid.source}: there is no {spoken(field)} for the service "
                    f"{names[lacking[0, 1]]!r} at the site {sites[lacking[0, 0]]!r}. Add it, or "
                    "give the usual cost in a table of services or with --installation-cost."
                )
        return costs
