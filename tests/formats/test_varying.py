"""Each value of a sweep poses the problem that reading with that value poses."""

import pickle
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import uflsc_pyomo as uflsc
from tests.command import TINY
from tests.formats.folders import CLIENTS, SITES, folder, workbook
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.fields import differences
from uflsc_pyomo.formats.varying import Variants
from uflsc_pyomo.settings.vary import SETTINGS, Vary

VALUES = {
    "open_sites": [1, 2, 9],
    "min_sites": [0, 1, 2],
    "max_sites": [2, 1, 0],
    "max_distance": [0.5, 8, 200],
    "cost_per_distance": [1, 0, 2.5],
    "unserved_cost": [0, 3, 7.5],
    "capacity": [0, 5, 60],
    "min_throughput": [0, 1, 4],
}
PLAIN = {"sites": "site,opening_cost\nA,100\nB,100\n", "clients": "client,demand\np,20\nq,30\n"}
MONEY = "site,client,cost\nA,p,1\nA,q,9\nB,p,9\nB,q,1\n"
BOTH = "site,client,cost,distance\nA,p,1,10\nA,q,9,5\nB,p,9,150\nB,q,1,10\n"
OWN_RULES = "param min_sites := 2; param max_sites := 3; param unserved_cost default 7.5 := ;"
OWN_RULES += " param capacity := mill 3 quay 5 ;"
TABLES = {
    "coordinates": {},
    "matrix": PLAIN | {"distances": "km,p,q\nA,1,9\nB,,1\n"},
    "money": PLAIN | {"costs": MONEY},
    "money and distances": PLAIN | {"costs": BOTH},
    "money and coordinates": {"costs": MONEY},
    "capacities": {"sites": "site,opening_cost,x,y,capacity\nA,100,0,0,5\nB,100,10,0,5\n"},
    "suppliers": {"suppliers": "supplier,cost_per_distance,x,y\nmill,,3,4\nport,,9,1\n"},
    "network": {
        "sites": "site,size,opening_cost,x,y,existing,closing_cost,min_throughput,handling_cost\n"
        "A,small,9,0,0,yes,4,1,2\nA,large,20,0,0,no,,2,1\nB,,100,10,0,no,,,\n",
        "clients": "client,x,y,max_distance,cost_per_distance\np,0,1,30,\nq,10,1,,2\n",
    },
    "unavailable": {
        "clients": "client,service,x,y\np,s,0,1\nq,t,10,1\n",
        "installation": "site,s,t\nA,inf,2\nB,3,4\n",
    },
}


def assert_same(varied, single):
    assert differences(varied, single) == []
    assert (varied.remarks, varied.warnings) == (single.remarks, single.warnings)
    assert np.array_equal(varied.unavailable, single.unavailable)
    assert (varied.unlimited_costs is None) == (single.unlimited_costs is None)
    if single.unlimited_costs:
        assert np.array_equal(varied.unlimited_costs.block(), single.unlimited_costs.block())


def assert_as_made(make, key, **settings):
    """Whether it was made without the setting, with another value, or by an earlier sweep."""
    vary = Vary.of({key: VALUES[key]})
    other = make(**settings | {key: VALUES[key][-1]})
    singles = [make(**settings | {key: value}) for value in vary.values]
    for instance in (make(**settings), other, Variants(other, vary).at(vary.values[0])):
        variants = Variants(pickle.loads(pickle.dumps(instance)), vary)
        for value, single in zip(vary.values, singles, strict=True):
            assert_same(variants.at(value), single)


def test_every_setting_is_tested():
    assert {*VALUES, "opening_cost"} == {setting.key for setting in SETTINGS.values()}


