"""The primal-dual price method: how long its steps are and how many, at the root and at a node.

At a node it also does *strong branching*: it probes some variables, by bounding both of their
sides, and takes the best. A node does so only if its own choice has never been probed. The rises
become the pseudocosts, and decide at all other nodes. They are measured from the bound that the
same steps reach with nothing fixed, since steps raise a bound anyway, often by more than a branch.
"""

import math
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.search.branch_and_bound.node_loop import Branching, cutoff_for, prune
from uflsc_pyomo.search.branch_and_bound.node_queue import restore
from uflsc_pyomo.search.branch_and_bound.pseudocost import (
    NO_VARIABLE,
    choose_variable,
    fix_variable,
    record_rise,
)
from uflsc_pyomo.search.jit.kernel import hybrid_kernel
from uflsc_pyomo.search.lagrangian.active_set import new_active_set
from uflsc_pyomo.search.lagrangian.dual_ascent import find_first_prices
from uflsc_pyomo.search.lagrangian.primal_dual_steps import BARELY_OPEN, Steps
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE, Uncapacitated, fix_variables
from uflsc_pyomo.search.root import STALL, WIDEST_GAP, Root

_ROOT_STEPS = 30  # in a round; fewer widen and stop more promptly, but spend more time in Python
# The pace of the steps rises while the bound does. If it falls, their noise has the upper hand.
_FASTER, _SLOWER, _FASTEST = 1.1, 0.6, 30
# A wide gap makes long steps, which blur sites that nearly tie. A small root that creeps has few
# rounds left in which to tell them apart.
_FAR_SLOWER = 0.1
_MOST_ROOT_FALL = 0.5  # of the gap; a round that loses more is taken back
# Of an income in a round, in shares of the prices. A node has good prices, and so needs less.
_ROOT_GROWTH, _NODE_GROWTH = 2.5, 0.7

# The steps of a round at a node: more where the gap is small beside the prices' spans above their
# floors, since the bounds must then be more exact.
_STEPS_FACTOR, _FEWEST_STEPS, _MOST_STEPS = 12, 26, 80  # over the fourth root of that ratio
_NODE_ROUNDS = 3  # after them, branching gains more
_MOST_STEP_GAP = 2  # times a node's own; the noise of longer steps would keep near ties open
_ROUND_REACH = 0.7  # another round runs if this share of the last one's rise would reach the cutoff
# A bound that falls this share of the gap below its parent's shows that the prices ran into sites
# outside the active set. A further round then takes a wider one, or they might never recover.
_MOST_NODE_FALL, _WIDER, _WIDEST_GROWTH = 0.2, 4, 30

_CANDIDATES = 12  # to probe
_MOST_PROBING = 1e8  # work at a node, which no clock can stop; about a third of a second
_MOST_PRICE_STEPS = _MOST_PROBING / 8  # in a round; with more, too few candidates would fit
_LEAST_VALUE = 0.3  # closing a site of less raises the bound by no more than the steps' noise
_LEAST_RISE = 0.003  # of the gap, so that a side which gains nothing does not hide the other


class PrimalDual:
    def __init__(self, subproblem: Uncapacitated) -> None:
        self.subproblem, self.tiling, self.dual = subproblem, subproblem.tiling, subproblem.dual
        self._pace = 1.0
        self._at_nodes: Steps | None = None

    def start(self, best: Incumbent, has_prices: bool) -> None:
        if not has_prices:
            find_first_prices(self.tiling, self.dual)
        self.subproblem.evaluate(0.0)

    def restart(self, sites_joined: bool) -> None:
        if not sites_joined:
            self._pace = 1.0

    def run_round(self, best: Incumbent) -> bool:
        tiles, dual, before = self.tiling.tiles, self.dual, self.subproblem.bound
        gap = self.gap_to(best.total, before) or 1.0
        price, multipliers = dual.price.copy(), dual.multipliers.copy()
        y, z = dual.y.copy(), dual.z.copy()
        bound = self.new_steps(at_nodes=False).ascend(
            tiles, dual, _ROOT_STEPS, gap, self._pace, _ROOT_GROWTH
        )
        self.subproblem.bound, change = bound, _FASTER if bound > before else _SLOWER
        creeps = 0 < bound - before < STALL * gap
        if creeps and gap > WIDEST_GAP * abs(before) and not self.tiling.is_large:
            change = _FAR_SLOWER
        self._pace = min(self._pace * change, _FASTEST)
        went_back = bound < before - _MOST_ROOT_FALL * gap
        if went_back:  # the sites that the prices ran into are active from now on
            paid = (dual.reduced_cost < -dual.margins["multiplier"][0]) & self.tiling.sites
            paying = paid.repeat(tiles.services) & (dual.profit > 0)
            dual.y[:] = np.maximum(y, BARELY_OPEN * paid)
            dual.z[:] = np.maximum(z, BARELY_OPEN * paying)
            dual.price[:], dual.multipliers[:] = price, multipliers
            self.subproblem.evaluate(0.0)
        return went_back

    def leave_stall(self, best: Incumbent) -> bool:
        return False

    def at_nodes(self, root: Root) -> "PrimalDualAtNodes":
        tiles, gap = self.tiling.tiles, self.gap_to(root.best.total, root.bound)
        if self._at_nodes is None or len(self._at_nodes.active.slot) < len(tiles.slot):
            self._at_nodes = self.new_steps(at_nodes=True)
        spans = max((root.dual.price - tiles.floor).sum(), 0.0)
        steps = _STEPS_FACTOR * math.sqrt(math.sqrt(spans / gap)) if gap else 0
        steps = min(max(steps, _FEWEST_STEPS), _MOST_STEPS)
        return PrimalDualAtNodes(self._at_nodes, int(steps), float(gap))

    def new_steps(self, at_nodes: bool) -> Steps:
        return Steps(new_active_set(self.tiling.tiles))

    def gap_to(self, total: float, bound: float) -> float:
        """What sets the size of the steps."""
        return max(total - bound, TOLERANCE * total)


