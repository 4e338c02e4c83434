"""Algorithm 2.2 of Xu and Zhang (2007), step by step."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core import Floats, Instance, Plan, Relaxation
from uflsc_pyomo.rounding.clusters import choose_centres, choose_leaders
from uflsc_pyomo.rounding.connection import NearSites
from uflsc_pyomo.rounding.copies import Links, scale_and_reassign, split_into_copies
from uflsc_pyomo.rounding.drawing import (
    ever_installed,
    install_at_neighbours,
    install_on_open_copies,
    open_free_copies,
    open_one_copy_per_leader,
)
from uflsc_pyomo.rounding.factor import h_bar
from uflsc_pyomo.rounding.filtering import for_served_clients
from uflsc_pyomo.rounding.protocol import RoundingContext


@for_served_clients
def xu_zhang(
    instance: Instance, relaxation: Relaxation, context: RoundingContext
) -> Iterator[Plan]:
    """Step 1 is the relaxation. Steps 2 to 5 are done once, and steps 6 to 10 once a trial."""
    gamma, random = context.options["gamma"], context.random
    links = scale_and_reassign(relaxation, gamma)  # step 2
    watched = gamma * links.share  # all of F_j, so that a leader never needs step 9
    copies = split_into_copies(relaxation, links, watched, gamma, gamma)  # step 3
    distances = measure_distances(links, gamma)
    centres = choose_centres(instance, links, centre_key(distances, gamma), links.close)  # step 4
    clusters = choose_leaders(centres, links, leader_key(distances), copies)  # step 5
    near = NearSites.among(instance, ever_installed(relaxation, copies, clusters))
    while True:
        chosen = open_one_copy_per_leader(clusters, random)  # step 6
        lowest = copies.lowest(open_free_copies(copies, clusters, chosen, random))  # step 7
        installed = install_on_open_copies(copies, lowest)  # step 8
        installed |= install_at_neighbours(instance, links, copies, clusters, chosen, lowest)  # 9
        yield near.connect(lowest < len(copies.site), installed)  # step 10


@dataclass(frozen=True, eq=False)
class Distances:
    """By client, per unit of demand."""

    fractional: Floats  # C*
    close_mean: Floats  # D^C_av
    close_max: Floats  # D^C_max
    distant_mean: Floats  # D^D_av


def measure_distances(links: Links, gamma: float) -> Distances:
    distant = np.maximum(gamma * links.share - links.close, 0) / (gamma - 1)
    return Distances(
        fractional=links.sum_by_client(links.cost * links.share),
        close_mean=links.sum_by_client(links.cost * links.close),
        close_max=links.radius(links.close),
        distant_mean=links.sum_by_client(links.cost * distant),
    )


def centre_key(distances: Distances, gamma: float) -> Floats:
    """The order of step 4."""
    h = h_bar(gamma)
    return (
        h * distances.distant_mean
        + distances.close_max
        + (1 + 2 * math.exp(-gamma) - h) * distances.fractional
    )


def leader_key(distances: Distances) -> Floats:
    """The order of step 5."""
    return distances.close_max + distances.close_mean
