"""Places given by coordinates, and costs that follow from the distance between them."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask, all_whole, chunks, frozen
from uflsc_pyomo.core.costs.base import ByClient, UnitCosts, of_clients
from uflsc_pyomo.core.costs.shortlists import at_rank
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.runtime import LARGEST, InputError

EARTH_RADIUS_KM = 6371.0088
_TREE_PAYS = 2_000_000  # pairs; below this, importing and building a k-d tree takes longer
_SPARSITY = 16  # times as many pairs are tried at once where a tree skips most of them
MANY_SITES = 20_000  # with more, no step may look at all their pairs
_SAMPLED_PAIRS = 1 << 20
_COUNTED_PAIRS = 20_000_000  # with more, a count under limits by client would rival the solving
_NEAR = 128  # so many numbers on each side of a rounded value include the true one


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A row for each place: x and y, or latitude and longitude in degrees if `geographic`."""

    sites: Floats
    clients: Floats
    geographic: bool


def checked_points(values: Any, names: Names, geographic: bool) -> Floats:
    """A row for each of `names`, or an InputError that names the place."""
    axes = ("latitude", "longitude") if geographic else ("x", "y")
    try:
        points = np.array(values, dtype=float)
    except (TypeError, ValueError):
        raise InputError(f"The coordinates of the {names.kind}s must all be numbers.") from None
    if points.shape != (len(names), 2):
        raise InputError(
            f"Give {axes[0]} and {axes[1]} for each {names.kind}: "
            f"the shape is {points.shape}, not {(len(names), 2)}."
        )
    limits = (90, 360) if geographic else (LARGEST**0.5,) * 2
    if not (sound := np.abs(points) <= limits).all():
        row, axis = np.argwhere(~sound)[0]
        raise InputError(
            f"The {axes[axis]} of {names.kind} {names[row]!r} is {points[row, axis]:g}. "
            f"Give a number from {-limits[axis]:g} to {limits[axis]:g}."
        )
    return frozen(points)


