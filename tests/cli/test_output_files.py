import csv
import json
import os
import sys

import numpy as np
import pytest
from openpyxl import load_workbook

import uflsc_pyomo as uflsc
from tests.causes import refused
from tests.command import TINY, refusal
from tests.command import uflsc as command
from tests.instances import mixed_rules, tiny
from tests.truth import full_costs
from uflsc_pyomo.analysis.metrics import PlanMetrics

AWKWARD = ["<script>", "=SUM(A1)", "007", "'quoted", "-1", 'São "P", x']


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="module")
def awkward():
    """Each site serves the client of its own name; the last is required, and idle."""
    points = [(10 * row, 175) for row in range(len(AWKWARD))]
    instance = uflsc.Instance.from_points(
        1,
        [*points, (0, 0)],
        [(lat, -179) for lat, _ in points],
        [2],
        accept="coordinates",
        geographic=True,
        sites=[*AWKWARD, "idle"],
        clients=AWKWARD,
        services=["@home"],
        required=["idle"],
    )
    return uflsc.solve(instance)


def test_the_csv_guards_formulas_and_reads_back(awkward, tmp_path):
    uflsc.write(awkward, "plan.csv")
    with (tmp_path / "plan.csv").open(encoding="utf-8-sig", newline="") as file:
        header, *rows = csv.reader(file)
    assert header == ["client", "service", "site", "cost"]
    guarded = ["<script>", "'=SUM(A1)", "007", "''quoted", "'-1", 'São "P", x']
    assert [row[0] for row in rows] == [*guarded, ""]
    assert rows[-1] == ["", "", "idle", ""]
    assert sum(float(row[3]) for row in rows[:-1]) == pytest.approx(awkward.cost.assignment)
    assert uflsc.check(awkward.instance, "plan.csv").cost == awkward.cost


def test_every_rounded_plan_reads_back_with_its_waste():
    for instance in map(mixed_rules, range(40)):
        if not instance.why_infeasible:
            result = uflsc.solve(instance, method="round", trials=1)
            uflsc.write(result, "plan.csv")
            assert uflsc.check(instance, "plan.csv").cost == result.cost, instance


def test_the_workbook_holds_names_as_text(awkward):
    uflsc.write(awkward, "plan.xlsx")
    book = load_workbook("plan.xlsx")
    assert book.sheetnames == ["summary", "sites", "assignments"]
    cells = book["assignments"]["A"][1:-1]
    assert [(cell.value, cell.data_type) for cell in cells] == [(name, "s") for name in AWKWARD]
    assert dict(book["summary"].values)["total cost"] == awkward.cost.total
    assert uflsc.check(awkward.instance, "plan.xlsx").cost == awkward.cost


def test_geojson_has_longitude_first_and_is_cut_at_the_date_line(awkward, tmp_path):
    uflsc.write(awkward, "plan.geojson")
    features = json.loads((tmp_path / "plan.geojson").read_text("utf-8"))["features"]
    kinds = {kind: [] for kind in ("site", "client", "assignment")}
    for feature in features:
        kinds[feature["properties"]["kind"]].append(feature)
    assert [each["properties"]["client"] for each in kinds["client"]] == AWKWARD
    assert kinds["site"][1]["geometry"]["coordinates"] == [175, 10]
    pieces = kinds["assignment"][1]["geometry"]["coordinates"]
    assert pieces == [[[-179, 10], [-180, 10]], [[180, 10], [175, 10]]]


def test_closing_a_site_adds_what_the_plan_without_it_costs_more():
    seen = 0
    for instance in (mixed_rules(seed, wide=False) for seed in range(60)):
        if plan := uflsc.solve(instance).plan:
            figures, costs = PlanMetrics.of(instance, plan), full_costs(instance)
            total = plan.cost(instance).total
            assert figures.site_cost.sum() == pytest.approx(total)
            for site, added in zip(figures.sites, figures.site_closing, strict=True):
                kept = np.arange(len(instance.sites)) != site
                installed = plan.installed & kept[:, None]
                serving = np.where(installed[:, instance.wanted], costs, np.inf).min(axis=0).sum()
                fixed = (
                    instance.opening @ (plan.opened & kept) + instance.installation[installed].sum()
                )
                assert added == pytest.approx(serving + fixed - total, abs=1e-9)
                seen += np.isfinite(added)
    assert seen > 10


def test_with_no_plan_an_earlier_file_is_kept(tmp_path):
    (tmp_path / "plan.csv").write_text("mine")
    files = ("--out", "plan.csv", "--out", "plan.json", "--overwrite")
    ran = command("solve", TINY, "--max-distance", 1, *files)
    assert (ran.code, (tmp_path / "plan.csv").read_text()) == (1, "mine")
    assert "not written" in ran.err
    assert json.loads((tmp_path / "plan.json").read_text())["status"] == "infeasible"


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--out plan.pdf", "must end in"),
        ("--out plan.geojson", "needs coordinates"),
        ("--report plan.csv", "End its name in .html"),
        ("--report nowhere/plan.html", "no folder"),
        ("--baseline today.csv --out today.csv", "never overwritten"),
    ],
)
def test_a_wrong_path_is_refused_before_the_solving(flags, said, tmp_path):
    (tmp_path / "today.csv").write_text("site\nmill\n")
    assert said in refusal("solve", TINY, "--solver", "no-such-solver", *flags.split())
    assert [path.name for path in tmp_path.iterdir()] == ["today.csv"]


def test_a_table_of_the_input_folder_is_never_overwritten():
    uflsc.write(tiny(), "tables")
    assert refusal("solve", "tables", "--out", "tables/clients.csv", code="is-input")


@pytest.mark.parametrize("name", ["solve", "compare"])
def test_a_file_that_the_input_loads_is_never_overwritten(name, tmp_path):
    table = "F,f\nmill,12\nquay,14\nridge,16\n"
    (tmp_path / "f.csv").write_text(table)
    kept = [
        line for line in TINY.read_text().splitlines() if not line.startswith(("set F", "param f"))
    ]
    (tmp_path / "loads.dat").write_text("\n".join([*kept, "load f.csv : F=[F] f ;"]))
    assert refusal(name, "loads.dat", "--out", "f.csv", "--overwrite", code="is-input")
    assert (tmp_path / "f.csv").read_text() == table


def test_python_does_not_overwrite_the_input_either():
    uflsc.write(tiny(), "mine.xlsx")
    instance = uflsc.read("mine.xlsx")
    for answer in (instance, uflsc.solve(instance)):
        with refused("is-input"):
            uflsc.write(answer, "mine.xlsx")


def test_a_plan_is_not_written_where_it_would_be_read_as_a_table():
    uflsc.write(tiny(), "tables")
    assert "read as a table" in refusal("solve", "tables", "--out", "tables/distances.csv")
    assert command("solve", "tables", "--out", "tables/plan.csv").code == 0


@pytest.mark.skipif(sys.platform == "win32", reason="needs links and named pipes")
def test_only_a_plain_file_is_replaced(tmp_path):
    os.mkfifo("pipe.csv")
    (tmp_path / "loop.csv").symlink_to("loop.csv")
    assert refusal("solve", TINY, "--out", "pipe.csv", code="no-plain-file")
    assert refusal("solve", TINY, "--out", "loop.csv", code="link-loop")


def test_a_service_may_be_named_like_a_column():
    instance = uflsc.Instance.from_arrays(
        [1], [[1, 1]], [2, 3, 4], [1, 2], services=["cost", " a ", "b"]
    )
    uflsc.write(result := uflsc.solve(instance), "plan.csv")
    assert uflsc.check(instance, "plan.csv").cost == result.cost
