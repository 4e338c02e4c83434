"""Makes a trial keep to the rules beyond program (1.1), however its plan was made."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Plan, Problem, Relaxation
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.plan import with_shares
from uflsc_pyomo.core.site_count import in_words
from uflsc_pyomo.core.verification import check_arrays
from uflsc_pyomo.runtime import Clock, counted
from uflsc_pyomo.search.repaired import relieved, repaired


class TrialRepair:
    """Repairs the trials of one run, and counts how."""

    def __init__(self, relaxation: Relaxation, clock: Clock) -> None:
        self.problem, fallback = relaxation.instance.problem, relaxation.fallback
        self._fallback = fallback and replace(fallback, repairs=1, surplus=0, relief=0)
        self._clock = clock
        self._unlimited = replace(self.problem, rows=(), capacity=None)
        self._services = self._left_out = self._relief = 0  # changes, over all trials
        self._too_many = self._too_few = self._replaced = self._overloaded = 0  # trials

    def __call__(self, plan: Plan) -> Plan | None:
        """Raises PlanError for a fault that no rule excuses. None if there is no plan to be had."""
        problem, left_out = self.problem, 0
        check_arrays(problem, plan)
        if not problem.must_serve.all():
            plan, left_out = _without_dear_clients(problem, plan)
        if not problem.site_count.allows(int(plan.opened.sum())):
            Plan.cost(plan, self._unlimited)
            mended = repaired(problem, plan.installed, plan.opened, self._clock)
            repairs, surplus = plan.repairs + mended.repairs, plan.surplus + mended.surplus
            plan = replace(
                mended, repairs=repairs, surplus=surplus, relief=plan.relief + mended.relief
            )
        if problem.site_count.allows(int(plan.opened.sum())) and plan.overloads(problem):
            Plan.cost(plan, self._unlimited)
            plan = relieved(problem, plan, self._clock, staying=True)
        if not problem.site_count.allows(int(plan.opened.sum())) or plan.overloads(problem):
            self._replaced += 1
            return self._fallback
        self._overloaded += plan.relief > 0
        self._relief += plan.relief
        self._too_many += plan.surplus > 0
        self._too_few += plan.surplus < 0
        self._services += plan.repairs - abs(plan.surplus) - plan.relief
        self._left_out += left_out
        return replace(plan, repairs=plan.repairs + left_out) if left_out else plan

    def notes(self, trials: int, best: Plan | None) -> list[str]:
        problem, notes = self.problem, []
        in_trials = f"in {counted(trials, 'trial')}"
        if self._services:
            dear = ", or was too dear to leave out" * (not problem.must_serve.all())
            notes.append(
                f"The rounding needed {counted(self._services, 'repair')} {in_trials}: "
                f"a service was added for a client that had no allowed site{dear}."
            )
        if self._left_out:
            notes.append(
                f"The rounding needed {counted(self._left_out, 'repair')} {in_trials}: a client "
                "was left out, since that is cheaper than its site or it may not use that site."
            )
        count = in_words(problem.min_sites, problem.max_sites)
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
            if problem.is_capacitated:
                aim = "keep to the capacities" + f" with {count}" * bool(problem.site_count)
            chosen = ", and is the best of the trials" * (best is self._fallback)
            stands_in = f" A plan from a heuristic stands in for each{chosen}."
            notes.append(
                f"{self._replaced:,} of {counted(trials, 'trial')} could not be repaired to {aim}."
                f"{stands_in if self._fallback else ''}"
            )
        return notes


def _without_dear_clients(problem: Problem, plan: Plan) -> tuple[Plan, int]:
    """Leaves out those that cost less so, or may not use their site. Also gives how many."""
    sites, clients, _ = plan.shares
    unit = problem.unit_costs.pairs(sites, clients)
    costs = weighted(np.where(problem.closed[sites], np.inf, unit), problem.demand[clients])
    if not (dear := costs > problem.penalties[clients]).any():
        return plan, 0
    # What was there for them alone goes too.
    idle, kept = np.zeros(plan.installed.shape, bool), plan.shares.where(~dear)
    idle[sites[dear], problem.wanted[clients[dear]]] = True
    idle[kept.site, problem.wanted[kept.client]] = False
    installed = plan.installed & ~idle
    opened = plan.opened & (installed.any(axis=1) | ~idle.any(axis=1) | problem.required)
    plan = with_shares(replace(plan, opened=opened, installed=installed), kept)
    return plan, len(np.unique(clients[dear]))
