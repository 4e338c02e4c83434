"""In the worker: solves a copy of a modeller's model, and checks the point against it."""

import math
import pickle
import statistics
import time
from dataclasses import replace
from typing import Any

import pyomo.environ as pyo
from pyomo.common.modeling import unique_component_name

from uflsc_pyomo.core import Instance
from uflsc_pyomo.model.on_demand import build_all
from uflsc_pyomo.model.rule_rows import add_inequalities
from uflsc_pyomo.model.rules import may_split
from uflsc_pyomo.model.supply import settle_flows
from uflsc_pyomo.model.values import Values, plan_of
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.solvers.catalog import family_of
from uflsc_pyomo.solvers.own_model.algebra import NormalisedModel, expression_of
from uflsc_pyomo.solvers.own_model.capacities import fit_or_cut, scale_capacities
from uflsc_pyomo.solvers.own_model.feasibility import find_violation, solution_of
from uflsc_pyomo.solvers.own_model.program import COST_RANGE
from uflsc_pyomo.solvers.own_model.transformations import make_algebraic
from uflsc_pyomo.solvers.own_model.whole import OwnModelOutcome, has_loads
from uflsc_pyomo.solvers.reduced_model.data import NEGLIGIBLE, scale_for
from uflsc_pyomo.solvers.worker.protocol import NORMAL_ENDS, SolveOutcome, SolveRequest
from uflsc_pyomo.solvers.worker.solve import run_solver

_TYPICAL_TERMS = 100  # an optimum is guessed to be the sum of this many median costs
_HEADROOM_STEP = 64  # few rounds reach any cost, and none has a far wider range than it needs
_SOS_OPTIONS: dict[str, dict[str, Any]] = {
    "cbc": {"preprocess": "off"},  # which loses sets, and then crashes
    "gurobi": {"IntFeasTol": 1e-9},  # or a member of 1e-5 counts as 0
}


def solve_pickled(
    pickled: bytes, start: Values | None, instance: Instance | None, request: SolveRequest
) -> OwnModelOutcome:
    """The `instance` is needed if the model has capacities or suppliers, or splits demand."""
    started = time.monotonic()
    capacitated = instance if instance and has_loads(instance) else None
    model, variables = pickle.loads(pickled)
    build_all(model)
    build_seconds = time.monotonic() - started
    if start:
        start.load(model, variables)
    try:
        make_algebraic(model)
        if capacitated:
            scale_capacities(model, capacitated)
        algebra = NormalisedModel(model, request.solver)
    except InputError as error:
        return OwnModelOutcome("stopped", refusal=str(error))
    if algebra.infeasible:
        return OwnModelOutcome("infeasible")
    if algebra.has_sos:
        usual = _SOS_OPTIONS.get(family_of(request.solver), {})
        request = replace(request, options={**usual, **request.options})
    objective = _ScaledObjective(model, algebra.objective)

    def solved(size: float, ceiling: float) -> OwnModelOutcome:
        while (outcome := attempt(size, ceiling)) is None:
            if time.time() >= request.deadline:
                return OwnModelOutcome("time_limit")
        return outcome

    def attempt(size: float, ceiling: float) -> OwnModelOutcome | None:
        """None if its point overloads a site, and has been cut off."""
        scale = objective.rescale(size, ceiling)
        if algebra.variables:
            outcome = run_solver(model, request, build_seconds, warm_start=True)
        else:  # all are fixed, and not every solver takes an empty program
            outcome = SolveOutcome("finished", scale * algebra.objective.constant, True)
        termination, bound = outcome.termination, max(outcome.bound / scale, objective.floor)
        if termination == "infeasible or unbounded" and objective.floor > -math.inf:
            termination = "infeasible"
        if not outcome.has_point or termination not in NORMAL_ENDS:
            return OwnModelOutcome(termination, bound)
        if capacitated and (cuts := fit_or_cut(model, capacitated)):
            if not add_inequalities(model, cuts):
                return OwnModelOutcome("infeasible")
            return None if termination == "finished" else OwnModelOutcome(termination, bound)
        if instance and instance.suppliers:
            settle_flows(model, instance, plan_of(model, instance).shares)
        if violation := find_violation(model, algebra.variables):
            violation = violation if termination == "finished" else None  # else it is no surprise
            return OwnModelOutcome(termination, bound, violation=violation)
        total = pyo.value(objective.original)
        return OwnModelOutcome(termination, bound, solution_of(model, variables), total)

    size = objective.guessed_size
    outcome, ceiling = solved(size, math.inf), math.inf
    # Costs far above the optimum, or a poor guess at its size, blunt the solver's tolerances.
    # Now that a plan is known, both can be mended.
    while outcome.values is not None and 0 < outcome.objective - objective.floor < math.inf:
        above = outcome.objective - objective.floor
        if max(size, objective.dearest(ceiling)) <= COST_RANGE * above:
            break
        size, ceiling, objective.headroom = above, 2 * above, _HEADROOM_STEP
        again = solved(size, ceiling)
        while again.termination == "finished" and again.values and objective.pays_cap(ceiling):
            objective.headroom *= _HEADROOM_STEP
            again = solved(size, ceiling)
        better = again if again.objective <= outcome.objective else outcome
        outcome = replace(better, termination=again.termination, bound=again.bound)
    return outcome


