"""Starts the root node: directly, or on a working set from a sample or from merged clients."""

from concurrent.futures import Executor
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from uflsc_pyomo.core import Incumbent, Mask, Names, Plan, Problem
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.nearby import has_many_sites
from uflsc_pyomo.runtime import Clock, OutOfTimeError, PlanError
from uflsc_pyomo.runtime.progress import solver_log
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.data.pair_scan import check_time
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.lagrangian.subproblem import Start
from uflsc_pyomo.search.parts import Coarsening, Parts
from uflsc_pyomo.search.related import Earlier
from uflsc_pyomo.search.repaired import repaired, to_plan
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.scaling.merged_clients import MergedClients
from uflsc_pyomo.search.scaling.sampling import Scale, scale_of, shuffled_sites
from uflsc_pyomo.search.scaling.working_set import NEARLY_PAID, choose_sites, spread_rank

_SAMPLED = 8  # sites for each that is likely to open
_WARM_SET = 10  # sites for each that opens, after a like problem; the others are priced at the end
_ROWS_SET = 0.3  # of the usual working set, since side rows take several copies of the tiles
_COARSE_GAP = 1e-3  # merging changes the costs by about as much, so a smaller gap means nothing
_START_SHARE = 0.5  # of the time that is left, for the merged clients
_MOST_DISTORTION = 1.03  # a plan's real cost, over that with merged clients
_NEARLY_ALL = 0.85  # of the services; later moves drop those that do not pay


@dataclass
class Coarser:
    """The merged clients that a root has started from."""

    merged: MergedClients
    root: Root
    tried: Plan | None = None  # their plan whose installations the finer root has tried last

    @property
    def plan(self) -> Plan:
        assert self.root.best.plan is not None
        return self.root.best.plan

    def pass_on(self, fine: Root, clock: Clock) -> None:
        """Have the finer root try the installations of the best plan."""
        problem, sites = fine.best.problem, fine.tiling.sites
        fine.tiling.clock, self.tried = clock, self.plan
        installed = self.merged.spread(self.plan.installed) & problem.wanted_services
        opened = installed.any(axis=1)
        if shortcuts.NEAREST_SITE.holds(problem) and not sites[opened].all():
            fine.best.offer_plan(to_plan(problem, installed))  # the time may run out over the tiles
            fine.use_sites(sites | opened)  # which local search needs
        fine.plans.try_installations(installed, clock)


def started_root(
    best: Incumbent,
    parts: Parts,
    clock: Clock,
    seed: int,
    threads: int,
    earlier: Earlier | None = None,
) -> Root:
    """A root node that is ready to be solved. It starts from `earlier`, and is kept there."""
    earlier = earlier or Earlier()
    earlier.keep_if_like(best.problem)
    root = _new_root(best, parts, clock, seed, threads, earlier)
    earlier.remember(root)
    return root


def _new_root(
    best: Incumbent, parts: Parts, clock: Clock, seed: int, threads: int, earlier: Earlier
) -> Root:
    problem, how, start = best.problem, parts.coarsening, Start()
    if how and shortcuts.MERGING.holds(problem) and (scale := scale_of(problem)):
        if scale.many_clients and len(problem.clients) > how.few_clients:
            if root := _from_merged_clients(best, parts, clock, seed, threads, scale, earlier):
                return root
            earlier.tiling = None
        elif shortcuts.NEAREST_SITE.holds(problem):
            start = _from_sample(best, scale, earlier.tiling)
    if problem.side_rows and best.prices is not None:
        return _from_prices(best, parts, seed, threads)
    tiling, dual = earlier.tiling, earlier.dual
    if not (tiling and dual and best.plan):
        earlier.tiling = earlier.dual = tiling = None
        return Root(best, parts, seed, threads, start)
    start = start._replace(prices=tiling.by_client(dual.price), tiling=tiling)
    return Root(best, parts, seed, threads, start)


