"""The suppliers: a row of their table is a *source*, with some services and one capacity."""

from collections.abc import Mapping, Sequence
from itertools import product

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Names
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.core.tariff import Tariff
from uflsc_pyomo.formats.headers import VAGUE, best_ranked
from uflsc_pyomo.formats.tables.columns.names import (
    ListedNames,
    NameColumn,
    own_names,
    unify_spellings,
)
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import name_finder
from uflsc_pyomo.formats.tables.parts import coordinates, rule_columns
from uflsc_pyomo.formats.tables.parts.inbound import ALL_SERVICES, InboundTable, is_for_all
from uflsc_pyomo.formats.tables.parts.sizes import Sites
from uflsc_pyomo.formats.tables.schema import RULE_COLUMNS, has_axes
from uflsc_pyomo.runtime import InputError, answer, ask, listing

SEPARATORS = (",", ";", "|", "\n", "/", "+", "&")  # between the services of one cell
_COST = "opening_cost"


class SupplierTables:
    """Chooses the columns of the suppliers and the inbound costs. Either table may be lacking."""

    def __init__(
        self,
        tables: Mapping[str, InputTable],
        sites: NameColumn,
        axes: coordinates.Axes | None,
        services: Sequence[str],
    ) -> None:
        """`axes` are those of the sites and the clients."""
        self.table, self._site_table = tables.get("suppliers"), sites.table
        self.axes, names = None, None
        if table := self.table:
            self.axes = self._choose_axes(table, axes, needed="inbound" not in tables)
            table.choose(_COST)
            column = table.choose("service")
            if column is not None and not any(map(ALL_SERVICES.fullmatch, services)):
                table.blank(column, ALL_SERVICES)  # or the row could be taken for a total
            rule_columns.choose(table, "suppliers", services)
            names = NameColumn(table, "supplier", optional="inbound" not in tables)
            if column is not None:
                for at in best_ranked(table.ranks("supplier", VAGUE)):
                    unify_spellings(table, at, column)
        self.inbound = (
            InboundTable(tables["inbound"], names, sites) if "inbound" in tables else None
        )
        if names:
            names.drop_summaries(names.table.chosen("capacity"))

    def _choose_axes(
        self, table: InputTable, axes: coordinates.Axes | None, needed: bool
    ) -> coordinates.Axes | None:
        if (fault := table.grid.no_points) and needed and not has_axes(table.headers):
            raise table.grid.error(*fault)
        for each in [axes] if axes else coordinates.AXES:
            if all(t.ranks(axis, VAGUE) for t in (table, self._site_table) for axis in each):
                for t, axis in product((table, self._site_table), each):
                    t.choose(axis)
                return each
        if needed and any(table.ranks(axis, VAGUE) for each in coordinates.AXES for axis in each):
            raise table.header_error(
                "the suppliers and the sites need the same coordinates: both lat and lon, or both "
                "x and y. Give them, or a table 'inbound' with the costs between the two."
            )
        return None

    def add_numbers(self, numbers: NumberReader) -> None:
        if table := self.table:
            for field in filter(table.chosen, (_COST, *(self.axes or ()))):
                numbers.add(table, field)
            for axis in self.axes or ():
                numbers.add(self._site_table, axis)
        if self.inbound:
            numbers.add(self.inbound.table, "cost", self.inbound.columns)

    def read(
        self,
        numbers: NumberReader,
        sites: Sites,
        services: ListedNames,
        places: Coordinates | None,
        travel: str | None,
    ) -> Suppliers:
        """`travel` is the unit of the trips by road that the input holds, if it does."""
        if table := self.table:
            listed = own_names(table, "supplier", list(dict.fromkeys(table.names("supplier"))))
            supplier = listed.positions_in(table)
            stated = rule_columns.read(table, "suppliers", numbers)
            offers = _offers(table, supplier, services, stated)
            opening = _opening(table, numbers, supplier)
        else:
            assert self.inbound
            listed, stated = self.inbound.supplier_names(), {}
            supplier, opening = np.arange(len(listed.names)), np.zeros(len(listed.names))
            offers = np.ones((len(supplier), len(services.names)), bool)
            listed.table.note("the suppliers are those that it names, and none has a capacity.")
        unit_cost, rate, capacity = (
            _filled(stated, field, len(supplier))
            for field in ("unit_cost", "cost_per_distance", "capacity")
        )
        if table and "active" in table.columns:
            capacity[~table.marked("active")] = 0
        points, apart = self._places(numbers, supplier, sites, places)
        lanes = np.full((len(supplier), len(sites.labels)), np.nan)
        if self.inbound:
            given = self.inbound.read(numbers, listed, sites, services).transpose(1, 2, 0)
            row, offers, lanes = self._by_source(given, listed.names, supplier, offers, capacity)
            supplier, capacity = supplier[row], capacity[row]
            unit_cost, rate = unit_cost[row], rate[row]
        is_measured = self._measured(lanes, listed.names, supplier, rate, apart is not None)
        lanes = lanes if apart is None else np.where(is_measured, apart[supplier], lanes)
        tariff = self._tariff(unit_cost, rate, lanes, is_measured, travel, apart is not None)
        self._ask_of_rates(tariff, listed.names, supplier)
        points = points if places else None
        return Suppliers(
            listed.names, opening, supplier, offers, capacity, tariff.costs, points, tariff
        )

    def _tariff(
        self,
        unit_cost: Floats,
        rate: Floats,
        lanes: Floats,
        is_measured: Mask,
        travel: str | None,
        has_places: bool,
    ) -> Tariff:
        table = self.table
        if table and travel and is_measured.any() and not table.options.roads:
            table.doubt(
                "lanes-by-distance",
                None,
                "the input holds its trips by road, but none from these suppliers.",
                "If they go in straight lines, in km",
                answer("To measure all trips by road, give --roads"),
            )
        lanes = np.where(np.isnan(lanes), np.inf if self.inbound else 0.0, lanes)
        is_distance = is_measured | bool(self.inbound and self.inbound.holds_distances)
        by_road = bool(travel and self.inbound and travel in self.inbound.heading.casefold())
        if by_road and has_places:  # as `convert` writes them; --roads measures them anew
            is_measured = is_distance
        if table and not np.isnan(rate).all() and not is_distance.any():
            table.note("the cost per distance was not used, since no lane goes by its distance.")
        return Tariff(unit_cost, rate, lanes, is_distance, is_measured, by_road=by_road)

    def _ask_of_rates(self, tariff: Tariff, names: Names, supplier: Indices) -> None:
        """Beside the others' real rates, the default of 1 would price a supplier out unasked."""
        is_blank = np.isnan(tariff.own_rate)
        if not self.table or self.table.options.cost_per_distance is not None or is_blank.all():
            return
        needs_rate = (tariff.is_distance & (tariff.lanes < np.inf)).any(axis=1)
        if lacking := [names[at] for at in np.unique(supplier[is_blank & needs_rate])]:
            ask(
                f"{self.table.grid.location}: the cost per distance is empty for "
                f"{listing(lacking)}, though other rows have one.",
                answer("Fill it in, with 0 if delivery is part of the price"),
                answer("If it is that of the trips to clients", "--cost-per-distance", "NUMBER"),
            )

    def _places(
        self, numbers: NumberReader, supplier: Indices, sites: Sites, places: Coordinates | None
    ) -> tuple[Floats | None, Floats | None]:
        """By supplier: where it is, and how far from each site. Both are None if not known."""
        if not (self.table and (axes := self.axes)):
            return None, None
        optional, rows = self.inbound is not None, np.arange(len(supplier))
        points = coordinates.read(numbers, axes, self.table, rows, supplier, optional)
        of_sites = places.sites if places else None
        if not places and self._site_table.name == "sites":  # the clients need none, with costs
            rows = np.arange(len(sites.site))
            of_sites = coordinates.read(numbers, axes, self._site_table, rows, sites.site, optional)
        if points is None or of_sites is None:
            return None, None
        own = points[np.unique(supplier, return_index=True)[1]]
        if (moved := (points != own[supplier]).any(axis=1)).any():
            fault = f"{self.table.names('supplier')[moved.argmax()]!r} has another place above."
            raise self.table.error(int(moved.argmax()), f"{fault} Give each place its own name.")
        return own, PointCosts(Coordinates(own, of_sites, axes[0] == "lat"), 1.0, np.inf).block()

    def _by_source(
        self, given: Floats, names: Names, supplier: Indices, offers: Mask, capacity: Floats
    ) -> tuple[Indices, Mask, Floats]:
        """The row, the services and the lanes of each. `given` is by supplier, service and site.

        A row whose services have different lanes becomes a source for each of them.
        """
        assert self.inbound
        rows, services, lanes = [], [], []
        for row, offered in enumerate(offers):
            own = np.broadcast_to(given[supplier[row]], (len(offered), given.shape[2]))
            costs, first = np.where(np.isnan(own), np.inf, own), int(offered.argmax())
            parts = [offered]
            if (costs[offered] != costs[first]).any():
                if capacity[row] < np.inf:
                    raise InputError(
                        f"{self.inbound.table.grid.location}: the lanes of "
                        f"{names[supplier[row]]!r} differ by service, but those services share one "
                        "capacity. In the table of suppliers, give each a row and a capacity."
                    )
                parts = list(np.diag(offered)[offered])
            rows += [row] * len(parts)
            services += parts
            lanes += [own[part.argmax()] for part in parts]
        return np.array(rows), np.array(services), np.array(lanes)

    def _measured(
        self, lanes: Floats, names: Names, supplier: Indices, rate: Floats, has_places: bool
    ) -> Mask:
        """By source and site, whether the lane goes by their places. `lanes` has NaN for a gap."""
        gaps, table = np.isnan(lanes), self.table
        if not self.inbound:
            assert table
            if not has_places:
                table.doubt(
                    "free-delivery",
                    None,
                    "nothing says what it costs to bring a unit from a supplier to a site.",
                    "If that costs nothing, or is part of the unit cost",
                    answer("Otherwise, give both their coordinates, or add a table 'inbound'"),
                    answer("To leave this table out", "--ignore", table.grid.title or "suppliers"),
                )
            return gaps & has_places
        inbound, is_idle = self.inbound.table, gaps.all(axis=1)
        has_rate = ~np.isnan(rate) & (not self.inbound.holds_distances)
        in_doubt = gaps & ((is_idle | has_rate) & has_places)[:, None]
        if "lanes-by-distance" in inbound.options.accept:
            return gaps & has_places
        if in_doubt.any() and "no-lane" not in inbound.options.accept:
            lacking = listing([names[at] for at in np.unique(supplier[in_doubt.any(axis=1)])])
            ask(
                f"{inbound.grid.location}: it lacks lanes from {lacking}, whose place is known.",
                answer("If a pair that is left out has no lane", "--accept", "no-lane"),
                answer("If it goes by the distance", "--accept", "lanes-by-distance"),
            )
        elif len(idle := np.setdiff1d(supplier, supplier[~is_idle])):
            inbound.note(f"there are no lanes from {listing([names[at] for at in idle])}.")
        return np.zeros(lanes.shape, bool)


