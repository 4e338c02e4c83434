"""Batches on a real Dask scheduler and workers, each a process that the test starts."""

import os
import signal
import socket
import subprocess
from contextlib import ExitStack, contextmanager
from pathlib import Path

import psutil
import pytest

from tests.command import refusal, uflsc
from tests.experiments.batches import (
    INPUTS,
    MIXED,
    SCENARIOS,
    WAITING,
    calls,
    comparing,
    held,
    rows,
    timeless,
    write_scenarios,
)
from tests.processes import alive, posix_only, process, until

pytest.importorskip("distributed")
pytestmark = pytest.mark.usefixtures("batch_folder")

_SERVER = """
import asyncio, sys
from pathlib import Path
from distributed import Scheduler, Worker

async def serve(scheduler=None, threads=1):
    where = {"host": "127.0.0.1", "port": 0, "dashboard": False, "dashboard_address": "127.0.0.1:0"}
    kind = Worker if scheduler else Scheduler
    own = {"scheduler_ip": scheduler, "nthreads": int(threads)} if scheduler else {}
    async with kind(**where, **own) as server:
        Path("address").write_text(server.address)
        await server.finished()

asyncio.run(serve(*sys.argv[1:]))
"""


_ADAPTIVE = """
import time
from pathlib import Path
import dask
from distributed import LocalCluster

dask.config.set({"distributed.scheduler.work-stealing": False})
where = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": None}
with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **where) as cluster:
    # A new worker must outlast the pause between two tasks, also on a busy machine.
    cluster.adapt(minimum=1, maximum=2, interval="100ms", wait_count=15)
    Path("address").write_text(cluster.scheduler_address)
    while True:
        Path("count").write_text(str(len(cluster.scheduler_info["workers"])))
        Path("count").replace("workers")
        time.sleep(0.05)
"""


@contextmanager
def server(folders, *arguments, code=_SERVER):
    """A scheduler or, given its address and a count of threads, a worker; in an empty folder."""
    folder = folders.mktemp("dask")
    env = os.environ | {"DASK_TEMPORARY_DIRECTORY": str(folder)}
    with process("-c", code, *arguments, cwd=folder, env=env, stderr=subprocess.DEVNULL) as it:
        it.address = lambda: until(
            lambda: (folder / "address").exists() and (folder / "address").read_text()
        )
        it.folder = folder
        yield it


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    """Its address, and its two workers by process id. One has several threads."""
    with ExitStack() as stack:
        address = stack.enter_context(server(tmp_path_factory)).address()
        workers = [stack.enter_context(server(tmp_path_factory, address, n)) for n in (1, 2)]
        assert all(worker.address() for worker in workers)
        yield address, {worker.pid: worker for worker in workers}


def test_workers_that_cannot_see_the_plug_in_give_the_same_plans(cluster):
    for helper in ("LEVEL = 0\n", "LEVEL = -1\n"):  # the workers must not keep the first
        Path("helper.py").write_text(helper)
        here = uflsc("compare", *MIXED, "--json")
        there = uflsc("compare", *MIXED, "--json", "--scheduler", cluster[0])
        assert (there.code, there.err) == (0, "")
        assert timeless(there.json) == timeless(here.json)


def test_scenarios_give_the_same_answers_on_workers_that_cannot_see_the_files(cluster):
    write_scenarios()
    assert uflsc("solve", "cover.dat", "--out", "today.csv").code == 0
    flags = ("--baseline=today.csv", "--method=round", "--rounding=mine.py:plain", "--json")
    there = uflsc(*SCENARIOS, *flags, "--scheduler", cluster[0])
    assert (there.code, there.err) == (0, "")
    assert timeless(there.json) == timeless(uflsc(*SCENARIOS, *flags).json)


def test_a_plug_in_that_fails_or_dies_is_a_row_and_costs_no_worker(cluster):
    address, workers = cluster
    roundings = [f"--rounding=mine.py:{name}" for name in ("dies", "fails", "plain")]
    ran = uflsc("compare", "tiny.dat", *roundings, "--out", "runs.csv", "--scheduler", address)
    plain, dies, fails = rows()
    assert (ran.code, plain["error"], plain["optimum"]) == (2, "", "90")
    assert "exit code 7" in dies["error"]
    assert "(mine.py, line 16)" in fails["error"]
    assert [worker.poll() for worker in workers.values()] == [None, None]


