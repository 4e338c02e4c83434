"""Chooses the search for an objective, and says where the question may not be the one meant."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Incumbent, Instance, Plan, Result
from uflsc_pyomo.core.objective import IN_WORDS
from uflsc_pyomo.runtime import Clock, InputError, PlanError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import builtin, stages
from uflsc_pyomo.solvers.feasibility import Verdict, find_plan
from uflsc_pyomo.solvers.objectives.fewest_sites import fewest_sites
from uflsc_pyomo.solvers.objectives.goals import is_valid
from uflsc_pyomo.solvers.objectives.least_uncovered import least_uncovered

_SEARCHES = {"sites": fewest_sites, "uncovered": least_uncovered}
# The cause of no plan proposes an unserved cost, which is refused if all clients have one.
_MOST_SERVED = "To serve as much of the demand as the rules allow, give --objective uncovered."


def by_objective(instance: Instance, config: Config, clock: Clock, start: Result | None) -> Result:
    result = searched(instance, config, clock, start)
    if instance.objective != "uncovered" and result.plan:
        _require_clients(instance, result.plan)
    elif instance.objective != "uncovered" and result.status == "infeasible":
        return replace(result, notes=(*result.notes[:-1], _MOST_SERVED, result.notes[-1]))
    return replace(result, notes=(*result.notes, *_hints(result)))


def searched(instance: Instance, config: Config, clock: Clock, start: Result | None) -> Result:
    """The answer to the question as it stands, however idle that is."""
    if instance.objective == "longest-trip":
        from uflsc_pyomo.solvers.objectives.longest_trip import least_longest_trip

        return least_longest_trip(instance, config, clock, start)
    first = Incumbent(instance.problem)
    if start and start.plan:
        with suppress(PlanError):
            first.offer_plan(start.plan)
    # On the real problem, so that a cause is told by its own distances.
    found = find_plan(first, clock, builtin.threads(config))
    answer = found or _SEARCHES[instance.objective](instance, config, clock, first.plan)
    if isinstance(answer, Verdict):
        return stages.without_plan(instance, "exact", answer, clock)
    return answer


def _require_clients(instance: Instance, plan: Plan) -> None:
    """To serve nobody would be the best plan, but is not what anyone asks for."""
    idle = Plan(plan.opened, plan.installed, np.full(len(instance.clients), LEFT_OUT))
    if instance.must_serve.any() or not is_valid(idle, instance.problem):  # a limit wants some
        return
    raise InputError(
        f"Every client may be left out, so {IN_WORDS[instance.objective]} is least if nobody is "
        "served. Give no unserved cost, or none for the clients that must be served. To serve "
        "most within a distance, give --objective uncovered and --max-distance.",
        code="nobody-to-serve",
    )


def _hints(result: Result) -> Iterator[str]:
    if result.objective is None:
        return
    problem, name = result.instance.problem, result.objective.name
    if name != "uncovered" and not problem.must_serve.all():
        yield (
            "A client that may be left out is served only where that does not worsen the "
            "objective. To have everyone count, give no unserved cost."
        )
    if problem.side_rows or problem.is_capacitated:
        return
    is_counted = problem.site_count.most is not None
    if name == "longest-trip" and not is_counted:
        yield "Nothing limits the number of sites. To do so, give --open-sites or --max-sites."
    elif name == "sites" and problem.min_sites and problem.min_sites == problem.max_sites:
        yield "The number of sites is given, so only the cost decides."
    elif name != "longest-trip" and not problem.unit_costs.forbidden_count:
        yield "Any one site can serve every client. To limit its reach, give --max-distance."
    elif name == "uncovered" and not is_counted:
        yield (
            "Nothing limits the number of sites, so every client in reach is served. To limit it, "
            "give --open-sites or --max-sites."
        )
