"""The main loop of a batch: submits the tasks that the journal lacks, and gathers records."""

import logging
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from queue import Empty, SimpleQueue

from uflsc_pyomo.core import Comparison, ComparisonEntry, Failure, Instance
from uflsc_pyomo.experiments.executors import Executor
from uflsc_pyomo.experiments.journal import Journal, RunsFile, fingerprint
from uflsc_pyomo.experiments.records import Record, used_gamma
from uflsc_pyomo.experiments.task_graph import PendingTask, RoundingSpec, TaskGraph
from uflsc_pyomo.runtime import Clock, UflscError, counted
from uflsc_pyomo.settings import Config

_log = logging.getLogger(__name__)
_FIRST_TASKS = 2  # of a task graph: its LP and its exact stage
_POLL_SECONDS = 0.1  # so that Ctrl-C, or a new slot, is soon noticed


@dataclass(frozen=True)
class InstanceLoader:
    """An instance is read only when its turn comes. Its name is unique in its batch."""

    name: str
    load: Callable[[], Instance]


class Dispatcher:
    def __init__(
        self,
        configs: Sequence[Config],
        roundings: list[RoundingSpec],
        executor: Executor,
        journal: Journal,
        runs_file: RunsFile | None,
        clock: Clock,
    ) -> None:
        """There is one config for each solver."""
        self._configs, self._roundings, self._executor = configs, roundings, executor
        self._journal, self._runs_file, self._clock = journal, runs_file, clock
        self._entries: list[TaskGraph | ComparisonEntry] = []  # the second if it cannot be read
        self._changed: set[int] = set()  # positions of entries that the runs file has not seen
        self._ready: deque[PendingTask] = deque()
        self._finished: SimpleQueue[tuple[PendingTask, Record]] = SimpleQueue()
        self._running = self._resumed = self._graphs_to_come = 0

    def run(self, loaders: Sequence[InstanceLoader]) -> Comparison:
        """After Ctrl-C, the comparison has what was finished."""
        to_come = self._first_tasks(loaders)
        try:
            while not self._clock.interrupt.pressed:
                if self._running < self._executor.slots() and (pending := self._next(to_come)):
                    self._resume_or_submit(pending)
                elif self._running:
                    backlog = len(self._ready) + _FIRST_TASKS * self._graphs_to_come
                    self._executor.set_backlog(backlog)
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
        if self._resumed:
            _log.info(
                "Took %s from %s.", counted(self._resumed, "finished stage"), self._journal.folder
            )
        return Comparison(tuple(map(self._entry, range(len(self._entries)))))

    def _next(self, to_come: Iterator[list[PendingTask]]) -> PendingTask | None:
        if not self._ready:
            self._update_runs_file()
            self._ready.extend(next(to_come, ()))
        return self._ready.popleft() if self._ready else None

    def _first_tasks(self, loaders: Sequence[InstanceLoader]) -> Iterator[list[PendingTask]]:
        """Those of each task graph in turn, so an instance is read only when no task is ready."""
        for number, loader in enumerate(loaders, 1):
            self._graphs_to_come = (len(loaders) - number) * len(self._configs)
            if len(loaders) > 1:
                self._clock.progress.title = f"{number} of {len(loaders)}: {loader.name}"
            try:
                with self._clock.interrupt.breaking():
                    instance = loader.load()
                    content = fingerprint(instance) if self._journal.folder else ""
            except (UflscError, MemoryError) as error:
                too_large = f"{loader.name}: this machine has too little memory to read it."
                failure = Failure(str(error) if isinstance(error, UflscError) else too_large)
                self._changed.add(len(self._entries))
                self._entries.append(ComparisonEntry(loader.name, failures=(failure,)))
                continue
            if self._clock.interrupt.pressed:
                return
            if instance.name != loader.name and loader.name:
                instance = replace(instance, name=loader.name)
            self._graphs_to_come += len(self._configs)
            for config in self._configs:
                self._graphs_to_come -= 1
                graph = TaskGraph(len(self._entries), instance, content, config, self._roundings)
                self._entries.append(graph)
                # In a batch a row needs its optimum first. Alone, the longest stage goes last.
                yield graph.first_tasks()[:: -1 if self._journal.folder else 1]

    def _resume_or_submit(self, pending: PendingTask) -> None:
        for key in dict.fromkeys(pending.keys):
            if (record := self._journal.get(key)) and _still_holds(record, pending.task.config):
                self._resumed += 1
                self._complete(pending, record)
                return
        self._update_runs_file()
        self._running += 1
        self._executor.submit(pending.task, lambda record: self._finished.put((pending, record)))

    def _collect(self, wait: float) -> None:
        """Takes all finished tasks, waiting this many seconds for the first."""
        with suppress(Empty):
            while True:
                pending, record = self._finished.get(timeout=wait)
                self._running, wait = self._running - 1, 0
                if "error" not in record and record["stopped_by"] != "interrupt":
                    self._journal.put(pending.keys[used_gamma(record)], record)
                self._complete(pending, record)

    def _complete(self, pending: PendingTask, record: Record) -> None:
        self._ready.extendleft(reversed(pending.on_done(record)))
        self._changed.add(pending.position)

    def _update_runs_file(self) -> None:
        """Called before anything that takes time."""
        if self._runs_file and self._changed:
            self._runs_file.update({position: self._entry(position) for position in self._changed})
        self._changed.clear()

    def _entry(self, position: int) -> ComparisonEntry:
        entry = self._entries[position]
        return entry if isinstance(entry, ComparisonEntry) else entry.comparison_entry()


def _still_holds(record: Record, config: Config) -> bool:
    """Another time limit matters only to a stage that met the old one, or would meet the new."""
    if (old := float(record["time_limit"])) == config.time_limit:
        return True
    in_time = record["seconds"]["total"] <= min(old, config.time_limit)
    return in_time and record["stopped_by"] != "time_limit"
