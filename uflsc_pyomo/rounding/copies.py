"""Steps 2 and 3 of Algorithm 2.2, with Lemma 2.1: scale the LP point and split the sites.

A site is the interval from 0 to its scaled y. Whatever uses it (a service, a client's F_j, its N_j)
takes a stretch that starts at 0. Cutting at the end of every stretch gives all copies at once,
and a stretch is then known by the number of the first copy that lies beyond it.
"""

from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Relaxation

# Ends this near are one end. Some solvers print eight digits, and a sliver left by the last
# of them would tie a client to a site that is not close to it.
_SAME_END = 1e-7


@dataclass(frozen=True, eq=False)
class Links:
    """The pairs with x* > 0, client by client, and each client's from its nearest site on."""

    site: Indices
    client: Indices
    cost: Floats  # per unit of demand
    share: Floats  # x*
    nearer: Floats  # the x* of the client's earlier links
    close: Floats  # x̄
    first: Indices  # by client: where its links start

    def nearest(self, share: float) -> Floats:
        """By link: its part in the nearest `share` of its client."""
        return _filled(self.share, self.nearer, share)

    def radius(self, part: Floats) -> Floats:
        """By client: the largest cost among its links that have some of this part."""
        return np.maximum.reduceat(np.where(part > 0, self.cost, 0.0), self.first)

    def sum_by_client(self, values: Floats) -> Floats:
        return np.add.reduceat(values, self.first)


@dataclass(frozen=True, eq=False)
class Copies:
    """The complete solution. The copies of a site are numbered in a row, from its 0 upwards."""

    site: Indices  # by copy
    length: Floats  # by copy: ȳ
    first: Indices  # by site: its first copy
    service_end: Indices  # by site and service: the service lies on the site's copies before this
    close_end: Indices  # by link: the same for the client's N_j
    watched_end: Indices  # by link: the same for the copies of which a centre wants one open

    def lowest(self, opened: Mask) -> Indices:
        """Each site's first open copy, or a number beyond all. It has all that later ones have."""
        copies = np.flatnonzero(opened)
        lowest = np.full(len(self.first), len(self.site))
        np.minimum.at(lowest, self.site[copies], copies)
        return lowest


def scale_and_reassign(relaxation: Relaxation, scale: float) -> Links:
    """Step 2: with `scale` times as much open, each client fills up from its nearest sites."""
    site, client, share = relaxation.shares
    cost = relaxation.instance.unit_costs.pairs(site, client)
    order = np.lexsort((site, cost, client))
    site, client, cost, share = site[order], client[order], cost[order], share[order]
    first = np.flatnonzero(np.diff(client, prepend=-1))
    before = np.cumsum(share) - share
    nearer = before - before[first][client]
    close = _filled(scale * share, scale * nearer, 1)
    return Links(site, client, cost, share, nearer, close, first)


def split_into_copies(
    relaxation: Relaxation, links: Links, watched: Floats, site_scale: float, service_scale: float
) -> Copies:
    """Step 3: cut the sites so that each client and service has all of a copy or none of it.

    `watched` is a part of each F_j, by link. A centre that has no open copy in it needs step 9.
    """
    y, z = site_scale * relaxation.y, service_scale * relaxation.z
    sites = np.arange(len(y))
    stretches = [
        (sites, np.zeros(len(y))),
        (sites.repeat(z.shape[1]), z.ravel()),
        (links.site, links.close),
        (links.site, watched),
        (links.site, service_scale * links.share),
        (sites, np.minimum(y, 1)),  # a copy's length is a probability
        (sites, y),
    ]
    site, length, beyond = _cut(*map(np.concatenate, zip(*stretches, strict=True)))
    ends = np.split(beyond, np.cumsum([len(owners) for owners, _ in stretches]))
    first, service_end, close_end, watched_end, *_ = ends
    return Copies(site, length, first, service_end.reshape(z.shape), close_end, watched_end)


def _filled(offered: Floats, nearer: Floats, total: float) -> Floats:
    """What a client takes of each link, from the nearest on, until it has `total`."""
    missing = total - nearer
    return np.where(missing > _SAME_END, np.minimum(offered, missing), 0.0)


def _cut(sites: Indices, ends: Floats) -> tuple[Indices, Floats, Indices]:
    """The site and length of each piece, and for each end the number of the piece after it.

    Every site must have an end at 0.
    """
    order = np.lexsort((ends, sites))
    sites, ends = sites[order], ends[order]
    cuts = np.diff(ends, prepend=0.0) > _SAME_END
    marks = cuts | (ends == 0)
    length = np.diff(ends[marks], prepend=0.0)[cuts[marks]]
    beyond = np.empty(len(order), np.intp)
    beyond[order] = np.cumsum(cuts)
    return sites[cuts], length, beyond
