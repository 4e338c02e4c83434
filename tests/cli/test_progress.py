import json
import math
import os
import signal
import subprocess
import sys

import numpy as np
import psutil
import pytest

import uflsc_pyomo as uflsc
from tests.command import DEMO, TINY
from tests.command import uflsc as command
from tests.processes import posix_only
from uflsc_pyomo.runtime.errors import SolverError
from uflsc_pyomo.settings.config import Config
from uflsc_pyomo.solvers import choose_solver
from uflsc_pyomo.solvers.worker.logs import read_progress

SAYS = {
    "builtin": "branching,",
    "highs": "Presolv",
    "glpk": "GLPK",
    "cbc": "CBC",
    "scip": "presolv",
}


@pytest.fixture(params=SAYS)
def solver(request):
    try:
        return choose_solver(request.param, Config())
    except SolverError as missing:
        pytest.skip(str(missing))


@pytest.fixture(scope="module")
def endless(tmp_path_factory):
    """No solver proves this in minutes."""
    costs = np.random.default_rng(0).uniform(1000, 3000, (150, 150)).round(2)
    instance = uflsc.Instance.from_arrays(1200, costs, [300] * 3, np.arange(150) % 3)
    uflsc.solve(instance, time_limit=0.01)  # so that the kernels are compiled
    path = tmp_path_factory.mktemp("endless") / "endless.dat"
    uflsc.write(instance, path)
    return path


def start(*arguments, **how):
    return subprocess.Popen([sys.executable, "-m", "uflsc_pyomo", *map(str, arguments)], **how)


@posix_only
def test_a_signal_leaves_the_best_plan_and_nothing_else(solver, endless, tmp_path):
    sent = {"glpk": signal.SIGTERM, "scip": signal.SIGHUP}.get(solver, signal.SIGINT)
    (scratch := tmp_path / "scratch").mkdir()
    with start(
        *("solve", endless, "--solver", solver, "--time-limit", "inf", "--verbose"),
        *("--out", tmp_path / "plan.json"),
        env=os.environ | {"TMPDIR": str(scratch)},
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
    ) as process:
        assert any(SAYS[solver] in line for line in process.stderr)  # its own log, as it runs
        children = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(sent)
        out, err = process.communicate(timeout=60)
    assert (process.returncode, "Traceback" in err) == (128 + sent, False)
    assert "Interrupted" in out
    result = json.loads((tmp_path / "plan.json").read_text())
    assert (result["status"], result["stopped_by"]) == ("feasible", "interrupt")
    assert uflsc.check(uflsc.read(endless), result).valid
    _, alive = psutil.wait_procs(children, timeout=0.3)
    assert [child for child in alive if child.status() != psutil.STATUS_ZOMBIE] == []
    assert list(scratch.iterdir()) == []


def on_a_terminal(*arguments):
    import pty

    ours, theirs = pty.openpty()
    environment = os.environ | {"TERM": "xterm", "COLUMNS": "100"}
    with start(*arguments, stdout=subprocess.DEVNULL, stderr=theirs, env=environment):
        os.close(theirs)
        shown = b""
        try:
            while piece := os.read(ours, 4096):
                shown += piece
        except OSError:  # Linux's way to say that the other end is closed
            pass
    os.close(ours)
    return shown.decode()


@posix_only
def test_a_terminal_gets_one_live_line_unless_it_is_quiet(endless):
    shown = on_a_terminal("solve", endless, "--time-limit", 2)
    assert all(part in shown for part in ("s left | best", "| bound", "| gap"))
    assert shown.count("\n") <= 1
    assert on_a_terminal("solve", TINY, "--quiet") == ""


def test_a_pipe_gets_no_progress(endless):
    assert command("solve", DEMO).err == ""


def test_the_library_prints_only_when_asked(endless, capfd):
    instance = uflsc.read(DEMO)
    uflsc.solve(instance, solver="highs")
    assert capfd.readouterr() == ("", "")
    uflsc.solve(instance, verbose=True)
    assert "bound" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("name", "line", "figures"),
    [
        (
            "highs",
            " L  0  0  0   0.00%   44845.5    45280    0.96%   3  1  0  77  0.1s",
            (45280, 44845.5),
        ),
        (
            "glpk",
            "+   310: mip =     not found yet >=   4.484550000e+04   (1; 0)",
            (math.inf, 44845.5),
        ),
        ("glpk", "+   350: >>>>>   4.528e+04 >=   4.49e+04   0.8% (3; 0)", (45280, 44900)),
        (
            "cbc",
            "1 on tree, 1e+50 best solution, best possible 44845.5 (0.1 seconds)",
            (math.inf, 44845.5),
        ),
        (
            "scip",
            "r 0.1s|  1 | round|  0 | 4.484550e+04 | 4.528000e+04 |   0.97%| unknown",
            (45280, 44845.5),
        ),
        ("cbc", "Continuous objective value is 7", (math.inf, -math.inf)),
    ],
)
def test_cost_and_bound_are_read_from_a_running_log(name, line, figures):
    assert read_progress(name, line) == figures
