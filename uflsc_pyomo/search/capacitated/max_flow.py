"""The most demand that some sites can take, whatever it costs: a maximum flow, in whole amounts.

It starts from each client's nearest sites, and adds pairs only where they cross the minimum cut. On
a large map that finds the cut several times sooner than the transportation problem does.
"""

import numpy as np

from uflsc_pyomo.core import Indices, Mask, Problem, Shares, chunks
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.search.capacitated.amounts import Amounts, Whole

_NEAREST = 12  # sites that a client gains at a time
_BITS, _STEP = 30, 16  # SciPy takes amounts of so many bits; each pass sends so many more of them
_FEW_ARCS = 20_000  # take so little time that even a run with none left gets its answer


class MaxFlow:
    """Of the clients that must be served and have a demand. Raises OutOfTimeError if stopped."""

    def __init__(self, problem: Problem, sites: Mask, clock: Clock) -> None:
        self.problem, self._sites, self._clock = problem, sites, clock
        amounts = Amounts.of(problem)
        self._demand, self._capacity = amounts.demand * problem.must_serve, amounts.capacity
        self._site, self._client = np.empty((2, 0), np.intp)  # these and the next go by pair
        self._flow = np.empty(0, np.int64)
        # The clients behind the minimum cut: all their sites are full, and yet some lack room.
        self.crowded = self._solve()

    def shares(self) -> Shares:
        used = self._flow > 0
        flow, demand = self._flow[used], self._demand[self._client[used]]
        share = np.where(flow == demand, 1.0, flow / demand)
        return Shares(self._site[used], self._client[used], share)

    def _solve(self) -> Mask:
        """The `crowded` clients."""
        while True:
            for shift in range(max(int(self._demand.max()).bit_length() - _BITS, 0), 0, -_STEP):
                self._augment(shift)
            clients, sites = self._augment(0)
            if not self._add_pairs(np.flatnonzero(self._sites & ~sites), np.flatnonzero(clients)):
                return clients

    def _augment(self, shift: int) -> tuple[Mask, Mask]:
        """Send all that can go in units of 2**shift. The clients and sites still in reach."""
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order, maximum_flow

        demand, room = self._demand, self._capacity
        n, m = len(demand), len(room)
        client, site, source, sink = self._client, n + self._site, n + m, n + m + 1
        tails = np.concatenate([client, site, np.full(n, source), n + np.arange(m)])
        heads = np.concatenate([site, client, np.arange(n), np.full(m, sink)])
        while True:
            if self._clock.expired and len(tails) > _FEW_ARCS:
                raise OutOfTimeError
            waiting = demand - _sums(client, self._flow, n)
            free = room - _sums(self._site, self._flow, m)
            spare = np.concatenate([demand[client], self._flow, waiting, free]) >> shift
            arcs = spare > 0
            limits = np.minimum(spare[arcs], 2**_BITS - 1).astype(np.int32)
            ends = tails[arcs].astype(np.int32), heads[arcs].astype(np.int32)
            graph = csr_array((limits, ends), shape=(sink + 1, sink + 1))
            reached = np.zeros(sink + 1, bool)
            reached[breadth_first_order(graph, source, return_predecessors=False)] = True
            if not reached[sink]:
                return reached[:n], reached[n:source]
            sent = maximum_flow(graph, source, sink).flow[client, site]
            self._flow += np.ravel(sent).astype(np.int64) << shift

    def _add_pairs(self, sites: Indices, clients: Indices) -> bool:
        """Each client's nearest of these sites. False if none may use any."""
        before = len(self._site)
        for part in chunks(len(clients), len(sites)) if len(sites) else ():
            if part.start and self._clock.expired:
                self._site, self._client = self._site[:before], self._client[:before]
                raise OutOfTimeError
            costs = self.problem.unit_costs.block(sites, clients[part])
            nearest = costs.argpartition(min(_NEAREST, len(sites) - 1), axis=0)[:_NEAREST]
            rank, column = np.nonzero(np.take_along_axis(costs, nearest, 0) < np.inf)
            self._site = np.append(self._site, sites[nearest[rank, column]])
            self._client = np.append(self._client, clients[part][column])
        self._flow = np.pad(self._flow, (0, len(self._site) - before))
        return len(self._site) > before


def _sums(owner: Indices, amounts: Whole, owners: int) -> Whole:
    """As `np.bincount`, which would round them."""
    sums = np.zeros(owners, np.int64)
    np.add.at(sums, owner, amounts)
    return sums
