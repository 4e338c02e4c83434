"""What people get back under the rules of a real network, and what `check` makes of it."""

import copy
import csv
import json
from dataclasses import replace

import numpy as np
import openpyxl
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.network_cases import NetworkCase
from tests.results import network, network_plan, result_of
from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.formats.own_files import has_form_of_result
from uflsc_pyomo.report import network_wording, terminal

# See `network_plan`.
COST = {"opening": 26, "installation": 3, "assignment": 32, "handling": 15, "supply": 29}
COST = {"total": 112, **COST, "closing": 7}
SUPPLIES = [
    {"supplier": "mill", "site": "west", "service": "x", "amount": 4},
    {"supplier": "port", "site": "west", "service": "x", "amount": 1},
    {"supplier": "port", "site": "west", "service": "y", "amount": 1},
    {"supplier": "port", "site": "east", "service": "x", "amount": 3},
]


@pytest.fixture(scope="module")
def result():
    instance = network()
    return result_of(instance, network_plan(instance))


def sheets(path):
    book = openpyxl.load_workbook(path)
    return {
        sheet.title: [["" if cell is None else cell for cell in row] for row in sheet.values]
        for sheet in book
    }


def test_the_json_goes_by_the_users_names_and_has_each_cost_apart(result):
    found = result.to_dict()
    assert found["cost"] == COST and found["supplies"] == SUPPLIES
    assert (found["open"], found["sizes"]) == ({"west": [*"xy"], "east": ["x"]}, {"west": "large"})
    assert found["assignment"] == {"a": "west", "b": "west", "c": "east"}


def test_a_cost_from_the_problem_is_taken_apart(result):
    plan = network_plan(result.instance)
    folded = plan.cost(result.instance.problem)
    assert result_of(result.instance, plan, cost=folded).cost == result.cost != folded


def test_an_lp_point_adds_up_the_sizes_of_a_site():
    instance = network(suppliers=None, inbound=None)
    lp = uflsc.relax(instance)
    found = lp.to_dict()
    assert set(found["y"]) <= {"west", "east", "hall"} >= set(found["x"]["a"])
    assert sum(found["sizes"]["west"].values()) == pytest.approx(found["y"]["west"])
    assert found["cost"]["closing"] == pytest.approx(
        7 * (1 - found["y"].get("hall", 0)) + 9 * (1 - found["y"]["west"])
    )
    assert sum(lp.cost.parts.values()) == pytest.approx(lp.value) and not lp.cost.other


def flows(**amounts):
    return [
        flow | {"amount": amounts.get(f"f{at}", flow["amount"])} for at, flow in enumerate(SUPPLIES)
    ]


@pytest.mark.parametrize(
    ("changes", "said"),
    [
        ({"cost": COST | {"handling": 14, "assignment": 33}}, ["handling", 15, 14]),
        ({"cost": COST | {"supply": 24, "total": 107}}, ["supply", 29, 24]),
        ({"cost": COST | {"closing": 0, "opening": 33}}, ["closing", 7]),
        ({"sizes": {"west": "small"}}, ["west [small]", 6, 4]),
        ({"sizes": {"west": "huge"}}, ["huge", "small", "large"]),
        ({"sizes": {"west": "large", "east": "large"}}, ["east", "large"]),
        ({"sizes": ["large"]}, ["sizes"]),
        ({"open": {"west": [*"xy"], "west [small]": [], "east": ["x"]}}, ["one size", "west", 2]),
        ({"open": {"west": [*"xy"], "east": ["x"], "hall": []}}, ["hall", 0, 2]),
        ({"open": {"west": [*"xy"], "east": [*"xy"]}}, ["y at east", 0, 1]),
        ({"assignment": dict.fromkeys("abc", "west"), "open": {"west": [*"xy"]}}, ["x at", 8, 6]),
        ({"supplies": flows(f0=5, f1=0)}, ["mill", 5, 4]),
        ({"supplies": flows(f3=2)}, ["east", 3, 2]),
        ({"supplies": flows(f3=4)}, ["east", 3, 4]),
        ({"supplies": flows(f0=-1, f1=6)}, ["mill", -1]),
        ({"supplies": flows(f0=3, f1=2)}, ["supply", 32, 29]),
        ({"supplies": flows(f0="4")}, ["supplies"]),
        ({"supplies": []}, ["west", 5, 0]),
        ({"supplies": [*SUPPLIES[:3], SUPPLIES[3] | {"supplier": "mill"}]}, ["mill", "east"]),
        ({"supplies": [SUPPLIES[2] | {"supplier": "mill"}]}, ["mill", "y"]),
        ({"supplies": [SUPPLIES[0] | {"supplier": "mil"}]}, ["mil", "mill"]),
        ({"supplies": [*SUPPLIES, SUPPLIES[3] | {"site": "hall"}]}, ["hall", 0, 3]),
    ],
)
def test_check_catches_what_was_tampered_with(result, changes, said):
    found = uflsc.check(result.instance, copy.deepcopy(result.to_dict()) | changes)
    assert not found.valid and mentions(" ".join(found.faults), *said), found.faults


