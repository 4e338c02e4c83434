"""Chooses the parts of the search for a problem. Nothing else does."""

from functools import partial

from uflsc_pyomo.core import Problem
from uflsc_pyomo.runtime import SolverError
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.branch_and_bound.node_loop import Branching, explore
from uflsc_pyomo.search.covering.aid import CoverAid
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.lagrangian.primal_dual import PrimalDual, PrimalDualAtNodes
from uflsc_pyomo.search.lagrangian.subproblem import Uncapacitated
from uflsc_pyomo.search.local_search import plans, polishing
from uflsc_pyomo.search.parts import Parts


def parts_for(problem: Problem, integer: bool = True) -> Parts:
    """Unless `integer`, their bounds hold for the LP too."""
    if shortcuts.NEAREST_SITE.holds(problem):
        return _without_capacities()
    if shortcuts.TRANSPORTATION.holds(problem):
        return _with_capacities(integer)
    if shortcuts.MULTIPLIERS.holds(problem):
        parts = _with_side_rows(integer)
        return _with_supply(problem, parts) if problem.supply and integer else parts
    unknown = shortcuts.features(problem) - shortcuts.MULTIPLIERS.survives
    raise SolverError(f"The built-in solver cannot honour {', '.join(sorted(unknown))}.")


def _without_capacities() -> Parts:
    return Parts(
        subproblem=Uncapacitated.of,
        method=PrimalDual,
        plans=plans.LocalSearch,
        aids=(CoverAid,),
        coarsening=plans.COARSENING,
        explore=_compiled_explore,
        polish=polishing.polish_each,
    )


@kernel
def _compiled_explore(
    branching: Branching, method: PrimalDualAtNodes, maker: plans.LocalSearchAtNodes, stop: float
) -> None:
    """A node takes microseconds with these parts, so Python must not drive the loop."""
    explore(branching, method, maker, stop)


def _with_capacities(integer: bool) -> Parts:
    # Only now, since a problem without capacities need not wait for these modules.
    from uflsc_pyomo.search.capacitated import aids, plans, subproblem, volume

    return Parts(
        subproblem=partial(subproblem.Capacitated.of, integer=integer),
        method=volume.Volume,
        plans=plans.CapacitatedPlans,
        aids=(aids.DistrictAid, aids.CoreAid),
        coarsening=plans.COARSENING if integer else None,
        explore=explore,
        polish=plans.polish_each,
    )


def _with_side_rows(integer: bool) -> Parts:
    from uflsc_pyomo.search.side_rows import aid, plans, steps, subproblem

    return Parts(
        subproblem=partial(subproblem.WithRows.of, integer=integer),
        method=steps.PrimalDualWithRows,
        plans=plans.Diving,
        aids=(aid.HighsAid,),
        coarsening=None,
        explore=explore,
        polish=None,
    )


def _with_supply(problem: Problem, parts: Parts) -> Parts:
    from uflsc_pyomo.search.supply import plans, transshipment

    is_suited = transshipment.is_transshipment(problem)
    return parts._replace(plans=plans.Annealing) if is_suited else parts
