"""The report in Chromium. Every page must load with no request and no error."""

import shutil
from dataclasses import replace

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.command import TINY
from tests.command import uflsc as command
from tests.formats.roads.maps import LAKESIDE, VILLAGES
from tests.results import lane, network, network_plan, result_of, shared_plan, three_depots
from uflsc_pyomo import Plan
from uflsc_pyomo.analysis.baseline import price_baseline
from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.core.comparison import Comparison, ComparisonEntry, Failure
from uflsc_pyomo.core.result import Guarantee
from uflsc_pyomo.report.html.map_data import map_data
from uflsc_pyomo.report.html.plan import PlanView
from uflsc_pyomo.report.html.rendering import render

playwright = pytest.importorskip("playwright.sync_api")

NAMES = ["</script><script>window.ran=1</script>", "=SUM(A1)", "007", "<img src=x> & \"'<!--"]
RED = """(canvas, [x, y]) => {
    const { left, top } = canvas.getBoundingClientRect();
    return canvas.getContext("2d").getImageData(x - left, y - top, 1, 1).data[0];
}"""


@pytest.fixture(scope="module")
def tab():
    """One for all the tests, since Chromium starts a process for each."""
    path = shutil.which("chromium") or shutil.which("chromium-browser")
    if path is None:
        pytest.skip("chromium is not on the PATH")
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=path, args=["--disable-gpu"])
        page = browser.new_page(offline=True, has_touch=True)
        page.set_default_timeout(10_000)
        yield page


@pytest.fixture
def show(tab, tmp_path):
    """Opens the report of an answer, or a file."""
    page, faults, pages = tab, [], []
    listeners = {
        "request": lambda request: request.url in pages or faults.append(request.url),
        "console": lambda message: message.type != "error" or faults.append(message.text),
        "pageerror": lambda error: faults.append(error),
    }
    for event, listener in listeners.items():
        page.on(event, listener)

    def opened(answer=None, *, path=None, width=1000):
        if path is None:
            path = tmp_path / f"{len(pages)}.html"
            uflsc.write(answer, path)
        pages.append(path.as_uri())
        page.set_viewport_size({"width": width, "height": 1000})
        page.goto(pages[-1])
        return page

    yield opened
    page.emulate_media(media="null")
    page.mouse.move(0, 0)
    for event, listener in listeners.items():
        page.remove_listener(event, listener)
    assert faults == []


def street(**names):
    """West and east open, for 2 * 10 + 3 * 1 + (2 * 3 + 4 + 5) = 38; the hall stays shut."""
    return uflsc.Instance.from_points(
        [10, 10, 500],
        [(-50, 0), (50, 0), (0, 20)],
        [(-50, -3), (-50, 4), (50, 5), (0, -20)],
        [1, 1],
        [0, 1, 0, 0],
        [2, 1, 1, 0],
        **{"sites": ["west", "east", "hall"], "clients": [*"abcd"], "services": [*"xy"]} | names,
    )


def rows(page, table):
    read = "rows => rows.map(row => [...row.cells].map(cell => cell.textContent))"
    return page.locator(f"table.{table} tbody tr").evaluate_all(read)


def test_an_explanation_keeps_names_as_text_sorts_by_figures_and_fits_a_phone(show):
    instance = street(sites=NAMES[:3], clients=NAMES, min_sites=2)
    page = show(uflsc.explain(instance), width=375)
    assert [row[0] for row in rows(page, "near-misses")] == [NAMES[2]]
    assert {row[0] for row in rows(page, "losses")} == set(NAMES[:2])
    firmest = rows(page, "firmest")
    for _ in range(2):
        page.locator("table.firmest button", has_text="Extra cost").click()
    assert rows(page, "firmest") == firmest[::-1]
    assert page.evaluate("document.documentElement.scrollWidth") == 375
    page = show(uflsc.explain(instance, NAMES[0]), width=375)
    assert page.locator(".changes h2").inner_text() == NAMES[0]
    assert page.evaluate("window.ran") is None


def spot(page, x, y):
    """Where a place of `street` is in the window, before any zoom."""
    canvas = page.locator(".stage canvas")
    canvas.scroll_into_view_if_needed()
    box = canvas.bounding_box()
    scale = min((box["width"] - 44) / 100, (box["height"] - 64) / 40)
    return box["x"] + box["width"] / 2 + x * scale, box["y"] + box["height"] / 2 - y * scale


