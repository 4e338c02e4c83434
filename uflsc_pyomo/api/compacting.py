"""Keeps the results of many like problems small."""

from dataclasses import replace

from uflsc_pyomo.core import Instance, Result


def compact(result: Result, given: Instance) -> Result:
    """Without a cost matrix of its own, as many of those would fill the memory."""
    instance = result.instance
    if instance.problem.travel_costs is given.travel_costs or instance.pricing is None:
        return result
    instance = replace(instance.pricing, stored=False).applied_to(instance)
    lp = result.relaxation and replace(result.relaxation, instance=instance)
    return replace(result, instance=instance, relaxation=lp)