class PointCosts(UnitCosts):
    """Distance times a rate, worked out when asked for. Distances on the globe are in kilometres.

    Places are held as points in space, where the straight line (the *chord*) between two of
    them ranks pairs as their distance does, so that one k-d tree serves plane and globe.
    """

    from_coordinates = True
    rounded_down = False

    def __init__(self, coordinates: Coordinates, rate: ByClient, max_distance: ByClient) -> None:
        self.coordinates, self.rate, self.max_distance = coordinates, rate, max_distance
        self.shape = (len(coordinates.sites), len(coordinates.clients))
        self.rates: Floats = np.broadcast_to(np.asarray(rate, float), self.shape[1])
        self.limits: Floats = np.broadcast_to(np.asarray(max_distance, float), self.shape[1])
        self.is_limited = bool(np.any(max_distance < np.inf))
        self.known_metric = not (self.rounded_down or np.ndim(rate))
        self.distance_unit = "km" if coordinates.geographic else "distance"
        self.site_axes = in_space(coordinates.sites, coordinates.geographic)
        self.client_axes = in_space(coordinates.clients, coordinates.geographic)

    def distances(self, sites: Indices, clients: Indices) -> Floats:
        return self._from_squares(self._squares(sites, clients))[()]  # a number for a single pair

    def circles(self, cells: Indices) -> tuple[Indices, Floats]:
        """For each row of clients one in the middle, and its distance to the furthest: columns."""
        places = self.client_axes.take(cells, axis=1)
        offsets = places - (places.min(axis=2) + places.max(axis=2))[:, :, None] / 2
        middle = np.einsum("ijk,ijk->jk", offsets, offsets).argmin(axis=1, keepdims=True)
        centre = np.take_along_axis(cells, middle, axis=1)
        places -= self.client_axes.take(centre, axis=1)
        squares = np.einsum("ijk,ijk->jk", places, places).max(axis=1, keepdims=True)
        return centre, self._from_squares(squares) + 2 * self.rounded_down

    def are_within(self, sites: Indices, clients: Indices, reach: float) -> Mask:
        return self._squares(sites, clients) < self._least_squares_beyond(np.array(reach))

    def farthest(self) -> Floats:
        """To the farthest corner of the box around the sites."""
        ends = self.site_axes.min(axis=1, keepdims=True), self.site_axes.max(axis=1, keepdims=True)
        apart = np.maximum(self.client_axes - ends[0], ends[1] - self.client_axes)
        return self._from_squares(np.square(apart).sum(axis=0))

    def _squares(self, sites: Indices, clients: Indices) -> Floats:
        """The squared chords, which take far less time than distances on the globe."""
        apart = np.zeros(np.broadcast_shapes(np.shape(sites), np.shape(clients)))
        along = np.empty_like(apart)
        for site_axis, client_axis in zip(self.site_axes, self.client_axes, strict=True):
            np.subtract(site_axis.take(sites), client_axis.take(clients), out=along)
            apart += np.square(along, out=along)
        return apart

    def _from_squares(self, apart: Floats) -> Floats:
        """Turns squared chords into distances."""
        np.sqrt(apart, out=apart)
        if self.coordinates.geographic:
            apart *= 0.5
            np.arcsin(np.minimum(apart, 1.0, out=apart), out=apart)
            apart *= 2 * EARTH_RADIUS_KM
        return apart

    def pairs(self, sites: Indices, clients: Indices) -> Floats:
        distances = self.distances(sites, clients)
        costs = of_clients(self.rate, clients) * distances
        if not self.is_limited:
            return costs
        return np.where(distances <= of_clients(self.max_distance, clients), costs, np.inf)

    @property
    def settings(self) -> dict[str, float]:
        given = {"cost_per_distance": (self.rate, 1), "max_distance": (self.max_distance, np.inf)}
        return {name: float(to) for name, (to, default) in given.items() if to != default}

    def content(self) -> Iterator[np.ndarray]:
        yield from (self.site_axes, self.client_axes, np.append(self.rate, self.max_distance))

    def priced(self, rate: ByClient, limit: ByClient, distances: UnitCosts) -> UnitCosts:
        return type(self)(self.coordinates, rate, limit)

    def free(self) -> UnitCosts:
        return self.priced(0.0, self.max_distance, self)

    def part(self, sites: Indices, clients: Indices) -> UnitCosts:
        whole = self.coordinates
        kept = replace(whole, sites=whole.sites[sites], clients=whole.clients[clients])
        rate, limit = of_clients(self.rate, clients), of_clients(self.max_distance, clients)
        return type(self)(kept, rate, limit)

    def client_positions(self, sites: Indices) -> Floats:
        return self.client_axes.T

    @property
    def has_many_sites(self) -> bool:
        return self.shape[0] > MANY_SITES

    @property
    def are_free(self) -> bool:
        return not np.any(self.rate)

    def allowed_pairs(self) -> Iterator[tuple[Indices, Indices, Floats]]:
        from_tree = self.is_limited and self.shape[0] * self.shape[1] >= _TREE_PAYS
        for site, client in self._near_by_tree() if from_tree else self._near_by_scan():
            cost = self.pairs(site, client)
            yield site[cost < np.inf], client[cost < np.inf], cost[cost < np.inf]

    def _near_by_scan(self) -> Iterator[tuple[Indices, Indices]]:
        m, n = self.shape
        for part in chunks(n, m):
            squares = self._squares(np.arange(m), np.arange(part.start, part.stop)[:, None])
            client, site = np.nonzero(squares < self.least_forbidden_squares[part, None])
            yield site, client + part.start

    def _near_by_tree(self) -> Iterator[tuple[Indices, Indices]]:
        m, n = self.shape
        sites, radii = self.tree(np.arange(m)), self.chord(self.limits) * (1 + 1e-9)

        def keys_of(clients: Indices) -> Indices:
            tree = type(sites)(self.client_axes.T[clients])
            near = tree.sparse_distance_matrix(sites, radii[clients].max(), output_type="ndarray")
            return clients[near["i"]] * m + near["j"]

        for part in chunks(n, m // _SPARSITY):
            groups = self.by_limit(np.arange(part.start, part.stop))
            keys = np.concatenate([keys_of(group + part.start) for group in groups])
            client, site = np.divmod(np.sort(keys), m)
            yield site, client

    def by_limit(self, clients: Indices) -> list[Indices]:
        """The positions in `clients`, in groups whose limits are within a factor of 2."""
        if not np.ndim(self.max_distance):
            return [np.arange(len(clients))]
        powers = np.frexp(self.limits[clients].clip(1 / LARGEST, LARGEST))[1]
        return [np.flatnonzero(powers == power) for power in np.unique(powers)]

    @property
    def points(self) -> "PointCosts":
        return self

    @cached_property
    def least_forbidden_squares(self) -> Floats:
        """By client, the squared chord from which on `pairs` forbids a pair, to the last bit."""
        limits, which = np.unique(self.max_distance, return_inverse=True)
        squares = np.full(len(limits), np.inf)
        for part in chunks(int((limits < np.inf).sum()), 2 * _NEAR):
            squares[part] = self._least_squares_beyond(limits[part])
        return np.broadcast_to(squares[which], self.shape[1])

    def _least_squares_beyond(self, distances: Floats) -> Floats:
        square = np.square(self.chord(distances))[..., None]
        around = np.maximum(square + np.spacing(square) / 2 * np.arange(-_NEAR, _NEAR), 0)
        allowed = self._from_squares(around.copy()) <= distances[..., None]
        return np.nextafter(around.max(axis=-1, where=allowed, initial=0), np.inf)

    def chord(self, distances: Any) -> Floats:
        """The straight line through space that spans each distance."""
        if not self.coordinates.geographic:
            return np.asarray(distances)
        return 2 * np.sin(np.minimum(distances / (2 * EARTH_RADIUS_KM), np.pi / 2))

    def reach(self, clients: Indices, cost: Floats, weight: Floats) -> Floats:
        """The chord within which travel is allowed and below `cost`, at `weight` a unit of it."""
        with np.errstate(over="ignore"):
            far = np.divide(cost, weight, out=np.full(len(cost), np.inf), where=weight > 0)
        return self.chord(np.clip(far, 0, of_clients(self.max_distance, clients)))

    @property
    def series(self) -> tuple[float, float, float]:
        """The factors of a chord, its cube and its fifth power, in a lower bound on a distance."""
        if not self.coordinates.geographic:
            return 1.0, 0.0, 0.0
        return EARTH_RADIUS_KM, EARTH_RADIUS_KM / 24, EARTH_RADIUS_KM * 3 / 640

    def tree(self, sites: Indices) -> Any:
        """A k-d tree of these sites."""
        from scipy.spatial import KDTree

        if len(sites) > MANY_SITES and np.array_equal(sites, np.arange(self.shape[0])):
            return self._tree_of_all
        return KDTree(self.site_axes.T[sites])

    @cached_property
    def _tree_of_all(self) -> Any:
        from scipy.spatial import KDTree

        return KDTree(self.site_axes.T)

    def nearest(
        self, sites: Indices, clients: Indices, added: Floats | None = None
    ) -> tuple[Indices, Floats]:
        """Where travel is free, too, the cheapest site is taken to be the nearest one."""
        if not len(sites):
            return super().nearest(sites, clients)
        if added is not None:
            return at_rank(self, sites, clients, 0, added)
        if len(sites) * len(clients) < _TREE_PAYS:
            best = np.empty(len(clients), np.intp)
            for part in chunks(len(clients), len(sites)):
                best[part] = sites[self._squares(sites, clients[part, None]).argmin(axis=1)]
        elif len(clients) < len(sites) / _SPARSITY and 2 * len(sites) > self.shape[0]:
            best = self._nearest_of_most(sites, clients)
        else:
            best = sites[self.tree(sites).query(self.client_axes.T[clients])[1]]
        cost = self.pairs(best, clients)
        return np.where(cost < np.inf, best, -1), cost

    def _nearest_of_most(self, sites: Indices, clients: Indices) -> Indices:
        """For a few clients, it is quicker to pass over the other sites than to build a tree."""
        among, best = np.zeros(self.shape[0], bool), np.empty(len(clients), np.intp)
        among[sites], waiting, count = True, np.arange(len(clients)), 1
        while len(waiting):
            ranks = range(1, (count := min(4 * count, len(among))) + 1)
            near = self._tree_of_all.query(self.client_axes.T[clients[waiting]], k=ranks)[1]
            best[waiting] = near[np.arange(len(near)), among[near].argmax(axis=1)]
            waiting = waiting[~among[best[waiting]]]
        return best

    def ranked(
        self,
        sites: Indices,
        clients: Indices,
        rank: int,
        threads: int = 1,
        added: Floats | None = None,
    ) -> Floats:
        if added is not None:
            return at_rank(self, sites, clients, rank, added)[1]
        if len(sites) * len(clients) < _TREE_PAYS:
            return super().ranked(sites, clients, rank)
        places = self.client_axes.T[clients]
        found = self.tree(sites).query(places, k=[rank + 1], workers=min(threads, 2))[1]
        return self.pairs(sites[found[:, 0]], clients)

    @property
    def estimates_forbidden(self) -> bool:
        by_client = np.ndim(self.max_distance) and math.prod(self.shape) > _COUNTED_PAIRS
        return self.has_many_sites or bool(by_client)

    @cached_property
    def forbidden_count(self) -> int:
        """Even where it is an estimate, it is 0 only if there is none."""
        if not self.is_limited:
            return 0
        m, n = self.shape
        if self.estimates_forbidden and m * n > _SAMPLED_PAIRS:
            drawn = np.random.RandomState(0).randint(m * n, size=_SAMPLED_PAIRS, dtype=np.int64)
            if far := np.count_nonzero(self.pairs(*np.divmod(drawn, n)) == np.inf):
                return m * n * min(int(far), _SAMPLED_PAIRS - 1) // _SAMPLED_PAIRS
        sure, doubtful = self._count_by_tree() if m * n >= _TREE_PAYS else (0, np.arange(n))
        rest = self.part(np.arange(m), doubtful).allowed_pairs() if len(doubtful) else ()
        return m * n - sure - sum(len(site) for site, _, _ in rest)

    def _count_by_tree(self) -> tuple[int, Indices]:
        """The allowed pairs, but for the clients with one on the very limit; and those clients."""
        sites, places = self.tree(np.arange(self.shape[0])), self.client_axes.T
        radii = np.multiply.outer([1 - 1e-12, 1 + 1e-12], self.chord(self.max_distance))
        if radii.ndim == 1:
            surely, perhaps = sites.count_neighbors(type(sites)(places), radii)
            if surely == perhaps:
                return int(surely), np.empty(0, np.intp)
        surely, perhaps = (sites.query_ball_point(places, at, return_length=True) for at in radii)
        return int(surely[surely == perhaps].sum()), np.flatnonzero(surely != perhaps)


class RoundedDownCosts(PointCosts):
    """Distances on a plane that are rounded down to whole numbers, as p-median benchmarks are."""

    from_coordinates = False
    rounded_down = True

    def _from_squares(self, apart: Floats) -> Floats:
        return np.floor(super()._from_squares(apart), out=apart)

    def chord(self, distances: Any) -> Floats:
        """The length from which on a straight line counts as more than each distance."""
        return np.asarray(np.floor(distances) + 1)

    def content(self) -> Iterator[np.ndarray]:
        yield from (*super().content(), np.array([self.rounded_down]))

    @property
    def are_whole(self) -> bool:
        return all_whole(np.asarray(self.rate))


def in_space(points: Floats, geographic: bool) -> Floats:
    """The points with a row for each axis; those on the globe as points on the unit sphere."""
    if not geographic:
        return frozen(np.ascontiguousarray(points.T))
    lat, lon = np.radians(points).T
    return frozen(np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]))


def km_apart(one: Floats, other: Floats) -> Floats:
    """On the globe, between rows of points on the unit sphere."""
    return 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(np.linalg.norm(one - other, axis=1) / 2, 1))
