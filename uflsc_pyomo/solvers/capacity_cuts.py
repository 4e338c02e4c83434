"""Capacities for a solver that has tolerances: rows that it can take, and cuts for what slips by.

The coefficients of a cut are 1 and -1, so that no tolerance can undo it.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Plan, Problem
from uflsc_pyomo.core.capacity import exceeds

_CAPACITY_BITS = 10  # a capacity is scaled to about 2**10, since solvers' tolerances are absolute
_LIGHT, _HEAVY = 1e-9, 1e9  # of a capacity: a demand below counts as 0, and one above as this
# Of a capacity, for whole clients. Where a load fits only just, CBC may rule it out; so the limit
# is raised beyond its tolerances, and cuts see to what slips by.
_MARGIN = 2.0**-19


def scaled_row(demand: Floats, capacity: float, whole: bool) -> tuple[list[float], float]:
    """Weights and their limit, which every plan keeps to. `whole` says that x is binary."""
    if not capacity:
        return np.sign(demand).tolist(), 0.0
    scale = math.ldexp(1, _CAPACITY_BITS - math.frexp(capacity)[1])
    weights = np.minimum(demand, capacity * (2 if whole else _HEAVY)) * (demand > _LIGHT * capacity)
    return (weights * scale).tolist(), capacity * scale * (1 + _MARGIN * whole)


class Cut(NamedTuple):
    """Sum of the terms <= `most`. A term is the name of a variable, its positions, and a factor."""

    terms: list[tuple[str, tuple[int, ...], int]]
    most: int


def cover_cuts(problem: Problem, plan: Plan) -> list[Cut]:
    """Clients who overload one site are kept apart there, and at each site that is no larger."""
    demand, capacity, cuts = problem.demand, problem.finite_capacity, []
    for full in np.flatnonzero(exceeds(plan.loads(problem), capacity)):
        count, clients = _cover(demand, np.flatnonzero(plan.assignment == full), capacity[full])
        for site in np.flatnonzero(capacity <= capacity[full]).tolist():
            cuts.append(Cut([("x", (site, client), 1) for client in clients.tolist()], count - 1))
    return cuts


def _cover(demand: Floats, own: Indices, capacity: float) -> tuple[int, Indices]:
    """A number, and clients of whom any so many are too much. That many are among `own`."""
    own = own[np.argsort(-demand[own], kind="stable")]
    while exceeds(math.fsum(demand[own[:-1]]), capacity):
        own = own[:-1]
    for least in np.unique(demand[own]):  # it holds for the last, if for no earlier one
        clients = np.union1d(own, np.flatnonzero(demand >= least))
        if exceeds(math.fsum(np.sort(demand[clients])[: len(own)]), capacity):
            break
    return len(own), clients


def change_cut(problem: Problem, opened: Mask, installed: Mask, *, add: bool) -> Cut:
    """The sites or their services must differ from these; with `add`, by a further one."""
    wanted = problem.wanted_services
    present = _terms("y", opened, 1) + _terms("z", installed & wanted, 1)
    absent = _terms("y", ~opened, -1) + _terms("z", opened[:, None] & ~installed & wanted, -1)
    return Cut(absent, -1) if add else Cut(present + absent, len(present) - 1)


def _terms(name: str, chosen: Mask, factor: int) -> list[tuple[str, tuple[int, ...], int]]:
    return [(name, tuple(at), factor) for at in np.argwhere(chosen).tolist()]


def add_cuts(model: Any, cuts: list[Cut]) -> bool:
    """False if one of them plainly cannot be met. A pair that the model lacks counts as 0."""
    import pyomo.environ as pyo
    from pyomo.common.modeling import unique_component_name

    sites = list(model.F)
    axes = {"x": (sites, list(model.D)), "y": (sites,), "z": (sites, list(model.S))}
    model.add_component(unique_component_name(model, "cuts"), rows := pyo.ConstraintList())
    for terms, most in cuts:
        body = 0
        for name, at, factor in terms:
            key = tuple(members[position] for members, position in zip(axes[name], at, strict=True))
            if name != "x" or key in model.x:
                variable = model.component(name)[key]
                body += factor * (variable.value if variable.fixed else variable)
        if pyo.is_potentially_variable(body):
            rows.add(body <= most)
        elif body > most:
            return False
    return True
