"""Undoes the rounding of shares that were typed, or that a spreadsheet has saved.

A third that is saved as 0.333 no longer adds up to 1, and 0.667 overloads the site that two thirds
fill. No overload is forgiven for that. The shares are changed, each by no more than the rounding of
its last digit, to ones that are valid. If there are none, the plan is wrong and stays so.
"""

import math
from fractions import Fraction

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Instance, Mask, Plan, Shares
from uflsc_pyomo.core.capacity import exceeds, loads
from uflsc_pyomo.core.shares import SUM_NOISE
from uflsc_pyomo.runtime import counted, listing

# With fewer digits, a share such as 60% is as likely to be meant, and its overload to be real.
_TRUSTED_DIGITS = 3
_MOST_DIGITS = 15  # that a spreadsheet keeps


def unrounded(instance: Instance, given: Shares) -> tuple[Shares, str]:
    """The same rows, and a sentence on what was changed, if anything was.

    `given` has every client's rows, which may have a share of 0, or the site LEFT_OUT.
    """
    count, digits = len(instance.clients), _digits(given)
    rows = np.bincount(given.client, minlength=count)[given.client]
    total = np.bincount(given.client, given.share, count)[given.client]
    error = 0.5 * 10.0 ** -np.maximum(digits, 2)  # per cent, at the least
    off = np.abs(total - 1)
    is_rounded = (off >= SUM_NOISE) & (off < 0.999 * rows * error)
    shares = given._replace(share=given.share / np.where(is_rounded, total, 1.0))
    if instance.problem.capacity is not None:
        # Beside shares with many digits, 0.6 stands for 0.600.
        digits = np.where(digits < _TRUSTED_DIGITS, digits.max(initial=0), digits)
        error = np.where((digits >= _TRUSTED_DIGITS) & (rows > 1), 0.5 * 10.0**-digits, 0.0)
        least = np.clip(given.share - error, 0, shares.share)
        shares = _relieved(instance, shares, least, np.maximum(given.share + error, shares.share))
    change, note = np.abs(shares.share - given.share), ""
    if names := [instance.clients[each] for each in np.unique(given.client[change > SUM_NOISE])]:
        fit = " and fit the capacities" * (instance.problem.capacity is not None)
        note = (
            f"the shares of {counted(len(names), 'client')} were taken to be rounded, and changed "
            f"by at most {change.max():.2g} so that they add up to 1{fit}: {listing(names)}."
        )
    return shares, note


def plan_of(instance: Instance, opened: Mask, installed: Mask, given: Shares) -> Plan:
    """The plan with such rows. Nothing is added or repaired."""
    shares = given.where((given.site != LEFT_OUT) & (given.share > 0))
    assignment, split = shares.largest(len(instance.clients)), shares.where(shares.share != 1)
    return Plan(opened, installed, assignment, split=split)


def _digits(given: Shares) -> np.ndarray:
    """By row, the most significant digits that any of its client's shares has."""
    most = np.zeros(given.client.max(initial=0) + 1, int)
    for _, client, share in zip(*given.where(given.share % 1 > 0), strict=True):
        text = f"{share:.{_MOST_DIGITS - 1}e}".partition("e")[0].replace(".", "").rstrip("0")
        most[client] = max(most[client], len(text), _TRUSTED_DIGITS * (share < 0.01))
    return most[given.client]


def _relieved(instance: Instance, shares: Shares, least: Floats, most: Floats) -> Shares:
    """Within these bounds, moves demand off each site that it can free of its overload."""
    assert instance.problem.capacity is not None
    load = loads(shares.where(shares.site != LEFT_OUT), instance.demand, instance.finite_capacity)
    if not len(overloaded := np.flatnonzero(exceeds(load, instance.problem.capacity))):
        return shares
    free = np.flatnonzero((least < most) & (instance.demand[shares.client] > 0))
    flow = _Flow(instance, shares.where(free), least[free], most[free], load)
    for site in overloaded.tolist():
        before = flow.share.copy(), flow.room.copy()
        while flow.room[site] < 0 and flow.relieve(site):
            pass
        if exceeds(
            instance.problem.capacity[site] - float(flow.room[site]),
            instance.problem.capacity[site],
        ):
            flow.share, flow.room = before
    share = shares.share.copy()
    share[free] = [*map(float, flow.share)]
    return shares._replace(share=share)


class _Flow:
    """Augmenting paths among sites that share clients, in exact arithmetic: all may be full."""

    def __init__(
        self, instance: Instance, shares: Shares, least: Floats, most: Floats, load: Floats
    ) -> None:
        assert instance.problem.capacity is not None
        self.site, self.client = shares.site.tolist(), shares.client.tolist()
        columns = shares.share, least, most, instance.demand[shares.client]
        self.share, self.least, self.most, self.demand = ([*map(Fraction, x)] for x in columns)
        ample = Fraction(instance.total_demand)
        self.room = [
            Fraction(room) if room < math.inf else ample
            for room in instance.problem.capacity - load
        ]
        self.room.append(ample)  # that of LEFT_OUT
        self.at_site: dict[int, list[int]] = {}
        self.of_client: dict[int, list[int]] = {}
        for row, (site, client) in enumerate(zip(self.site, self.client, strict=True)):
            self.at_site.setdefault(site, []).append(row)
            self.of_client.setdefault(client, []).append(row)

    def relieve(self, start: int) -> bool:
        """Moves what it can along a shortest path to a site with room. False if there is none."""
        paths: dict[int, list[tuple[int, int]]] = {start: []}  # the rows that give and that take
        for site in (pending := [start]):
            if self.room[site] > 0:
                self._move(start, site, paths[site])
                return True
            for giver in self.at_site.get(site, ()):
                for taker in self.of_client[self.client[giver]]:
                    if self.site[taker] not in paths and self._movable(giver, taker) > 0:
                        paths[self.site[taker]] = [*paths[site], (giver, taker)]
                        pending.append(self.site[taker])
        return False

    def _movable(self, giver: int, taker: int) -> Fraction:
        share = min(self.share[giver] - self.least[giver], self.most[taker] - self.share[taker])
        return share * self.demand[giver]

    def _move(self, start: int, end: int, path: list[tuple[int, int]]) -> None:
        amount = min(-self.room[start], self.room[end], *(self._movable(*step) for step in path))
        self.room[start] += amount
        self.room[end] -= amount
        for giver, taker in path:
            self.share[giver] -= amount / self.demand[giver]
            self.share[taker] += amount / self.demand[taker]
