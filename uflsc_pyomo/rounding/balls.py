"""The balls of the iterative rounding: filling them in step 1, and which are missed in step 2."""

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.rounding.neighbours import Neighbours


class Balls:
    """A ball for each positive mass in a table, filled out of the masses in the same row.

    A ball takes whole masses, which it shares with many others, and then a last part of its own.
    So the parts are numbered: first each ball's own mass, and then each ball's last part.
    """

    def __init__(self, masses: Floats, amount: float, neighbours: Neighbours) -> None:
        row, home = np.nonzero(masses)
        order = np.argsort(masses[row, home] < amount, kind="stable")
        self._row, self._home = row, home = row[order], home[order]
        own, count = masses[row, home], len(order)
        full = np.count_nonzero(own >= amount)  # these fill their ball at home, with no search
        who, site = neighbours.fill(amount, masses, row[full:], home[full:])
        ball, site = np.append(np.arange(full), full + who), np.append(home[:full], site)

        number = np.zeros(masses.shape, np.intp)
        number[row, home] = np.arange(count)
        self._members = number[row[ball], site]  # the parts of each ball, one ball after another
        self._first = ball.searchsorted(np.arange(count))
        last = ball.searchsorted(np.arange(count), side="right") - 1
        offered = own[self._members]
        surplus = np.maximum(np.add.reduceat(offered, self._first) - amount, 0)
        self._site = np.append(home, site[last])  # by part: k
        self._mass = np.append(own, offered[last] - surplus)  # by part: B_k
        self._members[last] = count + np.arange(count)

    @property
    def size(self) -> int:
        """About how many numbers a trial keeps at hand for them. A member is only glanced at."""
        return len(self._first) + len(self._members) // 64

    def missed(self, t: Floats) -> tuple[Indices, Indices, Indices]:
        """The trial, the row and the home of each ball that has no part with t_k < B_k."""
        below = np.packbits(t.take(self._site, axis=1) < self._mass, axis=0)  # a bit a trial
        hit = np.bitwise_or.reduceat(below.take(self._members, axis=1), self._first, axis=1)
        trial, ball = np.nonzero(np.unpackbits(hit, axis=0, count=len(t)) == 0)
        return trial, self._row[ball], self._home[ball]
