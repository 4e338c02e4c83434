"""What is asked once all tables are read: of unused columns, of units, and of the places."""

from collections.abc import Collection, Iterable, Iterator, Sequence
from itertools import permutations
from math import prod
from typing import NamedTuple

from uflsc_pyomo.core import Instance
from uflsc_pyomo.formats.headers import ColumnSpec, all_words
from uflsc_pyomo.formats.plausibility import ask_of_places, places_of
from uflsc_pyomo.formats.tables.builder import TableBuilder
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import caseless
from uflsc_pyomo.formats.tables.parts import coordinates, rule_columns
from uflsc_pyomo.formats.tables.parts.unused_columns import ask_of_mixed_roles, ask_of_unused
from uflsc_pyomo.formats.tables.parts.unused_tables import setting_in
from uflsc_pyomo.formats.tables.units import (
    LENGTH_WORDS,
    Units,
    has_unknown_unit,
    length_unit,
    ratio,
)
from uflsc_pyomo.formats.tables.vocabulary import MONEY
from uflsc_pyomo.rules.suppliers import measures_lanes
from uflsc_pyomo.runtime import InputError, answer, ask, listing, nearest


class _Amount(NamedTuple):
    """A column of amounts that is used."""

    table: InputTable
    field: str
    header: str

    @property
    def spec(self) -> ColumnSpec:
        return self.table.fields[self.field]

    @property
    def units(self) -> Units:
        """A title such as "All costs in thousands" may give the scale of money."""
        units, grid = Units.of(self.header), self.table.grid
        titles = (
            text for row, texts in grid.top_rows(5) if row < self.table.header for text in texts
        )
        of_money = (text for text in titles if all_words(text) & MONEY or Units.of(text).currency)
        stated = next(filter(None, (Units.of(text).scale for text in of_money)), None)
        return units._replace(scale=units.scale or stated) if self.spec.is_money else units


# A column, one that it differs from, and the factor between them if that is known.
_Mismatch = tuple[_Amount, _Amount | None, float | None]


def ask_of_instance(builder: TableBuilder, instance: Instance) -> None:
    options = builder.options
    if idle := options.scale.keys() - builder.numbers.scaled:
        raise InputError(f"--scale names {listing(sorted(idle))}, but no such column is read.")
    _refuse_misspelt(builder)
    amounts = list(_amounts(builder))
    _ask_of_units([*_mismatches(amounts), *_other_lengths(builder, amounts)])
    ask_of_columns(builder, builder.tables, instance)
    matter = not builder.costs or options.distance_from == "coordinates" or options.roads
    matter = matter or measures_lanes(instance)
    if (places := instance.coordinates) and matter and "coordinates" not in options.accept:
        ask_of_places(places_of(instance), places.geographic)
        mapped = [table for table in builder.tables.values() if "x" in table.columns]
        coordinates.ask_if_degrees(mapped, places)


def ask_of_columns(
    builder: TableBuilder, tables: Collection[str], instance: Instance | None = None
) -> None:
    if "*" in builder.options.ignore:
        return
    demands = builder.separate_demands or builder.demands
    has_demand = bool(demands.amounts) or "demand" in builder.clients.settings
    _share_columns(*builder.places)
    for name, table in builder.tables.items():
        if name in tables and table.columns:  # a matrix has only names
            others = (instance.services if name == "sites" else instance.sites) if instance else ()
            ask_of_unused(table, others, has_demand, _linked(name, instance))
            _ask_of_heading(table)
    if not builder.sites:
        ask_of_mixed_roles(builder.clients)


def _linked(table: str, instance: Instance | None) -> Collection[str]:
    """The names by which a row of this table could be tied to a supplier, or a supplier to them."""
    if not (instance and instance.suppliers):
        return ()
    if table == "suppliers":
        return (*instance.site_names, *instance.services)
    return instance.suppliers.names if table in ("sites", "services") else ()


def _amounts(builder: TableBuilder) -> Iterator[_Amount]:
    for table in builder.tables.values():
        for field in ("opening_cost", "installation_cost", *rule_columns.with_units(table)):
            yield from (_Amount(table, field, table.headers[at]) for at in table.columns_of(field))
    demands = builder.separate_demands or builder.demands
    yield from (
        _Amount(demands.table, "demand", demands.table.headers[at]) for at in demands.amounts
    )
    if builder.costs and not builder.costs.holds_distances:
        yield _Amount(builder.costs.table, "cost", builder.costs.heading)
    if builder.suppliers and (inbound := builder.suppliers.inbound) and not inbound.holds_distances:
        yield _Amount(inbound.table, "cost", inbound.heading)


def _ask_of_heading(table: InputTable) -> None:
    """A rule may stand above the header, or beside it."""
    label = setting_in(table, last_row=table.header)
    if label and caseless(label) not in map(caseless, table.options.ignore):
        ask(
            f"{table.grid.location}: the figure for {label!r} at the top is not used.",
            answer("If there is a flag for it, give that, and leave it out here"),
            answer("To leave it out", "--ignore", label),
        )


