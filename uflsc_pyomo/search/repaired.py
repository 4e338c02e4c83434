"""Makes a plan of any set of installations, by repairs for each rule that it breaks."""

from dataclasses import replace

from numpy.typing import ArrayLike

from uflsc_pyomo.core.plan import Plan, as_mask, with_shares
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.shares import LEFT_OUT, Shares
from uflsc_pyomo.core.verification import check_shape
from uflsc_pyomo.runtime import PlanError
from uflsc_pyomo.search.packing.repair import within_capacities
from uflsc_pyomo.search.repair import Repair


def repaired(problem: Problem, installed: ArrayLike, opened: ArrayLike | None = None) -> Plan:
    """What `Plan.from_installed` describes."""
    services = as_mask(installed, "installed").copy()
    check_shape(services, problem.installation.shape, "installed")
    services &= ~problem.unavailable
    sites_open = services.any(axis=1) | problem.required
    if opened is not None:
        also_open = as_mask(opened, "opened")
        check_shape(also_open, sites_open.shape, "opened")
        sites_open |= also_open
    repair = Repair(problem, sites_open, services)
    repair.reach_everyone()
    if (problem.must_serve & (repair.assignment == LEFT_OUT)).any():
        raise PlanError(problem.why_infeasible)
    surplus = repair.close_surplus()
    repair.serve_the_dearest()
    surplus -= repair.open_lacking()
    repairs = repair.services_added + abs(surplus)
    plan = Plan(sites_open, services, repair.assignment, repairs, surplus)
    return relieved(problem, plan) if plan.overloads(problem) else plan


def relieved(problem: Problem, plan: Plan, start: Shares | None = None) -> Plan:
    """The plan made to fit the capacities, or as it was if no way is found.

    Its clients are placed anew, or else stay as far as possible where `start` has them.
    """
    if not (packed := within_capacities(problem, plan.opened, plan.installed, start)):
        return plan
    opened, installed, shares = packed
    mended = with_shares(replace(plan, opened=opened, installed=installed), shares)
    moved = mended.assignment != plan.assignment
    moved[shares.client[shares.share != 1]] = True
    changes = moved, opened != plan.opened, installed & ~plan.installed
    count = sum(int(each.sum()) for each in changes)
    return replace(mended, repairs=plan.repairs + count, relief=plan.relief + count)
