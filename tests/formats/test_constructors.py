"""The rules of a real network, as keywords of `Instance.from_...`."""

import re
from math import inf

import numpy as np
import pandas as pd
import pytest

from uflsc_pyomo import InputError, Instance
from uflsc_pyomo.core.fields import differences

COSTS = {"Leeds": {"ann": 1, "bob": 2}, "York": {"ann": 3, "bob": 4}}


def by_name(**rules):
    return Instance.from_dicts(
        {"Leeds": {"small": 10, "large": 16}, "York": 9},
        COSTS,
        {"dry": 1, "cold": 2},
        {"ann": "dry", "bob": "cold"},
        **rules,
    )


def on_a_line(**rules):
    points = [(0, 0), (10, 0)]
    return Instance.from_points(
        1, points, points, [1, 1], [0, 1], services=["dry", "cold"], **rules
    )


def test_names_give_the_same_instance_as_positions():
    named = by_name(
        capacity={"Leeds": {"small": 5, "large": 9}},
        handling_cost={"Leeds": 2, "York": 3},
        existing={"Leeds [small]": True, "York": False},
        closing_cost={"Leeds": 7},
        closed=["Leeds"],
        service_capacity={"dry": 4, ("York", "dry"): 6, "Leeds [large]": {"cold": 8}},
        service_min_throughput={"cold": 1},
        service_max_distance={"cold": 30},
        client_cost_per_distance={"ann": 2},
        site_columns={"region": {"Leeds": "West", "York": "North"}},
        limits="sites per region <= 1",
        suppliers={"mill": {"capacity": 5, "opening_cost": 3}, "port": {"service": "cold"}},
        inbound={"mill": {"Leeds": 1, "York": 2}, ("port", "York"): 3},
    )
    listed = Instance.from_arrays(
        [10, 16, 9],
        [[1, 2], [1, 2], [3, 4]],
        [1, 2],
        [0, 1],
        sites=["Leeds", "Leeds", "York"],
        sizes=["small", "large", None],
        clients=["ann", "bob"],
        services=["dry", "cold"],
        capacity=[5, 9, inf],
        handling_cost=[2, 2, 3],
        existing=[True, False, False],
        closing_cost=[7, 7, 0],
        closed=[0, 1],
        service_capacity=[[4, inf], [4, 8], [6, inf]],
        service_min_throughput=[0, 1],
        service_max_distance=[None, 30],
        client_cost_per_distance=[2, None],
        site_columns={"region": ["West", "West", "North"]},
        limits="sites per region <= 1",
        suppliers=pd.DataFrame(
            {"supplier": ["mill", "port"], "capacity": [5, None], "opening_cost": [3, None]}
            | {"service": [None, "cold"]}
        ),
        inbound=[[1, 1, 2], [inf, inf, 3]],
    )
    assert differences(named, listed) == []
    assert named.sites == ("Leeds [small]", "Leeds [large]", "York")
    assert named.suppliers.offers.tolist() == [[True, True], [False, True]]
    assert differences(by_name(suppliers=named.suppliers), by_name()) == ["suppliers"]


def test_a_suppliers_point_gives_its_lanes_at_its_own_rate_or_the_usual_one():
    rows = [
        {"supplier": "mill", "point": (0, 0), "service": "dry", "unit_cost": 1},
        {"supplier": "port", "point": (7, 4), "cost_per_distance": 3, "opening_cost": 5},
        {"supplier": "mill", "service": ["cold"], "capacity": 4},
    ]
    suppliers = on_a_line(suppliers=rows, cost_per_distance=2).suppliers
    assert suppliers.costs == pytest.approx(np.array([[1, 21], [3 * 65**0.5, 15], [0, 20]]))
    assert (suppliers.supplier.tolist(), suppliers.opening.tolist()) == ([0, 1, 0], [0, 5])
    assert on_a_line(inbound=[[1, 2], [3, 4]]).suppliers.names == ("1", "2")


@pytest.mark.parametrize(
    ("make", "rules", "said"),
    [
        (by_name, {"capacity": {"Leeds": {"huge": 1}}}, "'Leeds [huge]'"),
        (
            by_name,
            {"capacity": {"Leeds": 1, "Leeds [small]": 2}},
            "'Leeds [small]' is listed twice",
        ),
        (by_name, {"service_capacity": {"Leeds": 1}}, "Unknown service 'Leeds'"),
        (by_name, {"sizes": ["small"]}, "in `opening`"),
        (by_name, {"suppliers": ["mill"]}, "Give `inbound`"),
        (by_name, {"suppliers": {"mill": {"point": (0, 0)}}}, "from_points"),
        (by_name, {"suppliers": ["mill"], "inbound": {"mil": {"York": 1}}}, "Did you mean 'mill'"),
        (by_name, {"inbound": {"mill": {"York": -1}}}, "supplier 'mill' and site 'York' is -1"),
        (by_name, {"suppliers": ["mill"] * 2, "inbound": 1}, "two rows for the service 'dry'"),
        (on_a_line, {"sizes": ["small", "large"]}, "sites=['Leeds', 'Leeds'"),
        (on_a_line, {"sites": ["a", "a"], "sizes": ["small", None]}, "'a' has sizes"),
        (on_a_line, {"sites": ["a", "a"], "sizes": ["s", "s"]}, "'a [s]' is listed twice"),
        (on_a_line, {"suppliers": {"mill": 500}}, "{'capacity': 500}"),
        (on_a_line, {"suppliers": {"mill": {"capasity": 5}}}, "Did you mean 'capacity'"),
        (
            on_a_line,
            {"suppliers": {"a": {"capacity": "?"}}, "inbound": 1},
            "of supplier 'a' is '?'",
        ),
        (on_a_line, {"suppliers": {"a": {"point": (0, 0)}, "b": {}}}, "'b' has no point"),
        (on_a_line, {"suppliers": ["a"], "inbound": [[1], [2]]}, "(2, 1), not (1, 2)"),
    ],
)
def test_a_mistake_is_named(make, rules, said):
    with pytest.raises(InputError, match=re.escape(said)):
        make(**rules)
