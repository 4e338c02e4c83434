"""The LP under capacities or side rows, by column generation.

HiGHS solves it on the sites and pairs that the prices favour. Those that its duals price in are
added, until the bound of those duals meets its value. On so few pairs the duals would be wild, so
each has a floor and a ceiling that give way only as needed: the boxstep method.

That makes every row elastic, so no first point is needed. Where there is none, the boxes grow until
the bound is above what any point could cost.
"""

import math
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial

import numpy as np

from uflsc_pyomo.core import (
    OPTIMAL_GAP,
    Floats,
    Incumbent,
    Indices,
    LpPoint,
    Problem,
    relative_gap,
)
from uflsc_pyomo.core.charges import Charged, sound_multipliers
from uflsc_pyomo.core.prices import cost_blocks, selected_bound, site_offers
from uflsc_pyomo.core.relaxation import lp_point, no_point, point_of_plan
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.runtime import Clock, OutOfTimeError, SolverError
from uflsc_pyomo.search.highs_model import largest_coefficients
from uflsc_pyomo.search.lp.restricted_lp import RestrictedLp, Solution
from uflsc_pyomo.search.side_rows.ceiling import dearest_plan

PRICES_SHARE = 0.4  # of the time, for the prices to start from
_GAP = OPTIMAL_GAP / 100
_FIRST_CAP, _CAP_GROWTH, _LAST_CAP = 64.0, 64, 1e13  # of a cost, in times that of the best point
_RESCALING = 16  # an optimum that is so many times cheaper or dearer gets a scale of its own
_SITES_A_ROUND, _PAIRS_A_ROUND = 8, 4  # the latter for each client
_NEARLY_PAID = 0.02  # of what a site earns; at good prices, one that lacks less is likely to open
_FIRST_STEP, _STEP_GROWTH = 0.01, 2  # of a box, as a share of the dual
# Wide boxes make for wild duals, so those that do not bind grow only after so many rounds.
_PATIENCE, _LATE_GROWTH = 48, 1.25
_UNDERCUT = 0.99  # of a new site's best multiplier, at which its last client offers nothing


def lp_optimum(best: Incumbent, clock: Clock) -> LpPoint:
    """Or the best point that is found. It leaves in `best` the prices that prove most of the LP."""
    problem = best.problem
    assert best.prices is not None
    priced = _Priced(problem, best.prices, best.multipliers, None)
    # The search's bound may be one on plans, and lie above the LP value.
    best.price_bound = -math.inf
    best.offer_prices(priced.prices, priced.bound, priced.multipliers)
    point = point_of_plan(problem, best.plan) if best.plan else None
    dearest = cache(partial(dearest_plan, problem))

    def is_settled() -> bool:
        if point is None:
            return best.price_bound > dearest() * (1 + OPTIMAL_GAP)
        return relative_gap(_value(point), max(best.price_bound, 0)) <= _GAP

    scaled_for, cap = best.total if best.plan else max(priced.bound, 0) or 1.0, _FIRST_CAP
    sites, n = np.flatnonzero(priced.nearly_paid), len(problem.clients)
    with clock.stage("lp"), suppress(OutOfTimeError):
        marginal = _marginal_pairs(priced, sites, clock)
        lp = RestrictedLp(problem, clock, marginal)
        box = _Box(problem, priced, marginal, scaled_for)
        low, high = priced.prices - box.steps[:n], priced.prices + box.steps[:n]
        _add_pairs(lp, priced, sites, priced.on_loads * _UNDERCUT, low, high, clock)
        while not is_settled() and not clock.expired:
            solution = lp.solve(box.floors, box.ceilings, scaled_for, cap * scaled_for)
            if solution is None:
                break
            point = min(_point(problem, solution), point, key=_value)
            priced = _Priced(problem, solution.prices, solution.multipliers, clock)
            best.offer_prices(priced.prices, priced.bound, priced.multipliers)
            box.give_way(solution)
            # A price that is at a limit is likely to go on to the new one.
            added = lp.release(priced.prices - (box.steps * solution.at_floor)[:n])
            low = priced.prices - box.steps[:n]
            high = priced.prices + (box.steps * solution.at_ceiling)[:n]
            sites, loads = _sites_and_multipliers(lp, solution, priced)
            added |= _add_pairs(lp, priced, sites, loads, low, high, clock)
            boxed = solution.at_floor | solution.at_ceiling
            if _value(point) * _RESCALING < scaled_for:
                scaled_for = _value(point)
            elif best.price_bound > scaled_for * _RESCALING:
                scaled_for = best.price_bound
            elif solution.is_capped and cap < _LAST_CAP:
                cap *= _CAP_GROWTH
            elif not added and (solution.is_capped or not boxed.any()):
                break
    if point is None:
        return replace(no_point(problem), status="infeasible" if is_settled() else "unknown")
    bound, floors = max(best.price_bound, 0.0), (point.y, point.z)
    return lp_point(problem, point.shares, None, bound, best.prices, floors, best.multipliers)


class _Priced:
    """At some prices and multipliers: each site's best multiplier on its load, and the bound."""

    def __init__(
        self, problem: Problem, prices: Floats, multipliers: Floats | None, clock: Clock | None
    ) -> None:
        self.prices, sites = np.minimum(prices, problem.penalties), problem.usable_sites
        sound = sound_multipliers(problem, multipliers)
        self.multipliers = sound if problem.side_rows else None
        self.charged = charged = Charged.of(problem, sound)
        self.on_loads, self.earned = np.zeros((2, len(problem.sites)))
        offers = site_offers(charged, self.prices, sites, clock)
        for site, own in zip(sites, offers, strict=True):
            self.on_loads[site] = multiplier = own.best_multiplier()
            self.earned[site] = own.earnings(multiplier)
        self.reduced = np.where(problem.closed, np.inf, charged.problem.opening - self.earned)
        self.nearly_paid = Selection.of(problem, self.reduced).to_open < _NEARLY_PAID * self.earned
        self.bound = selected_bound(charged, self.prices, self.reduced)


