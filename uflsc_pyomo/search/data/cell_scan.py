"""Bounds what the prices offer each site of a *cell*, a small part of the map, in one scan.

`core.nearby` has the mathematics, and the same bound in NumPy.
"""

import math
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.core.nearby import SAFETY, TINY
from uflsc_pyomo.search.data.point_scan import BALL, Z_BITS, Places, PointScan, next_ball
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.jit.simd import (
    WIDTH,
    broadcast,
    if_less,
    load,
    maximum,
    square_root,
    store,
    total,
)

_TERMS = 4  # of a bound: its value at the centre, and its slope along each axis
_MOST_CLIENTS = 0.75  # as a quantile


class _Cells(NamedTuple):
    centre: Floats  # x, y and z of each
    radius: Floats
    multiplier: Floats  # of a capacity: taken from each price, for each unit of demand
    demand: Floats  # by slot
    series: Floats  # `PointCosts.series`


class CellScan:
    """At these prices by slot. The cells are those of a grid, which each *level* halves."""

    def __init__(self, scan: PointScan, price: Floats) -> None:
        self._scan, self._price, self._places = scan, price, scan.places(price)

    def levels(self) -> range:
        """From cells that are as wide as most clients reach; wider ones bound nothing well."""
        reach = np.sqrt(np.quantile(self._places.reach, _MOST_CLIENTS, method="lower"))
        ratio = np.ptp(self._scan.points.site_axes, axis=1).max() / max(reach, TINY)
        return range(math.ceil(math.log2(max(ratio, 1))), Z_BITS + 1)

    def sizes(self, sites: Indices, level: int) -> Indices:
        """Of the cells of `sites`, which must be in Z-order."""
        cell = self._scan.z_order[1][sites] >> 3 * (Z_BITS - level)
        return np.diff(np.flatnonzero(np.diff(cell, prepend=-1, append=-1)))

    def most_incomes(self, sites: Indices, sizes: Indices, multiplier: Floats) -> Floats:
        """By site and service, no less than `PointScan.incomes` after each cell's multiplier."""
        scan, firsts = self._scan, sizes.cumsum() - sizes
        offsets = scan.points.site_axes.take(sites, axis=1)
        centre = np.zeros((3, len(sizes)))
        centre[: len(offsets)] = np.add.reduceat(offsets, firsts, axis=1) / sizes
        offsets -= centre[: len(offsets)].repeat(sizes, axis=1)
        squares = np.maximum.reduceat(np.square(offsets).sum(axis=0), firsts)
        radius, series = np.sqrt(squares) * SAFETY + TINY, np.array(scan.points.series)
        cells = _Cells(centre.T.flatten(), radius, multiplier.copy(), scan.demand, series)
        terms = np.zeros((len(sizes), len(scan.problem.services), _TERMS))

        def bound(which: Indices) -> None:
            bound_cells(self._places, cells, which, self._price, terms.ravel(), np.empty(WIDTH))

        scan.share(np.arange(len(sizes)), bound)
        income = terms[:, :, 0].repeat(sizes, axis=0) * SAFETY
        for axis, along in enumerate(offsets, 1):
            income += (terms[:, :, axis] / radius[:, None]).repeat(sizes, axis=0) * along[:, None]
        return income


@kernel
def bound_cells(
    places: Places, cells: _Cells, which: Indices, price: Floats, out: Floats, scratch: Floats
) -> None:
    """Put the `_TERMS` of each of these cells, for each service, in `out`."""
    zero, half = broadcast(0.0), broadcast(0.5)
    linear, cubic = broadcast(cells.series[0]), broadcast(cells.series[1])
    quintic = broadcast(cells.series[2])
    services, balls, wide_balls = len(places.first_slot) - 1, places.balls, places.wide_balls
    for index in range(len(which) * services):
        cell, service = which[index // services], index % services
        x, y, z = cells.centre[3 * cell], cells.centre[3 * cell + 1], cells.centre[3 * cell + 2]
        radius, multiplier = broadcast(cells.radius[cell]), broadcast(cells.multiplier[cell])
        begin, end = places.first_slot[service], places.first_slot[service + 1]
        value = along_x = along_y = along_z = zero
        ball = next_ball(balls, wide_balls, begin // BALL, end, x, y, z, cells.radius[cell])
        while ball * BALL < end:
            for slot in range(max(ball * BALL, begin), min((ball + 1) * BALL, end), WIDTH):
                dx, dy = load(places.x, slot) - broadcast(x), load(places.y, slot) - broadcast(y)
                dz = load(places.z, slot) - broadcast(z)
                square = dx * dx + dy * dy + dz * dz
                chord, weight = square_root(square), load(places.weight, slot)
                cost = weight * chord * (linear + square * (cubic + square * quintic))
                steep = broadcast(3.0) * cubic + broadcast(5.0) * quintic * square
                swing = weight * radius * (linear + square * steep)
                offer = load(price, slot) - cost - multiplier * load(cells.demand, slot)
                high, low = maximum(offer + swing, zero), maximum(offer - swing, zero)
                reach = square_root(load(places.reach, slot)) + radius
                share = if_less(chord, reach, half, zero)
                if total(share * high) == 0:
                    continue
                value = value + share * (high + low)
                store(scratch, 0, chord)
                for lane in range(WIDTH):
                    scratch[lane] = 1 / max(scratch[lane], TINY)
                pull = share * (high - low) * load(scratch, 0)
                along_x, along_y = along_x + pull * dx, along_y + pull * dy
                along_z = along_z + pull * dz
            ball = next_ball(balls, wide_balls, ball + 1, end, x, y, z, cells.radius[cell])
        at = _TERMS * (cell * services + service)
        out[at], out[at + 1] = total(value), total(along_x)
        out[at + 2], out[at + 3] = total(along_y), total(along_z)
