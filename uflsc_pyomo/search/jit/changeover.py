"""Decides when a process stops interpreting the kernels, and has them compiled from then on.

Interpreting costs nothing to start, but is hundreds of times slower. So a process changes over at
once for a large instance, and else when it has spent a share of what changing over costs.
"""

import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from uflsc_pyomo.core import Instance
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.search.jit import cache, compiling, interpreting


class _Allowance(NamedTuple):
    seconds: float  # of processor time that a process may spend on interpreting
    pairs: int  # an instance with more is unlikely to be solved in that time, and is not tried


_WARM = _Allowance(0.25, 400)  # about a third of what loading the kernels costs
_COLD = _Allowance(4.0, 20_000)  # about a fifth of what compiling them costs
_SECONDS_AFTER_CTRL_C = 0.2  # so long a call may still take, so that the search ends in order
_LOADING, _INTERPRETING = "loading", "interpreting"


@dataclass
class _Process:
    compiled: bool = False
    capacities: bool = False  # the kernels for those are needed too
    loaded: bool = False  # each kernel was called in the present way
    spent: float = 0.0  # on interpreting
    allowance: float = 0.0  # so a kernel that is called with no `prepare_kernels` is compiled
    clock: Clock = field(default_factory=Clock)  # of the latest run


_process = _Process()
_lock = threading.RLock()  # interpreted calls take turns, and none runs during the changeover


def prepare_kernels(instance: Instance, clock: Clock) -> bool:
    """Call it before a search. Compiles now if the instance is large. False if Ctrl-C ends that.

    A kernel that is called later may have to compile, and raises OutOfTimeError in that case.
    """
    with _lock:
        if instance.is_capacitated and not _process.capacities:
            if _process.compiled and not compiling.ensure_compiled(clock, capacities=True):
                return False
            _process.capacities, _process.loaded = True, False
        if _process.compiled:
            return True
        seconds, pairs = _WARM if cache.seems_ready(_process.capacities) else _COLD
        _process.clock, _process.allowance = clock, seconds
        is_small = len(instance.usable_sites) * len(instance.clients) <= pairs
        return (is_small and _process.spent < seconds) or change_over(clock)


def load_kernels(instance: Instance, clock: Clock) -> None:
    """Loads the kernels ahead of runs whose times are compared, or the first would pay for it."""
    if prepare_kernels(instance, clock) and not _process.loaded:
        with suppress(OutOfTimeError):
            compiling.call_each(_process.capacities)
            _process.loaded = True


def change_over(clock: Clock) -> bool:
    """Use compiled kernels from now on, whatever the instance. False if Ctrl-C ends compiling."""
    with _lock:
        if _process.compiled:
            return True
        _process.compiled, _process.loaded = True, False  # already: compiling may call the kernels
        ready = False
        try:
            ready = compiling.ensure_compiled(clock, _process.capacities)
        finally:
            _process.compiled = ready
        if ready and _process.spent:  # or this would fall on whichever stage of a batch is running
            with clock.paused(_LOADING):
                compiling.call_each(_process.capacities)
        return ready


def interpret_if_it_pays(
    function: Callable[..., Any], arguments: tuple[Any, ...], keywords: dict[str, Any]
) -> Any:
    """A kernel's answer; or UNDONE, and then it is to run compiled. No time limit counts this."""
    with _lock:
        if _process.compiled or not _process.allowance:
            return interpreting.UNDONE
        clock, started = _process.clock, time.thread_time()

        def give_up() -> bool:
            taken = time.thread_time() - started
            too_long = clock.interrupt.pressed and taken > _SECONDS_AFTER_CTRL_C
            return too_long or _process.spent + taken > _process.allowance

        if not give_up():
            with clock.paused(_INTERPRETING):
                answer = interpreting.attempt(function, arguments, keywords, give_up)
            _process.spent += time.thread_time() - started
            if answer is not interpreting.UNDONE:
                return answer
        if clock.interrupt.pressed or not change_over(clock):
            raise OutOfTimeError
        return interpreting.UNDONE
