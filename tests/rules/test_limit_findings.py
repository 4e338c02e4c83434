"""What answers, files and pages say of limits."""

import csv
import json
from functools import partial

import numpy as np
import openpyxl
import pyomo.environ as pyo
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.rules.finding_cases import check_findings
from uflsc_pyomo import InputError, Instance, Plan
from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.core.terms import Terms
from uflsc_pyomo.formats.own_files import has_form_of_result
from uflsc_pyomo.report import terminal
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.solvers import stages
from uflsc_pyomo.solvers.clash import irreducible, of_instance, why_no_plan, with_clash
from uflsc_pyomo.solvers.nearest import Probes, eased

REGIONS = ["<b>North</b>", "=SUM(A1)", "=SUM(A1)"]
NEAR = "demand within 1 >= 90%"


def street(*limits, **rules):
    """With no limit, b alone is best, at 15 + 1 * 5 + 1 * 5 = 25."""
    places = [(0, 0), (5, 0), (10, 0)]
    return Instance.from_points(
        [20, 15, 30],
        places,
        places,
        demand=[1, 6, 1],
        sites=["a", "b", "c"],
        clients=["ann", "bo", "cy"],
        site_columns={"region": REGIONS},
        limits=list(limits),
        **rules,
    )


def test_a_limit_with_room_left_may_bind_and_one_that_is_met_exactly_may_not():
    result = uflsc.solve(street("demand within 1 >= 80%", "sites per region <= 1"))
    level, regions = result.limits
    assert (level.value, level.binding, level.proved, level.saving) == (87.5, True, True, 15)
    assert 0 < level.multiplier <= 15
    assert (regions.value, regions.binding, regions.proved, regions.saving) == (1, False, True, 0)
    assert regions.groups == dict.fromkeys(REGIONS, 1)
    entries = json.loads(json.dumps(result.to_dict()))["limits"]
    assert [each["limit"] for each in entries] == list(result.instance.limits)


def test_the_findings_hold_against_a_list_of_all_plans():
    kinds = set().union(*map(check_findings, (0, 2, 14, 21, 124, 151)))
    assert kinds == {"binds", "idle", "clash of 1", "clash of 2", "rule", "several"}


def test_the_multiplier_of_the_lp_is_what_a_point_saves(worker):
    lp, other = (uflsc.relax(street(f"demand within 1 >= {share}%")) for share in (80, 79))
    assert lp.limits[0].value == pytest.approx(80)
    assert lp.limits[0].multiplier == pytest.approx(lp.value - other.value)


@pytest.mark.parametrize(
    ("limit", "looser"),
    [("sites >= 3", "sites >= 2"), ("demand per site <= 7.5", "demand per site <= 7.6")],
)
def test_prices_give_the_multiplier_of_a_number_of_sites_or_a_capacity(limit, looser):
    lp, other = (uflsc.relax(street(each)) for each in (limit, looser))
    step = abs(lp.instance.limits[0].number - other.instance.limits[0].number)
    saved = lp.value - other.value
    assert saved > 0 and lp.limits[0].multiplier * step >= saved * (1 - 1e-6)


def test_the_files_and_pages_show_the_limits_as_text(tmp_path, capsys):
    instance = street("demand within 1 >= 80%", "sites per region <= 1")
    result = uflsc.solve(instance, baseline=Plan.from_assignment(instance, [1, 1, 1]))
    assert any(mentions(note, "80%", "75%") for note in result.notes)
    uflsc.write(result, book := tmp_path / "plan.xlsx")
    sheets = {sheet.title: list(sheet.values) for sheet in openpyxl.load_workbook(book)}
    first = dict(zip(*sheets["limit values"][:2], strict=True))
    assert (first["value"], first["value today"], first["binding"]) == (87.5, 75, "yes")
    assert [row[1] for row in sheets["limit groups"][1:]] == REGIONS[:2]
    assert "closing it adds" not in sheets["sites"][0]
    assert has_form_of_result(book) and uflsc.check(instance, book).limits[0].value == 87.5
    uflsc.write(result, page := tmp_path / "plan.html")
    for html in (page.read_text("utf-8"), result._repr_html_()):
        assert mentions(html, "87.50%", "&lt;b&gt;North") and REGIONS[0] not in html
    terminal.show_result(result)
    assert mentions(capsys.readouterr().out, "87.50%", "75%", "15.00")


