"""The iterative rounding, step by step as in docs/mathematics/iterative.md, which has the proof.

The constants belong to that proof, and leave it almost no slack. Many trials are drawn at once, so
the first index of a table is the trial. The last is the site, counted among those with y* > 0.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, Mask, Plan, Relaxation, chunks
from uflsc_pyomo.rounding.completion import complete
from uflsc_pyomo.rounding.connection import NearSites
from uflsc_pyomo.rounding.filtering import for_served_clients
from uflsc_pyomo.rounding.neighbours import SITE, Neighbours
from uflsc_pyomo.rounding.protocol import RoundingContext

FACTOR = 1.8
TAU = 1.48  # the rate of the first draw
R = 0.967  # the mass of a ball
KAPPA = 0.288  # over R, the rate of the second draw


@for_served_clients
def iterative(
    instance: Instance, relaxation: Relaxation, context: RoundingContext
) -> Iterator[Plan]:
    """Step 1 is done once, steps 2 to 5 once for a batch of trials, and step 6 once a trial."""
    neighbours = Neighbours(relaxation)
    sites = neighbours.sites
    y, z = relaxation.y[sites], relaxation.z[sites].T.copy()
    balls = Balls.filled(np.vstack([y, z]), neighbours)  # step 1
    near = NearSites.among(instance, _ever_installed(relaxation, neighbours))
    # With a stream for each step, a trial is the same however many are drawn along with it.
    first, for_sites, for_services, second = context.random.spawn(4)
    while True:
        for batch in chunks(context.options["trials"], balls.size):
            shape = (batch.stop - batch.start, len(sites))

            t = first.exponential(1 / TAU, shape)  # step 2
            opened, installed = t < y, t[:, None] < z
            missed = balls.missed(t)
            missed_site, missed_pair = missed[:, 0], missed[:, 1:]

            trial, home = np.nonzero(missed_site)  # step 3
            complete(opened, trial, home, home, y[home] / R, neighbours, for_sites)

            row, home = np.divmod(np.flatnonzero(missed_pair), len(sites))  # step 4
            trial, service = np.divmod(row, len(z))
            place = nearest_open(opened, trial, home, neighbours)
            has_service = installed.reshape(len(t) * len(z), len(sites))
            complete(has_service, row, home, place, z[service, home] / R, neighbours, for_services)

            t = second.exponential(R / KAPPA, shape)  # step 5
            opened |= missed_site & (t < y)
            installed |= missed_site[:, None] & missed_pair & (t[:, None] < z)

            for its_sites, its_services in zip(opened, installed, strict=True):  # step 6
                is_open, has = (
                    np.zeros(len(instance.sites), bool),
                    np.zeros(relaxation.z.shape, bool),
                )
                is_open[sites], has[sites] = its_sites, its_services.T
                yield near.connect(is_open, has)


@dataclass(frozen=True, eq=False)
class Balls:
    """A ball for each positive mass in a table, with the parts that it takes from the same row."""

    shape: tuple[int, ...]
    cell: Indices  # by ball: its mass's position, counted through the whole table
    first: Indices  # by ball: where its members start
    member: Indices  # the site k
    part: Floats  # by member: B_k

    @classmethod
    def filled(cls, masses: Floats, neighbours: Neighbours) -> Self:
        cell = np.flatnonzero(masses)
        row, home = np.divmod(cell, masses.shape[1])
        is_full = masses[row, home] >= R
        full, rest = np.flatnonzero(is_full), np.flatnonzero(~is_full)
        who, member, part = neighbours.fill(R, masses, row[rest], home[rest])
        ball = np.append(full, rest[who])
        first = np.flatnonzero(np.diff(ball, prepend=-1))
        member, part = np.append(home[full], member), np.append(np.full(len(full), R), part)
        return cls(masses.shape, cell[ball[first]], first, member, part)

    @property
    def size(self) -> int:
        return len(self.member)

    def missed(self, t: Floats) -> Mask:
        """For each trial a table like that of the masses: no member has t_k < B_k."""
        hit = np.logical_or.reduceat(t.take(self.member, axis=1) < self.part, self.first, axis=1)
        missed = np.zeros((len(t), *self.shape), bool)
        missed.reshape(len(t), -1)[:, self.cell] = ~hit
        return missed


def nearest_open(opened: Mask, trials: Indices, homes: Indices, neighbours: Neighbours) -> Indices:
    """π. It is the same for all services, and so is looked up once for a trial and a home."""
    asked = np.zeros(opened.shape, bool)
    asked[trials, homes] = True
    trial, home = np.nonzero(asked & ~opened)
    place = np.tile(np.arange(opened.shape[1]), (len(opened), 1))
    place[trial, home] = neighbours.nearest(opened, trial, home) & SITE
    return place[trials, homes]


def _ever_installed(relaxation: Relaxation, neighbours: Neighbours) -> Mask:
    """By site and service. A site with y* = 1 always opens, so step 4 goes no further than that."""
    sites, possible = neighbours.sites, relaxation.z > 0
    sure = relaxation.y[None, sites] == 1
    homes = np.flatnonzero(~sure)
    if not sure.any():
        possible[sites] = possible.any(axis=0)
        return possible
    rows = np.zeros(len(homes), np.intp)
    limit = neighbours.nearest(sure, rows, homes) + 1
    who, keys = neighbours.within(np.ones_like(sure), rows, homes, limit)
    arc, service = np.nonzero((relaxation.z[sites[homes]] > 0)[who])
    possible[sites[keys[arc] & SITE], service] = True
    return possible
