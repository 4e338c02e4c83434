"""An Instance is checked once and cannot change; a Plan is verified and priced against it."""

import dataclasses
import pickle

import numpy as np
import pytest

from tests.instances import mixed_rules, tiny
from tests.truth import brute_force, cost_of_result, full_costs
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.core import Cost
from uflsc_pyomo.runtime.errors import InputError, PlanError

ARRAYS = {
    "opening": [100, 120],
    "costs": [[4, 9, np.inf], [8, 3, 6]],
    "installation": [20, 35],
    "wanted": [0, "rental", "repair"],
    "sites": ["north", "south"],
    "clients": ["ann", "bob", "cy"],
    "services": ["repair", "rental"],
}
BOTH = ["repair", "rental"]
ALL_SOUTH = {"ann": "south", "bob": "south", "cy": "south"}


def test_arrays_dicts_and_pickles_give_the_same_instance():
    pairs = {("north", "ann"): 4, ("north", "bob"): 9, "south": {"cy": 6, "bob": 3, "ann": 8}}
    made = [Instance.from_arrays(**ARRAYS), tiny(), tiny(costs=pairs)]
    for instance in (*made, pickle.loads(pickle.dumps(tiny()))):
        assert (instance.sites, instance.sites.kind) == (("north", "south"), "site")
        assert instance.unit_costs.block().tolist() == ARRAYS["costs"]
        assert instance.installation.tolist() == [[20, 35], [20, 35]]
        assert instance.wanted.tolist() == [0, 1, 0]
        assert brute_force(instance) == 192


def test_without_services_there_is_one_that_is_free():
    for instance in (
        Instance.from_arrays(5, [[1, 2]]),
        Instance.from_dicts({1: 5}, {1: {1: 1, 2: 2}}),
    ):
        assert (instance.sites, instance.clients) == (("1",), ("1", "2"))
        assert (instance.services, instance.installation.tolist()) == (("service",), [[0]])


def test_the_extensions_by_name():
    instance = tiny(demand={"bob": 0}, installation_at={("south", "rental"): 1}, closed=["north"])
    assert instance.demand.tolist() == [1, 0, 1]
    assert instance.installation.tolist() == [[20, 35], [20, 1]]
    assert instance.usable_sites.tolist() == [1]


def test_an_instance_cannot_change():
    costs = np.array(ARRAYS["costs"])
    instance = Instance.from_arrays(**ARRAYS | {"costs": costs})
    costs[0, 0] = 0
    assert instance.unit_costs.block()[0, 0] == 4
    for array in (instance.opening, instance.installation, instance.wanted, instance.demand):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
    with pytest.raises(dataclasses.FrozenInstanceError):
        instance.opening = np.zeros(2)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"opening": [100, np.nan]}, "opening cost of site 'south' is nan"),
        ({"opening": [np.inf, 1]}, "opening cost of site 'north' is inf"),
        ({"opening": [1e200, 1]}, "up to 1e+100"),
        ({"opening": [1, "dear"]}, "site 'south' is 'dear'"),
        ({"opening": "dear"}, "opening cost of site 'north' is 'dear'"),
        ({"opening": [1, 2, 3]}, "one opening cost for each site"),
        ({"opening": {"north": 1, "south": 2}}, "from_dicts"),
        ({"costs": [[4, 9, 1], [8, -3, 6]]}, "site 'south' and client 'bob' is -3"),
        ({"costs": np.ma.masked_equal([[4, 9, 0], [8, 3, 6]], 0)}, "'north' and client 'cy'"),
        ({"costs": [[4, 9], [8, 3, 6]]}, "same length"),
        ({"costs": [4, 9, 1]}, "must be a matrix"),
        ({"costs": np.empty((2, 0)), "clients": []}, "no clients"),
        ({"installation": [20, -1]}, "service 'rental' is -1"),
        ({"installation": None}, "no installation costs"),
        ({"demand": [1, 1, -1]}, "demand of client 'cy' is -1"),
        ({"wanted": None}, "which one each client wants"),
        ({"wanted": [0, 1]}, "3, not 2"),
        ({"wanted": [0, 1, -1]}, "no service -1 in what client 'cy' wants"),
        ({"wanted": [0, "rentl", 0]}, "Did you mean 'rental'?"),
        ({"sites": [1, "1"]}, "site '1' is listed twice"),
        ({"sites": "ab"}, "list of names"),
        ({"required": [True]}, "no site True"),
        ({"required": ["north"], "closed": [0]}, "'north' is both required and closed"),
    ],
)
def test_bad_arrays_are_refused_by_name(change, expected):
    with pytest.raises(InputError) as caught:
        Instance.from_arrays(**ARRAYS | change)
    assert expected in str(caught.value)


