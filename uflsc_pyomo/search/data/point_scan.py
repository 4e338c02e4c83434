"""The scan of pairs for costs that follow from coordinates: a kernel that skips what is too far.

A *ball* around a run of slots holds every site that one of them reaches. Within the balls that
hold a site, squared chords decide which groups are near, and only those get their costs. A site
that adds to a unit's cost must be nearer still, since less of a price is left for travel.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Problem
from uflsc_pyomo.core.costs.points import EARTH_RADIUS_KM, PointCosts
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.pair_scan import PairScan, Scanned, check_time, room_for_tiles
from uflsc_pyomo.search.data.tiles import aligned_zeros
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.jit.simd import (
    WIDTH,
    broadcast,
    if_less,
    load,
    maximum,
    minimum,
    round_down,
    square_root,
    store,
    total,
)

BALL = 16 * WIDTH  # slots; more means fewer balls to test, but more groups in each
_WIDE_BALL = 64  # balls
_X, _Y, _Z, _RADIUS, _EXTENT, _RATE, _PRICE, _BALL_FIELDS = range(8)
Z_BITS = 20  # of each coordinate, in the Z-order
_MARGIN = 1 + 1e-9  # on a radius, so that rounding error leaves no site out
_FARTHEST = 1e150  # a radius that holds every site, and whose square does not overflow
_PIECES = 16  # of the sites, which the threads share; the clock may end a build between two
_SHARED_FROM = 5_000_000  # pairs; with fewer, starting threads takes longer than it saves
_COUNT, _STORE, _EARN = range(3)
# Taylor's series of arcsin(x) / x in x², exact to 1e-14 up to x = 1/2. The library's own arcsin
# has no vector form on most processors, and takes ten times as long.
_SERIES = tuple(math.comb(2 * k, k) / 4**k / (2 * k + 1) for k in reversed(range(20)))


class Places(NamedTuple):
    sites: Floats  # x, y and z of each
    x: Floats  # by slot
    y: Floats
    z: Floats
    demand: Floats  # by slot
    weight: Floats  # by slot: the cost of a unit of distance
    reach: Floats  # by slot: the squared chord within which a pair counts
    forbidden_from: Floats  # by slot: a squared chord
    balls: Floats  # see `_Balls.rows`
    wide_balls: Floats  # the same, around runs of balls
    first_slot: Indices  # by service
    added: Floats  # by facility: to a unit's cost; infinite if it can serve nobody
    geographic: bool
    rounded_down: bool


class _Balls:
    """Around each run of `size` members, which are slots or smaller balls.

    `points` has a row for each axis. A member lies within its `extent` of its point, and pays at
    least its `rate` for a unit of demand and of chord.
    """

    def __init__(self, points: Floats, size: int, extent: Floats | float, rate: Floats) -> None:
        self._firsts = np.arange(0, points.shape[1], size)
        low, high = (end.reduceat(points, self._firsts, 1) for end in (np.minimum, np.maximum))
        self.centres = (low + high) / 2
        centres = self.centres.repeat(size, axis=1)[:, : points.shape[1]]
        self._offsets = np.linalg.norm(points - centres, axis=0)
        self.extents, self.rates = self._radii(extent), np.minimum.reduceat(rate, self._firsts)

    def _radii(self, reach: Floats | float) -> Floats:
        return np.maximum.reduceat((reach + self._offsets) * _MARGIN, self._firsts)

    def rows(self, reach: Floats, price: Floats) -> Floats:
        """A row of `_BALL_FIELDS` for each, from its members' reach and their price for a unit."""
        radii = np.minimum(self._radii(reach), _FARTHEST)
        prices = np.maximum.reduceat(price, self._firsts)
        return np.column_stack([*self.centres, radii, self.extents, self.rates, prices])


