"""Whether `max_sites` sites can reach every client, which is a set covering problem."""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Incumbent, Instance
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.status import Status
from uflsc_pyomo.runtime import Clock, counted
from uflsc_pyomo.search.data.spread import spread_plan
from uflsc_pyomo.solvers.smallest_cover import sites_needed, smallest_cover


class Verdict(NamedTuple):
    """Why a run has no plan."""

    status: Status  # "infeasible" with a proof, and else "unknown"
    note: str


class Impossible(str):
    """A note that says why, as is proved, there is no plan. The LP may still have a point."""


def find_plan(best: Incumbent, clock: Clock, threads: int = 2) -> Verdict | None:
    """None if there is a plan. Under a `max_sites` that can bind, `best` then holds one."""
    instance, most = best.instance, best.instance.site_count.most
    if instance.why_infeasible:
        return Verdict("infeasible", instance.why_infeasible)
    if most is None:
        return None
    plan = spread_plan(instance, most) or best.plan
    if plan is None:
        with clock.stage("covering"):
            cover = smallest_cover(instance, most, clock, threads)
        if cover.plan is None or cover.total > most:
            return _verdict(instance, most, cover)
        plan = spread_plan(instance, most, cover.plan.opened)
        assert plan is not None
    best.offer_plan(plan)
    return None


def _verdict(instance: Instance, most: int, cover: Incumbent) -> Verdict:
    pricing, enough, sites = Pricing.of(instance), round(cover.total), counted(most, "site")
    is_limited, required = pricing.limit < np.inf, int(instance.required.sum())
    task = "reach every client" + " that must be served" * (not instance.must_serve.all())
    task += f" within {pricing.in_words(pricing.limit)}" * is_limited
    task += f", counting the {required:,} required" * bool(required)
    if (fewest := sites_needed(cover)) <= most:
        stopped = f"The search was stopped before it knew whether {sites} can {task}"
        remedy = "Raise --time-limit, or allow more sites."
        return Verdict("unknown", f"{stopped}; {enough:,} can. {remedy}")
    doubt = f", and it takes at least {fewest:,}" * (fewest < enough)
    remedy = (
        f"Allow more sites, {'raise --max-distance, ' * is_limited}or let clients be left out "
        "with --unserved-cost."
    )
    note = Impossible(f"{sites} cannot {task}; {enough:,} can{doubt}. {remedy}")
    return Verdict("infeasible", note)
