"""Deterministic parallel branch and bound: two workers that share the tree.

The workers run for an *epoch* of fixed work, not seconds, and then exchange plans, pseudocosts and
nodes. So a search that finishes gives the same plan for the same seed, on one core or two.
"""

import math
from concurrent.futures import Executor

import numpy as np

from uflsc_pyomo.core import Mask, Plan
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.progress import log_state
from uflsc_pyomo.search.branch_and_bound.grain import cost_grain, rounded_up
from uflsc_pyomo.search.branch_and_bound.worker import TreeWorker
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE
from uflsc_pyomo.search.local_search.add_drop_swap import MOST_WORK_AT_ONCE
from uflsc_pyomo.search.local_search.working_plan import to_plan
from uflsc_pyomo.search.root_node import RootNode

_FIRST_WORK = 1.5e6  # a few milliseconds, in which most small trees end
_EPOCH_GROWTH = 1.5  # longer epochs wait less for each other, but hear later of better plans
_EPOCH_SHRINK = 0.5  # after a worker was blocked, since it then idles until the epoch ends
# The workers share so many of the best open nodes evenly. More would mean more copying, for nodes
# that the next epoch does not reach.
_BALANCED_NODES = 32
_EXCHANGE_WORK = 100  # for each client: an epoch may be so long, since verifying a plan takes time
_MOST_TILES = 3_000_000  # with more, sites join only when the tree has nothing else to do
_FAR_BETTER = 0.1  # of the root's gap: a plan that leaves less asks for finer prices at the root
_WIDENING_WORK = 300  # for each tile, between two widenings that are not urgent
# Ruin and recreate gets the larger share of an epoch while plans improve, and then less and less.
_IMPROVING_SHARE, _SHARE_DECAY, _LEAST_SHARE = 0.6, 0.7, 0.03
# A small problem gives it none of the first epoch. The decay then starts from this share.
_UNTRIED_SHARE = 0.4


