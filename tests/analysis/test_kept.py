import copy
import json
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import uflsc_pyomo as uflsc
from tests.analysis.kept_truth import check, optimum_with
from tests.causes import mentions
from tests.network_cases import NetworkCase
from uflsc_pyomo.analysis import kept as kept_module
from uflsc_pyomo.analysis.kept import kept, losses
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config


def solved_cases(seeds, objective=None, **keywords):
    """The plan is the cheapest, so under another objective it is just some network."""
    for seed in seeds:
        case = NetworkCase(seed, sites=5, clients=9, **keywords)
        if (result := uflsc.solve(case.instance())).plan:
            case.settings |= {"objective": objective} if objective else {}
            yield case, replace(result, instance=case.instance())


def line(**rules):
    """Three depots on a road, each with a town at its gate and one beside that."""
    return uflsc.Instance.from_points(
        [5, 6, 7],
        [(0, 0), (10, 0), (30, 0)],
        [(0, 0), (1, 0), (10, 0), (12, 0), (30, 0), (33, 0)],
        sites=["west", "mid", "east"],
        **{"demand": [4, 3, 5, 2, 6, 1]} | rules,
    )


def losses_of(instance, names=None, seconds=math.inf):
    return losses(uflsc.solve(instance), names, Config(), Clock(seconds))


def kept_in(**rules):
    return kept(line(**rules), uflsc.solve(line()), Config(), Clock())


def check_losses(case, result):
    found, plan = losses(result, None, Config(), Clock()), result.plan
    assert list(found) == list(result.open)
    for site, loss in zip(np.flatnonzero(plan.opened), found.values(), strict=True):
        left = plan.opened & (np.arange(len(plan.opened)) != site)
        closing = case.sites[site].get("closing_cost", 0)
        check(loss, case, left, plan.installed, loss.lost_fixed_cost - closing)


def check_scenario(case, result):
    case, draw, plan = copy.deepcopy(case), case.draw, result.plan
    for client in case.clients:
        client["demand"] *= draw.choice([0.6, 1, 1.3, 2])
    rule = draw.choice(["reach", "count", "limits", "minimum", "capacity", "unserved", "split"])
    getattr(case, f"_add_{rule}")()
    if draw.random() < 0.3 and not case.sites[-1].get("required"):
        case.sites[-1]["closed"] = True
    instance = case.instance()
    found, left = kept(instance, result, Config(), Clock()), plan.opened & ~instance.closed
    check(found, case, left, plan.installed)
    optimum = optimum_with(case, left, plan.installed)
    assert instance.objective or (optimum < math.inf) == (
        not found.breaks and not found.stranded_clients
    )
    if optimum < math.inf and not instance.objective:
        assert found.cost.total == pytest.approx(optimum, rel=2e-6)
        assert found.plan.cost(instance).to_dict() == pytest.approx(found.cost.to_dict())


def test_any_mix_of_rules_gives_what_an_integer_program_does():
    cases = list(solved_cases(range(15)))
    assert len(cases) > 7
    for case, result in cases:
        check_losses(case, result)
        check_scenario(case, result)


@pytest.mark.parametrize("objective", ["longest-trip", "uncovered"])
def test_clients_go_by_another_objective_first(objective):
    cases = list(solved_cases(range(30, 34), objective, always=["capacity"]))
    assert len(cases) > 1
    for case, result in cases:
        check_losses(case, result)


@pytest.mark.parametrize("objective", [None, "longest-trip", "uncovered", "sites"])
def test_one_pass_gives_what_a_search_for_each_site_does(objective, monkeypatch):
    rules = ["unserved", "reach", "handling", "existing", "distances", "suppliers"]
    rules = ["reach", "existing"] if objective == "longest-trip" else rules
    for seed in range(6):
        case = NetworkCase(seed, maybe=rules, sites=12, clients=30)
        case.settings["min_sites"] = len(case.sites) - 1
        if not (result := uflsc.solve(case.instance())).plan:
            continue
        result = replace(result, instance=result.instance.changed(objective=objective))
        assert kept_module.needs_no_search(result.instance)
        quick = losses(result, None, Config(), Clock())
        with monkeypatch.context() as patch:
            patch.setattr(kept_module, "needs_no_search", lambda _: False)
            searched = losses(result, None, Config(), Clock())
        for site, loss in quick.items():
            one, other = loss.to_dict(), searched[site].to_dict()
            assert one.pop("cost") == pytest.approx(other.pop("cost"))
            assert one == other


def test_a_lost_site_is_still_paid_for_but_no_closing_cost_is():
    instance = line(existing=[True] * 3, closing_cost=100, open_sites=3, limits="changes <= 0")
    loss = losses_of(instance, ["mid"])["mid"]
    assert loss.cost.parts == {"opening": 18, "installation": 0, "assignment": 80, "closing": 0}
    assert (loss.lost, loss.lost_fixed_cost, loss.moved, loss.breaks) == (("mid",), 6, 2, ())
    assert json.loads(json.dumps(loss.to_dict()))["cost"]["total"] == 98


