"""Batches in this process: their rows, their failures, and what a change makes them run again."""

import shutil
from collections import Counter
from pathlib import Path
from unittest.mock import patch

import pytest

import uflsc_pyomo
from tests.command import STRANDED, refusal, uflsc
from tests.experiments.batches import INPUTS, rows
from uflsc_pyomo import Plan
from uflsc_pyomo.experiments import batch, executors, journal
from uflsc_pyomo.experiments.task_graph import TaskGraph

pytestmark = pytest.mark.usefixtures("batch_folder")

PLAIN = "mine.py:plain"
BATCH = (*INPUTS, "--rounding", "xu-zhang", "--rounding", PLAIN, "--out", "runs.csv")


@pytest.fixture
def done(monkeypatch):
    """Each stage that is really run: its instance, what it is, and its solver."""
    stages, perform = [], executors.perform

    def noting(task, clock):
        what = task.rounding.name if task.rounding else task.stage
        stages.append((task.instance.name, what, task.config.exact_solver))
        return perform(task, clock)

    monkeypatch.setattr(executors, "perform", noting)
    return stages


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new, 1))


@pytest.mark.usefixtures("worker")
def test_the_lp_and_the_optimum_once_for_each_solver_and_a_row_a_run(done):
    solvers = [f"--solver={name}" for name in ("builtin", "highs", "auto")]
    roundings = [f"--rounding={name}" for name in ("xu-zhang", "independent", PLAIN)]
    flags = ("--gamma=1.2", "--gamma=1.7", "--polish", "--out=runs.csv")
    ran = uflsc("compare", "tiny.dat", *roundings, *solvers, *flags)
    counts = {"relaxation": 1, "exact": 1, "xu-zhang": 2, "independent": 1, PLAIN: 1}
    assert ran.code == 0
    assert Counter(done) == {
        ("tiny", what, solver): count
        for what, count in counts.items()
        for solver in ("builtin", "highs")
    }
    runs = {(row["solver"], row["rounding"], row["gamma"], row["polished"]) for row in rows()}
    assert len(runs) == len(rows()) == 2 * 4 * 2
    for row in rows():
        assert (float(row["lp_value"]), row["optimum"]) == (pytest.approx(84), "90")
        assert float(row["cost_over_optimum"]) == pytest.approx(float(row["cost"]) / 90)
        assert float(row["mean_over_lp"]) == pytest.approx(float(row["mean"]) / 84)


def test_bad_files_and_failing_plug_ins_are_rows_and_the_rest_goes_on(done):
    Path("bad.dat").write_bytes(b"\x00\xff param")
    command = ("compare", "nowhere.dat", "bad.dat", *BATCH, "--rounding", "mine.py:fails")
    ran = uflsc(*command)
    failed = [(row["instance"], row["rounding"]) for row in rows() if row["error"]]
    fails = [("tiny", "mine.py:fails"), ("cover", "mine.py:fails")]
    assert (ran.code, failed) == (2, [("nowhere", ""), ("bad", ""), *fails])
    assert "4 instances, 8 runs, 4 failed" in ran.out
    assert "tiny: The rounding 'mine.py:fails' (mine.py, line 16) failed" in ran.err
    done.clear()
    assert uflsc(*command).code == 2
    assert [stage[:2] for stage in done] == fails


def test_a_solver_that_crashes_is_a_row(monkeypatch):
    monkeypatch.setattr("uflsc_pyomo.runtime.child_process._SERVE", "import os; os._exit(9)")
    ran = uflsc("compare", "tiny.dat", "--solver=highs", "--solver=builtin", "--out=runs.csv")
    crashed, fine = rows()
    assert (ran.code, crashed["solver"], fine["optimum"]) == (2, "highs", "90")
    assert "exit code 9" in crashed["error"]
    with pytest.raises(uflsc_pyomo.SolverError, match="exit code 9"):
        uflsc_pyomo.compare(uflsc_pyomo.read("tiny.dat"), solver="highs")


