"""Which pairs a solver is given: all of them, or each client's nearest and an escape."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core.arrays import Flags, Floats, Indices, chunks
from uflsc_pyomo.core.incumbent import Incumbent
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.status import OPTIMAL_GAP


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
    return _within(instance, instance.usable_sites, np.full(len(instance.clients), np.inf))


def hopeful_sites(best: Incumbent) -> Indices:
    """The sites that a best plan may open: with any other, the prices prove a higher cost."""
    instance, prices, sites = best.instance, best.prices, best.instance.usable_sites
    assert prices is not None and best.plan is not None
    income = np.zeros((len(instance.services), len(sites)))
    for part, costs in _blocks(instance, sites):
        np.add.at(income, instance.wanted[part], np.maximum(prices[part] - costs, 0).T)
    profit = np.maximum(income.T - instance.installation[sites], 0).sum(axis=1)
    slack = best.total - best.price_bound + OPTIMAL_GAP * (best.total + np.abs(prices).sum())
    return sites[(instance.opening[sites] - profit <= slack) | best.plan.opened[sites]]


def pairs_near(instance: Instance, sites: Indices, reach: Floats) -> Pairs:
    """For each client those of `sites` that cost up to `reach`, and a few more."""
    counts = [(costs <= reach[part]).sum(axis=0) for part, costs in _blocks(instance, sites)]
    depth = np.concatenate(counts)
    return _nearest(instance, sites, depth + 1 + depth // 8)


def widened(instance: Instance, sites: Indices, pairs: Pairs, escaped: Flags) -> Pairs:
    """Twice the sites for those who escaped, and more for the rest, who might be next."""
    depth = pairs.depth
    return _nearest(instance, sites, depth + 1 + np.where(escaped, depth, depth // 4))


def _nearest(instance: Instance, sites: Indices, depth: Indices) -> Pairs:
    solo = instance.solo_costs  # no optimum pays more than this for a client
    radius, useful = np.empty(len(depth)), np.empty_like(depth)
    last = np.minimum(depth, len(sites)) - 1
    for part, costs in _blocks(instance, sites):
        radius[part] = np.sort(costs, axis=0)[last[part], np.arange(costs.shape[1])]
        useful[part] = (costs <= solo[part]).sum(axis=0)
    # Leaving out less than half saves less than a second round would cost.
    worthwhile = 2 * np.minimum(depth, useful).sum() <= useful.sum()
    pairs = _within(instance, sites, np.minimum(radius, solo) if worthwhile else solo)
    pairs.escape_cost[pairs.escape_cost > solo] = np.inf
    return pairs


def _within(instance: Instance, sites: Indices, radius: Floats) -> Pairs:
    found = []
    for part, costs in _blocks(instance, sites):
        kept = (costs <= radius[part]) & (costs < np.inf)
        client, site = np.nonzero(kept.T)
        left_out = np.where(kept, np.inf, costs)
        escapes = sites[left_out.argmin(axis=0)], left_out.min(axis=0)
        found.append((sites[site], client + part.start, costs[site, client], *escapes))
    return Pairs(*(np.concatenate(column) for column in zip(*found, strict=True)))


def _blocks(instance: Instance, sites: Indices) -> Iterator[tuple[slice, Floats]]:
    for part in chunks(len(instance.clients), len(sites)):
        yield part, instance.cost_block(sites, np.arange(part.start, part.stop))
