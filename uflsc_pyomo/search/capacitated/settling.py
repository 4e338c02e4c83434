"""Moves the trifles by which a solver's tolerance overloads sites: augmenting paths, in fractions.

It is exact, so that a failure proves that the installations are too small.
"""

from fractions import Fraction

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.capacity import ROUNDING
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.shares import LEFT_OUT, SUM_NOISE, Shares

# Half of what `exceeds` forgives. The rest is for turning amounts into shares.
_SLACK = Fraction(ROUNDING) / 2
_NEARLY_WHOLE = 1 - 1e-6  # what a client lacks beyond this is taken for the solver's noise


def settled(problem: Problem, installed: Mask, shares: Shares) -> Shares | None:
    """A solver's shares at these installations, made to fit. None if they cannot hold them."""
    at_hand = installed[shares.site, problem.wanted[shares.client]]
    shares = shares.where((shares.share > SUM_NOISE) & at_hand)
    served = np.bincount(shares.client, shares.share, len(problem.clients))[shares.client]
    whole = problem.must_serve[shares.client] | (served > _NEARLY_WHOLE)
    shares = shares._replace(share=shares.share / np.where(whole, served, 1.0))
    idle = problem.demand[shares.client] == 0
    flows = _Flows(problem, installed, shares.where(~idle))
    if not flows.fit():
        return None
    return flows.shares().joined(shares.where(idle)).ordered()


class _Flows:
    """Each list goes by site. Its last entry, at LEFT_OUT, is for the demand that is left out."""

    def __init__(self, problem: Problem, installed: Mask, shares: Shares) -> None:
        self._problem, self._installed = problem, installed
        self._demand = list(map(Fraction, problem.demand.tolist()))
        self._room = list(map(Fraction, problem.finite_capacity.tolist()))
        self._slack = [_SLACK * room for room in self._room]
        self._room.append(2 * sum(self._demand, Fraction()))
        self._amounts: list[dict[int, Fraction]] = [{} for _ in self._room]
        for site, client, share in zip(*(part.tolist() for part in shares), strict=True):
            self._add(site, client, self._demand[client] * Fraction(share))

    def fit(self) -> bool:
        """Demand is moved into a site's slack only if it fits nowhere else."""
        for site, slack in enumerate(self._slack):
            if self._room[site] < -slack:
                self._relieve(site)
        for site, slack in enumerate(self._slack):
            self._room[site] += slack
        return all(map(self._relieve, range(len(self._slack))))

    def _relieve(self, full: int) -> bool:
        """False if it stays overloaded."""
        while self._room[full] < 0:
            if not (moves := self._cheapest_path(full)):
                return False
            held = (self._amounts[source][client] for source, client, _ in moves)
            amount = min(-self._room[full], self._room[moves[0][2]], *held)
            for source, client, target in moves:
                self._add(source, client, -amount)
                self._add(target, client, amount)
        return True

    def shares(self) -> Shares:
        rows = [
            (site, client, amount / self._demand[client])
            for site, amounts in enumerate(self._amounts[:LEFT_OUT])
            for client, amount in amounts.items()
        ]
        site, client, share = np.array(rows, float).reshape(-1, 3).T
        return Shares(site.astype(np.intp), client.astype(np.intp), np.minimum(share, 1.0))

    def _add(self, site: int, client: int, amount: Fraction) -> None:
        self._room[site] -= amount
        if total := self._amounts[site].pop(client, 0) + amount:
            self._amounts[site][client] = total

    def _cheapest_path(self, full: int) -> list[tuple[int, int, int]]:
        """Back from a site with room, by Dijkstra's method: from where, who moves, and where to."""
        distance, seen = np.full(len(self._room), np.inf), np.zeros(len(self._room), bool)
        source, mover = np.zeros((2, len(self._room)), np.intp)
        site, distance[full], moves = full, 0.0, []
        while self._room[site] <= 0:
            seen[site] = True
            if len(clients := np.array(list(self._amounts[site]), np.intp)):
                costs = self._unit_costs(clients)
                further = distance[site] + np.maximum(costs - costs[site], 0)
                nearer = further.min(axis=1) < distance
                distance[nearer], source[nearer] = further.min(axis=1)[nearer], site
                mover[nearer] = clients[further.argmin(axis=1)[nearer]]
            site = int(np.where(seen, np.inf, distance).argmin())
            if seen[site] or distance[site] == np.inf:
                return []
        while site != full:
            moves.append((int(source[site]), int(mover[site]), site))
            site = moves[-1][0]
        return moves

    def _unit_costs(self, clients: Indices) -> Floats:
        problem = self._problem
        costs = problem.unit_costs.block(np.arange(len(problem.sites)), clients)
        costs = np.where(self._installed[:, problem.wanted[clients]], costs, np.inf)
        return np.vstack([costs, problem.penalties[clients] / problem.demand[clients]])
