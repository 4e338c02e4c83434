"""The objective "sites". With a maximum distance, that is the set covering problem."""

import numpy as np

from uflsc_pyomo.core import Instance, Plan, Result
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.objectives.tally import SHARE, Tally, Weights
from uflsc_pyomo.solvers.objectives.ties import cheapest_among
from uflsc_pyomo.solvers.objectives.weighing import narrowed


def fewest_sites(
    instance: Instance, config: Config, clock: Clock, start: Plan | None
) -> Result | Verdict:
    """Under `max_sites` and no side rows, there must be a `start`."""
    problem = instance.problem
    weights = Weights(1.0, np.zeros(len(problem.clients)))
    floor = max(problem.min_sites or 0, int(problem.required.sum()), int(problem.must_serve.any()))
    # Without side rows any site may be added, and a plain cover is found far sooner.
    tally = Tally(problem if problem.side_rows else problem.with_site_count(), weights)
    tally.start_from(start)
    tally.offer_bound(floor)
    if verdict := tally.minimise(config, clock):
        return verdict
    fewest, most = max(tally.whole_bound, floor), max(round(tally.total), floor)
    plan, bound = tally.plan_for(problem.with_site_count(fewest, most)), 0.0
    if most > floor and plan.cost(problem).total:
        problem = problem.with_site_count(problem.min_sites)
        with clock.stage("exact"):
            plan, problem, bound = narrowed(problem, weights, plan, config, clock.part(SHARE))
    most = int(plan.opened.sum())
    restricted, objective = problem.with_site_count(fewest, most), Objective("sites", most, fewest)
    return cheapest_among(instance, restricted, objective, plan, config, clock, tally.notes, bound)
