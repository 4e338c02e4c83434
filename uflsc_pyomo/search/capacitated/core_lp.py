"""The LP under capacities, by column generation.

HiGHS solves it on the sites and pairs that the prices favour. Those that its duals price in are
added, until the bound of those duals meets its value. On so few pairs the duals would be wild, so
each has a floor and a ceiling that give way only as needed: the boxstep method.
"""

from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import (
    OPTIMAL_GAP,
    Floats,
    Incumbent,
    Indices,
    Problem,
    Shares,
    relative_gap,
)
from uflsc_pyomo.core.charges import Charged
from uflsc_pyomo.core.prices import bound_of, cost_blocks, site_offers
from uflsc_pyomo.core.relaxation import lp_point
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.runtime import Clock, OutOfTimeError, SolverError
from uflsc_pyomo.search.capacitated.restricted_lp import RestrictedLp, Solution

PRICES_SHARE = 0.4  # of the time, for the prices to start from
_GAP = OPTIMAL_GAP / 100
_FIRST_CAP, _CAP_GROWTH, _LAST_CAP = 64.0, 64, 1e13  # of a cost, in times that of the best point
_RESCALING = 16  # a point that is so many times cheaper gets a scale of its own
_SITES_A_ROUND, _PAIRS_A_ROUND = 8, 4  # the latter for each client
_NEARLY_PAID = 0.02  # of what a site earns; at good prices, one that lacks less is likely to open
_FIRST_STEP, _STEP_GROWTH = 0.01, 2  # of those, as a share of the price
_UNDERCUT = 0.99  # of a new site's best multiplier, at which its last client offers nothing


def lp_shares(best: Incumbent, clock: Clock) -> Shares:
    """The best x that is found. It leaves in `best` the prices that prove most of the LP."""
    problem, plan = best.problem, best.plan
    assert plan is not None and best.prices is not None
    shares, value, scaled_for, cap = plan.shares, best.total, best.total, _FIRST_CAP
    lp, priced = RestrictedLp(problem, clock), _Priced(problem, best.prices, None)
    # The search's bound may be one on plans, and lie above the LP value.
    best.prices, best.price_bound = priced.prices, priced.bound
    steps = _FIRST_STEP * (np.abs(priced.prices) + value / len(priced.prices))
    floors, ceilings = priced.prices - steps, priced.prices + steps
    with clock.stage("lp"), suppress(OutOfTimeError):
        sites = np.flatnonzero(priced.nearly_paid)
        _add_pairs(lp, sites, priced.multipliers * _UNDERCUT, floors, ceilings, clock)
        while relative_gap(value, max(best.price_bound, 0)) > _GAP and not clock.expired:
            if (solution := lp.solve(floors, ceilings, scaled_for, cap * scaled_for)) is None:
                break
            if (found := _value(problem, solution.shares)) <= value:
                shares, value = solution.shares, found
            priced = _Priced(problem, solution.prices, clock)
            best.offer_prices(priced.prices, priced.bound)
            boxed = solution.at_floor | solution.at_ceiling
            steps[boxed] *= _STEP_GROWTH
            floors, ceilings = (
                floors - steps * solution.at_floor,
                ceilings + steps * solution.at_ceiling,
            )
            added = lp.release(np.where(solution.at_floor, floors, priced.prices))
            offered = np.where(solution.at_ceiling, ceilings, priced.prices)
            sites, multipliers = _sites_and_multipliers(lp, solution, priced)
            added |= _add_pairs(lp, sites, multipliers, priced.prices - steps, offered, clock)
            if value * _RESCALING < scaled_for:
                scaled_for = value
            elif solution.is_capped and cap < _LAST_CAP:
                cap *= _CAP_GROWTH
            elif not added and (solution.is_capped or not boxed.any()):
                break
    return shares


class _Priced:
    """Each site's best multiplier and its reduced cost at some prices, and their bound."""

    def __init__(self, problem: Problem, prices: Floats, clock: Clock | None) -> None:
        self.prices, sites = np.minimum(prices, problem.penalties), problem.usable_sites
        self.multipliers, earned = np.zeros((2, len(problem.sites)))
        for site, offers in zip(
            sites, site_offers(Charged.of(problem), self.prices, sites, clock), strict=True
        ):
            self.multipliers[site] = multiplier = offers.best_multiplier()
            earned[site] = offers.earnings(multiplier)
        self.reduced = np.where(problem.closed, np.inf, problem.opening - earned)
        selection = Selection.of(problem, self.reduced)
        self.nearly_paid = selection.to_open < _NEARLY_PAID * earned
        self.bound = bound_of(self.prices, self.reduced[selection.opened])


def _sites_and_multipliers(
    lp: RestrictedLp, solution: Solution, priced: _Priced
) -> tuple[Indices, Floats]:
    """The sites that have pairs, and a few of those that would gain by opening."""
    inside = np.bincount(lp.site, minlength=len(priced.multipliers)) > 0
    gains = lp.problem.opening - priced.reduced > solution.site_prices
    paid = np.flatnonzero(gains & ~inside)
    paid = paid[priced.reduced[paid].argsort(kind="stable")[:_SITES_A_ROUND]]
    multipliers = np.where(inside, solution.multipliers, priced.multipliers * _UNDERCUT)
    return np.append(np.flatnonzero(inside), paid), multipliers


def _add_pairs(
    lp: RestrictedLp, sites: Indices, multipliers: Floats, low: Floats, high: Floats, clock: Clock
) -> bool:
    """Tie the pairs below `low`, and add the cheapest up to `high`, all with the multipliers."""
    problem, row, found = lp.problem, np.full(len(multipliers), -1), []
    row[sites], clients = np.arange(len(sites)), np.arange(len(low))
    for part, costs in cost_blocks(problem, sites, clients, clock):
        costs = costs + multipliers[sites, None] * problem.demand[part]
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


def _value(problem: Problem, shares: Shares) -> float:
    """Infinite if it is no point of the LP, because a client is not served in full."""
    with suppress(SolverError):
        point = lp_point(problem, shares)
        assert point.value is not None
        return point.value
    return np.inf
