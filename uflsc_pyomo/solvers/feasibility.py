"""Whether `max_sites` sites can reach every client, which is a set covering problem."""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.core import OPTIMAL_GAP, Cost, Incumbent, Instance, Names, Plan
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.status import Status
from uflsc_pyomo.runtime import Clock, counted
from uflsc_pyomo.search.data.parts import part_of
from uflsc_pyomo.search.data.spread import spread_plan

_EXPLAINING_SECONDS = 10.0  # to look for the fewest sites that would do, once there is no plan


class Verdict(NamedTuple):
    """Why a run has no plan."""

    status: Status  # "infeasible" with a proof, and else "unknown"
    note: str


def find_plan(best: Incumbent, clock: Clock, threads: int = 2) -> Verdict | None:
    """None if there is a plan. Under a `max_sites` that can bind, `best` then holds one."""
    instance, most = best.instance, best.instance.site_count.most
    if instance.why_infeasible:
        return Verdict("infeasible", instance.why_infeasible)
    if most is None:
        return None
    plan = spread_plan(instance, most) or best.plan
    if plan is None:
        cover = _Cover(covering_problem(instance), most, clock.part(1.0))
        with clock.stage("covering"):
            search.prove(cover, cover.clock, 0.0, 0, threads)
        if cover.plan is None or cover.total > most:
            return _verdict(instance, most, cover)
        plan = spread_plan(instance, most, cover.plan.opened)
        assert plan is not None
    best.offer_plan(plan)
    return None


def covering_problem(instance: Instance) -> Instance:
    """Each site costs 1, and nothing else costs anything. Only those who must be served count."""
    sites, clients = np.arange(len(instance.sites)), np.flatnonzero(instance.must_serve)
    part = instance if len(clients) == len(instance.clients) else part_of(instance, sites, clients)
    if not part.unavailable.any():  # then the services make no difference
        part = replace(part, services=Names.numbered(1, "service"), wanted=np.zeros_like(clients))
    return replace(
        part,
        opening=np.ones(len(sites)),
        installation=np.zeros((len(sites), len(part.services))),
        demand=np.ones(len(clients)),
        unit_costs=part.unit_costs.free(),
        min_sites=None,
        max_sites=None,
        unserved_cost=None,
    )


class _Cover(Incumbent):
    """Runs its `clock` down once the question is settled."""

    def __init__(self, instance: Instance, most: int, clock: Clock) -> None:
        super().__init__(instance)
        self.most, self.clock = most, clock

    @property
    def fewest(self) -> int:
        """So many sites are proved to be needed."""
        return max(math.ceil(self.bound * (1 - OPTIMAL_GAP)), 1)

    def offer_plan(self, plan: Plan) -> Cost:
        cost = super().offer_plan(plan)
        if self.total <= self.most:
            self.clock.shorten(0.0)
        return cost

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        if self.fewest > self.most:
            self.clock.shorten(_EXPLAINING_SECONDS)


def _verdict(instance: Instance, most: int, cover: _Cover) -> Verdict:
    pricing, enough, sites = Pricing.of(instance), round(cover.total), counted(most, "site")
    is_limited, required = pricing.limit < np.inf, int(instance.required.sum())
    task = "reach every client" + " that must be served" * (not instance.must_serve.all())
    task += f" within {pricing.in_words(pricing.limit)}" * is_limited
    task += f", counting the {required:,} required" * bool(required)
    if cover.fewest <= most:
        stopped = f"The search was stopped before it knew whether {sites} can {task}"
        remedy = "Raise --time-limit, or allow more sites."
        return Verdict("unknown", f"{stopped}; {enough:,} can. {remedy}")
    doubt = f", and it takes at least {cover.fewest:,}" * (cover.fewest < enough)
    remedy = (
        f"Allow more sites, {'raise --max-distance, ' * is_limited}or let clients be left out "
        "with --unserved-cost."
    )
    return Verdict("infeasible", f"{sites} cannot {task}; {enough:,} can{doubt}. {remedy}")
