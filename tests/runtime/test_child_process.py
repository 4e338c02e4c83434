"""Starting and stopping a child process, with small programs in place of the real ones."""

import os
import signal
import subprocess
import sys
from concurrent.futures import BrokenExecutor

import psutil
import pytest

import uflsc_pyomo
from tests.instances import ROOT
from tests.processes import alive, posix_only, process, until
from uflsc_pyomo.runtime import child_process
from uflsc_pyomo.runtime.child_process import ChildExecutor, ChildProcess

SLEEP = "import time; time.sleep(600)"
START_PROGRAM = f"""import subprocess
print(subprocess.Popen([sys.executable, "-c", {SLEEP!r}]).pid)
"""
START_WATCHDOG = f"""from {child_process.__name__} import ChildProcess
watchdog = ChildProcess("open(sys.argv[1], 'w')", sys.argv[1], watchdog=True)
print(watchdog.pid)
"""


@pytest.fixture
def start():
    """Starts children whose output is a pipe, and stops them after the test."""
    children = []

    def started(*arguments, **keywords):
        children.append(ChildProcess(*arguments, stdout=subprocess.PIPE, stderr=None, **keywords))
        return children[-1]

    yield started
    for child in children:
        child.stop()


@pytest.fixture(params=["by process group", "as on Windows"])
def each_way_to_kill(request, monkeypatch):
    if request.param == "as on Windows":
        monkeypatch.setattr(child_process, "_WINDOWS", True)


def line(child):
    return child.stdout.readline().decode().strip()


def test_a_child_gets_arguments_and_messages_and_its_standard_input_is_empty(start):
    code = f"""from {child_process.__name__} import receive
print(sys.argv[1:], repr(sys.stdin.read()), receive(), len(receive()))"""
    child = start(code, "a b", "c")
    child.send(b"")
    child.send(bytes(1_000_000))  # more than a pipe holds
    assert line(child) == "['a b', 'c'] '' b'' 1000000"


@pytest.mark.parametrize("runs_user_code", [False, True])
def test_a_child_imports_this_copy_of_the_package(start, runs_user_code, tmp_path, monkeypatch):
    (tmp_path / "uflsc_pyomo.py").write_text("raise SystemExit('the wrong file')")
    monkeypatch.syspath_prepend(tmp_path)
    child = start("import uflsc_pyomo; print(uflsc_pyomo.__file__)", runs_user_code=runs_user_code)
    assert line(child) == uflsc_pyomo.__file__


@pytest.mark.parametrize("runs_user_code", [False, True])
@pytest.mark.parametrize("folder", ["working", "script"])
def test_a_users_module_comes_first_only_for_user_code(
    start, folder, runs_user_code, tmp_path, monkeypatch
):
    (tmp_path / "colorsys.py").write_text("USERS = True")
    if folder == "working":
        monkeypatch.chdir(tmp_path)
    else:
        monkeypatch.setattr(sys, "argv", [str(tmp_path / "script.py")])
    monkeypatch.syspath_prepend("" if folder == "working" else tmp_path)
    code = "import colorsys; print(hasattr(colorsys, 'USERS'))"
    assert line(start(code, runs_user_code=runs_user_code)) == str(runs_user_code)


@pytest.mark.parametrize(
    ("code", "ending"),
    [
        ("pass", "ended with exit code 0"),
        ("sys.exit(7)", "ended with exit code 7"),
        pytest.param(
            "import os; os.kill(os.getpid(), 15)",
            "was killed by signal 15, perhaps for lack of memory",
            marks=posix_only,
        ),
    ],
)
def test_stopping_says_how_it_ended_and_may_be_repeated(start, code, ending, monkeypatch):
    child = start(code)
    assert (child.stop(grace=60), child.running) == (ending, False)
    monkeypatch.setattr(child_process, "kill_tree", lambda _: pytest.fail("killed a stale id"))
    assert child.stop() == ending


def test_answers_are_kept_apart_from_all_that_is_printed(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("print('starting', end='')")
    with (tmp_path / "log").open("wb") as log:
        child = ChildExecutor(log, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert child.submit("os:write", 1, b"hello").result() == 5
    assert child.submit("builtins:bytes", 1_000_000).result() == bytes(1_000_000)
    with pytest.raises(BrokenExecutor, match="exit code 7"):
        child.submit("os:_exit", 7).result()
    assert (tmp_path / "log").read_text() == "hello"


def test_a_child_that_cannot_start_is_an_os_error(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", str(tmp_path / "nothing"))
    with pytest.raises(OSError):
        ChildProcess("pass")


@pytest.mark.usefixtures("each_way_to_kill")
def test_stopping_kills_what_the_child_started_and_lets_its_watchdog_clean_up(start, tmp_path):
    child = start(START_PROGRAM + START_WATCHDOG + SLEEP, str(tmp_path / "cleaned"))
    started = [psutil.Process(int(line(child))) for _ in range(2)]
    assert child.running and not (tmp_path / "cleaned").exists()
    child.stop()
    until(lambda: not alive(started))
    assert (tmp_path / "cleaned").exists()


@posix_only
def test_stopping_kills_what_a_dead_child_left_behind(start):
    child = start(START_PROGRAM)
    program = psutil.Process(int(line(child)))
    until(lambda: not child.running)
    child.stop()
    until(lambda: not alive([program]))


@pytest.mark.usefixtures("each_way_to_kill")
def test_a_watchdog_that_is_stopped_does_nothing(start, tmp_path):
    start("open(sys.argv[1], 'w')", str(tmp_path / "cleaned"), watchdog=True).stop()
    assert not (tmp_path / "cleaned").exists()


@posix_only
def test_ctrl_c_reaches_the_parent_alone_and_its_death_ends_all():
    code = f"""import signal, time
from {child_process.__name__} import ChildProcess
signal.signal(signal.SIGINT, lambda *_: child.send(b""))
child = ChildProcess(
    {START_PROGRAM!r} "from {child_process.__name__} import receive; receive(); print('alive');"
    {SLEEP!r},
    stdout=1,
)
time.sleep(600)"""
    env = os.environ | {"PYTHONPATH": str(ROOT)}
    with process("-c", code, stdout=subprocess.PIPE, env=env) as parent:
        parent.stdout.readline()
        below = psutil.Process(parent.pid).children(recursive=True)
        os.killpg(parent.pid, signal.SIGINT)
        assert parent.stdout.readline() == "alive\n"
        assert len(alive(below)) == 2
        parent.kill()
        until(lambda: not alive(below))
