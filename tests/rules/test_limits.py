"""What limits mean: against plain Python and brute force, and where they do not fit an instance."""

import pickle

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.rules.limit_cases import check_meaning, check_optimum
from uflsc_pyomo.experiments.journal import fingerprint

SITES = {"region": ["North", "north. ", None], "staff": [2, 3, 4], "rail": [True, False, True]}
SITES |= {"zone": [1, 2, 2], "grant": [1, None, 2]}


def depots(*limits, site_columns=SITES, **more):
    points = [(0, 0), (10, 0), (20, 0)]
    return uflsc.Instance.from_points(
        [5, 6, 7],
        points,
        [*points, (21, 0)],
        [1, 2],
        ["repair", "rental", "repair", "repair"],
        [1, 2, 3, 4],
        sites=["A", "B", "C"],
        services=["repair", "rental"],
        site_columns=site_columns,
        client_columns={"region": ["N", "N", "S", "S"], "tier": ["a", "b", "a", "b"]},
        limits=limits,
        **more,
    )


def test_values_and_verdicts_are_those_of_plain_python():
    verdicts = [verdict for seed in range(150) for verdict in check_meaning(seed, plans=6)]
    assert 0.3 < np.mean(verdicts) < 0.8


@pytest.mark.parametrize("seed", range(6))
def test_the_optimum_is_that_of_brute_force(seed):
    check_optimum(seed)


@pytest.mark.parametrize(
    ("limit", "position", "facts"),
    [
        ("demnad within 5 >= 90%", 1, ["'demand'"]),
        ("site <= 2", 1, ["'sites'"]),
        ("staf <= 5", 1, ["'staff'"]),
        ("changes <= 2", 1, ["existing"]),
        ("tier <= 5", 1, ["demand"]),
        ("rail >= 1", 1, ["sites where rail is yes"]),
        ("grant <= 5", 1, ["'B'"]),
        ("sites of repiar >= 1", 10, ["'repair'"]),
        ("sites per regoin <= 1", 11, ["'region'"]),
        ("sites where region is Nort >= 1", 23, ["'North'"]),
        ("sites where tier is a >= 1", 13, []),
        ("sites per tier >= 1", 11, ["per client"]),
        ("sites within 5 >= 1", 14, ["per client"]),
        ("sites per client >= 1", 11, ["within"]),
        ("fixed_cost per service <= 9", 16, ["installation_cost"]),
        ("demand within 5 per region >= 50%", 21, ["clients.region", "sites.region"]),
        ("demand where region is N per site <= 5", 14, ["clients.region"]),
        ("demand of rental where tier is a >= 1", 11, []),
        ("demand within 5 km >= 50%", 15, ["'km'"]),
    ],
)
def test_what_does_not_fit_the_instance_is_refused(limit, position, facts):
    with pytest.raises(uflsc.InputError) as caught:
        depots(limit)
    assert mentions(str(caught.value).partition(f"character {position}:")[2], ".", *facts)


@pytest.mark.parametrize(
    ("limit", "sites"),
    [
        ("sites where REGION is NORTH = 0", [0, 1]),
        ("sites where rail is TRUE = 0", [0, 2]),
        ("sites where zone is 2.0 = 0", [1, 2]),
        ('sites where region is "" = 0', [2]),
        ("sites where site is b = 0", [1]),
    ],
)
def test_where_finds_values_as_people_type_them(limit, sites):
    assert depots(limit).problem.rows[0].y.at.tolist() == sites


def test_a_header_of_both_tables_is_the_sites_where_only_that_has_a_meaning():
    assert depots("demand per region <= 9").totals[0].labels == ["North"]
    assert depots("demand per clients.region <= 9").totals[0].labels == ["N", "S"]


def test_the_search_gets_a_number_of_sites_and_capacities_as_such():
    problem = depots("sites <= 2", "demand where zone is 2 per site <= 60%").problem
    assert (problem.side_rows, problem.max_sites) == ((), 2)
    assert problem.capacity.tolist() == [np.inf, 6, 6]


def test_distances_on_the_globe_may_be_in_miles():
    def near(distance):
        places = [(52.52, 13.40), (52.39, 13.06)]  # 27.2 km, or 16.9 miles, apart
        limit = f"sites within {distance} per client >= 1"
        instance = uflsc.Instance.from_points(1, places, places, geographic=True, limits=limit)
        return len(instance.problem.rows[0].z.at)

    assert [*map(near, ["17 miles", "16.8mi", "28 km", "27", "27500 m"])] == [4, 2, 4, 2, 4]


def test_a_fingerprint_covers_just_what_the_limits_go_by():
    limit, other = "staff <= 6", SITES | {"staff": [2, 3, 5]}
    assert fingerprint(depots()) == fingerprint(depots(site_columns=other))
    assert fingerprint(depots(limit)) == fingerprint(
        depots(limit, site_columns={"staff": [2, 3, 4]})
    )
    changed = depots(), depots(limit), depots("staff <= 7"), depots(limit, site_columns=other)
    assert len(set(map(fingerprint, changed))) == 4


def test_a_pickle_keeps_the_limits():
    instance = depots("staff <= 4", "mean_distance <= 9")
    assert len(instance.problem.rows) == 2
    assert list(uflsc.solve(pickle.loads(pickle.dumps(instance))).open) == ["C"]


def test_check_and_the_baseline_go_by_the_limits():
    free, limited = uflsc.solve(depots()), depots("sites per zone <= 1")
    assert len(free.open) == 3
    assert not uflsc.solve(limited, baseline=free.plan).baseline.within_rules
    assert mentions(uflsc.check(limited, free.plan).faults, "sites per zone <= 1", "'2'")
    assert "rules" in uflsc.check(depots(), uflsc.solve(limited)).unproved


def test_a_rounding_of_the_clients_that_are_served_keeps_to_a_limit_on_all():
    instance = depots("demand per site <= 50%", unserved_cost=[0, 9, 0, 9])
    result = uflsc.solve(instance, method="round", trials=3)
    assert result.assignment["1"] is None
    assert uflsc.check(instance, result).faults == ()