@pytest.mark.parametrize("key", VALUES)
@pytest.mark.parametrize("kind", TABLES)
def test_tables(kind, key, tmp_path):
    path = folder(tmp_path, **TABLES[kind])
    assert uflsc.read(path).unavailable.any() == (kind == "unavailable")
    confirmed = {}
    if kind in ("money", "money and coordinates") or key == "cost_per_distance":
        confirmed = {"distance_from": "costs"}
    assert_as_made(lambda **settings: uflsc.read(path, **settings), key, **confirmed)


@pytest.mark.parametrize("vary", ["max-distance=8", "cost-per-distance=2"])
def test_money_is_not_taken_for_distances_unasked(vary, tmp_path):
    instance = uflsc.read(folder(tmp_path, **TABLES["money"]))
    with pytest.raises(uflsc.InputError, match="--distance-from costs"):
        uflsc.sweep(instance, vary)


@pytest.mark.parametrize("key", VALUES)
def test_the_other_settings_stay(key, tmp_path):
    path = folder(tmp_path, distances=MONEY)
    settings = {"max_distance": 20, "cost_per_distance": 3, "unserved_cost": 50, "require": ["A"]}
    settings["distance_from"] = "coordinates"
    assert_as_made(lambda **settings: uflsc.read(path, **settings), key, **settings)


@pytest.mark.parametrize("key", VALUES)
def test_a_dat_file_with_rules_of_its_own(key, tmp_path):
    (path := tmp_path / "own.dat").write_text(TINY.read_text() + OWN_RULES)
    assert uflsc.read(path).min_sites == 2
    assert_as_made(lambda **settings: uflsc.read(path, **settings), key)


@pytest.mark.parametrize("key", ["open_sites", "max_sites"])
def test_clients_alone_open_for_nothing_while_their_number_is_limited(key, tmp_path):
    (path := tmp_path / "customers.csv").write_text(CLIENTS)
    varied = Variants(uflsc.read(path, open_sites=1), Vary.of({key: [2]})).at(2)
    assert_same(varied, uflsc.read(path, **{key: 2}))
    with pytest.raises(uflsc.InputError, match=r"(?s)--opening-cost.*--open-sites"):
        uflsc.read(path, min_sites=2)


@pytest.mark.parametrize("key", VALUES)
def test_tsplib_points(key, tmp_path):
    points = "DIMENSION: 2\nEDGE_WEIGHT_TYPE: EUC_2D\nNODE_COORD_SECTION\n1 0 0\n2 6 6\nEOF\n"
    (path := tmp_path / "two.tsp").write_text(points)
    assert_as_made(lambda **settings: uflsc.read(path, opening_cost=3, **settings), key)


@pytest.mark.parametrize("key", ["capacity", "unserved_cost"])
@pytest.mark.parametrize("settings", [{}, {"capacities": True, "split": True}])
def test_a_benchmark_file_has_its_demands_under_capacities(key, settings, tmp_path):
    (path := tmp_path / "cap.txt").write_text("2 2\n30 9\n25 8\n20\n20 200\n30\n300 30\n")
    assert_as_made(lambda **settings: uflsc.read(path, **settings), key, **settings)


def test_a_capacity_that_was_left_out_is_overruled_too(tmp_path):
    path = folder(tmp_path, **TABLES["capacities"])
    varied = Variants(uflsc.read(path, capacities=False), Vary.of("capacity=40")).at(40)
    assert_same(varied, uflsc.read(path, capacity=40))


def test_a_benchmark_that_was_changed_is_not_read_again(tmp_path):
    (path := tmp_path / "cap.txt").write_text("1 1\ncapacity 9\n20\n40\n")
    with pytest.raises(uflsc.InputError, match="capacity=25"):
        Variants(replace(uflsc.read(path), opening=np.ones(1)), Vary.of("capacity=25"))


