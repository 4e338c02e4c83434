"""Runs every rounding on every instance and solver, going on from what the journal holds."""

import logging
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import TYPE_CHECKING

from uflsc_pyomo.core.clock import Clock
from uflsc_pyomo.core.config import Config
from uflsc_pyomo.core.errors import UflscError, counted
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.result import Compared, Comparison, Failure
from uflsc_pyomo.experiments.entry import Entry, Step, Variant, used_gamma
from uflsc_pyomo.experiments.journal import Journal, fingerprint
from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.formats.reading import name_of

if TYPE_CHECKING:
    from uflsc_pyomo.experiments.runners import Runner

_log = logging.getLogger(__name__)
_SAVING_SHARE = 0.03  # of the time, at most, goes into writing the table of runs again


@dataclass(frozen=True)
class Source:
    name: str
    load: Callable[[], Instance]


def sources_of(
    paths: Sequence[Path | None], read: Callable[[Path | None], Instance]
) -> list[Source]:
    """Named as the reader names them, or by their paths where that would not tell them apart."""
    names = [name_of(path) if path else "" for path in paths]
    counts = Counter(names)
    return [
        Source(name if counts[name] == 1 else str(path), partial(read, path))
        for name, path in zip(names, paths, strict=True)
    ]


class Batch:
    def __init__(
        self, configs: Sequence[Config], variants: list[Variant], journal: Journal, clock: Clock
    ) -> None:
        """There is one config for each solver."""
        self._configs, self._variants, self._journal, self._clock = (
            configs,
            variants,
            journal,
            clock,
        )
        self._entries: list[Entry | Compared] = []
        self._ready: deque[Step] = deque()
        self._finished: SimpleQueue[tuple[Step, Record]] = SimpleQueue()
        self._running = self._resumed = 0

    def run(
        self, sources: Sequence[Source], runner: "Runner", save: Callable[[Comparison], None] | None
    ) -> Comparison:
        """`save` is given the finished runs whenever there are more of them."""
        waiting, interrupt = self._steps_of(sources), self._clock.interrupt
        unsaved, save_at = False, 0.0
        while not interrupt.pressed:
            if self._running < runner.places and (step := self._next(waiting)):
                self._begin(step, runner)
            elif self._running:
                unsaved |= self._collect(wait=0.1)
            else:
                break
            unsaved |= self._collect(wait=0)
            if save and unsaved and (started := time.monotonic()) >= save_at:
                save(self._comparison(complete_only=True))
                unsaved, save_at = False, started + (time.monotonic() - started) / _SAVING_SHARE
        self._collect(wait=0)
        if self._resumed:
            _log.info(
                "Took %s from %s.", counted(self._resumed, "finished stage"), self._journal.folder
            )
        return self._comparison(complete_only=False)

    def _next(self, waiting: Iterator[list[Step]]) -> Step | None:
        if not self._ready:
            self._ready.extend(next(waiting, ()))
        return self._ready.popleft() if self._ready else None

    def _steps_of(self, sources: Sequence[Source]) -> Iterator[list[Step]]:
        """An instance is read only when there is nothing else to do."""
        for number, source in enumerate(sources, 1):
            if len(sources) > 1:
                self._clock.progress.title = f"{number} of {len(sources)}: {source.name}"
            try:
                with self._clock.interrupt.breaking():
                    instance = source.load()
                    content = fingerprint(instance) if self._journal.folder else ""
            except UflscError as error:
                self._entries.append(Compared(source.name, failures=(Failure(str(error)),)))
                continue
            if self._clock.interrupt.pressed:
                return
            if instance.name != source.name and source.name:
                instance = replace(instance, name=source.name)
            for config in self._configs:
                self._entries.append(entry := Entry(instance, content, config, self._variants))
                # In a batch a row needs its optimum first. Alone, the longest stage goes last.
                yield entry.first_steps()[:: -1 if self._journal.folder else 1]

    def _begin(self, step: Step, runner: "Runner") -> None:
        for key in dict.fromkeys(step.keys):
            if (record := self._journal.get(key)) and _still_holds(record, step.task.config):
                self._resumed += 1
                self._ready.extendleft(reversed(step.then(record)))
                return
        self._running += 1
        runner.start(step.task, lambda record: self._finished.put((step, record)))

    def _collect(self, wait: float) -> bool:
        collected = False
        with suppress(Empty):
            while True:
                step, record = self._finished.get(timeout=0 if collected else wait)
                self._running, collected = self._running - 1, True
                if "error" not in record and record["stopped_by"] != "interrupt":
                    self._journal.put(step.keys[used_gamma(record)], record)
                self._ready.extendleft(reversed(step.then(record)))
        return collected

    def _comparison(self, complete_only: bool) -> Comparison:
        entries = [
            entry if isinstance(entry, Compared) else entry.compared()
            for entry in self._entries
            if isinstance(entry, Compared) or entry.has_exact or not complete_only
        ]
        return Comparison(tuple(entries))


def _still_holds(record: Record, config: Config) -> bool:
    """Another time limit matters only to a stage that met the old one, or would meet the new."""
    if record["time_limit"] == repr(config.time_limit):
        return True
    return record["stopped_by"] != "time_limit" and record["seconds"]["total"] <= config.time_limit
