"""The scan of pairs for costs that follow from coordinates: a kernel that skips what is too far.

A *ball* around a run of slots holds every site that one of them reaches. Within the balls that
hold a site, squared chords decide which groups are near, and only those get their costs.
"""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Indices, Instance, Mask
from uflsc_pyomo.core.costs.points import EARTH_RADIUS_KM, PointCosts
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.data.pair_scan import PairScan, Scanned, check_time, room_for_tiles
from uflsc_pyomo.search.data.tiles import aligned_zeros
from uflsc_pyomo.search.jit.kernel import kernel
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

_BALL = 16 * WIDTH  # slots; more means fewer balls to test, but more groups in each
_MARGIN = 1 + 1e-9  # on a radius, so that rounding error leaves no site out
_PIECES = 16  # of the sites, which the threads share; the clock may end a build between two
_SHARED_FROM = 5_000_000  # pairs; with fewer, starting threads takes longer than it saves
_COUNT, _STORE, _EARN = range(3)
# Taylor's series of arcsin(x) / x in x², exact to 1e-14 up to x = 1/2. The library's own arcsin
# has no vector form on most processors, and takes ten times as long.
_SERIES = tuple(math.comb(2 * k, k) / 4**k / (2 * k + 1) for k in reversed(range(20)))


class _Places(NamedTuple):
    sites: Floats  # x, y and z of each
    x: Floats  # by slot
    y: Floats
    z: Floats
    weight: Floats  # by slot: the cost of a unit of distance
    reach: Floats  # by slot: the squared chord within which a pair counts
    balls: Floats  # x, y, z and the squared radius of each
    first_slot: Indices  # by service
    unavailable: Mask  # by facility
    forbidden_from: float  # a squared chord
    geographic: bool
    rounded_down: bool


class PointScan(PairScan):
    def __init__(
        self,
        instance: Instance,
        client: Indices,
        group_service: Indices,
        points: PointCosts,
        threads: int,
    ) -> None:
        super().__init__(instance, client, group_service)
        self._points, self._threads = points, threads
        axes = len(points.site_axes)
        self._sites = np.zeros((len(instance.sites), 3))
        self._sites[:, :axes] = points.site_axes.T
        self._slots = aligned_zeros(3, len(client))
        self._slots[:axes] = points.client_axes[:, client]
        self._firsts = np.arange(0, len(client), _BALL)
        low, high = (end.reduceat(self._slots, self._firsts, 1) for end in (np.minimum, np.maximum))
        self._centres = (low + high) / 2
        centres = self._centres.repeat(_BALL, axis=1)[:, : len(client)]
        self._offsets = np.linalg.norm(self._slots - centres, axis=0)

    def tiles(self, sites: Indices, cap: Floats, clock: Clock) -> Scanned:
        places = self._places(cap)
        first_tile = np.zeros(self.instance.installation.size + 1, np.intp)
        no_slots, nothing = np.empty(0, np.int32), np.empty(0)
        self._share(
            sites, lambda own: scan(places, own, _COUNT, first_tile, no_slots, nothing, cap)
        )
        first_tile = first_tile.cumsum()
        cost, slot = room_for_tiles(first_tile[-1]).ravel(), np.empty(first_tile[-1], np.int32)

        def fill(own: Indices) -> None:
            check_time(clock, first_tile[own[:1] * len(self.instance.services)].sum())
            scan(places, own, _STORE, first_tile, slot, cost, cap)

        self._share(sites, fill)
        return first_tile, slot, cost

    def incomes(self, sites: Indices, price: Floats) -> Floats:
        places, income = self._places(price), np.zeros(self.instance.installation.size)
        unused = np.empty(0, np.intp), np.empty(0, np.int32)
        self._share(sites, lambda own: scan(places, own, _EARN, *unused, income, price))
        return income

    def _share(self, sites: Indices, work: Callable[[Indices], None]) -> None:
        if len(sites) * len(self.client) < _SHARED_FROM:
            work(sites)
            return
        with ThreadPoolExecutor(min(self._threads, 2)) as pool:
            list(pool.map(work, np.array_split(sites, _PIECES)))

    def _places(self, limit: Floats) -> _Places:
        """With the reach in which a pair costs less than the slot's `limit`."""
        points, services = self._points, np.arange(len(self.instance.services) + 1)
        weight, far = points.rate * self.demand, np.full(len(limit), np.inf)
        with np.errstate(over="ignore"):
            np.divide(limit, weight, out=far, where=weight > 0)
            chords = points.chord(np.clip(far, 0, points.max_distance)) * _MARGIN
            reach = np.where(limit > 0, np.nextafter(np.square(chords), np.inf), 0.0)
            radii = np.maximum.reduceat((chords + self._offsets) * _MARGIN, self._firsts)
            balls = np.column_stack([*self._centres, np.square(radii)])
        return _Places(
            self._sites.ravel(),
            x=self._slots[0],
            y=self._slots[1],
            z=self._slots[2],
            weight=weight,
            reach=reach,
            balls=balls.ravel(),
            first_slot=WIDTH * self.group_service.searchsorted(services),
            unavailable=self.instance.unavailable.flatten(),
            forbidden_from=points.least_forbidden_square,
            geographic=bool(points.coordinates.geographic),
            rounded_down=points.rounded_down,
        )


@kernel
def scan(
    places: _Places,
    sites: Indices,
    task: int,
    first_tile: Indices,
    slots: NDArray[np.int32],
    out: Floats,
    price: Floats,
) -> None:
    """Count each facility's tiles into `first_tile`, or put tiles or incomes in `out`."""
    zero, half, one = broadcast(0.0), broadcast(0.5), broadcast(1.0)
    services, balls = len(places.first_slot) - 1, places.balls
    for index in range(len(sites) * services):
        site, service = sites[index // services], index % services
        facility = site * services + service
        if places.unavailable[facility]:
            continue
        x, y, z = places.sites[3 * site], places.sites[3 * site + 1], places.sites[3 * site + 2]
        begin, end = places.first_slot[service], places.first_slot[service + 1]
        tile, income = first_tile[facility] if task == _STORE else 0, zero
        for ball in range(begin // _BALL, (end + _BALL - 1) // _BALL):
            off_x, off_y = x - balls[4 * ball], y - balls[4 * ball + 1]
            off_z = z - balls[4 * ball + 2]
            if off_x * off_x + off_y * off_y + off_z * off_z > balls[4 * ball + 3]:
                continue
            for slot in range(max(ball * _BALL, begin), min((ball + 1) * _BALL, end), WIDTH):
                dx, dy = broadcast(x) - load(places.x, slot), broadcast(y) - load(places.y, slot)
                dz = broadcast(z) - load(places.z, slot)
                square = dx * dx + dy * dy + dz * dz
                if total(if_less(square, load(places.reach, slot), one, zero)) == 0:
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
                cost = distance * load(places.weight, slot)
                cost = if_less(square, broadcast(places.forbidden_from), cost, broadcast(np.inf))
                if task == _STORE:
                    slots[tile - 1] = slot
                    store(out, (tile - 1) * WIDTH, cost)
                else:
                    income = income + maximum(load(price, slot) - cost, zero)
        if task == _COUNT:
            first_tile[facility + 1] = tile
        elif task == _EARN:
            out[facility] = total(income)
