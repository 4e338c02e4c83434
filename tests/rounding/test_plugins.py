"""A researcher's own rounding: how it is found, what it gets, and how its faults are told."""

import signal
import subprocess
import sys
import time
from functools import partial

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.instances import tiny
from tests.rounding.lp_points import rounded, scipy_lp
from uflsc_pyomo import Plan
from uflsc_pyomo.rounding import find_rounding, register_rounding, registry
from uflsc_pyomo.runtime.clock import Clock
from uflsc_pyomo.runtime.errors import InputError, SolverError, UflscError
from uflsc_pyomo.settings.config import Config, load_config

HEAD = "from uflsc_pyomo import Plan\ndef mine(instance, relaxation, context):\n"
SUPPORT = "Plan.from_installed(instance, relaxation.z > 0)"


@pytest.fixture(scope="module")
def lp():
    return scipy_lp(tiny())


@pytest.fixture(autouse=True)
def own_registry(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})


def support(instance, relaxation, context):
    return Plan.from_installed(instance, relaxation.z > 0)


def in_file(folder, text):
    (folder / "plug.py").write_text(text)
    return f"{folder / 'plug.py'}:mine"


def offer(folder, monkeypatch, module, text):
    info = folder / f"{module}-1.0.dist-info"
    info.mkdir()
    (info / "METADATA").write_text(f"Name: {module}\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[uflsc_pyomo.roundings]\npackaged = {module}:mine\n")
    (folder / f"{module}.py").write_text(text)
    monkeypatch.syspath_prepend(folder)


def test_importing_loads_nothing_heavy():
    code = "import sys, uflsc_pyomo.rounding; print({'pyomo', 'numba', 'scipy'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_every_way_to_register(lp):
    assert register_rounding("first", support) is support
    assert register_rounding("second")(support) is support
    assert register_rounding(support) is support
    for name in ("first", "second", "support"):
        assert find_rounding(Config(rounding=name)).name == name
        assert rounded(lp, rounding=name).trials.costs == (192,)
    with pytest.raises(InputError, match="built in"):
        register_rounding("xu-zhang", support)


def test_a_callable_goes_by_its_own_name():
    assert find_rounding(Config(rounding=partial(support))).name == "support"


@pytest.mark.parametrize(
    "body",
    [f"return {SUPPORT}", f"yield {SUPPORT}", f"return [{SUPPORT}]", f"return {SUPPORT}; yield"],
)
def test_a_file_may_return_or_yield(lp, tmp_path, body):
    outcome = rounded(lp, rounding=in_file(tmp_path, f"{HEAD}    {body}"))
    assert (outcome.trials.costs, outcome.stopped_by, outcome.gamma) == ((192,), "done", None)


def test_a_file_may_import_its_neighbours_and_hold_dataclasses(lp, tmp_path):
    (tmp_path / "beside_plug.py").write_text(f"{HEAD}    return {SUPPORT}")
    text = (
        "from __future__ import annotations\nfrom dataclasses import dataclass\n"
        "from beside_plug import mine\n@dataclass\nclass Level:\n    value: float\n"
    )
    before = list(sys.path)
    assert rounded(lp, rounding=in_file(tmp_path, text)).trials.best == 192
    assert sys.path == before


def test_a_package_offers_a_rounding(lp, tmp_path, monkeypatch):
    offer(tmp_path, monkeypatch, "sound_package", f"{HEAD}    yield {SUPPORT}")
    assert rounded(lp, rounding="packaged").trials.best == 192
    with pytest.raises(InputError, match="Did you mean 'packaged'"):
        rounded(lp, rounding="packagd")


