"""Places whole clients at given facilities so that the rows hold: an augmented Lagrangian method.

Each client in turn takes its cheapest *option*, where a row that is over its bound also costs its
multiplier and a quadratic *penalty*. So an overload spreads to the neighbours, and on from there.
After each sweep the multipliers move, and the penalties grow, most where a row is still broken.
"""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Indices
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.terms import Terms
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.side_rows.one_sided import OneSided, on_pairs
from uflsc_pyomo.search.side_rows.sources import Pools

_SWEEPS, _LAST_SWEEPS = 80, 3  # the last ones only make moves that break no row
_FIRST_PENALTY = 20  # times what would move all of a row's clients, if its excess were as large
# Slow growth ends closer to the best assignment. But after so many sweeps, any one will do.
_GROWTH, _BROKEN_GROWTH, _HURRIED_GROWTH, _HURRY_AT = 1.05, 1.15, 1.5, 40
_PATIENCE = 6  # sweeps after the best assignment
_RIGID = 1e30  # a penalty that no saving makes up for
_SLACK = 1e-12  # of a pool's room
OPTION_WORK = 3  # in a sweep


class Options(NamedTuple):
    first: Indices  # by client; one more ends the last
    cost: Floats  # by option
    first_term: Indices  # by option; one more ends the last
    row: Indices  # by term
    factor: Floats
    excess: Floats  # by row: of its left side over its bound
    slack: Floats
    multiplier: Floats
    penalty: Floats
    chosen: Indices  # by client
    best: Indices  # by client: in the best assignment that breaks no row


def assigned(
    rows: OneSided,
    site: Indices,
    client: Indices,
    switched: Floats,
    multipliers: Floats,
    pools: Pools | None,
) -> tuple[Indices | None, int]:
    """Each client's site among these pairs, or None if no way is found; and the work it took.

    `switched` is what the rows' terms on y and z add up to.
    """
    problem, optional = rows.problem, np.flatnonzero(~rows.problem.must_serve)
    cost = problem.unit_costs.pairs(site, client)
    if pools:
        cost = cost + pools.cost[site * len(problem.services) + problem.wanted[client]]
    cost = weighted(cost, problem.demand[client])
    cost = np.append(cost, problem.penalties[optional])
    site, client = np.append(site, np.full(len(optional), LEFT_OUT)), np.append(client, optional)
    order = client.argsort(kind="stable")
    order = order[cost[order] < np.inf]
    site, client, cost = site[order], client[order], cost[order]
    first = client.searchsorted(np.arange(len(problem.clients) + 1))
    if not np.diff(first).all():
        return None, 0
    served = np.flatnonzero(site != LEFT_OUT)
    row, at, factor = on_pairs(rows.on_x, site[served], client[served])
    excess, slack = switched - rows.most, rows.slack
    if pools:
        pool = pools.pool[site[served] * len(problem.services) + problem.wanted[client[served]]]
        drawn = Terms.of(problem.demand[client[served]], len(rows) + pool)
        terms = Terms(row, at, factor).joined(drawn)
        row, at, factor = terms.where(terms.at.argsort(kind="stable"))
        excess, slack = np.append(excess, -pools.room), np.append(slack, _SLACK * abs(pools.room))
        multipliers = np.append(multipliers, pools.price)
    dearer = cost - np.minimum.reduceat(cost, first[:-1])[client]
    usual = np.median(dearer[dearer > 0]) if dearer.any() else 1.0
    squares = np.bincount(row, np.square(factor), len(excess))
    options = Options(
        first,
        cost,
        served[at].searchsorted(np.arange(len(site) + 1)),
        row,
        factor,
        excess,
        slack,
        multipliers.copy(),
        _FIRST_PENALTY * usual / np.where(squares > 0, squares, 1.0),
        *np.full((2, len(problem.clients)), -1),
    )
    work = OPTION_WORK * (len(site) + len(row)) * (_search(options) + _SWEEPS // 4)
    return site[options.best] if options.best[0] >= 0 else None, work


@kernel
def _search(options: Options) -> int:
    """Returns the number of sweeps."""
    excess, best, found, sweeps = options.excess, np.inf, _SWEEPS, 0
    for client in range(len(options.chosen)):  # at first by the multipliers alone
        least = np.inf
        for option in range(options.first[client], options.first[client + 1]):
            cost = options.cost[option]
            for term in range(options.first_term[option], options.first_term[option + 1]):
                cost += options.multiplier[options.row[term]] * options.factor[term]
            if cost < least:
                least, options.chosen[client] = cost, option
        _count(options, options.chosen[client], 1.0)
    while sweeps < min(found + _PATIENCE, _SWEEPS):
        cost, sweeps, holds = _sweep(options), sweeps + 1, True
        growth = _BROKEN_GROWTH if sweeps < _HURRY_AT else _HURRIED_GROWTH
        for row in range(len(excess)):
            is_broken, penalty = excess[row] > options.slack[row], options.penalty[row]
            options.multiplier[row] = max(options.multiplier[row] + penalty * excess[row], 0.0)
            options.penalty[row] *= growth if is_broken else _GROWTH
            holds = holds and not is_broken
        if holds and cost < best:
            best, found = cost, sweeps
            _copy(options.chosen, options.best)
    if best < np.inf:
        for client in range(len(options.chosen)):
            _count(options, options.chosen[client], -1.0)
            _count(options, options.best[client], 1.0)
        _copy(options.best, options.chosen)
        for row in range(len(excess)):
            excess[row] -= options.slack[row]
            options.multiplier[row], options.penalty[row] = 0.0, _RIGID * options.penalty[row]
        for _ in range(_LAST_SWEEPS):
            _sweep(options)
        _copy(options.chosen, options.best)
    return sweeps


@inner_kernel
def _sweep(options: Options) -> float:
    """Give each client its best option. Returns what they cost together."""
    paid = 0.0
    for client in range(len(options.chosen)):
        begin, end, chosen = (
            options.first[client],
            options.first[client + 1],
            options.chosen[client],
        )
        if end - begin > 1:
            _count(options, chosen, -1.0)
            least = _penalised(options, chosen)
            for option in range(begin, end):
                cost = _penalised(options, option)
                if cost < least:
                    least, chosen = cost, option
            _count(options, chosen, 1.0)
        options.chosen[client], paid = chosen, paid + options.cost[chosen]
    return paid


@inner_kernel
def _penalised(options: Options, option: int) -> float:
    cost = options.cost[option]
    for term in range(options.first_term[option], options.first_term[option + 1]):
        row = options.row[term]
        penalty = options.penalty[row]
        before = options.multiplier[row] + penalty * options.excess[row]
        before, after = max(before, 0.0), max(before + penalty * options.factor[term], 0.0)
        cost += (after - before) * (after + before) / (2 * penalty)
    return cost


@inner_kernel
def _count(options: Options, option: int, sign: float) -> None:
    for term in range(options.first_term[option], options.first_term[option + 1]):
        options.excess[options.row[term]] += sign * options.factor[term]


@inner_kernel
def _copy(source: Indices, target: Indices) -> None:
    for index in range(len(source)):
        target[index] = source[index]
