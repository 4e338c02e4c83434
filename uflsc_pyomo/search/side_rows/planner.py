"""Makes a plan of given sites and services, if the rows allow one, and keeps the best."""

import math
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Incumbent, Indices, Mask, Plan
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.data.tiles import CLOSED, OPEN, Tiles, aligned_zeros
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, if_less, load, minimum, store
from uflsc_pyomo.search.lagrangian.subproblem import SOMETIMES_OPEN, TOLERANCE, Dual
from uflsc_pyomo.search.side_rows.assignment import assigned
from uflsc_pyomo.search.side_rows.sources import Pools
from uflsc_pyomo.search.side_rows.subproblem import WithRows
from uflsc_pyomo.search.side_rows.tiling import RowTiling

_CLIENT_WORK, _PLAN_WORK = 40, 50_000  # roughly, to verify a plan


def rounded(dual: Dual, least: float = 0.5) -> Mask:
    """The switches that are fixed at 1, or are free and have a higher estimate."""
    opened = (dual.site_state == OPEN) | ((dual.y > least) & (dual.site_state != CLOSED))
    z, state = dual.z.reshape(len(opened), -1), dual.facility_state.reshape(len(opened), -1)
    installed = (state == OPEN) | ((z >= least * dual.y[:, None]) & (state != CLOSED))
    return np.append(opened, installed & opened[:, None])


def _chosen_suppliers(dual: Dual) -> Mask:
    state = dual.supplier_state
    return (state == OPEN) | ((state != CLOSED) & (dual.u > SOMETIMES_OPEN))


class Planner:
    """`plan` is the best so far, and costs `total`. Until there is one, that is the ceiling."""

    def __init__(self, tiling: RowTiling, best: Incumbent) -> None:
        self.tiling, self.plan, self.total, self.work = tiling, best.plan, best.total, 0
        self._tried: dict[bytes, float] = {}

    def adopt(self, best: Incumbent) -> None:
        if best.total < self.total:
            self.plan, self.total = best.plan, best.total

    def keep(self, plan: Plan, suppliers: Mask | bool = True) -> float:
        """Returns its cost, which is infinite if it breaks a rule. It may use these suppliers."""
        problem, total = self.tiling.problem, math.inf
        self.work += _PLAN_WORK + _CLIENT_WORK * len(problem.clients)
        with suppress(PlanError):
            plan = plan.supplied(problem, suppliers)
            total = plan.cost(problem).total
        if total < self.total:
            self.plan, self.total = plan, total
            tidy = Plan.from_shares(problem, plan.shares)  # with nothing that nobody uses
            if (tidy.opened != plan.opened).any() or (tidy.installed != plan.installed).any():
                self.keep(replace(tidy, supplies=plan.supplies))
        return total

    def try_out(self, switches: Mask, subproblem: WithRows) -> tuple[float, bool]:
        """A bound for the plans with just these switches on, and whether one meets it or is found.

        The subproblem must have been evaluated, with none of them closed.
        """
        tiling, rows, problem = self.tiling, self.tiling.rows, self.tiling.problem
        opened, installed = np.split(switches, [len(problem.sites)])
        switched = rows.switches.by_row(switches, len(rows))
        self.work += len(rows.switches.at) + len(tiling.client)
        is_broken = switched > tiling.row_tiles.switches_most + rows.slack
        if is_broken.any() or not tiling.counted.site_count.allows(int(opened.sum())):
            return math.inf, False
        fixed = (
            problem.constant + problem.opening @ opened + problem.installation.ravel() @ installed
        )
        paid, site = self._nearest(subproblem.charged, installed)
        dual = subproblem.dual
        multipliers = dual.multipliers[: len(rows)] * (rows.x_size > 0)
        bound = fixed + paid.sum() + multipliers @ (switched - rows.most - rows.slack)
        sources, suppliers = tiling.row_tiles.sources, _chosen_suppliers(dual)
        bound += dual.supplier_cost @ suppliers + dual.multipliers[len(rows) :] @ sources.fixed_load
        if bound >= self.total * (1 - TOLERANCE):
            return bound, True
        installed = installed.reshape(problem.installation.shape)
        if rows.charges_pairs:
            paid, site = self._nearest(tiling.tiles, installed.ravel())
        nearest = self._completed(installed, site)
        if (nearest[problem.must_serve] == LEFT_OUT).any():
            return math.inf, False
        total = math.inf if problem.supply else self.keep(Plan(opened, installed, nearest))
        if total < math.inf or not rows.charges_pairs:
            return total, total < math.inf
        if (key := np.packbits(np.append(switches, suppliers)).tobytes()) not in self._tried:
            pools = None
            if problem.supply:
                pools = Pools.of(sources, dual, suppliers, installed.ravel())
            pairs = self._pairs(installed, nearest)
            found, work = assigned(rows, *pairs, switched, multipliers, pools)
            self.work, self._tried[key] = self.work + work, math.inf
            if found is not None:
                self._tried[key] = self.keep(Plan(opened, installed, found), suppliers)
        return bound, self._tried[key] < math.inf

    def _nearest(self, tiles: Tiles, installed: Mask) -> tuple[Floats, Floats]:
        paid, site = aligned_zeros(2, len(tiles.cap))
        _find_nearest(tiles, installed, paid, site)
        return paid, site

    def _completed(self, installed: Mask, site: Floats) -> Indices:
        """By client, its nearest site, or LEFT_OUT if that is cheaper. `site` goes by slot."""
        problem, nearest = self.tiling.problem, self.tiling.by_client(site).astype(np.intp)
        far = np.flatnonzero(nearest == LEFT_OUT)
        for service in np.unique(problem.wanted[far]):
            own = far[problem.wanted[far] == service]
            found, unit = problem.unit_costs.nearest(np.flatnonzero(installed[:, service]), own)
            is_served = weighted(unit, problem.demand[own]) <= problem.penalties[own]
            nearest[own] = np.where(is_served, found, LEFT_OUT)
        return nearest

    def _pairs(self, installed: Mask, nearest: Indices) -> tuple[Indices, Indices]:
        """Those of these facilities that have tiles, and each client's nearest."""
        tiling, tiles = self.tiling, self.tiling.tiles
        facilities = np.flatnonzero(installed)
        counts = np.diff(tiles.first_tile)[facilities]
        tile = np.arange(counts.sum()) + (
            tiles.first_tile[facilities + 1] - counts.cumsum()
        ).repeat(counts)
        slot = (tiles.slot[tile, None] + np.arange(WIDTH)).ravel()
        site, client = (facilities // tiles.services).repeat(WIDTH * counts), tiling.client[slot]
        kept, served = site != nearest[client], np.flatnonzero(nearest != LEFT_OUT)
        return np.append(site[kept], nearest[served]), np.append(client[kept], served)


@kernel
def _find_nearest(tiles: Tiles, installed: Mask, paid: Floats, site: Floats) -> None:
    """By slot: the least cost at these facilities and its site; or else the cap, and LEFT_OUT."""
    for slot in range(0, len(paid), WIDTH):
        store(paid, slot, load(tiles.cap, slot))
        store(site, slot, broadcast(float(LEFT_OUT)))
    for facility in range(len(installed)):
        own, begin = broadcast(float(facility // tiles.services)), tiles.first_tile[facility]
        for tile in range(begin, tiles.first_tile[facility + 1] if installed[facility] else begin):
            slot, cost = tiles.slot[tile], load(tiles.cost, tile * WIDTH)
            store(site, slot, if_less(cost, load(paid, slot), own, load(site, slot)))
            store(paid, slot, minimum(cost, load(paid, slot)))
