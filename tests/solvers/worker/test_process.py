"""The worker process: how it fails, how it is stopped, and what it leaves behind."""

import math
import os
import subprocess
import sys
import tempfile
import threading
import time

import psutil
import pytest

from tests.instances import ROOT, tiny
from tests.solvers.problems import poor_start
from uflsc_pyomo.runtime.clock import Clock
from uflsc_pyomo.runtime.errors import SolverError
from uflsc_pyomo.settings.config import Config
from uflsc_pyomo.solvers import solve_exact
from uflsc_pyomo.solvers.worker import process


@pytest.fixture
def scratch(tmp_path, monkeypatch):
    """The folder for temporary files."""
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setenv("TMPDIR", str(folder))
    monkeypatch.setattr(tempfile, "tempdir", None)
    return folder


@pytest.fixture
def fake_glpsol(tmp_path, monkeypatch):
    """Puts a script first on the PATH, and returns the file that gets its process id."""
    if sys.platform == "win32":
        pytest.skip("needs a shell script")

    def install(body):
        script, started = tmp_path / "glpsol", tmp_path / "started"
        script.write_text(
            '#!/bin/sh\n[ "$1" = --version ] && echo "GLPSOL 5.0" && exit\n'
            f'echo $$ > "{started}.new"; mv "{started}.new" "{started}"\n{body}\n'
        )
        script.chmod(0o755)
        monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
        return started

    return install


def eventually(condition):
    patience = time.monotonic() + 30
    while not condition() and time.monotonic() < patience:
        time.sleep(0.02)
    return condition()


def has_ended(started):
    try:
        return psutil.Process(int(started.read_text())).status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_crash_shows_the_end_of_the_log(fake_glpsol, scratch, capfd):
    fake_glpsol("echo the basis is singular; exit 3")
    with pytest.raises(SolverError, match=r"(?s)'glpk' failed.*the basis is singular"):
        solve_exact(poor_start(tiny()), "glpk", Config(), Clock())
    assert not list(scratch.iterdir())
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("reason", ["time_limit", "interrupt"])
def test_solver_that_never_ends_is_stopped(reason, fake_glpsol, scratch, monkeypatch):
    started, clock, best = fake_glpsol("exec sleep 600"), Clock(), poor_start(tiny())
    monkeypatch.setattr(process, "GRACE", 0.1)

    def stop():
        eventually(started.exists)
        clock.interrupt.pressed = reason == "interrupt"
        clock.limit = math.inf if reason == "interrupt" else 0

    threading.Thread(target=stop).start()
    assert solve_exact(best, "glpk", Config(), clock) == reason
    assert "heuristic" in best.notes[0]
    assert eventually(lambda: has_ended(started))
    assert not list(scratch.iterdir())


def test_nothing_outlives_a_killed_parent(fake_glpsol, scratch):
    started = fake_glpsol("exec sleep 600")
    code = "from tests.solvers.worker.test_process import *\n"
    code += "solve_exact(poor_start(tiny()), 'glpk', Config(), Clock())"
    with subprocess.Popen([sys.executable, "-c", code], cwd=ROOT) as parent:
        running = eventually(started.exists)
        parent.kill()
    assert running
    assert eventually(lambda: has_ended(started) and not list(scratch.iterdir()))


def test_files_in_the_working_folder_are_not_taken_for_modules(tmp_path, monkeypatch):
    for name in ("random", "json", "pyomo", "highspy", "uflsc_pyomo"):
        (tmp_path / f"{name}.py").write_text("raise SystemExit('the wrong file')")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PYTHONPATH", raising=False)
    monkeypatch.syspath_prepend("")
    best = poor_start(tiny())
    assert solve_exact(best, "highs", Config(), Clock()) == "done"
    assert best.total == 192
