import copy
import json

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import TINY, refusal
from tests.command import uflsc as command
from tests.instances import tiny
from tests.results import lane, result_of, shared_plan, three_depots
from uflsc_pyomo.solvers import feasibility, stages

# Prices of 28, 38 and 126 pay exactly for south with both services, and north stays unpaid.
SOUND = {
    "format": "uflsc-result",
    "version": 1,
    "status": "optimal",
    "cost": {"total": 192, "opening": 120, "installation": 55, "assignment": 17},
    "lower_bound": 192,
    "gap": 0,
    "open": {"south": ["repair", "rental"]},
    "assignment": {"ann": "south", "bob": "south", "cy": "south"},
    "prices": {"ann": 28, "bob": 38, "cy": 126},
}


def checked(instance=None, **changes):
    return uflsc.check(instance or tiny(), copy.deepcopy(SOUND) | changes)


def test_a_sound_result_is_verified():
    found = checked()
    assert (found.valid, found.bound_verified, found.price_bound) == (True, True, 192)
    assert found.passed and found.proved == ("plan", "cost", "lower_bound", "optimal")


@pytest.mark.parametrize("prices", [None, {"ann": 4, "bob": 3, "cy": 6}])
def test_a_bound_beyond_the_prices_is_not_verified_and_no_fault(prices):
    found = checked(prices=prices)
    assert (found.valid, found.bound_verified) == (True, False)
    assert not found.passed
    assert (found.proved, found.unproved) == (("plan", "cost"), ("lower_bound", "optimal"))


def test_only_what_is_claimed_has_to_be_proved():
    weak = {"status": "feasible", "prices": {"ann": 4, "bob": 3, "cy": 6}, "gap": None}
    assert checked(**weak, lower_bound=13).proved == ("plan", "cost", "lower_bound")
    assert checked(**weak, lower_bound=13).passed and checked(**weak, lower_bound=None).passed
    assert checked(**weak, lower_bound=14).unproved == ("lower_bound",)


def test_a_plan_that_is_falsely_called_optimal_does_not_pass(tmp_path):
    instance = uflsc.read(TINY)
    poor = result_of(instance, uflsc.Plan.from_assignment(instance, [0] * 4)).to_dict()
    assert poor["cost"]["total"] > 90
    poor |= {"status": "optimal", "lower_bound": poor["cost"]["total"], "gap": 0}
    (path := tmp_path / "poor.json").write_text(json.dumps(poor))
    ran, found = command("check", TINY, path), command("check", TINY, path, "--json").json
    assert ran.code == 0 and "passed" not in ran.out
    assert ran.out.strip().endswith("refuted: the claimed bound holds; the plan is optimal.")
    assert (found["valid"], found["passed"]) == (True, False)
    assert found["unproved"] == ["lower_bound", "optimal"]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"cost": {"total": 191}}, "total cost is 192"),
        ({"cost": SOUND["cost"] | {"opening": 119, "assignment": 18}}, "opening cost is 120"),
        ({"cost": {"total": float("nan")}}, "total cost is 192"),
        ({"cost": None}, "does not say"),
        ({"lower_bound": 200}, "above the plan's own cost"),
        ({"lower_bound": 150}, "called optimal"),
        ({"lower_bound": None}, "no lower bound"),
        ({"lower_bound": "192"}, "not a finite number"),
        ({"status": "feasible", "lower_bound": 96}, "gap is 0.5"),
        ({"status": "infeasible"}, "status"),
        ({"status": "infeasible", "open": None, "assignment": None}, "can be served"),
        ({"open": {"south": ["repair"]}}, "lacks its service"),
        ({"open": {"south": "repair"}}, "list of services"),
        ({"open": {"sooth": []}}, "Did you mean 'south'"),
        ({"open": SOUND["open"] | {"north": []}}, "total cost is 292"),
        ({"assignment": {"ann": "south", "bob": "south"}}, "'cy'"),
        ({"assignment": SOUND["assignment"] | {"ann": "north"}}, "not open"),
        ({"assignment": SOUND["assignment"] | {"dee": "south"}}, "'dee'"),
        ({"assignment": []}, "a site for each client"),
        ({"prices": {"ann": 1, "bob": 1, "cy": float("inf")}}, "'cy'"),
        ({"prices": [1, 2, 3]}, "a price for each client"),
    ],
)
def test_each_false_claim_is_found(changes, said):
    found = checked(**changes)
    assert not found.valid
    assert said in " ".join(found.faults)


def test_the_rules_of_the_instance_are_held():
    assert "required" in checked(tiny(required=["north"])).faults[0]
    assert "closed" in checked(tiny(closed=["south"])).faults[0]


def test_a_failed_check_exits_with_1(tmp_path):
    (tmp_path / "other.json").write_text(json.dumps(SOUND))
    ran = command("check", TINY, tmp_path / "other.json")
    assert ran.code == 1
    assert "Unknown site 'south'" in ran.out


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('{\n"format": ', "line 2"),
        ("[1]", "not a result"),
        ('{"format": "uflsc-relaxation"}', "not a result"),
        ('{"format": "uflsc-result", "version": 2}', "Upgrade"),
        ('{"assignment": {"ann": "mill", "ann": "quay"}}', "twice"),
    ],
)
def test_a_file_that_is_no_result_is_bad_input(text, said, tmp_path):
    (tmp_path / "result.json").write_text(text)
    assert said in refusal("check", TINY, tmp_path / "result.json")


