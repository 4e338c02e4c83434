"""The wall-clock deadline of a run, and Ctrl-C, which ends a run in the same orderly way."""

import math
import signal
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from functools import partial
from typing import Literal

from uflsc_pyomo.runtime.progress import Progress

StoppedBy = Literal["done", "gap", "time_limit", "interrupt", "memory"]

COMPILING, LOADING, ROUTING = "compiling", "loading", "roads"  # the stages that no limit counts
_GRACE = 3.0  # seconds past the deadline before code that ignores it is broken off
_LONGEST_ALARM = 1e8  # seconds; the system refuses more


class OutOfTimeError(Exception):
    """Leaves a step that cannot end early with anything of use."""


class _Overdue(BaseException):
    """The alarm has rung. Not an Exception, so that a plug-in's own handlers let it through."""


class _Stopwatch:
    """The time that limits count. There is one, since a pause holds up every search."""

    def __init__(self) -> None:
        self._state = 0.0, math.inf  # the time paused, and since when; one value, for other threads

    @property
    def behind(self) -> float:
        """How far it is behind `time.monotonic()`."""
        paused, since = self._state
        return paused + max(time.monotonic() - since, 0.0)

    def read(self) -> float:
        paused, since = self._state
        return min(time.monotonic(), since) - paused

    @contextmanager
    def stopped(self) -> Iterator[None]:
        paused, since = self._state
        self._state = paused, min(time.monotonic(), since)
        try:
            yield
        finally:
            if since == math.inf:  # else it was stopped already
                self._state = self.behind, math.inf


_stopwatch = _Stopwatch()
_in_stage: ContextVar["Clock"] = ContextVar("in_stage")


def _is_ours(number: int, usual: object) -> bool:
    """Whether we may handle this signal: only the main thread can, and nobody else does."""
    return (
        threading.current_thread() is threading.main_thread() and signal.getsignal(number) is usual
    )


@dataclass
class Interrupt:
    """Turns Ctrl-C into a flag, so that the work can stop with what it has."""

    pressed: bool = False
    raising: bool = False  # within a `breaking` block
    overdue: bool = False  # a block was left because of the alarm

    @contextmanager
    def caught(self) -> Iterator[None]:
        """A second Ctrl-C raises as usual. A handler that the user set is left alone."""
        ours = _is_ours(signal.SIGINT, signal.default_int_handler)
        if ours:
            signal.signal(signal.SIGINT, self._handle)
        in_main = threading.current_thread() is threading.main_thread()
        if in_main:
            _catching.append(self)
        try:
            yield
        finally:
            if in_main:
                _catching.pop()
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
        except _Overdue:
            self.overdue = True
        finally:
            self.raising = before

    @contextmanager
    def alarm(self, seconds: float) -> Iterator[None]:
        """Leave a `breaking` block soon after this time, where the system has a free alarm."""
        self.overdue = False
        if (
            not hasattr(signal, "SIGALRM")
            or seconds > _LONGEST_ALARM
            or not _is_ours(signal.SIGALRM, signal.SIG_DFL)
        ):
            yield
            return
        signal.signal(signal.SIGALRM, partial(self._ring, _stopwatch.read() + seconds))
        signal.setitimer(signal.ITIMER_REAL, seconds + _GRACE, 1.0)
        try:
            yield
        finally:
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.signal(signal.SIGALRM, signal.SIG_DFL)

    def _ring(self, due: float, *_: object) -> None:
        if self.raising and _stopwatch.read() > due:  # a pause may have put it off
            raise _Overdue

    def _handle(self, *_: object) -> None:
        again, self.pressed = self.pressed, True
        if again or self.raising:
            raise KeyboardInterrupt


_catching: list[Interrupt] = []  # those within `caught` in the main thread, the outermost first


