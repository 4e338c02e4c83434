"""The report's projections, and results in a notebook. The page itself: test_browser.py."""

import html
import re
from dataclasses import replace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.command import TINY
from tests.results import lane, result_of, shared_plan, three_depots
from uflsc_pyomo import Comparison
from uflsc_pyomo.api.answers import public
from uflsc_pyomo.core.comparison import ComparisonEntry, Failure
from uflsc_pyomo.report import terminal
from uflsc_pyomo.report.html.backdrop import backdrop
from uflsc_pyomo.report.html.charts import LogScale, Scale
from uflsc_pyomo.report.html.projection import Projection
from uflsc_pyomo.report.wording import portion


def around(*places):
    return Projection.around(np.array(places, float))


def on_land(projection, rings, place):
    """Whether a ray to the east crosses the coast an odd number of times."""
    ((x, y),) = projection.of_points(np.array([place], float))
    crossings = 0
    for ring in rings:
        start, end = ring, np.roll(ring, 1, axis=0)
        level = (start[:, 1] > y) != (end[:, 1] > y)
        (x1, y1), (x2, y2) = start[level].T, end[level].T
        crossings += np.count_nonzero(x1 + (y - y1) * (x2 - x1) / (y2 - y1) > x)
    return crossings % 2 == 1


@pytest.mark.parametrize(
    ("west", "east", "km"),
    [
        ((0, 179.5), (0, -179.5), 111.2),
        ((60, 359.5), (60, 0.5), 55.6),
        ((51.5074, -0.1278), (48.8566, 2.3522), 343.6),  # London and Paris
    ],
)
def test_a_region_keeps_its_distances_and_east_is_right(west, east, km):
    first, second = around(west, east).of_points(np.array([west, east]))
    assert np.hypot(*(second - first)) == pytest.approx(km, rel=1e-3)
    assert first[0] < second[0]


def test_the_world_has_the_area_of_the_globe():
    x, y = around((0, -150), (60, -60), (-40, 20), (10, 130)).outline().T
    area = abs(x @ np.roll(y, 1) - y @ np.roll(x, 1)) / 2
    assert area == pytest.approx(510.07e6, rel=1e-3)


@pytest.mark.parametrize(
    ("places", "land", "sea"),
    [
        ([(49, 14), (55, 24)], [(52.2, 21)], [(55.5, 17)]),  # Poland
        ([(46, 100), (47, 102)], [(46.5, 101), (45.5, 103)], []),  # no coast in sight
        ([(-19, 177), (-16, -178)], [(-17.8, 178), (-16.8, -179.92)], [(-19.5, 179)]),  # Fiji
        ([(60, 160), (70, -150)], [(67, 179), (67, -179), (65, -155)], [(58, -178)]),
        ([(-60, -60), (-78, -10)], [(-84, -40)], [(-65, -30)]),  # Antarctica
        ([(35, 100), (-34, 151), (40, -74)], [(-25, 135), (40, -100)], [(0, -150), (30, -50)]),
        ([(0, -150), (60, -60), (-40, 20), (10, 130)], [(67, -177), (-85, 9)], [(0, -30)]),
    ],
)
def test_land_and_sea_are_where_they_belong(places, land, sea):
    projection = around(*places)
    rings = backdrop(projection).land
    assert [place for place in land + sea if on_land(projection, rings, place)] == land


def test_a_city_has_no_coast_rather_than_a_wrong_one():
    assert backdrop(around((37.6, -122.5), (37.8, -122.4))) is None


def test_ticks_are_round_numbers():
    assert Scale(0, 7.97).ticks() == [0, 2, 4, 6]
    assert Scale(-30, 100).ticks() == [0, 50, 100]
    assert LogScale(15, 120).ticks() == [20, 50, 100]
    assert LogScale(0.5, 2e7).ticks() == [1, 100, 1e4, 1e6]


def cells(shown):
    rows = re.findall("<tr>(.*?)</tr>", shown._repr_html_())
    return [[html.unescape(cell) for cell in re.findall(">([^<]*)</t[dh]>", row)] for row in rows]


