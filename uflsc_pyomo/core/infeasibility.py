"""The causes of infeasibility that take no search to find, each with the nearest possible request.

That too few sites cannot reach every client takes a search: see `solvers/feasibility.py`.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core.arrays import Indices, chunks
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.site_count import why_impossible
from uflsc_pyomo.runtime import listing

if TYPE_CHECKING:
    from uflsc_pyomo.core.instance import Instance

_DIGITS = 4  # of a distance that is proposed


def why_infeasible(instance: "Instance") -> str | None:
    causes = [cause for cause in (_why_stranded(instance), why_impossible(instance)) if cause]
    return " ".join(causes) or None


def _why_stranded(instance: "Instance") -> str | None:
    """There is a client that must be served, and that no site may serve."""
    if len(instance.usable_sites) and not instance.unit_costs.forbidden_count:
        return None
    clients = np.flatnonzero(instance.must_serve)
    stranded = clients[instance.unit_costs.nearest(instance.usable_sites, clients)[0] < 0]
    if not len(stranded):
        return None
    noun = "client" if len(stranded) == 1 else "clients"
    names = listing([instance.clients[client] for client in stranded])
    remedy = "Raise --max-distance" if instance.unlimited_costs else "Give a cost from a site"
    if (needed := _least_limit(instance, stranded)) < np.inf:
        remedy += f" to {needed:.10g}"
    lacking = ", cannot have the service," * bool(instance.unavailable.any())
    return (
        f"No allowed site can serve the {noun} {names}: each site is closed{lacking} or the pair "
        f"is forbidden. {remedy}, let another site open, or let clients be left out with "
        "--unserved-cost."
    )


def _least_limit(instance: "Instance", clients: Indices) -> float:
    """The maximum distance, rounded up, at which each has a site. Infinite if none would do."""
    costs, pricing, sites = instance.unlimited_costs, Pricing.of(instance), instance.usable_sites
    if not costs or pricing.limit == np.inf:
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
