# ruff: noqa: E501
"""A changed instance is the one that editing the input and reading it again gives."""

import pickle

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.formats.folders import folder
from uflsc_pyomo.core.fields import differences, problem_content
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.formats.scenarios import Scenario, changed_by
from uflsc_pyomo.rules import RULES

NETWORK = {
    "sites": "site,opening_cost,x,y,region,capacity,handling_cost\n"
    "A,100,0,0,North,60,1\nB,200,10,0,South,,2\nNew York,300,5,5,South,80,3\n",
    "clients": "client,service,demand,x,y,zone\np,s,20,0,1,a\nq,t,30,10,1,b\nr,s,40,5,4,b\n",
    "services": "service,installation_cost\ns,7\nt,9\n",
    "suppliers": "supplier,x,y,capacity,unit_cost,opening_cost\nmill,3,4,70,5,11\nport,9,1,90,6,13\n",
    "limits": "limit\ndemand within 6 >= 50%\nsites per region <= 1\n",
}
MONEY = {
    "sites": "site,opening_cost\nA,100\nB,100\n",
    "clients": "client,demand\np,20\nq,30\n",
    "costs": "site,client,cost\nA,p,1\nA,q,9\nB,p,8\n",
}


def changed(instance, changes):
    scenario = pickle.loads(pickle.dumps(Scenario("S", tuple(changes.split("; ")))))
    return pickle.loads(pickle.dumps(changed_by(instance, scenario)))


def edited(tables, edits):
    """Each edit is "table: old -> new". One with no arrow adds a column, or a table."""
    tables = dict(tables)
    for edit in filter(None, edits.split("; ")):
        name, edit = edit.split(": ")
        if " -> " in edit:
            old, new = edit.split(" -> ")
            assert old in tables[name]
            tables[name] = tables[name].replace(old, new)
        else:
            rows = zip(tables[name].splitlines(), edit.split("|"), strict=True)
            tables[name] = "".join(f"{row},{cell}\n" for row, cell in rows)
    return tables


def assert_same_problem(one, other):
    everyone = np.arange(len(one.sites)), np.arange(len(one.clients))
    assert np.allclose(one.cost_block(*everyone), other.cost_block(*everyone), rtol=1e-14)


@pytest.fixture(scope="module")
def network(tmp_path_factory):
    return uflsc.read(folder(tmp_path_factory.mktemp("network"), **NETWORK))