def improve_coarsely(root: Root, clock: Clock, gap: float, pool: Executor | None) -> None:
    """Look for a better plan with the merged clients, if the root has started from such."""
    coarser, root.coarser = root.coarser, None  # its memory is freed at the end
    how, gap = root.parts.coarsening, max(gap, _COARSE_GAP)
    if not (coarser and how) or root.best.gap <= gap:
        return
    part = clock.part(how.search_share)
    with suppress(OutOfTimeError):  # only that of this share of the time
        if how.joins_services and _installs_nearly_all(root):
            coarser = _with_one_service(root, part) or coarser
        best, coarser.root.tiling.clock = coarser.root.best, part
        improve_coarsely(coarser.root, part, gap, pool)
        how.search(Tree(coarser.root), pool, lambda: best.gap <= gap or part.expired)
    if coarser.plan is not coarser.tried:
        coarser.pass_on(root, clock)


def _from_prices(best: Incumbent, parts: Parts, seed: int, threads: int) -> Root:
    """Under side rows, from those of the problem without them.

    A working set has the sites that they nearly pay for, and as many at random for the rows.
    """
    problem, scale = best.problem, scale_of(best.problem.without_side_rows())
    size = max(int(_ROWS_SET * scale.set_size), _SAMPLED * scale.open_count) if scale else 0
    if not 0 < 2 * size < len(problem.usable_sites):
        return Root(best, parts, seed, threads, Start(best.prices))
    sites = problem.required.copy() if best.plan is None else best.plan.opened.copy()
    sites[shuffled_sites(problem)[: size // 2]] = True
    root = Root(best, parts, seed, threads, Start(best.prices, sites, size))
    shortfall = root.subproblem.price_sites().shortfall
    rank = spread_rank(root.tiling, shortfall, NEARLY_PAID)
    root.use_sites(choose_sites(problem, sites, shortfall <= NEARLY_PAID, rank, size))
    return root


def _from_sample(best: Incumbent, scale: Scale, like: Tiling | None) -> Start:
    problem = best.problem
    if like and best.plan and like.sites.sum() <= 2 * scale.set_size:
        return Start(None, like.sites & ~problem.closed | best.plan.opened, scale.set_size)
    sample = np.zeros(problem.installation.shape, bool)
    sites = np.zeros(len(sample), bool)
    for count in (scale.open_count, _SAMPLED * scale.open_count):
        sample[shuffled_sites(problem)[:count]] = True
        if problem.site_count.allows(count):
            best.offer_plan(plan := to_plan(problem, sample))
            sites |= plan.opened
        else:
            sites |= sample.any(axis=1)
    if problem.site_count:
        assert best.plan is not None
        sites |= best.plan.opened
    return Start(None, sites, scale.set_size)


def _from_merged_clients(
    best: Incumbent,
    parts: Parts,
    clock: Clock,
    seed: int,
    threads: int,
    scale: Scale,
    earlier: Earlier,
) -> Root | None:
    """None if the merged clients get no plan, or one that is poor for the real clients."""
    problem, how = best.problem, parts.coarsening
    assert how is not None
    opened = best.plan.opened if best.plan else problem.required
    merged = earlier.merged and earlier.merged.for_like(problem)
    merged = merged or MergedClients(problem, opened, scale.open_count, how.enough_sites)
    earlier.merged, earlier.coarser = merged, earlier.coarser or Earlier(earlier.anchored)
    coarse, is_plan = Incumbent(merged.coarse), shortcuts.NEAREST_SITE.holds(problem)
    solver_log.debug("Solving for %d merged clients.", len(merged.coarse.clients))
    if best.plan:
        installed = best.plan.installed[merged.sites]
        if opened.sum() > how.far_too_many * scale.open_count:
            installed = repaired(merged.coarse, 0 * installed).installed
        if not _offer_first_plan(coarse, how, installed, clock):
            return None
    try:
        root = started_root(coarse, parts, clock, seed, threads, earlier.coarser)
        coarser = Coarser(merged, _solved(root, clock, _START_SHARE))
    finally:  # also if the time has run out
        if coarse.plan:
            nearest = to_plan(_without_capacities(problem), merged.spread(coarse.plan.installed))
            if is_plan:
                best.offer_plan(nearest)
    check_time(clock, len(problem.clients))
    solver_log.debug("Back to %d clients.", len(problem.clients))
    if earlier.tiling:
        scale = scale._replace(set_size=min(scale.set_size, _WARM_SET * scale.open_count))
    start = _fine_start(coarser, nearest, scale)._replace(tiling=earlier.tiling)
    root = Root(best, parts, seed, threads, start)
    root.is_refined, root.coarser, dual = True, coarser, coarser.root.dual
    root.dual.y[:] = merged.spread(dual.y)
    root.dual.z[:] = merged.spread(dual.z.reshape(len(merged.sites), -1)).ravel()
    if is_plan:
        return root
    coarser.pass_on(root, clock)
    # A merged client may reach a site that some of its members do not.
    is_misled = best.total > _MOST_DISTORTION * coarse.total
    gives_up = is_misled and problem.unit_costs.forbidden_count and not has_many_sites(problem)
    return None if gives_up else root


def _offer_first_plan(coarse: Incumbent, how: Coarsening, installed: Mask, clock: Clock) -> bool:
    """False if the merged clients do not fit into these installations."""
    with suppress(PlanError):
        if plan := how.assign(coarse.problem, installed, clock):
            coarse.offer_plan(plan)
    return coarse.plan is not None


def _solved(root: Root, clock: Clock, share: float) -> Root:
    """With good prices and a good plan, for which it takes this share of the time."""
    assert root.parts.coarsening is not None
    dive, own = root.parts.coarsening.dive, clock.part(share)
    root.solve(clock, _COARSE_GAP, share=share / 2 if dive else share)
    if dive and not root.is_refined and root.best.gap > _COARSE_GAP:
        root.tiling.clock = own
        with suppress(OutOfTimeError):
            dive(root)
    return root


def _fine_start(coarser: Coarser, nearest: Plan, scale: Scale) -> Start:
    """`nearest` has the real clients at the nearest of the merged clients' sites."""
    merged, root, how = coarser.merged, coarser.root, coarser.root.parts.coarsening
    assert how is not None
    shortfall = root.subproblem.price_sites().shortfall
    most, size = np.inf if how.takes_all_sites else NEARLY_PAID, int(how.set_share * scale.set_size)
    kept = nearest.opened | merged.spread(root.opened_sites)
    rank = merged.spread(spread_rank(root.tiling, shortfall, most))
    sites = choose_sites(merged.fine, kept, merged.spread(shortfall <= most), rank, size)
    # Each client offers its site its share of what the merged client offers.
    coarse = _without_capacities(merged.coarse)
    paid = repaired(coarse, nearest.installed[merged.sites]).client_costs(coarse)
    offers = merged.shared_out(root.tiling.by_client(root.dual.price) - paid)
    return Start(nearest.client_costs(merged.fine) + offers, sites, size, merged.groups)


def _without_capacities(problem: Problem) -> Problem:
    return problem if problem.capacity is None else replace(problem, capacity=None)


def _installs_nearly_all(root: Root) -> bool:
    """Whether the LP gives its sites nearly all of several services."""
    problem, y, z = root.best.problem, root.dual.y, root.dual.z
    wanted = problem.wanted_services.sum()
    has_choice = wanted > 1 and not (problem.unavailable | np.isinf(problem.added_costs)).any()
    return bool(has_choice and z.sum() > _NEARLY_ALL * wanted * y.sum())


def _with_one_service(root: Root, clock: Clock) -> Coarser | None:
    """It stands for all, so that the nearest clients can merge whatever they want.

    Merged clients then lie much closer together, and rank the plans far more as the real ones do.
    """
    problem, plan, how = root.best.problem, root.best.plan, root.parts.coarsening
    assert plan is not None and how is not None
    costs, wanted = problem.travel_costs, np.zeros_like(problem.wanted)
    added = problem.added_costs[:, problem.wanted_services].mean(axis=1, keepdims=True)
    single = replace(
        problem,
        services=Names.numbered(1, "service"),
        installation=problem.installation[:, problem.wanted_services].sum(axis=1, keepdims=True),
        wanted=wanted,
        unit_costs=FacilityCosts(costs, wanted, added=added) if added.any() else costs,
    )
    merged = MergedClients(single, plan.opened, int(plan.opened.sum()), how.enough_sites)
    coarse = Incumbent(merged.coarse)
    if not _offer_first_plan(coarse, how, plan.opened[merged.sites, None], clock):
        return None
    return Coarser(
        merged, _solved(started_root(coarse, root.parts, clock, root.seed, 1), clock, 1.0)
    )