def told(page, x, y):
    page.mouse.move(x, y)
    return page.locator(".tip").text_content()


def picture(page):
    return page.locator(".stage canvas").evaluate("canvas => canvas.toDataURL()")


def test_the_figures_are_those_worked_out_by_hand_and_they_sort(show):
    page = show(uflsc.solve(street()))
    total, *others = page.locator(".cards dd").all_inner_texts()
    assert (float(total), others) == (38, ["2 of 3", "nothing"])
    assert [float(row[1]) for row in rows(page, "kinds")] == [20, 3, 15, 38]
    assert [float(row[5]) for row in rows(page, "services")] == [2 + 6 + 5, 1 + 4]
    west, east = rows(page, "sites")
    assert (west[:2], west[3], west[7]) == (["west", "x, y"], "3", "cannot close")
    assert float(east[7]) == pytest.approx(np.hypot(100, 5) - 5 - 11, abs=5e-3)
    for header, first in [("Site", "east"), ("Site", "west"), ("adds", "west"), ("adds", "east")]:
        page.locator("table.sites button", has_text=header).click()
        assert rows(page, "sites")[0][0] == first


def test_the_map_tells_filters_pans_and_zooms(show):
    page = show(uflsc.solve(street()))
    x, y = b = spot(page, -50, 4)
    assert (
        told(page, *b) == "Client b\nWants: y\nDemand: 1\nServed from: west\nDistance: 4\nCost: 4"
    )
    assert told(page, *spot(page, 0, 20)) == "hall\nUnopened site\nOpening cost: 500"
    whole = picture(page)
    page.select_option("select", label="x")
    assert told(page, *b) == "" and picture(page) != whole
    page.select_option("select", label="All services")
    page.mouse.move(*b)
    page.mouse.down()
    page.mouse.move(x + 200, y + 50)
    page.mouse.up()
    assert told(page, *b) == "" and told(page, x + 200, y + 50).startswith("Client b")
    page.get_by_text("Show all").click()
    page.get_by_label("Zoom out").click()
    assert told(page, *spot(page, 0, 10)).startswith("hall")
    page.locator(".stage canvas").press("+")
    page.touchscreen.tap(*b)
    assert page.locator(".tip").text_content().startswith("Client b")


def test_the_wheel_scrolls_the_page_unless_ctrl_is_held(show):
    page = show(uflsc.solve(street()))
    scrolls = """(canvas, ctrlKey) =>
        canvas.dispatchEvent(new WheelEvent("wheel", {deltaY: -100, cancelable: true, ctrlKey}))"""
    canvas = page.locator(".stage canvas")
    assert canvas.evaluate(scrolls, False) and not canvas.get_attribute("class")
    assert not canvas.evaluate(scrolls, True) and canvas.get_attribute("class") == "zoomed"


def test_a_line_takes_the_short_way_across_the_edge_of_the_world(show):
    sites = [(0, 170), (60, -90), (60, 0), (-60, 90), (60, -130), (60, 130), (60, 45), (60, -45)]
    page = show(uflsc.solve(uflsc.Instance.from_points(1, sites, [(0, -170)], geographic=True)))
    changed = """async (canvas) => {
        const pen = canvas.getContext("2d");
        const column = (x) => pen.getImageData(x, 0, 1, canvas.height).data.join();
        const columns = () => [2, canvas.width / 2, canvas.width - 3].map(column);
        const before = columns();
        document.querySelector("[name=lines]").click();
        return columns().map((after, i) => after !== before[i]);
    }"""
    assert page.locator(".stage canvas").evaluate(changed) == [True, False, True]


