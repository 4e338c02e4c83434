"""Makes plans of sets of installations: by the transportation problem, and then whole clients."""

from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Mask, Plan
from uflsc_pyomo.core.site_count import filled_up
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.capacitated.assignment import (
    Transport,
    balanced,
    shares_of,
    transport,
    whole_shares,
    with_the_idle,
)
from uflsc_pyomo.search.capacitated.flows import new_flows
from uflsc_pyomo.search.capacitated.tiling import CapacitatedTiling
from uflsc_pyomo.search.capacitated.transportation import install
from uflsc_pyomo.search.data.tiles import CLOSED, OPEN
from uflsc_pyomo.search.lagrangian.subproblem import SOMETIMES_OPEN, Dual
from uflsc_pyomo.search.local_search.working_plan import IMPROVED

QUICK, THOROUGH = 100, 1000  # sweeps of annealing
_MOST_SITES = 1000  # open ones, for a look at all their pairs
_PROMISING = 6  # sets of installations are remembered


class Planner:
    """Keeps the best `plan` that it has made or was told of, which costs `total`."""

    def __init__(self, tiling: CapacitatedTiling, plan: Plan, total: float, seed: int) -> None:
        self.tiling, self.plan, self.total = tiling, plan, total
        self.random, self.work = np.random.RandomState(seed % 2**32), 0
        self.promising: list[tuple[float, Mask]] = []  # the best installations, if demand is split
        self._tiles: object = None
        self._tried: dict[bytes, tuple[int, float]] = {}  # with the sweeps, and the total to beat

    def adopt(self, best: Incumbent) -> None:
        """Go on from its plan, which is then the one to beat."""
        assert best.plan is not None
        self.plan, self.total = best.plan, best.total

    def keep(self, plan: Plan | None) -> bool:
        """True if it is valid, and the best so far."""
        with suppress(PlanError):
            if plan and (total := plan.cost(self.tiling.problem).total) < self.total * IMPROVED:
                self.plan, self.total = plan, total
                return True
        return False

    def rounded(self, dual: Dual, margin: float = 0.0) -> Mask:
        """The installations that y and z come closest to, with room for the demand and a margin."""
        tiles, state = self.tiling.tiles, dual.site_state
        y = np.where(state == OPEN, 2.0, dual.y)
        order = np.lexsort((dual.reduced_cost, -y))
        order = order[state[order] != CLOSED]
        count = max(self.tiling.sites_to_hold(order, margin), np.count_nonzero(y[order] > 0.5))
        sites = order[: min(max(count, tiles.rows.fewest_sites), tiles.rows.most_sites)]
        fixed, z, profit = (
            each.reshape(len(y), -1)[sites] for each in (dual.facility_state, dual.z, dual.profit)
        )
        y = dual.y[sites, None]
        chosen = np.where(y > SOMETIMES_OPEN, z >= y / 2, profit >= min(0, profit.max(initial=0)))
        installed = np.zeros((len(state), tiles.services), bool)
        installed[sites] = (fixed == OPEN) | (chosen & (fixed != CLOSED))
        return installed

    def try_out(self, installed: Mask, multipliers: Floats, sweeps: int) -> bool:
        """True if these installations make the best plan. `multipliers` are a guess at theirs."""
        tiling, key = self.tiling, np.packbits(installed).tobytes()
        if self._tiles is not tiling.tiles:
            self._tiles, self._network = tiling.tiles, tiling.network()
            self._flows, self._tried = new_flows(self._network), {}
        had_sweeps, had_total = self._tried.get(key, (-1, 0.0))
        is_long = tiling.whole and sweeps > THOROUGH  # whoever asks for that wants another chance
        if had_sweeps >= sweeps * tiling.whole and had_total >= self.total and not is_long:
            return False
        self._tried[key] = sweeps, self.total
        network, flows, most = self._network, self._flows, self._most_for_clients(installed)
        flows.multiplier[:-1], flows.stats["work"] = multipliers * installed.any(axis=1), 0
        install(network, flows, installed.flatten())
        solved = Transport(tiling.client, network, flows, tiling.amounts.unit)
        if better := balanced(network, flows, most):
            if had_sweeps < 0:
                self._remember(self.total - most + flows.stats["cost"][0], installed)
            better = self._keep_flows(solved, most, sweeps)
        self.work += int(flows.stats["work"][0])
        return better

    def try_on_all_pairs(self, installed: Mask) -> bool:
        """As `try_out`, for installations whose clients may lie beyond the tiles."""
        if installed.any(axis=1).sum() > _MOST_SITES:
            return False
        solved = transport(self.tiling.problem, installed, self.tiling.clock)
        most = self._most_for_clients(installed)
        return solved is not None and self._keep_flows(solved, most, THOROUGH)

    def _remember(self, total: float, installed: Mask) -> None:
        self.promising.append((total, installed))
        self.promising.sort(key=lambda each: each[0])
        del self.promising[_PROMISING:]

    def _most_for_clients(self, installed: Mask) -> float:
        problem = self.tiling.problem
        y = filled_up(problem, (installed.any(axis=1) | problem.required).astype(float))
        opening = problem.constant + problem.opening @ y
        return float(self.total - opening - problem.installation[installed].sum())

    def _keep_flows(self, solved: Transport, most: float, sweeps: int) -> bool:
        problem, clock = self.tiling.problem, self.tiling.clock
        if self.tiling.whole:
            shares = whole_shares(problem, solved, most, sweeps, self.random.randint(2**30), clock)
        else:
            shares = shares_of(problem, solved)
        if shares is None:
            return False
        shares = with_the_idle(problem, shares, solved.flows.installed)
        return self.keep(Plan.from_shares(problem, shares))
