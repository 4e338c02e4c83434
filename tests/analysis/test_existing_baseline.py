"""Today's network and given plans, where sites exist, or have sizes, minimums or suppliers."""

import pandas as pd
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.network_cases import NEW_RULES, OLD_RULES, NetworkCase
from tests.rules.existing_cases import towns
from uflsc_pyomo.analysis.assigning import _config


def test_the_existing_sites_are_the_baseline_unless_another_is_given():
    result = uflsc.solve(instance := towns())
    assert result.baseline.plan.loads(instance).tolist() == [9, 0, 8, 20, 0, 0]
    changes = result.changes
    assert (changes.opens, changes.closes) == (["Derby"], ["York"])
    assert changes.resizes == {"Leeds": ("small", "large")}
    assert list(changes.moves) == ["Bob", "Di", "Ed"]
    assert (changes.cost.opening, changes.cost.closing) == (120, 0)
    given = uflsc.solve(instance, baseline=pd.DataFrame({"site": ["Leeds", "Derby"]})).changes
    assert (given.opens, given.cost.opening, given.cost.closing) == (["Hull"], 40 + 55, 10 + 25)
    assert uflsc.sweep(instance, "max-sites=3").runs[0].result.changes.saving == changes.saving


@pytest.mark.parametrize(
    ("rules", "said"),
    [
        ({"min_throughput": 13}, "minimum throughput"),
        ({"required": ["Derby"]}, "Derby"),
        ({"suppliers": {"mill": {"capacity": 30, "point": (0, 0)}}}, "suppliers"),
    ],
)
def test_todays_network_keeps_to_the_capacities_though_it_breaks_another_rule(rules, said):
    today = uflsc.solve(instance := towns(**rules)).baseline
    assert not today.within_rules and mentions(today.notes[-1], said)
    assert not today.plan.overloads(instance)


def test_a_small_baseline_gets_the_time_for_a_proof():
    instance = towns()
    config = _config(instance.problem, instance.existing, True, time_limit=60)
    assert (config.time_limit, config.gap) == (5, 0)


def test_sites_that_cannot_serve_everyone_are_no_baseline():
    instance = uflsc.Instance.from_arrays([1, 1], [[1, float("inf")], [1, 1]], existing=["1"])
    result = uflsc.solve(instance)
    assert (result.status, result.baseline) == ("optimal", None)
    assert mentions(result.notes[-1], "'2'", "--unserved-cost")


SENT = {
    "client": ["Ann", "Bob", "Cy", "Di", "Ed"],
    "site": ["Leeds", "York", "York", "Derby", "Derby"],
}


@pytest.mark.parametrize(
    ("columns", "opening"),
    [
        (SENT, 40 + 30 + 55),
        (SENT | {"size": ["LARGE", "", "", "", "large"]}, 70 + 30 + 55),
        ({"site": ["Leeds", "Derby"]}, 70 + 55),
        ({"site": ["Leeds [small]", "Derby"]}, 40 + 55),
        (
            {"site": ["Leeds"] * 2 + ["Derby"], "size": ["small", "large", ""], "open": [1, 0, 1]},
            95,
        ),
    ],
)
def test_a_site_has_the_size_that_a_plan_gives_it_or_else_the_best(columns, opening):
    assert uflsc.check(towns(), pd.DataFrame(columns)).cost.opening == opening


@pytest.mark.parametrize("sizes", [["huge", ""], ["small", "large"]])
def test_a_size_that_is_unknown_or_a_second_one_is_a_fault(sizes):
    (fault,) = uflsc.check(towns(), pd.DataFrame({"site": "Leeds", "size": sizes})).faults
    assert mentions(fault, sizes[0])


@pytest.mark.parametrize("seed", [1, 3, 5, 11])
def test_the_best_plan_is_found_again_from_its_sites_and_from_its_files(seed, tmp_path):
    case = NetworkCase(seed, always=["existing", "sizes"], maybe=OLD_RULES + NEW_RULES)
    result = uflsc.solve(instance := case.instance())
    services = [", ".join(own) for own in result.open.values()]
    sites = pd.DataFrame({"site": list(result.open), "service": services})
    uflsc.write(result, tmp_path / "plan.csv")
    for plan in (sites, tmp_path / "plan.csv"):
        assert uflsc.check(instance, plan).cost.total == pytest.approx(case.optimum())
    again = uflsc.solve(instance, baseline=result)
    assert again.baseline.within_rules
    assert again.baseline.cost.to_dict() == pytest.approx(result.cost.to_dict())


def test_a_result_that_lacks_its_sizes_gets_the_best():
    result = uflsc.solve(instance := towns()).to_dict()
    del result["sizes"]
    assert not uflsc.check(instance, result).faults
