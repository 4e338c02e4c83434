"""Solves the integer program on a core with HiGHS, and trusts none of its solutions.

One that its tolerances let through, though it breaks a rule, is cut off, and HiGHS starts again.
"""

import math
from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Plan, Problem
from uflsc_pyomo.core.capacity import ROUNDING, exceeds
from uflsc_pyomo.runtime import Clock, OutOfTimeError, PlanError
from uflsc_pyomo.search.capacitated.assignment import assign
from uflsc_pyomo.search.capacitated.core_model import Core, CoreModel
from uflsc_pyomo.search.capacitated.settling import settled
from uflsc_pyomo.search.highs_model import ABSENT, STOPPED, Status
from uflsc_pyomo.search.highs_program import GAP, HighsProgram

__all__ = ["Core", "CoreProgram"]

_NOISE = 1e-10  # in a bound, as a share of the cost that the model is scaled for
_SUB_MIPS = ("rins", "rens", "root_reduced_cost")
_DWARFING = 100  # beside a client so many times larger, it would take very many covers to stop one
_RESCALING = 64  # a plan that is so many times cheaper gets a scale of its own


class CoreProgram(HighsProgram):
    """`plan` is the best so far, and costs `total`. No plan in the core costs less than `bound`.

    `start` is a valid plan, which need not lie in the core; or else a cost above any plan's. Once
    it is `solved`, the bound is within `2 * GAP` of `total`.
    """

    def __init__(self, problem: Problem, core: Core, start: Plan | float) -> None:
        super().__init__()
        self.problem, self.core = problem, core
        self.plan = start if isinstance(start, Plan) else None
        self.total = start.cost(problem).total if isinstance(start, Plan) else start
        self._built: CoreModel | None = None
        self._last: tuple[bytes, Plan | None] = b"", None  # installations, and what they came to

    @property
    def _model(self) -> CoreModel:
        if self._built is None:
            self._built = CoreModel(self.problem, self.core, self.total)
        return self._built

    def _solve(self, clock: Clock, nodes: float) -> None:
        model, highs = self._model, self._model.highs
        for heuristic in _SUB_MIPS:  # they take many times as long as the root's cuts
            highs.setOptionValue(f"mip_heuristic_run_{heuristic}", nodes > 1)
        if model.has_no_plan or not self.total:
            self.bound, self.solved = self.total, True
        while not (self.solved or self.abandoned or clock.expired) and nodes > 0:
            if self.total * _RESCALING < model.scaled_for:
                model.scale_for(self.total)
            highs.clearSolver()
            highs.setOptionValue("objective_bound", self.total * (1 + _NOISE) * model.scale)
            if self.plan:
                model.start_from(self.plan)
            status = self._run(highs, clock, nodes, lambda values: self._keep(values, clock))
            nodes -= max(highs.getInfo().mip_node_count, 1)
            if status in (Status.kInfeasible, Status.kObjectiveBound):
                self.bound = self.total
            self.solved = max(self.bound, 0) >= self.total * (1 - 2 * GAP)
            if self.solved or status in STOPPED or clock.expired:
                return
            values = np.array(highs.getSolution().col_value)
            if status != Status.kOptimal or np.isnan(values).any():  # numerical trouble
                self.abandoned = self.abandoned or highs.getOptions().presolve == "off"
                highs.setOptionValue("presolve", "off")
            elif self.total * _RESCALING >= model.scaled_for and not self._cut_rows(values, clock):
                (self._cut_installations if self.problem.split else self._cut_overloads)(values)

    def _offer_bound(self, scaled: float) -> None:
        bound = scaled / self._model.scale - _NOISE * self._model.scaled_for
        if bound < math.inf:
            self.bound = min(max(self.bound, bound), self.total)

    def _keep(self, values: Floats, clock: Clock) -> None:
        with suppress(PlanError, OutOfTimeError):
            if plan := self._plan_of(values, clock):
                plan = self._model.completed(plan, values)
                if (total := plan.cost(self.problem).total) < self.total:
                    self.bound = min(self.bound, total)
                    self.plan, self.total = plan, total

    def _plan_of(self, values: Floats, clock: Clock) -> Plan | None:
        """Split demand is shared out anew, which is exact, unless that could break a row."""
        problem, model = self.problem, self._model
        if not problem.split:
            return Plan.from_assignment(problem, model.assignment(values))
        installed = model.z_values(values) > 0.5
        if problem.rows_on_x:
            shares = settled(problem, installed, model.shares(values))
            return shares and Plan.from_shares(problem, shares)
        if installed.tobytes() != self._last[0]:
            self._last = installed.tobytes(), assign(problem, installed, clock)
        return self._last[1]

    def _cut_rows(self, values: Floats, clock: Clock) -> bool:
        """In a side row that it breaks, a variable must change that could mend it.

        False if there is no such row, or it has shares of split clients.
        """
        problem, model, cut = self.problem, self._model, False
        if not (problem.side_rows and (plan := self._plan_of(values, clock))):
            return False
        variables = values[model.y] > 0.5, model.z_values(values) > 0.5, plan.shares
        for rows, numbers in problem.by_side_rows(model.side_rows()[0]):
            for row in [] if problem.split and rows.x else rows.broken(*variables):
                sign = 1 if rows.values(*variables)[0][row] > rows.high[row] else -1
                _, columns, factors = model.highs.getRowEntries(int(numbers[row]))
                is_on = values[columns] > 0.5
                mends, cut = is_on == (sign * factors > 0), True
                least = 1 - int((is_on & mends).sum())
                model.add_row(columns[mends], np.where(is_on, -1.0, 1.0)[mends], least, np.inf)
        return cut

    def _cut_installations(self, values: Floats) -> None:
        """They have been priced exactly. If fewer cannot be better either, ask for another."""
        model, plan = self._model, self._last[1]
        chosen = values[: model.switches] > 0.5
        if self.problem.rows_on_x:  # then their best shares are not known
            self.abandoned = True
        elif not plan or plan.client_costs(self.problem).sum() >= self.total:
            z = np.setdiff1d(model.z, ABSENT)
            model.add_row(z[~chosen[z]], 1.0, 1, np.inf)
        else:
            signs = np.where(chosen, -1.0, 1.0)
            model.add_row(np.arange(len(signs)), signs, 1 - chosen.sum(), np.inf)

    def _cut_overloads(self, values: Floats) -> None:
        problem, assignment = self.problem, self._model.assignment(values)
        load = Plan.from_assignment(problem, assignment).loads(problem)
        overloaded = np.flatnonzero(exceeds(load, problem.finite_capacity))
        for site in overloaded.tolist():
            self._cut_cover(site, np.flatnonzero(assignment == site))
        if not len(overloaded):  # HiGHS has priced a valid plan wrongly
            self.abandoned = True

    def _cut_cover(self, site: int, clients: Indices) -> None:
        """Of the fewest of these clients that overload it, and all larger ones, one fewer fit."""
        model, demand = self._model, self.problem.demand
        pairs = np.flatnonzero(model.site == site)
        moving = np.isin(clients, model.client[pairs])
        cover = clients[moving][np.argsort(-demand[clients[moving]], kind="stable")]
        fixed, capacity = demand[clients[~moving]], self.problem.finite_capacity[site]
        while len(cover) and exceeds(math.fsum([*fixed, *demand[cover[:-1]]]), capacity):
            cover = cover[:-1]
        larger = demand[model.client[pairs]] >= demand[cover].max(initial=0)
        columns = model.x[pairs[larger | np.isin(model.client[pairs], cover)]]
        model.add_row(columns, 1.0, -np.inf, len(cover) - 1)
        if len(cover) and (large := cover[demand[cover] > _DWARFING * demand[cover[-1]]]).size:
            room = capacity * (1 + 2 * ROUNDING) - math.fsum([*fixed, *demand[large]])
            self._limit_the_small(pairs, large, _DWARFING * demand[cover[-1]], max(room, 0.0))

    def _limit_the_small(self, pairs: Indices, large: Indices, size: float, room: float) -> None:
        """Beside all these large clients, those up to a size have only this room."""
        model = self._model
        demand = self.problem.demand[model.client[pairs]]
        small, beside = demand <= size, model.x[pairs[np.isin(model.client[pairs], large)]]
        freed = demand[small].sum()
        values = np.append(demand[small], np.full(len(beside), freed)) / size
        columns = np.append(model.x[pairs[small]], beside)
        model.add_row(columns, values, -np.inf, (room + freed * len(beside)) / size)
