"""The main loop of a batch: submits the tasks that the journal lacks, and gathers records."""

import logging
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue
from typing import Generic, TypeVar

from uflsc_pyomo.experiments.executors import Executor
from uflsc_pyomo.experiments.journal import Journal, RunsFile
from uflsc_pyomo.experiments.records import Record, used_gamma
from uflsc_pyomo.experiments.task import Task
from uflsc_pyomo.runtime import Clock, counted
from uflsc_pyomo.settings import Config

_log = logging.getLogger(__name__)
_POLL_SECONDS = 0.1  # so that Ctrl-C, or a new slot, is soon noticed
_Entry = TypeVar("_Entry")


@dataclass(frozen=True)
class PendingTask:
    position: int  # of its entry in the answer
    task: Task
    keys: tuple[str, str]  # in the journal: for a run that made no use of γ, and for one that did
    on_done: Callable[[Record], list["PendingTask"]]  # gives the tasks that are now ready


class TaskLoop(Generic[_Entry]):
    """A subclass makes the tasks, and from their records the entries of its answer."""

    def __init__(self, journal: Journal, runs_file: RunsFile[_Entry] | None, clock: Clock) -> None:
        self._journal, self._runs_file, self._clock = journal, runs_file, clock
        self._changed: set[int] = set()  # positions of entries that the runs file has not seen
        self._ready: deque[PendingTask] = deque()
        self._finished: SimpleQueue[tuple[PendingTask, Record]] = SimpleQueue()
        self._running = self._resumed = 0
        self._made: set[str] = set()  # keys: a twin that takes such a record has not resumed
        self._unmade = 0  # about how many tasks are still to come

    def _entry(self, position: int) -> _Entry:
        raise NotImplementedError

    def _work_off(self, to_come: Iterator[list[PendingTask]], executor: Executor) -> None:
        """Takes from `to_come` only when no task is ready. Ctrl-C abandons those under way."""
        try:
            while not self._clock.interrupt.pressed:
                if self._running < executor.slots() and (pending := self._next(to_come)):
                    self._resume_or_submit(pending, executor)
                elif self._running:
                    executor.set_backlog(len(self._ready) + self._unmade)
                    self._update_runs_file()
                    self._collect(wait=_POLL_SECONDS)
                else:
                    break
                self._collect(wait=0)
        finally:
            self._collect(wait=0)
            self._update_runs_file()
            if self._runs_file:
                self._runs_file.flush()

    def _tell_resumed(self, noun: str) -> None:
        if self._resumed:
            _log.info("Took %s from %s.", counted(self._resumed, noun), self._journal.folder)

    def _next(self, to_come: Iterator[list[PendingTask]]) -> PendingTask | None:
        if not self._ready:
            self._update_runs_file()
            self._ready.extend(next(to_come, ()))
        return self._ready.popleft() if self._ready else None

    def _resume_or_submit(self, pending: PendingTask, executor: Executor) -> None:
        for key in dict.fromkeys(pending.keys):
            if (record := self._journal.get(key)) and _still_holds(record, pending.task.config):
                self._resumed += key not in self._made
                self._complete(pending, record)
                return
        self._update_runs_file()
        self._running += 1
        executor.submit(pending.task, lambda record: self._finished.put((pending, record)))

    def _collect(self, wait: float) -> None:
        """Takes all finished tasks, waiting this many seconds for the first."""
        with suppress(Empty):
            while True:
                pending, record = self._finished.get(timeout=wait)
                self._running, wait = self._running - 1, 0
                if "error" not in record and record["stopped_by"] != "interrupt":
                    self._made.add(key := pending.keys[used_gamma(record)])
                    self._journal.put(key, record)
                self._complete(pending, record)

    def _complete(self, pending: PendingTask, record: Record) -> None:
        self._ready.extendleft(reversed(pending.on_done(record)))
        self._changed.add(pending.position)

    def _update_runs_file(self) -> None:
        """Called before anything that takes time."""
        if self._runs_file and self._changed:
            self._runs_file.update({position: self._entry(position) for position in self._changed})
        self._changed.clear()


def _still_holds(record: Record, config: Config) -> bool:
    """Another time limit matters only to a stage that met the old one, or would meet the new."""
    if (old := float(record["time_limit"])) == config.time_limit:
        return True
    in_time = record["seconds"]["total"] <= min(old, config.time_limit)
    return in_time and record["stopped_by"] != "time_limit"
