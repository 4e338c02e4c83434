"""Exact prices for the capacities alone: the dual values of a node's transportation problem.

Where sites are cheap beside travel, a price is nearly all for the capacity. Steps would have to
find it from a guess that is orders of magnitude too low, and to within less than a site's cost.
"""

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.search.capacitated.flows import Flows, Network, best_offer, new_flows
from uflsc_pyomo.search.capacitated.tiling import CapacitatedTiling
from uflsc_pyomo.search.capacitated.transportation import balance, install, most_work
from uflsc_pyomo.search.data.tiles import CLOSED
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.lagrangian.subproblem import Dual


class Congestion:
    """All that the node has not closed is installed. A client escapes at its cap."""

    def __init__(self, tiling: CapacitatedTiling, multipliers: Floats) -> None:
        """`multipliers` are a guess."""
        self.tiles = tiling.tiles
        self._network = tiling.network()._replace(escape=self.tiles.cap.copy())
        self._flows = new_flows(self._network)
        self.multipliers[:] = multipliers

    def prices(self, dual: Dual) -> Floats:
        """By slot. It starts from the flows of the last node, which are mostly still right."""
        network, flows, prices = self._network, self._flows, dual.price.copy()
        usable = (dual.site_state != CLOSED).repeat(network.services)
        flows.stats["work"] = 0
        install(network, flows, usable & (dual.facility_state != CLOSED))
        balance(network, flows, np.inf, most_work(network))
        set_prices(network, flows, prices)
        dual.work[0] += flows.stats["work"][0]
        return prices

    @property
    def multipliers(self) -> Floats:
        return self._flows.multiplier[:-1]

    @property
    def escaping(self) -> Floats:
        """By slot, the share for which the tiles have no room."""
        return self._flows.flow[len(self._network.cost) :] * self._network.per_unit


@kernel
def set_prices(network: Network, flows: Flows, prices: Floats) -> None:
    """Of the clients that have a demand."""
    for slot in range(len(prices)):
        if network.demand[slot]:
            prices[slot] = best_offer(network, flows, slot)[2]