def test_names_show_as_typed_and_nothing_runs(show, tmp_path):
    instance = street(sites=NAMES[:3], clients=NAMES, services=NAMES[::3], name=NAMES[0])
    comparison = uflsc.compare(instance)
    page = show(comparison)
    assert page.title() == page.locator("h1").inner_text() == NAMES[0]
    assert [row[0] for row in rows(page, "sites")] == NAMES[:2]
    assert sorted(row[0] for row in rows(page, "clients")) == sorted(NAMES)
    assert page.locator("option").all_text_contents()[1:] == NAMES[::3]
    assert told(page, *spot(page, 0, -20)).startswith(f"Client {NAMES[3]}\nWants: {NAMES[0]}")
    assert page.evaluate("[window.ran, document.images.length]") == [None, 0]

    result, notebook = comparison.instances[0].exact, tmp_path / "notebook.html"
    shown = (result, comparison, uflsc.relax(instance), result.plot())
    notebook.write_text("<meta charset=utf-8>" + "".join(x._repr_html_() for x in shown), "utf-8")
    page = show(path=notebook)
    assert page.locator("td").first.inner_text() == NAMES[0]
    assert page.frame_locator("iframe").locator(".legend li").last.inner_text() == NAMES[3]
    assert page.evaluate("[window.ran, document.images.length]") == [None, 0]


def test_the_baseline_is_told_listed_and_drawn(show):
    instance = street()
    today = Plan.from_assignment(instance, [0, 0, 2, 0])
    page = show(uflsc.solve(instance, baseline=today))
    saving = 490 + np.hypot(50, 15) - 5
    assert f"saves {saving:.2f}" in page.locator(".verdict").inner_text()
    assert rows(page, "site-changes") == [["east", "opens", "x"], ["hall", "closes", "x"]]
    assert ["c", "hall", "east"] in rows(page, "moves")
    assert "Site that closes" in told(page, *spot(page, 0, 20))
    page.get_by_label("Only clients that move").check()
    assert "Today: hall" in told(page, *spot(page, 50, 5))
    assert told(page, *spot(page, -50, 4)) == ""


def test_who_is_left_out_is_listed_drawn_and_within_no_distance(show):
    instance = lane()
    plan, today = (Plan.from_assignment(instance, to) for to in ([0, 0, -1, 1], [-1, 0, 2, 1]))
    page = show(result_of(instance, plan, baseline=price_baseline(instance, today)))
    assert page.locator(".cards dd").all_inner_texts()[2] == "40.0%"
    assert rows(page, "left-out") == [["c", "6", "60.00"]]
    assert rows(page, "moves") == [["a", "(left out)", "west"], ["c", "hall", "(left out)"]]
    assert [float(row[1]) for row in rows(page, "kinds")] == [40, 0, 16, 60, 116]
    shares = rows(page, "shares")
    assert (shares[0], shares[-1]) == (["5", "40.0%", "30.0%"], ["40.00", "40.0%", "90.0%"])
    ends = page.locator(".within .curve line:last-child").evaluate_all(
        "lines => lines.map(line => line.y2.baseVal.value)"
    )
    none, *_, everyone = page.locator(".within line.mesh:not([x1])").evaluate_all(
        "lines => lines.map(line => line.y2.baseVal.value)"
    )
    assert [(y - none) / (everyone - none) for y in ends] == pytest.approx([0.9, 0.4], abs=1e-3)
    assert "Client left out" in page.locator(".legend").inner_text()
    assert told(page, *spot(page, 0, -20)).endswith("out\nToday: hall\nCost of leaving it out: 60")
    assert "Left out today" in told(page, *spot(page, -50, -3))


def test_full_sites_and_split_clients_are_drawn_and_told(show):
    instance = three_depots()
    today = price_baseline(instance, Plan.from_assignment(instance, [0, 0, -1, 1]))
    page = show(result_of(instance, shared_plan(instance), baseline=today))
    legend = page.locator(".legend").inner_text()
    assert "Full site" in legend and "Split client" in legend
    assert rows(page, "split")[1] == ["b", "3", "66.7% at west, 33.3% at east"]
    assert "Load: 6\nCapacity: 6, 100% used (full)" in told(page, *spot(page, -50, 0))
    assert "at hall (distance 40)\n  75.0% left out\nLeft out today" in told(
        page, *spot(page, 0, -20)
    )
    page.get_by_label("Only clients that move").check()  # b does, though its main site stays
    assert told(page, *spot(page, -10, 0)) == (
        "Client b\nDemand: 3\nSplit:\n  66.7% at west (distance 40)\n  33.3% at east (distance 60)"
        "\nToday: west\nCost: 140"
    )
    canvas, (x, y) = page.locator(".stage canvas"), spot(page, -50, 0)
    assert canvas.evaluate(RED, [x, y - 11]) == 0xFF  # the disc behind a full site
    assert canvas.evaluate(RED, [*spot(page, 20, 0)]) < 200  # the line of the smaller share


