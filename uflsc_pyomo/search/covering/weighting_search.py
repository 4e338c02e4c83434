"""Local search for the cheapest cover, with weights on the clients. It ignores travel.

It keeps the fixed costs below those of the best cover, and so leaves some clients uncovered. A
step covers one of them, and then removes what loses the least weight for its cost. The weight of a
client grows while it is uncovered, which leads the search out of a local optimum.
"""

from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem
from uflsc_pyomo.search.covering.useful_pairs import Pairs, lists
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.local_search.working_plan import copy_mask, random_fraction, random_state

_STATS = np.dtype(
    [
        ("cost", "f8"),
        ("best_cost", "f8"),
        ("uncovered", "i8"),  # how many clients
        ("open", "i8"),  # how many sites
        ("steps", "i8"),
        ("work", "i8"),
        ("random_state", "u8"),
    ]
)
_CHEAPER = 1 - 1e-9  # than the best cover; a running sum of costs is not exact
_TABU_STEPS = 3  # a site that lost a service gets none back for up to so many steps
_ALL = -1  # services of a site


class Cover(NamedTuple):
    services: int
    opening: Floats  # by site; 0 if it is required
    installation: Floats  # by facility
    first_client: Indices  # by facility, in `clients`
    clients: Indices
    first_facility: Indices  # by client, in `facilities`
    facilities: Indices
    installed: Mask  # by facility
    best_installed: Mask
    score: Floats  # by facility: the weight that it alone covers, or would cover
    weight: Floats  # by client
    cover_count: Indices  # by client: its installed facilities
    cover_sum: Indices  # by client: the sum of their numbers, which names the only one
    uncovered: Indices  # the first `stats.uncovered`
    uncovered_at: Indices  # by client: its position among those
    open_sites: Indices  # the first `stats.open`
    service_count: Indices  # by site
    changed_at: Indices  # by site: the step
    stats: Any


def new_cover(problem: Problem, pairs: Pairs, seed: int) -> Cover:
    """With nothing installed."""
    (m, k), n = problem.installation.shape, len(problem.clients)
    facility, stats = pairs.site * k + problem.wanted[pairs.client], np.zeros(1, _STATS)
    stats["best_cost"], stats["uncovered"], stats["random_state"] = np.inf, n, random_state(seed)
    first_client, clients = lists(facility, pairs.client, m * k)
    return Cover(
        k,
        problem.opening * ~problem.required,
        problem.installation.flatten(),
        first_client,
        clients,
        *lists(pairs.client, facility, n),
        installed=np.zeros(m * k, bool),
        best_installed=np.zeros(m * k, bool),
        score=np.diff(first_client).astype(float),
        weight=np.ones(n),
        cover_count=np.zeros(n, np.intp),
        cover_sum=np.zeros(n, np.intp),
        uncovered=np.arange(n),
        uncovered_at=np.arange(n),
        open_sites=np.zeros(m, np.intp),
        service_count=np.zeros(m, np.intp),
        changed_at=np.full(m, -_TABU_STEPS - 1),
        stats=stats,
    )


@kernel
def search_covers(cover: Cover, work: float) -> None:
    """Go on for so much work. `best_installed` is the cheapest cover so far."""
    stats = cover.stats[0]
    stop, added = stats.work + work, _ALL
    while stats.work < stop and stats.best_cost > 0:  # a running sum may end below 0
        stats.steps += 1
        if stats.uncovered:
            added = _cover_client(
                cover, cover.uncovered[int(random_fraction(cover) * stats.uncovered)]
            )
        while True:
            if not stats.uncovered and stats.cost < stats.best_cost * _CHEAPER:
                stats.best_cost = stats.cost
                copy_mask(cover.installed, cover.best_installed)
            if stats.cost < stats.best_cost * _CHEAPER:
                break
            if not _remove_cheapest(cover, added):
                if added == _ALL:  # the best cover costs nothing
                    return
                added = _ALL
        if stats.best_cost < np.inf:
            weigh_uncovered(cover)


@inner_kernel
def weigh_uncovered(cover: Cover) -> None:
    for index in range(cover.stats[0].uncovered):
        client = cover.uncovered[index]
        cover.weight[client] += 1
        _add_to_scores(cover, client, 1.0)


