"""The sets of the sizes and the suppliers. A modeller's own sets of those names are left alone."""

from collections.abc import Iterator
from contextlib import contextmanager

from uflsc_pyomo.core import Names
from uflsc_pyomo.core.listed_tables import Sources, listed_sizes
from uflsc_pyomo.formats.dat.statements import DataSection
from uflsc_pyomo.formats.dat.tokens import Tokens
from uflsc_pyomo.formats.dat.values import SetMembers
from uflsc_pyomo.runtime import InputError


def sizes_in(section: DataSection, sites: Names) -> tuple[str, ...]:
    """Empty unless a member of F is named as a size, and the set SIZES is there."""
    if "set SIZES" not in section.declared or not any(site.endswith("]") for site in sites):
        return ()
    pairs = _tuples(section, "SIZES", "a site and a size", 2)
    with _placed(section, "set SIZES"):
        return listed_sizes(pairs, sites)


def has_suppliers(section: DataSection) -> bool:
    """Only with their lanes, by supplier and site."""
    lanes = section.records["inbound_cost"]
    if "inbound_cost" in section.indexed_otherwise or any(len(each.keys) != 2 for each in lanes):
        return False
    return {"set SUPPLIERS", "param inbound_cost"} <= section.declared.keys()


def sources_in(section: DataSection, suppliers: Names, services: Names) -> Sources:
    name = "SUPPLIER_SERVICES"
    if f"set {name}" not in section.declared:
        return Sources.listed([], suppliers, services)
    triples = _tuples(section, name, "a source, its supplier and a service", 3)
    with _placed(section, f"set {name}"):
        return Sources.listed(triples, suppliers, services)


def source_members(sources: Sources, suppliers: SetMembers, listed: Tokens) -> SetMembers:
    """`listed` are the suppliers' tokens."""
    if sources.names == suppliers.names:
        return suppliers
    quoted = ('"' + name.replace('"', '""') + '"' for name in sources.names)
    return SetMembers(listed._replace(items=[name.encode() for name in quoted]), "supplier")


def _tuples(section: DataSection, name: str, parts: str, size: int) -> list[list[str]]:
    tokens = section.optional_set(name)
    if len(tokens.items) % size:
        remedy = f"Give {parts} in each line, with no brackets."
        raise tokens.file.error(tokens.start, f"set {name} is incomplete. {remedy}")
    names = [tokens.name(at) for at in range(len(tokens.items))]
    return [names[at : at + size] for at in range(0, len(names), size)]


@contextmanager
def _placed(section: DataSection, component: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise section.error(component, str(error)) from None