def _filled(stated: dict[str, Floats], field: str, count: int) -> Floats:
    values = stated.get(field, np.full(count, np.nan))
    return np.where(np.isnan(values), RULE_COLUMNS["suppliers"][field].column.blank, values)


def _opening(table: InputTable, numbers: NumberReader, supplier: Indices) -> Floats:
    """By supplier. It is paid once, so its rows must agree."""
    if _COST not in table.columns:
        return np.zeros(supplier.max() + 1)
    given = numbers.values(table, _COST, may_be_empty=True)
    by_row = rule_columns.by_name(table, "supplier", _COST, np.where(given > 0, given, np.nan))
    return np.nan_to_num(by_row[np.unique(supplier, return_index=True)[1]])


def _offers(
    table: InputTable, supplier: Indices, services: ListedNames, stated: dict[str, Floats]
) -> Mask:
    """By row and service. A row that names none has all that the supplier's other rows do not."""
    texts, names = table.optional_names("service"), table.names("supplier")
    offers = np.zeros((len(texts), len(services.names)), bool)
    is_general = np.array([is_for_all(text, services.names) for text in texts])
    for row in np.argsort(is_general, kind="stable").tolist():
        taken = offers[supplier == supplier[row]].any(axis=0)
        offers[row] = ~taken if is_general[row] else _named(table, row, texts[row], services)
        if (offers[row] & taken).any() or not offers[row].any():
            remedy = "Keep one row, or give each row another service."
            raise table.error(row, f"another row of {names[row]!r} has the same service. {remedy}")
        if taken.any() and is_general[row] and "capacity" in stated and stated["capacity"][row] > 0:
            table.doubt(
                "demands",
                row,
                f"this capacity may be that of {names[row]!r} over all its rows.",
                "If it is only for the services that have no row of their own",
                answer("Otherwise, give each service its share"),
            )
    if "capacity" in stated and supplier.max() + 1 < len(supplier):
        table.note("where a supplier has several rows, each has a capacity of its own.")
    return offers


def _named(table: InputTable, row: int, text: str, services: ListedNames) -> Mask:
    """By service, whether a cell such as "dry, frozen" has it."""
    find = name_finder(services.names)
    readings = [[text], *([part.strip() for part in text.split(mark)] for mark in SEPARATORS)]
    parts = next((each for each in readings if min(map(find, each)) >= 0), readings[1])
    found = services.positions(parts, lambda _, said: table.error(row, said))
    return np.isin(np.arange(len(services.names)), found)