def test_an_infeasible_instance_is_no_error_and_not_called_unproved():
    Path("stranded.dat").write_text(STRANDED)
    for _ in ("run", "resumed"):
        ran = uflsc("compare", "stranded.dat", *BATCH, "--polish")
        assert (ran.code, rows()[0]["status"], rows()[0]["error"]) == (1, "infeasible", "")
        assert "No plan exists for 1 instance: 'stranded'." in ran.out
        assert "is not proved" not in ran.out


def test_inputs_of_the_same_name_are_told_apart():
    Path("other").mkdir()
    other = shutil.copy("cover.dat", Path("other", "tiny.dat"))
    assert uflsc("compare", "tiny.dat", other, "tiny.dat", "--out", "runs.csv").code == 0
    assert [row["instance"] for row in rows()] == ["tiny.dat", str(other), "tiny.dat #2"]
    assert [row["optimum"] == "90" for row in rows()] == [True, False, True]


def both(*stages):
    return {(instance, stage) for instance in ("tiny", "cover") for stage in stages}


@pytest.mark.parametrize(
    ("change", "flags", "again"),
    [
        (None, [], set()),
        (("tiny.dat", "param", "# a remark\nparam"), [], set()),
        (("mine.py", "> LEVEL", "> LEVEL / 2"), [], both(PLAIN)),
        (("helper.py", "0", "0.0"), [], both(PLAIN)),
        (("tools/deeper.py", "'a'", "'a+'"), [], both(PLAIN)),
        (None, ["--trials", 3], both("xu-zhang", PLAIN)),
        (None, ["--polish"], both("xu-zhang", PLAIN)),
        (None, ["--seed", 3], both("xu-zhang", PLAIN, "exact")),
        (None, ["--gamma", 1.3], both("xu-zhang")),
        (None, ["--gap", 0.1], both("exact")),
        (None, ["--time-limit", "inf"], set()),
        (None, ["--time-limit", 1e-6], both("relaxation", "exact", "xu-zhang", PLAIN)),
    ],
)
def test_a_change_reruns_just_what_it_affects(done, change, flags, again):
    uflsc("compare", *BATCH)
    done.clear()
    if change:
        edit(*change)
    assert uflsc("compare", *BATCH, *flags).code == 0
    assert sorted(stage[:2] for stage in done) == sorted(again)
    assert len(rows()) == 4 * (1 + ("--polish" in flags))


def test_a_changed_input_is_run_again_alone(done):
    uflsc("compare", *BATCH)
    done.clear()
    uflsc_pyomo.write(uflsc_pyomo.generate("cover", sites=10, services=2, seed=2), "cover.dat")
    uflsc("compare", *BATCH)
    assert [stage[0] for stage in done] == ["cover"] * 4


def test_more_time_reruns_what_the_limit_stopped():
    uflsc("compare", *BATCH, "--time-limit", 1e-6)
    assert "time_limit" in {row["stopped_by"] for row in rows()}
    uflsc("compare", *BATCH)
    assert {(row["stopped_by"], bool(row["optimum"])) for row in rows()} == {("done", True)}


def test_each_plug_in_gets_its_own_helper_as_it_is_now():
    shutil.copytree("tools", "other/tools")
    shutil.copy("mine.py", "other")
    flags = ("--rounding", PLAIN, "--rounding", "other/mine.py:plain", "--out", "runs.csv")
    costs = []
    for ours, theirs in ((" 0", "-1"), ("-1", " 0")):
        Path("helper.py").write_text(f"LEVEL = {ours}")
        Path("other/helper.py").write_text(f"LEVEL = {theirs}")
        uflsc("compare", "cover.dat", *flags)
        costs.append([float(row["cost"]) for row in rows()])
    assert costs[0] == costs[1][::-1]
    assert costs[0][0] < costs[0][1]  # the second installs everything