def test_supplies_are_priced_as_given_where_the_suppliers_have_no_rules(result):
    free = network(suppliers={"mill": {"service": "x"}, "port": {}})
    assert uflsc.check(free, result.plan).cost.supply == 24
    without = uflsc.Plan.from_names(free, result.open, result.assignment, sizes=result.sizes)
    assert without.cost(free).supply == 21


@pytest.mark.parametrize(
    "lacking",
    [
        "min_throughput",
        "service_capacity",
        "service_min_throughput",
        "handling_cost",
        "suppliers",
        "closing_cost",
    ],
)
def test_a_result_that_was_made_under_a_further_rule_does_not_pass(result, lacking):
    assert "rules" not in uflsc.check(result.instance, result).unproved
    assert "rules" in uflsc.check(result.instance.changed(**{lacking: None}), result).unproved


def test_the_workbook_has_a_table_for_each_rule(result, tmp_path):
    uflsc.write(result, path := tmp_path / "plan.xlsx")
    book = sheets(path)
    assert {name: dict(book["summary"])[f"{name} cost"] for name in COST} == COST
    assert [row[:8] for row in book["sites"][1:]] == [
        ["west", "large", "resized", "x, y", 2, 6, 2, 9],
        ["east", "", "new", "x", 1, 3, 2, ""],
    ]
    assert book["site changes"][1:3] == [
        ["hall", "closes", "", "", 7],
        ["west", "resized", "small", "large", ""],
    ]
    assert book["service loads"][1] == ["west", "x", 5, 0, 6, 5 / 6]
    assert book["supplier loads"][1:] == [
        ["mill", "x", 1, 4, 4, 1, 4, 5],
        ["port", "x, y", 2, 5, "", "", 20, 0],
    ]
    assert book["supplies"][1] == ["mill", "west", "x", 4, 1, 4]


def test_the_terminal_and_a_notebook_show_the_same(result, capsys):
    terminal.show_result(result)
    for shown in (capsys.readouterr().out, result._repr_html_()):
        assert "west [" not in shown
        assert mentions(shown, "large", "hall", "mill", "83.3%", "15.00", "29.00", "7.00")


def test_small_costs_have_two_decimals_if_that_shows_them_in_full():
    assert network_wording.texts("unit cost", [8, 0.25]) == ["8.00", "0.25"]
    assert network_wording.texts("unit cost", [8, 0.125]) == ["8.0000", "0.1250"]


def test_the_report_has_its_notes_below_the_map(result, tmp_path):
    uflsc.write(replace(result, notes=("A remark.",)), tmp_path / "plan.html")
    page = (tmp_path / "plan.html").read_text("utf-8")
    assert page.index("<h2>Who is served from where") < page.index("<li>A remark.")


def test_the_hint_for_a_sweep_of_changes_is_an_upper_limit(result):
    with pytest.raises(uflsc.InputError, match=r"changes <= 0\.\.3"):
        uflsc.sweep(result.instance, "changes=0..3")


def test_a_site_that_is_dear_to_close_may_stay_idle():
    instance = uflsc.Instance.from_arrays([1, 5], [[0], [9]], sites=["a", "b"], closing_cost=[0, 8])
    result = uflsc.solve(instance)
    assert result.open == {"a": ["service"], "b": []}
    assert mentions(network_wording.empty_sites(result), "b", "closing")
    metrics = PlanMetrics.of_result(result)
    assert (metrics.site_cost.tolist(), metrics.site_closing[1]) == ([1, 5], 3)


def test_closing_a_site_sends_its_clients_to_the_cheapest_other_and_not_the_nearest():
    costs = {"handling_cost": [1, 9, 2], "min_throughput": [1, 0, 0]}
    instance = uflsc.Instance.from_arrays([3] * 3, [[0, 9, 9], [1, 0, 9], [5, 9, 0]], **costs)
    metrics = PlanMetrics.of(instance, uflsc.Plan.from_assignment(instance, [0, 1, 2]))
    assert metrics.site_closing[0] == (5 + 2) - 1 - 3
    assert metrics.longest_distance == 0


