"""Deterministic parallel branch and bound: two workers that share the tree.

The workers run for an *epoch* of fixed work, not seconds, and then exchange plans, pseudocosts and
nodes. So a search that finishes gives the same plan for the same seed, on one core or two.
"""

import math
from concurrent.futures import Executor
from contextlib import suppress
from typing import Protocol

import numpy as np

from uflsc_pyomo.core import Mask
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.runtime.progress import log_state
from uflsc_pyomo.search.branch_and_bound.grain import cost_grain, rounded_up
from uflsc_pyomo.search.branch_and_bound.worker import Worker
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE
from uflsc_pyomo.search.root import Root

_FIRST_WORK = 1.5e6  # a few milliseconds, in which most small trees end
_EPOCH_GROWTH = 1.5  # longer epochs wait less for each other, but hear later of better plans
_EPOCH_SHRINK = 0.5  # after a worker was blocked, since it then idles until the epoch ends
# The workers share so many of the best open nodes evenly. More would mean more copying, for nodes
# that the next epoch does not reach.
_BALANCED_NODES = 32
_MOST_TILES = 3_000_000  # with more, sites join only when the tree has nothing else to do
_FAR_BETTER = 0.1  # of the root's gap: a plan that leaves less asks for finer prices at the root
_WIDENING_WORK = 300  # for each tile, between two widenings that are not urgent
# The search for plans gets the larger share of an epoch while they improve, and then less and less.
_IMPROVING_SHARE, _SHARE_DECAY, _LEAST_SHARE = 0.6, 0.7, 0.03
# A small problem gives it none of the first epoch. The decay then starts from this share.
_UNTRIED_SHARE = 0.4


class StandIn(Protocol):
    """A search for a bound that takes the place of branching."""

    @property
    def bound(self) -> float: ...

    def work_on(self, index: int, work: float) -> float:
        """On the thread of the worker with this index. Returns the work that is left for plans."""


