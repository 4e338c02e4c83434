"""The best plan by the instance's objective, with the cost breaking ties."""

from uflsc_pyomo.core import Instance, Result
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import stages


def best_result(
    instance: Instance, config: Config, clock: Clock, start: Result | None = None
) -> Result:
    """`start` is the result for a like problem with the same sites, clients and services."""
    return stages.exact(instance, config, clock, start)
