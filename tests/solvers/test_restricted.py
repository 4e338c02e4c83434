"""Sites decided the other way, and the next best plans, against every set of open sites."""

import math
from copy import copy
from dataclasses import replace
from functools import cache
from itertools import combinations

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import fractional_lp, mixed_rules, with_planners_rules
from tests.network_cases import NetworkCase
from tests.network_milp import Milp
from tests.solvers.objectives.cases import best_of
from tests.truth import brute_force
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import stages
from uflsc_pyomo.solvers.alternatives import next_best
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.restricted import Restriction
from uflsc_pyomo.solvers.reversals import reversals


def _subsets(names):
    return [frozenset(each) for size in range(len(names) + 1) for each in combinations(names, size)]


@cache
def network(seed):
    """An instance with a mix of all rules, and the least cost of each set of sites with a plan."""
    case, costs = NetworkCase(seed), {}
    names = list(dict.fromkeys(site["site"] for site in case.sites))
    for opened in _subsets(names):
        model = Milp(case)
        for name in names:
            sizes = [(1, model.y[at]) for at, site in enumerate(case.sites) if site["site"] == name]
            model.row(sizes, name in opened, name in opened)
        costs[opened] = model.optimum()
    return case.instance(), {opened: cost for opened, cost in costs.items() if cost < math.inf}


@cache
def plain(seed):
    """Likewise where each client goes to its nearest site, so that searches share their tiles."""
    instance, costs = mixed_rules(seed, 6) if seed % 4 == 1 else fractional_lp(seed, 6), {}
    instance = with_planners_rules(instance, seed) if seed % 2 else instance
    for opened in _subsets(instance.sites):
        mask = np.array([site in opened for site in instance.sites])
        fixed = {"required": instance.required | mask, "closed": instance.closed | ~mask}
        costs[opened] = brute_force(instance.changed(**fixed))
    return instance, {opened: cost for opened, cost in costs.items() if cost < math.inf}


def near(cost):
    return pytest.approx(cost, rel=2e-6, abs=1e-9)


def check_reversals(instance, costs):
    best = uflsc.solve(instance)
    best, sites = reversals(best, None, Config(), Clock(60))
    assert set(sites) == (set(instance.site_names) if costs else set())
    for name, other in sites.items():
        assert other.open == (name in best.open)
        least = min((costs[each] for each in costs if (name in each) != other.open), default=None)
        if least is None:
            assert (other.status, other.extra_cost, other.lower_bound) == ("infeasible", None, None)
            assert other.why
            continue
        assert other.status == "optimal"
        assert best.cost.total + other.extra_cost == near(least)
        assert best.cost.total + other.lower_bound == near(least)
        assert name in (other.closes if other.open else other.opens)
        assert costs[frozenset(best.open) - set(other.closes) | set(other.opens)] == near(least)


def check_alternatives(instance, costs, count=6):
    results, notes = next_best(uflsc.solve(instance), count, Config(), Clock(60))
    assert [each.cost.total for each in results] == near(sorted(costs.values())[:count])
    assert len({frozenset(each.open) for each in results}) == len(results)
    assert bool(notes) == (0 < len(costs) < count)
    for each in results:
        assert each.status == "optimal"
        assert each.plan.cost(instance).total == near(costs[frozenset(each.open)])


CASES = [*((network, seed) for seed in range(8)), *((plain, seed) for seed in range(24))]


@pytest.mark.parametrize(("kind", "seed"), CASES)
def test_both_agree_with_enumeration(kind, seed):
    check_reversals(*kind(seed))
    check_alternatives(*kind(seed))


@pytest.mark.parametrize("seed", range(0, 24, 2))
def test_with_no_time_the_prices_give_true_bounds(seed):
    instance, costs = plain(seed)
    best = uflsc.solve(instance)
    _, sites = reversals(best, None, Config(), Clock(0))
    for name, other in sites.items():
        least = min((costs[each] for each in costs if (name in each) != other.open), default=np.inf)
        assert other.extra_cost is None
        assert best.cost.total + (other.lower_bound or 0) <= least * (1 + 2e-6)


def test_the_prices_bound_a_site_that_is_far_too_dear():
    instance = uflsc.Instance.from_arrays(opening=[1, 100], costs=[[1, 1], [2, 2]])
    _, sites = reversals(uflsc.solve(instance), None, Config(), Clock(0))
    assert sites[instance.sites[1]].lower_bound >= 99


