"""Makes a trial keep to the rules beyond program (1.1), however its plan was made."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Instance, Plan, Relaxation
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.plan import relieved, with_shares
from uflsc_pyomo.core.site_count import in_words
from uflsc_pyomo.core.verification import check_arrays
from uflsc_pyomo.runtime import Clock, OutOfTimeError, counted
from uflsc_pyomo.search import assign


class TrialRepair:
    """Repairs the trials of one run, and counts how."""

    def __init__(self, relaxation: Relaxation, clock: Clock) -> None:
        self._instance, fallback = relaxation.instance, relaxation.fallback
        self._fallback = fallback and replace(fallback, repairs=1, surplus=0, relief=0)
        self._clock = clock
        self._unlimited = replace(self._instance, min_sites=None, max_sites=None, capacity=None)
        self._services = self._left_out = self._relief = 0  # changes, over all trials
        self._too_many = self._too_few = self._replaced = self._overloaded = 0  # trials

    def __call__(self, plan: Plan) -> Plan | None:
        """Raises PlanError for a fault that no rule excuses. None if there is no plan to be had."""
        instance, left_out = self._instance, 0
        check_arrays(instance, plan)
        if not instance.must_serve.all():
            plan, left_out = _without_dear_clients(instance, plan)
        if not instance.site_count.allows(int(plan.opened.sum())):
            Plan.cost(plan, self._unlimited)
            mended = Plan.from_installed(instance, plan.installed, plan.opened)
            repairs, surplus = plan.repairs + mended.repairs, plan.surplus + mended.surplus
            plan = replace(
                mended, repairs=repairs, surplus=surplus, relief=plan.relief + mended.relief
            )
        if instance.is_capacitated and instance.site_count.allows(int(plan.opened.sum())):
            plan = self._within_capacities(plan)
        if not instance.site_count.allows(int(plan.opened.sum())) or plan.overloads(instance):
            self._replaced += 1
            return self._fallback
        self._overloaded += plan.relief > 0
        self._relief += plan.relief
        self._too_many += plan.surplus > 0
        self._too_few += plan.surplus < 0
        self._services += plan.repairs - abs(plan.surplus) - plan.relief
        self._left_out += left_out
        return replace(plan, repairs=plan.repairs + left_out) if left_out else plan

    def _within_capacities(self, plan: Plan) -> Plan:
        """Clients that the rounding has placed itself stay where they are, as far as they can."""
        instance = self._instance
        if not plan.overloads(instance):
            return _reassigned(instance, plan, self._clock) if plan.relief else plan
        Plan.cost(plan, self._unlimited)
        plan = relieved(instance, plan, plan.shares)
        return _reassigned(instance, plan, self._clock) if plan.overloads(instance) else plan

    def notes(self, trials: int, best: Plan | None) -> list[str]:
        instance, notes = self._instance, []
        in_trials = f"in {counted(trials, 'trial')}"
        if self._services:
            dear = ", or was too dear to leave out" * (not instance.must_serve.all())
            notes.append(
                f"The rounding needed {counted(self._services, 'repair')} {in_trials}: "
                f"a service was added for a client that had no allowed site{dear}."
            )
        if self._left_out:
            notes.append(
                f"The rounding needed {counted(self._left_out, 'repair')} {in_trials}: a client "
                "was left out, since that is cheaper than its site or it may not use that site."
            )
        count = in_words(instance.min_sites, instance.max_sites)
        for how_many, which, what in (
            (self._too_many, "many", "those that were missed least were closed"),
            (self._too_few, "few", "those that added least to the cost were opened"),
        ):
            if how_many:
                notes.append(
                    f"{how_many:,} of {counted(trials, 'trial')} had too {which} sites, and "
                    f"{'was' if how_many == 1 else 'were'} repaired to have {count}: {what}."
                )
        if self._overloaded:
            notes.append(
                f"{self._overloaded:,} of {counted(trials, 'trial')} overloaded a site, and "
                f"{'was' if self._overloaded == 1 else 'were'} repaired to keep to the capacities, "
                f"by {counted(self._relief, 'change')}: clients were moved, and services and sites "
                "were added as needed."
            )
        if self._replaced:
            aim = f"have {count}, since closing a further site would leave a client with no site"
            if instance.is_capacitated:
                aim = "keep to the capacities" + f" with {count}" * bool(instance.site_count)
            chosen = ", and is the best of the trials" * (best is self._fallback)
            stands_in = f" A plan from a heuristic stands in for each{chosen}."
            notes.append(
                f"{self._replaced:,} of {counted(trials, 'trial')} could not be repaired to {aim}."
                f"{stands_in if self._fallback else ''}"
            )
        return notes


def _without_dear_clients(instance: Instance, plan: Plan) -> tuple[Plan, int]:
    """Leaves out those that cost less so, or may not use their site. Also gives how many."""
    sites, clients, _ = plan.shares
    unit = instance.unit_costs.pairs(sites, clients)
    costs = weighted(np.where(instance.closed[sites], np.inf, unit), instance.demand[clients])
    if not (dear := costs > instance.penalties[clients]).any():
        return plan, 0
    # What was there for them alone goes too.
    idle, kept = np.zeros(plan.installed.shape, bool), plan.shares.where(~dear)
    idle[sites[dear], instance.wanted[clients[dear]]] = True
    idle[kept.site, instance.wanted[kept.client]] = False
    installed = plan.installed & ~idle
    opened = plan.opened & (installed.any(axis=1) | ~idle.any(axis=1) | instance.required)
    plan = with_shares(replace(plan, opened=opened, installed=installed), kept)
    return plan, len(np.unique(clients[dear]))


def _reassigned(instance: Instance, plan: Plan, clock: Clock) -> Plan:
    """With the best shares for its installations, or whole clients near those, if that helps."""
    shared = None
    with suppress(OutOfTimeError):
        shared = (
            None if clock.expired else assign(replace(instance, split=True), plan.installed, clock)
        )
    if shared is None:
        return plan
    other = with_shares(plan, shared.shares)
    if not instance.split:
        other = replace(other, split=None)
        other = relieved(instance, other, other.shares) if other.overloads(instance) else other
    if other.overloads(instance):
        return plan
    if plan.overloads(instance):
        moved = max(int((other.assignment != plan.assignment).sum()), 1)
        return replace(other, repairs=plan.repairs + moved, relief=plan.relief + moved)
    is_better = Plan.cost(other, instance).total < Plan.cost(plan, instance).total
    return replace(other, repairs=plan.repairs, relief=plan.relief) if is_better else plan