@pytest.mark.parametrize(
    ("changes", "edits", "flags"),
    [
        ("open-sites = 2", "", {"open_sites": 2}),
        ("Max sites: 2; --min-sites 1; split", "", {"max_sites": 2, "min_sites": 1, "split": True}),
        ('close = A; close "New York"', "", {"close": ["A", "New York"]}),
        ("close = A, New York; require = B", "", {"close": "A,New York", "require": "B"}),
        ("closed = yes where region is south; require = B", "", {"close": "New York", "require": "B"}),
        ("max-distance = 7,5; cost per distance * 2", "", {"max_distance": 7.5, "cost_per_distance": 2}),
        ("objective = Longest trip", "", {"objective": "longest-trip"}),
        ("capacity = 500; opening_cost = 5", "", {"capacity": 500, "opening_cost": 5}),
        ("capacities = no; demand + 1 where client is p", "clients: 20 -> 21", {"capacities": False}),
        ("unserved-cost = 4; min-throughput = 2", "", {"unserved_cost": 4, "min_throughput": 2}),
        ("installation-cost = 3", "", {"installation_cost": 3}),
        ("demand within 6 >= 70%; sites = 2", "", {"limits": ["demand within 6 >= 70%", "sites = 2"]}),
        ("opening_cost == 300", "", {"limits": "opening_cost == 300"}),
        ("no sites per region", "limits: sites per region <= 1 -> ", {}),
        ("sites per region <= none", "limits: sites per region <= 1 -> ", {}),
        ("no capacity", "sites: ,60, -> ,,; sites: ,80, -> ,,", {}),
        ("demand * 1.5 where zone is b", "clients: 30 -> 45; clients: 40 -> 60", {}),
        ("demand of s where zone = B × 1,5", "clients: 40 -> 60", {}),
        ("demand - 50% where zone is b and service is t", "clients: 30 -> 15", {}),
        ("demand = 5 where client is p; demand / 2 of s", "clients: 20 -> 2.5; clients: 40 -> 20", {}),
        ("Opening costs + 20% where region is South", "sites: 200 -> 240; sites: 300 -> 360", {}),
        ("installation_cost-2 of t", "services: 9 -> 7", {}),
        ("capacity * 2; handling_cost = 0 where site is A", "sites: 60,1 -> 120,0; sites: 80 -> 160", {}),
        ("capacity = 9; capacity = none where site is B", "sites: 60 -> 9; sites: 80 -> 9", {}),
        ("capacity = 50 of s", "services: capacity|50|", {}),
        ("handling_cost + 2 of t", "services: handling_cost||2", {}),
        ("unserved_cost = 8 where zone is b", "clients: unserved_cost||8|8", {}),
        ("existing = yes where site is A; closing_cost = 4 where site is A; changes <= 1",
         "sites: existing,closing_cost|yes,4|no,|no,", {"limits": "changes <= 1"}),
        ("max-distance = 9; max-distance - 2 of t", "services: max_distance||7", {"max_distance": 9}),
        ("max_distance = 3 where zone is a", "clients: max_distance|3||", {}),
        ("capacity / 2 where supplier is mill", "suppliers: 70 -> 35", {}),
        ("supplier unit cost + 1", "suppliers: 70,5 -> 70,6; suppliers: 90,6 -> 90,7", {}),
        ("opening_cost = 1 where supplier is port", "suppliers: 13 -> 1", {}),
        ("suppliers.cost_per_distance * 3", "suppliers: cost_per_distance|3|3", {}),
        ("travel_cost * 2", "suppliers: cost_per_distance|1|1", {"cost_per_distance": 2}),
        ("travel_cost * 2; cost_per_distance * 3", "suppliers: cost_per_distance|3|3", {"cost_per_distance": 6}),
        ("travel cost + 50% where zone is a", "clients: cost_per_distance|1.5||", {}),
    ],
)  # fmt: skip
def test_a_change_is_an_edit_of_the_input(network, tmp_path, changes, edits, flags):
    expected = uflsc.read(folder(tmp_path, **edited(NETWORK, edits)), **flags)
    found = changed(network, changes)
    assert differences(found, expected) == [] != differences(found, network)
    assert_same_problem(found, expected)
    rows = zip(found.problem.rows, expected.problem.rows, strict=True)
    assert all(np.array_equal([a.low, a.high], [b.low, b.high]) for a, b in rows)


@pytest.mark.parametrize(
    ("base", "changes", "flags"),
    [
        ({"require": "A", "close": "B"}, "close = A", {"close": ["A", "B"]}),
        ({"close": ["A", "B"]}, "require = A", {"require": "A", "close": "B"}),
        ({"require": "A"}, "closed = yes where site is A", {"close": "A"}),
        ({"require": ["A", "B"]}, "required = no where site is A", {"require": "B"}),
        ({"close": "A"}, "close = none; close = B", {"close": "B"}),
        ({"open_sites": 1}, "max-sites = 2", {"max_sites": 2}),
        ({"open_sites": 1}, "open-sites + 1", {"open_sites": 2}),
        ({"open_sites": 1, "split": True}, "no open-sites; split = no", {}),
        ({"max_distance": 3, "unserved_cost": 2}, "max-distance = none; no unserved-cost", {}),
        ({"max_distance": 4}, "max-distance + 25%", {"max_distance": 5}),
        ({"capacities": False}, "capacities = yes", {}),
        ({"objective": "sites"}, "objective = cost", {}),
        ({"objective": "sites"}, "no objective", {}),
    ],
)
def test_a_change_overrules_the_flags_of_the_base(tmp_path, base, changes, flags):
    path = folder(tmp_path, **NETWORK)
    found, expected = changed(uflsc.read(path, **base), changes), uflsc.read(path, **flags)
    assert differences(found, expected) == []
    assert found.warnings == expected.warnings


