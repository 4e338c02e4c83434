"""Runs one call of a kernel as plain Python, and undoes it if it cannot be finished."""

import logging
import threading
import time
from collections.abc import Callable
from typing import Any

import numpy as np

from uflsc_pyomo.search.jit.views import Views

UNDONE = object()  # in place of an answer: the arrays are as they were before the call
_LOOK_SECONDS = 0.01  # between two questions whether to give up, which cost a system call
_log = logging.getLogger(__name__)


class _Call(threading.local):
    """The call that this thread is interpreting, if any."""

    give_up: Callable[[], bool] | None = None
    next_look = 0.0


_call = _Call()


def attempt(
    function: Callable[..., Any],
    arguments: tuple[Any, ...],
    keywords: dict[str, Any],
    give_up: Callable[[], bool],
) -> Any:
    """The function's answer; or UNDONE, if it fails or `give_up` says so on the way."""
    views = Views()
    _call.give_up = give_up
    try:
        # An overflow is meant, but NumPy's maximum and LLVM's disagree on a NaN.
        with np.errstate(all="ignore", invalid="raise"):
            named = {name: views.of(value) for name, value in keywords.items()}
            return function(*views.of(arguments), **named)
    except Exception as error:  # compiled code allows more, and is the judge of what is a fault
        _log.debug("Gave up interpreting %s: %r", function.__name__, error)
        views.undo()
        return UNDONE
    finally:
        _call.give_up = None


def goes_on() -> bool:
    """Whether this thread is within an `attempt`. Leaves that, if it is time to give up."""
    if _call.give_up is None:
        return False
    if time.monotonic() > _call.next_look:
        if _call.give_up():
            raise TimeoutError
        _call.next_look = time.monotonic() + _LOOK_SECONDS
    return True