@pytest.mark.parametrize("source", ["workbook", "frame", "one table apart"])
def test_the_distances_beside_costs_are_found_wherever_they_came_from(source, tmp_path):
    path = folder(tmp_path / "tables", costs=BOTH)
    given = {"costs": pd.read_csv(path / "costs.csv"), "path": path}
    if source == "workbook":
        given = {"path": workbook(tmp_path / "all.xlsx", sites=SITES, clients=CLIENTS, costs=BOTH)}
    elif source == "one table apart":
        given["costs"] = (path / "costs.csv").rename(tmp_path / "lanes.csv")
    varied = Variants(uflsc.read(**given), Vary.of("max-distance=8")).at(8)
    assert varied.unit_costs.block().tolist() == [[np.inf, 9], [np.inf, np.inf]]


@pytest.mark.parametrize("key", VALUES)
def test_from_points(key):
    def make(**settings):
        places = [(52, 21), (52.1, 21)], [(52, 21.1), (52.1, 21), (53, 21)]
        return uflsc.Instance.from_points([5, 6], *places, geographic=True, **settings)

    assert_as_made(make, key, max_distance=150, cost_per_distance=2)


@pytest.mark.parametrize(
    "key", ["open_sites", "min_sites", "max_sites", "unserved_cost", "capacity"]
)
def test_from_arrays(key):
    assert_as_made(lambda **rule: uflsc.Instance.from_arrays([5, 6], [[1, 2], [3, 1]], **rule), key)


@pytest.mark.parametrize("read_with", [None, 7])
@pytest.mark.parametrize("kind", ["coordinates", "unavailable"])
def test_the_opening_cost(kind, read_with, tmp_path):
    path = folder(tmp_path, **TABLES[kind])
    variants = Variants(uflsc.read(path, opening_cost=read_with), Vary.of("opening-cost=0,7"))
    for cost in (0, 7):
        assert differences(variants.at(cost), uflsc.read(path, opening_cost=cost)) == []
        assert sum("--opening-cost" in note for note in variants.at(cost).notes) == 1


def test_unserved_costs_by_client_are_overruled_with_a_note():
    instance = uflsc.Instance.from_arrays([5], [[1, 2]], unserved_cost=[1, np.inf])
    varied = Variants(instance, Vary.of("unserved-cost=4")).at(4)
    assert varied.unserved_cost.tolist() == [4, 4] and "overrules" in varied.notes[0]


def test_what_the_user_has_replaced_is_kept(tmp_path):
    read = uflsc.read(folder(tmp_path), max_distance=5, cost_per_distance=3, open_sites=2)
    own = MatrixCosts(np.array([[2.0, 7], [30, 4]]))
    changed = replace(read, unit_costs=own, demand=np.ones(2), min_sites=1, max_sites=None)
    limited = Variants(changed, Vary.of("max-distance=10")).at(10)
    assert limited.unit_costs.block().tolist() == [[2, 7], [np.inf, 4]]
    assert [note for note in limited.notes if "distance" in note] == [
        "The given costs are taken as distances: pairs further apart than 10 are forbidden."
    ]
    doubled = Variants(changed, Vary.of("cost-per-distance=2")).at(2)
    assert doubled.unit_costs.block().tolist() == [[4, 14], [60, 8]]
    fewer = Variants(changed, Vary.of("max-sites=2")).at(2)
    assert differences(fewer, replace(changed, max_sites=2)) == []


def test_the_instance_of_a_run_can_be_varied_in_another_setting():
    once = Variants(uflsc.read(TINY, max_distance=5), Vary.of("open-sites=2")).at(2)
    twice = Variants(once, Vary.of("max-distance=50")).at(50)
    assert_same(twice, uflsc.read(TINY, max_distance=50, open_sites=2))


def test_replaced_costs_keep_the_distances_that_stood_beside_them(tmp_path):
    read = uflsc.read(folder(tmp_path, costs=BOTH), max_distance=500)
    changed = replace(read, unit_costs=MatrixCosts(np.full((2, 2), 99.0)))
    limited = Variants(changed, Vary.of("max-distance=20")).at(20)
    assert limited.unit_costs.block().tolist() == [[99, 99], [np.inf, 99]]
