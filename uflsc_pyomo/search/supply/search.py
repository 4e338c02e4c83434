"""Runs of annealing, each of which starts with a jump from the best plan.

Small moves cannot do with one node fewer where that takes many swaps for larger ones. So a *jump*
chooses a whole stage anew: a knapsack finds the nodes that hold the demand at the least net cost.
"""

import math
from collections.abc import Iterator

import numpy as np

from uflsc_pyomo.core import Floats, Mask
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.amounts import Whole
from uflsc_pyomo.search.local_search.working_plan import IMPROVED
from uflsc_pyomo.search.side_rows.planner import Planner
from uflsc_pyomo.search.supply.annealing import Annealer
from uflsc_pyomo.search.supply.limits import new_limits
from uflsc_pyomo.search.supply.transshipment import Transshipment

_HOT, _COLD = 3e-3, 2e-4  # the share of the moves that go uphill, as a run begins and as it ends
_PAIR_WORK, _RUN_GROWTH = 200, 1.05  # of the first run; and after each that finds nothing
_MOST_FRUITLESS = 100  # runs; no more are counted
_FRUITLESS_DECAY, _REFUSAL_DECAY = 0.96, 0.5  # of the promise
_FIRST_PLAN_WORK = 1e8  # of a run, before it makes a plan on the way
_TURN_WORK = 3e6  # between two looks at the clock, and at the order of the nodes
_SET_UP_WORK = 1e6  # roughly, what Python spends on the start of a run or on a plan
_JUMPING = 0.7  # the chance for each stage
_NOISE = 2.0  # temperatures, at most, on a node's net cost
_WORST_JUMP = 0.05  # of the cost; on a map, net costs may crowd all sites into one corner
_CELLS = 1 << 14  # of the knapsack's table


