"""Runs tasks in child processes, so that a task which crashes takes nothing else with it."""

import os
import pickle
import subprocess
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress

from uflsc_pyomo.experiments.executors import Callback, Executor
from uflsc_pyomo.experiments.tasks.records import Record
from uflsc_pyomo.experiments.tasks.task import Task, perform
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.child_process import ChildProcess, kill_tree, receive
from uflsc_pyomo.search.jit.changeover import change_over

_SERVE = f"from {__name__} import serve; serve()"
_POLL_SECONDS = 1.0  # each check whether a task is cancelled may be a call over the network
_EXIT_SECONDS = 1.0  # for a process that has closed its pipe to end with its own exit code


class PoolExecutor(Executor):
    def __init__(self, jobs: int) -> None:
        self._jobs, self._pool, self._threads = jobs, ProcessPool(), ThreadPoolExecutor(jobs)

    def slots(self) -> int:
        return 2 * self._jobs  # a task is queued for each process, so that none waits for us

    def submit(self, task: Task, callback: Callback) -> None:
        packed = task.packed()
        self._threads.submit(lambda: callback(self._pool.perform(packed, task.title)))

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        self._pool.close()


class ProcessPool:
    """Starts a process whenever a thread calls `perform` and none is idle."""

    def __init__(self) -> None:
        self._all: set[ChildProcess] = set()
        self._idle: list[ChildProcess] = []
        self._lock, self._closed = threading.Lock(), False

    def perform(
        self, packed: bytes, title: str, cancelled: Callable[[], bool] = lambda: False
    ) -> Record:
        """Waits for the record of a packed task. Kills the task as soon as it is `cancelled`."""
        try:
            child = self._acquire()
        except OSError as error:
            return {"error": f"Cannot start a process for {title}: {error}."}
        assert child.stdout
        ended = threading.Event()

        def watch() -> None:
            while not ended.wait(_POLL_SECONDS):
                if cancelled():
                    child.stop()
                    return

        (watcher := threading.Thread(target=watch, daemon=True)).start()
        try:
            child.send(packed)
            record = pickle.load(child.stdout)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            return {"error": f"The process of {title} {self._discard(child)}."}
        finally:
            ended.set()
            watcher.join()
        self._idle.append(child)
        return record

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for child in self._all.copy():
            child.stop()

    def _acquire(self) -> ChildProcess:
        with self._lock:
            if self._closed:
                raise OSError("the batch has ended")
            while self._idle:
                if (child := self._idle.pop()).running:
                    return child
                self._discard(child)
            child = ChildProcess(_SERVE, stdout=subprocess.PIPE, stderr=None, runs_user_code=True)
            self._all.add(child)
            return child

    def _discard(self, child: ChildProcess) -> str:
        ending = child.stop(_EXIT_SECONDS)
        self._all.discard(child)
        return ending


def serve() -> None:
    """In the child. Its standard output carries the records, so a plug-in prints to stderr."""
    records = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with suppress(OSError):  # the parent is gone
        while True:
            pickle.dump(_perform_packed(receive()), records)
            records.flush()
    kill_tree(os.getpid())


def _perform_packed(packed: bytes) -> Record:
    try:
        task = pickle.loads(packed)
    except Exception as error:  # whatever the rounding holds
        fault = f"{type(error).__name__}: {error}"
        return {"error": f"A worker cannot load this run ({fault}). Give file.py:function."}
    change_over(Clock())  # so that all the processes time the same code
    return perform(task, Clock(task.config.time_limit))
