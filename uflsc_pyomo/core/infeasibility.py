"""The causes of infeasibility that take no search to find, each with the nearest possible request.

Each leaves the LP without a point too. For the other causes see `solvers/feasibility.py`.
"""

import math
from bisect import bisect_left
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core.arrays import Indices, chunks
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.site_count import why_impossible
from uflsc_pyomo.runtime import counted, listing

if TYPE_CHECKING:
    from uflsc_pyomo.core.problem import Problem

_DIGITS = 4  # of a distance that is proposed


def why_infeasible(problem: "Problem") -> str | None:
    causes = _why_stranded(problem), why_impossible(problem) or _why_too_small(problem)
    return " ".join(filter(None, causes)) or None


def figure(amount: float, of: float = 0.0) -> str:
    """An amount of demand in full. If it is a difference `of` larger ones, without their noise."""
    if of > amount > 0:
        amount = round(amount, 14 - math.floor(math.log10(of))) or amount
    return f"{amount:,.15g}"


def remedies(*steps: str) -> str:
    """A sentence of these, and of the one that always helps."""
    return f"{', '.join(steps)}, or let clients be left out with --unserved-cost."


def fewest_to_hold(problem: "Problem") -> int | None:
    """So many sites it takes to hold the demand that must be served. None if all are too few."""
    sizes, needed = _sizes(problem), math.fsum(problem.demand[problem.must_serve])
    counts = range(len(sizes) + 1)
    count = bisect_left(counts, True, key=lambda n: not exceeds(needed, math.fsum(sizes[:n])))
    return count if count in counts else None


def with_enough_sites(problem: "Problem") -> "Problem":
    """With `min_sites` raised to `fewest_to_hold`, which rules out no plan."""
    fewest = max(fewest_to_hold(problem) or 0, problem.min_sites or 0)
    return problem.with_site_count(fewest, problem.max_sites)


def _sizes(problem: "Problem") -> list[float]:
    """The capacities of the required sites, and then of the others from the largest down."""
    capacity, required = problem.finite_capacity, problem.required
    return [*capacity[required], *np.sort(capacity[~required & ~problem.closed])[::-1]]


def _why_too_small(problem: "Problem") -> str | None:
    """All the sites that may open together hold less than the demand that must be served."""
    if not problem.is_capacitated:
        return None
    capacity, required, most = problem.finite_capacity, problem.required, problem.site_count.most
    needed, held = (
        math.fsum(problem.demand[problem.must_serve]),
        math.fsum(_sizes(problem)[:most]),
    )
    if not exceeds(needed, held):
        return None
    demand = "total demand" if problem.must_serve.all() else "demand that must be served"
    steps = [f"Add at least {figure(needed - held, needed)} of capacity"]
    if most is None:
        holding = (
            f"the total capacity{' of the sites that may open' * bool(problem.closed.any())} is"
        )
    else:
        counting = f", counting the {int(required.sum()):,} required," * bool(required.any())
        holding = f"the most that {counted(most, 'site')} can hold{counting} is"
        if enough := fewest_to_hold(problem):
            steps.append(f"allow at least {counted(enough, 'site')}")
    if shut := [problem.sites[site] for site in np.flatnonzero(problem.closed & (capacity > 0))]:
        steps.append(f"let a closed site open ({listing(shut)})")
    return (
        f"The {demand} is {figure(needed)}, but {holding} only {figure(held)}. {remedies(*steps)}"
    )


def _why_stranded(problem: "Problem") -> str | None:
    """There is a client that must be served, and that no site may serve."""
    if len(problem.usable_sites) and not problem.unit_costs.forbidden_count:
        return None
    clients = np.flatnonzero(problem.must_serve)
    stranded = clients[problem.unit_costs.nearest(problem.usable_sites, clients)[0] < 0]
    if not len(stranded):
        return None
    noun = "client" if len(stranded) == 1 else "clients"
    names = listing([problem.clients[client] for client in stranded])
    needed = _least_limit(problem, stranded)
    limit = Pricing.of(problem).limit_name(stranded)
    remedy = f"Raise {limit} to {needed:.10g}" if needed < np.inf else "Give a cost from a site"
    lacking = ", cannot have the service," * bool(problem.unavailable.any())
    return (
        f"No allowed site can serve the {noun} {names}: each site is closed{lacking} or the pair "
        f"is forbidden. {remedy}, let another site open, or let clients be left out with "
        "--unserved-cost."
    )


def _least_limit(problem: "Problem", clients: Indices) -> float:
    """The maximum distance, rounded up, at which each has a site. Infinite if none would do."""
    costs, pricing, sites = problem.unlimited_costs, Pricing.of(problem), problem.usable_sites
    if not costs or not pricing.is_limited:
        return np.inf
    needed = 0.0
    for part in chunks(len(clients), len(sites)):
        allowed = costs.block(sites, clients[part]) < np.inf
        apart = pricing.distances.block(sites, clients[part])
        needed = max(needed, apart.min(axis=0, initial=np.inf, where=allowed).max())
    if not 0 < needed < np.inf:
        return needed
    step = 10.0 ** (math.floor(math.log10(needed)) + 1 - _DIGITS)
    near = float(f"{needed:.{_DIGITS}g}")
    return near if near >= needed else near + step
