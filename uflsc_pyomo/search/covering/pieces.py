"""Splits a problem into *pieces* that share no site, since one tree multiplies their gaps."""

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Incumbent, Indices
from uflsc_pyomo.core.nearby import reduced_by
from uflsc_pyomo.search.covering.useful_pairs import Pairs
from uflsc_pyomo.search.data.subsets import part_of
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE
from uflsc_pyomo.search.repaired import to_plan


class Pieces:
    """Each piece starts with its part of the plan and the prices of the `whole`."""

    def __init__(self, whole: Incumbent, pairs: Pairs) -> None:
        from scipy.sparse import coo_array, csgraph

        assert whole.plan is not None and whole.prices is not None
        self.whole, problem, plan = whole, whole.problem, whole.plan
        m, n = problem.unit_costs.shape
        links = coo_array(
            (np.ones(len(pairs.site), bool), (pairs.site, m + pairs.client)), (m + n,) * 2
        )
        count, piece = csgraph.connected_components(links, directed=False)
        self._of_site, self._of_client = piece[:m], piece[m:]
        self.installed, self.prices = plan.installed.copy(), whole.prices

        def sums(by_site: np.ndarray, by_client: np.ndarray) -> np.ndarray:
            return np.bincount(piece, np.concatenate([by_site, by_client]), count)

        self.installed[np.bincount(pairs.site, minlength=m) == 0] = False  # of no use to anyone
        opened = self.installed.any(axis=1) | problem.required
        fixed = problem.opening * opened + (problem.installation * self.installed).sum(axis=1)
        at_home = (plan.assignment == LEFT_OUT) | (piece[plan.assignment] == piece[m:])
        # A client that is served from another piece leaves its own with no plan yet.
        self.costs = sums(fixed, np.where(at_home, plan.client_costs(problem), np.inf))
        income = np.zeros(problem.installation.shape)
        offers = np.maximum(self.prices[pairs.client] - pairs.cost, 0)
        np.add.at(income, (pairs.site, problem.wanted[pairs.client]), offers)
        reduced = reduced_by(problem, np.arange(m), income - problem.installation)
        self.bounds = sums(reduced * (problem.required | (reduced < 0)), self.prices)
        self._sizes = np.bincount(piece[pairs.site], minlength=count)  # in pairs
        self.count = np.count_nonzero(self._sizes)
        self._parts: list[tuple[int, Indices, Incumbent]] = []  # with their pieces and sites

    def unsolved(self) -> list[int]:
        """The pieces that have a gap, from the smallest on."""
        gaps = np.flatnonzero((self.bounds < self.costs * (1 - TOLERANCE)) & (self._sizes > 0))
        return list(gaps[self._sizes[gaps].argsort(kind="stable")])

    def share(self, piece: int) -> float:
        """Of all pairs."""
        return float(self._sizes[piece] / self._sizes.sum())

    def part(self, piece: int) -> tuple[Incumbent, Floats]:
        """The piece as a problem of its own, with its plan; and prices to start from."""
        sites, clients = (np.flatnonzero(of == piece) for of in (self._of_site, self._of_client))
        best = Incumbent(part_of(self.whole.problem, sites, clients))
        best.offer_plan(to_plan(best.problem, self.installed[sites]))
        self._parts.append((piece, sites, best))
        return best, self.prices[clients]

    def offer(self) -> None:
        """Give the whole the sum of the parts' bounds, and their joint plan if that is better."""
        for piece, sites, best in self._parts:
            assert best.plan is not None
            self.installed[sites], self.costs[piece] = best.plan.installed, best.total
            self.bounds[piece] = max(self.bounds[piece], best.bound)
        if self.costs.sum() < self.whole.total:
            self.whole.offer_plan(to_plan(self.whole.problem, self.installed))
        self.whole.offer_bound(self.bounds.sum())
