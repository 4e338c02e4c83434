"""From the keywords of a public function to the settings of its run."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from uflsc_pyomo.report.live import shown
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.config import KEYWORDS, load_config

_P = ParamSpec("_P")
_R = TypeVar("_R")


def other_keywords(
    check: Callable[..., object],
) -> Callable[[Callable[_P, _R]], Callable[_P, _R]]:
    """Hands the keywords that a function does not name to `check`, in place of a TypeError.

    So a misspelt one gets an InputError with the nearest right one. A valid setting that has no
    bearing on the function, such as `trials` for `relax`, is let pass: one dict serves them all.
    """

    def decorated(function: Callable[_P, _R]) -> Callable[_P, _R]:
        signature = inspect.signature(function)
        named = signature.parameters

        @wraps(function)
        def call(*arguments: _P.args, **keywords: _P.kwargs) -> _R:
            if others := {key: keywords.pop(key) for key in list(keywords) if key not in named}:
                signature.bind(*arguments, **keywords)  # a missing argument is told first
                check(**others)
            return function(*arguments, **keywords)

        return call

    return decorated


@contextmanager
def running(given: Mapping[str, Any]) -> Iterator[tuple[Config, Clock]]:
    """The settings and the clock of a run, from a public function's `locals()`."""
    config = load_config(given["config"], **{key: given[key] for key in KEYWORDS if key in given})
    clock = Clock(config.time_limit)
    with clock.interrupt.caught(), shown(clock.progress, quiet=True, verbose=given["verbose"]):
        yield config, clock
