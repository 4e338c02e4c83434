"""Makes plans of sets of installations: by the transportation problem, and then whole clients."""

from contextlib import suppress

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Indices, Mask, Plan, Shares
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.capacitated.annealing import Annealer
from uflsc_pyomo.search.capacitated.assignment import Transport, shares_of, transport, with_the_idle
from uflsc_pyomo.search.capacitated.flows import Flows, Network, new_flows
from uflsc_pyomo.search.capacitated.tiling import CapacitatedTiling
from uflsc_pyomo.search.capacitated.transportation import SOLVED, balance, install, most_work
from uflsc_pyomo.search.data.tiles import CLOSED, OPEN
from uflsc_pyomo.search.lagrangian.subproblem import SOMETIMES_OPEN, Dual
from uflsc_pyomo.search.local_search.working_plan import IMPROVED

QUICK, THOROUGH = 100, 1000  # sweeps of annealing
_MOST_SITES = 1000  # open ones, for a look at all their pairs
_PROMISING = 6  # sets of installations are remembered
# Room that is kept free at each site: these shares of the mean spare room, or of a few clients.
_MARGINS, _CLIENTS_OF_MARGIN = (0.0, 0.25, 0.9), 2
_MARGIN_PAYS = 4  # times its cost must be the gain that is at stake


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

    def try_out(self, installed: Mask, tolls: Floats, sweeps: int) -> bool:
        """True if these installations make the best plan. `tolls` are a guess at theirs."""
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
        flows.toll[:-1], flows.stats["work"] = tolls * installed.any(axis=1), 0
        install(network, flows, installed.flatten())
        solved = Transport(tiling.client, network, flows, tiling.amounts.unit)
        if better := _balanced(network, flows, most):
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
        opening = problem.opening[installed.any(axis=1) | problem.required].sum()
        return float(self.total - opening - problem.installation[installed].sum())

    def _keep_flows(self, solved: Transport, most: float, sweeps: int) -> bool:
        problem, (client, network, flows, _) = self.tiling.problem, solved
        splits_none = flows.used.sum() == np.count_nonzero(network.demand)  # as with equal demands
        if splits_none or not self.tiling.whole:
            shares = shares_of(problem, solved)
        elif (sites := self._whole_clients(network, flows, most, sweeps)) is None:
            return False
        else:
            slots = np.flatnonzero(sites < len(problem.sites))
            shares = Shares(sites[slots], client[slots], np.ones(len(slots)))
            shares = with_the_idle(problem, shares, flows.installed)
        return shares is not None and self.keep(Plan.from_shares(problem, shares))

    def _whole_clients(
        self, network: Network, flows: Flows, most: float, sweeps: int
    ) -> Indices | None:
        """By slot its site. If the clients do not fit, they start from flows that leave room.

        Annealing passes an overload on by chance, and so may never reach room that is far away.
        """
        used = np.append(flows.load[:-1] > 0, False)
        spare = (network.capacity - flows.load).sum(where=used, dtype=float) / max(used.sum(), 1)
        usual = network.demand.sum() / max(np.count_nonzero(network.demand), 1)
        for share in _MARGINS:
            if margin := int(share * min(spare, _CLIENTS_OF_MARGIN * usual)):
                if _MARGIN_PAYS * margin * flows.toll.sum() > most - flows.stats["cost"][0]:
                    break
                capacity = np.maximum(network.capacity - margin * used, 0)
                if not _balanced(network._replace(capacity=capacity), flows, most):
                    break
            elif share:
                continue
            seed, clock = self.random.randint(2**30), self.tiling.clock
            sites = Annealer(network, flows).run(most, sweeps, seed, clock)
            if sites is not None or clock.expired:
                return sites
        return None


def _balanced(network: Network, flows: Flows, most: float) -> bool:
    outcome = balance(network, flows, most, most_work(network))
    return outcome == SOLVED and not flows.stats["escapes"][0]
