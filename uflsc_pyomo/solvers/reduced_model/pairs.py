"""Chooses the (site, client) pairs of the reduced model, and each client's escape."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Floats, Indices, Mask, Plan, Problem
from uflsc_pyomo.core.charges import Charged, sound_multipliers
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.prices import cost_blocks, reduced_costs, selected_bound, solo_costs
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.core.terms import NO_TERMS, Terms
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
    # By client, the least and the greatest coefficient of the pairs that are left out. An escape
    # counts the first against a row's upper bound, and the second against its lower one.
    escape_terms: dict[Rows, tuple[Terms, Terms]]
    escape_charge: Floats  # by client: how much the multipliers add to the least cost left out
    multipliers: Floats  # by side row


def require_model_memory(pairs: int) -> None:
    remedy = "Use the built-in solver, which needs no such model, or forbid far pairs."
    require_memory(_BYTES_A_PAIR * pairs, f"A Pyomo model with {pairs:,} pairs", remedy)


class PairChooser:
    """Chooses among the pairs of `sites`. Any method may raise OutOfTimeError."""

    def __init__(self, problem: Problem, clock: Clock, multipliers: Floats | None = None) -> None:
        """The side rows' `multipliers` belong to the prices that it will be given."""
        self.problem, self.clock, self.sites = problem, clock, problem.usable_sites
        self._multipliers = sound_multipliers(problem, multipliers)
        self._charged = Charged.of(problem, multipliers)

    def fix_by_reduced_cost(
        self, prices: Floats, total: float, opened: Mask, bound: float = -np.inf
    ) -> None:
        """Drops each site that only a plan above `total` can open, but none of those `opened`.

        Among very many sites, it saves time to know the `bound` of the prices.
        """
        charged, capped = self._charged, np.minimum(prices, self.problem.penalties)
        noise = OPTIMAL_GAP * (total + np.abs(capped).sum())
        reduced = reduced_costs(charged, capped, self.clock, total - bound + noise)
        # That of just these reduced costs: the search may have proved more with the same prices.
        slack = total - selected_bound(charged, capped, reduced) + noise
        kept = (Selection.of(self.problem, reduced).to_open <= slack) | opened
        self.sites = self.sites[kept[self.sites]]

    def all(self) -> Pairs:
        solo = solo_costs(self.problem, self.sites, self.clock)
        return self._within(np.full(len(solo), np.inf), solo)

    def near(
        self, prices: Floats, plan: Plan | None, integer: bool = True, is_tight: bool = False
    ) -> Pairs:
        """For each client the sites that it is likely to use, and a few more.

        `is_tight` says that the prices prove nearly all of the plan's cost.
        """
        if not len(self.sites):  # every client is left out
            return self.all()
        problem, reach = self.problem, self._reach(prices)
        if integer and plan:
            # A further round repeats the whole search, so allow for a plan unlike the LP optimum.
            reach = np.maximum(reach, _cost_at_rank(problem, plan, 0 if is_tight else 1))
            reach = np.maximum(reach, plan.client_costs(problem))  # its nearest may be full
        counts = [(costs <= reach[part]).sum(axis=0) for part, costs in self._blocks()]
        depth = np.concatenate(counts) * (2 if integer and not plan else 1)
        solo = solo_costs(problem, self.sites, self.clock)
        return self._nearest(depth + 1 + depth // _FIRST_MARGIN, solo)

    def _reach(self, prices: Floats) -> Floats:
        """By client: no pair that costs more has a charged cost below the price."""
        if not self._charged.on_pairs:
            return prices
        reach, clients = np.empty(len(prices)), np.arange(len(prices))
        for part, costs in self._blocks():
            charges = self._charged.charges(self.sites[:, None], clients[part])
            reach[part] = costs.max(axis=0, initial=0, where=costs + charges <= prices[part])
        return reach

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
        escape_charge = np.zeros(len(solo))
        extremes = {rows: [(NO_TERMS, NO_TERMS)] for rows in self.problem.rows_on_x}
        for part, costs in self._blocks():
            kept = (costs <= radius[part]) & (costs < np.inf)
            client, site = np.nonzero(kept.T)
            found.append((sites[site], client + part.start, costs[site, client]))
            if len(sites):
                rest = np.where(kept, np.inf, costs)
                escape_site[part], escape_cost[part] = sites[rest.argmin(axis=0)], rest.min(axis=0)
                escape_charge[part] = self._escape_charge(rest, part)
                for rows, own in extremes.items():
                    client, site = np.nonzero(np.inf > rest.T)
                    own.append(_extreme_terms(rows, sites[site], client + part.start))
        site, client, cost = map(np.concatenate, zip(*found, strict=True))
        return Pairs(
            site=site,
            client=client,
            cost=cost,
            escape_site=escape_site,
            escape_cost=escape_cost,
            solo=solo,
            most_paid=self._most_paid(solo),
            escape_terms={
                rows: (
                    Terms.joined(*(least for least, _ in own)),
                    Terms.joined(*(most for _, most in own)),
                )
                for rows, own in extremes.items()
            },
            escape_charge=escape_charge,
            multipliers=self._multipliers,
        )

    def _escape_charge(self, rest: Floats, part: slice) -> Floats | float:
        """`rest` has the costs of these clients' pairs that are left out."""
        if not self._charged.on_pairs:
            return 0.0
        charges = self._charged.charges(self.sites[:, None], np.arange(part.start, part.stop))
        plain, charged = rest.min(axis=0), (rest + charges).min(axis=0)
        return np.subtract(charged, plain, out=np.zeros(len(plain)), where=plain < np.inf)

    def _blocks(self) -> Iterator[tuple[slice, Floats]]:
        clients = np.arange(len(self.problem.clients))
        return cost_blocks(self.problem, self.sites, clients, self.clock)


def _extreme_terms(rows: Rows, site: Indices, client: Indices) -> tuple[Terms, Terms]:
    """Each client's least and greatest coefficient in each row, among these pairs.

    Only where the row has an upper bound, and a lower one.
    """
    row, at, factor = rows.on_pairs(site, client)
    keys, group, counts = np.unique(
        client[at].astype(np.int64) * len(rows) + row, return_inverse=True, return_counts=True
    )
    own_client, own_row = np.divmod(keys, len(rows))
    has_zero = counts < np.bincount(client)[own_client]

    def extreme(sign: int, bounds: Floats) -> Terms:
        least = np.where(has_zero, 0.0, np.inf)
        np.minimum.at(least, group, sign * factor)
        terms = Terms(own_row, own_client, sign * least)
        return terms.where((least != 0) & np.isfinite(bounds)[own_row])

    return extreme(1, rows.high), extreme(-1, rows.low)


def _cost_at_rank(problem: Problem, plan: Plan, rank: int) -> Floats:
    """What each client pays at the plan's nearest site (0), or at the next (1) if there is one."""
    costs = problem.penalties.copy()
    for service, clients in enumerate(problem.clients_by_service):
        if len(clients) and len(sites := np.flatnonzero(plan.installed[:, service])):
            unit = problem.unit_costs.ranked(sites, clients, min(rank, len(sites) - 1))
            costs[clients] = weighted(unit, problem.demand[clients])
    return costs