@inner_kernel
def _cover_client(cover: Cover, client: int) -> int:
    """Install what gains most weight for its cost, with the services that add to that."""
    stats, services = cover.stats[0], cover.services
    tabu_from = stats.steps - 1 - int(random_fraction(cover) * _TABU_STEPS)
    choice, best = cover.facilities[cover.first_facility[client]], -1.0
    for at in range(cover.first_facility[client], cover.first_facility[client + 1]):
        facility = cover.facilities[at]
        site = facility // services
        gain, cost = cover.score[facility], cover.installation[facility]
        if not cover.service_count[site]:
            cost += cover.opening[site]
            for other in range(site * services, (site + 1) * services):
                if (
                    other != facility
                    and cover.score[other] * cost > gain * cover.installation[other]
                ):
                    gain, cost = gain + cover.score[other], cost + cover.installation[other]
        ratio = 0.0 if cover.changed_at[site] >= tabu_from else gain / cost if cost else np.inf
        older = cover.changed_at[site] < cover.changed_at[choice // services]
        if ratio > best or (ratio == best and older):
            choice, best = facility, ratio
        stats.work += services
    site = choice // services
    is_new = not cover.service_count[site]
    for facility in range(site * services, (site + 1) * services):
        adds = is_new and cover.score[facility] > 0
        if facility == choice or (
            adds and cover.score[facility] >= best * cover.installation[facility]
        ):
            flip(cover, facility)
    return site


@inner_kernel
def _remove_cheapest(cover: Cover, spared: int) -> bool:
    """Remove the service, or close the site, that loses least weight for what it saves."""
    stats, services = cover.stats[0], cover.services
    choice, service, best = _ALL, _ALL, np.inf
    for index in range(stats.open):
        site = cover.open_sites[index]
        if site == spared:
            continue
        loss, saving, least, which = 0.0, cover.opening[site], np.inf, _ALL
        for facility in range(site * services, (site + 1) * services):
            if cover.installed[facility]:
                score, cost = cover.score[facility], cover.installation[facility]
                loss, saving = loss + score, saving + cost
                if cost > 0 and score < least * cost:
                    least, which = score / cost, facility - site * services
        if saving > 0 and loss <= least * saving:
            least, which = loss / saving, _ALL
        older = choice != _ALL and cover.changed_at[site] < cover.changed_at[choice]
        if least < best or (least == best and older):
            choice, service, best = site, which, least
    stats.work += 2 * stats.open * services + 1
    for each in range(services if choice != _ALL else 0):
        if cover.installed[choice * services + each] and service in (each, _ALL):
            flip(cover, choice * services + each)
    return choice != _ALL


@inner_kernel
def flip(cover: Cover, facility: int) -> None:
    """Install the facility or remove it, and bring the scores and the lists up to date."""
    stats, site = cover.stats[0], facility // cover.services
    sign, own = -1 if cover.installed[facility] else 1, cover.score[facility]
    cover.installed[facility], cover.changed_at[site] = sign > 0, stats.steps
    cover.service_count[site] += sign
    stats.cost += sign * cover.installation[facility]
    if sign > 0 and cover.service_count[site] == 1:
        cover.open_sites[stats.open] = site
        stats.open, stats.cost = stats.open + 1, stats.cost + cover.opening[site]
    elif not cover.service_count[site]:
        stats.open, stats.cost = stats.open - 1, stats.cost - cover.opening[site]
        for index in range(stats.open):
            if cover.open_sites[index] == site:
                cover.open_sites[index] = cover.open_sites[stats.open]
    for at in range(cover.first_client[facility], cover.first_client[facility + 1]):
        client = cover.clients[at]
        others = cover.cover_count[client] - (sign < 0)
        if others == 1:
            only = cover.cover_sum[client] - (facility if sign < 0 else 0)
            cover.score[only] -= sign * cover.weight[client]
        elif not others:
            _add_to_scores(cover, client, -sign * cover.weight[client])
            if sign > 0:
                stats.uncovered -= 1
                last, position = cover.uncovered[stats.uncovered], cover.uncovered_at[client]
                cover.uncovered[position], cover.uncovered_at[last] = last, position
            else:
                cover.uncovered[stats.uncovered] = client
                cover.uncovered_at[client] = stats.uncovered
                stats.uncovered += 1
        cover.cover_count[client] += sign
        cover.cover_sum[client] += sign * facility
    cover.score[facility] = own  # what it gained is now what it would lose
    stats.work += cover.first_client[facility + 1] - cover.first_client[facility]


@inner_kernel
def _add_to_scores(cover: Cover, client: int, weight: float) -> None:
    begin, end = cover.first_facility[client], cover.first_facility[client + 1]
    for at in range(begin, end):
        cover.score[cover.facilities[at]] += weight
    cover.stats[0].work += 1 + (end - begin) // 2