def test_every_setting_of_a_rule_can_be_changed_and_taken_away(network):
    values = {
        "close": "A",
        "require": "A",
        "objective": "sites",
        "capacities": "no",
        "split": "yes",
    }
    for setting in (each for rule in RULES for each in rule.settings() if each.key != "limits"):
        found = changed(network, f"{setting.name} = {values.get(setting.key, 2)}")
        assert differences(found, network), setting.name
        if setting.key != "capacities":
            assert differences(changed(found, f"no {setting.name}"), found), setting.name


@pytest.mark.parametrize(
    ("changes", "edits"),
    [
        ("travel_cost * 2", "costs: p,1 -> p,2; costs: 8 -> 16; costs: 9 -> 18"),
        ("travel_cost + 3 where site is A and client is q", "costs: 9 -> 12"),
        ("travel_cost = 2 where site is B", "costs: 8 -> 2"),
    ],
)
def test_a_table_of_costs_changes_and_keeps_its_forbidden_pairs(tmp_path, changes, edits):
    found = changed(uflsc.read(folder(tmp_path, **MONEY)), changes)
    assert differences(found, uflsc.read(folder(tmp_path, **edited(MONEY, edits)))) == []
    assert Pricing.of(found).distances is found.unit_costs


def test_dearer_travel_leaves_the_distances_as_they_are(tmp_path):
    tables = MONEY | {"costs": "site,client,km\nA,p,1\nA,q,9\nB,p,8\nB,q,7\n"}
    base = uflsc.read(folder(tmp_path, **tables), max_distance=8, cost_per_distance=2)
    found = changed(base, "travel_cost + 5 where site is B; travel_cost * 10")
    assert found.unit_costs.block().tolist() == [[20, np.inf], [210, 190]]
    assert Pricing.of(found).distances.block().tolist() == [[1, 9], [8, 7]]


def test_a_suppliers_price_stays_apart_from_its_lanes(network):
    changes = "inbound_cost * 2 where site is A; inbound_cost * 3; unit_cost + 50%; suppliers.cost_per_distance / 5"
    mill, port = changed(network, changes).suppliers.costs
    assert np.allclose([mill[0], port[1]], [7.5 + 6, 9 + 0.6 * 2**0.5])


def test_a_rule_that_holds_in_another_form_is_not_taken_away_in_vain(tmp_path):
    base = uflsc.read(folder(tmp_path, **MONEY), limits="sites <= 1")
    for changes, remedy in {
        "no max-distance": "table of costs",
        "no max-sites": "'no sites'",
    }.items():
        with pytest.raises(uflsc.InputError, match=remedy):
            changed(base, changes)
    assert changed(base, "no sites").limits == ()


def test_a_sum_of_figures_that_may_have_thousands_is_not_guessed(tmp_path):
    path = folder(tmp_path, sites="site;opening_cost;x;y;area\nA;9;0;0;1.200\nB;9;9;0;900\n")
    with pytest.raises(uflsc.InputError, match="--decimal"):
        changed(uflsc.read(path, ignore="area"), "area <= 1000")
    found = changed(uflsc.read(path, ignore="area", decimal=","), "area <= 1000")
    assert found.totals[0].scope.figures.tolist() == [1200, 900]


def test_a_cost_for_a_whole_client_grows_with_its_demand(tmp_path):
    tables = MONEY | {"costs": "site,client,total_cost\nA,p,20\nA,q,90\nB,p,80\n"}
    found = changed(uflsc.read(folder(tmp_path, **tables)), "demand * 2 where client is q")
    again = edited(tables, "clients: 30 -> 60; costs: 90 -> 180")
    assert differences(found, uflsc.read(folder(tmp_path, **again))) == []


