"""Runs a comparison: reads each instance in its turn, and hands out the tasks of its graphs."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

from uflsc_pyomo.core import Comparison, ComparisonEntry, Failure, Instance
from uflsc_pyomo.experiments.executors import Executor
from uflsc_pyomo.experiments.journal import Journal, RunsFile, fingerprint
from uflsc_pyomo.experiments.task_graph import RoundingSpec, TaskGraph
from uflsc_pyomo.experiments.task_loop import PendingTask, TaskLoop
from uflsc_pyomo.rules.objective import COMPARES_COSTS, require_cost
from uflsc_pyomo.runtime import Clock, UflscError
from uflsc_pyomo.settings import Config

_FIRST_TASKS = 2  # of a task graph: its LP and its exact stage


@dataclass(frozen=True)
class InstanceLoader:
    """An instance is read only when its turn comes. Its name is unique in its batch."""

    name: str
    load: Callable[[], Instance]


class Dispatcher(TaskLoop[ComparisonEntry]):
    def __init__(
        self,
        configs: Sequence[Config],
        roundings: list[RoundingSpec],
        journal: Journal,
        runs_file: RunsFile[ComparisonEntry] | None,
        clock: Clock,
    ) -> None:
        """There is one config for each solver."""
        super().__init__(journal, runs_file, clock)
        self._configs, self._roundings = configs, roundings
        self._entries: list[TaskGraph | ComparisonEntry] = []  # the second if it cannot be read

    def run(self, loaders: Sequence[InstanceLoader], executor: Executor) -> Comparison:
        """After Ctrl-C, the comparison has what was finished."""
        self._work_off(self._first_tasks(loaders), executor)
        self._tell_resumed("finished stage")
        return Comparison(tuple(map(self._entry, range(len(self._entries)))))

    def _first_tasks(self, loaders: Sequence[InstanceLoader]) -> Iterator[list[PendingTask]]:
        """Those of each task graph in turn, so an instance is read only when no task is ready."""
        for number, loader in enumerate(loaders, 1):
            self._unmade = _FIRST_TASKS * len(self._configs) * (len(loaders) - number)
            if len(loaders) > 1:
                self._clock.progress.title = f"{number} of {len(loaders)}: {loader.name}"
            try:
                with self._clock.interrupt.breaking():
                    instance = loader.load()
                    require_cost(instance, *COMPARES_COSTS)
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
            self._unmade += _FIRST_TASKS * len(self._configs)
            for config in self._configs:
                self._unmade -= _FIRST_TASKS
                graph = TaskGraph(len(self._entries), instance, content, config, self._roundings)
                self._entries.append(graph)
                # In a batch a row needs its optimum first. Alone, the longest stage goes last.
                yield graph.first_tasks()[:: -1 if self._journal.folder else 1]

    def _entry(self, position: int) -> ComparisonEntry:
        entry = self._entries[position]
        return entry if isinstance(entry, ComparisonEntry) else entry.comparison_entry()
