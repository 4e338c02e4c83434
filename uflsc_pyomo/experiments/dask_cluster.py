"""Runs tasks on a Dask cluster, whose scheduler gives those of a lost worker to another."""

import logging
import threading
import time
import warnings
from concurrent.futures import CancelledError, Future, wait
from contextlib import ExitStack, suppress
from typing import Any
from uuid import uuid4

from uflsc_pyomo import runtime
from uflsc_pyomo.experiments.executors import Callback, Executor, ProcessPool
from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.experiments.task import Task
from uflsc_pyomo.runtime import InputError, SolverError

_log = logging.getLogger(__name__)
_CONNECTING_SECONDS = 5.0  # so that a wrong address is soon refused
_SILENT_SECONDS = 120.0  # a scheduler whose machine fails does not hang up
_POLL_SECONDS = 0.5  # so that a new worker soon gets a task
_MOST_PLACEHOLDERS = 1000  # each costs the scheduler memory and time
_UNAVAILABLE = {"uflsc-placeholder": 1}  # a resource that no worker has
_pool = ProcessPool()  # of a worker, for as long as that lives


class DaskExecutor(Executor):
    """Dask's calls can block for long, so each that waits has a thread of its own."""

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            remedy = 'pip install "dask[distributed]"'
            raise SolverError(f"--scheduler needs Dask. To get it: {remedy}") from None
        with ExitStack() as stack:
            _silence_dask(stack)
            try:
                self._client = _connected(Client, address)
            except Exception as error:  # each kind of address has its own way to fail
                why = "" if isinstance(error, OSError) else f" ({error})"
                raise InputError(
                    f"No Dask scheduler answers at {address!r}{why}. "
                    "Start one with `dask scheduler`, and give the address that it prints."
                ) from None
            self._silence = stack.pop_all()
        self._address, self._last_reply = address, time.monotonic()
        self._threads: int | None = None
        self._placeholders: list[Any] = []
        self._cancelled, self._closed = False, threading.Event()
        threading.Thread(target=self._count_threads, daemon=True).start()

    def slots(self) -> int:
        silent = time.monotonic() - self._last_reply > _SILENT_SECONDS
        if silent or self._cancelled or self._client.status != "running":
            raise self._gone()
        return max(1, self._threads or 0)  # any more, and a task may wait behind a long one

    def submit(self, task: Task, callback: Callback) -> None:
        work = (task.packed(), task.title, runtime.__version__)
        try:  # the instance is in each task: scattered, it would be lost with its worker
            future = self._client.submit(_on_worker, *work, key=_new_key())
        except Exception:
            raise self._gone() from None
        threading.Thread(target=self._wait, args=(future, task, callback), daemon=True).start()

    def set_backlog(self, tasks: int) -> None:
        """Shows the scheduler a placeholder for each, since an adaptive cluster grows by its queue.

        The tasks themselves would be handed to workers at once, to wait behind what runs there.
        """
        tasks = min(tasks, _MOST_PLACEHOLDERS)
        del self._placeholders[tasks:]  # Dask forgets a task with its future
        if keys := [_new_key() for _ in range(tasks - len(self._placeholders))]:
            try:
                self._placeholders += self._client.map(len, keys, key=keys, resources=_UNAVAILABLE)
            except Exception:
                raise self._gone() from None

    def close(self) -> None:
        self._closed.set()
        with self._silence, suppress(Exception):
            self._client.close(timeout=1)

    def _wait(self, future: Any, task: Task, callback: Callback) -> None:
        try:
            callback(future.result())
        except BaseException as error:  # a cancelled task is no Exception
            if self._closed.is_set():
                return
            if future.cancelled() or isinstance(error, CancelledError):
                self._cancelled = True
            elif self._client.status == "running":
                fault = f"{type(error).__name__}: {error}"
                callback({"error": f"The cluster could not do {task.title}: {fault}"})

    def _count_threads(self) -> None:
        while not self._closed.is_set():
            with suppress(Exception, CancelledError):  # `slots` notices the silence
                threads = sum(self._client.nthreads().values())
                if threads == 0 and self._threads != 0:
                    _log.warning(
                        "The cluster has no workers. Waiting for one: dask worker %s", self._address
                    )
                self._threads, self._last_reply = threads, time.monotonic()
            self._closed.wait(_POLL_SECONDS)

    def _gone(self) -> SolverError:
        return SolverError(
            f"The Dask scheduler at {self._address} is gone. "
            "Finished runs are kept: start it again, and the same command goes on."
        )


def _new_key() -> str:
    """Dask expects tasks to take as long as others of the same prefix did."""
    return f"uflsc-{uuid4().hex}"


def _connected(client: Any, address: str) -> Any:
    """In a thread, because a client that Ctrl-C breaks into takes many seconds to close."""
    made: Future[Any] = Future()

    def connect() -> None:
        try:
            made.set_result(client(address, timeout=_CONNECTING_SECONDS, set_as_default=False))
        except Exception as error:
            made.set_exception(error)

    threading.Thread(target=connect, daemon=True).start()
    while not made.done():
        wait([made], 0.1)  # on Windows, a wait with no end is deaf to Ctrl-C
    return made.result()


def _on_worker(packed: bytes, title: str, version: str) -> Record:
    """In a child of the worker, or a task that crashes would take down one worker after another."""
    if version != (own := runtime.__version__):
        return {"error": f"A worker has uflsc-pyomo {own}, not {version}. Install the same on all."}
    from distributed import get_client, get_worker

    client, worker = get_client(), get_worker()
    key = worker.get_current_task()

    def cancelled() -> bool:
        """Dask does not stop a task that nobody waits for, but its scheduler forgets it."""
        with suppress(Exception, CancelledError):
            return key not in client.processing([worker.address])[worker.address]
        return False

    return _pool.perform(packed, title, cancelled)


def _silence_dask(stack: ExitStack) -> None:
    """Until the stack closes. All that matters of what Dask prints reaches us as an exception."""
    theirs = ("distributed", "tornado", "asyncio")
    names = [name for name in logging.root.manager.loggerDict if name.startswith(theirs)]
    for logger in map(logging.getLogger, names):
        stack.callback(logger.setLevel, logger.level)
        logger.setLevel(logging.CRITICAL + 1)
    stack.enter_context(warnings.catch_warnings())
    warnings.filterwarnings("ignore", module=r"distributed\b")
    warnings.filterwarnings("ignore", "Sending large graph")