class _Box:
    """A floor and a ceiling for each of `Solution.boxed`."""

    def __init__(
        self, problem: Problem, start: _Priced, marginal: tuple[Indices, Indices], total: float
    ) -> None:
        centres = np.append(start.prices, -sound_multipliers(problem, start.multipliers))
        centres[marginal[1]] -= start.charged.charges(*marginal)
        # A dual of 0 gets the steps of one that adds a client's usual cost to a variable.
        largest = [largest_coefficients(problem, rows) for rows in problem.side_rows]
        sizes = np.concatenate([np.ones(len(problem.clients)), *largest])
        usual = total / len(problem.clients) / np.where(sizes > 0, sizes, 1)
        self.steps = _FIRST_STEP * (np.abs(centres) + usual)
        # The first solve has most pivots, and a dense row slows each unless its dual stays put.
        dense = [np.full(len(rows), rows.x is not None) for rows in problem.side_rows]
        first = self.steps * ~np.concatenate([np.zeros(len(problem.clients), bool), *dense])
        self.floors, self.ceilings = centres - first, centres + first
        self._rounds = 0

    def give_way(self, solution: Solution) -> None:
        binding = solution.at_floor | solution.at_ceiling
        self.steps[binding] *= _STEP_GROWTH
        self.floors -= self.steps * solution.at_floor
        self.ceilings += self.steps * solution.at_ceiling
        self._rounds += bool(binding.any())
        if binding.any() and self._rounds > _PATIENCE:  # the duals have far to go, all together
            self.steps[~binding] *= _LATE_GROWTH
            self.floors = np.minimum(self.floors, solution.boxed - self.steps)
            self.ceilings = np.maximum(self.ceilings, solution.boxed + self.steps)


def _marginal_pairs(priced: _Priced, sites: Indices, clock: Clock) -> tuple[Indices, Indices]:
    """For each client, the one of `sites` whose charged cost is nearest its price."""
    charged, nearest = priced.charged, np.full(len(priced.prices), -1)
    clients = np.arange(len(nearest))
    if charged.on_pairs and len(sites):
        for part, costs in cost_blocks(charged.problem, sites, clients, clock):
            costs = costs + charged.charges(sites[:, None], clients[part])
            apart = np.abs(costs - priced.prices[part])
            nearest[part] = np.where(apart.min(axis=0) < np.inf, sites[apart.argmin(axis=0)], -1)
    return nearest[nearest >= 0], clients[nearest >= 0]


def _sites_and_multipliers(
    lp: RestrictedLp, solution: Solution, priced: _Priced
) -> tuple[Indices, Floats]:
    """The sites that have pairs, and a few that would gain by some; and multipliers on loads."""
    inside = np.bincount(lp.site, minlength=len(priced.earned)) > 0
    # What a site must earn for more of it to be used.
    site_prices = np.maximum(priced.charged.problem.opening + solution.on_count, 0)
    paid = np.flatnonzero((priced.earned > site_prices * (solution.y == 0)) & ~inside)
    paid = paid[priced.reduced[paid].argsort(kind="stable")[:_SITES_A_ROUND]]
    loads = np.where(inside, solution.on_loads, priced.on_loads * _UNDERCUT)
    return np.append(np.flatnonzero(inside), paid), loads


def _add_pairs(
    lp: RestrictedLp,
    priced: _Priced,
    sites: Indices,
    on_loads: Floats,
    low: Floats,
    high: Floats,
    clock: Clock,
) -> bool:
    """Tie the pairs below `low`, and add the cheapest up to `high`, all at their charged costs."""
    problem, row, found = lp.problem, np.full(len(on_loads), -1), []
    row[sites], clients = np.arange(len(sites)), np.arange(len(low))
    for part, costs in cost_blocks(problem, sites, clients, clock):
        costs = costs + on_loads[sites, None] * problem.demand[part]
        costs += priced.charged.charges(sites[:, None], clients[part])
        costs[np.ix_(problem.finite_capacity[sites] == 0, problem.demand[part] > 0)] = np.inf
        known = (part.start <= lp.client) & (lp.client < part.stop)
        costs[row[lp.site[known]], lp.client[known] - part.start] = np.inf
        tied = (costs < low[part]) & lp.may_tie(sites[:, None], clients[part])
        costs[tied] = np.inf
        is_cheapest = costs.argsort(axis=0, kind="stable").argsort(axis=0) < _PAIRS_A_ROUND
        at, client = np.nonzero(tied | (is_cheapest & (costs < high[part])))
        found.append((sites[at], client + part.start, tied[at, client]))
    site, client, tied = map(np.concatenate, zip(*found, strict=True))
    lp.add(site, client, tied)
    return len(site) > 0


def _point(problem: Problem, solution: Solution) -> LpPoint | None:
    """None if it is no point of the LP, because it has used the give in some row."""
    floors = (solution.y, solution.z) if problem.side_rows else None
    with suppress(SolverError):
        return lp_point(problem, solution.shares, floors=floors)
    return None


def _value(point: LpPoint | None) -> float:
    return math.inf if point is None or point.value is None else point.value