@pytest.mark.parametrize(
    "damage",
    [
        lambda data: data[: len(data) // 2],
        lambda data: b"",
        lambda data: b"\xff\x00\xfe",
        lambda data: b"null",
        lambda data: data.replace(b'"lower_bound": ', b'"lower_bound": 1'),
    ],
)
def test_a_damaged_journal_file_is_run_again(done, damage):
    uflsc("compare", *BATCH)
    before = [(row["cost"], row["lower_bound"]) for row in rows()]
    for file in Path("runs.csv.journal").iterdir():
        file.write_bytes(damage(file.read_bytes()))
    assert uflsc("compare", *BATCH).code == 0
    assert done[:8] == done[8:]
    assert [(row["cost"], row["lower_bound"]) for row in rows()] == before


def test_a_finished_task_costs_work_on_its_own_entry_alone(monkeypatch):
    monkeypatch.setattr(journal, "_TIME_SHARE", 1e-6)  # as when tasks are far quicker than saves
    gather, save = TaskGraph.comparison_entry, batch.write_runs_csv
    with (
        patch.object(TaskGraph, "comparison_entry", autospec=True, side_effect=gather) as gathered,
        patch.object(batch, "write_runs_csv", side_effect=save) as saved,
    ):
        assert uflsc("compare", *["tiny.dat"] * 30, "--out", "runs.csv").code == 0
    assert [row["instance"] for row in rows()][1:] == [f"tiny.dat #{n}" for n in range(2, 31)]
    assert gathered.call_count <= 30 * (3 + 1)  # after each of its three tasks, and at the end
    assert saved.call_count == 3  # empty, with the first entry, and with all


def test_deleting_the_table_starts_afresh(done):
    uflsc("compare", *BATCH)
    Path("runs.csv").unlink()
    uflsc("compare", *BATCH)
    assert len(done) == 16


def test_with_no_table_the_journal_lasts_until_the_batch_has_finished(done):
    Path("stop.py").write_text("def now(*_):\n    raise KeyboardInterrupt\n")
    assert uflsc("compare", *INPUTS, "--rounding", "stop.py:now").code == 130
    assert uflsc("compare", *INPUTS).code == 0
    assert Counter(stage[1] for stage in done)["exact"] == 2
    assert not [*Path("cache", "batches").iterdir()]


def test_what_a_plug_in_prints_stays_out_of_the_json():
    ran = uflsc("compare", *INPUTS, "--rounding", "mine.py:prints", "--json")
    assert (len(ran.json["instances"]), ran.err) == (2, "hello\nhello\n")


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--jobs", 0], "1 or more"),
        (["--gamma", 1.5, "--gamma", 2], "below 2"),
        (["--rounding", "mine.py:plane"], "Did you mean 'plain'?"),
        (["--rounding", "nowhere.py:plain"], "cannot read the rounding"),
    ],
)
def test_a_wrong_setting_is_refused_before_anything_is_written(flags, said):
    assert said in refusal("compare", *BATCH, *flags)
    assert not [*Path().glob("runs.csv*")]


def test_python_takes_lists_callables_and_registered_names(monkeypatch):
    monkeypatch.setattr("uflsc_pyomo.rounding.registry._registered", {})
    some, every = (
        lambda instance, lp, _, level=level: Plan.from_installed(instance, lp.z > level)
        for level in (0, -1)
    )
    uflsc_pyomo.register_rounding("mine", lambda *given: some(*given))
    cover = uflsc_pyomo.read("cover.dat")
    roundings = [some, every, "mine", "xu-zhang"]
    found = uflsc_pyomo.compare(
        iter([cover, cover]), rounding=roundings, gamma=(1.2, 1.4, 1.2), jobs=2, out="runs.csv"
    )
    assert [entry.name for entry in found.instances] == ["cover", "cover #2"]
    results = found.instances[0].rounded
    names = ["<lambda>", "<lambda> #2", "mine", "xu-zhang", "xu-zhang"]
    assert [result.rounding for result in results] == names
    assert results[0].cost.total == results[2].cost.total < results[1].cost.total
    assert len(rows()) == 10


LEVEL = 0


def by_level(instance, relaxation, context):
    return Plan.from_installed(instance, relaxation.z > LEVEL)


def test_a_function_is_run_again_only_if_a_value_that_it_uses_has_changed(done, monkeypatch):
    def cost():
        found = uflsc_pyomo.compare(uflsc_pyomo.read("cover.dat"), rounding=by_level, out="r.csv")
        return found.instances[0].rounded[0].cost.total

    before = cost()
    assert (cost(), len(done)) == (before, 3)
    monkeypatch.setitem(globals(), "LEVEL", -1)
    assert cost() > before
    assert len(done) == 4
