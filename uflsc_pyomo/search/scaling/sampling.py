"""How many sites will open, judged by samples, and whether that is few among many."""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Indices, Problem
from uflsc_pyomo.core.infeasibility import fewest_to_hold
from uflsc_pyomo.core.nearby import has_many_sites

_FEW_PAIRS = 500_000  # up to here, all of them can be tiles
_MANY_CLIENTS, _MANY_SITES = 60, 100  # for each facility and each site that opens
_SET_PAIRS = 6e6  # about so many pairs of a working set are within their client's price
_LEAST_SET = 4  # sites for each that opens
_DENSER = 6  # times as many among very many sites, since it is dear to price those
_SITES, _CLIENTS = 2048, 256  # in the samples; enough for an estimate within a factor of 2
_CHEAP_SHARE = 0.25  # a plan takes cheap sites, so it pays this quantile of their fixed costs


class Scale(NamedTuple):
    open_count: int  # of sites, roughly
    set_size: int  # sites for a working set
    many_clients: bool  # for each facility that opens, so that merging them distorts little


def scale_of(problem: Problem) -> Scale | None:
    """None if the problem is best solved as it is."""
    sites, clients = len(problem.usable_sites), len(problem.clients)
    if sites * clients <= _FEW_PAIRS:
        return None
    fewest = fewest_to_hold(problem) if problem.is_capacitated else None
    count = max(_likely_open_count(problem), fewest or 0)
    services = np.count_nonzero(problem.wanted_services)
    many_clients = bool(clients > _MANY_CLIENTS * count * services)
    if not many_clients and sites <= _MANY_SITES * count:
        return None
    least = _LEAST_SET * (_DENSER if has_many_sites(problem) else 1)
    return Scale(count, int(count * max(_SET_PAIRS / clients, least)), many_clients)


def shuffled_sites(problem: Problem) -> Indices:
    """The usable sites in an order that is random, but the same on every run."""
    return np.random.RandomState(0).permutation(problem.usable_sites)


def _likely_open_count(problem: Problem) -> int:
    """How many of the shuffled sites it is best to open, each with every service."""
    fewest, most = problem.site_count
    if fewest and fewest == most:
        return fewest
    sites, demand = shuffled_sites(problem)[:_SITES], problem.demand
    wanted = problem.wanted_services
    fixed = problem.opening[sites] + problem.installation[sites][:, wanted].sum(axis=1)
    each = float(np.quantile(fixed, _CHEAP_SHARE))
    shares = (np.arange(_CLIENTS) + 0.5) / _CLIENTS
    clients = demand.cumsum().searchsorted(shares * demand.sum())  # each stands for as much demand
    unit = np.minimum.accumulate(problem.unit_costs.block(sites, clients), axis=0)
    if problem.unserved_cost is not None:
        unit = np.minimum(unit, problem.unserved_cost[clients])
    unserved = np.isinf(unit)
    travel = np.where(unserved, 0.0, unit).mean(axis=1) * demand.sum()
    count = np.arange(1, len(sites) + 1) + unserved.sum(axis=1)  # such a client needs its own site
    likely = count[(each * count + travel).argmin()]
    if has_many_sites(problem) and 2 * likely > len(sites):  # the sample shows too little
        # On a plane, travel falls with the root of the number of sites. Sites at random leave out
        # a share of the clients that falls exponentially.
        by_cost = (travel[-1] * np.sqrt(len(sites)) / (2 * each)) ** (2 / 3) if each else np.inf
        left_out = min(unserved[-1].mean(), 1 - 1 / _CLIENTS)
        by_reach = len(sites) / -np.log(left_out) if left_out else 0
        likely = min(max(likely, by_cost, by_reach), len(problem.usable_sites))
    best = max(likely, problem.required.sum(), fewest or 0)
    return int(best if most is None else min(best, max(most, 1)))
