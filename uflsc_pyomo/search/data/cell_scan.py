"""Bounds what the prices offer each site of a *cell*, a small part of the map, in one scan.

`core.nearby` has the mathematics, and the same bound in NumPy.
"""

import math
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.core.nearby import SAFETY, TINY, Added, added_as_length
from uflsc_pyomo.search.data.point_scan import BALL, Z_BITS, Places, PointScan, next_ball
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.jit.simd import (
    WIDTH,
    broadcast,
    if_less,
    load,
    maximum,
    square_root,
    total,
)

_TERMS = 5  # of a bound: its value at the centre, and its slope by each axis and by what is added
_MOST_CLIENTS = 0.75  # as a quantile


class _Cells(NamedTuple):
    centre: Floats  # x, y and z of each
    radius: Floats
    multiplier: Floats  # of a capacity: taken from each price, for each unit of demand
    added: Floats  # by cell and service: `Added.middle`
    added_radius: Floats
    series: Floats  # `PointCosts.series`


class CellScan:
    """At these prices by slot. The cells are those of a grid, which each *level* halves."""

    def __init__(self, scan: PointScan, price: Floats) -> None:
        self._scan, self._price, self._places = scan, price, scan.places(price)
        self._width = np.ptp(scan.points.site_axes, axis=1).max()
        self._added_length = added_as_length(scan.problem)

    def levels(self) -> range:
        """From cells that are as wide as most clients reach; wider ones bound nothing well."""
        reach = np.sqrt(np.quantile(self._places.reach, _MOST_CLIENTS, method="lower"))
        ratio = self._width / max(reach, TINY)
        return range(math.ceil(math.log2(max(ratio, 1))), Z_BITS + 1)

    def grouped(self, sites: Indices, level: int) -> tuple[Indices, Indices]:
        """The sites cell by cell, and the size of each cell. They come in Z-order, or from here."""
        cell = self._scan.z_order[1][sites] >> 3 * (Z_BITS - level)
        if self._added_length is not None:
            layer = (self._added_length[sites] * (2**level / (self._width or 1))).astype(np.intp)
            cell = np.unique(cell, return_inverse=True)[1] * (2**level + 1) + layer
            order = cell.argsort(kind="stable")
            sites, cell = sites[order], cell[order]
        return sites, np.diff(np.flatnonzero(np.diff(cell, prepend=-1, append=-1)))

    def most_incomes(self, sites: Indices, sizes: Indices, multiplier: Floats) -> Floats:
        """By site and service, no less than `PointScan.incomes` after each cell's multiplier."""
        scan, firsts = self._scan, sizes.cumsum() - sizes
        offsets = scan.points.site_axes.take(sites, axis=1)
        centre = np.zeros((3, len(sizes)))
        centre[: len(offsets)] = np.add.reduceat(offsets, firsts, axis=1) / sizes
        offsets -= centre[: len(offsets)].repeat(sizes, axis=1)
        squares = np.maximum.reduceat(np.square(offsets).sum(axis=0), firsts)
        radius, series = np.sqrt(squares) * SAFETY + TINY, np.array(scan.points.series)
        added = Added.of(scan.problem, sites, sizes)
        by_service = added.middle.ravel(), added.radius.ravel()
        cells = _Cells(centre.T.flatten(), radius, multiplier.copy(), *by_service, series)
        terms = np.zeros((len(sizes), len(scan.problem.services), _TERMS))

        def bound(which: Indices) -> None:
            bound_cells(self._places, cells, which, self._price, terms.ravel())

        scan.share(np.arange(len(sizes)), bound)
        income = terms[:, :, 0].repeat(sizes, axis=0) * SAFETY
        for axis, along in enumerate(offsets, 1):
            income += (terms[:, :, axis] / radius[:, None]).repeat(sizes, axis=0) * along[:, None]
        return added.corrected(income, terms[:, :, -1].repeat(sizes, axis=0))


@kernel
def bound_cells(places: Places, cells: _Cells, which: Indices, price: Floats, out: Floats) -> None:
    """Put the `_TERMS` of each of these cells, for each service, in `out`."""
    zero, half, tiny = broadcast(0.0), broadcast(0.5), broadcast(TINY)
    linear, cubic = broadcast(cells.series[0]), broadcast(cells.series[1])
    quintic = broadcast(cells.series[2])
    services, balls, wide_balls = len(places.first_slot) - 1, places.balls, places.wide_balls
    for index in range(len(which) * services):
        cell, service = which[index // services], index % services
        x, y, z = cells.centre[3 * cell], cells.centre[3 * cell + 1], cells.centre[3 * cell + 2]
        own, margin = cell * services + service, cells.radius[cell]
        radius, added_radius = broadcast(margin), broadcast(cells.added_radius[own])
        per_unit = broadcast(cells.multiplier[cell] + cells.added[own])
        least = cells.added[own] - cells.added_radius[own]
        begin, end = places.first_slot[service], places.first_slot[service + 1]
        value = along_x = along_y = along_z = along_added = zero
        ball = next_ball(balls, wide_balls, begin // BALL, end, x, y, z, margin, least)
        while ball * BALL < end:
            for slot in range(max(ball * BALL, begin), min((ball + 1) * BALL, end), WIDTH):
                dx, dy = load(places.x, slot) - broadcast(x), load(places.y, slot) - broadcast(y)
                dz = load(places.z, slot) - broadcast(z)
                square = dx * dx + dy * dy + dz * dz
                chord, weight = square_root(square), load(places.weight, slot)
                cost = weight * chord * (linear + square * (cubic + square * quintic))
                steep = broadcast(3.0) * cubic + broadcast(5.0) * quintic * square
                by_travel = weight * radius * (linear + square * steep)
                demand = load(places.demand, slot)
                swing = by_travel + demand * added_radius
                offer = load(price, slot) - cost - per_unit * demand
                high, low = maximum(offer + swing, zero), maximum(offer - swing, zero)
                reach = square_root(load(places.reach, slot)) + radius
                share = if_less(chord, reach, half, zero)
                if total(share * high) == 0:
                    continue
                value = value + share * (high + low)
                lean = share * (high - low) / maximum(swing, tiny)
                pull = lean * by_travel / maximum(chord, tiny)
                along_x, along_y = along_x + pull * dx, along_y + pull * dy
                along_z, along_added = along_z + pull * dz, along_added + lean * demand
            ball = next_ball(balls, wide_balls, ball + 1, end, x, y, z, margin, least)
        at = _TERMS * own
        out[at], out[at + 1] = total(value), total(along_x)
        out[at + 2], out[at + 3] = total(along_y), total(along_z)
        out[at + 4] = total(along_added)
