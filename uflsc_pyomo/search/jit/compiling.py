"""Gets the kernels ready for a search, and compiles them if the install has not done that."""

import gc
import logging
import pkgutil
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import cache as once
from importlib import import_module
from pathlib import Path

from uflsc_pyomo.runtime import Clock, SolverError
from uflsc_pyomo.runtime.child_process import ChildProcess
from uflsc_pyomo.runtime.clock import COMPILING, LOADING, untimed
from uflsc_pyomo.search.jit import cache
from uflsc_pyomo.search.jit.kernel import KERNELS, Kernel, kernel

_CHILD = f"from {__name__} import _fill_draft; _fill_draft()"
_WARM_UP = "uflsc_pyomo.search.warm_up"  # found by name, as the kernels are: it lies above them
_REPORT = "report"  # the child's last act is this file beside the draft: empty, or a traceback
_POLL_SECONDS = 0.05  # so that Ctrl-C seems to act at once

_log = logging.getLogger(__name__)
_preparing = threading.Lock()
_ready = threading.Event()


def prepare_kernels(clock: Clock) -> bool:
    """Call it before a search. No time limit counts it. False if Ctrl-C ends the compiling."""
    with _preparing:
        if _ready.is_set():
            return True
        with clock.paused(LOADING):
            is_compiled = cache.folder() is not None
        if not is_compiled and not _compile(clock):
            return False
        with clock.paused(LOADING):
            _start_numba()
        _ready.set()
        return True


def load_kernels(clock: Clock, all_parts: bool) -> None:
    """Loads the kernels ahead of runs whose times are compared, or the first would pay for it.

    Only capacities and side rows need `all_parts`.
    """
    if prepare_kernels(clock):
        _warm_up(all_parts)


def all_kernels() -> list[Kernel]:
    """Those that Python calls, each of which has files in the cache."""
    search = import_module("uflsc_pyomo.search")
    for module in pkgutil.walk_packages(search.__path__, f"{search.__name__}."):
        if not module.name.endswith("__main__"):
            import_module(module.name)
    ours = (each for each in KERNELS.values() if each.__module__.startswith(search.__name__))
    return [each for each in ours if not each.inner]


def _compile(clock: Clock) -> bool:
    if clock.interrupt.pressed:
        return False
    _log.info("Compiling the search kernels for this machine, which takes about a minute, once.")
    with clock.stage(COMPILING), untimed(COMPILING) as show:
        with suppress(OSError):
            _compile_in_child(clock, show)
        if cache.folder() is None and not clock.interrupt.pressed:
            _log.info("The kernels cannot be kept. Set NUMBA_CACHE_DIR to a folder that has room.")
            with clock.interrupt.breaking():
                _warm_up(all_parts=True)
    return not clock.interrupt.pressed


def _compile_in_child(clock: Clock, show: Callable[[str], None]) -> None:
    """In a process of its own, because Ctrl-C cannot break off LLVM."""
    kernels = all_kernels()
    with cache.new_draft(each.fingerprint for each in kernels) as draft:
        child = ChildProcess(_CHILD, str(draft))
        try:
            while child.running and not clock.interrupt.pressed:
                done = len(list(draft.glob("*.nbi")))
                show(f"{COMPILING}: {done} of {len(kernels)} kernels")
                time.sleep(_POLL_SECONDS)
        finally:
            child.stop()
        report = draft.with_name(_REPORT)
        fault = report.read_text("utf-8") if report.exists() else None
        cache.publish(draft, finished=fault == "")
    if fault:
        raise SolverError(f"The search kernels could not be compiled.\n{fault}")


def _fill_draft() -> None:
    gc.disable()  # Numba makes millions of objects, and this process ends soon
    cache.fill(draft := Path(sys.argv[1]))
    fault = ""
    try:
        _start_numba()
        _warm_up(all_parts=True)
    except OSError:  # as on a full disk: the parent then compiles them for itself
        return
    except Exception:
        fault = traceback.format_exc()
    draft.with_name(_REPORT).write_text(fault, "utf-8")


@once
def _warm_up(all_parts: bool) -> None:
    warm_up = import_module(_WARM_UP)
    warm_up.call_each_kernel()
    if all_parts:
        warm_up.call_each_capacitated_kernel()
        warm_up.call_each_kernel_for_rows()


@kernel
def _start_numba() -> None:
    """Numba imports most of itself on the first call of any kernel."""