class Tree:
    """Improves `root.best`, an epoch at a time. It takes this share of the `memory` for nodes."""

    def __init__(self, root: Root, memory: float = 1.0) -> None:
        self.root, self.best, self._memory = root, root.best, memory
        self.grain = cost_grain(self.best.problem, self.best.total)
        self.work = self.last_epoch = 0.0  # of one worker: in all epochs so far, and in the last
        self.is_slow = False  # set it if no proof is in sight, and plans may get more of the work
        self.stand_in: StandIn | None = None
        self._widened_at = -math.inf
        self._plant()

    def _plant(self) -> None:
        root = self.root
        # The bound for all plans with a site that has no tiles.
        self._left_out = root.working_set.prepare_tree() if root.working_set else math.inf
        self.workers = [self._new_worker(1)]
        self.workers[0].push_root()
        self._planted_gap = self.best.total - root.bound
        self.bound = root.bound  # for the sites that have tiles
        self._epoch, self._share = 0.0, _IMPROVING_SHARE if root.tiling.is_large else 0.0

    def _new_worker(self, number: int) -> Worker:
        seed = 2 * self.root.seed + number
        return Worker(self.root, seed, self.grain, self._memory, proving=True)

    @property
    def finished(self) -> bool:
        return (
            not any(worker.queue.size[0] for worker in self.workers) or self.best.gap <= TOLERANCE
        )

    def advance(self, pool: Executor | None) -> None:
        """Run an epoch. Without a `pool` for the second worker, the two take turns."""
        if self._run_epoch(pool, self._share):
            self._share = _IMPROVING_SHARE
        else:
            self._share = max(_SHARE_DECAY * (self._share or _UNTRIED_SHARE), _LEAST_SHARE)
        self.bound = min(self.best.total, *(worker.bound for worker in self.workers))
        self.offer_bound(min(self.bound, self._left_out))
        if self.stand_in:
            self.offer_bound(self.stand_in.bound)
        nodes = sum(int(worker.state["nodes"][0]) for worker in self.workers)
        log_state(self.best, f"branching, {nodes:,} nodes")
        if self.best.gap <= TOLERANCE:
            return
        is_far_better = self.best.total - self.root.bound < _FAR_BETTER * self._planted_gap
        if self.bound > self._left_out:  # only more sites can raise the bound
            if self.finished or self.root.tiling.size < _MOST_TILES:
                self._plant()
            else:
                self._share = _IMPROVING_SHARE
        elif is_far_better and not self.finished:
            self.root.solve(self.root.tiling.clock)
            self._plant()

    def improve(self, pool: Executor | None) -> bool:
        """Run an epoch with no branching. True if it finds a better plan."""
        return self._run_epoch(pool, 1.0)

    def adopt(self, installed: Mask, clock: Clock) -> None:
        """Go on from the plan that these installations lead to, if that is better."""
        self.root.plans.try_installations(installed, clock)
        self._share = _IMPROVING_SHARE
        self._exchange_plans()

    def offer_bound(self, bound: float) -> None:
        self.best.offer_bound(rounded_up(bound, self.best.total, self.grain * bool(self.best.plan)))

    def _run_epoch(self, pool: Executor | None, share: float) -> bool:
        """Plans get this share of the work. True if there is a better one."""
        if self._epoch:
            self._prepare_epoch()
        else:
            self._epoch = _FIRST_WORK
        self.work, self.last_epoch = self.work + self._epoch, self._epoch
        if pool and len(self.workers) > 1:
            running = pool.submit(self._run_worker, 1, share)
            self._run_worker(0, share)
            running.result()
        else:
            for index in range(len(self.workers)):
                self._run_worker(index, share)
        return self._exchange_plans()

    def _run_worker(self, index: int, share: float) -> None:
        work = self._epoch
        with suppress(OutOfTimeError):  # what the two have found in this epoch is still gathered
            if self.stand_in:
                work, share = self.stand_in.work_on(index, work), 1.0
            work -= self.root.plans.improve(self, index, share * work, work)
            self.workers[index].branch(work)

    def _exchange_plans(self) -> bool:
        """Give every worker the best plan of all. True if that is a new one."""
        before = self.best.total
        if plan := self.root.plans.best_of(self.workers):
            self.best.offer_plan(plan)
        for worker in self.workers:
            worker.plans.adopt(self.best)
        return self.best.total < before

    def _prepare_epoch(self) -> None:
        blocked = any(worker.state["blocked"][0] for worker in self.workers)
        if blocked or self.work - self._widened_at > _WIDENING_WORK * self.root.tiling.size:
            self._widen()
        self._balance()
        least, most = self.root.plans.epoch_limits(self)
        if blocked:
            self._epoch = max(_EPOCH_SHRINK * self._epoch, _FIRST_WORK)
        else:
            self._epoch = max(min(_EPOCH_GROWTH * self._epoch, most), least)

    def _widen(self) -> None:
        at_cap = np.logical_or.reduce([worker.at_cap for worker in self.workers])
        if self.root.tiling.widen(at_cap, self.root.dual.price):
            self._widened_at = self.work
        for worker in self.workers:
            worker.at_cap[:] = worker.state["blocked"] = False

    def _balance(self) -> None:
        """Start the second worker if need be, average the pseudocosts, and even out good nodes."""
        if len(self.workers) == 1:
            self.workers.append(self._new_worker(2))
        one, other = self.workers
        ours, theirs = one.pseudocosts, other.pseudocosts
        ours.rise[:] = theirs.rise[:] = (ours.rise + theirs.rise) / 2
        ours.probes[:] = theirs.probes[:] = (ours.probes + theirs.probes) / 2
        bounds = np.concatenate([one.open_bounds, other.open_bounds])
        count = min(_BALANCED_NODES, len(bounds))
        held = np.count_nonzero(np.argpartition(bounds, count - 1)[:count] < one.queue.size[0])
        giver, taker = (one, other) if 2 * held > count else (other, one)
        giver.give_nodes(taker, max(0, min(abs(2 * int(held) - count) // 2, taker.room)))
