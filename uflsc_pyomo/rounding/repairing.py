"""Makes a trial keep to the number of sites and the unserved costs, however its plan was made."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Instance, Plan, Relaxation
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.site_count import in_words
from uflsc_pyomo.core.verification import check_arrays
from uflsc_pyomo.runtime import counted


class TrialRepair:
    """Repairs the trials of one run, and counts how."""

    def __init__(self, relaxation: Relaxation) -> None:
        self._instance, fallback = relaxation.instance, relaxation.fallback
        self._fallback = fallback and replace(fallback, repairs=1, surplus=0)
        self._uncounted = replace(relaxation.instance, min_sites=None, max_sites=None)
        self._services = self._left_out = 0  # changes, over all trials
        self._too_many = self._too_few = self._replaced = 0  # trials

    def __call__(self, plan: Plan) -> Plan | None:
        """Raises PlanError for a fault that no rule excuses. None if there is no plan to be had."""
        instance, left_out = self._instance, 0
        check_arrays(instance, plan)
        if not instance.must_serve.all():
            plan, left_out = _without_dear_clients(instance, plan)
        if not instance.site_count.allows(int(plan.opened.sum())):
            Plan.cost(plan, self._uncounted)
            mended = Plan.from_installed(instance, plan.installed, plan.opened)
            repairs, surplus = plan.repairs + mended.repairs, plan.surplus + mended.surplus
            plan = replace(mended, repairs=repairs, surplus=surplus)
        if not instance.site_count.allows(int(plan.opened.sum())):
            self._replaced += 1
            return self._fallback
        self._too_many += plan.surplus > 0
        self._too_few += plan.surplus < 0
        self._services += plan.repairs - abs(plan.surplus)
        self._left_out += left_out
        return replace(plan, repairs=plan.repairs + left_out) if left_out else plan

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
        if self._replaced:
            chosen = ", and is the best of the trials" * (best is self._fallback)
            stands_in = f" A plan from a heuristic stands in for each{chosen}."
            notes.append(
                f"{self._replaced:,} of {counted(trials, 'trial')} could not be repaired to have "
                f"{count}, since closing a further site would leave a client with no site."
                f"{stands_in if self._fallback else ''}"
            )
        return notes


def _without_dear_clients(instance: Instance, plan: Plan) -> tuple[Plan, int]:
    """Leaves out those that cost less so, or may not use their site. Also gives how many."""
    clients = plan.served[~instance.must_serve[plan.served]]
    sites = plan.assignment[clients]
    unit = instance.unit_costs.pairs(sites, clients)
    costs = weighted(np.where(instance.closed[sites], np.inf, unit), instance.demand[clients])
    dear = clients[costs > instance.penalties[clients]]
    if not len(dear):
        return plan, 0
    assignment = plan.assignment.copy()
    assignment[dear] = LEFT_OUT
    # What was there for them alone goes too.
    idle, served = np.zeros(plan.installed.shape, bool), assignment != LEFT_OUT
    idle[plan.assignment[dear], instance.wanted[dear]] = True
    idle[assignment[served], instance.wanted[served]] = False
    installed = plan.installed & ~idle
    opened = plan.opened & (installed.any(axis=1) | ~idle.any(axis=1) | instance.required)
    return Plan(opened, installed, assignment, plan.repairs, plan.surplus), len(dear)
