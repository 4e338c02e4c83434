"""A rounding folds the rules that only change costs, and refuses the other rules of a network."""

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.network_cases import NetworkCase
from tests.rounding.lp_points import plans_of, point, random_point
from uflsc_pyomo import InputError, Instance
from uflsc_pyomo.rounding.built_in import BUILT_IN

FOLDED = ("handling", "existing", "distances", "suppliers")
WITH_A_FACTOR = ["xu-zhang", "iterative", "two-scale"]


@pytest.mark.parametrize("seed", range(18))
def test_each_rounding_gives_a_plan_above_the_true_lp_value(seed):
    others = ("capacity", "unserved", "status", "count", "reach")
    case = NetworkCase(seed, always=[FOLDED[seed % 4]], maybe=FOLDED + others)
    rounding, instance = list(BUILT_IN)[seed % len(BUILT_IN)], case.instance()
    result = uflsc.solve(
        instance, method="round", rounding=rounding, trials=5, polish=seed % 5 == 0
    )
    if (optimum := case.optimum()) == np.inf:
        assert result.status == "infeasible"
    else:
        assert result.relaxation.value == pytest.approx(case.optimum(integer=False), rel=1e-5)
        assert result.cost.total >= optimum * (1 - 1e-9)
        assert result.cost.total == pytest.approx(result.plan.cost(instance).total)


def scattered(**rules):
    places = np.random.default_rng(0).uniform(0, 100, (32, 2))
    return Instance.from_points(90, places[:8], places[8:], [5, 9], np.arange(24) % 2, **rules)


def costs_of_trials(instance, like, rounding):
    lp = point(instance, random_point(like, 0).shares)
    return [plan.cost(instance).total for plan in plans_of(lp, rounding=rounding, trials=20)]


@pytest.mark.parametrize("rounding", WITH_A_FACTOR)
def test_the_trials_are_those_of_the_instance_that_the_theorem_speaks_of(rounding):
    rates, handling = np.arange(24) % 5 + 0.5, np.arange(8) * 7.0
    costs = scattered().unit_costs.block() + handling[:, None]
    for ruled, plain in (
        (scattered(client_cost_per_distance=rates), scattered(demand=rates)),
        (scattered(handling_cost=handling), Instance.from_arrays(90, costs, [5, 9], [0, 1] * 12)),
    ):
        expected = costs_of_trials(plain, plain, rounding)
        assert costs_of_trials(ruled, plain, rounding) == pytest.approx(expected)


@pytest.mark.parametrize("rounding", WITH_A_FACTOR)
def test_a_site_that_is_dearer_to_close_than_to_keep_opens_in_every_trial(rounding):
    instance = scattered(closing_cost=[500, 60, 0, 0, 0, 0, 0, 0])
    lp = point(instance, random_point(instance, 0).shares)
    assert all(plan.opened[0] for plan in plans_of(lp, rounding=rounding, trials=20))


CROSSED = [[0, 900], [0, 0]] * 4  # by way of the other service and site, the 900 cost nothing


@pytest.mark.parametrize(
    ("rules", "obstacle"),
    [
        ({"handling_cost": np.arange(8) * 50, "service_handling_cost": [0, 900]}, None),
        ({"closing_cost": [500, 60, 0, 0, 0, 0, 0, 0]}, None),
        ({"suppliers": {"mill": {"point": (0, 0)}, "port": {"point": (90, 9)}}}, None),
        ({"service_cost_per_distance": [1, 50], "service_capacity": [12, 12]}, None),
        ({"service_handling_cost": CROSSED}, "not metric"),
        ({"service_cost_per_distance": [1, 50], "handling_cost": np.arange(8)}, "not metric"),
        ({"service_max_distance": [70, None]}, "forbidden"),
    ],
)
def test_a_factor_is_claimed_only_where_the_theorem_holds(rules, obstacle):
    result = uflsc.solve(scattered(**rules), method="round", rounding="iterative", trials=1)
    assert result.guarantee.factor == (None if obstacle else 1.8)
    assert not obstacle or obstacle in result.guarantee.reason


@pytest.mark.parametrize(
    ("rules", "named"),
    [
        ({"min_throughput": 3}, "minimum"),
        ({"service_min_throughput": [3, 0]}, "minimum"),
        ({"service_capacity": [3, 12]}, "capacities"),
        ({"sites": list("aabcdefg"), "sizes": ["s", "l", *[None] * 6]}, "size"),
        ({"suppliers": {"mill": {"point": (0, 0), "opening_cost": 1}}}, "suppliers"),
    ],
)
def test_a_rule_that_takes_side_rows_is_refused(rules, named):
    with pytest.raises(InputError, match=f"{named}.*--method exact"):
        uflsc.solve(scattered(**rules), method="round")