class PointScan(PairScan):
    def __init__(
        self,
        problem: Problem,
        client: Indices,
        group_service: Indices,
        points: PointCosts,
        threads: int,
    ) -> None:
        super().__init__(problem, client, group_service)
        self.points, self._threads = points, threads
        axes = len(points.site_axes)
        self._sites = np.zeros((len(problem.sites), 3))
        self._sites[:, :axes] = points.site_axes.T
        self._slots = aligned_zeros(3, len(client))
        self._slots[:axes] = points.client_axes[:, client]
        self._weight = points.rates[client] * self.demand
        self._forbidden_from = points.least_forbidden_squares[client]
        self._added = np.where(problem.unavailable, np.inf, problem.added_costs).ravel()
        rates = points.rates[client] * points.series[0]
        self._balls = balls = _Balls(self._slots, BALL, float(points.rounded_down), rates)
        self._wide_balls = _Balls(balls.centres, _WIDE_BALL, balls.extents, balls.rates)

    @cached_property
    def z_order(self) -> tuple[Indices, Indices]:
        """The usable sites along Morton's curve, on which a grid's cells are runs; and all keys."""
        axes, keys = self.points.site_axes, np.zeros(len(self._sites), np.intp)
        axes = axes - axes.min(axis=1, keepdims=True)
        half = Z_BITS // 2
        spread = sum((np.arange(1 << half) >> bit & 1) << 3 * bit for bit in range(half))
        for axis in (axes / (axes.max() or 1) * (2**Z_BITS - 1)).astype(np.intp):
            high, low = np.divmod(axis, 1 << half)
            keys = keys << 1 | np.take(spread, high) << 3 * half | np.take(spread, low)
        sites = self.problem.usable_sites
        return sites[keys[sites].argsort(kind="stable")], keys

    def tiles(self, sites: Indices, cap: Floats, clock: Clock) -> Scanned:
        places = self.places(cap)
        first_tile = np.zeros(self.problem.installation.size + 1, np.intp)
        no_slots, nothing = np.empty(0, np.int32), np.empty(0)
        self.share(sites, lambda own: scan(places, own, _COUNT, first_tile, no_slots, nothing, cap))
        first_tile = first_tile.cumsum()
        cost, slot = room_for_tiles(first_tile[-1]).ravel(), np.empty(first_tile[-1], np.int32)

        def fill(own: Indices) -> None:
            check_time(clock, first_tile[own[:1] * len(self.problem.services)].sum())
            scan(places, own, _STORE, first_tile, slot, cost, cap)

        self.share(sites, fill)
        return first_tile, slot, cost

    def incomes(self, sites: Indices, price: Floats) -> Floats:
        places, income = self.places(price), np.zeros(self.problem.installation.size)
        unused = np.empty(0, np.intp), np.empty(0, np.int32)
        self.share(sites, lambda own: scan(places, own, _EARN, *unused, income, price))
        return income

    def share(self, sites: Indices, work: Callable[[Indices], None]) -> None:
        sites = sites.copy()  # Numba would compile anew for a read-only array
        if len(sites) * len(self.client) < _SHARED_FROM:
            work(sites)
            return
        with ThreadPoolExecutor(min(self._threads, 2)) as pool:
            list(pool.map(work, np.array_split(sites, _PIECES)))

    def places(self, limit: Floats) -> Places:
        """With the reach in which a pair costs less than the slot's `limit`."""
        points, services = self.points, np.arange(len(self.problem.services) + 1)
        with np.errstate(over="ignore", divide="ignore"):
            chords = points.reach(self.client, limit, self._weight) * _MARGIN
            reach = np.where(limit > 0, np.nextafter(np.square(chords), np.inf), 0.0)
            price = np.divide(limit, self.demand, out=np.zeros(len(limit)), where=limit > 0)
            balls = self._balls.rows(chords, price * _MARGIN)
            wide_balls = self._wide_balls.rows(balls[:, _RADIUS], balls[:, _PRICE])
        return Places(
            self._sites.ravel(),
            x=self._slots[0],
            y=self._slots[1],
            z=self._slots[2],
            demand=self.demand,
            weight=self._weight,
            reach=reach,
            forbidden_from=self._forbidden_from,
            balls=balls.ravel(),
            wide_balls=wide_balls.ravel(),
            first_slot=WIDTH * self.group_service.searchsorted(services),
            added=self._added,
            geographic=bool(points.coordinates.geographic),
            rounded_down=points.rounded_down,
        )


