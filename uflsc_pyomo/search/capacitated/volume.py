"""The volume price method: its rounds of steps at the root and at a node, and moves beside them."""

import math
from typing import cast

import numpy as np

from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.search.branch_and_bound.node_loop import Branching, cutoff_for, prune
from uflsc_pyomo.search.branch_and_bound.pseudocost import record_rise
from uflsc_pyomo.search.capacitated.subproblem import Capacitated
from uflsc_pyomo.search.capacitated.volume_steps import ascend, new_steps
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE, fix_variables
from uflsc_pyomo.search.root import Root, precision

_FIRST_PACE, _LATER_PACE = 0.1, 0.03
_FIRST_NEWEST, _NEWEST_DECAY, _LEAST_NEWEST = 0.1, 0.9, 0.01  # later means remember more steps
# A round's reach is so many times the mean move of the last: enough for nearly every price.
_REACH_MOVES, _REACH_DECAY, _LEAST_REACH, _MOST_REACH = 9, 0.5, 0.01, 0.3
_LEAST_SPANS = 0.01  # of the gap; stands in for them where all prices are at their floors

_ROOT_STEPS, _ROOT_PATIENCE, _FIRST_REACH, _LATER_REACH = 40, 7, 0.2, 0.05
_WIDEST_TARGET = 0.1  # of the prices, above the bound; a first plan may be far from the optimum
# With more pairs the steps mostly find the multipliers by themselves, and sooner, so congestion is
# priced only if they stall.
_FEW_PAIRS = 150_000
_ESCAPE_GROWTH = 8  # of the span of a client that finds no room within its cap
_MOST_MOVES = 40  # of all prices at once, in a row
_DEFLATION = 0.08  # a span is divided by this power of how often its client is served
_MOSTLY = 0.5  # of a client is unserved, in the mean of the steps
_FIRST_SHIFT = 0.01  # of a usual multiplier; each further shift is twice as long

_NODE_STEPS, _NODE_PATIENCE, _NODE_REACH = 24, 4, 0.1
_FEWEST_ROUNDS, _MOST_ROUNDS = 2, 6  # at a node; after them, branching gains more
_LEAF_ROUNDS = 15  # since each pair that the prices rule out saves HiGHS more
_ROUND_REACH = 2  # another round runs if so many times the last one's rise would reach the cutoff
_MOST_FALL = 0.1  # of the gap; a bound that is further below its parent's gets another round
_OVERSHOOT = 0.5  # steps aim beyond the best plan by this share of the rise since the root
# Roughly, what Python spends on a node. Without it, the epochs of a small tree would last seconds.
_LEAST_NODE_WORK = 100_000


