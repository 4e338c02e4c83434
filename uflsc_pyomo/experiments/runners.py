"""Where tasks run: in this process, on this machine's cores, or on a Dask cluster."""

import multiprocessing
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
from contextlib import contextmanager
from queue import SimpleQueue
from typing import Any, Protocol

import uflsc_pyomo
from uflsc_pyomo.core.clock import Clock
from uflsc_pyomo.core.errors import InputError, SolverError
from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.experiments.tasks import Task, perform, perform_packed
from uflsc_pyomo.search.compiling import ensure_compiled

Report = Callable[[Record], None]  # may be called from any thread
_CONNECTING_SECONDS = 10


class Runner(Protocol):
    @property
    def places(self) -> int:
        """How many tasks may be under way at once."""

    def start(self, task: Task, report: Report) -> None: ...

    def close(self) -> None: ...


@contextmanager
def runner_for(jobs: int, scheduler: str | None, clock: Clock) -> Iterator[Runner]:
    runner: Runner
    if scheduler is not None:
        runner = _Cluster(scheduler)
    else:
        runner = _Cores(jobs) if jobs > 1 and ensure_compiled(clock.anew()) else _Here(clock)
    try:
        yield runner
    finally:
        runner.close()


class _Here:
    places = 1

    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def start(self, task: Task, report: Report) -> None:
        report(perform(task, self._clock))

    def close(self) -> None:
        pass


class _Cores:
    """A pool for each process, so that one that dies takes only its own task with it."""

    def __init__(self, jobs: int) -> None:
        self.places = jobs
        self._pools: list[ProcessPoolExecutor] = []
        self._idle: SimpleQueue[ProcessPoolExecutor] = SimpleQueue()
        self._others = set(multiprocessing.active_children())

    def start(self, task: Task, report: Report) -> None:
        packed = _packed(task)
        if self._idle.empty():
            self._pools.append(ProcessPoolExecutor(1, multiprocessing.get_context("spawn"), _serve))
            self._idle.put(self._pools[-1])
        pool = self._idle.get()

        def done(future: Any) -> None:
            if future.exception():
                report({"error": "The process of this run died, perhaps for lack of memory."})
            else:
                self._idle.put(pool)
                report(future.result())

        try:
            future = pool.submit(perform_packed, packed, uflsc_pyomo.__version__, False)
        except BrokenExecutor:  # it died while it was idle
            return self.start(task, report)
        return future.add_done_callback(done)

    def close(self) -> None:
        for process in set(multiprocessing.active_children()) - self._others:
            process.kill()
        for pool in self._pools:
            pool.shutdown()


def _serve() -> None:
    """Ctrl-C is the parent's to handle, its output is the answer, and we end when it does."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.stdout = sys.stderr

    def outlive_nobody() -> None:
        if parent := multiprocessing.parent_process():
            parent.join()
            os._exit(1)

    threading.Thread(target=outlive_nobody, daemon=True).start()


class _Cluster:
    """The scheduler itself gives the tasks of a lost worker to another."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            remedy = 'pip install "dask[distributed]"'
            raise SolverError(f"--scheduler needs Dask. To get it: {remedy}") from None
        try:
            self._client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise InputError(
                f"No Dask scheduler answers at {address!r} ({error}). "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None
        self._futures: set[Any] = set()  # Dask drops a task that nobody holds on to

    @property
    def places(self) -> int:
        try:
            return 2 * max(1, sum(self._client.nthreads().values()))
        except (OSError, RuntimeError, AttributeError):  # each as far as the client has closed
            raise SolverError("The Dask scheduler is gone. Run this again to go on.") from None

    def start(self, task: Task, report: Report) -> None:
        def done(future: Any) -> None:
            try:
                record = future.result()
            except BaseException as error:  # a cancelled task is no Exception
                record = {"error": f"The cluster lost this run: {type(error).__name__}: {error}"}
            self._futures.discard(future)
            report(record)

        with warnings.catch_warnings():  # that the instance is large; scattered, it could be lost
            warnings.filterwarnings("ignore", "Sending large graph")
            version = uflsc_pyomo.__version__
            future = self._client.submit(perform_packed, _packed(task), version, True, pure=False)
        self._futures.add(future)
        future.add_done_callback(done)

    def close(self) -> None:
        self._client.close(timeout=2)


def _packed(task: Task) -> bytes:
    import cloudpickle

    try:
        return cloudpickle.dumps(task)
    except Exception as error:  # whatever the rounding holds
        raise InputError(
            f"The rounding cannot be sent to another process: {error}. Give it as file.py:function."
        ) from None
