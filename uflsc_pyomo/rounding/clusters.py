"""Steps 4 and 5 of Algorithm 2.2: choose the clients around which sites are opened.

Each rounding brings its own orders. A client's stretch of a site always starts at the site's 0, so
two clients share a copy, and are dependent, exactly when they share a site.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, Mask
from uflsc_pyomo.rounding.copies import Copies, Links


@dataclass(frozen=True, eq=False)
class Clusters:
    """All that the random steps need to know of the centres."""

    centres: Indices  # D̃
    leaders: Indices  # D̃', in the order in which step 5 chose them
    members: Indices  # their close copies, leader by leader
    edges: Floats  # where each member starts, and the last ends, when they are laid end to end
    bounds: Indices  # where each leader's members start, and the last one's end
    free: Mask  # by copy: close to no leader
    neighbour: Indices  # by centre: nbr(j), as a position in `leaders`; a leader is its own
    centre_links: Indices  # the links of all centres
    link_centre: Indices  # for each of those links, a position in `centres`


def choose_centres(instance: Instance, links: Links, key: Floats, apart: Floats) -> Indices:
    """Step 4: the centres D̃. Those of one service share no site in the part `apart`, by link."""
    return np.sort(np.concatenate(_independent(instance.clients_by_service, links, key, apart)))


def choose_leaders(centres: Indices, links: Links, key: Floats, copies: Copies) -> Clusters:
    """Step 5: the leaders D̃', which share no close copy whatever their services."""
    (leaders,) = _independent([centres], links, key, links.close)

    # A site is close to one leader at most, who has the first of its copies.
    nobody = len(leaders)
    rank = np.full(len(links.first), nobody)
    rank[leaders] = np.arange(len(leaders))
    led = (rank[links.client] < nobody) & (links.close > 0)
    leader_at, led_end = np.full(len(copies.first), nobody), copies.first.copy()
    leader_at[links.site[led]] = rank[links.client[led]]
    led_end[links.site[led]] = copies.close_end[led]

    free = np.arange(len(copies.site)) >= led_end[copies.site]
    members = np.flatnonzero(~free)
    members = members[np.argsort(leader_at[copies.site[members]], kind="stable")]
    met = np.where(links.close > 0, leader_at[links.site], nobody)
    centre_links = np.flatnonzero(np.isin(links.client, centres))
    return Clusters(
        centres=centres,
        leaders=leaders,
        members=members,
        edges=np.append(0.0, np.cumsum(copies.length[members])),
        bounds=np.searchsorted(leader_at[copies.site[members]], np.arange(len(leaders) + 1)),
        free=free,
        neighbour=np.minimum.reduceat(met, links.first)[centres],
        centre_links=centre_links,
        link_centre=np.searchsorted(centres, links.client[centre_links]),
    )


def _independent(
    groups: Iterable[Indices], links: Links, key: Floats, apart: Floats
) -> list[Indices]:
    """In each group go by rising key, then by position, and take whoever depends on none taken."""
    counts = np.bincount(links.client[apart > 0])  # the part is a client's first few links
    sites, found = links.site.tolist(), []
    for clients in groups:
        order = clients[np.argsort(key[clients], kind="stable")]
        starts, stops = links.first[order].tolist(), (links.first[order] + counts[order]).tolist()
        taken, chosen = set[int](), []
        for client, start, stop in zip(order.tolist(), starts, stops, strict=True):
            if taken.isdisjoint(sites[start:stop]):
                taken.update(sites[start:stop])
                chosen.append(client)
        found.append(np.array(chosen, np.intp))
    return found