class PrimalDualAtNodes(NamedTuple):
    stepper: Steps
    steps: int  # of a round
    root_gap: float  # between the best plan and the root's bound

    @hybrid_kernel
    def raise_bound(self, branching: Branching, parent: float, best: float, turn: float) -> float:
        tiles, dual, cutoff = branching.tiles, branching.dual, cutoff_for(branching, best)
        bound, rounds, growth = parent, _NODE_ROUNDS, _NODE_GROWTH
        while rounds:
            before, gap = bound, _step_gap(self.root_gap, best - max(bound, parent))
            bound = self.stepper.ascend(tiles, dual, self.steps, gap, 1.0, growth)
            if bound >= cutoff:
                break
            prune(branching, fix_variables(tiles, dual, bound, cutoff))
            if bound < parent - _MOST_NODE_FALL * gap and growth < _WIDEST_GROWTH:
                growth *= _WIDER
            elif _ROUND_REACH * (bound - before) < cutoff - bound:
                break
            else:
                rounds -= 1
        return max(bound, parent)

    @hybrid_kernel
    def probe(self, branching: Branching, record: int, best: float) -> int:
        tiles, dual, queue = branching.tiles, branching.dual, branching.queue
        node, pseudocosts = queue.node[record], branching.pseudocosts
        choice, highest = node["variable"], 0.0
        if choice == NO_VARIABLE or node["value"] < _LEAST_VALUE or pseudocosts.probes[choice, 0]:
            return choice
        if self.steps * len(dual.price) > _MOST_PRICE_STEPS:
            return choice
        stop, gap = dual.work[0] + _MOST_PROBING, _step_gap(self.root_gap, best - node["bound"])
        restore(tiles, queue, record, dual)
        unfixed = self.stepper.ascend(tiles, dual, self.steps, gap, 1.0, _NODE_GROWTH)
        for _ in range(_CANDIDATES):
            restore(tiles, queue, record, dual)
            variable, value, _ = choose_variable(tiles, dual, pseudocosts)
            if pseudocosts.passed[variable] or dual.work[0] > stop:
                break
            pseudocosts.passed[variable], score = True, 1.0
            if value < _LEAST_VALUE:
                continue
            for side in range(2):
                restore(tiles, queue, record, dual)
                fix_variable(dual, variable, side)
                bound = self.stepper.ascend(tiles, dual, self.steps, gap, 1.0, _NODE_GROWTH)
                rise = min(bound, best) - unfixed
                record_rise(pseudocosts, variable, value, side, rise)
                score *= max(rise / gap, _LEAST_RISE)
                if bound >= best:  # one child is as good as pruned, which leaves little to gain
                    stop = 0.0
            if score > highest:
                choice, highest = variable, score
        for variable in range(len(pseudocosts.passed)):
            pseudocosts.passed[variable] = False
        return choice

    @hybrid_kernel
    def learn(
        self, branching: Branching, variable: int, value: float, side: int, rise: float
    ) -> None:
        """Nothing: a child's rise comes as much from the steps as from the branch."""


@hybrid_kernel
def _step_gap(root_gap: float, node_gap: float) -> float:
    """Sets the size of the steps. The root's gap counts too, since a branch moves prices far."""
    return min((root_gap + node_gap) / 2, _MOST_STEP_GAP * node_gap)
