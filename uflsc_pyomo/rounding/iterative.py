"""The iterative rounding, step by step as in docs/mathematics/iterative.md, which has the proof.

The constants belong to that proof, and leave it almost no slack. Many trials are drawn at once, so
the first index of a table is the trial. The last is the site, counted among those with y* > 0.
"""

from collections.abc import Iterator

import numpy as np

from uflsc_pyomo.core import Indices, Instance, Mask, Plan, Relaxation, chunks
from uflsc_pyomo.rounding.balls import Balls
from uflsc_pyomo.rounding.completion import Tokens, complete
from uflsc_pyomo.rounding.connection import NearSites
from uflsc_pyomo.rounding.filtering import for_served_clients
from uflsc_pyomo.rounding.neighbours import Neighbours, site_of
from uflsc_pyomo.rounding.protocol import RoundingContext

FACTOR = 1.8
TAU = 1.48  # the rate of the first draw
R = 0.967  # the mass of a ball
KAPPA = 0.288  # over R, the rate of the second draw
_LOOKED_AT = 24  # nearest sites; if none of them is sure to open, π may be any site


@for_served_clients
def iterative(
    instance: Instance, relaxation: Relaxation, context: RoundingContext
) -> Iterator[Plan]:
    """Step 1 is done once, steps 2 to 5 once for a batch of trials, and step 6 once a trial."""
    neighbours = Neighbours(relaxation)
    sites = neighbours.sites
    y, z = relaxation.y[sites], relaxation.z[sites].T.copy()
    site_balls, pair_balls = Balls(y[None], R, neighbours), Balls(z, R, neighbours)  # step 1
    near = NearSites.among(instance, _ever_installed(relaxation, neighbours))
    # With a stream for each step, a trial is the same however many are drawn along with it.
    first, for_sites, for_services, second = context.random.spawn(4)
    size = site_balls.size + pair_balls.size + z.size // 32
    while True:
        for batch in chunks(context.options["trials"], size):
            t = first.exponential(1 / TAU, (batch.stop - batch.start, len(sites)))  # step 2
            opened, installed = t < y, t[:, None] < z
            site_trial, _, site = site_balls.missed(t)
            trial, service, home = pair_balls.missed(t)

            tokens = Tokens(site_trial, site, site, y[site] / R)  # step 3
            complete(opened, tokens, neighbours, for_sites)

            place = nearest_open(opened, trial, home, neighbours)  # step 4
            tokens = Tokens(trial * len(z) + service, home, place, z[service, home] / R)
            complete(installed.reshape(len(t) * len(z), len(y)), tokens, neighbours, for_services)

            t = np.full(t.shape, np.inf)  # step 5
            t[site_trial, site] = second.exponential(R / KAPPA, len(site))
            opened |= t < y
            installed[trial, service, home] |= t[trial, home] < z[service, home]

            for its_sites, its_services in zip(opened, installed, strict=True):  # step 6
                is_open, has = np.zeros_like(relaxation.y, bool), np.zeros_like(relaxation.z, bool)
                is_open[sites], has[sites] = its_sites, its_services.T
                yield near.connect(is_open, has)


def nearest_open(opened: Mask, trials: Indices, homes: Indices, neighbours: Neighbours) -> Indices:
    """π. It is the same for all services, and so is looked up once for a trial and a home."""
    asked = np.zeros(opened.shape, bool)
    asked[trials, homes] = True
    trial, home = np.nonzero(asked & ~opened)
    place = np.tile(np.arange(opened.shape[1]), (len(opened), 1))
    place[trial, home] = site_of(neighbours.nearest(opened, trial, home))
    return place[trials, homes]


def _ever_installed(relaxation: Relaxation, neighbours: Neighbours) -> Mask:
    """By site and service. A site with y* = 1 always opens, so step 4 goes no further than that."""
    sites, possible = neighbours.sites, relaxation.z > 0
    sure = relaxation.y[sites] == 1
    homes = np.flatnonzero(~sure)
    services, bounded = possible[sites[homes]], np.zeros(len(homes), bool)
    if sure.any():
        counts_as = np.where(sure, _LOOKED_AT, 1.0)[None]  # so that a filling ends at a sure site
        who, site = neighbours.fill(_LOOKED_AT, counts_as, np.zeros_like(homes), homes)
        bounded[who[sure[site]]] = True
        np.logical_or.at(possible, sites[site[bounded[who]]], services[who[bounded[who]]])
    possible[sites] |= services[~bounded].any(axis=0)
    return possible
