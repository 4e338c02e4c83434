"""Chooses the (site, client) pairs of the reduced model, and each client's escape."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Floats, Incumbent, Indices, Mask, Problem
from uflsc_pyomo.core.charges import Charged
from uflsc_pyomo.core.prices import bound_of, cost_blocks, reduced_costs, solo_costs
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.runtime import Clock, require_memory
from uflsc_pyomo.search.shortcuts import SOLO_COSTS

_BYTES_A_PAIR = 3500  # Pyomo's variable and two rows, and a solver's copy of them
# A client gets a spare site for each so many, since one escape costs a whole further solve.
_FIRST_MARGIN, _LATER_MARGIN = 8, 4


@dataclass(frozen=True)
class Pairs:
    """The pairs of a reduced model, ordered by client. Costs include the demand."""

    site: Indices
    client: Indices
    cost: Floats
    escape_site: Indices  # by client: the cheapest site left out
    escape_cost: Floats  # by client: inf where there is no escape
    solo: Floats  # by client: its cost if it were the only one
    most_paid: Floats  # by client: no optimum pays more for it, and no price need be higher


def require_model_memory(pairs: int) -> None:
    remedy = "Use the built-in solver, which needs no such model, or forbid far pairs."
    require_memory(_BYTES_A_PAIR * pairs, f"A Pyomo model with {pairs:,} pairs", remedy)


class PairChooser:
    """Chooses among the pairs of `sites`. Any method may raise OutOfTimeError."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock, self.sites = problem, clock, problem.usable_sites

    def fix_by_reduced_cost(self, best: Incumbent) -> None:
        """Drops each site whose reduced cost proves that a plan with it costs more than `best`."""
        prices, sites = best.prices, self.sites
        assert prices is not None and best.plan is not None
        capped = np.minimum(prices, self.problem.penalties)
        noise = OPTIMAL_GAP * (best.total + np.abs(capped).sum())
        margin = best.total - best.price_bound + noise
        reduced = reduced_costs(Charged.of(self.problem), capped, self.clock, margin)
        selection = Selection.of(self.problem, reduced)
        # That of just these reduced costs: the search may have proved more with the same prices.
        bound, to_open = bound_of(capped, reduced[selection.opened]), selection.to_open[sites]
        slack = best.total - bound + noise
        self.sites = sites[(to_open <= slack) | best.plan.opened[sites]]

    def all(self) -> Pairs:
        solo = solo_costs(self.problem, self.sites, self.clock)
        return self._within(np.full(len(solo), np.inf), solo)

    def near(self, reach: Floats) -> Pairs:
        """For each client the sites that cost up to `reach`, and a few more."""
        if not len(self.sites):  # every client is left out
            return self.all()
        counts = [(costs <= reach[part]).sum(axis=0) for part, costs in self._blocks()]
        depth = np.concatenate(counts)
        solo = solo_costs(self.problem, self.sites, self.clock)
        return self._nearest(depth + 1 + depth // _FIRST_MARGIN, solo)

    def widened(self, pairs: Pairs, escaped: Mask) -> Pairs:
        """Twice the sites for those who escaped, and more for the rest, who might be next."""
        depth = np.bincount(pairs.client, minlength=len(escaped))  # how many sites each client has
        return self._nearest(
            depth + 1 + np.where(escaped, depth, depth // _LATER_MARGIN), pairs.solo
        )

    def _most_paid(self, solo: Floats) -> Floats:
        """A client who pays above its solo cost would open a site, if one may and has room."""
        problem = self.problem
        if problem.side_rows:  # these may even call for a client that is cheaper left out
            return np.full(len(solo), np.inf)
        return solo if SOLO_COSTS.holds(problem) else problem.penalties

    def _nearest(self, depth: Indices, solo: Floats) -> Pairs:
        """Each client's `depth` nearest sites, but none that costs more than it would ever pay."""
        radius, useful = np.empty(len(depth)), np.empty_like(depth)
        last, most = np.minimum(depth, len(self.sites)) - 1, self._most_paid(solo)
        for part, costs in self._blocks():
            radius[part] = np.sort(costs, axis=0)[last[part], np.arange(costs.shape[1])]
            useful[part] = ((costs <= most[part]) & (costs < np.inf)).sum(axis=0)
        # Leaving out less than half saves less than a second round would cost.
        needed = int(np.minimum(depth, useful).sum())
        worthwhile = 2 * needed <= useful.sum()
        require_model_memory(needed if worthwhile else int(useful.sum()))
        pairs = self._within(np.minimum(radius, most) if worthwhile else most, solo)
        pairs.escape_cost[pairs.escape_cost > most] = np.inf
        return pairs

    def _within(self, radius: Floats, solo: Floats) -> Pairs:
        found, sites = [], self.sites
        escape_site, escape_cost = np.zeros(len(solo), np.intp), np.full(len(solo), np.inf)
        for part, costs in self._blocks():
            kept = (costs <= radius[part]) & (costs < np.inf)
            client, site = np.nonzero(kept.T)
            found.append((sites[site], client + part.start, costs[site, client]))
            if len(sites):
                rest = np.where(kept, np.inf, costs)
                escape_site[part], escape_cost[part] = sites[rest.argmin(axis=0)], rest.min(axis=0)
        site, client, cost = map(np.concatenate, zip(*found, strict=True))
        return Pairs(site, client, cost, escape_site, escape_cost, solo, self._most_paid(solo))

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        clients = np.arange(len(self.problem.clients))
        return cost_blocks(self.problem, self.sites, clients, self.clock)
