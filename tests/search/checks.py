"""Small instances, and the checks that an answer of the built-in solver must pass."""

import itertools
from functools import cache

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import by_coordinates, fractional_lp, mixed_rules
from tests.truth import (
    bound_of_prices,
    brute_force,
    cost_of_result,
    full_costs,
    penalties,
    site_limits,
)
from uflsc_pyomo.search.assembly import parts_for
from uflsc_pyomo.search.lagrangian.subproblem import Start
from uflsc_pyomo.search.root import Root

_DRAWN = [
    (mixed_rules(seed, wide=False), fractional_lp(seed), by_coordinates(seed)) for seed in range(25)
]
INSTANCES = [each for each in itertools.chain(*_DRAWN) if not each.why_infeasible]


def root_of(best, *start):
    return Root(best, parts_for(best.problem), 0, 1, Start(*start))


@cache
def solved(family, seed):
    """An instance and its optimum by brute force."""
    instance = family(seed)
    return instance, brute_force(instance)


def assert_proved(instance, optimum, **options):
    result = uflsc.solve(instance, solver="builtin", **options)
    if optimum == np.inf:
        assert result.status == "infeasible", instance
        return result
    assert (result.status, result.stopped_by) == ("optimal", "done"), instance
    cost = cost_of_result(instance, result.to_dict())
    assert cost == pytest.approx(result.cost.total, rel=1e-12, abs=0), instance
    assert cost == pytest.approx(optimum, rel=1e-6, abs=0), instance
    assert result.lower_bound <= optimum * (1 + 1e-9), instance
    by_prices = bound_of_prices(instance, result.price_array)
    assert by_prices <= result.lower_bound + 1e-9 * optimum + 1e-13 * result.price_array.sum(), (
        instance
    )
    return result


def assert_lp_solved(instance):
    """A point and prices of the same value prove each other best, at any scale."""
    lp = uflsc.relax(instance, solver="builtin")
    assert (lp.status, lp.stopped_by) == ("optimal", "done"), instance
    x = lp.x.toarray()
    left, (fewest, most) = 1 - x.sum(axis=0), site_limits(instance)
    assert x.min() >= 0 and left.min() > -1e-9, instance
    assert fewest - 1e-6 <= lp.y.sum() <= most + 1e-5, instance
    assert (x <= lp.z[:, instance.wanted]).all() and (lp.z <= lp.y[:, None]).all(), instance
    assert lp.y[instance.required].all() and not lp.y[instance.closed].any(), instance
    value = full_costs(instance)[x > 0] @ x[x > 0]
    value += penalties(instance)[left > 1e-9] @ left[left > 1e-9]
    value += instance.opening @ lp.y + (instance.installation * lp.z).sum()
    assert lp.value == pytest.approx(value, rel=1e-9, abs=0), instance
    by_prices = max(bound_of_prices(instance, lp.prices), 0)
    assert by_prices == pytest.approx(value, rel=1e-6, abs=0), instance
    assert lp.lower_bound <= by_prices + 1e-9 * value, instance
    return lp