def test_sizes_existing_sites_and_suppliers_are_drawn_and_told(show):
    instance = network(
        suppliers={NAMES[3]: {"point": (0, -20)}, "idle": {"point": (25, 20)}},
        inbound=[[1] * 4, [2] * 4],
    )
    page = show(result_of(instance, network_plan(instance)))
    assert page.locator(".cards dd").all_inner_texts()[1] == "2 of 3"
    assert [float(row[1]) for row in rows(page, "kinds")] == [26, 3, 32, 15, 9, 7, 92]
    assert [row[:2] for row in rows(page, "existing")] == [
        ["hall", "closes"],
        ["west", "resized"],
        ["east", "new"],
    ]
    assert rows(page, "service-loads")[0] == ["west", "x", "5", "0", "6", "83.3%"]
    assert rows(page, "suppliers")[0][:3] == [NAMES[3], "2", "9"]
    west = told(page, *spot(page, -50, 0))
    assert mentions(west, "stays", "large (today small)", "Minimum: 2", f"From {NAMES[3]}: 5 of x")
    assert mentions(told(page, *spot(page, 0, 20)), "closes", "Closing cost: 7")
    assert mentions(told(page, *spot(page, 0, -20)), NAMES[3], "Load: 9", "To east: 3 of x")
    assert "Unused supplier" in page.locator(".legend").inner_text()
    canvas, on_lane = page.locator(".stage canvas"), spot(page, 25, -10)
    assert canvas.evaluate(RED, on_lane) < 200
    page.select_option(".map select", label="y")  # of which east gets none
    assert canvas.evaluate(RED, spot(page, 25, -10)) > 200


def test_one_map_switches_among_plans_and_keeps_its_zoom(show, tmp_path):
    instance, path = lane(min_sites=None), tmp_path / "many.html"
    assignments = [0, 0, 2, 1], [0, 0, -1, 1], [0, 0, -1, 1], [-1] * 4
    plans = [PlanMetrics.of(instance, Plan.from_assignment(instance, to)) for to in assignments]
    view = PlanView(None, map_data(instance, [plans[0], None, *plans[1:]]))
    path.write_text(render("plot.html", title="", view=view), "utf-8")
    page = show(path=path)
    page.get_by_label("Zoom out").click()
    gone = "Left out\nCost of leaving it out: 60"
    for index, end in [(3, gone), (1, "Demand: 6"), (0, "40\nCost: 240"), (2, gone), (4, gone)]:
        page.locator(".map").evaluate("(figure, index) => showPlan(figure, index)", index)
        assert told(page, *spot(page, 0, -10)).endswith(end)


def test_compare_shows_the_trials_the_fractions_and_a_grid(show, tmp_path):
    path = tmp_path / "tiny.html"
    ran = command("compare", TINY, "--json", "--report", path)
    exact, page = ran.json["instances"][0]["exact"], show(path=path)
    assert page.locator("table.summary, .figure").count() == 0
    labels = page.locator(".chart text").all_text_contents()
    assert "Optimum, proved: +7.14%" in labels  # 90 over 84
    assert any(label.startswith("Published factor 1.807") for label in labels)
    bars = page.locator(".chart rect title").all_text_contents()
    assert sum(int(bar.split()[0]) for bar in bars) == 100
    fractions = rows(page, "fractions")
    assert [row[1] for row in fractions] == ["0.500"] * 3
    assert {row[0] for row in fractions if "open" in row[2]} == set(exact["open"])
    installed = {
        site: [name for name, cell in zip(("repair", "rental"), cells, strict=True) if cell != "·"]
        for site, status, *cells in rows(page, "grid")
        if status == "open"
    }
    assert installed == exact["open"]


