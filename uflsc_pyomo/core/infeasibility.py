"""The causes of infeasibility that take no search to find, each with the nearest possible request.

Each leaves the LP without a point too. For the other causes see `solvers/feasibility.py`.
"""

import math
from bisect import bisect_left
from typing import TYPE_CHECKING, Self

import numpy as np

from uflsc_pyomo.core.arrays import Indices, chunks
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.load_bounds import LoadBounds, has_sizes, one_size_each
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.site_count import why_impossible
from uflsc_pyomo.runtime import counted, listing

if TYPE_CHECKING:
    from uflsc_pyomo.core.problem import Problem

_DIGITS = 4  # of a distance that is proposed

_SPLIT_NOISE = 1e-6  # of a load, by which the shares of split clients may miss a minimum


class Cause(str):
    """A note that says why there is no plan, and then what removes that one obstacle."""

    reason: str
    advice: str

    def __new__(cls, reason: str, advice: str = "") -> Self:
        self = super().__new__(cls, f"{reason} {advice}".strip())
        self.reason, self.advice = reason, advice
        return self


def why_infeasible(problem: "Problem") -> Cause | None:
    count = _why_too_few(problem) or why_impossible(problem)
    causes = [*_why_stranded(problem), Cause(count) if count else why_too_small(problem)]
    if not (found := list(filter(None, causes))):
        return None
    reasons, advice = (each.reason for each in found), (each.advice for each in found)
    return Cause(" ".join(reasons), " ".join(filter(None, advice)))


def figure(amount: float, of: float = 0.0) -> str:
    """An amount of demand in full. If it is a difference `of` larger ones, without their noise."""
    if of > amount > 0:
        amount = round(amount, 14 - math.floor(math.log10(of))) or amount
    return f"{amount:,.15g}"


def named(names: Names, positions: Indices) -> str:
    """Such as "the site 'a'" or "the 2 sites 'a', 'b'"."""
    shown = listing([names[at] for at in positions.tolist()])
    return (
        f"the {names.kind if len(positions) == 1 else counted(len(positions), names.kind)} {shown}"
    )


def remedies(*steps: str) -> str:
    """A sentence of these, and of the one that always helps."""
    return f"{', '.join(steps)}, or let clients be left out with --unserved-cost."


def distance_settings(problem: "Problem", clients: Indices | None = None) -> dict[str, Indices]:
    """Where the user gave these clients' maximum distances, each with those that it holds for."""
    pricing, everyone = Pricing.of(problem), np.arange(len(problem.clients))
    clients = everyone if clients is None else clients
    clients = clients[np.broadcast_to(pricing.limits, everyone.shape)[clients] < np.inf]
    if pricing.own_limits is None:
        return {"--max-distance": clients}
    by_flag = np.isnan(pricing.own_limits[clients])
    is_own = ~by_flag if pricing.limit_is_own is None else pricing.limit_is_own[clients]
    found, inheriting = {"--max-distance": clients[by_flag]}, clients[~by_flag & ~is_own]
    for service in np.unique(wanted := problem.wanted[inheriting]).tolist():
        name = f"the max_distance of the service {problem.services[service]!r}"
        found[name] = inheriting[wanted == service]
    found[f"the max_distance of {named(problem.clients, clients[is_own])}"] = clients[is_own]
    return {name: own for name, own in found.items() if len(own)}


def raise_distance(problem: "Problem", clients: Indices | None = None) -> list[str]:
    """That step of a remedy, if it applies."""
    settings = distance_settings(problem, clients) if problem.unlimited_costs else {}
    return [f"raise {' and '.join(settings)}"] * bool(settings)


def fewest_to_hold(problem: "Problem") -> int | None:
    """So many sites it takes to hold the demand that must be served. None if all are too few."""
    sizes, needed = _capacities(problem), math.fsum(problem.demand[problem.must_serve])
    counts = range(len(sizes) + 1)
    count = bisect_left(counts, True, key=lambda n: not exceeds(needed, math.fsum(sizes[:n])))
    return count if count in counts else None


def with_implied_count(problem: "Problem") -> "Problem":
    """With no fewer sites than hold the demand, and no more than it gives their minimums.

    That rules out no plan. Where the two contradict each other, the search is left to show it.
    """
    fewest, most = problem.min_sites, problem.max_sites
    if problem.is_capacitated:
        fewest = max(fewest_to_hold(problem) or 0, fewest or 0)
    least = np.sort(LoadBounds.of(problem).least[problem.usable_sites])
    filled = int((least.cumsum() <= problem.total_demand * (1 + _SPLIT_NOISE)).sum())
    if max(fewest or 0, int(problem.required.sum()), 1) <= filled < len(least):
        most = filled if most is None else min(most, filled)
    is_same = (fewest, most) == (problem.min_sites, problem.max_sites)
    return problem if is_same else problem.with_site_count(fewest, most)


def _capacities(problem: "Problem") -> list[float]:
    """Those of the required sites, and then of the others from the largest down."""
    capacity, required = problem.finite_capacity, problem.required
    others = one_size_each(problem, ~problem.closed, capacity) & ~required
    return [*capacity[required], *np.sort(capacity[others])[::-1]]