def test_no_cost_of_closing_is_given_under_a_modellers_constraint():
    model = uflsc.to_model(street())
    assert "Closing it adds" in uflsc.solve_model(model)._repr_html_()
    model.own = pyo.Constraint(expr=model.y["a"] >= model.y["b"])
    assert "Closing it adds" not in uflsc.solve_model(model)._repr_html_()


def test_a_sweep_has_the_limits_of_each_run(tmp_path):
    sweep = uflsc.sweep(street("demand within 1 >= 80%"), "max-sites=1..2")
    uflsc.write(sweep, path := tmp_path / "runs.csv")
    rows = list(csv.DictReader(path.read_text("utf-8-sig").splitlines()))
    assert [row["limit_1_value"] for row in rows] == ["", "87.5"] and has_form_of_result(path)
    assert "demand within 1 >= 75%" in rows[0]["cause"]
    assert "87.50%" in sweep._repr_html_()


def test_check_tells_each_broken_limit_in_its_own_unit_and_a_false_value():
    instance = street("mean_distance <= 1", "clients per site <= 2")
    faults = uflsc.check(instance, Plan.from_assignment(instance, [1, 1, 1])).faults
    assert mentions(faults[0], "mean_distance", "1.25") and mentions(faults[1], "3 for 'b'")
    claims = uflsc.solve(instance).to_dict()
    assert uflsc.check(instance, claims).valid
    claims["limits"][0]["value"] = 0.5
    assert mentions(*uflsc.check(instance, claims).faults, "0.625", "0.5")


def test_a_list_of_sites_gets_the_services_that_a_limit_needs_unless_it_is_today(tmp_path):
    (path := tmp_path / "sites.csv").write_text("site\na\nb\n")
    places = [(0, 0), (9, 0)]
    instance = Instance.from_points(
        [1, 1], places, places, [2, 3], [0, 1], sites=["a", "b"], limits="sites per service >= 2"
    )
    assert uflsc.check(instance, path).cost.total == 12
    assert uflsc.solve(instance, baseline=path).baseline.cost.total == 7


def test_a_clash_has_only_the_limits_that_matter_and_a_remedy_for_each():
    result = uflsc.solve(street("sites <= 3", NEAR, "mean_distance <= 9", "opening_cost <= 50"))
    assert result.clash.limits == [NEAR, "opening_cost <= 50"]
    assert result.to_dict()["clash"]["remedies"] == [
        {NEAR: ["demand within 1 >= 87.5%"]},
        {"opening_cost <= 50": ["opening_cost <= 65"]},
    ]
    assert cause(result) == result.notes[-1] == result.clash.note
    assert [each.value for each in result.limits] == [None] * 4


@pytest.mark.parametrize(
    ("limit", "rules", "facts"),
    [
        (NEAR, {"closed": ["c"]}, ("closed sites", "87.5%")),
        (NEAR, {"max_sites": 2}, ("at most 2 sites", "87.5%")),
        ("sites <= 1", {"capacity": [7, 7, 7]}, ("capacities", "sites <= 2")),
        ("opening_cost <= 20", {"max_distance": 1}, ("maximum distance", "<= 65")),
        ("sites = 1", {"required": ["a", "c"]}, ("required sites", "sites = 2")),
        ("mean_distance <= 0.5", {"closed": ["c"]}, ("closed sites", "<= 0.625")),
        ("demand per site <= 5", {}, ("demand per site <= 6",)),
        ("sites per region >= 2", {}, ("for '<b>North</b>'", ">= 1")),
        ("sites per region <= 1", {"required": ["b", "c"]}, ("for '=SUM(A1)'", "<= 2")),
        ("demand within 1 per client >= 100%", {"closed": ["c"]}, ("for 'cy'", ">= 0%")),
    ],
)
def test_a_clash_names_the_other_rule_and_the_group(limit, rules, facts):
    assert mentions(cause(uflsc.solve(street(limit, **rules))), limit, *facts)


def test_relax_and_compare_name_the_clash_too():
    instance = street("sites <= 3", NEAR, "opening_cost <= 20")
    lp, (entry,) = uflsc.relax(instance), uflsc.compare(instance, trials=1).instances
    assert lp.clash == entry.exact.clash == uflsc.solve(instance).clash
    assert lp.to_dict()["clash"]["limits"] == [NEAR, "opening_cost <= 20"]
    assert cause(lp) == cause(entry.exact) == lp.clash.note


def test_the_nearest_number_has_its_own_four_digits():
    limit = "clients within 1 >= 100%"
    clash = uflsc.solve(street(limit, closed=["c"])).clash
    assert clash.remedies == [{limit: ["clients within 1 >= 66.66%"]}]


