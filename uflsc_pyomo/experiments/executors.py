"""Runs tasks in this process, or in child processes, where a crash takes nothing else with it."""

import pickle
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, ThreadPoolExecutor, wait

from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.experiments.task import Task, perform
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.child_process import ChildExecutor

Callback = Callable[[Record], None]
_POLL_SECONDS = 1.0  # each check whether a task is cancelled may be a call over the network


class Executor:
    def slots(self) -> int:
        """How many tasks may be under way at once. Raises if none ever will be again."""
        return 1

    def submit(self, task: Task, callback: Callback) -> None:
        """The callback gets the task's record, now or later, and in any thread."""
        raise NotImplementedError

    def set_backlog(self, tasks: int) -> None:
        """About this many tasks wait for a slot."""

    def close(self) -> None:
        """Abandons the tasks that are under way."""


class SerialExecutor(Executor):
    def __init__(self, clock: Clock) -> None:
        self._clock = clock

    def submit(self, task: Task, callback: Callback) -> None:
        callback(perform(task, self._clock))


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
    """Has a process for each thread that calls `perform`."""

    def __init__(self) -> None:
        self._children: dict[int, ChildExecutor] = {}
        self._lock, self._closed = threading.Lock(), False

    def perform(
        self, packed: bytes, title: str, cancelled: Callable[[], bool] = lambda: False
    ) -> Record:
        """Waits for the record of a packed task. Kills the task as soon as it is `cancelled`."""
        try:
            child = self._child_of(threading.get_ident())
            record = child.submit(f"{__name__}:_perform_packed", packed)
            while not wait([record], _POLL_SECONDS).done:
                if cancelled():
                    child.stop()
            return record.result()
        except OSError as error:
            return {"error": f"Cannot start a process for {title}: {error}."}
        except BrokenExecutor as ending:
            return {"error": f"The process of {title} {ending}."}

    def close(self) -> None:
        with self._lock:
            self._closed = True
        for child in self._children.values():
            child.stop()

    def _child_of(self, thread: int) -> ChildExecutor:
        with self._lock:
            if self._closed:
                raise OSError("the batch has ended")
            if thread in self._children and not self._children[thread].running:
                self._children.pop(thread).stop()
            if thread not in self._children:
                self._children[thread] = ChildExecutor(runs_user_code=True)
            return self._children[thread]


def _perform_packed(packed: bytes) -> Record:
    try:
        task = pickle.loads(packed)
    except Exception as error:  # whatever the rounding holds
        fault = f"{type(error).__name__}: {error}"
        return {"error": f"A worker cannot load this run ({fault}). Give file.py:function."}
    return perform(task, Clock(task.config.time_limit))