@pytest.mark.parametrize(
    ("change", "expected"),
    [
        ({"costs": {"nort": {"ann": 1}}}, "Unknown site 'nort' in the costs"),
        ({"costs": {"north": {"ann": None}}}, "site 'north' and client 'ann'"),
        ({"costs": {"north": {"ann": 1}, ("north", "ann"): 2}}, "given twice"),
        ({"costs": {"north": 1}}, "must be a pair"),
        ({"costs": [[4, 9, 1], [8, 3, 6]]}, "from_arrays"),
        ({"opening": [100, 120]}, "from_arrays"),
        ({"demand": {"anne": 2}}, "Did you mean 'ann'?"),
        ({"installation_at": {"north": {"sales": 2}}}, "Unknown service 'sales'"),
        ({"closed": ["east"]}, "Unknown site 'east' in the closed sites"),
    ],
)
def test_bad_dicts_are_refused_by_name(change, expected):
    with pytest.raises(InputError) as caught:
        tiny(**change)
    assert expected in str(caught.value)


def test_remarks_count_forbidden_pairs_and_name_a_stranded_client():
    assert tiny().remarks == ("1 of 6 site-client pairs is forbidden.",)
    assert "the client 'cy'" in tiny(closed=["south"], demand={"cy": 0}).remarks[-1]


def test_a_plan_is_priced_as_given():
    plan = Plan.from_names(tiny(), {"south": BOTH, "north": ["rental"]}, ALL_SOUTH)
    assert plan.cost(tiny(demand={"bob": 2})) == Cost(330, 220, 90, 20)


@pytest.mark.parametrize(
    ("change", "opened", "assignment", "expected"),
    [
        ({}, {"south": ["repair"]}, ALL_SOUTH, "'bob'.*'south'"),
        ({}, {"north": BOTH}, ALL_SOUTH, "'ann'.*'south'"),
        ({}, {"north": BOTH}, dict.fromkeys(ALL_SOUTH, "north"), "'cy'.*'north'"),
        ({}, {"south": BOTH}, {"ann": "south", "cy": "south"}, "'bob'"),
        ({}, {"east": BOTH}, ALL_SOUTH, "'east'"),
        ({"closed": ["south"]}, {"south": BOTH}, ALL_SOUTH, "'south'.*closed"),
        ({"required": ["north"]}, {"south": BOTH}, ALL_SOUTH, "'north'.*required"),
    ],
)
def test_a_plan_that_breaks_a_rule_is_refused(change, opened, assignment, expected):
    instance = tiny(**change)
    with pytest.raises(PlanError, match=expected):
        Plan.from_names(instance, opened, assignment).cost(instance)


@pytest.mark.parametrize(
    ("opened", "installed", "assignment", "expected"),
    [
        ([0, 0.999], [[0, 0], [1, 1]], [1, 1, 1], "exactly 0 and 1"),
        ([0, 1], [[0, 0], [1, 1]], [1.0, 1.0, 1.0], "whole numbers"),
        ([0, 1], [[0, 0], [1, 1]], [1, 1, -1], "no site for the client 'cy'"),
        ([0, 1], [[1, 1]], [1, 1, 1], "shape"),
        ([0, 1], [[1, 0], [1, 1]], [1, 1, 1], "has a service, but is not open"),
    ],
)
def test_a_malformed_plan_is_refused(opened, installed, assignment, expected):
    with pytest.raises(PlanError, match=expected):
        Plan(opened, installed, assignment).cost(tiny())


def test_any_installations_become_a_valid_plan_unless_there_is_none():
    repairs = infeasible = 0
    for seed in range(200):
        instance = mixed_rules(seed)
        installed = np.random.default_rng(seed).random(instance.installation.shape) < 0.3
        installed[instance.closed] = False
        assert bool(instance.why_infeasible) == (brute_force(instance) == np.inf)
        if instance.why_infeasible:
            infeasible += 1
            with pytest.raises(PlanError, match="No allowed site"):
                Plan.from_installed(instance, installed)
            continue
        plan = Plan.from_installed(instance, installed)
        sites, services = np.array(instance.sites), np.array(instance.services)
        by_name = {
            "open": {sites[i]: services[plan.installed[i]] for i in np.flatnonzero(plan.opened)},
            "assignment": dict(zip(instance.clients, sites[plan.assignment], strict=True)),
        }
        cost = plan.cost(instance)
        assert cost.total == pytest.approx(cost_of_result(instance, by_name), rel=1e-12)
        offered = np.where(plan.installed[:, instance.wanted], full_costs(instance), np.inf)
        assert cost.assignment == pytest.approx(offered.min(axis=0).sum(), rel=1e-12)
        assert plan.repairs == plan.installed.sum() - installed.sum()
        assert Plan.from_assignment(instance, plan.assignment).cost(instance).total <= cost.total
        repairs += plan.repairs
    assert repairs and infeasible


def test_sites_are_marked_by_truth_values_or_listed_but_not_by_digits():
    def marked(given):
        return Instance.from_arrays([1, 1, 1], np.ones((3, 1)), required=given).required.tolist()

    assert marked([False, False, True]) == marked([2]) == marked(["3"]) == [False, False, True]
    with pytest.raises(InputError, match="True and False"):
        marked([0, 0, 1])


def test_a_misspelt_attribute_cannot_be_set():
    with pytest.raises(dataclasses.FrozenInstanceError):
        tiny().max_site = 3
