"""Makes a plan of any set of installations, by repairs for each rule that it breaks."""

from numpy.typing import ArrayLike

from uflsc_pyomo.core.arrays import Mask
from uflsc_pyomo.core.plan import Plan, as_mask
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.shares import LEFT_OUT
from uflsc_pyomo.core.site_count import filled_up
from uflsc_pyomo.core.verification import check_shape
from uflsc_pyomo.runtime import Clock, PlanError
from uflsc_pyomo.search.repair import Repair


def repaired(
    problem: Problem,
    installed: ArrayLike,
    opened: ArrayLike | None = None,
    clock: Clock | None = None,
) -> Plan:
    """What `Plan.from_installed` describes. Once a `clock` expires, it makes do with less."""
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
    sites_open = filled_up(problem, sites_open.astype(float)) > 0
    plan = Plan(sites_open, services, repair.assignment, repairs, surplus)
    return relieved(problem, plan, clock or Clock()) if plan.overloads(problem) else plan


def to_plan(problem: Problem, installed: Mask) -> Plan:
    """Each client at its nearest site, with nothing open or installed that nobody uses."""
    nearest = repaired(problem, installed.reshape(problem.installation.shape))
    return Plan.from_assignment(problem, nearest.assignment)


def relieved(problem: Problem, plan: Plan, clock: Clock, staying: bool = False) -> Plan:
    """The plan made to fit the capacities, or as it was if no way is found.

    Its clients are placed anew, or with `staying` remain where they are as far as they fit.
    """
    # Not at the top, so that a problem without capacities need not wait for these modules.
    from uflsc_pyomo.search.capacitated.relief import within_capacities

    return within_capacities(problem, plan, clock, staying) or plan
