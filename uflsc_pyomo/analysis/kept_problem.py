"""What is left to decide once the sites and services are given: who is served where.

A *cap* is a most on what is served, such as a capacity. Any cap can be met by serving less, so it
always holds. An *aim* is any other rule on the clients, such as a minimum or a mean distance. No
demand is given up for an aim, so it may have to be broken.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Instance, Mask, Plan, Problem, Shares
from uflsc_pyomo.core.capacity import ROUNDING
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.plan import with_shares
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.terms import NO_TERMS
from uflsc_pyomo.search.data.subsets import part_of, rows_on_part
from uflsc_pyomo.solvers.objectives.goals import serving

NO_SHARES = Shares(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


@dataclass(frozen=True, eq=False)
class KeptProblem:
    """On the open sites alone, which cost nothing more. Nor does it cost to strand a client."""

    sites: Indices  # their positions in the whole problem
    problem: Problem  # with the caps
    aims: tuple[Rows, ...]
    reached: Mask  # by client: some site may serve it
    needed: Mask  # by client: it is reached, has a demand, and must be served

    @classmethod
    def of(cls, instance: Instance, opened: Mask, installed: Mask) -> Self:
        """At least one site must be open."""
        whole = instance.problem
        sites, clients = np.flatnonzero(opened), np.arange(len(whole.clients))
        part, offered = part_of(whole, sites, clients), installed[sites]
        costs = part.unit_costs
        if not offered.all():
            costs = FacilityCosts(costs, part.wanted, unavailable=~offered)
        pricing = None
        if instance.objective == "longest-trip":
            pricing = Pricing(costs.travel, Pricing.of(instance).distances.part(sites, clients))
        everywhere = np.ones(len(sites), bool)
        problem = replace(
            part,
            opening=np.zeros(len(sites)),
            installation=np.zeros(offered.shape),
            constant=0.0,
            required=everywhere,
            closed=~everywhere,
            unit_costs=costs,
            pricing=pricing,
            rows=(),
        )
        on_x = replace(whole, rows=whole.rows_on_x)
        rest = np.zeros_like(opened), np.zeros_like(installed), NO_SHARES
        rows = rows_on_part(on_x, sites, clients, np.ones(len(clients)), rest)
        sides = [_cap_and_aim(problem, each, offered) for each in rows]
        caps, aims = [cap for cap, _ in sides if cap], [aim for _, aim in sides if aim]

        nearest, _ = costs.nearest(np.arange(len(sites)), clients)
        reached, unserved = nearest != LEFT_OUT, stranding_costs(whole)
        idle = reached & whole.must_serve & (whole.demand == 0)
        if idle.any() and any(each.x.extent(costs.shape)[1][idle].any() for each in caps if each.x):
            aims.insert(0, serving(problem, idle.astype(float), idle.sum()))  # they take up room
        else:
            unserved[idle] = np.inf
        problem = replace(problem, rows=tuple(caps), unserved_cost=unserved)
        needed = reached & whole.must_serve & ~idle
        return cls(sites, problem, tuple(aims), reached, needed)

    def own_plan(self, shares: Shares) -> Plan:
        """For shares of the whole problem, less those that are no longer allowed."""
        problem, shares = self.problem, shares.where(np.isin(shares.site, self.sites))
        shares = shares._replace(site=self.sites.searchsorted(shares.site))
        empty = Plan(problem.required, ~problem.unavailable, np.full(len(self.needed), LEFT_OUT))
        return with_shares(empty, shares.where(problem.unit_costs.pairs(*shares[:2]) < np.inf))

    def whole_plan(self, plan: Plan, network: Plan) -> Plan:
        """With the sites and services of the `network`."""
        whole = with_shares(network, plan.shares._replace(site=self.sites[plan.shares.site]))
        if plan.supplies is None:
            return whole
        outlets = np.arange(network.installed.size).reshape(network.installed.shape)[self.sites]
        supplies = plan.supplies._replace(outlet=outlets.ravel()[plan.supplies.outlet])
        return replace(whole, supplies=supplies)


def stranding_costs(problem: Problem) -> Floats:
    """The unserved costs, with 0 for the clients that must be served."""
    own = problem.unserved_cost
    return np.zeros(len(problem.clients)) if own is None else np.where(own < np.inf, own, 0.0)


def _cap_and_aim(problem: Problem, rows: Rows, offered: Mask) -> tuple[Rows | None, Rows | None]:
    """Their terms in y and z are known, and go into the bounds."""
    if rows.supply:
        return rows, None
    assert rows.x is not None
    known = rows.y.by_row(problem.required, len(rows)) + rows.z.by_row(offered, len(rows))
    slack = ROUNDING * np.abs(known)  # the verifier forgives that of each term
    low, high = rows.low - known - slack, rows.high - known + slack
    free = np.full(len(rows), np.inf)
    only_grows = not rows.x.extent(problem.unit_costs.shape)[0].any()
    is_cap = only_grows & (high >= 0)

    def bounded(low: Floats, high: Floats) -> Rows | None:
        binds = (low > (0 if only_grows else -np.inf)) | (high < np.inf)
        return replace(rows, low=low, high=high, y=NO_TERMS, z=NO_TERMS) if binds.any() else None

    return bounded(-free, np.where(is_cap, high, free)), bounded(low, np.where(is_cap, free, high))
