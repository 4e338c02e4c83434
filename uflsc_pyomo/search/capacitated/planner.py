"""Makes plans of sets of installations: by the transportation problem, and then whole clients."""

from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import Floats, Mask, Plan, Shares
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.capacitated.annealing import Annealer
from uflsc_pyomo.search.capacitated.assignment import shares_of, with_the_idle
from uflsc_pyomo.search.capacitated.flows import new_flows
from uflsc_pyomo.search.capacitated.tiling import CapacitatedTiling
from uflsc_pyomo.search.capacitated.transportation import SOLVED, balance, install
from uflsc_pyomo.search.data.tiles import CLOSED, OPEN
from uflsc_pyomo.search.lagrangian.primal_dual import SOMETIMES_OPEN
from uflsc_pyomo.search.lagrangian.subproblem import Dual
from uflsc_pyomo.search.local_search.working_plan import IMPROVED

QUICK, THOROUGH = 100, 1000  # sweeps of annealing
_FLOW_WORK, _MOST_FLOW_WORK = 3000.0, 3e8  # for each slot and in all; only poor plans take more


class Planner:
    """Keeps the best `plan` that it has made or was told of, which costs `total`."""

    def __init__(self, tiling: CapacitatedTiling, plan: Plan, total: float, seed: int) -> None:
        self.tiling, self.plan, self.total = tiling, plan, total
        self.random, self.work = np.random.RandomState(seed % 2**32), 0
        self._tiles: object = None
        self._tried: dict[bytes, tuple[int, float]] = {}  # with the sweeps, and the total to beat

    def keep(self, plan: Plan | None) -> bool:
        """True if it is valid, and the best so far."""
        with suppress(PlanError):
            if plan and (total := plan.cost(self.tiling.instance).total) < self.total * IMPROVED:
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
        sites = order[: min(max(count, tiles.fewest_sites), tiles.most_sites)]
        fixed, z, profit = (
            each.reshape(len(y), -1)[sites] for each in (dual.facility_state, dual.z, dual.profit)
        )
        y = dual.y[sites, None]
        chosen = np.where(y > SOMETIMES_OPEN, z >= y / 2, profit >= min(0, profit.max(initial=0)))
        installed = np.zeros((len(state), tiles.services), bool)
        installed[sites] = (fixed == OPEN) | (chosen & (fixed != CLOSED))
        return installed

    def try_out(self, installed: Mask, tolls: Floats, sweeps: int) -> bool:
        """True if these installations make the best plan. `tolls` are a guess at theirs."""
        tiling, instance, key = self.tiling, self.tiling.instance, np.packbits(installed).tobytes()
        if self._tiles is not tiling.tiles:
            self._tiles, self._network = tiling.tiles, tiling.network()
            self._flows, self._tried = new_flows(self._network), {}
        had_sweeps, had_total = self._tried.get(key, (-1, 0.0))
        if had_sweeps >= sweeps * tiling.whole and had_total >= self.total:
            return False
        self._tried[key] = sweeps, self.total
        network, flows, used = self._network, self._flows, installed.any(axis=1)
        most = self.total - instance.opening[used | instance.required].sum()
        most -= instance.installation[installed].sum()
        flows.toll[:-1], flows.stats["work"] = tolls * used, 0
        install(network, flows, installed.flatten())
        work, shares = min(_FLOW_WORK * len(network.demand), _MOST_FLOW_WORK), None
        if balance(network, flows, most, work) == SOLVED and not flows.stats["escapes"][0]:
            if tiling.whole:
                shares = self._whole_clients(most, sweeps)
            else:
                shares = shares_of(instance, tiling.client, network, flows)
        self.work += int(flows.stats["work"][0])
        return shares is not None and self.keep(Plan.from_shares(instance, shares))

    @property
    def escaped(self) -> Mask:
        """By slot: it must be served, and the last try found no room for it within its tiles."""
        return self._network.must_serve & (self._flows.flow[len(self._network.cost) :] > 0)

    def _whole_clients(self, most: float, sweeps: int) -> Shares | None:
        annealer = Annealer(self._network, self._flows)
        sites = annealer.run(most, sweeps, self.random.randint(2**30), self.tiling.clock)
        if sites is None:
            return None
        slots = np.flatnonzero(sites < len(self.tiling.sites))
        shares = Shares(sites[slots], self.tiling.client[slots], np.ones(len(slots)))
        return with_the_idle(self.tiling.instance, shares, self._flows.installed)