@contextmanager
def termination_caught(on_hangup: Callable[[], None]) -> Iterator[list[int]]:
    """Lets SIGTERM and SIGHUP act as Ctrl-C does. Gives a list that gets the signal, if one comes.

    This is for the command. A program that calls us expects these signals to end it.
    """
    received: list[int] = []

    def handle(number: int, _: object) -> None:
        if number != signal.SIGTERM:
            on_hangup()
        if received:  # `timeout` and a closing terminal send theirs twice
            return
        received.append(number)
        if _catching:
            _catching[0].pressed = True
        if not _catching or _catching[0].raising:
            raise KeyboardInterrupt

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    ours = [number for number in numbers if _is_ours(number, signal.SIG_DFL)]
    for number in ours:
        signal.signal(number, handle)
    try:
        yield received
    finally:
        for number in ours:
            signal.signal(number, signal.SIG_DFL)


@dataclass
class Clock:
    """The time limit of a run or of one of its steps, and the time that each stage took."""

    limit: float = math.inf
    interrupt: Interrupt = field(default_factory=Interrupt)
    progress: Progress = field(default_factory=Progress)
    started: float = field(default_factory=time.monotonic)
    behind: float = field(default_factory=lambda: _stopwatch.behind)  # at the start
    stages: dict[str, float] = field(default_factory=dict)
    whole: "Clock | None" = None  # the clock that this one is a part of
    explains: bool = True  # once it is proved that there is no plan, time goes to saying why

    @property
    def deadline(self) -> float:
        """On the scale of `time.monotonic()`. Each pause puts it off."""
        return self.started + self.limit + (_stopwatch.behind - self.behind)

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
        """In all, and by stage."""
        return {"total": time.monotonic() - self.started, **self.stages}

    def part(self, share: float) -> "Clock":
        """A clock for a step that may use this share of the time that is left."""
        limit, shared = self.remaining * share, (self.interrupt, self.progress)
        return Clock(limit, *shared, stages=self.stages, whole=self, explains=self.explains)

    def shorten(self, seconds: float) -> None:
        """Leave at most so much time from now on."""
        self.limit = min(self.limit, _stopwatch.read() + self.behind - self.started + seconds)

    def aside(self, seconds: float = math.inf) -> "Clock":
        """A clock for work on another problem, whose stages and progress are not shown."""
        return Clock(min(self.remaining, seconds), self.interrupt)

    def anew(self) -> "Clock":
        """A clock for a stage that gets the whole limit again."""
        return Clock(self.limit, self.interrupt, self.progress)

    @contextmanager
    def paused(self, name: str) -> Iterator[None]:
        """Times a block that no limit counts, nor any stage. One thread at a time may pause."""
        before = _stopwatch.behind
        try:
            with _stopwatch.stopped():
                yield
        finally:
            self.stages[name] = self.stages.get(name, 0.0) + _stopwatch.behind - before
            self._show_deadline()

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        """Times a block, less any pause in it."""
        start = _stopwatch.read()
        outer, self.progress.stage = self.progress.stage, name
        self._show_deadline()
        token = _in_stage.set(self)
        try:
            yield
        finally:
            _in_stage.reset(token)
            self.progress.stage = outer
            self.stages[name] = self.stages.get(name, 0.0) + _stopwatch.read() - start

    def _show_deadline(self) -> None:
        if self.whole:
            self.whole._show_deadline()
        else:
            self.progress.deadline = self.deadline


@contextmanager
def untimed(name: str) -> Iterator[Callable[[str], None]]:
    """Pauses the clock whose stage this is part of, if any. Gives a way to show the progress."""
    if (clock := _in_stage.get(None)) is None:
        yield lambda _: None
        return
    with clock.paused(name):
        clock.progress.deadline = math.inf
        yield partial(setattr, clock.progress, "stage")


def counted_seconds(seconds: Mapping[str, float]) -> float:
    """Of those that `Clock.seconds` gives, the ones that count against the limit."""
    return seconds["total"] - sum(seconds.get(name, 0.0) for name in (COMPILING, LOADING, ROUTING))
