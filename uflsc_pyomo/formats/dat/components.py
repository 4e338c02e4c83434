"""The sets and params of the model, and what to make of a file that has other ones."""

from collections.abc import Callable, Collection
from difflib import get_close_matches
from itertools import filterfalse, product

import numpy as np

from uflsc_pyomo.core import Floats, Instance, WarningNote
from uflsc_pyomo.core.load_limits import LoadLimit
from uflsc_pyomo.formats import capacity_headers, opening_costs
from uflsc_pyomo.formats.dat.rules import FORMS, UNSERVED, Entries, goes_by
from uflsc_pyomo.formats.headers import best_ranked
from uflsc_pyomo.formats.opening_costs import StandIn
from uflsc_pyomo.formats.vocabulary import (
    CAPACITY,
    LOAD_LIMITS,
    flags_for,
    looks_like_rule,
    rules_first,
)
from uflsc_pyomo.runtime import InputError, InputOptions, listing

MEMBERS = {"F": "site", "D": "client", "S": "service", "REQUIRED": "site", "CLOSED": "site"}
INDEXES = {"f": "F", "s": "S", "g": "D", "c": "FD", "d": "D", "s_at": "FS"}  # a letter a set
MEANINGS = {
    "f": "opening cost",
    "s": "installation cost",
    "g": "wanted service",
    "c": "cost",
    "d": "demand",
    "s_at": "installation cost",
    UNSERVED: "unserved cost",
}

_NEEDED = ("set F", "set D", "set S", "param f", "param s", "param g", "param c")
_OPTIONAL = {  # with the spellings that are taken for an attempt at each
    "set REQUIRED": ("required",),
    "set CLOSED": ("closed",),
    "param d": ("d", "demand"),
    "param s_at": ("s_at",),
}
_LIKENESS = 0.75  # by difflib: "demnd" and "closd" reach it
_RULE_NAMES = ("p", "P", "u", "U", "Q", "OPEN", "FIXED")  # as the literature has them


def is_ours(component: str) -> bool:
    """A component is named with its keyword, as in "set F" or "param c"."""
    return component in _NEEDED or component in _OPTIONAL


def check(
    declared: list[str],
    paths: str,
    error: Callable[[str, str], InputError],
    opening: StandIn | None,
) -> None:
    """Refuses a missing component, and a misspelt optional one, whose message `error` locates."""
    missing = [component for component in _NEEDED if component not in declared]
    if missing := [component for component in missing if not (opening and component == "param f")]:
        otherwise = f" In place of param f, {opening_costs.REMEDY}." * (missing == ["param f"])
        raise InputError(
            f"{paths}: this is not a whole instance of this model: it lacks {', '.join(missing)}. "
            f"Found: {listing(declared, most=20)}. Needed: set F (sites), set D (clients), set S "
            "(services), param f (opening costs), param s (installation costs), param g (each "
            "client's service) and param c (costs). Rename them, or add a file with --data."
            f"{otherwise}"
        )
    absent = [optional for optional in _OPTIONAL if optional not in declared]
    for component, optional in product(filterfalse(is_ours, declared), absent):
        name = component.partition(" ")[2].casefold()
        if get_close_matches(name, _OPTIONAL[optional], 1, _LIKENESS):
            hint = f"Did you mean {optional}? If not, rename it, or give {optional} as well."
            raise error(component, f"{component} is not part of the model. {hint}")


def indexes(param: str) -> str:
    """The sets that index a param, a letter each. A load limit goes by site."""
    return "D" if param == UNSERVED else INDEXES.get(param, "F")


def may_be_read(param: str) -> bool:
    """Of a param outside the model: it is read if it goes by the set that `indexes` gives."""
    return param == UNSERVED or limit_named(param) is not None


def limit_named(param: str) -> str | None:
    """The field "capacity" or "min_throughput", for a param whose name says so."""
    return next((each.name for each in LOAD_LIMITS if each.fits(param)), None)


def load_limits(
    declared: list[str],
    entries: Callable[[str], Entries | None],
    by_site: Callable[[str], Floats],
    instance: Instance,
    options: InputOptions,
) -> tuple[LoadLimit, ...]:
    """The minimum throughputs, and the capacity, among the params that go by site.

    `entries` is None for a param that is no list of names and values. `by_site` reads one.
    """
    params = [each.removeprefix("param ") for each in declared if each.startswith("param ")]
    sets = instance.sites, instance.clients, instance.services
    listed = {param: entries(param) for param in filter(limit_named, params)}
    params = [
        param for param, given in listed.items() if given is not None and goes_by(given, *sets)
    ]
    ranks = {
        at: CAPACITY.rank(param)
        for at, param in enumerate(params)
        if limit_named(param) == "capacity"
        and (options.capacities or not capacity_headers.is_in_other_unit(param, ["d"]))
    }
    best, limits = best_ranked(ranks), []
    for at, param in enumerate(params):
        is_capacity, is_plain = best == [at], capacity_headers.is_plainly_capacity(param)
        if not is_capacity and limit_named(param) == "capacity":
            continue
        try:
            values = by_site(param)
        except InputError as error:
            if is_capacity and options.uses_own_capacity(is_plain):
                raise InputError(f"{error} To leave the param out, add --no-capacities.") from None
            continue
        if not is_capacity:
            values[values == np.inf] = np.nan
        if not np.isnan(values).all():
            if_wanted = "" if is_plain else capacity_headers.IF_MEANT
            source = f"param {param}"
            limits.append(LoadLimit(source, values, instance.demand, not is_capacity, if_wanted))
    return tuple(limits)


def extras(
    declared: list[str],
    rules: Collection[str],
    limits: Collection[LoadLimit],
    opening: StandIn | None,
) -> list[str]:
    """The notes on what is not part of the model. `rules` are the params that were read as such."""
    checked = {limit.source for limit in limits}
    read = [f"param {param}" for param in rules]
    read += [limit.source for limit in limits if not limit.is_minimum]
    unused = [each for each in declared if not is_ours(each) and each not in read]
    notes = [f"Not part of the model, and not used: {rules_first(unused, 12)}."] if unused else []
    names = {each: each.partition(" ")[2] for each in unused if each not in checked}
    if opening and "param f" not in declared:
        notes += opening.notes(names.values(), "rename it to f")
    alike = {
        each: name.casefold() if name.casefold() in FORMS else name
        for each, name in names.items()
        if looks_like_rule(name) or name in _RULE_NAMES or name.casefold() in FORMS
    }
    if alike:
        forms = (f" Ours is written {FORMS[name]}." for name in alike.values() if name in FORMS)
        hints = "".join(forms) + flags_for(name for name in alike.values() if name not in FORMS)
        warning = (
            f"The plan takes no account of {listing(list(alike), len(alike))}, which may be a rule."
            f"{hints} To have a rule of your own kept, add it to the Pyomo model and call "
            "uflsc.solve_model; if it is none, rename it."
        )
        notes.append(WarningNote(warning))
    return notes
