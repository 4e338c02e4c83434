"""The best plan by the instance's objective, with the cost breaking ties.

Each objective has a search for its least value. `ties` then finds the cheapest plan with that.
"""

from uflsc_pyomo.core import Instance, Result
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import stages


def best_result(
    instance: Instance, config: Config, clock: Clock, start: Result | None = None
) -> Result:
    """`start` is the result for a like problem with the same sites, clients and services."""
    if not instance.objective:
        return stages.exact(instance, config, clock, start)
    from uflsc_pyomo.solvers.objectives.choosing import by_objective

    return by_objective(instance, config, clock, start)