class SupplySearch:
    """For one thread. A run is *fruitless* if the best plan stays as it is."""

    def __init__(self, stages: Transshipment, seed: int) -> None:
        self.stages, self._random = stages, np.random.default_rng(seed)
        self._run: Iterator[bool] = iter(())
        self._work = self._due = self._temperature = 0.0
        self._total = math.inf  # of the best plan, when the run began
        self._fruitless = self._refusals = 0  # in a row; the latter are plans that broke a rule
        self._multipliers = np.zeros(len(stages.fees))  # by node, for the next flows to start from
        self._error = 0.0  # by how much merged clients understate the best plan's cost
        self._margin = 0.0  # of demand, that the sites must have to spare so that whole clients fit

    @property
    def promise(self) -> float:
        """From 1 down to 0, as it finds nothing or only what the rows on clients rule out."""
        return float(_FRUITLESS_DECAY**self._fruitless * _REFUSAL_DECAY**self._refusals)

    def go_on(self, planner: Planner, work: float, clock: Clock) -> None:
        """For so much more work. The `planner` has the best plan, and is given ours."""
        self._planner, self._clock, self._due = planner, clock, self._due + work
        while self._work < self._due and not clock.expired:
            if not next(self._run, False):
                self._run = self._one_run()

    def _one_run(self) -> Iterator[bool]:
        """Yields after each turn."""
        total, pairs = self._planner.total, math.prod(self.stages.posed.unit_costs.shape)
        self._fruitless = 0 if total < self._total else min(self._fruitless + 1, _MOST_FRUITLESS)
        self._total, length = total, _PAIR_WORK * pairs * _RUN_GROWTH**self._fruitless
        if not (annealer := self._start()):
            return
        first, plan_at = annealer.work, _FIRST_PLAN_WORK
        while (done := annealer.work - first) < length:
            if done > plan_at:  # the clock may end a long run
                self._make_plan(annealer)
                plan_at *= 2
            annealer.run(_HOT * (_COLD / _HOT) ** (done / length), min(_TURN_WORK, length))
            self._work += annealer.work - first - done
            if done < length / 2:
                self._temperature = annealer.temperature
            yield True
        self._make_plan(annealer)

    def _start(self) -> Annealer | None:
        stages, plan = self.stages, self._planner.plan
        if not plan:
            fees = stages.fees.sum(axis=1, where=stages.possible)
            cheapest = self._jumped(stages.possible, stages.possible, fees, 1.0)
            return self._annealer(cheapest) or self._annealer(stages.possible)
        installed = stages.facilities(plan)
        if not (staying := self._annealer(installed, is_valid=True)):
            return None
        self._error = (self._planner.total - staying.best_total) * stages.is_merged
        facilities, costs = staying.net_costs()
        self._multipliers = staying.multipliers
        noise = _NOISE * staying.temperature * self._random.random()
        costs += self._random.normal(0, noise, len(costs))
        jumped = self._annealer(self._jumped(installed, facilities, costs, _JUMPING))
        is_near = jumped and jumped.best_total < (1 + _WORST_JUMP) * staying.best_total
        return jumped if is_near else staying

    def _jumped(self, installed: Mask, facilities: Mask, costs: Floats, chance: float) -> Mask:
        """Each stage, by this chance, gets the `facilities` of the knapsack's nodes instead."""
        stages, posed, amounts = self.stages, self.stages.posed, self.stages.amounts
        costs = np.select([posed.required, posed.closed], [0.0, np.inf], costs)
        needed, jumped = int(amounts.demand[posed.must_serve].sum()), installed.copy()
        sites, suppliers = slice(stages.sites), slice(stages.sites, None)
        for stage, margin in ((sites, math.ceil(self._margin / amounts.unit)), (suppliers, 0)):
            if self._random.random() < chance:
                opened = cheapest_set(costs[stage], amounts.capacity[stage], needed + margin)
                jumped[stage] = facilities[stage] & opened[:, None]
        return jumped

    def _annealer(self, installed: Mask, is_valid: bool = False) -> Annealer | None:
        """None if these facilities have no flows, or break a row and are no valid plan's."""
        self._work += _SET_UP_WORK
        limits = new_limits(self.stages, installed, self._margin)
        if not (is_valid or (limits.room >= 0).all()):
            return None
        if not (solved := self.stages.solve(installed, self._multipliers, self._clock)):
            return None
        annealer = Annealer(self.stages, solved, limits, self._seed())
        annealer.temperature = self._temperature or annealer.temperature
        self._work += annealer.work
        return annealer

    def _make_plan(self, annealer: Annealer) -> None:
        stages, installed, most = self.stages, annealer.best, self._planner.total
        if annealer.best_total + self._error >= most * IMPROVED:
            self._margin /= 2
        elif solved := stages.solve(installed, annealer.multipliers, self._clock):
            sites, suppliers = np.split(installed[:, -1], [stages.sites])
            if plan := stages.plan(solved, most - self._error, self._seed(), self._clock):
                is_valid = self._planner.keep(plan, suppliers) < math.inf
                self._refusals = 0 if is_valid else self._refusals + 1
            if self._planner.total == most and not stages.problem.split:
                usual = stages.problem.demand.mean()
                self._margin = min(2 * self._margin + usual / 2, usual * sites.sum())
            self._work += _SET_UP_WORK + solved.flows.stats["work"][0]

    def _seed(self) -> int:
        return int(self._random.integers(2**30))


def cheapest_set(costs: Floats, sizes: Whole, need: int) -> Mask:
    """The cheapest items whose sizes meet the need, if any do. A large need rounds them down."""
    taken = costs <= 0
    need -= sum(sizes[taken].tolist())
    if need <= 0:
        return taken
    cell = -(-need // _CELLS)
    cells = -(-need // cell)
    sizes = np.where(sizes < need, sizes // cell, cells)
    least, helps = np.append(0.0, np.full(cells, np.inf)), {}  # by the need that is met
    for item in np.flatnonzero(~taken & (sizes > 0)):
        with_it = costs[item] + np.append(np.zeros(sizes[item]), least[: -sizes[item]])
        helps[item], least = with_it < least, np.minimum(with_it, least)
    for item in reversed(helps):
        if helps[item][cells]:
            taken[item], cells = True, max(cells - sizes[item], 0)
    return taken