def test_what_is_not_proved_is_not_claimed(show):
    (entry,) = uflsc.compare(uflsc.read(TINY)).instances
    exact = replace(entry.exact, status="feasible", lower_bound=85.5, stopped_by="time_limit")
    rounded = replace(entry.rounded[0], guarantee=Guarantee(None, "Not metric."))
    page = show(Comparison((ComparisonEntry("tiny", exact, (rounded,)),)))
    text = page.locator("main").inner_text()
    assert "5.00% at most" in text and "time limit" in text and "Not metric." in text
    for claim in ("optimum", "optimal plan", "is optimal", "published factor"):
        assert claim not in text.lower()


def test_several_entries_get_a_table_and_a_few_get_sections(show):
    (entry,) = uflsc.compare(street()).instances
    failed = replace(entry, exact=None, failures=(Failure("It crashed."),))
    few = (entry, failed, ComparisonEntry("broken", failures=(Failure("<b> is not a number."),)))
    page = show(Comparison(few))
    assert (page.locator("article").count(), page.locator(".map").count()) == (2, 2)
    assert rows(page, "errors") == [
        [f"{entry.name} (builtin)", "It crashed."],
        ["broken", "<b> is not a number."],
    ]
    page = show(Comparison(few * 3))
    assert (page.locator("article").count(), len(rows(page, "overview"))) == (0, 6)


@pytest.fixture(scope="module")
def batch():
    """Tiny, whose LP is 84 and optimum 90: proved, and again with its exact stage stopped."""
    options = {"rounding": ["xu-zhang", "threshold"], "gamma": [1.2, 1.6067], "polish": True}
    (entry,) = uflsc.compare(uflsc.read(TINY), trials=5, **options).instances
    exact = replace(entry.exact, status="feasible", stopped_by="time_limit", seconds={"exact": 10})
    rounded = tuple(replace(each, guarantee=Guarantee(None, "No.")) for each in entry.rounded)
    return entry, replace(entry, name=NAMES[3], exact=exact, rounded=rounded)


def marks(page, figure, panel):
    """Each mark's tip, whether it is hollow, and its value as read off the ticks of an axis."""
    read = """(svg, along) => {
        const at = (node) => node.getAttribute(along).replace("%", "") - 0;
        const anchor = along === "x" ? "middle" : "end";
        const ticks = [...svg.querySelectorAll(`text.muted[text-anchor=${anchor}]`)]
            .map((text) => [at(text) - (along === "y" ? 4 : 0), Number(text.textContent)])
            .filter(([, value]) => value);
        const points = [...svg.querySelectorAll("svg")].map((mark) =>
            [mark.textContent, mark.lastChild.getAttribute("fill") === "#fff", at(mark)]);
        return [ticks.sort((a, b) => a[0] - b[0]), points];
    }"""
    chart = page.locator(f".{figure} .chart").nth(panel)
    ticks, points = chart.evaluate(read, "x" if figure == "by-instance" else "y")
    scale, back = (np.log, np.exp) if figure == "by-size" else (np.array, float)
    line = np.polyfit([at for at, _ in ticks], scale([value for _, value in ticks]), 1)
    return [(tip, hollow, back(np.polyval(line, at))) for tip, hollow, at in points]


def test_a_batch_plots_its_ratios_and_only_proved_optima(show, batch):
    page = show(Comparison(batch))
    own = {(r.rounding, r.gamma): r for r in batch[0].rounded if not r.polished}
    usual = [own["xu-zhang", 1.6067], own["threshold", None]]
    summary = {row[0]: row[1:] for row in rows(page, "summary")}
    assert float(summary["threshold"][0]) == pytest.approx(usual[1].trials.mean / 84, abs=1e-4)
    assert summary["threshold, polished"][4] == "1 of 1"
    assert "leaves out 1 instance where none is proved" in page.locator(".notes").first.inner_text()
    expected = [[r.trials.mean / 84 for r in usual] * 2, [r.cost.total / 90 for r in usual], [1, 1]]
    for panel, ratios in enumerate(expected):
        drawn = marks(page, "by-instance", panel)
        assert [value for *_, value in drawn] == pytest.approx(ratios, abs=1e-3)
        assert any(tip.startswith(NAMES[3]) for tip, *_ in drawn) == (panel == 0)

    paper, *drawn = marks(page, "by-gamma", 0)
    means = [own["xu-zhang", gamma].trials.mean / 84 for gamma in (1.2, 1.6067)]
    assert paper[2] == pytest.approx(1.808, abs=2e-3)
    assert [value for *_, value in drawn] == pytest.approx(means * 3, abs=2e-3)
    assert [hollow for _, hollow, _ in drawn[:4]] == [False, False, True, True]

    ((tip, _, seconds),) = [mark for mark in marks(page, "by-size", 0) if mark[1]]
    assert tip.endswith("exact: 10 s, stopped early") and seconds == pytest.approx(10, rel=0.02)


