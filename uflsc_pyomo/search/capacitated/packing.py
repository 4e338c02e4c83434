"""Fits the clients into the capacities, and adds to the given installations only as needed.

In each round the transportation problem shares out the demand, and annealing makes the clients
whole. The `greedy` heuristic adds facilities for those who are left, and the next round uses them.
The shares that come of it overload no site. They may fail to `serve_all`, even if that can be done.
"""

import math
from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Indices, Mask, Problem, Shares, chunks
from uflsc_pyomo.core.capacity import exceeds, loads
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.runtime.errors import TooLargeError
from uflsc_pyomo.search.capacitated.assignment import (
    FEW_CLIENTS,
    client_prices,
    serve_all,
    shares_of,
    transport,
    whole_shares,
    with_the_idle,
)
from uflsc_pyomo.search.capacitated.greedy import Loading
from uflsc_pyomo.search.capacitated.planner import QUICK, THOROUGH
from uflsc_pyomo.search.data.pair_scan import check_time
from uflsc_pyomo.search.jit.compiling import prepare_kernels
from uflsc_pyomo.search.jit.simd import WIDTH

_FEW_SITES = 30  # open ones; with more, to save one is not worth a thorough annealing
# Under `max_sites`, sites are exchanged to get so much of the spare capacity that there can be.
_SPARE = (0.0, 0.3, 1.0)
_NOBODY = Shares(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


def first_shares(problem: Problem, opened: Mask, start: Shares | None, clock: Clock) -> Shares:
    """From every service at these sites. For many clients, the greedy shares are good enough."""
    loading = Loading(problem, opened, opened[:, None] & ~problem.unavailable)
    start = start or _NOBODY
    if len(problem.clients) > FEW_CLIENTS:
        loading = loading.reloaded(start)
        start = loading.shares()
        if loading.is_complete:
            return _with_the_idle(loading, start)
    return packed(problem, loading.opened, loading.installed, start, clock)


def packed(problem: Problem, opened: Mask, installed: Mask, start: Shares, clock: Clock) -> Shares:
    """`start` shows where room is lacking, by sending clients to these installations."""
    first, tried = _packed(Loading(problem, opened, installed), start, clock), opened
    if problem.site_count.most is None or serve_all(problem, first):
        return first
    for spare in _SPARE:
        if (tried != (larger := _larger_sites(problem, opened, spare))).any():
            services = larger[:, None] & (installed | ~opened[:, None]) & ~problem.unavailable
            shares, tried = _packed(Loading(problem, larger, services), start, clock), larger
            if serve_all(problem, shares):
                return shares
    return first


class _ElasticFlow:
    """As much as these installations can take of the demand that must be served, at least cost.

    Demand escapes at a cost that no path of moves comes near. Raises OutOfTimeError if stopped.
    """

    def __init__(self, problem: Problem, installed: Mask, clock: Clock) -> None:
        self.problem, self._installed, self._clock = problem, installed, clock
        sites = np.flatnonzero(installed.any(axis=1))
        self._escape_cost = 4 * (len(sites) + 1) * _dearest_unit(problem, sites, clock) or 1.0
        solved = prepare_kernels(clock) and transport(problem, installed, clock, self._escape_cost)
        if not solved:
            raise OutOfTimeError
        self._solved, self._multipliers = solved, solved.multipliers
        self.shares = shares_of(problem, solved)
        self.is_short = bool(solved.flows.stats["escapes"][0])

    def minimum_cut(self) -> tuple[Mask, Mask]:
        """The sites and the clients behind it: all the sites of these are full, and some escape."""
        prices = client_prices(self.problem, self._installed, self._multipliers, self._escape_cost)
        high = self._escape_cost / 2
        return self._multipliers > high, prices > high * self.problem.demand

    def fitted(self, thorough: bool) -> Shares | None:
        """Shares that keep to the capacities, and are whole if they must be."""
        problem, solved = self.problem, self._solved
        if self.is_short:
            return None
        shares: Shares | None = self.shares
        if not problem.split:
            most = solved.network.escape.sum()
            shares = whole_shares(problem, solved, most, QUICK, 0, self._clock)
            if thorough and not shares:
                shares = whole_shares(problem, solved, most, THOROUGH, 0, self._clock)
        limits = problem.finite_capacity
        if not shares or exceeds(loads(shares, problem.demand, limits), limits).any():
            return None
        return shares


def _packed(loading: Loading, start: Shares, clock: Clock) -> Shares:
    """Rounds until one adds no facility. `complete` is the last greedy loading that serves all."""
    problem, widening, complete = loading.problem, 1, None
    if loading.lacks_room:
        loading = loading.reloaded(start, sparing=True)
        complete = loading if loading.is_complete else None
    with suppress(OutOfTimeError, TooLargeError):
        while loading.may_open.any() or not loading.lacks_room:
            installed = loading.installed
            flow = _ElasticFlow(problem, installed, clock)
            fitted = flow.fitted(loading.opened.sum() <= _FEW_SITES or not loading.may_open.any())
            if fitted and not fitted.left_out(len(problem.clients))[problem.demand > 0].any():
                return _with_the_idle(loading, fitted)
            if complete and not fitted:
                break
            start = fitted or flow.shares
            loading = loading.reloaded(start)
            complete = loading if loading.is_complete else complete
            if (loading.installed == installed).all():
                if complete or not _widen(loading, flow, widening):
                    break
                widening *= 2
    loading = complete or loading.reloaded(start)
    return _with_the_idle(loading, loading.shares())


def _widen(loading: Loading, flow: _ElasticFlow, factor: int) -> bool:
    """For clients that reach no site with room: add facilities to which others could make way.

    It takes the cheapest, and `factor` times as many as might do. False if there are none.
    """
    problem, offers = loading.problem, []
    full, crowded = flow.minimum_cut()
    usable = (loading.opened | loading.may_open) & ~full & (problem.finite_capacity > 0)
    for service, clients in enumerate(problem.clients_by_service):
        sites = np.flatnonzero(usable & ~loading.installed[:, service])
        clients = clients[crowded[clients]] if flow.is_short else clients
        near = np.setdiff1d(problem.unit_costs.nearest(sites, clients)[0], LEFT_OUT)
        costs = problem.installation[near, service] + problem.opening[near] * ~loading.opened[near]
        offers += [(cost, site, service) for cost, site in zip(costs, near, strict=True)]
    waiting = loading.waiting[problem.must_serve].sum()
    count = factor * math.ceil(waiting / problem.finite_capacity[usable].max()) if offers else 0
    for _, site, service in sorted(offers)[:count]:
        if loading.opened[site] or loading.may_open[site]:
            loading.opened[site] = loading.installed[site, service] = True
    return bool(offers)


def _with_the_idle(loading: Loading, shares: Shares) -> Shares:
    """Clients of no demand fit anywhere. Those that must be served get a facility if need be."""
    problem = loading.problem
    shares = with_the_idle(problem, shares, loading.installed)
    for sites in (loading.opened, loading.may_open):
        idle = np.flatnonzero(problem.must_serve & (problem.demand == 0))
        idle = np.setdiff1d(idle, shares.client)
        near, _ = problem.unit_costs.nearest(np.flatnonzero(sites), idle)
        shares = shares.joined(Shares(near, idle, np.ones(len(idle))).where(near != LEFT_OUT))
    return shares


def _dearest_unit(problem: Problem, sites: Indices, clock: Clock) -> float:
    """The highest finite cost of serving a unit from one of these sites, or of leaving it out."""
    clients, dearest = np.arange(len(problem.clients)), 0.0
    if problem.unserved_cost is not None:
        dearest = problem.unserved_cost.max(initial=0.0, where=~problem.must_serve)
    for part in chunks(len(clients), len(sites)):
        check_time(clock, part.start * len(sites) // WIDTH)
        unit = problem.unit_costs.block(sites, clients[part])
        dearest = unit.max(initial=dearest, where=unit < np.inf)
    return float(dearest)


def _larger_sites(problem: Problem, opened: Mask, spare: float) -> Mask:
    """As many sites as may open, the smallest being exchanged for the largest until they do."""
    capacity, opened = problem.finite_capacity, opened.copy()

    def by_size(sites: Mask) -> Indices:
        return np.flatnonzero(sites)[np.lexsort((problem.opening[sites], -capacity[sites]))]

    large = by_size(~opened & ~problem.closed)
    lacking = max((problem.site_count.most or 0) - int(opened.sum()), 0)
    small = by_size(opened & ~problem.required)[::-1]
    opened[large[:lacking]] = True
    count = min(len(small), len(large := large[lacking:]))
    gains = capacity[large[:count]] - capacity[small[:count]]
    held = capacity[opened].sum() + np.append(0, gains[gains > 0].cumsum())
    needed = problem.demand[problem.must_serve].sum()
    count = min(int(held.searchsorted(needed + spare * (held[-1] - needed))), len(held) - 1)
    opened[small[:count]], opened[large[:count]] = False, True
    return opened
