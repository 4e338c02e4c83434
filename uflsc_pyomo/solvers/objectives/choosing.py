"""Chooses the search for an objective, and says where the question may not be the one meant."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

from uflsc_pyomo.core import Incumbent, Instance, Result
from uflsc_pyomo.runtime import Clock, PlanError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import builtin, stages
from uflsc_pyomo.solvers.feasibility import Verdict, find_plan
from uflsc_pyomo.solvers.objectives.fewest_sites import fewest_sites
from uflsc_pyomo.solvers.objectives.least_uncovered import least_uncovered

_SEARCHES = {"sites": fewest_sites, "uncovered": least_uncovered}


def by_objective(instance: Instance, config: Config, clock: Clock, start: Result | None) -> Result:
    if instance.objective == "longest-trip":
        from uflsc_pyomo.solvers.objectives.longest_trip import least_longest_trip

        result = least_longest_trip(instance, config, clock, start)
    else:
        result = _by_tally(instance, config, clock, start)
    return replace(result, notes=(*result.notes, *_hints(result)))


def _by_tally(instance: Instance, config: Config, clock: Clock, start: Result | None) -> Result:
    first = Incumbent(instance.problem)
    if start and start.plan:
        with suppress(PlanError):
            first.offer_plan(start.plan)
    # On the real problem, so that a cause is told by its own distances.
    found = find_plan(first, clock, builtin.threads(config))
    answer = found or _SEARCHES[instance.objective](instance, config, clock, first.plan)
    if isinstance(answer, Verdict):
        return stages._without_plan(instance, "exact", answer, clock)
    return answer


def _hints(result: Result) -> Iterator[str]:
    if result.objective is None:
        return
    problem, name = result.instance.problem, result.objective.name
    if name != "uncovered" and not problem.must_serve.all():
        yield (
            "A client that may be left out is served only where that does not worsen the "
            "objective. To have everyone count, give no unserved cost."
        )
    is_idle = name == "sites" and not problem.must_serve.any()
    if is_idle or problem.side_rows or problem.is_capacitated:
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