@pytest.mark.parametrize("seed", range(0, 12, 2))
def test_a_plan_that_was_not_the_best_gives_way(seed):
    instance, costs = plain(seed)
    poor = next_best(uflsc.solve(instance), 3, Config(), Clock(60))[0][-1]
    poor = replace(poor, status="feasible", stopped_by="time_limit", lower_bound=0.0)
    best, sites = reversals(poor, None, Config(), Clock(60))
    assert (best.status, best.cost.total) == ("optimal", near(min(costs.values())))
    assert all(other.open == (name in best.open) for name, other in sites.items())
    results, _ = next_best(poor, 2, Config(), Clock(60))
    assert [each.cost.total for each in results] == near(sorted(costs.values())[:2])
    assert {each.status for each in results} == {"optimal"}
    best, _ = reversals(poor, instance.sites[:1], Config(), Clock(60))
    assert (best.status, best.cost.total) == ("optimal", near(min(costs.values())))


@pytest.mark.parametrize("objective", ["sites", "uncovered"])
@pytest.mark.parametrize(("seed", "gap"), [(1, 0), (2, 0.3), (5, 0), (6, 0.3)])
def test_under_an_objective_the_bounds_agree_with_enumeration(objective, seed, gap):
    case, ranks = NetworkCase(seed, ["reach"], ["capacity", "count", "existing", "handling"]), {}
    for opened in _subsets([site["site"] for site in case.sites]):
        fixed = copy(case)
        fixed.sites = [
            row | {"required" if row["site"] in opened else "closed": True} for row in case.sites
        ]
        if (rank := best_of(fixed, objective))[0] < math.inf:
            ranks[opened] = round(rank[0]), rank[1]
    config = Config(gap=gap)
    best = uflsc.solve(case.instance(), objective=objective, gap=gap)

    def check(found, bound, truth):
        assert found.objective.lower_bound <= truth[0] <= found.objective.value
        assert not found.objective.is_proved or bound <= truth[1] * (1 + 2e-6)
        assert gap or (found.status, bound) == ("optimal", near(truth[1]))

    base, sites = reversals(best, None, config, Clock(60))
    for name, other in sites.items():
        truth = min((ranks[each] for each in ranks if (name in each) != other.open), default=None)
        assert (other.status == "infeasible") == (truth is None)
        if truth:
            check(other, base.cost.total + (other.lower_bound or 0), truth)
    results, _ = next_best(best, 4, config, Clock(60))
    assert len(results) == min(len(ranks), 4) > 0
    for each in results:
        check(each, each.lower_bound, min(ranks.values()))
        del ranks[frozenset(each.open)]


def test_demand_that_differs_only_by_rounding_is_a_tie_for_the_cost_to_break():
    places, demand = [(0, 0), (9, 0), (18, 0)], [0.3, 0.3, 0.1, 0.2]
    instance = uflsc.Instance.from_points(
        [1, 2, 4], places, [*places, (18, 0)], demand=demand, max_distance=5, max_sites=2
    )
    results = uflsc.solve(instance, objective="uncovered", alternatives=3).alternatives
    assert [each.cost.total for each in results] == [3, 5, 6]


def test_the_parts_of_a_plan_with_many_sites_are_made_only_as_needed(monkeypatch):
    places = [(10 * at, 0) for at in range(300)]
    instance = uflsc.Instance.from_points(np.linspace(9, 1, 300), places, places)
    made, new = [], Restriction._replace
    monkeypatch.setattr(Restriction, "_replace", lambda *a, **k: made.append(1) or new(*a, **k))
    results, _ = next_best(uflsc.solve(instance), 2, Config(), Clock(0))
    assert len(results[0].open) == 300 and len(made) < 10


def test_a_search_that_ends_at_the_cutoff_with_no_bound_is_not_repeated_for_ever(monkeypatch):
    exact, cutoffs = stages.exact, []

    def mute(instance, config, clock, start, cutoff):
        cutoffs.append(cutoff)
        assert len(cutoffs) < 200
        if cutoff < math.inf:
            return stages.without_plan(instance, "exact", Verdict("unknown", "Stopped."), clock)
        return exact(instance, config, clock, start)

    instance, costs = plain(2)
    best = replace(uflsc.solve(instance), price_array=None)
    monkeypatch.setattr(stages, "exact", mute)
    results, _ = next_best(best, 2, Config(), Clock())
    assert [each.cost.total for each in results] == near(sorted(costs.values())[:2])
    assert {each.status for each in results} == {"optimal"} and min(cutoffs) < math.inf


def test_a_cause_does_not_pass_the_question_off_as_a_rule():
    rules = {"required": ["a"], "max_sites": 1, "sites": ["a", "b"]}
    instance = uflsc.Instance.from_arrays(opening=[1, 1], costs=[[1], [2]], **rules)
    assert uflsc.explain(instance).sites["b"].why.startswith("If it must open: at most 1 site")
