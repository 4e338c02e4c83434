"""What is left to decide once the sites and services are given: who is served where.

A *cap* is a most on what is served, such as a capacity. Any cap can be met by serving less, so it
always holds. An *aim* is any other rule on the clients, such as a minimum or a mean distance. No
demand is given up for an aim, so it may have to be broken.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Mask, Plan, Problem, Shares
from uflsc_pyomo.core.capacity import ROUNDING
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.plan import with_shares
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.terms import NO_TERMS, Formula
from uflsc_pyomo.search.data.subsets import part_of, rows_on_part

NO_SHARES = Shares(np.empty(0, np.intp), np.empty(0, np.intp), np.empty(0))


@dataclass(frozen=True, eq=False)
class KeptProblem:
    """On the open sites alone, which cost nothing more. Nor does it cost to strand a client."""

    sites: Indices  # their positions in the whole problem
    problem: Problem  # with the caps
    aims: tuple[Rows, ...]
    needed: Mask  # by client: it must be served, has a demand, and has a site within reach

    @classmethod
    def of(cls, whole: Problem, opened: Mask, installed: Mask) -> Self:
        """At least one site must be open."""
        sites, clients = np.flatnonzero(opened), np.arange(len(whole.clients))
        part, offered = part_of(whole, sites, clients), installed[sites]
        costs = part.unit_costs
        if not offered.all():
            costs = FacilityCosts(costs, part.wanted, unavailable=~offered)
        everywhere = np.ones(len(sites), bool)
        problem = replace(
            part,
            opening=np.zeros(len(sites)),
            installation=np.zeros(offered.shape),
            constant=0.0,
            required=everywhere,
            closed=~everywhere,
            unit_costs=costs,
            rows=(),
        )
        on_x = replace(whole, rows=whole.rows_on_x)
        rest = np.zeros_like(opened), np.zeros_like(installed), NO_SHARES
        rows = rows_on_part(on_x, sites, clients, np.ones(len(clients)), rest)
        sides = [_cap_and_aim(problem, each, offered) for each in rows]
        caps, aims = ([each[side] for each in sides if each[side]] for side in (0, 1))

        needed = whole.must_serve & (costs.nearest(np.arange(len(sites)), clients)[0] != LEFT_OUT)
        unserved = np.where(whole.must_serve, 0.0, _or_zero(whole.unserved_cost))
        idle = needed & (whole.demand == 0)
        if any(len(each.on_pairs(*_pairs(len(sites), idle)).at) for each in caps):
            aims.insert(0, serving(problem, idle.astype(float), idle.sum()))  # they take up room
        else:
            unserved[idle] = np.inf
        problem = replace(problem, rows=tuple(caps), unserved_cost=unserved)
        return cls(sites, problem, tuple(aims), needed & ~idle)

    def stranded(self, plan: Plan) -> float:
        """Of the demand that is `needed`."""
        return float(self.problem.demand @ (plan.left_out * self.needed))

    def charging(self, penalty: float, *aims: Rows) -> Problem:
        """With these aims, and this cost for each unit that is stranded."""
        problem = self.problem
        unserved = np.where(self.needed, penalty, _or_zero(problem.unserved_cost))
        return replace(problem, unserved_cost=unserved, rows=(*problem.rows, *aims))

    def plan(self, shares: Shares) -> Plan:
        """For shares at the positions of this problem."""
        problem = self.problem
        empty = Plan(problem.required, ~problem.unavailable, np.full(len(self.needed), LEFT_OUT))
        return with_shares(empty, shares)

    def own_plan(self, shares: Shares) -> Plan:
        """For shares of the whole problem, less those that are no longer allowed."""
        shares = shares.where(np.isin(shares.site, self.sites))
        shares = shares._replace(site=self.sites.searchsorted(shares.site))
        return self.plan(shares.where(self.problem.unit_costs.pairs(*shares[:2]) < np.inf))

    def whole_plan(self, plan: Plan, network: Plan) -> Plan:
        """With the sites and services of the `network`."""
        whole = with_shares(network, plan.shares._replace(site=self.sites[plan.shares.site]))
        if plan.supplies is None:
            return whole
        outlets = np.arange(network.installed.size).reshape(network.installed.shape)[self.sites]
        supplies = plan.supplies._replace(outlet=outlets.ravel()[plan.supplies.outlet])
        return replace(whole, supplies=supplies)


def serving(problem: Problem, weight: Floats, least: float) -> Rows:
    """The row that asks for at least so much of this weight by client to be served."""
    x = Formula(lambda _, clients: weight[clients], limits=(0 * weight, weight))
    shape = len(problem.sites), len(problem.services)
    return Rows("served", shape, np.array([least], float), np.array([np.inf]), x=x)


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


def _pairs(sites: int, clients: Mask) -> tuple[Indices, Indices]:
    site, at = np.indices((sites, int(clients.sum()))).reshape(2, -1)
    return site, np.flatnonzero(clients)[at]


def _or_zero(figures: Floats | None) -> Floats | float:
    return 0.0 if figures is None else figures