def test_a_service_can_be_made_unavailable(tmp_path):
    tables = {"clients": NETWORK["clients"], "installation": "site,s,t\nA,1,2\nB,3,4\n"}
    base = uflsc.read(folder(tmp_path, **tables), max_distance=20)
    found = changed(base, "installation_cost = inf of s where site is A; installation_cost * 2")
    again = edited(tables, "installation: 3,4 -> 6,8; installation: 1,2 -> inf,4")
    assert differences(found, uflsc.read(folder(tmp_path, **again), max_distance=20)) == []


def test_no_matrix_is_made_or_copied_without_need(network, tmp_path):
    base = uflsc.read(folder(tmp_path, **MONEY))
    scenario = Scenario("S", ("demand * 2", "close = B", "opening_cost + 1", "capacity = 99"))
    assert changed_by(base, scenario).unit_costs is base.unit_costs
    assert changed(network, "travel_cost * 2 of s; travel_cost + 10%").problem.unit_costs.points


def test_a_limit_on_the_inputs_own_header_follows_the_change(tmp_path):
    tables = MONEY | {"sites": "site,rent,staff\nA,100,3\nB,50,4\n"}
    flags = {"limits": ["rent <= 250", "staff <= 9"]}
    base = uflsc.read(folder(tmp_path, **tables), **flags)
    again = edited(tables, "sites: 100,3 -> 200,4; sites: 50,4 -> 100,5")
    expected = uflsc.read(folder(tmp_path, **again), **flags)
    for name in ("rent", "opening_cost"):
        assert differences(changed(base, f"{name} * 2; staff + 1"), expected) == []


def test_no_site_opens_for_a_client_whose_demand_is_gone(tmp_path):
    base = uflsc.read(folder(tmp_path), max_distance=2)
    result = uflsc.solve(changed(base, "demand = 0 where client is q"))
    assert (list(result.open), result.cost.total) == (["A"], 120)


def test_a_figure_changes_wherever_it_holds(tmp_path):
    tables = edited(NETWORK, "services: max_distance|8|; clients: max_distance|||6")
    base = uflsc.read(folder(tmp_path, **tables), max_distance=10)
    for changes, limits in {
        "max-distance / 2": [4, 5, 3],
        "max-distance + 1 of s": [9, 10, 7],
        "max-distance + 1 where zone is b": [8, 11, 7],
        "no max-distance; max-distance = 2": [2, 2, 2],
    }.items():
        assert changed(base, changes).problem.unit_costs.points.limits.tolist() == limits


@pytest.mark.parametrize(
    ("changes", "again", "flags"),
    [
        ("demand * 2", "2 2\n50 9\n50 8\n40\n40 80\n60\n180 60\n", {}),
        ("capacity = 30", "2 2\n50 9\n50 8\n20\n20 40\n30\n90 30\n", {"capacity": 30}),
        ("capacity - 10", "2 2\n40 9\n40 8\n20\n20 40\n30\n90 30\n", {}),
    ],
)
def test_a_benchmark_file_gets_its_demands_back(tmp_path, changes, again, flags):
    (path := tmp_path / "cap.txt").write_text("2 2\n50 9\n50 8\n20\n20 40\n30\n90 30\n")
    found = changed(uflsc.read(path, layout="or-library"), changes)
    path.write_text(again)
    assert differences(found, uflsc.read(path, layout="or-library", **flags)) == []


def test_an_instance_from_python_is_changed_too():
    def built(opening, demand, **rules):
        return uflsc.Instance.from_arrays(opening, [[1, 9], [9, 1]], demand=demand, **rules)

    base = built([5, 6], [1, 2], capacity=9, open_sites=1)
    found = changed(base, "demand * 2; opening_cost = 1 where site is 2; max-sites = 2")
    assert differences(found, built([5, 1], [2, 4], capacity=9, max_sites=2)) == []