def _share_columns(*places: InputTable) -> None:
    """One table may be given as both the sites and the clients."""
    for table, other in permutations(places, 2):
        if table.headers == other.headers and table.texts(0) == other.texts(0):
            used = {other.headers[at] for at in other.columns.values()}
            table.settled.update(at for at, header in enumerate(table.headers) if header in used)


def _refuse_misspelt(builder: TableBuilder) -> None:
    """A name that is in no table is let pass, as one settings file may serve many inputs."""
    tables = builder.tables.values()
    known = {caseless(table.label(at)) for table in tables for at in range(len(table.headers))}
    used = [table.label(at) for table in tables for at in table.columns.values()]
    for name in builder.options.ignore:
        is_known = not known.isdisjoint(map(caseless, (name, name.partition(".")[2])))
        if not is_known and (meant := nearest(name, used, 0.8)):
            raise InputError(
                f"--ignore names {name!r}, which is no header. Did you mean {meant!r}?"
            )


def _ask_of_units(mismatches: Iterable[_Mismatch]) -> None:
    """About headers that state units which do not go together."""
    for column, other, factor in mismatches:
        table, key = column.table, f"{column.table.name}.{column.field}"
        if factor == 1 or key in table.options.scale:
            continue
        convert = answer(f"Otherwise, convert it, or give a factor with --scale {key}=NUMBER")
        if factor and not table.addends.get(column.field):
            figure = f"{factor:.12g}"
            convert = answer(f"To multiply it by {figure}", "--scale", f"{key}={figure}")
        beside = "the trips" if column.spec.unit == "distance" else "the other figures"
        beside = repr(other.header) if other else beside
        finding = f"the column {column.header!r} seems to be in another unit than {beside}."
        table.doubt("units", None, finding, "To use its figures as they stand", convert)


def _other_lengths(builder: TableBuilder, columns: Sequence[_Amount]) -> Iterator[_Mismatch]:
    """Of distances and rates whose header has another unit of length than the trips."""
    stated = builder.options.travel or builder.settings.travel or ""
    if (costs := builder.costs) and builder.options.distance_from != "coordinates":
        beside = [costs.table.headers[at] for at in costs.table.chosen("distance")]
        stated = stated or [*beside, costs.heading][0]
    trips = length_unit(stated) or length_unit("km")
    lanes = length_unit(builder.options.travel or "km")
    if builder.suppliers and (inbound := builder.suppliers.inbound) and inbound.holds_distances:
        lanes, own = length_unit(inbound.heading) or trips, builder.suppliers.table
        if not (own and "cost_per_distance" in own.columns):  # the rate of the trips prices them
            yield _Amount(inbound.table, "cost", inbound.heading), None, ratio(lanes, trips)
    for column in columns:
        unit = length_unit(column.header)
        actual = lanes if column.table.name == "suppliers" else trips
        if column.spec.unit == "distance":
            yield column, None, ratio(unit, actual)
        elif column.spec.unit == "rate":
            yield column, None, ratio(actual, unit)


def _mismatches(columns: Sequence[_Amount]) -> Iterator[_Mismatch]:
    demand = next((each for each in columns if each.field == "demand"), None)
    money = [each for each in columns if each.spec.is_money]
    dated = next((each for each in (demand, *reversed(money)) if each and each.units.period), None)
    priced = next((each for each in money if each.units.currency), None)
    # With no column of demands, a load is a number of clients.
    load = Units.of(demand.header if demand else "clients")
    is_scaled_alike = len({each.units.scale for each in money}) == 1
    is_scaled_alike &= any(each.field == "cost" for each in money)
    for column in columns:
        own, is_money = column.units, column in money
        factors: list[tuple[_Amount | None, float | None]] = []
        if dated and (own.period or not is_money):
            factors.append((dated, ratio(dated.units.period, own.period)))
        if is_money and priced:
            factors.append((priced, ratio(own.currency, priced.units.currency)))
        if column.spec.unit == "demand":
            is_unstated = own.is_unusual and own[::3] != load[::3]
            factors.append((demand, None if is_unstated else ratio(own.measure, load.measure)))
        elif is_money and own.measure and "per" in all_words(column.header):
            by_unit = ratio(load.measure, own.measure) if demand else 1.0
            factors.append((demand, by_unit) if column.spec.unit != "money" else (None, None))
        known_words = LENGTH_WORDS if column.spec.unit == "rate" else frozenset()
        if is_money and has_unknown_unit(column.header, known_words) and not own.scale:
            factors.append((None, None))
        if own.scale and not (is_money and is_scaled_alike):
            factors.append((None, own.scale.size))
        if differing := [each for each in factors if each[1] != 1]:
            known = [factor for _, factor in differing if factor]
            yield column, differing[0][0], prod(known) if len(known) == len(differing) else None
