"""The rows that a set of facilities must keep to, whatever its flows are.

They are the problem's rows that name no client, the required nodes, and that each stage holds the
demand.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.search.jit.kernel import inlined_kernel
from uflsc_pyomo.search.side_rows.one_sided import OneSided
from uflsc_pyomo.search.supply.prices import Prices
from uflsc_pyomo.search.supply.transshipment import Transshipment


class Limits(NamedTuple):
    """Rows on the facilities, all with upper bounds."""

    first_term: Indices  # by facility; one more ends the last
    row: Indices  # by term
    factor: Floats
    room: Floats  # by row: by how much its left side may rise from the kept facilities'
    rise: Floats  # by row: scratch, and else 0


def new_limits(stages: Transshipment, installed: Mask, margin: float) -> Limits:
    """For a search that is at these facilities. The sites must have this much demand to spare."""
    posed, (nodes, services) = replace(stages.posed, capacity=None), installed.shape
    needed, capacity = math.fsum(posed.demand[posed.must_serve]), stages.posed.finite_capacity
    is_site = np.arange(nodes) < stages.sites
    posed.add_row("room at the sites", y=capacity * is_site, low=needed + margin)
    posed.add_row("room at the suppliers", y=capacity * ~is_site, low=needed)
    posed.add_row("required", y=posed.required, low=posed.required.sum())
    rows = OneSided(posed)
    row, switch, factor = rows.switches
    facility = np.where(switch < nodes, (switch + 1) * services - 1, switch - nodes)
    used = np.bincount(row, factor * installed.flat[facility], len(rows))
    order = facility.argsort(kind="stable")
    first_term = facility[order].searchsorted(np.arange(installed.size + 1))
    room = rows.most + rows.slack - used
    return Limits(first_term, row[order], factor[order], room, np.zeros(len(rows)))


@inlined_kernel
def add_rises(prices: Prices, limits: Limits, changed: Indices, rises: Floats, sign: int) -> None:
    """Adds to `rises` what the move does to each row, times this sign."""
    for node in changed:
        for facility in range(node * prices.services, (node + 1) * prices.services):
            step = sign * (prices.wanted[facility] - prices.kept[facility])
            for term in range(limits.first_term[facility], limits.first_term[facility + 1]):
                rises[limits.row[term]] += step * limits.factor[term]


@inlined_kernel
def is_allowed(prices: Prices, limits: Limits, changed: Indices) -> bool:
    """Whether the move breaks no row, or none further than it is."""
    add_rises(prices, limits, changed, limits.rise, 1)
    holds = True
    for node in changed:
        end = limits.first_term[(node + 1) * prices.services]
        for term in range(limits.first_term[node * prices.services], end):
            row = limits.row[term]
            holds = holds and limits.rise[row] <= max(limits.room[row], 0.0)
            limits.rise[row] = 0.0
    return holds
