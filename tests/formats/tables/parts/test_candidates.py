"""A table of clients alone: their places are the candidates."""

import numpy as np
import pandas as pd
import pytest

from tests.formats.files import refusal, written
from tests.formats.folders import clean_total, folder, outcomes, question, workbook
from tests.instances import ROOT
from uflsc_pyomo import InputError, check, read, relax, solve
from uflsc_pyomo.formats.tables.parts import candidates
from uflsc_pyomo.report.wording import verdict

TOWNS = "name,demand,x,y\nann,1,0,1\nbob,2,3,5\ncy,3,0,1\n"


def alone(path, **tables):
    (folder(path, **{"clients": TOWNS} | tables) / "sites.csv").unlink()
    return path


def test_clients_are_enough_in_every_form(tmp_path):
    file = written(tmp_path, TOWNS, "customers.csv")
    book = workbook(tmp_path / "a.xlsx", Sheet1=TOWNS, Sheet2="")
    inputs = [{"path": each} for each in (file, book, alone(tmp_path / "in"))]
    for given in (*inputs, {"clients": file}, {"clients": pd.read_csv(file)}):
        instance = read(**given, open_sites=1)
        assert instance.sites == ("ann", "bob") and not instance.warnings
        assert instance.unit_costs.block().tolist() == [[0, 5, 0], [5, 0, 5]]
        assert "own places are the candidates: 2 sites" in " ".join(instance.notes)


def test_a_place_goes_by_the_name_that_is_required_or_else_by_its_cheapest(tmp_path):
    path = written(tmp_path, "name,fixed cost,x,y\nann,5,0,1\nbob,4,0,1\ncy,6,0,1\n", "a.csv")
    assert (read(path).sites, read(path).opening.tolist()) == (("bob",), [4])
    assert read(path, require=["cy"]).sites == read(path, close=["cy"]).sites == ("cy",)


def test_a_client_in_two_places_gives_two_sites(tmp_path):
    path = written(tmp_path, "name,service,x,y\nann,a,0,1\nann,b,5,1\nann,c,,\n", "a.csv")
    assert read(path, open_sites=1, installation_cost=0).sites == ("ann", "ann (line 3)")


@pytest.mark.parametrize(
    ("text", "names"),
    [
        ("x,y\n1,2\n3,4\n", ("1", "2")),
        ("Firma,x,y\nAlt,1,2\nNeu,3,4\n", ("Alt", "Neu")),
        ("Land,x,y\nDE,1,2\nDE,3,4\n", ("1", "2")),
    ],
)
def test_clients_need_no_names(tmp_path, text, names):
    instance = read(written(tmp_path, text, "a.csv"), open_sites=1)
    assert instance.clients == instance.sites == names


@pytest.mark.parametrize(
    "table",
    [
        ",ann,bob,cy\nann,0,1,2\nbob,1,0,4\ncy,2,4,0\n",
        "from,to,km\nann,bob,1\nann,cy,2\nbob,cy,4\n",
    ],
)
def test_with_a_table_of_costs_each_client_is_a_site(tmp_path, table):
    instance = read(alone(tmp_path, distances=table), open_sites=1)
    assert instance.sites == ("ann", "bob", "cy")
    assert instance.unit_costs.block().tolist() == [[0, 1, 2], [1, 0, 4], [2, 4, 0]]


@pytest.mark.parametrize("name", ["sitse", "list"])
def test_a_table_that_may_be_the_sites_is_asked_about(tmp_path, name):
    path = alone(tmp_path, **{name: "name,x,y\nA,90,0\n"})
    as_sites, without = outcomes(path, "--open-sites 1").values()
    assert as_sites > without == clean_total(path, "--open-sites 1 --sheet sites=")


def test_only_clients_can_be_sites_once_some_are(tmp_path):
    path = alone(tmp_path, costs="site,client,cost\nA,ann,1\nbob,ann,1\n")
    assert "--sites" in refusal(path, open_sites=1)


def test_a_plan_is_no_table_of_sites_but_a_column_may_mark_them(tmp_path):
    assert (
        read(alone(tmp_path / "b", plan="client,site\nann,bob\n"), open_sites=1).sites[0] == "ann"
    )
    mixed = written(tmp_path, "name,kind,x,y\nA,Depot,0,1\nann,Customer,1,1\n", "all.csv")
    assert "tell sites from clients" in question(mixed, "--open-sites 1")
    assert list(outcomes(mixed, "--open-sites 1")) == ["--ignore kind"]