def test_odd_batches_fit_a_narrow_window(show, batch):
    entry, stopped = batch
    stranded = uflsc.compare(uflsc.Instance.from_arrays([1], [[np.inf]])).instances
    free = uflsc.compare(uflsc.Instance.from_arrays([0], [[0]])).instances
    unread = ComparisonEntry("x" * 200, failures=(Failure("y" * 200),))
    outside = """texts => texts.map(text => text.getBoundingClientRect())
        .filter(box => box.left < 0 || box.right > 375).length"""
    for entries, charts in [
        ((entry,), 7),
        ((*free, replace(stopped, solver="highs")), 12),
        ((replace(stopped, name="a-long-name-" * 9),) * 40, 5),
        ((*stranded, unread), 0),
    ]:
        page = show(Comparison(entries), width=375)
        assert page.locator(".panels .chart").count() == charts
        assert not {"nan", "inf", "None"} & set(page.locator("main").inner_text().split())
        assert page.evaluate("document.documentElement.scrollWidth") == 375
        assert page.locator(".panels text").evaluate_all(outside) == 0


def crowd():
    random = np.random.default_rng(0)
    sites, clients = (random.uniform((-60, -180), (70, 180), (count, 2)) for count in (60, 5001))
    wanted = random.integers(40, size=5001)
    instance = uflsc.Instance.from_points(9, sites, clients, np.ones(40), wanted, geographic=True)
    plan = Plan.from_installed(instance, random.random((60, 40)) < 0.5)
    unproved = {"method": "exact", "solver": None, "status": "feasible", "stopped_by": "interrupt"}
    return uflsc.Result(instance=instance, plan=plan, cost=plan.cost(instance), **unproved)


def test_odd_results_fit_a_narrow_window_and_print(show):
    point = uflsc.Instance.from_points(
        0, [(90, 0)], [(90, 0)], geographic=True, accept="coordinates", name="x" * 200
    )
    stranded = uflsc.Instance.from_points(1, [(0, 0)], [(3, 4)], max_distance=1)
    many = uflsc.Instance.from_arrays([1], np.ones((1, 1002)), unserved_cost=0)
    for answer, words in [
        (result_of(many, Plan.from_assignment(many, [-1] * 1002)), "The other 2, each"),
        (result_of(lane(), None, notes=("The cause.",)), "may exist. The cause."),
        (uflsc.compare(point), "1 of 1"),
        (uflsc.solve(stranded), "No allowed site can serve"),
        (uflsc.compare(stranded), "No plan exists."),
        (uflsc.solve(street(), method="round"), "The rounding's trials"),
        (crowd(), "there is no lower bound"),
    ]:
        page = show(answer, width=375)
        text = page.locator("main").inner_text()
        assert words in text and not {"nan", "inf", "None"} & set(text.split())
        assert page.evaluate("document.documentElement.scrollWidth") == 375
    page.emulate_media(media="print")
    hidden = "box => box.scrollHeight - box.clientHeight"
    assert page.locator(".scroll:has(.sites)").evaluate(hidden) == 0
    assert len(rows(page, "sites")) == 60


def test_the_roads_are_drawn_behind_the_plan_with_their_credit(show):
    instance = uflsc.read(VILLAGES, open_sites=2, roads=LAKESIDE, travel="minutes")
    page = show(uflsc.solve(instance))
    count = """(canvas, colour) => {
        const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
        return data.filter((_, at) => colour.every((part, i) => data[at + i] === part)).length;
    }"""
    assert page.locator(".stage canvas").evaluate(count, [0xBD, 0xB2, 0x9C]) > 500  # main roads
    assert "© OpenStreetMap contributors" in page.locator(".map").inner_text()
    assert "OpenStreetMap" not in show(uflsc.solve(street())).locator("main").inner_text()
