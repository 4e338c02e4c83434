"""The objective "sites". With a maximum distance, that is the set covering problem."""

import numpy as np

from uflsc_pyomo.core import Instance, Plan, Result
from uflsc_pyomo.core.infeasibility import with_implied_count
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.objectives.tally import Tally
from uflsc_pyomo.solvers.objectives.ties import cheapest_among


def fewest_sites(
    instance: Instance, config: Config, clock: Clock, start: Plan | None
) -> Result | Verdict:
    """Under `max_sites` and no side rows, there must be a `start`."""
    problem = instance.problem
    floor = max(
        with_implied_count(problem).min_sites or 0,
        int(problem.required.sum()),
        int(problem.must_serve.any()),
    )
    # Without side rows any site may be added, and a plain cover is found far sooner.
    counting = problem if problem.side_rows else problem.with_site_count()
    tally = Tally(counting, 1.0, np.zeros(len(problem.clients), bool))
    tally.start_from(start)
    tally.offer_bound(floor)
    if verdict := tally.minimise(config, clock):
        return verdict
    fewest, most = max(tally.whole_bound, floor), max(round(tally.total), floor)
    restricted, objective = problem.with_site_count(fewest, most), Objective("sites", most, fewest)
    plan = tally.plan_for(restricted)
    return cheapest_among(instance, restricted, objective, plan, config, clock, tally.notes)