def test_the_best_service_level_takes_no_search():
    bare, (bound,), (rule,) = of_instance(instance := street(NEAR, closed=["c"]))
    start = Plan.from_assignment(instance, [1, 1, 1])
    found = eased(Probes(bare), [rule], bound, start, Clock(0))
    assert (str(found.bound), found.fails) == ("demand within 1 >= 87.5%", None)


def test_no_search_on_a_rows_costs_starts_if_it_could_overrun_the_time(monkeypatch):
    bare, (level, budget), _ = of_instance(instance := street(NEAR, "opening_cost <= 20"))
    monkeypatch.setattr(stages, "search_exactly", None)
    start = Plan.from_assignment(instance.changed(limits=()), [0, 1, 2])
    found = eased(Probes(bare), [level], budget, start, Clock(0))
    assert (str(found.bound), found.fails) == ("opening_cost <= 65", 20)


@pytest.mark.parametrize(
    ("limit", "fact"),
    [
        ("demand within 1 >= 0.95", "95%"),
        ("clients within 1 >= 2", "2%"),
        ("demand where region is '=SUM(A1)' >= 1", "region of the sites"),
    ],
)
def test_a_note_says_how_a_limit_was_read_that_may_have_meant_more(limit, fact):
    assert any(mentions(note, fact) for note in street(limit).remarks)


def test_a_limit_is_not_taken_for_a_like_setting_nor_a_setting_for_a_limit():
    with pytest.raises(InputError, match="--max-distance"):
        street("max_distance <= 5")
    instance = street("opening_cost <= 50")
    with pytest.raises(InputError, match="opening_cost <= 30"):
        uflsc.sweep(instance, "opening_cost=30,40")
    assert uflsc.sweep(instance, "opening-cost=30").runs[0].result.cost.opening == 30


def test_a_limit_in_a_config_that_read_never_saw_is_not_lost():
    config = {"limits": ["sites >= 2"]}
    for call in (uflsc.solve, uflsc.relax, uflsc.compare, partial(uflsc.sweep, vary="capacity=9")):
        with pytest.raises(InputError, match="sites >= 2"):
            call(street("sites <= 2"), config=config)
    assert len(uflsc.solve(street("sites >= 3"), config=config).open) == 3


def test_no_limit_is_blamed_where_the_other_rules_leave_no_plan():
    clash = uflsc.solve(street("opening_cost <= 1", max_sites=1, max_distance=1)).clash
    assert (clash.limits, clash.remedies) == ([], []) and "3 can" in clash.note


def test_with_no_time_left_only_what_is_known_is_said():
    result = uflsc.solve(street("sites <= 3", NEAR, "opening_cost <= 50"))
    clash = with_clash(result, Clock(0)).clash
    assert (clash.limits, clash.remedies) == (list(result.instance.limits), [])


def test_any_rows_are_named_with_their_labels():
    problem = street().problem
    problem.set_signed_costs(np.array([-1.0, 5, 5]), problem.installation)
    problem.add_row("idle", y=[1, 2, 3], high=9)
    problem.add_row("budget", y=[2, 3, 4], high=5)
    terms = Terms.of(np.ones(3), np.arange(3))
    problem.add_rows("wanted", 3, y=terms, low=[1, 0, 1], labels=["p", "q", "r"])
    note = why_no_plan(problem, Clock())
    assert mentions(note, "'wanted' for 'p', 'r'", "'budget' with its upper bound raised by 1")
    assert "idle" not in note


def test_a_clash_among_many_takes_few_questions():
    asked = []
    found = irreducible(range(1000), lambda some: asked.append(1) or {3, 700} <= set(some))
    assert sorted(found) == [3, 700] and len(asked) < 25


def test_a_rounding_refuses_a_limit_unless_it_is_a_rule_that_it_repairs(worker):
    with pytest.raises(InputError) as refusal:
        uflsc.solve(street("sites <= 3", NEAR), method="round")
    assert mentions(refusal.value, NEAR, "--method exact") and "sites <=" not in str(refusal.value)
    (entry,) = uflsc.compare(street(NEAR), trials=1).instances
    assert entry.exact.plan and mentions(cause(entry.rounded[0]), NEAR, "--method exact")
    for limit, rule in (
        ("sites >= 2", {"min_sites": 2}),
        ("demand per site <= 7", {"capacity": 7}),
    ):
        own, usual = (uflsc.solve(each, method="round") for each in (street(limit), street(**rule)))
        assert (own.open, own.trials, own.guarantee) == (usual.open, usual.trials, usual.guarantee)
