"""The root node under capacities: the usual rounds, with volume steps and the `Planner`."""

from functools import cached_property

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Indices, Instance, Mask, chunks
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.capacitated.bounding import Bounding
from uflsc_pyomo.search.capacitated.planner import QUICK, THOROUGH, Planner
from uflsc_pyomo.search.capacitated.tiling import CapacitatedTiling
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE
from uflsc_pyomo.search.root_node import STALL, RootNode

_STEPS_A_ROUND, _PATIENCE = 40, 7
_FIRST_REACH, _LATER_REACH, _LATER_PACE = 0.2, 0.05, 0.03
_WIDEST_TARGET = 0.1  # of the prices, above the bound; a first plan may be far from the optimum
_MOST_TRIES, _MORE_SWEEPS, _MOST_SWEEPS = 8, 4, 16 * THOROUGH  # for the sake of one plan
_LANDMARKS, _LANDMARKS_A_SITE = 2000, 10  # clients that tell where sites are: at least, and by site
_MANY_CLIENTS, _CLIENTS_A_FACILITY = 4000, 30  # with fewer, merging saves little and distorts much


class CapacitatedRoot(RootNode):
    tiling: CapacitatedTiling

    def __init__(
        self, best: Incumbent, integer: bool, seed: int, threads: int, prices: Floats | None = None
    ) -> None:
        """`best` must have a plan. Unless `integer`, the bounds hold for the LP too."""
        assert best.plan is not None
        prices = _first_prices(best.instance, threads) if prices is None else prices
        tiling = CapacitatedTiling(best, integer, prices, threads)
        self.planner = Planner(tiling, best.plan, best.total, seed)
        super().__init__(best, tiling, seed, prices)

    @cached_property
    def bounding(self) -> Bounding:
        return Bounding(self.tiling, self.dual)

    @cached_property
    def landmarks(self) -> Indices:
        """By site, a client that is near it."""
        instance, sites = self.best.instance, np.arange(len(self.dual.y))
        count = max(_LANDMARKS, _LANDMARKS_A_SITE * int(self.dual.y.sum()))
        clients = np.arange(0, len(instance.clients), -(-len(instance.clients) // count))
        parts = (sites[part] for part in chunks(len(sites), len(clients)))
        costs = instance.travel_costs
        return np.concatenate(
            [clients[costs.block(part, clients).argmin(axis=1)] for part in parts]
        )

    @property
    def has_many_clients(self) -> bool:
        """So that plans are best looked for with merged ones."""
        clients = len(self.best.instance.clients)
        return bool(clients > max(_MANY_CLIENTS, _CLIENTS_A_FACILITY * self.dual.z.sum()))

    def solve(
        self, clock: Clock, gap: float = 0.0, stall: float = STALL, share: float = 1.0
    ) -> None:
        if self._bounds:
            self.bounding.restart(_PATIENCE, _LATER_REACH, _LATER_PACE)
        else:
            self.bounding.restart(_PATIENCE, _FIRST_REACH)
        super().solve(clock, gap, stall, share)
        self.bound = self.bounding.evaluate(0.0)  # with exact tolls, as anyone would check it
        self.offer_exact_prices()

    def offer_local_optimum(self, installed: Mask, clock: Clock) -> None:
        """Offer the plan of these installations. Tiles or sweeps are added until clients fit."""
        sweeps = THOROUGH
        for _ in range(_MOST_TRIES):
            if self._try_out(installed, sweeps) or clock.expired:
                return
            if not self.tiling.widen(self.planner.escaped, self.dual.price):
                sweeps = min(_MORE_SWEEPS * sweeps, _MOST_SWEEPS)

    def _try_out(self, installed: Mask, sweeps: int) -> bool:
        planner = self.planner
        assert self.best.plan is not None
        planner.plan, planner.total = self.best.plan, self.best.total
        if better := planner.try_out(installed, self.bounding.tolls.toll, sweeps):
            self.best.offer_plan(planner.plan)
        return better

    def _evaluate(self) -> float:
        return self.bounding.evaluate(STALL * (self.best.total - self.best.bound))

    def _run_round(self) -> bool:
        total = self.best.total
        target = min(total, self.bound + _WIDEST_TARGET * (self.dual.price.sum() or total))
        self.bound = self.bounding.run_round(_STEPS_A_ROUND, target, total * (1 - TOLERANCE))
        self._highest = max(self._highest, self.bound)
        self._bounds.append(self._highest)
        return False

    def _run_heuristic(self, clock: Clock) -> None:
        self._try_out(self.planner.rounded(self.dual), QUICK)


def _first_prices(instance: Instance, threads: int) -> Floats:
    """What each client would pay if cheap sites were spread evenly, and full."""
    sites, capacity = instance.usable_sites, instance.finite_capacity[instance.usable_sites]
    fixed = instance.opening[sites] + instance.installation[sites].sum(axis=1)
    per_unit = fixed[capacity > 0] / capacity[capacity > 0]
    held = capacity[capacity > 0][per_unit.argsort()].cumsum()
    toll = np.append(np.sort(per_unit), 0)[held[:-1].searchsorted(2 * instance.total_demand)]
    rank = min(int(capacity.sum() / (2 * instance.total_demand or 1)), len(sites) - 1)
    clients = np.arange(len(instance.clients))
    unit = instance.unit_costs.ranked(sites, clients, rank, threads)
    unit = np.where(unit < np.inf, unit, instance.unit_costs.nearest(sites, clients)[1])
    return np.minimum(weighted(unit + toll, instance.demand), instance.penalties)