class _ScaledObjective:
    """The model's own objective, which the solver sees scaled, and with outsized costs capped."""

    def __init__(self, model: Any, form: Any) -> None:
        # The modeller's component stays as it is, since other components may refer to it.
        next(model.component_data_objects(pyo.Objective, active=True)).deactivate()
        self.original = form.constant + expression_of(form)
        self._component = pyo.Objective(expr=self.original)
        model.add_component(unique_component_name(model, "scaled_cost"), self._component)
        self._linear, self._constant = form.is_linear(), form.constant
        self._terms = list(zip(form.linear_coefs, form.linear_vars, strict=True))
        # A plan may pay a small part of a huge cost for a share. So that cost is capped only at
        # `headroom` times the ceiling, which is raised until no capped cost is paid.
        shares = (*model.x.values(), *model.unserved.values()) if may_split(model) else ()
        self._shares, self.headroom = set(map(id, shares)), _HEADROOM_STEP
        # `floor` is a lower bound that needs no solver.
        never_negative = all(c >= 0 and v.has_lb() and v.lb >= 0 for c, v in self._terms)
        self.floor = float(form.constant) if self._linear and never_negative else -math.inf

    @property
    def guessed_size(self) -> float:
        costs = [abs(cost) for cost, _ in self._terms if cost] or [1.0]
        return max(_TYPICAL_TERMS * statistics.median(costs), max(costs) / COST_RANGE)

    def dearest(self, ceiling: float) -> float:
        """Of the costs that can be capped."""
        costs = (c for c, v in self._terms if v.is_binary() or id(v) in self._shares)
        return min(max(costs, default=0.0), ceiling)

    def pays_cap(self, ceiling: float) -> bool:
        """Whether the model's point has a share whose cost was capped."""
        cap = self.headroom * ceiling
        return any(c > cap and id(v) in self._shares and v.value > 0 for c, v in self._terms)

    def _cap(self, variable: Any, ceiling: float) -> float:
        if variable.is_binary():
            return ceiling
        return self.headroom * ceiling if id(variable) in self._shares else math.inf

    def rescale(self, size: float, ceiling: float) -> float:
        """Returns the scale. No cost is raised, so a bound on this holds for the original."""
        if not self._linear:
            return 1.0
        scale = scale_for(size)
        terms = [(scale * min(c, self._cap(v, ceiling)), v) for c, v in self._terms]
        self._component.expr = scale * self._constant + sum(
            c * v for c, v in terms if not (0 <= c < NEGLIGIBLE and v.is_binary())
        )
        return scale
