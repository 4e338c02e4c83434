"""Writes an instance as a `.dat` file that plain Pyomo loads, whatever the names are."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, product
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Instance, Mask, UnitCosts, chunks
from uflsc_pyomo.core.columns import cell_text
from uflsc_pyomo.core.fields import is_set
from uflsc_pyomo.core.listed_tables import Sources
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.formats.dat.components import COLUMN_SETS, RULE_PARAMS
from uflsc_pyomo.formats.keeping_limits import named_columns
from uflsc_pyomo.formats.writing import (
    exact,
    require_space,
    text_size,
    usual_installation,
    whole_file,
)
from uflsc_pyomo.runtime import InputError, listing

MOST_COSTS = 100_000_000
_MOST_DISTANCES = 2_000_000_000  # to be worked out, even if few of them are within reach
_WIDTH = 100
_AS_SETS = ("limits", "sizes", "suppliers")

# Pyomo takes a number through a double, which holds any 15 digits.
_BARE = re.compile(r"[A-Za-z_][A-Za-z0-9_.\-]*|0|[1-9][0-9]{0,14}")
_KEYWORD = re.compile(
    "data|set|param|end|store|load|table|include|namespace|default|true|false|inf|infinity|nan",
    re.IGNORECASE,
)
# Pyomo drops the quotes first, and then takes these for the punctuation of a table.
_PUNCTUATION = frozenset(['":"', '":="', '"(tr)"'])


def write_dat(instance: Instance, path: Path) -> list[str]:
    """Returns sentences on what the file could not hold."""
    sites, clients, services = (
        [_token(name) for name in names]
        for names in (instance.sites, instance.clients, instance.services)
    )
    costs = _costs(instance.unit_costs, sites, clients, path)
    lines = chain(
        _all_but_costs(instance, sites, clients, services),
        _rules(instance, {"sites": sites, "clients": clients, "services": services}),
        _sizes(instance),
        _suppliers(instance, sites),
        _limits(instance, sites, clients),
        costs,
    )
    with whole_file(path) as draft, draft.open("w", encoding="utf-8", newline="\n") as file:
        file.writelines(f"{line}\n" for line in lines)
    added = [name for name in RULE_PARAMS if is_set(getattr(instance, name))]
    added = [f"param {listing(added)}"] * bool(added)
    added += [f"set {name.upper()}" for name in _AS_SETS if getattr(instance, name)]
    unknown = (
        f"The plain Pyomo model has no {' or '.join(added)}. To load this file in Pyomo, "
        "call abstract_model(rules=True).create_instance."
    )
    lost = {
        unknown: added and not instance.objective,
        "The Pyomo model minimises the cost, so it cannot load a file with param objective.": (
            instance.objective is not None
        ),
        "A .dat file cannot hold the coordinates. It has the cost of each allowed pair.": (
            instance.coordinates is not None
        ),
        "Nor does it hold the trips by road apart from their costs, as tables do.": (
            Pricing.roads_of(instance) is not None
        ),
        "Where a service is not available, the site is forbidden to the clients that want it.": (
            instance.unavailable.any()
        ),
    }
    return [sentence for sentence, holds in lost.items() if holds]


def _token(name: str) -> str:
    if _BARE.fullmatch(name) and not _KEYWORD.fullmatch(name):
        return name
    return '"' + name.replace('"', '""') + '"'


def _heads_column(token: str) -> bool:
    """Above a column Pyomo forgets the quotes, so that "007" is 7 and "true" is True."""
    return token[0] != '"' or (token[1].isalpha() and not _KEYWORD.fullmatch(token[1:-1]))


def _all_but_costs(
    instance: Instance, sites: list[str], clients: list[str], services: list[str]
) -> Iterator[str]:
    def marked(mask: Mask) -> list[str]:
        return [sites[site] for site in np.flatnonzero(mask)]

    yield f"# Facility location with service installation costs: {instance.size}."
    if (pricing := Pricing.of(instance)).given.by_road and pricing.own_rates is None:
        unit = pricing.given.distance_unit
        yield f"# The costs c are {unit} by road, from site to client, times {exact(pricing.rate)}."
    if not all(map(str.isascii, chain(sites, clients, services))):
        yield "# This file is in UTF-8. On Windows, set PYTHONUTF8=1 for Pyomo to read it so."
    yield from _set("Sites", "F", sites)
    yield from _set("Clients", "D", clients)
    yield from _set("Services", "S", services)
    yield from _set("Sites that must open", "REQUIRED", marked(instance.required))
    yield from _set("Sites that must not open", "CLOSED", marked(instance.closed))
    yield from _list("Opening cost", "f", zip(sites, map(exact, instance.opening), strict=True))

    given, usual = instance.installation, usual_installation(instance)
    yield from _list("Installation cost", "s", zip(services, map(exact, usual), strict=True))
    unusual = ((sites[i], services[k], exact(given[i, k])) for i, k in np.argwhere(given != usual))
    yield from _list("Installation cost at a site, where it differs", "s_at", unusual)

    # To Pyomo even a quoted dot is a value left out, so that service must be the default.
    wanted = zip(clients, (services[service] for service in instance.wanted), strict=True)
    yield from _list("The service wanted", 'g default "."' if '"."' in services else "g", wanted)
    if (instance.demand != 1).any():
        yield from _list("Demand", "d", zip(clients, map(exact, instance.demand), strict=True))


def _rules(instance: Instance, axes: dict[str, list[str]]) -> Iterator[str]:
    for name, each in RULE_PARAMS.items():
        if not is_set(value := getattr(instance, name)):
            continue
        if column := each.column:
            title = (column.means or name.replace("_", " ")).capitalize()
            title += f"; a . {column.if_blank}" * bool(column.if_blank)
            # Every member is named, so that numbered sites are not taken for the services.
            figures = (_figure(figure, column.blank) for figure in value.astype(float).flat)
            cells = zip(product(*(axes[axis] for axis in column.axes)), figures, strict=True)
            yield from _list(title, name, ((*members, figure) for members, figure in cells))
        elif each.setting and (each.choices or value < np.inf):
            yield f"\n# {each.setting.flag}: {each.setting.help}"
            yield f"param {name} := {_token(value) if each.choices else exact(float(value))} ;"


def _figure(figure: float, blank: float) -> str:
    if np.isfinite(figure):
        return exact(figure)
    return "." if np.isnan(figure) or figure == blank else "inf"


def _sizes(instance: Instance) -> Iterator[str]:
    pairs = zip(instance.site_names, instance.sizes or (), strict=False)
    title = 'Sites and their sizes, of which one may open; each is the site "SITE [SIZE]" above'
    return _tuples(title, "SIZES", [pair for pair in pairs if pair[1]])


def _suppliers(instance: Instance, sites: list[str]) -> Iterator[str]:
    if not (suppliers := instance.suppliers):
        return
    sources = Sources.of(suppliers, instance.services)
    names, rows = (list(map(_token, each)) for each in (suppliers.names, sources.names))
    yield from _set("Suppliers", "SUPPLIERS", names)
    title = "Sources: each with its supplier, and a service that it has"
    triples = sources.triples(suppliers.names, instance.services)
    yield from _tuples(title, "SUPPLIER_SERVICES", triples)
    costly = np.flatnonzero(suppliers.opening)
    opening = [(names[at], exact(suppliers.opening[at])) for at in costly]
    yield from _list("Paid if a supplier sends anything", "supplier_opening_cost", opening)
    limited = np.flatnonzero(suppliers.capacity < np.inf)
    capacities = [(rows[at], exact(suppliers.capacity[at])) for at in limited]
    yield from _list("The most that it sends", "supplier_capacity", capacities)
    lanes = np.argwhere(suppliers.costs < np.inf).tolist()
    costs = [(rows[at], sites[site], exact(suppliers.costs[at, site])) for at, site in lanes]
    title = "Cost of a unit, delivered to a site; a pair with none has no lane"
    yield from _list(title, "inbound_cost", costs or [(rows[0], sites[0], ".")])


def _tuples(title: str, name: str, members: Sequence[Sequence[str]]) -> Iterator[str]:
    if members:
        yield f"\n# {title}.\nset {name} :="
        yield from ("  " + " ".join(map(_token, member)) for member in members)
        yield ";"


def _limits(instance: Instance, sites: list[str], clients: list[str]) -> Iterator[str]:
    if instance.limits:
        yield "\n# Limits that every plan keeps to.\nset LIMITS :="
        yield from (f"  {_token(limit)}" for limit in instance.limits)
        yield ";"
    for table, members in (("sites", sites), ("clients", clients)):
        if columns := named_columns(instance, table):
            yield f"\n# The columns of the {table} that the limits name: one cell in each line."
            yield f"set {COLUMN_SETS[table]} :="
            for header, values in columns.items():
                for member, text in zip(members, map(cell_text, values.tolist()), strict=True):
                    value = text if values.dtype == float and text else _token(text)
                    yield f"  {member} {_token(header)} {value}"
            yield ";"


def _costs(costs: UnitCosts, sites: list[str], clients: list[str], path: Path) -> Iterator[str]:
    cells = len(sites) * len(clients)
    too_many = costs.from_coordinates and cells > _MOST_DISTANCES
    allowed = cells if too_many else cells - costs.forbidden_count
    if allowed > MOST_COSTS:
        raise InputError(
            f"{path}: a .dat file needs a cost for each of {allowed:,} pairs, and {MOST_COSTS:,} "
            "is the most that is written. Write a workbook or a folder, which keep coordinates."
        )
    title = "Cost per unit of demand, by site and client; a pair with none is forbidden"
    if 4 * allowed >= cells and _PUNCTUATION.isdisjoint(sites) and all(map(_heads_column, clients)):
        require_space(path, text_size(costs, allowed) + 2 * (cells - allowed))
        return _table(title, costs, sites, clients)
    keys = sum(sum(map(len, names)) / len(names) + 2 for names in (sites, clients))
    require_space(path, text_size(costs, allowed) + keys * allowed)
    entries = (
        (sites[site], clients[client], exact(cost))
        for piece in costs.allowed_pairs()
        for site, client, cost in zip(*piece, strict=True)
    )
    # Pyomo fails on a statement with no entry.
    return _list(title, "c", entries if allowed else [(sites[0], clients[0], ".")])


def _set(title: str, name: str, members: Sequence[str]) -> Iterator[str]:
    if members:
        yield f"\n# {title}.\nset {name} :="
        yield from _wrapped(members)
        yield ";"


def _list(title: str, head: str, entries: Iterable[Sequence[str]]) -> Iterator[str]:
    entries = iter(entries)
    if (first := next(entries, None)) is None:
        return
    # A slice that fixes nothing keeps such a name from the place where a table would begin.
    opener = f" [{','.join('*' * (len(first) - 1))}]" if first[0] in _PUNCTUATION else ""
    yield f"\n# {title}.\nparam {head} :={opener}"
    yield from ("  " + " ".join(entry) for entry in chain([first], entries))
    yield ";"


def _table(title: str, costs: UnitCosts, sites: list[str], clients: list[str]) -> Iterator[str]:
    yield f"\n# {title}.\nparam c :"
    yield from _wrapped(clients)
    yield ":="
    for part in chunks(len(sites), len(clients)):
        block = costs.block(np.arange(part.start, part.stop)).tolist()
        for site, row in zip(sites[part], block, strict=True):
            yield f"  {site} " + " ".join(map(exact, row)).replace("inf", ".")
    yield ";"


def _wrapped(tokens: Iterable[str]) -> Iterator[str]:
    line = " "
    for token in tokens:
        if len(line) + len(token) >= _WIDTH and line != " ":
            yield line
            line = " "
        line += f" {token}"
    yield line
