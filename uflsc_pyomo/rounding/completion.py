"""The procedure COMPLETE of docs/mathematics/iterative.md, for many sets P at once.

Two things spare work, and change no probability. Tokens that cannot affect one another have their
events in the same round. And once a place is in P, no filling takes from its tokens and their
firing adds nothing, so they go at once. A firing is therefore known by its place, and by a point u
on the masses of that place's tokens, laid end to end.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.rounding.neighbours import SITE, Keys, Neighbours


def complete(
    present: Mask,
    rows: Indices,
    homes: Indices,
    places: Indices,
    masses: Floats,
    neighbours: Neighbours,
    random: "np.random.Generator",
) -> None:
    """Adds to each row of `present`, which is a set P of sites, by the tokens of that row."""
    cells, tokens = Tokens.around(present, rows, homes, places, masses, neighbours)
    group = tokens.groups()
    # A token has one event at most, so its chance is drawn ahead. The event comes when the token's
    # rate has used up its exponential patience, which picks events in proportion to their rates.
    patience, luck = random.random((len(tokens.mass), 2)).T
    patience = -np.log1p(-patience)
    while len(tokens.mass):
        rate = tokens.mass + tokens.shortfall()  # a
        wait, soonest = patience / rate, np.full(len(cells), np.inf)  # b
        np.minimum.at(soonest, group[tokens.place], wait)
        wait -= soonest[group[tokens.place]]
        drawn = np.flatnonzero(wait == 0)
        point = luck[drawn] * rate[drawn] / tokens.mass[drawn]
        fired, expired = tokens.place[drawn[point < 1]], drawn[point >= 1]
        present.flat[cells[fired]] = True
        left, tokens = tokens.after(fired, point[point < 1], expired)
        patience, luck = (wait * rate)[left], luck[left]


@dataclass(frozen=True, eq=False)
class Tokens:
    """The remaining tokens. An *arc* leads from a token to each place that its filling may use."""

    place: Indices  # by token
    mass: Floats  # by token: μ
    held: Floats  # by place: the mass of its tokens
    tail: Indices  # by arc: the token a
    head: Indices  # by arc: a place p that holds a token, with D(h_a, p) < D(h_a, P)
    key: Keys  # by arc: for D(h_a, p)

    @classmethod
    def around(
        cls,
        present: Mask,
        rows: Indices,
        homes: Indices,
        places: Indices,
        masses: Floats,
        neighbours: Neighbours,
    ) -> tuple[Indices, Self]:
        """Where each place is in `present`, counted through all its rows; and the tokens."""
        width = present.shape[1]
        outside = ~present[rows, places]
        rows, homes, places, masses = (each[outside] for each in (rows, homes, places, masses))
        occupied = np.zeros(present.shape, bool)
        occupied[rows, places] = True
        cells, number = np.flatnonzero(occupied), np.empty(present.size, np.intp)
        number[cells] = np.arange(len(cells))
        is_full = (places == homes) & (masses >= 1)  # it fills 1 at home, and need not search
        full, rest = np.flatnonzero(is_full), np.flatnonzero(~is_full)
        reach = neighbours.nearest(present, rows[rest], homes[rest]) & ~SITE
        who, key = neighbours.within(occupied, rows[rest], homes[rest], reach)
        tail, key = np.append(full, rest[who]), np.append(homes[full], key)
        place, head = number[rows * width + places], number[rows[tail] * width + (key & SITE)]
        return cells, cls(place, masses, np.bincount(place, masses), tail, head, key)

    def shortfall(self) -> Floats:
        """By token: δ, which is what its filling lacks of 1."""
        return np.maximum(1 - np.bincount(self.tail, self.held[self.head], len(self.mass)), 0)

    def after(self, fired: Indices, point: Floats, expired: Indices) -> tuple[Indices, Self]:
        """Who is left, and as what, after at most one event in each group.

        `fired` has places, with u as the fraction `point` of their mass. `expired` has tokens.
        """
        tail, head, key = self.tail, self.head, self.key
        u = np.full(len(self.held), -1.0)
        u[fired] = point * self.held[fired]
        stays = u[self.place] < 0
        stays[expired] = False
        touched = np.flatnonzero(u[head] >= 0)
        added = np.full(len(self.mass), np.iinfo(np.int64).max)  # by token: the key of that place
        added[tail[touched]] = key[touched]
        added = added[tail]
        nearer = np.bincount(tail, self.held[head] * (key < added), len(self.mass))
        struck = nearer[tail[touched]] + u[head[touched]] < 1  # u < β
        stays[tail[touched[struck]]] = False

        left = np.flatnonzero(stays)
        place, mass = self.place[left], self.mass[left]
        held = np.bincount(place, mass, len(self.held))
        arcs = np.flatnonzero(stays[tail] & (key | SITE < added) & (held[head] > 0))
        tail = (stays.cumsum() - 1)[tail[arcs]]
        return left, type(self)(place, mass, held, tail, head[arcs], key[arcs])

    def groups(self) -> Indices:
        """By place: the first place that arcs connect it with. (SciPy's import takes longer.)"""
        group, one, other = np.arange(len(self.held)), self.place[self.tail], self.head
        while len(apart := np.flatnonzero(one != other)):
            one, other = one[apart], other[apart]
            np.minimum.at(group, np.maximum(one, other), np.minimum(one, other))
            while ((above := group[group]) != group).any():
                group = above
            one, other = group[one], group[other]
        return group
