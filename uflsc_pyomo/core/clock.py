"""The wall-clock deadline of a run, and Ctrl-C, which ends a run in the same orderly way."""

import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace

from uflsc_pyomo.core.progress import Progress
from uflsc_pyomo.core.status import StoppedBy

COMPILING = "compiling"


@dataclass
class Interrupt:
    """Turns Ctrl-C into a flag, so that the work can stop with what it has."""

    pressed: bool = False
    raising: bool = False

    @contextmanager
    def caught(self) -> Iterator[None]:
        """A second Ctrl-C raises as usual. A handler that the user set is left alone."""
        ours = (
            threading.current_thread() is threading.main_thread()
            and signal.getsignal(signal.SIGINT) is signal.default_int_handler
        )
        if ours:
            signal.signal(signal.SIGINT, self._handle)
        try:
            yield
        finally:
            if ours:
                signal.signal(signal.SIGINT, signal.default_int_handler)

    @contextmanager
    def breaking(self) -> Iterator[None]:
        """Ctrl-C leaves this block at once: for code that never looks at the flag."""
        before, self.raising = self.raising, True
        try:
            yield
        except KeyboardInterrupt:
            self.pressed = True
        finally:
            self.raising = before

    def _handle(self, *_: object) -> None:
        again, self.pressed = self.pressed, True
        if again or self.raising:
            raise KeyboardInterrupt


@dataclass
class Clock:
    limit: float = math.inf
    interrupt: Interrupt = field(default_factory=Interrupt)
    progress: Progress = field(default_factory=Progress)
    started: float = field(default_factory=time.monotonic)
    stages: dict[str, float] = field(default_factory=dict)
    whole: "Clock | None" = None  # the clock that this one is a part of

    @property
    def deadline(self) -> float:
        """On the scale of `time.monotonic()`."""
        return self.started + self.limit

    @property
    def remaining(self) -> float:
        return 0.0 if self.interrupt.pressed else max(0.0, self.deadline - time.monotonic())

    @property
    def expired(self) -> bool:
        return self.remaining == 0

    @property
    def reason(self) -> StoppedBy:
        """Why the work stopped, given that it did not finish."""
        return "interrupt" if self.interrupt.pressed else "time_limit"

    @property
    def seconds(self) -> dict[str, float]:
        return {"total": time.monotonic() - self.started, **self.stages}

    def part(self, share: float) -> "Clock":
        """A clock for a step that may use this share of the time that is left."""
        return replace(self, limit=self.remaining * share, started=time.monotonic(), whole=self)

    def anew(self) -> "Clock":
        """A clock for a stage that gets the whole limit again."""
        return Clock(self.limit - self.stages.get(COMPILING, 0.0), self.interrupt, self.progress)

    def excuse(self, seconds: float) -> None:
        """Do not count this time against the limit."""
        self.limit += seconds
        if self.whole:
            self.whole.excuse(seconds)
        else:
            self.progress.deadline = self.deadline

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Times a block, less any compiling in it."""
        start = time.monotonic() - self.stages.get(COMPILING, 0.0)
        outer, self.progress.stage = self.progress.stage, name
        self.excuse(0.0)  # which shows the deadline of the whole
        try:
            yield
        finally:
            self.progress.stage = outer
            spent = time.monotonic() - self.stages.get(COMPILING, 0.0) - start
            self.stages[name] = self.stages.get(name, 0.0) + spent
