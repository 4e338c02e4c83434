"""No field of an instance is forgotten by equality, the fingerprint or `convert`."""

from dataclasses import dataclass, fields, replace
from functools import partial

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import tiny
from uflsc_pyomo import Instance, Plan, PlanError
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.costs.points import Coordinates
from uflsc_pyomo.core.costs.sparse import SparseCosts
from uflsc_pyomo.core.fields import declared_fields, differences, problem_content
from uflsc_pyomo.core.load_limits import LoadLimit
from uflsc_pyomo.core.names import Names

SPECS = {field.name: spec for field, spec in declared_fields(Instance)}
TARGETS = ["out.dat", "out.xlsx", "out"]

# For each field, a value that `tiny()` does not have.
OTHER_VALUES = {
    "sites": Names(["east", "west"], "site"),
    "clients": Names(["di", "ed", "flo"], "client"),
    "services": Names(["wash", "dry"], "service"),
    "opening": np.array([7.0, 8.0]),
    "installation": np.array([[1.0, 2.0], [3.0, 4.0]]),
    "wanted": np.array([1, 1, 0]),
    "demand": np.array([2.0, 0.0, 0.5]),
    "required": np.array([True, False]),
    "closed": np.array([True, False]),
    "unit_costs": MatrixCosts(np.array([[1.0, 2.0, 3.0], [np.inf, 5.0, 6.0]])),
    "min_sites": 2,
    "max_sites": 1,
    "unserved_cost": np.array([5.0, np.inf, 0.0]),
    "capacity": np.array([np.inf, 1.5]),
    "split": True,
    "coordinates": Coordinates(np.eye(2) + 1, np.arange(1.0, 7.0).reshape(3, 2), False),
    "load_limits": (LoadLimit(np.array([1.0, 2.0]), np.ones(3)),),
}
# For each rule, a site for each client that `tiny()` allows and the other value does not.
BREAKING_PLANS = {"required": [1, 1, 1], "closed": [0, 0, 1], "unit_costs": [1, 1, 1]}
BREAKING_PLANS |= {"min_sites": [1, 1, 1], "max_sites": [0, 0, 1], "capacity": [1, 1, 1]}
# For each rule that is a keyword of the constructors, what a user might give.
ARGUMENTS = {"required": ["1"], "closed": ["1"], "min_sites": 1, "max_sites": 1, "unserved_cost": 3}
ARGUMENTS |= {"capacity": 2}


def changed(name):
    return replace(tiny(), **{name: OTHER_VALUES[name]})


def assert_kept_or_named(instance, name, noun, path):
    said = " ".join(uflsc.write(instance, path))
    back = uflsc.read(path)
    assert noun in said or (hasattr(back, name) and name not in differences(instance, back))


def test_every_field_is_declared():
    assert list(SPECS) == [field.name for field in fields(Instance)]


@pytest.mark.parametrize("name", ARGUMENTS)
@pytest.mark.parametrize(
    "construct",
    [
        partial(Instance.from_arrays, [1], [[2]]),
        partial(Instance.from_points, [1], [(0, 0)], [(1, 1)]),
        partial(Instance.from_dicts, {1: 1}, {(1, 1): 2}),
    ],
)
def test_each_constructor_takes_the_rule(construct, name):
    assert differences(construct(), construct(**{name: ARGUMENTS[name]})) == [name]


@pytest.mark.parametrize("name", OTHER_VALUES)
def test_equality_sees_the_field(name):
    assert differences(tiny(), changed(name)) == differences(changed(name), tiny()) == [name]
    assert differences(changed(name), changed(name)) == []


def test_equality_does_not_see_the_origin_or_how_costs_are_stored():
    instance = tiny()
    (pairs,) = instance.unit_costs.allowed_pairs()
    other = replace(instance, unit_costs=SparseCosts((2, 3), *pairs), name="other", notes=("Hm.",))
    assert differences(instance, other) == []
    assert problem_content(instance) == problem_content(other)


@pytest.mark.parametrize("name", OTHER_VALUES)
def test_the_fingerprint_changes_with_all_that_can_change_the_answer(name):
    only_shown = name in ("coordinates", "load_limits")
    assert (problem_content(changed(name)) == problem_content(tiny())) == only_shown


@pytest.mark.parametrize("target", TARGETS)
@pytest.mark.parametrize("name", OTHER_VALUES)
def test_convert_keeps_the_field_or_says_that_it_cannot(name, target, tmp_path):
    noun = "capacity" if name == "load_limits" else SPECS[name].noun
    assert_kept_or_named(changed(name), name, noun, tmp_path / target)


@pytest.mark.parametrize("name", BREAKING_PLANS)
def test_the_verifier_knows_the_rule(name):
    plan = Plan.from_assignment(tiny(), BREAKING_PLANS[name])
    assert plan.cost(tiny()).total > 0
    with pytest.raises(PlanError):
        plan.cost(changed(name))


def test_a_subclass_of_the_user_may_add_what_it_likes():
    @dataclass(frozen=True, eq=False, kw_only=True)
    class Tagged(Instance):
        tag: str = "mine"

    assert uflsc.solve(Tagged.from_arrays([1], [[2]])).cost.total == 3
