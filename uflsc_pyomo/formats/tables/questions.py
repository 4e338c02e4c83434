"""What is asked once all tables are read: of unused columns, of units, and of the places."""

from collections.abc import Collection, Iterator
from itertools import permutations

from uflsc_pyomo.core import Instance
from uflsc_pyomo.formats.plausibility import ask_of_places
from uflsc_pyomo.formats.schema import RULE_COLUMNS, YES_OR_NO
from uflsc_pyomo.formats.tables.builder import TableBuilder
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import caseless
from uflsc_pyomo.formats.tables.parts import coordinates
from uflsc_pyomo.formats.tables.parts.unit_questions import Column, ask_of_units
from uflsc_pyomo.formats.tables.parts.unused_columns import ask_of_mixed_roles, ask_of_unused
from uflsc_pyomo.formats.tables.parts.unused_tables import setting_in
from uflsc_pyomo.runtime import InputError, answer, ask, listing, nearest


def ask_of_instance(builder: TableBuilder, instance: Instance) -> None:
    options = builder.options
    if idle := options.scale.keys() - builder.numbers.scaled:
        raise InputError(f"--scale names {listing(sorted(idle))}, but no such column is read.")
    _refuse_misspelt(builder)
    ask_of_units(list(_amounts(builder)))
    ask_of_columns(builder, builder.tables, instance)
    matter = not builder.costs or options.distance_from == "coordinates" or options.roads
    if (places := instance.coordinates) and matter and "coordinates" not in options.accept:
        ask_of_places(places, instance.sites, instance.client_names)
        coordinates.ask_if_degrees(builder.places, places)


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
            ask_of_unused(table, others, has_demand)
            _ask_of_heading(table)
    if not builder.sites:
        ask_of_mixed_roles(builder.clients)


def _amounts(builder: TableBuilder) -> Iterator[Column]:
    """Each column of amounts that is used."""
    # With --capacities the user vouches for them.
    settled = builder.options.overrules_capacity or builder.options.capacities
    figures = [name for name in RULE_COLUMNS if name not in YES_OR_NO]
    figures = [name for name in figures if name != "capacity" or not settled]
    for table in builder.tables.values():
        for field in ("opening_cost", "installation_cost", *figures):
            yield from (Column(table, field, table.headers[at]) for at in table.columns_of(field))
    demands = builder.separate_demands or builder.demands
    yield from (
        Column(demands.table, "demand", demands.table.headers[at]) for at in demands.amounts
    )
    if builder.costs and not builder.costs.holds_distances:
        yield Column(builder.costs.table, "cost", builder.costs.heading)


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