def test_a_site_that_a_scenario_closes_is_priced_as_closed():
    found = kept_in(existing=[True] * 3, closing_cost=100, closed=["mid"])
    assert (found.cost.opening, found.cost.closing, found.lost) == (12, 100, ("mid",))
    assert not found.breaks


def test_what_is_out_of_reach_is_stranded_unless_it_may_be_left_out():
    loss = losses_of(line(max_distance=15, unserved_cost=[np.inf] * 5 + [50]))["east"]
    assert (loss.unserved, loss.stranded, loss.stranded_clients, loss.moved) == (7, 6, 1, 0)
    assert loss.cost.unserved == 50


@pytest.mark.parametrize("split", [False, True])
def test_no_cost_is_too_high_to_strand_less(split):
    costs = [[0, 0, 0], [1, 1, 1e7], [2, 2, 0]]
    demand, rules = [1000, 1000, 1000.5], {"capacity": [0, 1000.5, 3001], "split": split}
    instance = uflsc.Instance.from_arrays(0, costs, demand=demand, min_sites=3, **rules)
    loss = losses_of(instance)["3"]
    assert (loss.status, loss.stranded) == ("optimal", pytest.approx(2000))
    assert loss.cost.total == pytest.approx(1000.5 * (1 if split else 1e7))


def test_the_only_site_leaves_all_stranded():
    for rules in ({}, {"capacity": [21, 5, 5]}):
        [loss] = losses_of(line(max_sites=1, **rules)).values()
        assert (loss.status, loss.stranded, loss.cost.assignment) == ("optimal", 21, 0)


def test_a_plan_with_no_site_has_nothing_to_lose_and_strands_all():
    result = uflsc.solve(line(unserved_cost=0.01))
    assert losses(result, None, Config(), Clock()) == {}
    assert kept(line(), result, Config(), Clock()).stranded == 21


def test_only_the_rules_that_cannot_be_met_are_broken():
    found = kept_in(open_sites=2, min_throughput=[0, 0, 9], limits="mean_distance <= 0.1")
    assert found.plan.loads(line()).tolist() == [7, 5, 9]
    assert (found.status, found.stranded, len(found.breaks)) == ("optimal", 0, 2)
    assert mentions(found.breaks[0], "3 sites", "2 sites")
    assert mentions(found.breaks[1], "mean_distance")


def test_a_loss_tells_of_a_backup_that_is_gone():
    found = losses_of(line(limits="sites within 25 per client >= 2"))
    assert all(mentions(loss.breaks[0], "per client") for loss in found.values())


def test_the_longest_trip_goes_by_the_distances_beside_the_costs(tmp_path):
    rows = [("a", "x", 1, 1), ("b", "x", 2, 9), ("c", "x", 3, 4)]
    table = pd.DataFrame(rows, columns=["site", "client", "cost", "distance"])
    table.to_csv(tmp_path / "costs.csv", index=False)
    (tmp_path / "sites.csv").write_text("site,opening_cost\na,0\nb,0\nc,0\n")
    (tmp_path / "clients.csv").write_text("client,demand\nx,1\n")
    loss = losses_of(uflsc.read(tmp_path, open_sites=3, objective="longest-trip"))["a"]
    assert (loss.objective.value, loss.cost.total, loss.status) == (4, 3, "optimal")


def test_with_no_time_no_figure_is_made_up():
    result = uflsc.solve(line(capacity=9))
    found = losses(result, None, Config(), Clock(0))
    assert {(loss.status, loss.cost) for loss in found.values()} == {("unknown", None)}
    assert kept(line(capacity=6), result, Config(), Clock(0)).status == "unknown"
    assert kept(line(capacity=8), result, Config(), Clock(0)).status == "optimal"


def test_an_unknown_name_is_refused():
    with pytest.raises(uflsc.InputError, match="west"):
        losses_of(line(), ["wast"])


def test_a_cheaper_baseline_does_not_replace_a_plan_that_is_better_in_the_objective():
    result = uflsc.solve(line(existing=[True] * 3, objective="sites"))
    assert (len(result.open), result.status) == (1, "optimal")
    assert result.baseline.cost.total < result.cost.total


def test_todays_clients_go_by_the_objective():
    today = {"existing": ["west", "mid"], "capacity": 9}
    plan = uflsc.solve(instance := line(objective="uncovered", **today)).baseline.plan
    assert plan.loads(instance).tolist() == [9, 9, 0]
    dear = {"existing": ["west", "mid"], "handling_cost": [0, 50, 0]}
    plan = uflsc.solve(instance := line(objective="longest-trip", **dear)).baseline.plan
    assert plan.loads(instance).tolist() == [14, 7, 0]