def check_files(case, folder):
    """Each file adds up, reads back as the same plan, and is known as one of ours."""
    instance = case.instance()
    if not (result := uflsc.solve(instance)).plan:
        return None
    cost, parts = result.cost, result.cost.parts
    assert sum(parts.values()) == pytest.approx(cost.total) and "other" not in parts
    for ending in ("json", "geojson", "csv", "xlsx"):
        uflsc.write(result, path := folder / f"plan.{ending}")
        found = uflsc.check(instance, path)
        assert found.valid and found.cost.to_dict() == pytest.approx(cost.to_dict()), found
        assert has_form_of_result(path)
    with (folder / "plan.csv").open(encoding="utf-8-sig") as file:
        rows = list(csv.DictReader(file))
    paid = {
        name: sum(float(row.get(name) or 0) for row in rows)
        for name in ("cost", "handling cost", "supply cost")
    }
    used = {flow["supplier"] for flow in result.supplies}
    fixed = {row["supplier"]: row.get("opening_cost", 0) for row in case.suppliers}
    lanes = cost.supply - sum(fixed[name] for name in used)
    expected = [cost.assignment + cost.unserved, cost.handling, lanes]
    assert list(paid.values()) == pytest.approx(expected, abs=1e-9)
    features = json.loads((folder / "plan.geojson").read_text())["features"]
    sites = [each["properties"] for each in features if each["properties"]["kind"] == "site"]
    assert [site["site"] for site in sites] == [*dict.fromkeys(row["site"] for row in case.sites)]
    assert sum(site.get("closing_cost") or 0 for site in sites) == pytest.approx(cost.closing)
    return result


@pytest.mark.parametrize("seed", range(12))
def test_the_files_of_any_mix_of_rules_add_up_and_read_back(seed, tmp_path):
    check_files(NetworkCase(seed), tmp_path)


@pytest.mark.parametrize("seed", range(6))
def test_no_prices_and_multipliers_prove_more_than_the_optimum(seed):
    case = NetworkCase(seed, always=["supplier_limits", "sizes", "existing"], maybe=["minimum"])
    instance, random = case.instance(), np.random.default_rng(seed)
    claims = uflsc.solve(instance).to_dict()
    for _ in range(5 * bool(claims["prices"])):
        for figures in (claims["prices"], claims["multipliers"]):
            figures |= {key: value + random.normal() for key, value in figures.items()}
        assert uflsc.check(instance, claims).price_bound <= claims["cost"]["total"] + 1e-9


@pytest.mark.parametrize("vary", ["min-throughput=0,3", "cost-per-distance=1,2"])
def test_a_sweep_gives_what_each_value_gives_alone(vary, tmp_path):
    rules = ["sizes", "existing", "supplier_limits", "handling", "minimum", "distances"]
    folder = NetworkCase(4, always=rules, maybe=()).write(tmp_path / "study")
    sweep = uflsc.sweep(uflsc.read(folder), vary)
    for ending in ("xlsx", "html"):
        uflsc.write(sweep, path := tmp_path / f"sweep.{ending}")
        assert has_form_of_result(path)
    header, *rows = sheets(tmp_path / "sweep.xlsx")["runs"]
    for run, row in zip(sweep.runs, rows, strict=True):
        alone = uflsc.solve(uflsc.read(folder, **{sweep.setting.replace("-", "_"): run.value}))
        assert run.result.status == alone.status
        if alone.cost:
            cells = dict(zip(header, row, strict=True))
            assert sum(cells[kind] for kind in alone.cost.kinds) == pytest.approx(alone.cost.total)
    assert any(run.result.plan for run in sweep.runs)


def test_a_sweep_of_the_number_of_sites_finds_todays_clients_once():
    instance = network(min_throughput=None, suppliers=None, inbound=None, capacity=None)
    one, two = (run.result.baseline for run in uflsc.sweep(instance, "open-sites=1,2").runs)
    assert one.assumed and one.assumed is two.assumed and one.cost == two.cost
    assert (one.within_rules, two.within_rules) == (False, True)


def test_a_batch_keeps_its_supplies_and_costs_when_it_goes_on(tmp_path):
    first, again = (uflsc.compare(network(), out=tmp_path / "runs.csv", trials=2) for _ in "12")
    (one,), (other,) = first.instances, again.instances
    assert one.exact.supplies == other.exact.supplies and one.exact.cost == other.exact.cost
    assert one.exact.seconds == other.exact.seconds
