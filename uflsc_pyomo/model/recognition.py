"""Recognises program (1.1) in a Pyomo model, by comparing its algebra with its data."""

import math
from typing import Any, NamedTuple

import numpy as np
import pyomo.environ as pyo
from pyomo.repn import generate_standard_repn

from uflsc_pyomo.core import Instance
from uflsc_pyomo.model.components import ALGEBRAIC, fixed_booleans, other_components
from uflsc_pyomo.model.rules import has_rules, unserved_variables
from uflsc_pyomo.runtime import InputError

# A constraint: its terms as (id of the variable, coefficient), and its lower and upper bound.
Row = tuple[frozenset[tuple[int, float]], float | None, float | None]


class ModelParts(NamedTuple):
    """The model's own objects, by the positions of the instance."""

    x: dict[tuple[int, int], Any]
    y: dict[int, Any]
    z: dict[tuple[int, int], Any]
    unserved: dict[int, Any]
    serve: dict[int, Any]  # a client's row, where it is written as sum(x) == 1
    objective: Any
    relaxed: bool


class _Difference(Exception):
    """A clause that says how the model differs."""


def recognise(model: Any, instance: Instance) -> ModelParts:
    """Raises InputError if solving the instance would not solve the model."""
    try:
        return _parts(model, instance)
    except _Difference as difference:
        raise InputError(
            f"The solver 'uflsc' solves only the model that the data implies, but {difference}. "
            "Use uflsc.solve_model(model) or a general solver, which take the model as it stands."
        ) from None


def objective_difference(model: Any, instance: Instance, may_add: bool = False) -> str | None:
    """How the objective differs from the cost of (1.1), to which it `may_add` further terms."""
    try:
        _check_objective(model, instance, *_variables(model, instance), may_add)
    except _Difference as difference:
        return str(difference)
    return None


def _parts(model: Any, instance: Instance) -> ModelParts:
    for component in other_components(model, ALGEBRAIC):
        raise _Difference(f"{component.name!r} was added")
    for boolean in fixed_booleans(model):
        raise _Difference(f"{boolean.name!r} is fixed")
    x, y, z = _variables(model, instance)
    relaxed = y[0].is_continuous()
    unserved = unserved_variables(model)
    for var in (*x.values(), *z.values(), *unserved.values()):
        _check_bounds(var, 0, closed=False)
    for site, var in y.items():
        _check_bounds(var, int(instance.required[site]), instance.closed[site])
        counts = instance.site_count.fewest or instance.is_capacitated
        if counts and (var.ub is None or var.ub > 1):  # the site would count twice
            raise _Difference(f"the bounds of {var.name!r} were changed")
    for var in (*y.values(), *z.values()):
        if not (var.is_continuous() if relaxed else var.is_integer()):
            raise _Difference(
                f"{var.name!r} and {y[0].name!r} are not both whole or both continuous"
            )
    for var in (*x.values(), *unserved.values()):  # with no capacity, x is whole anyway
        if not (var.is_continuous() or (var.is_integer() and not relaxed)):
            raise _Difference(f"the domain of {var.name!r} was changed")
    if instance.is_capacitated and not relaxed:
        for var in (*x.values(), *(unserved.values() if instance.split else ())):
            if var.is_integer() == instance.split:
                raise _Difference(f"the domain of {var.name!r} does not agree with the param split")
    serve = _check_rows(model, instance, x, y, z)
    objective = _check_objective(model, instance, x, y, z)
    return ModelParts(x, y, z, unserved, serve, objective, relaxed)


def _variables(model: Any, instance: Instance) -> tuple[Any, Any, Any]:
    sites, clients, services = list(model.F), list(model.D), list(model.S)
    pairs = np.argwhere(np.isfinite(instance.unit_costs.block())).tolist()
    fees = np.ndindex(instance.installation.shape)
    return (
        _by_position(model.x, {(sites[i], clients[j]): (i, j) for i, j in pairs}),
        _by_position(model.y, {site: i for i, site in enumerate(sites)}),
        _by_position(model.z, {(sites[i], services[k]): (i, k) for i, k in fees}),
    )


def _by_position(variable: Any, positions: dict[Any, Any]) -> dict[Any, Any]:
    if variable.ctype is not pyo.Var or set(variable.keys()) != positions.keys():
        raise _Difference(f"{variable.name!r} does not have the variables that the data asks for")
    return {position: variable[key] for key, position in positions.items()}


def _check_bounds(var: Any, lower: int, closed: bool) -> None:
    if var.fixed:
        raise _Difference(f"{var.name!r} is fixed")
    upper = math.inf if var.ub is None else var.ub
    if var.lb != lower or not (upper == 0 if closed else upper >= 1):
        raise _Difference(f"the bounds of {var.name!r} were changed")


