"""Handling costs, and the services' and clients' own distances and rates."""

import pickle

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import ROOT
from tests.rules.own_costs import plain_costs, with_own_costs
from tests.search.code_paths import PATHS, many_sites
from tests.truth import brute_force
from uflsc_pyomo import InputError, Instance
from uflsc_pyomo.core.fields import problem_content
from uflsc_pyomo.rules.max_distance import with_own_distances_in_costs

RULES = [{}, {"max_sites": 3}, {"unserved_cost": 40}, {"min_sites": 5}, {"required": [0]}]
WAYS = [*PATHS, many_sites]


def case(seed, m=8, n=40, **rules):
    """An instance, and the same problem as a plain matrix."""
    random = np.random.default_rng(seed)
    sites, clients = random.uniform(0, 50, (m, 2)), random.uniform(0, 50, (n, 2))
    rate, limit = random.choice([0, 1, 1, 2.5]), random.choice([np.inf, 35])
    rules |= {"installation": random.uniform(0, 30, 2), "wanted": random.integers(2, size=n)}
    rules["demand"], opening = random.integers(0, 5, n), random.uniform(50, 150, m)
    settings = {"cost_per_distance": rate, "max_distance": limit}
    instance = with_own_costs(
        Instance.from_points(opening, sites, clients, **settings, **rules), seed
    )
    costs = plain_costs(instance, np.linalg.norm(sites[:, None] - clients, axis=2), rate, limit)
    return instance, Instance.from_arrays(opening, costs, **rules)


def check_optimum(instance, optimum):
    result = uflsc.solve(instance)
    assert result.status == ("optimal" if optimum < np.inf else "infeasible")
    if optimum < np.inf:
        assert result.cost.total == pytest.approx(optimum, rel=1e-6)
        assert result.lower_bound <= optimum * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(2 * len(WAYS)))
def test_every_path_of_the_search_finds_the_optimum(seed, monkeypatch):
    WAYS[seed % len(WAYS)](monkeypatch)
    instance, plain = case(seed, **RULES[seed % len(RULES)])
    check_optimum(instance, brute_force(plain))


@pytest.mark.parametrize("seed", range(4))
def test_they_hold_under_capacities(seed):
    instance, plain = case(seed, m=4, n=8, capacity=8)
    check_optimum(instance, brute_force(plain))


def line(**rules):
    """Sites at 0 and 10. The clients are at 1, 2 and 4, and the last wants another service."""
    clients = [[1, 0], [2, 0], [4, 0]]
    return Instance.from_points(
        [100, 1], [[0, 0], [10, 0]], clients, [0, 0], [0, 0, 1], services=["a", "b"], **rules
    )


def test_a_client_goes_before_its_service_and_that_before_the_setting():
    instance = line(
        max_distance=5,
        cost_per_distance=2,
        service_max_distance=[8, None],
        service_cost_per_distance=[None, 3],
        client_max_distance=[np.inf, None, None],
        client_cost_per_distance=[None, 0.5, None],
    )
    for same in (instance, pickle.loads(pickle.dumps(instance))):
        assert same.cost_block(np.arange(2), np.arange(3)).tolist() == [[2, 1, 12], [18, 4, np.inf]]
    folded = with_own_distances_in_costs(instance)
    assert folded.unit_costs.block().tolist() == [[2, 1, 12], [18, 4, np.inf]] and not folded.rules
    assert "1 of 6 site-client pairs is forbidden." in instance.remarks
    assert any("8 for 'a'" in remark and "5 for the rest" in remark for remark in instance.remarks)


def test_a_sweep_varies_the_setting_only_for_those_who_have_no_figure():
    sweep = uflsc.sweep(line(service_max_distance=[9, None]), "max-distance=3,5,6")
    totals = [run.result.cost and run.result.cost.total for run in sweep.runs]
    assert totals == [None, 107, 24]


