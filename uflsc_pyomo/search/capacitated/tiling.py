"""The tiles of a problem with capacities, and what the kernels need beside them."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Floats, Incumbent, Mask, Problem
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.elastic import HEADROOM
from uflsc_pyomo.search.capacitated.amounts import Amounts, Whole
from uflsc_pyomo.search.capacitated.flows import Network, forbid_oversized, new_network
from uflsc_pyomo.search.data.client_groups import Groups, group_clients
from uflsc_pyomo.search.data.tiles import FREE, OPEN, aligned_zeros
from uflsc_pyomo.search.data.tiling import Tiling

_FEW_CLIENTS = 40  # fill a usual site; with more, 0-1 knapsacks prove little more than multipliers
# A split client's price is what all its demand would cost at the rate of its last unit. That can be
# far more than a plan costs, so its cap may be raised to so many times the usual ceiling.
_SPLIT_HEADROOM = 1024


class Limits(NamedTuple):
    """The capacities, in the whole amounts of `amounts`."""

    amount: Whole  # by slot: its demand
    demand: Floats  # the same, for SIMD
    capacity: Whole  # by site
    packing: bool  # whether to price sites by 0-1 knapsacks


def has_large_clients(problem: Problem) -> bool:
    """Whether it matters much that they are not split."""
    usual = np.median(problem.finite_capacity[problem.usable_sites])
    return not problem.split and bool(usual < _FEW_CLIENTS * problem.demand.mean())


class CapacitatedTiling(Tiling):
    """For the plans of `best`, which must have one. Unless `integer`, bounds hold for the LP."""

    def __init__(
        self,
        best: Incumbent,
        integer: bool,
        prices: Floats | None,
        threads: int,
        sites: Mask | None,
        groups: Groups | None = None,
    ) -> None:
        problem, self.amounts = best.problem, Amounts.of(best.problem)
        client, filled, _ = groups = groups or group_clients(problem, by_place=True)
        amount, demand = filled * self.amounts.demand[client], aligned_zeros(len(client))
        demand[:] = amount
        self.whole = integer and not problem.split  # each client goes to one site
        self.needed = int(self.amounts.demand[problem.must_serve].sum())  # for the sites to hold
        self._integer, packing = integer, integer and has_large_clients(problem)
        self.limits = Limits(amount, demand, self.amounts.capacity, packing)
        self._by_size = np.argsort(-self.amounts.capacity, kind="stable")
        prices = _likely_prices(problem, threads) if prices is None else prices
        super().__init__(problem, sites, prices, threads, groups, HEADROOM * best.total or 1.0)
        if not self.whole:
            self._ceiling = np.minimum(_SPLIT_HEADROOM * self._ceiling, self._penalty)

    def fewest_sites(self, state: NDArray[np.int8]) -> int:
        """That a node must open: the largest that hold the demand. More than all, if none do."""
        order = self._by_size[state[self._by_size] == FREE]
        opened = np.flatnonzero(state == OPEN)
        count = max(self.sites_to_hold(np.append(opened, order)), len(opened)) * self._integer
        return max(count, self.tiles.rows.fewest_sites)

    def sites_to_hold(self, sites: np.ndarray, margin: float = 0.0) -> int:
        """How many of these, from the first on, hold the demand and such a share more."""
        needed = self.needed + int(margin * self.needed)
        enough = np.append(0, self.limits.capacity[sites].cumsum()) >= needed
        return int(enough.argmax()) if enough.any() else len(sites) + 1  # later sums may overflow

    def network(self) -> Network:
        """On these tiles. A client that must be served escapes at the ceiling."""
        tiles, must_serve = self.tiles, self.filled & (self._penalty == np.inf)
        escape = np.where(must_serve, self._ceiling, np.where(self.filled, self._penalty, 0.0))
        parts, limits = (tiles.first_tile, tiles.slot, tiles.cost), self.limits
        return new_network(
            tiles.services, parts, limits.amount, limits.capacity, escape, must_serve
        )

    def _build(self) -> None:
        super()._build()
        tiles, limits = self.tiles, self.limits
        if self.whole:
            parts = tiles.first_tile, tiles.slot, tiles.cost
            forbid_oversized(tiles.services, parts, limits.amount, limits.capacity)


def _likely_prices(problem: Problem, threads: int) -> Floats:
    """What each client would pay if cheap sites were spread evenly, and full."""
    sites, capacity = problem.usable_sites, problem.finite_capacity[problem.usable_sites]
    fixed = problem.opening[sites].clip(0) + problem.installation[sites].sum(axis=1)
    per_unit = fixed[capacity > 0] / capacity[capacity > 0]
    held = capacity[capacity > 0][per_unit.argsort()].cumsum()
    multiplier = np.append(np.sort(per_unit), 0)[held[:-1].searchsorted(2 * problem.total_demand)]
    rank = min(int(capacity.sum() / (2 * problem.total_demand or 1)), len(sites) - 1)
    clients = np.arange(len(problem.clients))
    unit = problem.unit_costs.ranked(sites, clients, rank, threads)
    unit = np.where(unit < np.inf, unit, problem.unit_costs.nearest(sites, clients)[1])
    return np.minimum(weighted(unit + multiplier, problem.demand), problem.penalties)
