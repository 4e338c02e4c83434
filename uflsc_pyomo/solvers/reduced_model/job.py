"""In the worker: builds the abstract model on the reduced data, and solves it."""

import time
from typing import Any

import numpy as np
import pyomo.environ as pyo
from pyomo.common.gc_manager import PauseGC

from uflsc_pyomo.core import Floats, Plan
from uflsc_pyomo.core.rows import Inequality
from uflsc_pyomo.model import abstract_model, add_rules
from uflsc_pyomo.model.on_demand import build_all
from uflsc_pyomo.solvers.catalog import known_solver
from uflsc_pyomo.solvers.cuts import scaled_row
from uflsc_pyomo.solvers.reduced_model.data import ReducedData, ReducedOutcome, ReducedSolution
from uflsc_pyomo.solvers.reduced_model.lanes import Lanes
from uflsc_pyomo.solvers.reduced_model.side_rows import SideRows
from uflsc_pyomo.solvers.worker.protocol import SolveRequest
from uflsc_pyomo.solvers.worker.solve import run_solver
from uflsc_pyomo.solvers.worker.warm_start import is_whole

_SERVED_TOLERANCE = 1e-4  # well above solvers' own, so that only an unfinished point fails


def solve_reduced(
    data: ReducedData, cuts: list[Inequality], start: Plan | None, request: SolveRequest
) -> ReducedOutcome:
    started, relaxed, known = time.monotonic(), request.gap is None, known_solver(request.solver)
    with PauseGC():
        abstract, rules = abstract_model(relaxed), _rules(data)
        if rules or data.side_rows is not None or data.not_opening.any():
            add_rules(abstract)
        model = abstract.create_instance({None: _pyomo_data(data) | rules})
        _add_escapes(model, data.pairs.escape_cost)
        if data.capacity is not None:
            _add_capacities(model, data, data.capacity, whole=not (relaxed or data.split))
        if data.has_binary_x and not relaxed:
            model.x.domain = pyo.Binary
        _add_closing_costs(model, data)
        if data.lanes:
            _add_supply(model, data.lanes, relaxed)
        if data.side_rows:
            _allow_for_idle_sites(model, data)
            if not _add_side_rows(model, data.side_rows, whole=not (relaxed or data.split)):
                return ReducedOutcome("infeasible")
        if not _add_inequalities(model, "cuts", cuts):
            return ReducedOutcome("infeasible")
        build_all(model)
        if start:
            _start_at(model, start, data)
        wants_duals = relaxed and known is not None and known.gives_duals
        if wants_duals:
            model.dual = pyo.Suffix(direction=pyo.Suffix.IMPORT)
        outcome = run_solver(model, request, time.monotonic() - started, warm_start=bool(start))
    solution = _solution(model, data) if outcome.has_point else None
    duals = multipliers = None
    if outcome.has_point and wants_duals:
        duals = _duals(model, model.serve, len(data.wanted))
        if rows := data.side_rows:
            own = _duals(model, model.side_rows, len(rows.inequalities))
            multipliers = rows.multipliers_at(own, _duals(model, model.premium_row, 1).item())
    return ReducedOutcome(outcome.termination, outcome.bound, solution, duals, multipliers)


def _pyomo_data(data: ReducedData) -> dict[str, Any]:
    """Members are positions, and the demand is already in c."""
    sites, services = data.installation.shape
    pairs = data.pairs
    keys = zip(pairs.site.tolist(), pairs.client.tolist(), strict=True)
    return {
        "F": {None: list(range(sites))},
        "D": {None: list(range(len(data.wanted)))},
        "S": {None: list(range(services))},
        "REQUIRED": {None: np.flatnonzero(data.required).tolist()},
        "CLOSED": {None: np.flatnonzero(data.closed).tolist()},
        "f": dict(enumerate(data.opening.tolist())),
        "s_at": {at: float(fee) for at, fee in np.ndenumerate(data.installation)},
        "g": dict(enumerate(data.wanted.tolist())),
        "c": dict(zip(keys, pairs.cost.tolist(), strict=True)),
    }


def _rules(data: ReducedData) -> dict[str, Any]:
    """The data of the rules beyond (1.1), if any can bind."""
    counts = zip(("min_sites", "max_sites"), data.site_count, strict=True)
    rules: dict[str, Any] = {name: {None: count} for name, count in counts if count is not None}
    if optional := np.flatnonzero(data.penalties < np.inf).tolist():
        rules["unserved_cost"] = {j: data.penalties.item(j) for j in optional}
    if data.capacity is not None:
        rules["capacity"] = {}  # its rows are added apart, each at its own scale
    return rules


def _add_capacities(model: Any, data: ReducedData, capacity: Floats, whole: bool) -> None:
    clients: dict[int, list[int]] = {site: [] for site in range(len(capacity))}
    for site, client in model.PAIRS:
        clients[site].append(client)
    for site in np.flatnonzero(capacity < np.inf).tolist():
        weights, most = scaled_row(data.demand[clients[site]], capacity.item(site), whole)
        if any(weights):
            shares = zip(weights, clients[site], strict=True)
            load = sum(weight * model.x[site, client] for weight, client in shares)
            model.within_capacity[site] = load <= most * model.y[site]