@pytest.mark.parametrize(
    ("changes", "facts"),
    [
        ("demand * 2 where zone is c", ["'c'", "'a', 'b'"]),
        ("demand * 2 of t where zone is a", ["none of the clients"]),
        ("demand * 2 where area is a", ["'area'"]),
        ("demand * 2 where region is North", ["'region'", "clients"]),
        ("demand * 2 where site is New York", ["'York'", "quotes"]),
        ("demand - 25", ["'p'", "-5"]),
        ("demand * 1e100", ["'p'", "1e+100"]),
        ("demand = inf", ["'p'", "inf"]),
        ("demand / 0", ["0"]),
        ("demand * 1,200", ["1200", "1.2"]),
        ("demand = 120%", ["+ 20%"]),
        ("demand of s = 5", ["=="]),
        ("demand + 5 km", ["distance"]),
        ("demnd * 2", ["'demand'"]),
        ("open = A", ["'open'", "'require'"]),
        ("s * 2", ["of s"]),
        ("opening <= 100", ["'opening_cost'"]),
        ("fixed_cost = 100", ["opening_cost"]),
        ("open-sites <= 2", ["max-sites"]),
        ("open-sites = 1.5", ["whole"]),
        ("open-sites + 1", ["'='"]),
        ("max-sites = 1 where region is North", ["limit"]),
        ("no max-sites where region is North", ["limit"]),
        ("max-distance = 5 km", ["'km'"]),
        ("unserved_cost * 2", ["no unserved_cost"]),
        ("closing_cost * 2", ["no closing_cost"]),
        ("capacity * 0", ["'B'", "= 0"]),
        ("split = maybe", ["yes"]),
        ("objective = cheap", ["'cheap'"]),
        ("close = C", ["'C'"]),
        ("no demand within 5", ["'demand within 6 >= 50%'"]),
        ("close = A; require = A", ["'A'", "both"]),
        ("open-sites = 1; open-sites = 2", ["another value"]),
        ("open-sites = 1; max-sites = 2", ["open-sites", "max-sites"]),
        ("sites <= 1; sites <= 2", ["'sites <= 1'"]),
        ("demand * 2; demand * 2", ["already"]),
        ("demand = 1 of s; demand = 2", ["'demand = 1 of s'"]),
        ("capacity * 2; capacity = 5", ["'capacity * 2'"]),
        ("max-distance = 5; no max-distance", ["'max-distance = 5'"]),
        ("max-distance = 5 of s; max-distance = 5 of t; max-distance = 9", ["no max-distance"]),
        ("demand = 0 of t; clients per site <= 2", ["'clients per site <= 2'"]),
    ],
)
def test_a_wrong_change_is_refused_with_its_scenario(network, changes, facts):
    with pytest.raises(uflsc.InputError) as caught:
        changed(network, changes)
    assert mentions(caught.value, "scenario 'S'", *facts), caught.value


@pytest.mark.parametrize(
    "changes", ["max-distance = 5", "max_distance = 5 where client is p", "mean_distance <= 5"]
)
def test_money_is_not_taken_for_distance_unasked(tmp_path, changes):
    with pytest.raises(uflsc.InputError, match="--distance-from costs"):
        changed(uflsc.read(folder(tmp_path, **MONEY)), f"travel_cost * 2; {changes}")


def test_with_no_opening_costs_the_number_of_sites_must_stay_limited(tmp_path):
    base = uflsc.read(folder(tmp_path, sites="site,x,y\nA,0,0\nB,10,0\n"), open_sites=1)
    with pytest.raises(uflsc.InputError, match="max-sites"):
        changed(base, "no open-sites")
    assert changed(base, "no open-sites; opening_cost = 5").max_sites is None
    assert changed(base, "no open-sites; objective = sites").max_sites is None


def test_a_count_beyond_all_integer_types_has_a_fingerprint(network):
    assert (
        len({problem_content(changed(network, f"max-sites = {n}")) for n in ("1e20", "1e99")}) == 2
    )