def _linear(expression: Any, owner: Any) -> tuple[dict[int, float], float]:
    """The nonzero coefficients by the variable's id, and the constant."""
    form = generate_standard_repn(expression, quadratic=False)
    if not form.is_linear():
        raise _Difference(f"{owner.name!r} is not linear")
    terms = zip(form.linear_vars, form.linear_coefs, strict=True)
    return {id(var): factor for var, factor in terms if factor}, form.constant


def _check_rows(model: Any, instance: Instance, x: Any, y: Any, z: Any) -> dict[int, Any]:
    shares: list[list[tuple[int, float]]] = [[] for _ in instance.clients]
    links: dict[Row, tuple[Any, Any]] = {}
    for (site, client), var in x.items():
        shares[client].append((id(var), 1))
        for above in (y[site], z[site, instance.wanted[client]]):
            links[frozenset({(id(var), 1), (id(above), -1)}), None, 0] = var, above
    for client, var in unserved_variables(model).items():
        shares[client].append((id(var), 1))
    sums: list[Row] = [(frozenset(terms), 1, 1) for terms in shares]
    counts: dict[Row, str] = {}
    if has_rules(model):
        opened = frozenset((id(var), 1) for var in y.values())
        counts[opened, pyo.value(model.min_sites), None] = "at_least"
        counts[opened, None, pyo.value(model.max_sites)] = "at_most"
        counts |= _capacity_rows(model, instance, x, y)
    expected = {*links, *sums, *counts}

    found: dict[Row, Any] = {}
    for constraint in model.component_data_objects(pyo.Constraint, active=True):
        terms, constant = _linear(constraint.body, constraint)
        lower, upper = (None if b is None else b - constant for b in (constraint.lb, constraint.ub))
        row: Row = frozenset(terms.items()), lower, upper
        mirrored: Row = (
            frozenset((var, -factor) for var, factor in terms.items()),
            None if upper is None else -upper,
            None if lower is None else -lower,
        )
        if row in expected:
            found[row] = constraint
        elif mirrored in expected:
            found.setdefault(mirrored, None)
        else:
            raise _Difference(f"the constraint {constraint.name!r} was added or edited")

    gone = "was deactivated or deleted"
    for client, row in zip(instance.clients, sums, strict=True):
        if row not in found:
            raise _Difference(f"the constraint 'serve[{client}]' {gone}")
    for row, name in counts.items():
        if row not in found:
            raise _Difference(f"the constraint {name!r} {gone}")
    for row, (var, above) in links.items():
        if row not in found:
            name = "needs_site" if above.parent_component() is model.y else "needs_service"
            raise _Difference(f"the constraint {name!r} for {var.name} <= {above.name} {gone}")
    return {client: found[row] for client, row in enumerate(sums) if found[row] is not None}


def _capacity_rows(model: Any, instance: Instance, x: Any, y: Any) -> dict[Row, str]:
    capacities = () if instance.capacity is None else instance.capacity.tolist()
    terms = {i: [(id(y[i]), -most)] for i, most in enumerate(capacities) if most < math.inf}
    for (site, client), var in x.items():
        terms.get(site, []).append((id(var), instance.demand.item(client)))
    return {
        (
            frozenset(term for term in own if term[1]),
            None,
            0,
        ): f"within_capacity[{instance.sites[i]}]"
        for i, own in terms.items()
    }


def _check_objective(
    model: Any, instance: Instance, x: Any, y: Any, z: Any, may_add: bool = False
) -> Any:
    objectives = list(model.component_data_objects(pyo.Objective, active=True))
    if not objectives:
        raise _Difference("the objective 'cost' was deactivated or deleted")
    objective = objectives[-1]
    if len(objectives) > 1:
        raise _Difference(f"{objective.name!r} is a second active objective")
    if objective.sense != pyo.minimize:
        raise _Difference(f"the objective {objective.name!r} is maximised")
    unit = instance.unit_costs.block()
    costs = [(var, unit[i, j] * instance.demand[j]) for (i, j), var in x.items()]
    costs += [(var, instance.opening[at]) for at, var in y.items()]
    costs += [(var, instance.installation[at]) for at, var in z.items()]
    costs += [(var, instance.penalties[at]) for at, var in unserved_variables(model).items()]
    terms, constant = _linear(objective.expr, objective)
    for var, cost in costs:
        if not math.isclose(terms.pop(id(var), 0), cost, rel_tol=1e-12):
            raise _Difference(f"the objective {objective.name!r} has another cost for {var.name!r}")
    if (terms or constant) and not may_add:
        raise _Difference(f"the objective {objective.name!r} has a further term")
    return objective
