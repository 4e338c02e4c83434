"""Folds the rules that only change costs into the arrays of program (1.1), for a rounding to read.

Each plan then costs the same as before, or less by one constant that is 0 or more. So a factor
that holds for the folded instance holds for the real one.
"""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.rules.existing import ExistingSites
from uflsc_pyomo.rules.handling import HandlingCosts
from uflsc_pyomo.rules.max_distance import OwnDistances
from uflsc_pyomo.rules.suppliers import Sourcing
from uflsc_pyomo.rules.throughput import MinimumThroughput, ServiceCapacity, ServiceMinimum

FOLDED = (
    *(OwnDistances, HandlingCosts, ExistingSites, Sourcing),
    *(MinimumThroughput, ServiceMinimum, ServiceCapacity),  # with no side rows they do nothing
)


def folded(instance: Instance) -> Instance:
    """Its problem must have no side rows."""
    if not any(isinstance(rule, FOLDED) for rule in instance.rules):
        return instance
    problem = instance.problem
    # A site that costs more to close than to open is in every best plan, if there is room for it.
    gains = (problem.opening < 0) & ~problem.closed & (problem.site_count.most is None)
    plain = instance.changed(
        **{each.name: each.default for rule in FOLDED for each in rule.stored()},
        opening=np.maximum(problem.opening, 0),
        required=problem.required | gains,
        unit_costs=problem.unit_costs,
        unlimited_costs=problem.unlimited_costs,
        pricing=problem.pricing,
        min_sites=problem.min_sites,
        max_sites=problem.max_sites,
        capacity=problem.capacity,
        limits=(),  # they are among those three, and may name a column that is gone
    )
    return _with_rates_as_weights(plain)


def _with_rates_as_weights(instance: Instance) -> Instance:
    """Rates by client spoil a metric, but weights do not. Nothing else may go by the demand."""
    pricing = Pricing.of(instance)
    only_travel = instance.capacity is None and instance.unserved_cost is None
    if not (np.ndim(pricing.rates) and only_travel) or instance.added_costs.any():
        return instance
    plain = replace(pricing, rate=1.0, own_rates=None).applied_to(instance)
    return plain.changed(demand=instance.demand * pricing.rates)