class Tree:
    """Improves `root.best`, an epoch at a time. It takes this share of the `memory` for nodes."""

    def __init__(self, root: RootNode, seed: int, memory: float = 1.0) -> None:
        self.root, self.best, self.seed, self._memory = root, root.best, seed, memory
        self.grain = cost_grain(self.best.problem, self.best.total)
        self.work, self._widened_at = 0.0, -math.inf  # of one worker, in all epochs so far
        self._plant()

    def _plant(self) -> None:
        self._left_out = self.root.prepare_tree()  # the bound for the sites that have no tiles
        self.workers = [self._new_worker(2 * self.seed + 1)]
        self.workers[0].push_root()
        self._planted_gap = self.best.total - self.root.bound
        self.bound = self.root.bound  # for the sites that have tiles
        self._epoch, self._share = 0.0, _IMPROVING_SHARE if self.root.is_large else 0.0

    def _new_worker(self, seed: int) -> TreeWorker:
        return TreeWorker(self.root, seed, self.grain, self._memory)

    @property
    def finished(self) -> bool:
        return (
            not any(worker.queue.size[0] for worker in self.workers) or self.best.gap <= TOLERANCE
        )

    def advance(self, pool: Executor | None) -> None:
        """Run an epoch. Without a `pool` for the second worker, the two take turns."""
        self._prepare_epoch()
        self._run_epoch(pool, self._share * self._epoch, (1 - self._share) * self._epoch)
        if self._exchange_plans():
            self._share = _IMPROVING_SHARE
        else:
            self._share = max(_SHARE_DECAY * (self._share or _UNTRIED_SHARE), _LEAST_SHARE)
        self.bound = min(self.best.total, *(worker.bound for worker in self.workers))
        self.offer_bound(min(self.bound, self._left_out))
        nodes = sum(int(worker.branching.state["nodes"][0]) for worker in self.workers)
        log_state(self.best, f"branching, {nodes:,} nodes")
        if self.best.gap <= TOLERANCE:
            return
        if self.bound > self._left_out:  # only more sites can raise the bound
            if self.finished or self.root.tiling.size < _MOST_TILES:
                self._plant()
            else:
                self._share = _IMPROVING_SHARE
        elif (
            self.best.total - self.root.bound < _FAR_BETTER * self._planted_gap
            and not self.finished
        ):
            self.root.solve(self.root.tiling.clock)
            self._plant()

    def improve(self, pool: Executor | None) -> bool:
        """Run an epoch of ruin and recreate alone. True if it finds a better plan."""
        self._prepare_epoch()
        self._run_epoch(pool, self._epoch, 0.0)
        return self._exchange_plans()

    def adopt(self, installed: Mask, clock: Clock) -> None:
        """Go on from what local search makes of these installations, if that is better."""
        self.best.offer_plan(to_plan(self.best.problem, installed))
        self.root.offer_local_optimum(installed, clock)
        self._share = _IMPROVING_SHARE
        self._exchange_plans()

    def offer_bound(self, bound: float) -> None:
        self.best.offer_bound(rounded_up(bound, self.best.total, self.grain))

    def _prepare_epoch(self) -> None:
        if not self._epoch:
            self._epoch = _FIRST_WORK
            return
        tiling = self.root.tiling
        if blocked := any(worker.branching.state["blocked"][0] for worker in self.workers):
            self._epoch = max(_EPOCH_SHRINK * self._epoch, _FIRST_WORK)
        else:
            self._epoch = min(_EPOCH_GROWTH * self._epoch, self._longest_epoch())
        if blocked or self.work - self._widened_at > _WIDENING_WORK * tiling.size:
            self._widen()
        self._balance()

    def _run_epoch(self, pool: Executor | None, heuristic_work: float, tree_work: float) -> None:
        self.work += self._epoch
        if pool and len(self.workers) > 1:
            running = pool.submit(self._run_worker, 1, heuristic_work, tree_work)
            self._run_worker(0, heuristic_work, tree_work)
            running.result()
        else:
            for index in range(len(self.workers)):
                self._run_worker(index, heuristic_work, tree_work)

    def _run_worker(self, index: int, heuristic_work: float, tree_work: float) -> None:
        self.workers[index].run(heuristic_work, tree_work)

    def _longest_epoch(self) -> float:
        return max(MOST_WORK_AT_ONCE, _EXCHANGE_WORK * len(self.root.tiling.client))

    def _exchange_plans(self) -> bool:
        """Give every worker the best plan of all. True if that is a new one."""
        before = self.best.total
        if plan := self._better_plan():
            self.best.offer_plan(plan)
        for worker in self.workers:
            worker.adopt_incumbent()
        return self.best.total < before

    def _better_plan(self) -> Plan | None:
        assert self.best.plan is not None
        before, old = self.best.total, self.best.plan.installed.ravel()
        plans = sorted((each.plan for each in self.workers), key=lambda p: p.stats["best_cost"][0])
        better = [plan.best_installed for plan in plans if plan.stats["best_cost"][0] < before]
        if len(better) > 1:  # on a large problem, the two have mostly changed different regions
            joint = np.where(better[0] != old, *better)
            if self.workers[0].cost_of(joint) < plans[0].stats["best_cost"][0]:
                better[0] = joint
        return to_plan(self.best.problem, better[0]) if better else None

    def _widen(self) -> None:
        at_cap = np.logical_or.reduce([worker.branching.at_cap for worker in self.workers])
        if self.root.tiling.widen(at_cap, self.root.dual.price):
            self._widened_at = self.work
        for worker in self.workers:
            worker.branching.at_cap[:] = worker.branching.state["blocked"] = False

    def _balance(self) -> None:
        """Start the second worker if need be, average the pseudocosts, and even out good nodes."""
        if len(self.workers) == 1:
            self.workers.append(self._new_worker(2 * self.seed + 2))
        one, other = self.workers
        ours, theirs = one.branching.pseudocosts, other.branching.pseudocosts
        ours.rise[:] = theirs.rise[:] = (ours.rise + theirs.rise) / 2
        ours.probes[:] = theirs.probes[:] = (ours.probes + theirs.probes) / 2
        bounds = np.concatenate([one.open_bounds, other.open_bounds])
        count = min(_BALANCED_NODES, len(bounds))
        held = np.count_nonzero(np.argpartition(bounds, count - 1)[:count] < one.queue.size[0])
        giver, taker = (one, other) if 2 * held > count else (other, one)
        giver.give_nodes(taker, max(0, min(abs(2 * int(held) - count) // 2, taker.room)))