def test_a_setting_that_holds_for_nobody_is_pointed_out():
    remarks = line(max_distance=1, service_max_distance=[9, 9]).remarks
    assert any(remark.startswith("--max-distance") for remark in remarks)


def test_a_limit_goes_by_the_true_distance():
    rules = {"service_cost_per_distance": [0.1, 0], "handling_cost": [7, 0]}
    result = uflsc.solve(line(**rules, limits="demand within 4 >= 100%"))
    assert result.cost.total == pytest.approx(100 + 0.3 + 21)
    assert uflsc.solve(line(**rules, limits="mean_distance <= 8")).cost.total == pytest.approx(2.7)


def test_the_remedy_names_the_distance_that_strands_a_client():
    why = line(max_distance=50, service_max_distance=[None, 3]).why_infeasible
    assert "max_distance of the service" in why and " to 4," in why and "--max-distance" not in why


def test_the_fingerprint_covers_a_pair_that_only_an_own_distance_allows(tmp_path):
    def content(far):
        (tmp_path / "two.txt").write_text(f"2 1\n0 1\n0 1\n1\n1 {far}\n")
        instance = uflsc.read(tmp_path / "two.txt", max_distance=2)
        return problem_content(instance.changed(client_max_distance=np.array([9.0])))

    assert content(3) != content(4) and content(10) == content(11)


def test_own_figures_go_by_the_trips_by_road():
    roads = {"roads": ROOT / "data/lakeside.osm", "travel": "minutes", "opening_cost": 1}
    minutes = uflsc.read(ROOT / "data/lakeside.csv", **roads).unit_costs.block()
    instance = uflsc.read(ROOT / "data/lakeside.csv", **roads, max_distance=3)
    limits, rates = np.resize([np.nan, 1, 9], 12), np.resize([np.nan, 2], 12)
    instance = instance.changed(client_max_distance=limits, client_cost_per_distance=rates)
    assert np.allclose(instance.problem.unit_costs.block(), plain_costs(instance, minutes, limit=3))


@pytest.mark.parametrize("column", ["max_distance", "cost_per_distance"])
def test_costs_that_look_like_money_are_not_taken_for_distances_unasked(column, tmp_path):
    (tmp_path / "sites.csv").write_text("site,opening_cost\nA,1\n")
    (tmp_path / "clients.csv").write_text(f"client,demand,{column}\nx,1,5\n")
    (tmp_path / "costs.csv").write_text("site,client,cost\nA,x,4\n")
    with pytest.raises(InputError, match=f"(?s){column}.*--distance-from costs"):
        uflsc.read(tmp_path)
    costs = uflsc.read(tmp_path, distance_from="costs").problem.unit_costs.block()
    assert costs.item() == (4 if column == "max_distance" else 20)


def test_a_mean_distance_needs_the_distance_of_a_pair_that_only_an_own_figure_allows(tmp_path):
    (tmp_path / "sites.csv").write_text("site,opening_cost\nA,1\nB,1\n")
    (tmp_path / "clients.csv").write_text("client,demand,max_distance\nx,1,inf\n")
    (tmp_path / "costs.csv").write_text("site,client,cost,distance\nA,x,4,3\nB,x,1,inf\n")
    with pytest.raises(InputError, match="'B' to 'x'"):
        uflsc.read(tmp_path, max_distance=5, limits="mean_distance <= 4")


def test_a_rate_must_be_finite():
    with pytest.raises(InputError, match="cost per distance"):
        line(client_cost_per_distance=[1, None, np.inf])


@pytest.mark.parametrize("seed", range(4))
def test_the_most_that_is_added_within_a_reach(seed):
    instance, _ = case(seed)
    problem = instance.changed(handling_cost=np.arange(8.0)).problem
    apart = problem.unit_costs.points.distances(np.arange(8)[:, None], np.arange(40))
    most = problem.added_costs[:, problem.wanted].max(axis=0, where=apart <= 15, initial=0)
    assert (problem.most_added(15) >= most).all()
    assert problem.most_added(15) == pytest.approx(most, abs=1e-9)
