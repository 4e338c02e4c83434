"""Starts the root node under capacities. Where clients are many, plans come from merged ones."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Incumbent, Mask, Names, Problem
from uflsc_pyomo.core.infeasibility import fewest_to_hold
from uflsc_pyomo.core.nearby import has_many_sites
from uflsc_pyomo.runtime import Clock, OutOfTimeError, PlanError
from uflsc_pyomo.runtime.progress import log_state
from uflsc_pyomo.search.capacitated.assignment import assign
from uflsc_pyomo.search.capacitated.region_search import RegionSearch
from uflsc_pyomo.search.capacitated.root_node import CapacitatedRoot
from uflsc_pyomo.search.capacitated.tree import FIRST_FORECAST, CapacitatedTree
from uflsc_pyomo.search.capacitated.working_set import CapacitatedWorkingSet
from uflsc_pyomo.search.repaired import repaired
from uflsc_pyomo.search.scaling.merged_clients import MergedClients
from uflsc_pyomo.search.scaling.sampling import scale_of
from uflsc_pyomo.search.scaling.working_set import choose_sites

_FEW_CLIENTS = 4000  # merging so few saves little time
_ENOUGH_SITES = 3000  # of very many, for the merged clients
_FAR_TOO_MANY = 4  # times the sites that are likely to open
_MOST_DISTORTION = 1.03  # a plan's real cost, over that with merged clients
_NEARLY_ALL = 0.85  # of the services; the regions later drop those that do not pay
_SET_SHARE = 0.5  # of the usual working set, since prices with tolls reach further
_COARSE_GAP = 1e-3  # merging changes the costs by about as much
_START_SHARE, _IMPROVING_SHARE = 0.5, 0.5  # of the time that is left, for the coarser problem
_PRICES_SHARE = 0.5  # of the former; the rest is for a dive
_WORK_A_CLIENT = 1.5e6  # merged; then the search there ends


def started_root(best: Incumbent, clock: Clock, seed: int, threads: int) -> CapacitatedRoot:
    """A root node that is ready to be solved."""
    assert best.plan is not None
    problem, scale = best.problem, scale_of(best.problem, fewest_to_hold(best.problem) or 0)
    if scale and scale.many_clients and len(problem.clients) > _FEW_CLIENTS:
        unlimited = replace(problem, capacity=None)
        merged = MergedClients(unlimited, best.plan.opened, scale.open_count, _ENOUGH_SITES)
        assert problem.capacity is not None
        coarse = replace(merged.coarse, capacity=problem.capacity[merged.sites])
        installed, part = best.plan.installed[merged.sites], clock.part(_START_SHARE)
        if best.plan.opened.sum() > _FAR_TOO_MANY * scale.open_count:  # it was made in a hurry
            installed = repaired(replace(coarse, split=True), 0 * installed).installed
        if coarser := _solved_root(coarse, installed, part, seed, threads):
            size = int(_SET_SHARE * scale.set_size)
            root = _FineRoot(best, seed, threads, merged, coarser, size)
            root.adopt(clock)
            # A merged client may reach a site that some of its members do not.
            misled = best.total > _MOST_DISTORTION * coarser.best.total
            if not (misled and problem.unit_costs.forbidden_count) or has_many_sites(problem):
                return root
    return CapacitatedRoot(best, True, seed, threads)


def _solved_root(
    merged: Problem, installed: Mask, clock: Clock, seed: int, threads: int
) -> CapacitatedRoot | None:
    """With a good plan. None if there is no time, or the clients do not fit into `installed`."""
    coarse = Incumbent(replace(merged, split=True))
    with suppress(OutOfTimeError, PlanError):
        if start := assign(coarse.problem, installed, clock):
            coarse.offer_plan(start)
            root = started_root(coarse, clock, seed, threads)
            with suppress(OutOfTimeError):
                root.solve(clock, _COARSE_GAP, share=_PRICES_SHARE)
                if not root.is_refined and coarse.gap > _COARSE_GAP:
                    (search := RegionSearch(root, seed, diving=True)).run(1)
                    coarse.offer_plan(search.best)
            return root
    return None


class _FineRoot(CapacitatedWorkingSet):
    """Has its first prices and its plans from `coarser`, the root for the merged clients."""

    is_refined = True

    def __init__(
        self,
        best: Incumbent,
        seed: int,
        threads: int,
        merged: MergedClients,
        coarser: CapacitatedRoot,
        size: int,
    ) -> None:
        assert coarser.best.plan is not None
        problem, self._coarser, self._merged = best.problem, coarser, merged
        nearest = repaired(merged.fine, merged.spread(coarser.best.plan.installed))
        prices = merged.fine_prices(coarser.tiling.by_client(coarser.dual.price), nearest)
        wanted, rank = map(merged.spread, (~merged.coarse.closed, coarser.dual.reduced_cost))
        sites = choose_sites(problem, merged.spread(coarser.opened_sites), wanted, rank, size)
        super().__init__(best, seed, threads, prices, sites, size)

    def improve_coarsely(self, clock: Clock, gap: float, seed: int, pool: Executor | None) -> None:
        if self.best.gap <= (gap := max(gap, _COARSE_GAP)):
            return
        assert self.best.plan is not None
        part, adopted = clock.part(_IMPROVING_SHARE), self._coarser.best.plan
        if self._installs_all():
            opened, single = self.best.plan.opened, _with_one_service(self.best.problem)
            merged = MergedClients(single, opened, int(opened.sum()), _ENOUGH_SITES)
            if joint := _solved_root(merged.coarse, opened[merged.sites, None], part, seed, 1):
                self._coarser, self._merged = joint, merged
        _improve(self._coarser, part, gap, seed, pool)
        if self._coarser.best.plan is not adopted:
            self.adopt(clock)

    def _installs_all(self) -> bool:
        """Whether the LP gives its sites nearly all of several services."""
        problem, y, z = self.best.problem, self.dual.y, self.dual.z
        wanted = problem.wanted_services.sum()
        has_choice = wanted > 1 and not problem.unavailable.any()
        return bool(has_choice and z.sum() > _NEARLY_ALL * wanted * y.sum())

    def adopt(self, clock: Clock) -> None:
        """Offer the installations of the merged clients' best plan."""
        assert self._coarser.best.plan is not None
        problem, self.tiling.clock = self.best.problem, clock
        installed = self._merged.spread(self._coarser.best.plan.installed)
        self.offer_installations(installed & problem.wanted_services)


def _with_one_service(problem: Problem) -> Problem:
    """It stands for all, so that the nearest clients can merge whatever they want.

    Merged clients then lie much closer together, and rank the plans far more as the real ones do.
    """
    fees = problem.installation[:, problem.wanted_services].sum(axis=1, keepdims=True)
    wanted = np.zeros_like(problem.wanted)
    return replace(problem, services=Names.numbered(1, "service"), installation=fees, wanted=wanted)


def _improve(
    root: CapacitatedRoot, clock: Clock, gap: float, seed: int, pool: Executor | None
) -> None:
    best, root.tiling.clock = root.best, clock
    with suppress(OutOfTimeError):  # only that of this share of the time
        root.improve_coarsely(clock, gap, seed, pool)
        tree = CapacitatedTree(root, seed)
        while tree.work < _WORK_A_CLIENT * len(best.problem.clients):
            if tree.finished or best.gap <= gap or clock.expired:
                return
            tree.is_slow = tree.has_many_sites or tree.work > FIRST_FORECAST
            tree.advance(pool)
            log_state(best, "merged clients")
