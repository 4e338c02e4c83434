"""The page of a sweep in Chromium."""

# ruff: noqa: F811

from dataclasses import replace

import uflsc_pyomo as uflsc
from tests.report.test_browser import NAMES, picture, rows, show, spot, street, tab, told  # noqa: F401
from uflsc_pyomo.core.sweep import SweepRun


def chosen(page):
    """The value, once the list, the verdict, the curves and the table agree on it."""
    run = page.locator("[name=run]").input_value()
    marked = page.locator(".current").evaluate_all("all => all.map(each => each.dataset.run)")
    assert marked == [run] * 3
    value = page.locator("tr.current td").first.text_content()
    assert page.locator(".verdict[data-shown]:visible strong").text_content().endswith(f" {value}.")
    return value


def test_a_point_is_chosen_by_mouse_or_keyboard_and_the_map_follows(show):
    page = show(uflsc.sweep(street(), "open-sites=3,1,2,4"))
    assert [row[:2] for row in rows(page, "runs")][2:] == [["2", "optimal"], ["4", "impossible"]]
    assert chosen(page) == "2" and rows(page, "runs")[2][2] == "38.00"  # the cheapest
    two = picture(page)
    assert "east" in told(page, *spot(page, 50, 5))
    point = page.locator(".chart .point").first.bounding_box()
    page.mouse.click(point["x"] + 3, point["y"] + 3)
    assert chosen(page) == "1" and "west" in told(page, *spot(page, 50, 5))
    assert page.locator("table.sites:visible tbody tr").count() == 1
    page.locator("[name=lower]").press("Enter")
    assert chosen(page) == "1"
    page.locator("[name=higher]").press("Enter")
    assert chosen(page) == "2" and picture(page) == two
    page.locator("[name=run]").press("ArrowDown")
    assert chosen(page) == "3" and picture(page) != two
    page.locator("table.runs th button").first.click()  # sorts it, with the largest first
    page.locator("table.runs tbody tr").first.click()
    assert chosen(page) == "4" and page.locator("table.sites:visible").count() == 0
    assert "4 sites cannot open" in page.locator(".verdict:visible").text_content()
    assert page.locator(".chart .no-plan").count() == 2


def test_with_no_coordinates_a_narrow_page_shows_the_sites_and_an_unproved_bound(show):
    names = uflsc.Instance.from_arrays([5, 5], [[1, 9], [9, 1]], sites=NAMES[:2], name=NAMES[3])
    sweep = uflsc.sweep(names, "unserved-cost=2,8,20")
    first, second, third = (run.result for run in sweep.runs)
    results = (
        replace(first, status="unknown", plan=None, cost=None, notes=("None was found.",)),
        second,
        replace(third, status="feasible", lower_bound=9.0, stopped_by="time_limit"),
    )
    page = show(replace(sweep, runs=tuple(map(SweepRun, (2, 8, 20), results))), width=360)
    assert [row[1] for row in rows(page, "runs")] == ["unknown", "optimal", "gap 25.00%"]
    legend = page.locator(".legend").text_content()
    assert "No plan costs less" in legend and "No plan found" in legend
    assert page.locator("table.sites:visible td:first-child").all_text_contents() == NAMES[:2]
    assert page.evaluate("document.documentElement.scrollWidth") == 360