@pytest.fixture(scope="module")
def twins():
    """20,002 places in pairs that lie 1 apart, and 10 from the next, with demands of 1 and 2."""
    pair, second = np.divmod(np.arange(20_002), 2)
    return pd.DataFrame(
        {"demand": 1 + second, "x": pair % 100 * 11 + second, "y": pair // 100 * 10}
    )


def test_every_place_of_a_long_list_is_a_candidate(twins):
    instance = read(clients=twins, opening_cost=5)
    result = solve(instance)
    assert len(instance.sites) == 20_002 and not result.warnings
    assert (result.status, result.cost.total) == ("optimal", 10_001 * (5 + 1))
    assert check(instance, result).passed


def test_any_number_of_the_places_of_a_long_list_can_open(twins):
    result = solve(read(clients=twins, open_sites=10_001), gap=0.9)
    assert len(result.open) == 10_001 and result.lower_bound <= 10_001 <= result.cost.total


@pytest.fixture
def many(monkeypatch):
    """Three towns, of which the first has most of the demand, and one remote client with none."""
    monkeypatch.setattr(candidates, "MOST_FACILITIES", 800)
    monkeypatch.setattr(candidates, "SAMPLE", 50)
    town = np.arange(900) % 3
    points = np.random.default_rng(0).normal(size=(900, 2)) + 20 * town[:, None]
    points[-1], demand = (900, 900), np.where(town == 0, 30, 1) * (np.arange(900) < 899)
    names = [f"c{number}" for number in range(900)]
    return pd.DataFrame({"name": names, "demand": demand, "x": points[:, 0], "y": points[:, 1]})


def test_of_many_places_a_sample_follows_the_demand_and_reaches_the_remote(many):
    instance = read(clients=many, open_sites=3, require="c4,c5")
    towns = np.bincount([int(site[1:]) % 3 for site in instance.sites])
    assert 50 <= len(instance.sites) <= 52 and towns[0] > towns[1:].sum() and towns.all()
    assert {"c4", "c5", "c899"} <= set(instance.sites)
    reversed_rows = read(clients=many[::-1], open_sites=3, require="c4,c5")
    assert set(reversed_rows.sites) == set(instance.sites)


def test_the_sample_strands_no_client(many):
    closed = list(many.name[:60])
    instance = read(clients=many, open_sites=3, max_distance=0.4, close=closed)
    points = many[["x", "y"]].to_numpy()
    reachable = (np.linalg.norm(points[60:, None] - points, axis=2) <= 0.4).any(axis=0)
    reached = (instance.unit_costs.block(instance.usable_sites) < np.inf).any(axis=0)
    assert (reached == reachable).all() and len(instance.sites) < 400


def test_the_sample_keeps_to_own_distances_and_loses_no_closing_cost(many):
    rows = np.arange(len(many))
    own = many.assign(max_distance=np.where(rows % 3, np.nan, 0.3), closing_cost=(rows == 77) * 5)
    instance = read(clients=own, open_sites=3)
    assert (instance.problem.unit_costs.block() < np.inf).any(axis=0).all()
    assert instance.closing_cost.sum() == 5 and len(instance.sites) < 400


@pytest.mark.parametrize("method", ["exact", "round"])
def test_nothing_is_proved_of_a_sample(many, method):
    instance = read(clients=many, open_sites=3)
    result = solve(instance, method=method, trials=2)
    assert (result.status, result.lower_bound, result.prices) == ("feasible", 0, None)
    assert verdict(result).startswith("Not proved optimal: only 50 of the places were tried")
    assert not result.warnings and not (result.guarantee and result.guarantee.factor)


def test_a_sample_gives_no_lp_optimum_and_no_proof_that_there_is_no_plan(many):
    lp = relax(read(clients=many, open_sites=3))
    assert (lp.status, lp.lower_bound) == ("feasible", 0)
    instance = read(clients=many, opening_cost=1, capacity=40)  # which all 900 places would hold
    runs = solve(instance), solve(instance, method="round"), relax(instance)
    assert [run.status for run in runs] == ["unknown"] * 3
    assert check(instance, runs[0].to_dict() | {"status": "infeasible"}).unproved == ("infeasible",)


def test_a_sample_that_is_accepted_is_the_list_of_sites(many):
    result = solve(accepted := read(clients=many, open_sites=3, accept="sample"))
    assert result.status == "optimal" and "for these alone" in " ".join(result.notes)
    assert "optimal" in check(accepted, result).proved
    assert "optimal" in check(read(clients=many, open_sites=3), result).unproved


def test_a_sample_has_room_for_the_sites_that_must_open(many):
    assert len(solve(read(clients=many, open_sites=70), gap=0.9).open) == 70


def test_a_reach_that_takes_too_many_candidates_is_refused_unless_clients_may_be_left_out(
    many, monkeypatch
):
    monkeypatch.setattr(candidates, "MOST_FACILITIES", 100)
    with pytest.raises(InputError, match="more than 100 of these places"):
        read(clients=many, open_sites=3, max_distance=0.01)
    instance = read(clients=many, open_sites=3, max_distance=0.01, unserved_cost=1)
    assert len(instance.sites) == 100 and not instance.warnings


def test_a_baseline_with_a_site_of_its_own_is_told_how_to_add_it(tmp_path):
    (today := tmp_path / "today.csv").write_text("site\nOld depot\n")
    for name, is_told in (("customers.csv", True), ("demo.xlsx", False)):
        with pytest.raises(InputError, match="Unknown site 'Old depot'") as refused:
            solve(read(ROOT / "data" / name, open_sites=1), baseline=today)
        assert ("uflsc convert" in str(refused.value)) == is_told