def _add_escapes(model: Any, costs: Floats) -> None:
    """A client may be served, with nothing open, at the cost of its cheapest pair not kept."""
    clients = np.flatnonzero(costs < np.inf).tolist()
    model.escape = pyo.Var(clients, within=pyo.NonNegativeReals)
    for j in clients:
        model.serve[j].set_value(model.serve[j].body + model.escape[j] == 1)
    model.cost.expr += sum(costs.item(j) * model.escape[j] for j in clients)


def _allow_for_idle_sites(model: Any, data: ReducedData) -> None:
    """In (1.1) only its cost keeps a service from where no client can use it."""

    def needs_open_site(m: Any, site: int, service: int) -> Any:
        return m.z[site, service] <= (0 if data.unavailable[site, service] else m.y[site])

    model.needs_open_site = pyo.Constraint(model.F, model.S, rule=needs_open_site)
    paid, costs = map(tuple, np.argwhere(data.not_installing).tolist()), data.not_installing
    model.cost.expr += sum(costs.item(at) * (1 - model.z[at]) for at in paid)


def _add_closing_costs(model: Any, data: ReducedData) -> None:
    for place in np.flatnonzero(data.not_opening).tolist():
        opened = sum(model.y[site] for site in np.flatnonzero(data.place == place).tolist())
        model.cost.expr += data.not_opening.item(place) * (1 - opened)


def _add_supply(model: Any, lanes: Lanes, relaxed: bool) -> None:
    """A supplier that costs nothing to open is open."""
    model.flow = pyo.Var(range(len(lanes.costs)), within=pyo.NonNegativeReals)
    model.u = pyo.Var(range(len(lanes.opening)), within=pyo.UnitInterval if relaxed else pyo.Binary)
    for supplier in np.flatnonzero(lanes.opening == 0).tolist():
        model.u[supplier].setlb(1)
    for variable, costs in ((model.flow, lanes.costs), (model.u, lanes.opening)):
        model.cost.expr += sum(cost * variable[at] for at, cost in enumerate(costs.tolist()))
    _add_inequalities(model, "within_supply", lanes.capacities)


def _add_side_rows(model: Any, rows: SideRows, whole: bool) -> bool:
    """False if one of them plainly cannot be met."""
    premium = [rows.premium] if rows.premium else []
    model.premium = pyo.Var(range(len(premium)), within=pyo.NonNegativeReals)
    model.cost.expr += sum(model.premium.values())
    _add_inequalities(model, "premium_row", premium)
    own = rows.for_whole_plans() if whole else rows.inequalities
    return _add_inequalities(model, "side_rows", own)


def _add_inequalities(model: Any, name: str, inequalities: list[Inequality]) -> bool:
    """False if one of them plainly cannot be met. A variable that the model lacks counts as 0."""
    model.add_component(name, rows := pyo.Constraint(range(len(inequalities))))
    for number, (terms, most) in enumerate(inequalities):
        found = ((getattr(model, variable), at, factor) for variable, at, factor in terms)
        body = sum(factor * variable[at] for variable, at, factor in found if _has(variable, at))
        if pyo.is_potentially_variable(body):
            rows[number] = body <= most
        elif body > most:
            return False
    return True


def _has(variable: Any, at: tuple[int, ...]) -> bool:
    return (at if len(at) > 1 else at[0]) in variable


def _start_at(model: Any, plan: Plan, data: ReducedData) -> None:
    for site, y in model.y.items():
        y.value = int(plan.opened[site])
    for at, z in model.z.items():
        z.value = int(plan.installed[at])
    for (site, client), x in model.x.items():
        x.value = int(plan.assignment[client] == site) if x.is_integer() else None
    if data.lanes and plan.supplies:
        sending = set(data.lanes.supplier[plan.supplies.source].tolist())
        for supplier, u in model.u.items():
            u.value = int(supplier in sending or u.lb)


def _duals(model: Any, rows: Any, count: int) -> Floats:
    duals = np.zeros(count)
    for number, row in rows.items():
        duals[number] = model.dual.get(row, 0.0)
    return duals


def _solution(model: Any, data: ReducedData) -> ReducedSolution | None:
    pairs = data.pairs
    keys = zip(pairs.site.tolist(), pairs.client.tolist(), strict=True)
    x = np.array([model.x[key].value for key in keys], float)
    clients = len(data.wanted)
    escape = _array(model.escape, clients)
    unserved = _array(getattr(model, "unserved", {}), clients)
    served = np.bincount(pairs.client, np.maximum(x, 0), clients) + np.maximum(escape, 0)
    if not np.allclose(served + np.maximum(unserved, 0), 1, atol=_SERVED_TOLERANCE):
        return None
    y, z = _array(model.y, len(data.opening)), _array(model.z, data.installation.shape)
    shares = model.x.values() if data.has_binary_x else ()
    flow, u = (getattr(model, name, {}) for name in ("flow", "u"))
    whole = all(map(is_whole, (*model.y.values(), *model.z.values(), *u.values(), *shares)))
    supply = _array(flow, len(flow)), _array(u, len(u))
    return ReducedSolution(x, escape, unserved, y, z, *supply, whole, pyo.value(model.cost))


def _array(variable: Any, shape: int | tuple[int, ...]) -> Floats:
    """Its values by position, with 0 where it has no index."""
    values = np.zeros(shape)
    for at, each in variable.items():
        values[at] = each.value
    return values