def why_too_small(problem: "Problem", service: str | None = None) -> Cause | None:
    """All the sites that may open together hold less than the demand that must be served.

    With a `service`, the problem has just the demand and the capacities of that.
    """
    if not problem.is_capacitated:
        return None
    capacity, required, most = problem.finite_capacity, problem.required, problem.site_count.most
    needed = math.fsum(problem.demand[problem.must_serve])
    if not exceeds(needed, held := math.fsum(_capacities(problem)[:most])):
        return None
    demand = "demand" if service is None else f"demand for {service!r}"
    is_all = problem.must_serve[problem.demand > 0].all() if service else problem.must_serve.all()
    demand = f"total {demand}" if is_all else f"{demand} that must be served"
    steps = [f"Add at least {figure(needed - held, needed)} of capacity"]
    if most is None:
        holding = "the total capacity" + " for it" * bool(service)
        holding += " of the sites that may open" * bool(problem.closed.any())
    else:
        holding = f"the most that {counted(most, 'site')} can hold{' of it' * bool(service)}"
        if enough := fewest_to_hold(problem):
            steps.append(f"allow at least {counted(enough, 'site')}")
    asides = [f"counting the {int(required.sum()):,} required"] * bool(most and required.any())
    asides += ["each site in the largest size that it may have"] * has_sizes(problem)
    holding += "".join(f", {aside}" for aside in asides) + "," * bool(asides)
    if shut := [problem.sites[site] for site in np.flatnonzero(problem.closed & (capacity > 0))]:
        steps.append(f"let a closed site open ({listing(shut)})")
    reason = f"The {demand} is {figure(needed)}, but {holding} is only {figure(held)}."
    return Cause(reason, remedies(*steps))


def _why_too_few(problem: "Problem") -> str | None:
    """More sites must open than there are, since the sizes of one count once."""
    if not (problem.min_sites and has_sizes(problem)):
        return None
    usable = int(one_size_each(problem, ~problem.closed, problem.opening).sum())
    if problem.min_sites <= usable:
        return None
    return (
        f"{counted(problem.min_sites, 'site')} cannot open, since each opens in one size at most; "
        f"{usable:,} can."
    )


def _why_stranded(problem: "Problem") -> list[Cause | None]:
    """There is a client that must be served, and that no site may serve."""
    sites = problem.usable_sites
    if len(sites) and not problem.unit_costs.forbidden_count:
        return []
    clients = np.flatnonzero(problem.must_serve)
    stranded = clients[problem.unit_costs.nearest(sites, clients)[0] < 0]
    lacks_supply = np.zeros(len(stranded), bool)
    if len(stranded) and np.isinf(problem.added_costs).any():
        costs = FacilityCosts(problem.travel_costs, problem.wanted, unavailable=problem.unavailable)
        lacks_supply = costs.nearest(sites, stranded)[0] >= 0
    return [
        _why_unsupplied(problem, stranded[lacks_supply]),
        _why_out_of_reach(problem, stranded[~lacks_supply]),
    ]


def _why_unsupplied(problem: "Problem", clients: Indices) -> Cause | None:
    """These clients reach sites, but none that a supplier delivers their service to."""
    if not len(clients):
        return None
    services = np.unique(problem.wanted[clients])
    if len(lacking := services[np.isinf(problem.added_costs[:, services]).all(axis=0)]):
        what = named(problem.services, lacking) if len(problem.services) > 1 else "anything"
        step = "Add a supplier that does, with a capacity above 0"
        return Cause(f"No supplier delivers {what} to any site.", remedies(step))
    what = f" {listing([problem.services[at] for at in services])}" * (len(problem.services) > 1)
    reason = (
        f"No supplier delivers{what} to any site that may serve {named(problem.clients, clients)}."
    )
    site = problem.travel_costs.nearest(problem.usable_sites, clients[:1])[0].item()
    lane = f"Give a supplier a lane to such a site, as {problem.sites[site]!r} is"
    if problem.unavailable[site, problem.wanted[clients[0]]]:
        lane = "Give a supplier a lane to such a site"
    further = _least_limits(problem, clients)
    return Cause(reason, remedies(lane, *[f"raise {further}"] * bool(further)))


def _why_out_of_reach(problem: "Problem", clients: Indices) -> Cause | None:
    if not len(clients):
        return None
    noun = "client" if len(clients) == 1 else "clients"
    names = listing([problem.clients[client] for client in clients])
    lacking = ", cannot have the service," * bool(problem.unavailable.any())
    further = _least_limits(problem, clients)
    return Cause(
        f"No allowed site can serve the {noun} {names}: each site is closed{lacking} or "
        f"{'too far away' if further else 'the pair is forbidden'}.",
        remedies(
            f"Raise {further}" if further else "Give a cost from a site", "let another site open"
        ),
    )


def _least_limits(problem: "Problem", clients: Indices) -> str:
    """The maximum distances at which each has a site, in words. Empty if none would do."""
    if not problem.unlimited_costs or not Pricing.of(problem).is_limited:
        return ""
    if _least_limit(problem, clients) == np.inf:
        return ""
    settings = distance_settings(problem, clients).items()
    return " and ".join(f"{name} to {_least_limit(problem, own):.10g}" for name, own in settings)


def _least_limit(problem: "Problem", clients: Indices) -> float:
    """It is rounded up."""
    costs, distances = problem.unlimited_costs, Pricing.of(problem).distances
    assert costs
    needed, sites = 0.0, problem.usable_sites
    for part in chunks(len(clients), len(sites)):
        allowed = costs.block(sites, clients[part]) < np.inf
        apart = distances.block(sites, clients[part])
        needed = max(needed, apart.min(axis=0, initial=np.inf, where=allowed).max())
    if not 0 < needed < np.inf:
        return needed
    step = 10.0 ** (math.floor(math.log10(needed)) + 1 - _DIGITS)
    near = float(f"{needed:.{_DIGITS}g}")
    return near if near >= needed else near + step
