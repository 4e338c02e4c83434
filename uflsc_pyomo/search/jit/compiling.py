"""Compiles the kernels in a process of its own, which Ctrl-C can end at once."""

import logging
import time
from contextlib import suppress

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.runtime.child_process import ChildProcess
from uflsc_pyomo.runtime.clock import COMPILING
from uflsc_pyomo.search.jit import cache

_log = logging.getLogger(__name__)
_CHILD = f"from {__name__} import compile_all; compile_all()"
_CHILD_FOR_CAPACITIES = f"from {__name__} import compile_all; compile_all(True)"
_POLL_SECONDS = 0.05  # so that Ctrl-C seems to act at once


def ensure_compiled(clock: Clock, capacities: bool = False) -> bool:
    """Compiles unless the cache is ready, outside the time limit. False after Ctrl-C."""
    if cache.is_ready(capacities):
        return True
    if clock.interrupt.pressed:
        return False
    kept = "This happens once" if cache.folder() else "No folder is writable, so they are not kept"
    which = (
        " for capacities, which takes up to a minute" if capacities else ", which takes 20 to 40 s"
    )
    _log.info("Compiling the search kernels%s. %s.", which, kept)
    with clock.stage(COMPILING), clock.paused(COMPILING):
        if cache.folder():
            _compile_in_child(clock, capacities)
        if not clock.interrupt.pressed and not cache.is_ready(capacities):
            with clock.interrupt.breaking():
                compile_all(capacities)
    return not clock.interrupt.pressed


def _compile_in_child(clock: Clock, capacities: bool) -> None:
    with suppress(OSError):  # the caller then compiles in this process
        child = ChildProcess(_CHILD_FOR_CAPACITIES if capacities else _CHILD)
        try:
            while child.running and not clock.interrupt.pressed:
                time.sleep(_POLL_SECONDS)
        finally:
            child.stop()


def compile_all(capacities: bool = False) -> None:
    cache.discard_damaged(capacities)
    try:
        call_each(capacities)
    except Exception:  # Numba unpickles its index, and a damaged one may raise anything
        cache.clear()
        call_each(capacities)
    for marked in {False, capacities}:
        cache.mark_ready(marked)


def call_each(capacities: bool = False) -> None:
    """Does now what the first call of each kernel would: imports it and, if compiled, loads it."""
    from uflsc_pyomo.search.jit import warm_up

    warm_up.call_each_kernel()
    if capacities:
        warm_up.call_each_capacitated_kernel()
