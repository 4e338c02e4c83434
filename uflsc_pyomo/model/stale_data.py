"""Refuses data that was changed after the model was built, and has not reached its algebra."""

import math
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance, Problem
from uflsc_pyomo.model.linear import objective_difference
from uflsc_pyomo.model.rule_rows import Shared
from uflsc_pyomo.model.supply import before_supply
from uflsc_pyomo.runtime import InputError

_INDEX_SETS = ("F", "D", "S", "PAIRS")
_COSTS = ("f", "s", "s_at", "c", "d")
_REBUILD = "Change the data, and call create_instance again."


def take_snapshot(
    m: Any, sites_of: dict[Any, list[Any]], source: Shared[Instance] | None = None
) -> None:
    """Notes the sets and params from which the variables and constraints are being built.

    A model that has a `source` looks up its pairs there, so that they cannot be changed.
    """
    snapshot = m.private_data()  # no component, yet it goes with a clone or a pickle
    for name in (*_INDEX_SETS, "REQUIRED", "CLOSED"):
        if not (source and name == "PAIRS"):
            snapshot[name] = list(m.component(name))
    snapshot |= {name: m.component(name) for name in (*_COSTS, "g", "needs_service")}
    snapshot |= {"SITES_OF": sites_of, "source": source}


def follow_problem(m: Any, problem: Problem) -> None:
    """While it is built: takes out the pairs that the rules forbid, and frees required sizes."""
    snapshot, sites = m.private_data(), list(m.F)
    if len(m.PAIRS) + problem.unit_costs.forbidden_count > len(sites) * len(m.D):
        allowed = problem.unit_costs.block() < np.inf
        for j, own in zip(m.D, allowed.T, strict=True):
            snapshot["SITES_OF"][j] = [sites[site] for site in np.flatnonzero(own)]
            m.SITES_OF[j].set_value(snapshot["SITES_OF"][j])
        snapshot["PAIRS"] = [(i, j) for i, j in m.PAIRS if i in m.SITES_OF[j]]
        m.PAIRS.set_value(snapshot["PAIRS"])
    # A row asks for one of these.
    snapshot["free"] = {sites[site] for site in np.flatnonzero(~problem.required)} & {*m.REQUIRED}
    for i in snapshot["free"]:
        m.y[i].setlb(0)


def source_of_model(m: Any) -> Instance | None:
    """The instance that `to_model` was given, if that made the model."""
    snapshot = m.private_data()
    if not (source := snapshot.get("source")):
        return None
    for name in (*_COSTS, "g"):
        if m.component(name) is not snapshot[name]:
            raise InputError(
                f"The param {name} was replaced after the model was built. Change the instance, "
                "and call to_model again. Give a component of your own another name."
            )
    return source.value


def check_sets(m: Any) -> None:
    """Raises InputError if a set no longer agrees with what was built from it."""
    snapshot = m.private_data()
    for name in _INDEX_SETS:
        if name in snapshot and m.component(name) is not None:
            _check_members(m.component(name), snapshot[name])
    if m.component("SITES_OF") is not None:
        for client, sites in snapshot.get("SITES_OF", {}).items():
            _check_members(m.SITES_OF[client], sites)
    required, closed = set(snapshot.get("REQUIRED", ())), set(snapshot.get("CLOSED", ()))
    for site, y in m.y.items():
        if not (site in snapshot.get("free", ()) and site in m.REQUIRED):
            _check_site(m, site, y, site in required, site in closed)


def _check_members(members: Any, before: list[Any]) -> None:
    if changed := set(members).symmetric_difference(before):
        member = min(changed, key=str)
        how = "added to" if member in members else "removed from"
        raise InputError(
            f"{member!r} was {how} the set {members.name} after the model was built, which "
            f"changes no variable or constraint. {_REBUILD}"
        )


def _check_site(m: Any, site: Any, y: Any, was_required: bool, was_closed: bool) -> None:
    """REQUIRED and CLOSED act through the bounds of y, which are set once."""
    required, closed = site in m.REQUIRED, site in m.CLOSED
    lower, upper = (y.value, y.value) if y.fixed else y.bounds
    must_open, may_open = (lower or 0) > 0, (math.inf if upper is None else upper) > 0
    if required and closed:
        return  # the instance refuses that
    if required and not must_open:
        fault = f"is in REQUIRED, but {y.name} may be 0"
    elif closed and may_open:
        fault = f"is in CLOSED, but {y.name} may be 1"
    elif was_required and not required and must_open and not y.fixed:
        fault = f"was removed from REQUIRED, but {y.name} must still be 1"
    elif was_closed and not closed and not may_open and not y.fixed:
        fault = f"was removed from CLOSED, but {y.name} must still be 0"
    else:
        return
    bounds = int(required), 0 if closed else None
    unfix = f"Call model.y[{site!r}].unfix() and set" if y.fixed else "Set"
    raise InputError(
        f"The site {site!r} {fault}: the set is read only when the model is built. "
        f"{unfix} model.y[{site!r}].bounds = {bounds}, or change the set to agree with y."
    )


def check_params(m: Any, instance: Instance) -> None:
    """A Param may be replaced, if what was built from it is replaced too."""
    snapshot = m.private_data()

    def replaced(name: str) -> bool:
        return name in snapshot and m.component(name) is not snapshot[name]

    if replaced("g") and not replaced("needs_service"):
        raise InputError(
            "The param g was replaced after the model was built, but the constraint "
            f"needs_service still has the old services. {_REBUILD}"
        )
    name = next(filter(replaced, _COSTS), None)
    if name and (difference := objective_difference(m, before_supply(instance), may_add=True)):
        raise InputError(
            f"The param {name} was replaced after the model was built, but {difference}. "
            "Build the model with abstract_model(mutable=True), and assign the new values."
        )