@kernel
def scan(
    places: Places,
    sites: Indices,
    task: int,
    first_tile: Indices,
    slots: NDArray[np.int32],
    out: Floats,
    price: Floats,
) -> None:
    """Count each facility's tiles into `first_tile`, or put tiles or incomes in `out`."""
    zero, half, one = broadcast(0.0), broadcast(0.5), broadcast(1.0)
    least_distance = broadcast((EARTH_RADIUS_KM if places.geographic else 1.0) / _MARGIN)
    rounding = one if places.rounded_down else zero
    services, balls, wide_balls = len(places.first_slot) - 1, places.balls, places.wide_balls
    for index in range(len(sites) * services):
        site, service = sites[index // services], index % services
        facility = site * services + service
        added = places.added[facility]
        if added == np.inf:
            continue
        x, y, z = places.sites[3 * site], places.sites[3 * site + 1], places.sites[3 * site + 2]
        begin, end = places.first_slot[service], places.first_slot[service + 1]
        tile, income = first_tile[facility] if task == _STORE else 0, zero
        ball = next_ball(balls, wide_balls, begin // BALL, end, x, y, z, 0.0, added)
        while ball * BALL < end:
            for slot in range(max(ball * BALL, begin), min((ball + 1) * BALL, end), WIDTH):
                dx, dy = broadcast(x) - load(places.x, slot), broadcast(y) - load(places.y, slot)
                dz = broadcast(z) - load(places.z, slot)
                square = dx * dx + dy * dy + dz * dz
                is_near = if_less(square, load(places.reach, slot), one, zero)
                if total(is_near) == 0:
                    continue
                handling = zero
                if added > 0:
                    handling = broadcast(added) * load(places.demand, slot)
                    travel = square_root(square) * least_distance - rounding
                    at_best = travel * load(places.weight, slot) + handling
                    if total(if_less(at_best, load(price, slot), is_near, zero)) == 0:
                        continue
                tile += 1
                if task == _COUNT:
                    continue
                distance = square_root(square)
                if places.geographic:  # above 1/2, arcsin x = π/2 − 2 arcsin √((1 − x) / 2)
                    sine = minimum(half * distance, one)
                    small = if_less(half, sine, square_root(half * (one - sine)), sine)
                    second = small * small
                    fourth, odd, even = second * second, zero, zero
                    for term in range(0, len(_SERIES), 2):  # two sums, which run side by side
                        odd = odd * fourth + broadcast(_SERIES[term])
                        even = even * fourth + broadcast(_SERIES[term + 1])
                    angle = small * (even + odd * second)
                    angle = if_less(half, sine, broadcast(math.pi / 2) - (angle + angle), angle)
                    distance = angle * broadcast(2 * EARTH_RADIUS_KM)
                if places.rounded_down:
                    distance = round_down(distance)
                cost = distance * load(places.weight, slot) + handling
                cost = if_less(square, load(places.forbidden_from, slot), cost, broadcast(np.inf))
                if task == _STORE:
                    slots[tile - 1] = slot
                    store(out, (tile - 1) * WIDTH, cost)
                else:
                    income = income + maximum(load(price, slot) - cost, zero)
            ball = next_ball(balls, wide_balls, ball + 1, end, x, y, z, 0.0, added)
        if task == _COUNT:
            first_tile[facility + 1] = tile
        elif task == _EARN:
            out[facility] = total(income)


@inner_kernel
def next_ball(
    balls: Floats,
    wide: Floats,
    ball: int,
    end: int,
    x: float,
    y: float,
    z: float,
    margin: float,
    added: float,
) -> int:
    """The first from `ball` on that may reach a site, or one that is past the slot `end`.

    The site is within `margin` of the point, and adds at least so much to a unit's cost.
    """
    while ball * BALL < end:
        if ball % _WIDE_BALL == 0 and _misses(wide, ball // _WIDE_BALL, x, y, z, margin, added):
            ball += _WIDE_BALL
        elif _misses(balls, ball, x, y, z, margin, added):
            ball += 1
        else:
            break
    return ball


@inner_kernel
def _misses(
    balls: Floats, ball: int, x: float, y: float, z: float, margin: float, added: float
) -> bool:
    at = _BALL_FIELDS * ball
    off_x, off_y, off_z = x - balls[at + _X], y - balls[at + _Y], z - balls[at + _Z]
    square, radius = off_x * off_x + off_y * off_y + off_z * off_z, balls[at + _RADIUS] + margin
    if square > radius * radius:
        return True
    if added <= 0:
        return False
    chord = max(math.sqrt(square) - balls[at + _EXTENT] - margin, 0.0)
    return bool(chord * balls[at + _RATE] + added > balls[at + _PRICE])