def test_a_broken_package_harms_only_its_own_rounding(lp, tmp_path, monkeypatch):
    offer(tmp_path, monkeypatch, "broken_package", "\nimport not_there")
    assert rounded(lp).trials.best == 192
    with pytest.raises(SolverError, match=r"'packaged'.*broken_package\.py, line 2.*not_there"):
        rounded(lp, rounding="packaged")


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("xu_zang", "Did you mean 'xu-zhang'"),
        ("plug.py", "file.py:function"),
        ("package.module:mine", "file.py:function"),
        (r"C:\no folder\plug.py:mine", r"^C:\\no folder\\plug\.py: cannot read"),
    ],
)
def test_a_rounding_that_is_not_there(name, message):
    with pytest.raises(InputError, match=message):
        find_rounding(Config(rounding=name))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("def mien(): pass", "no function 'mine'. Did you mean 'mien'"),
        ("mine = 3", "of type int"),
        ("\ndef mine(:", r"plug\.py, line 2\): SyntaxError"),
        ("\n\nimport not_there", r"plug\.py, line 3\): ModuleNotFoundError"),
        ("def mine(instance): pass", r"plug\.py, line 1\) failed: TypeError"),
        (f"{HEAD}    yield {SUPPORT}\n    1 / 0", r"plug\.py, line 4\) failed: ZeroDivisionError"),
        (f"{HEAD}    raise SystemExit", r"line 3\) failed: SystemExit"),
        (f"{HEAD}    relaxation.y[0] = 1", r"line 3\) failed: ValueError.*read-only"),
        (f"{HEAD}    context.relax({{'nort': 1}})", r"line 3\) failed: Unknown site 'nort'"),
        (
            f"{HEAD}    yield Plan.from_installed(instance, relaxation.z / 2)",
            "line 3.*truth values",
        ),
        (f"{HEAD}    yield None", r"line 3\) gave a value of type NoneType, not a Plan"),
        (f"{HEAD}    return relaxation.z", "type ndarray, not a Plan"),
        (f"{HEAD}    pass", "gave no plan"),
        (f"{HEAD}    yield from []", "gave no plan"),
        (
            f"{HEAD}    yield Plan.from_assignment(instance, [0, 0, 0])",
            r"line 3\) gave a plan that is not valid: The client 'cy'.*forbidden",
        ),
    ],
)
def test_a_fault_is_one_line_that_names_the_file(lp, tmp_path, text, message):
    with pytest.raises(UflscError, match=message) as caught:
        rounded(lp, rounding=in_file(tmp_path, text))
    assert "plug.py" in str(caught.value)
    assert "\n" not in str(caught.value)


def test_own_keys_reach_a_plug_in_and_are_refused_for_the_built_in_one(lp):
    with pytest.raises(InputError, match=r"Unknown key 'gama'.*Did you mean 'gamma'"):
        find_rounding(load_config({"rounding": {"name": "xu-zhang", "gama": 1.5}}))
    seen = []

    def curious(instance, relaxation, context):
        seen.extend([dict(context.options), context.deadline, context.random.random()])
        yield support(instance, context.relax({"north": 1}), context)

    clock = Clock(limit=1000)
    outcome = rounded(lp, clock, rounding=curious, rounding_options={"level": 2}, gamma=1.5, seed=7)
    options = {"level": 2, "gamma": 1.5, "trials": 100}
    assert seen == [options, clock.deadline, np.random.default_rng(7).random()]
    assert outcome.gamma == 1.5


def test_the_best_of_the_trials_is_returned(lp):
    closed, seen = [], []

    def three(instance, relaxation, context):
        try:
            for sites in ([0, 0, 1], [1, 1, 1], [0, 1, 1], [0, 0, 0]):
                yield Plan.from_assignment(instance, sites)
        finally:
            closed.append(True)

    outcome = rounded(lp, each=lambda plan, cost: seen.append(plan), rounding=three, trials=3)
    assert outcome.trials.costs == (314, 192, 308)
    assert outcome.plan is seen[1]
    assert (len(seen), closed, outcome.stopped_by, outcome.notes) == (3, [True], "done", ())


def test_after_the_deadline_there_is_still_one_trial(lp):
    outcome = rounded(lp, Clock(limit=0))
    assert (outcome.trials.count, outcome.stopped_by) == (1, "time_limit")
    assert outcome.notes == ("The rounding was stopped after 1 trial.",)
    assert rounded(lp, Clock(limit=0), trials=1).stopped_by == "done"


@pytest.mark.parametrize("before", [0, 2])
def test_ctrl_c_breaks_into_a_plug_in_and_keeps_its_trials(lp, before):
    def stuck(instance, relaxation, context):
        yield from [support(instance, relaxation, context)] * before
        signal.raise_signal(signal.SIGINT)
        raise AssertionError("the plug-in went on")

    clock = Clock()
    with clock.interrupt.caught():
        outcome = rounded(lp, clock, rounding=stuck)
    assert outcome.stopped_by == "interrupt"
    assert (outcome.plan is None) == (outcome.trials is None) == (before == 0)
    assert not before or outcome.trials.count == before


@pytest.mark.skipif(sys.platform == "win32", reason="there is no alarm signal")
def test_a_rounding_that_ignores_the_deadline_is_broken_off(monkeypatch):
    def dawdler(instance, relaxation, context):
        try:
            time.sleep(600)
        except Exception:
            time.sleep(600)

    monkeypatch.setattr("uflsc_pyomo.runtime.clock._GRACE", 0.05)
    result = uflsc.solve(tiny(), method="round", rounding=dawdler, time_limit=0.2)
    assert (result.stopped_by, result.trials, result.cost.total) == ("time_limit", None, 192)
    assert "No trial was finished" in result.notes[-1]
