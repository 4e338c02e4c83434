"""Which pairs a solver is given: all of them, or each client's nearest and an escape."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core.arrays import Flags, Floats, Indices, chunks
from uflsc_pyomo.core.instance import Instance


@dataclass(frozen=True)
class Pairs:
    """Costs include the demand. With the escapes, the model on these pairs is a relaxation."""

    site: Indices
    client: Indices
    cost: Floats
    escape_site: Indices  # by client: the cheapest site left out
    escape_cost: Floats  # by client: inf where there is no escape

    @property
    def depth(self) -> Indices:
        """How many sites each client has."""
        return np.bincount(self.client, minlength=len(self.escape_cost))


def all_pairs(instance: Instance) -> Pairs:
    return _within(instance, np.full(len(instance.clients), np.inf))


def pairs_near(instance: Instance, reach: Floats) -> Pairs:
    """Each client's sites up to the cost `reach`, and a few more."""
    depth = np.concatenate([(costs <= reach[part]).sum(0) for part, costs in _blocks(instance)])
    return _nearest(instance, depth + 1 + depth // 8)


def widened(instance: Instance, pairs: Pairs, escaped: Flags) -> Pairs:
    """Twice the sites for those who escaped, and more for the rest, who might be next."""
    depth = pairs.depth
    return _nearest(instance, depth + 1 + np.where(escaped, depth, depth // 4))


def _nearest(instance: Instance, depth: Indices) -> Pairs:
    radius = np.empty(len(depth))
    last = np.minimum(depth, len(instance.usable_sites)) - 1
    for part, costs in _blocks(instance):
        radius[part] = np.sort(costs, axis=0)[last[part], np.arange(costs.shape[1])]
    pairs = _within(instance, np.minimum(radius, instance.solo_costs))
    # No optimum pays more for a client than it would cost alone.
    pairs.escape_cost[pairs.escape_cost > instance.solo_costs] = np.inf
    return pairs


def _within(instance: Instance, radius: Floats) -> Pairs:
    sites, found = instance.usable_sites, []
    for part, costs in _blocks(instance):
        kept = (costs <= radius[part]) & (costs < np.inf)
        client, site = np.nonzero(kept.T)
        left_out = np.where(kept, np.inf, costs)
        escapes = sites[left_out.argmin(axis=0)], left_out.min(axis=0)
        found.append((sites[site], client + part.start, costs[site, client], *escapes))
    return Pairs(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _blocks(instance: Instance) -> Iterator[tuple[slice, Floats]]:
    sites = instance.usable_sites
    for part in chunks(len(instance.clients), len(sites)):
        yield part, instance.cost_block(sites, np.arange(part.start, part.stop))
