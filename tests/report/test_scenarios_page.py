"""The page of scenarios in Chromium."""

# ruff: noqa: F811

from dataclasses import replace

import pytest

import uflsc_pyomo as uflsc
from tests.report.scenario_cases import compared, of_every_kind, road
from tests.report.test_browser import NAMES, picture, rows, show, tab, told  # noqa: F401
from uflsc_pyomo.core.scenarios import Scenarios
from uflsc_pyomo.report.html.scenarios import notebook_html, scenarios_page
from uflsc_pyomo.report.scenario_wording import regret_text


@pytest.fixture(scope="module")
def answer():
    return of_every_kind()


def told_of(page, x, y):
    """What the map says of a place of `road`, whose middle is at (0, 23)."""
    canvas = page.locator(".stage canvas")
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    scale = min((box["width"] - 44) / 100, (box["height"] - 64) / 54)
    across, down = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    return told(page, across + x * scale, down - (y - 23) * scale)


def test_the_tables_have_the_figures_worked_out_by_hand(answer, show):
    page = show(answer)
    runs = rows(page, "runs")
    assert runs[1][2:] == ["optimal", "130.00", "+50.00", "+62.50%", "3", "100.00"]
    assert [row[2] for row in runs[4:]] == ["impossible", "optimal", "error", "not run"]
    assert [row[-1] for row in runs[2:6]] == [
        "strands demand",
        "breaks a rule",
        "strands demand",
        "none",
    ]
    tight, broken = page.locator(".cause").all_text_contents()
    assert "capacity" in tight and "The solver crashed." in broken
    costs = rows(page, "by-kind")
    assert costs[5] == ["choosy", "78.00\n-2.00", "20.00", "10.00\n-50.00", "48.00\n+48.00"]
    assert [row[1] for row in costs[4:]] == ["no plan", "78.00\n-2.00", "error", "not run"]
    assert rows(page, "service")[5][1:4] == ["3", "1", "75.0%"]
    assert rows(page, "limits")[0][:2] == ["mean_distance <= 5", "near"]
    assert rows(page, "site-grid") == [
        ["west", "5", *["● 2"] * 5],
        ["east", "4", "● 2", "● 1", "✕", "● 1", "● 1"],
        ["hall", "3", "·", "✚ 4", "✚ 2", "✚ 1", "·"],
    ]
    growth, fire, near = rows(page, "regret")[:3]
    assert growth[1:3] == ["130.00", "230.00"] and "100.00 more" in growth[-1]
    assert fire[2].endswith("*") and "'east'" in fire[-1] and "demand of 2," in fire[-1]
    assert "mean_distance <= 5" in near[-1]
    bars = page.locator(".regrets dt").all_text_contents()
    assert bars == ["fire", "near", "tight", "growth", "choosy"]
    assert "Open in all 5 plans: 'west'." in page.locator(".findings").first.text_content()


def test_the_map_shows_the_chosen_scenario_with_its_own_input(answer, show):
    page = show(answer)
    first = picture(page)
    page.locator("table.runs tbody tr").nth(2).click()
    assert "close = east" in page.locator(".verdict[data-shown]:visible").text_content()
    assert picture(page) != first and "Must stay closed" in told_of(page, 50, 0)
    page.locator("[name=run]").select_option(label="late")
    assert "not run" in page.locator(".verdict[data-shown]:visible").text_content()
    assert "Must stay closed" not in told_of(page, 50, 0)
    page = show(compared(road(), up=("demand * 3.5", road(demand=[7, 3.5, 3.5]))))
    for arrow, demand in (("higher", 7), ("lower", 2)):
        page.locator(f"[name={arrow}]").click()
        assert f"Demand: {demand}\n" in told_of(page, -50, 3)


def test_forty_scenarios_with_odd_names_fit_a_phone_and_a_sheet_of_paper(show):
    sites = {"sites": NAMES[:3], "name": NAMES[3]}
    base, run = compared(road(**sites), up=(NAMES[0], road(demand=[2, 1, 4], **sites))).runs
    names = [*NAMES, ">a", "long" * 30, *(f"a long name {number} " * 6 for number in range(34))]
    page = show(Scenarios((base, *(replace(run, name=name) for name in names))), width=360)
    assert [row[:2] for row in rows(page, "runs")[1:]] == [[name, NAMES[0]] for name in names]
    assert page.locator(".site-grid th").evaluate_all("all => all.map(th => th.title)")[3:] == names
    assert page.evaluate("[document.documentElement.scrollWidth, window.ran]") == [360, None]
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 688, "height": 1000})  # A4, less the margins
    assert page.evaluate("document.documentElement.scrollWidth") == 688


def test_a_base_with_no_plan_has_no_regret(show):
    answer = compared(road(capacity=1), roomy=("capacity = 9", road(capacity=9)))
    page = show(answer)
    assert rows(page, "runs")[1][2:] == ["optimal", "80.00", "2"] and not rows(page, "regret")
    assert [row[2] for row in rows(page, "site-grid")] == ["● 2", "● 2"]
    assert "The base has no plan" in notebook_html(Scenarios(answer.runs[:1]))
    assert "No plan exists." in scenarios_page(Scenarios(answer.runs[:1]))


@pytest.mark.parametrize(
    ("own", "kept", "text"),
    [
        ("feasible", "optimal", "at least 9"),
        ("optimal", "feasible", "at most 9"),
        ("feasible", "feasible", "about 9"),
    ],
)
def test_a_regret_says_which_way_it_may_be_off(answer, own, kept, text):
    run = answer.runs[1]
    run = replace(run, result=replace(run.result, status=own), kept=replace(run.kept, status=kept))
    assert regret_text(run, "9") == text


def test_another_objective_is_named_and_leaves_no_regret_where_it_is_missed(show):
    changes = {"fair": "objective = longest-trip", "few": "objective = sites"}
    page = show(uflsc.sweep(road(), scenarios=changes))
    assert [row[3:5] for row in rows(page, "runs")] == [
        ["Cost", "80.00"],
        ["Longest trip: 4", "130.00"],
        ["Open sites: 1", "227.88"],  # west: 10 + 2 * 3 + hypot(100, 4) + hypot(100, 50)
    ]
    assert rows(page, "runs")[1][-1] == "misses the objective"
    assert "Longest trip if it is kept: 50." in rows(page, "regret")[0][-1]


def test_a_failure_that_is_not_proved_says_so(answer):
    run = answer.runs[2]
    unsure = replace(run.kept, status="feasible", gap=None)
    assert regret_text(replace(run, kept=unsure), "") == "strands demand (not proved)"
    assert regret_text(replace(run, kept=replace(unsure, gap=0.1)), "") == "strands demand"
