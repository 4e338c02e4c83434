"""A command replaces an earlier result of ours. Anything else takes --overwrite."""

import shutil
from pathlib import Path

import pytest
from openpyxl import load_workbook

import uflsc_pyomo as uflsc
from tests.command import TINY, refusal
from tests.command import uflsc as command
from tests.instances import ROOT, tiny
from tests.processes import posix_only
from uflsc_pyomo.cli import commands
from uflsc_pyomo.formats.writing import is_replaceable

ENDINGS = ("json", "csv", "xlsx", "geojson", "html")
NO_SOLVING = ("--solver", "builtin", "--formulation", "full")  # which fails, once it gets so far


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def content(folder="."):
    return {path: path.read_bytes() for path in Path(folder).rglob("*") if path.is_file()}


def assert_kept(*arguments):
    before = content()
    assert "To replace it: --overwrite" in refusal(*arguments)
    assert content() == before


@pytest.mark.parametrize(
    ("name", "text"),
    [
        *((f"mine.{ending}", "mine") for ending in ENDINGS),
        ("mine.csv", "client,service,site,cost\nann,repair,mill,3\n"),
        ("mine.csv", "\ufeffclient,service,site,cost,remark\r\nann,repair,mill,3,ask\r\n"),
        ("mine.csv", "\ufeffclient,service,site,cost\r\nann,repair,mill,3,ask\r\n"),
        ("mine.json", '{\n  "format": "uflsc-result",\n  "version": 1\n}\n{"more": 1}'),
        ("mine.geojson", '{"type": "FeatureCollection", "features": [\n]}\n'),
    ],
)
def test_a_users_file_is_refused_before_the_solving(name, text):
    Path(name).write_bytes(text.encode())
    assert_kept("solve", TINY, "--report" if "html" in name else "--out", name, *NO_SOLVING)


@pytest.mark.parametrize(
    "words", ["solve", "relax", "compare --trials 1", "sweep --vary open-sites=1,2"]
)
def test_overwrite_replaces_it_and_the_result_is_then_ours(words):
    Path("mine.json").write_text("[]")
    assert_kept(*(arguments := (*words.split(), TINY, "--out", "mine.json")))
    assert command(*arguments, "--overwrite").code == command(*arguments).code == 0
    assert "uflsc-" in Path("mine.json").read_text()


def test_our_results_are_known_wherever_they_are_copied():
    points = [(0, 0), (5, 0)]
    instance = uflsc.Instance.from_points(1, points, points, capacity=2, split=True)
    for answer, endings in (
        (uflsc.solve(instance), ENDINGS),
        (uflsc.sweep(instance, "open-sites=1,2"), ("csv", "xlsx", "html")),
        (uflsc.compare(tiny(), trials=1), ("csv", "html")),
    ):
        for ending in endings:
            uflsc.write(answer, f"result.{ending}")
            assert is_replaceable(shutil.copy(f"result.{ending}", Path(f"copy.{ending}")))


def test_the_results_of_earlier_releases_are_ours_and_their_instances_are_not():
    for path in (ROOT / "tests" / "releases").glob("*/*.*"):
        if path.is_file():
            listing = path.stem in ("surface", "stored")
            result = "plan" in path.stem or path.stem == "runs" or path.suffix == ".json"
            assert is_replaceable(path) == (result and not listing), path


@pytest.mark.parametrize("name", ["plan.csv", "plan.json", "plan.html"])
def test_a_result_that_was_edited_is_the_users(name):
    assert command("solve", TINY, "--out", name).code == 0
    Path(name).write_bytes(Path(name).read_bytes().replace(b"quay", b"mill"))
    assert_kept("solve", TINY, "--out", name)


@pytest.mark.parametrize("edit", [lambda b: b.create_sheet("mine"), lambda b: b.active.append([1])])
def test_a_workbook_that_was_saved_again_is_the_users_under_any_name(edit):
    assert command("solve", TINY, "--out", "plan.xlsx").code == 0
    edit(book := load_workbook("plan.xlsx"))
    book.save("other.xlsx")
    assert_kept("solve", TINY, "--out", "other.xlsx")


def test_a_file_that_is_saved_during_the_run_is_kept_beside_the_result(monkeypatch):
    def solve(*arguments, run=commands.run_solve):
        Path("plan.csv").write_text("mine")
        return run(*arguments)

    monkeypatch.setattr(commands, "run_solve", solve)
    ran = command("solve", TINY, "--out", "plan.csv")
    assert (ran.code, Path("plan.csv").read_text()) == (2, "mine")
    assert "plan-2.csv" in ran.err and uflsc.check(uflsc.read(TINY), "plan-2.csv").cost.total == 90


def test_a_batch_leaves_a_users_table_and_starts_no_journal():
    Path("runs.csv").write_text("instance,cost\ntiny,90\n")
    assert_kept("compare", TINY, "--out", "runs.csv")
    assert not Path("runs.csv.journal").exists()


@posix_only
def test_a_link_counts_as_what_it_leads_to():
    Path("mine.txt").write_text("mine")
    Path("plan.csv").symlink_to("mine.txt")
    assert_kept("solve", TINY, "--out", "plan.csv")


def test_an_empty_file_holds_nothing_to_lose():
    Path("plan.csv").touch()
    assert command("solve", TINY, "--out", "plan.csv").code == 0


@pytest.mark.parametrize("target", ["out.dat", "out.xlsx", "out"])
def test_an_instance_is_the_users_though_we_wrote_it(target):
    assert command("convert", TINY, target).code == command("convert", TINY, target).code == 0
    assert_kept("convert", TINY, target, "--close", "mill")
    assert_kept("generate", "plane", "--sites", 3, "--out", target)
    assert command("convert", TINY, target, "--close", "mill", "--overwrite").code == 0
    assert uflsc.read(target).closed.any()


def test_an_instance_is_no_place_for_a_result():
    assert command("convert", TINY, "out.xlsx").code == 0
    assert_kept("solve", TINY, "--out", "out.xlsx")


def test_an_edited_table_is_refused_before_the_reading():
    assert command("convert", TINY, "out").code == 0
    Path("out/sites.csv").write_text("site,opening_cost\nmill,1\n")
    assert_kept("convert", "no-such-input.dat", "out")


def test_overwrite_does_not_extend_to_an_input():
    shutil.copy(TINY, "tiny.dat")
    assert refusal("convert", "tiny.dat", "tiny.dat", "--overwrite", code="is-input")


def test_python_replaces_what_it_is_told_to():
    Path("mine.dat").write_text("mine")
    uflsc.write(tiny(), "mine.dat")
    assert uflsc.read("mine.dat").sites == tiny().sites