@posix_only
@pytest.mark.parametrize(("sign", "code"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_ctrl_c_or_a_kill_keeps_the_finished_runs_and_frees_the_workers(cluster, sign, code):
    with held("--scheduler", cluster[0]) as command:
        (waiting,) = Path().glob("waiting-*")
        run = psutil.Process(int(waiting.name.split("-")[2]))
        os.killpg(command.pid, getattr(signal, sign))
        assert command.communicate(timeout=20)[1] == ""
        until(lambda: not alive([run]), 20)
    assert command.returncode == code
    assert [row["instance"] for row in rows()] == ["tiny"]


def test_another_worker_does_the_run_of_one_that_is_killed(cluster):
    address, workers = cluster
    with held("--scheduler", address) as command:
        (waiting,) = Path().glob("waiting-*")
        workers[int(waiting.name.split("-")[1])].kill()
        until(lambda: len({file.name.split("-")[2] for file in Path().glob("waiting-*")}) == 2)
        Path("hold").unlink()
        assert command.communicate(timeout=60)[1] == ""
    assert command.returncode == 0
    assert [(row["instance"], row["error"]) for row in rows()] == [("tiny", ""), ("cover", "")]


def test_an_adaptive_cluster_grows_and_no_run_waits_behind_a_long_one(tmp_path_factory):
    """The first rounding holds the only worker, and this scheduler never moves a task."""
    Path("hold").touch()
    with server(tmp_path_factory, code=_ADAPTIVE) as adaptive:
        arguments = (*reversed(INPUTS), *WAITING[len(INPUTS) :], "--scheduler", adaptive.address())
        with comparing(*arguments) as command:
            until(lambda: any(Path().glob("waiting-*")))
            until(
                lambda: Path("runs.csv").exists() and [row["optimum"] for row in rows()] == ["90"]
            )
            Path("hold").unlink()
            assert command.communicate(timeout=60)[1] == ""
        until(lambda: (adaptive.folder / "workers").read_text() == "1")
    assert command.returncode == 0
    assert [(row["instance"], row["error"]) for row in rows()] == [("cover", ""), ("tiny", "")]


def test_no_workers_and_then_no_scheduler_are_each_one_message(tmp_path_factory):
    Path("hold").touch()
    with (
        server(tmp_path_factory) as scheduler,
        comparing(*WAITING, "--scheduler", scheduler.address()) as command,
    ):
        assert "no workers" in command.stderr.readline()
        with server(tmp_path_factory, scheduler.address(), 2):
            until(lambda: any(Path().glob("waiting-*")) and any(row["optimum"] for row in rows()))
            scheduler.kill()
            said = command.communicate(timeout=20)[1]
    assert command.returncode == 2
    assert said.count("\n") == 1, said
    assert "is gone" in said
    assert [(row["instance"], row["error"]) for row in rows()] == [("tiny", "")]
    Path("hold").unlink()
    assert uflsc("compare", *WAITING).code == 0
    assert calls() == ["tiny", "cover"]


def test_an_address_where_nothing_listens(monkeypatch):
    monkeypatch.setattr("uflsc_pyomo.experiments.dask_cluster._CONNECTING_SECONDS", 0.2)
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{probe.getsockname()[1]}"
    said = refusal("compare", *WAITING, "--scheduler", address)
    assert said.startswith(f"Error: No Dask scheduler answers at '{address}'.")
    assert not Path("runs.csv").exists()


@posix_only
def test_ctrl_c_while_connecting_says_nothing():
    with socket.create_server(("127.0.0.1", 0)) as mute:
        mute.settimeout(60)
        address = f"tcp://127.0.0.1:{mute.getsockname()[1]}"
        with comparing(*WAITING, "--scheduler", address) as command, mute.accept()[0]:
            os.killpg(command.pid, signal.SIGINT)
            assert command.communicate(timeout=20)[1] == ""
    assert command.returncode == 130
