"""The procedure COMPLETE of docs/mathematics/iterative.md, for many sets P at once.

Two things spare work, and change no probability. Tokens that cannot affect one another have their
events in the same round. And once a place is in P, no filling takes from its tokens and their
firing adds nothing, so they go at once. A firing is therefore known by its place, and by a point u
on the masses of that place's tokens, laid end to end.
"""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask
from uflsc_pyomo.rounding.neighbours import Neighbours, distance_of, site_of

_PRUNE_AT = 0.7  # the arcs of removed tokens do no harm, and go when this share of tokens is left


class Tokens(NamedTuple):
    row: Indices  # which set P each is for
    home: Indices
    place: Indices
    mass: Floats


def complete(
    present: Mask, tokens: Tokens, neighbours: Neighbours, random: "np.random.Generator"
) -> None:
    """Adds to each row of `present`, which is a set P of sites, by the tokens of that row."""
    fillings = Fillings(present, tokens, neighbours)
    group = fillings.groups()
    # A token has one event at most, so its chance is drawn ahead. The event comes when the token's
    # rate has used up its exponential patience, which picks events in proportion to their rates.
    patience, luck = random.random((len(group), 2)).T
    patience = -np.log1p(-patience)
    while len(fillings.left):
        rate = fillings.mass + fillings.shortfall()  # fill

        wait, soonest = patience / rate, np.full(len(fillings.cell), np.inf)  # draw one event
        np.minimum.at(soonest, group, wait)
        wait -= soonest[group]
        drawn = np.flatnonzero(wait == 0)
        point = luck[fillings.left[drawn]] * rate[drawn] / fillings.mass[drawn]
        fires = point < 1
        present.put(fillings.cell[fillings.place[drawn[fires]]], True)
        stay = fillings.remove(fired=drawn[fires], point=point[fires], expired=drawn[~fires])
        group, patience = group[stay], (wait * rate)[stay]


class Fillings:
    """An *arc* leads from a token a to each place p that it may fill from: D(h_a, p) < D(h_a, P).

    `left`, `place` and `mass` have an entry for each remaining token whose place is not in P.
    Arcs know a token by the number that it had at the start, which is its entry in `left`.
    """

    def __init__(self, present: Mask, tokens: Tokens, neighbours: Neighbours) -> None:
        width = present.shape[1]
        outside = np.flatnonzero(~present.take(tokens.row * width + tokens.place))
        row, home, site = tokens.row[outside], tokens.home[outside], tokens.place[outside]
        self.left, self.mass = np.arange(len(outside)), tokens.mass[outside]
        occupied, number = np.zeros(present.shape, bool), np.empty(present.size, np.intp)
        occupied.put(row * width + site, True)
        self.cell = np.flatnonzero(occupied)  # by place: where it is in `present`
        number[self.cell] = np.arange(len(self.cell))
        self.place = number[row * width + site]

        is_full = (site == home) & (self.mass >= 1)  # it fills 1 at home, and need not search
        full, rest = np.flatnonzero(is_full), np.flatnonzero(~is_full)
        reach = distance_of(neighbours.nearest(present, row[rest], home[rest]))
        who, keys = neighbours.within(occupied, row[rest], home[rest], reach)
        self._tail, self._key = np.concatenate([full, rest[who]]), np.append(home[full], keys)
        self._head = number[row[self._tail] * width + site_of(self._key)]
        self._held = self._mass_by_place()
        self._count = self._pruned_at = len(self.left)

    def shortfall(self) -> Floats:
        """δ, which is what a filling lacks of 1."""
        offered = np.bincount(self._tail, self._held[self._head], self._count)
        return np.maximum(1 - offered[self.left], 0)

    def remove(self, fired: Indices, point: Floats, expired: Indices) -> Indices:
        """Acts on at most one event in each group, and says which tokens stay.

        `point` is u for each firing, as a share of the mass at its place.
        """
        gone = (
            self._fire(self.place[fired], point) if len(fired) else np.zeros_like(self.left, bool)
        )
        gone[expired] = True
        stay = np.flatnonzero(~gone)
        self.left, self.place, self.mass = self.left[stay], self.place[stay], self.mass[stay]
        self._held = self._mass_by_place()
        if 0 < len(stay) < _PRUNE_AT * self._pruned_at:
            is_left, self._pruned_at = np.zeros(self._count, bool), len(stay)
            is_left[self.left] = True
            arcs = np.flatnonzero(is_left[self._tail] & (self._held > 0)[self._head])
            self._tail, self._head, self._key = self._tail[arcs], self._head[arcs], self._key[arcs]
        return stay

    def _fire(self, places: Indices, point: Floats) -> Mask:
        """Which tokens are at these places or are struck. The others have P nearer than before."""
        u = np.full(len(self._held), -1.0)
        u[places] = point * self._held[places]
        has_fired = u >= 0

        # Only a token with an arc to a new place is affected, and it has one such arc at most.
        inward = np.flatnonzero(has_fired[self._head])
        affected, new_key = self._tail[inward], np.full(self._count, -1)
        new_key[affected] = self._key[inward]
        arcs = np.flatnonzero((new_key >= 0)[self._tail])
        tail, key = self._tail[arcs], self._key[arcs]

        # Its filling takes the earlier places first, so β is what they leave of 1.
        is_earlier = key < new_key[tail]
        earlier = np.bincount(tail, self._held[self._head[arcs]] * is_earlier, self._count)
        struck = np.zeros(self._count, bool)
        struck[affected] = u[self._head[inward]] < 1 - earlier[affected]

        self._head[arcs[key >= distance_of(new_key[tail])]] = -1
        return struck[self.left] | has_fired[self.place]

    def _mass_by_place(self) -> Floats:
        """With a last entry of 0, at which the arcs end that are out of use."""
        return np.asarray(np.bincount(self.place, self.mass, len(self.cell) + 1), float)

    def groups(self) -> Indices:
        """By token: the first place that arcs connect it with. Importing SciPy takes longer."""
        group, one, other = np.arange(len(self.cell)), self.place[self._tail], self._head
        while len(apart := np.flatnonzero(one != other)):
            one, other = one[apart], other[apart]
            np.minimum.at(group, np.maximum(one, other), np.minimum(one, other))
            while ((above := group[group]) != group).any():
                group = above
            one, other = group[one], group[other]
        return group[self.place]