class Volume:
    def __init__(self, subproblem: Capacitated) -> None:
        self.subproblem, self.tiling, self.dual = subproblem, subproblem.tiling, subproblem.dual
        self.is_congested = False  # the prices of congestion have beaten those of the steps
        self._steps = new_steps(self.tiling.tiles)
        self._has_run = self._tried_congestion = False

    def start(self, best: Incumbent, has_prices: bool) -> None:
        self.subproblem.evaluate(precision(best))
        if not has_prices:
            self._deflate(precision(best))

    def restart(self, sites_joined: bool) -> None:
        if self._has_run:
            self.forget_steps(_ROOT_PATIENCE, _LATER_REACH, _LATER_PACE)
        else:
            self.forget_steps(_ROOT_PATIENCE, _FIRST_REACH)

    def run_round(self, best: Incumbent) -> bool:
        costs, total = best.problem.unit_costs, best.total
        if self._has_run and math.prod(costs.shape) <= _FEW_PAIRS:
            self.leave_stall(best)
        farthest = self.subproblem.bound + _WIDEST_TARGET * (self.dual.price.sum() or total)
        self.take_steps(_ROOT_STEPS, min(total, farthest), total * (1 - TOLERANCE))
        self._shift_multipliers(precision(best))
        if costs.forbidden_count:
            self._inflate(precision(best))
        self._has_run = True
        return False

    def leave_stall(self, best: Incumbent) -> bool:
        """Price congestion once, with caps that are raised until they keep no price down."""
        subproblem, tiling, cost = self.subproblem, self.tiling, best.cost
        assert cost is not None
        # It proves about what the clients must pay for travel, which is no more than in the plan.
        if self._tried_congestion or subproblem.bound >= cost.assignment + cost.unserved:
            return False
        self._tried_congestion = widened = True
        while widened and not tiling.clock.expired:
            self.is_congested |= subproblem.price_congestion(precision(best))
            escapes, floor, cap = self.dual.unserved > 0, tiling.tiles.floor, tiling.tiles.cap
            far = np.where(escapes, floor + _ESCAPE_GROWTH * (cap - floor), self.dual.price)
            widened = tiling.widen(escapes, far)
        if self.is_congested:
            self.forget_steps(_ROOT_PATIENCE, _FIRST_REACH)
        return self.is_congested

    def at_nodes(self, root: Root) -> "VolumeAtNodes":
        return VolumeAtNodes(self, root.bound, cast(Volume, root.method).is_congested)

    def forget_steps(self, patience: int, reach: float, pace: float = _FIRST_PACE) -> None:
        state = self._steps.state[0]
        state["patience"], state["reach"], state["pace"] = patience, reach, pace
        state["newest"], state["steps"], state["failures"] = _FIRST_NEWEST, 0, 0

    def take_steps(self, count: int, target: float, cutoff: float) -> float:
        """One round, from prices that have been evaluated. Returns the bound."""
        subproblem, dual, tiles = self.subproblem, self.dual, self.subproblem.tiles
        if len(self._steps.active.slot) < len(tiles.slot):
            self._steps = self._steps._replace(active=new_steps(tiles).active)
        steps = self._steps._replace(active=self._steps.active._replace(rows=tiles.rows))
        state, bound = steps.state[0], subproblem.bound
        state["least_spans"] = _LEAST_SPANS * max(target - bound, 0.0)
        subproblem.bound = ascend(
            tiles, dual, subproblem.sites, steps, count, bound, target, cutoff
        )
        moved = np.abs(dual.price - steps.start).sum() / (steps.weight.sum() or 1.0)
        reach = max(_REACH_DECAY * state["reach"], _REACH_MOVES * moved, _LEAST_REACH)
        state["reach"] = min(reach, _MOST_REACH)
        state["newest"] = max(_NEWEST_DECAY * state["newest"], _LEAST_NEWEST)
        return subproblem.bound

    def _deflate(self, gap: float) -> None:
        """Lower the prices of clients that several sites serve: a guess can be far too high."""
        subproblem, price, floor = self.subproblem, self.dual.price, self.tiling.tiles.floor
        for _ in range(_MOST_MOVES):
            served = np.maximum(1 - subproblem.sites.unserved, 1)
            if not subproblem.try_prices(floor + (price - floor) * served**-_DEFLATION, 0.0, gap):
                return

    def _inflate(self, gap: float) -> None:
        """Raise the prices of clients that stay unserved, for as long as that gains.

        A remote one may have to pay for a whole site, which is far more than steps can add.
        """
        price, tiles, steps = self.dual.price, self.tiling.tiles, self._steps
        unserved = (steps.direction > _MOSTLY) & (steps.weight > 0)
        for _ in range(_MOST_MOVES):
            rising = unserved & (self.subproblem.sites.unserved > 0) & (price < tiles.cap)
            rise = rising * np.maximum(price - tiles.floor, steps.weight)
            if not (rising.any() and self.subproblem.try_prices(price + rise, 0.0, gap)):
                break
        at_cap = unserved & (price >= tiles.cap)
        self.dual.unserved[at_cap] = steps.direction[at_cap]

    def _shift_multipliers(self, gap: float) -> None:
        """Move all capacity multipliers alike, and the prices with them, for as long as that gains.

        Where the open sites are nearly full, this is a ridge so flat that steps do not follow it.
        """
        sites = self.subproblem.sites
        usual = np.median(sites.multiplier[sites.opened]) if sites.opened.any() else 0.0
        shift = _FIRST_SHIFT * usual * np.sign((self._steps.direction * sites.demand).sum())
        for _ in range(_MOST_MOVES if shift else 0):
            if not self.subproblem.try_prices(self.dual.price + shift * sites.demand, shift, gap):
                return
            shift *= 2


class VolumeAtNodes:
    def __init__(self, volume: Volume, root_bound: float, is_congested: bool) -> None:
        self._volume, self._root_bound, self._is_congested = volume, root_bound, is_congested

    def raise_bound(self, branching: Branching, parent: float, best: float, turn: float) -> float:
        if turn:
            return self.run_rounds(branching, parent, best, best, _MOST_ROUNDS, _LEAF_ROUNDS)
        work = branching.dual.work
        least_work = work[0] + _LEAST_NODE_WORK * branching.state["proving"][0]
        target = best + _OVERSHOOT * max(parent - self._root_bound, 0.0)
        bound = self.run_rounds(branching, parent, best, target, _FEWEST_ROUNDS, _MOST_ROUNDS)
        work[0] = max(work[0], least_work)
        return bound

    def probe(self, branching: Branching, record: int, best: float) -> int:
        """The node's own choice, since a bound takes too long here to try others."""
        return int(branching.queue.node["variable"][record])

    def learn(
        self, branching: Branching, variable: int, value: float, side: int, rise: float
    ) -> None:
        record_rise(branching.pseudocosts, variable, value, side, rise)

    def run_rounds(
        self,
        branching: Branching,
        parent: float,
        best: float,
        target: float,
        fewest: int,
        most: int,
    ) -> float:
        """As `raise_bound`, in so many rounds of steps towards this target."""
        volume, subproblem, dual = self._volume, self._volume.subproblem, branching.dual
        bound, cutoff = subproblem.evaluate(target - parent), cutoff_for(branching, best)
        if self._is_congested and bound < cutoff:
            subproblem.price_congestion(target - parent)
            branching.at_cap[:] |= dual.unserved > 0
            bound = subproblem.bound
        volume.forget_steps(_NODE_PATIENCE, _NODE_REACH)
        for rounds in range(1, most + 1 if bound < cutoff else 1):
            before, bound = bound, volume.take_steps(_NODE_STEPS, target, cutoff)
            if bound >= cutoff:
                break
            prune(branching, fix_variables(branching.tiles, dual, bound, cutoff))
            settled = rounds >= fewest and bound > parent - _MOST_FALL * (cutoff - parent)
            stalled = settled and _ROUND_REACH * (bound - before) < cutoff - bound
            if stalled or volume.tiling.clock.expired:
                break
        return max(bound, parent)
