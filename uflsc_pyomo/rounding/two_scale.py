"""Algorithm 2.2 with sites and services scaled apart, so that its factor can be proved.

The steps are numbered as in docs/mathematics/two-scale.md, which has the proof. The constants
belong to that proof, and leave it almost no slack.
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Instance, Plan, Relaxation
from uflsc_pyomo.rounding.clusters import Clusters, choose_centres, choose_leaders
from uflsc_pyomo.rounding.connection import NearSites
from uflsc_pyomo.rounding.copies import Copies, Links, scale_and_reassign, split_into_copies
from uflsc_pyomo.rounding.drawing import (
    ever_installed,
    install_at_neighbours,
    install_on_open_copies,
    open_free_copies,
    open_one_copy_per_leader,
)
from uflsc_pyomo.rounding.filtering import for_served_clients
from uflsc_pyomo.rounding.protocol import RoundingContext


class Setting(NamedTuple):
    r: float  # a centre wants an open copy in its nearest share r
    s: float  # the centres of a service have their nearest shares s on different sites


BETA = 1.99  # scales the sites, and is the factor
GAMMA = 1.68  # scales the services
SETTINGS = (Setting(r=0.885, s=0.765), Setting(r=0.94, s=0.64))  # neither suffices alone


@for_served_clients
def two_scale(
    instance: Instance, relaxation: Relaxation, context: RoundingContext
) -> Iterator[Plan]:
    """Steps 1 to 3 are done once for each setting, and the rest once a trial."""
    random, links = context.random, scale_and_reassign(relaxation, BETA)
    prepared = [prepare(relaxation, links, setting) for setting in SETTINGS]
    possible = np.logical_or.reduce([ever_installed(relaxation, *each) for each in prepared])
    near = NearSites.among(instance, possible)
    while True:
        copies, clusters = prepared[int(random.random() * len(prepared))]  # the coin
        chosen = open_one_copy_per_leader(clusters, random)  # step 4
        lowest = copies.lowest(open_free_copies(copies, clusters, chosen, random))
        installed = install_on_open_copies(copies, lowest)
        installed |= install_at_neighbours(instance, links, copies, clusters, chosen, lowest)  # 5
        yield near.connect(lowest < len(copies.site), installed)  # step 6


def prepare(relaxation: Relaxation, links: Links, setting: Setting) -> tuple[Copies, Clusters]:
    """The steps that involve no chance."""
    share_r, share_s = links.nearest(setting.r), links.nearest(setting.s)
    copies = split_into_copies(relaxation, links, GAMMA * share_r, BETA, GAMMA)  # step 1
    leader_key = links.radius(links.close) + distance_to_open_copy(links)  # L
    centre_key = links.radius(share_s) + links.radius(share_r) + leader_key  # K
    centres = choose_centres(relaxation.instance, links, centre_key, share_s)  # step 2
    return copies, choose_leaders(centres, links, leader_key, copies)  # step 3


def distance_to_open_copy(links: Links) -> Floats:
    """W: a bound on how far a leader's copy is, even when some of its copies are known to be shut.

    It is the integral of min(1, e (1 − βX(t))), and X(t) is constant from one link to the next.
    """
    step = np.diff(links.cost, prepend=0.0)
    step[links.first] = links.cost[links.first]
    return links.sum_by_client(step * np.clip(math.e * (1 - BETA * links.nearer), 0, 1))