def test_a_result_is_held_to_the_number_of_sites_and_the_unserved_cost():
    instance = lane()
    result = uflsc.solve(instance).to_dict()
    found = uflsc.check(instance, result)
    assert (found.valid, found.bound_verified, found.warnings) == (True, True, ())
    assert found.cost.total == 40 + 3 + 8 + 5 + 60
    assert "must open at most 2" in uflsc.check(lane(min_sites=0, max_sites=2), result).faults[0]
    assert "unserved cost is 66" in " ".join(uflsc.check(lane(unserved_cost=11), result).faults)
    free = uflsc.check(lane(min_sites=None), result)
    assert not free.bound_verified and "at least 3 sites" in free.warnings[0]


def test_a_result_of_other_rules_does_not_pass_though_its_prices_prove_all():
    found = checked(notes=[*tiny(max_sites=1).remarks])
    assert "optimal" in found.proved and found.unproved == ("rules",) and not found.passed


def test_an_unserved_cost_that_the_instance_lacks_is_a_false_claim():
    assert "unserved cost is 0" in checked(cost=SOUND["cost"] | {"unserved": 5}).faults[0]


def test_that_too_few_sites_reach_everyone_is_verified_refuted_or_left_open(monkeypatch):
    def verdict(most, status="infeasible"):
        instance = lane(min_sites=None, max_sites=most, unserved_cost=None, max_distance=55)
        return checked(instance, status=status, open=None, assignment=None)

    true, false, silent = verdict(1), verdict(2), verdict(2, "unknown")
    assert "as claimed" in true.notes[-1] and "can be served" in false.faults[0]
    assert "does not claim" in silent.notes[-1]
    monkeypatch.setattr(stages, "find_plan", lambda *_: feasibility.Verdict("unknown", ""))
    unsure = verdict(1)
    assert true.proved == unsure.unproved == ("infeasible",)
    assert true.unproved == unsure.proved == silent.proved == silent.unproved == ()
    assert true.faults == true.warnings == silent.faults == unsure.faults == ()
    assert not any(found.valid for found in (true, false, silent, unsure))


@pytest.mark.parametrize(
    ("shares", "said"),
    [
        ({"b": {"west": 0.7, "east": 0.3}}, "'west' has a load of 6.1,"),
        ({"b": {"west": 0.6, "east": 0.4}}, "total cost is"),
        ({"b": {"west": 0.6, "east": 0.5}}, "more than 1"),
        ({"b": {"west": 0.5, "east": -0.1}}, "not above 0"),
        ({"b": {"west": 0.4, "east": 0.6}}, "site of its largest share"),
        ({"b": {"west": "0.6"}}, "{site: share}"),
        ({"b": {"west": 0.6, "est": 0.4}}, "Did you mean"),
    ],
)
def test_false_shares_are_found(shares, said):
    instance = three_depots()
    result = result_of(instance, shared_plan(instance)).to_dict()
    result["shares"] |= shares
    faults = " ".join(uflsc.check(instance, result).faults)
    assert said in faults and "--no-capacities" not in faults


def test_a_result_from_before_capacities_is_told_just_what_it_overloads():
    load = tiny().demand.sum()
    assert checked(tiny(capacity=load)).bound_verified
    found = checked(tiny(capacity=load - 1))
    assert found.warnings == () and found.faults == (
        f"The plan overloads 1 site: 'south' has a load of {load:g}, which is 1 over its capacity "
        f"of {load - 1:g}. It was made with the capacities left out. To check it without them, "
        "give --no-capacities.",
    )
    kept = [*tiny(capacity=load).remarks]
    assert "left out" not in checked(tiny(capacity=load - 1), notes=kept).faults[0]
    assert "other rules" in checked(notes=kept).warnings[0]
    kept.append("--capacity overrules the capacity in param capacity, for every site.")
    assert not checked(tiny(capacity=load), notes=kept).warnings
    assert "other rules" in checked(tiny(capacity=[1, load]), notes=kept).warnings[0]


def test_the_way_to_check_without_capacities_does_not_contradict_the_flags():
    config = {"capacity": 1}
    instance, plan = (
        uflsc.read(TINY, config=config),
        uflsc.Plan.from_assignment(uflsc.read(TINY), [0] * 4),
    )
    (fault,) = uflsc.check(instance, plan, config=config).faults
    assert mentions(fault, "--no-capacities", " --capacity")


def test_prices_prove_more_than_the_lp_where_sites_must_open_whole():
    instance = uflsc.Instance.from_arrays([10, 10], [[0, 0]] * 2, capacity=1.5, split=True)
    plan = uflsc.Plan.from_assignment(instance, [0, 1])
    result = result_of(instance, plan, lower_bound=20.0, price_array=np.zeros(2))
    assert uflsc.check(instance, result).bound_verified  # the LP opens 4/3 of a site
