"""Takes the mildest steps first: move clients, install services, open sites, exchange sites."""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Indices, Mask
from uflsc_pyomo.core.capacity import exceeds, loads
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.shares import LEFT_OUT, Shares
from uflsc_pyomo.search.packing.chains import pass_on
from uflsc_pyomo.search.packing.greedy import grant_wishes, open_site, place
from uflsc_pyomo.search.packing.loading import Loading
from uflsc_pyomo.search.packing.swaps import squeeze_in
from uflsc_pyomo.search.repair import Repair

_MOVES_TO_SAVE_A_SITE, _MOVES_TO_SAVE_THE_PLAN = 60, 400  # one takes up to half a millisecond
# Under `max_sites`, sites are exchanged to get so much of the spare capacity that there can be.
_SPARE = (0.0, 0.3, 1.0)


class Packed(NamedTuple):
    opened: Mask
    installed: Mask
    shares: Shares


def within_capacities(
    problem: Problem, opened: Mask, installed: Mask, start: Shares | None = None
) -> Packed | None:
    """Keeps what it can of `start`. None if no way was found, though there may be one."""
    packed, tried = _packed(problem, opened, installed, start), opened
    for spare in _SPARE if problem.site_count.most is not None else ():
        if packed:
            break
        if (tried != (larger := _larger_sites(problem, opened, spare))).any():
            packed, tried = _packed(problem, larger, installed & larger[:, None]), larger
    return packed


def _is_sound(problem: Problem, shares: Shares) -> bool:
    limits, left = problem.finite_capacity, shares.left_out(len(problem.clients))
    overloaded = exceeds(loads(shares, problem.demand, limits), limits)
    return not (overloaded.any() or left[problem.must_serve].any())


def _packed(
    problem: Problem, opened: Mask, installed: Mask, start: Shares | None = None
) -> Packed | None:
    loading = Loading(problem, opened, installed, start)
    if not _load(loading, may_open=True):
        return None
    if start is None and (loading.installed != installed).any():
        # What was added may suit clients that had a place already.
        again = Loading(problem, loading.opened, loading.installed)
        if _load(again, may_open=False) and _cost(again) < _cost(loading):
            loading = again
    shares = loading.shares().joined(_without_demand(loading))
    if not (_is_sound(problem, shares) and problem.site_count.allows(int(loading.opened.sum()))):
        return None
    return Packed(loading.opened, loading.installed, shares.ordered())


def _load(loading: Loading, may_open: bool) -> bool:
    """Whether all who must be served have found a place. They go first."""
    problem = loading.problem
    must = problem.must_serve

    def lacks_room() -> bool:
        room = (loading.room + loading.slack)[loading.opened].sum()
        return bool(loading.amount[loading.waiting(must)].sum() > room)

    def make_room(opening: bool, moves: int) -> None:
        if problem.split or problem.unit_costs.forbidden_count:
            pass_on(loading, must, opening)
        if not problem.split and ((opening and loading.may_open()) or not lacks_room()):
            squeeze_in(loading, must, opening, moves)

    grant_wishes(loading, must)
    place(loading, must, install=False)
    place(loading, must, install=True)
    while may_open and lacks_room() and open_site(loading, must):
        pass
    if not lacks_room():
        make_room(False, _MOVES_TO_SAVE_A_SITE)
    if may_open:
        while open_site(loading, must):
            pass
        make_room(True, _MOVES_TO_SAVE_THE_PLAN)
    if len(loading.waiting(must)):
        return False
    grant_wishes(loading, ~must)
    place(loading, ~must, install=False)
    place(loading, ~must, install=True)
    while may_open and open_site(loading, ~must):
        pass
    return True


def _without_demand(loading: Loading) -> Shares:
    """These clients fit anywhere, so that they go to their nearest sites as ever."""
    problem = loading.problem
    clients = sites = np.flatnonzero(problem.demand == 0)
    if len(clients):
        repair = Repair(problem, loading.opened, loading.installed)
        repair.reach_everyone()
        sites = repair.assignment[clients]
    return Shares(sites, clients, np.ones(len(clients))).where(sites != LEFT_OUT)


def _cost(loading: Loading) -> float:
    problem, placed = loading.problem, loading.site != LEFT_OUT
    unit = problem.penalties[loading.client] / problem.demand[loading.client]
    unit[placed] = problem.unit_costs.pairs(loading.site[placed], loading.client[placed])
    return float(unit @ loading.amount + problem.installation[loading.installed].sum())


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