def test_a_notebook_shows_tables(capfd):
    tiny = uflsc.read(TINY)
    result = uflsc.solve(tiny)
    assert {row[0]: row[1].split(", ") for row in cells(result)[1:]} == result.open
    assert [row[:2] for row in cells(uflsc.relax(tiny))[1:]] == [[s, "0.500"] for s in tiny.sites]
    costs = {row[0]: float(row[1]) for row in cells(uflsc.compare(tiny))[1:]}
    assert (costs["LP bound (builtin)"], costs["Optimum, proved (builtin)"]) == (84, 90)
    assert "A filled cell is an installed service" in result.plot()._repr_html_()
    assert capfd.readouterr() == ("", "")


def test_a_notebook_summarises_a_batch():
    broken = ComparisonEntry("broken", failures=(Failure("No such file."),))
    (entry,) = uflsc.compare(uflsc.read(TINY), polish=True).instances
    batch = Comparison((*[entry] * 30, broken))
    own, polished = cells(batch)[1:]
    assert own[:2] == ["xu-zhang γ=1.6067", f"{entry.rounded[0].trials.mean / 84:.4f}"]
    assert polished[3:6] == ["1.0000", "1.0000", "30 of 30"]
    assert "31 instances, 61 runs, 1 failed" in batch._repr_html_()
    assert "broken: No such file." in batch._repr_html_()


def test_a_notebook_says_when_there_is_no_plan():
    stranded = uflsc.Instance.from_arrays([1], [[np.inf]])
    result = uflsc.solve(stranded)
    assert "No plan exists." in result._repr_html_()
    assert "No plan exists." in uflsc.compare(stranded)._repr_html_()
    assert "infeasible" in uflsc.relax(stranded)._repr_html_()
    with pytest.raises(uflsc.InputError, match="nothing to draw"):
        result.plot()


def test_the_terminal_and_a_notebook_say_who_is_left_out(capsys):
    instance = lane()
    result = result_of(instance, uflsc.Plan.from_assignment(instance, [0, 0, -1, 1]))
    terminal.show_result(result)
    shown = capsys.readouterr().out
    assert "assignment 16.00 + unserved 60.00" in shown and re.search(r"c +6 +60\.00", shown)
    assert cells(result)[-1] == ["c", "6", "60.00"]
    for text in (shown, html.unescape(result._repr_html_())):
        assert "serves 40.0% of the demand" in text and "number of sites: 'hall'" in text


def test_the_terminal_and_a_notebook_show_loads_and_shares(capsys):
    instance = three_depots()
    terminal.show_result(result := result_of(instance, shared_plan(instance)))
    shown, table = " ".join(capsys.readouterr().out.split()), cells(result)
    assert "west x 2 6 6 100% full east x 2 3 4 75.0% hall x 1 1 unlimited –" in shown
    assert table[1][:6] == ["west", "x", "2", "6", "6", "full, 100%"]
    split, lost = ["c", "4", "25.0% at hall, 75.0% left out"], ["c (75.0% of it)", "3", "300.00"]
    assert all(row in table and " ".join(row) in shown for row in (split, lost))
    assert "1 client, wholly or in part, with a demand of 3," in shown


def test_a_share_is_rounded_neither_to_all_nor_to_none():
    shares = [0, 2e-6, 0.5, 0.9996, 1 - 4e-6, 1]
    assert [*map(portion, shares)] == ["0%", "0.0002%", "50.0%", "99.96%", "99.9996%", "100%"]


@pytest.mark.parametrize("status", ["infeasible", "unknown"])
def test_the_cause_of_no_answer_follows_the_verdict(status, capsys):
    instance = lane()
    notes = (*instance.remarks, "The cause.")
    result = result_of(instance, None, status=status, notes=notes)
    lp = public(replace(uflsc.Relaxation.infeasible(instance, notes), status=status))
    for answer, show in ((result, terminal.show_result), (lp, terminal.show_relaxation)):
        show(answer)
        for lines in (capsys.readouterr().out.splitlines(), answer._repr_html_().split("<br>")):
            assert ("may exist" in lines[1]) == (status == "unknown")
            assert lines.index("The cause.") == 2 and lines.count("The cause.") == 1
