"""Steps 6 to 9 of Algorithm 2.2: open copies at random, and install services on them."""

import numpy as np

from uflsc_pyomo.core import Indices, Instance, Mask, Relaxation
from uflsc_pyomo.rounding.clusters import Clusters
from uflsc_pyomo.rounding.copies import Copies, Links


def open_one_copy_per_leader(clusters: Clusters, random: "np.random.Generator") -> Indices:
    """Step 6: for each leader one of its close copies, with the copy's length as its chance."""
    edges, bounds = clusters.edges, clusters.bounds
    start, stop = edges[bounds[:-1]], edges[bounds[1:]]
    points = start + random.random(len(start)) * (stop - start)
    hit = edges.searchsorted(points, side="right") - 1
    return clusters.members[np.minimum(hit, bounds[1:] - 1)]  # a point may round up to its stop


def open_free_copies(
    copies: Copies, clusters: Clusters, chosen: Indices, random: "np.random.Generator"
) -> Mask:
    """Step 7: each copy that is close to no leader opens by itself. Returns all open copies."""
    opened = clusters.free & (random.random(len(copies.length)) < copies.length)
    opened[chosen] = True
    return opened


def install_on_open_copies(copies: Copies, lowest: Indices) -> Mask:
    """Step 8: an open copy brings the services that lie on it, not all those of its site."""
    return lowest[:, None] < copies.service_end


def install_at_neighbours(
    instance: Instance,
    links: Links,
    copies: Copies,
    clusters: Clusters,
    chosen: Indices,
    lowest: Indices,
) -> Mask:
    """Step 9: a centre whose watched copies are all shut gets its service at nbr(j)'s copy."""
    own = clusters.centre_links
    left_out = np.ones(len(clusters.centres), bool)
    left_out[clusters.link_centre[lowest[links.site[own]] < copies.watched_end[own]]] = False
    sites = copies.site[chosen[clusters.neighbour[left_out]]]
    installed = np.zeros(instance.installation.shape, bool)
    installed[sites, instance.wanted[clusters.centres[left_out]]] = True
    return installed


def ever_installed(relaxation: Relaxation, copies: Copies, clusters: Clusters) -> Mask:
    """By site and service: what step 8 or step 9 installs in some trial."""
    instance = relaxation.instance
    asked = np.zeros((len(clusters.leaders), len(instance.services)), bool)
    asked[clusters.neighbour, instance.wanted[clusters.centres]] = True
    possible = relaxation.z > 0
    possible[copies.site[clusters.members]] |= asked.repeat(np.diff(clusters.bounds), axis=0)
    return possible
