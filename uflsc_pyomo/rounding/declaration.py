"""How a user's own rounding declares its guarantee."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any, TypeVar

import numpy as np

from uflsc_pyomo.core import Instance, Relaxation
from uflsc_pyomo.rounding import guarantee
from uflsc_pyomo.rounding.protocol import (
    DECLARED,
    ApproximationFactor,
    Assumption,
    RoundingFunction,
    declared_for,
)
from uflsc_pyomo.rounding.tracebacks import at, name_of, source_of
from uflsc_pyomo.runtime import Clock, InputError, listing, suggestion

_Function = TypeVar("_Function", bound=RoundingFunction)
_NAMED: dict[str, tuple[Assumption, ...]] = {
    "same-installation": (guarantee.installation_by_site,),
    "no-forbidden-pairs": (guarantee.forbidden_pair,),
    "metric": (guarantee.forbidden_pair, guarantee.not_metric),
}


def declare_guarantee(
    factor: float | Callable[[Instance, Mapping[str, Any]], float | None],
    *,
    assumptions: Iterable[str | Callable[[Instance], bool]] = ("same-installation", "metric"),
    proved: bool = False,
) -> Callable[[_Function], _Function]:
    """Decorate a rounding with a bound on the expected cost of a trial, over the LP value.

    A result gives the factor only if the LP was solved to optimality, and each assumption was
    checked and holds. The factor and its proof are not checked. A wrapper, a partial or a subclass
    of the rounding has no guarantee until it declares its own.

    Args:
        factor: A number, 1 or more. Or a function of the instance and the rounding's options that
            returns such a number, or None if there is no factor for them.
        assumptions: What the factor rests on; by default, what Xu and Zhang assume. Each is
            "same-installation" (a service costs the same at every site), "no-forbidden-pairs",
            "metric", or a function of the instance that returns True or False.
        proved: Whether you have a proof. The result passes it on as `guarantee.proved`.

    Returns:
        A decorator, which marks the rounding and gives it back.

    Raises:
        InputError: An argument is wrong, or the rounding cannot be marked or already is.
    """
    if not (callable(factor) or guarantee.is_factor(factor)):
        raise InputError(f"The factor is {factor!r}. Give a number, 1 or more, or a function.")
    if not isinstance(proved, bool):
        raise InputError(f"The argument proved is {proved!r}. Give True or False.")
    several = isinstance(assumptions, Iterable) and not isinstance(assumptions, str)
    given: list[Any] = list(assumptions) if several else [assumptions]
    checks = (guarantee.unsolved_lp, *(check for each in given for check in _checks(each)))
    names = [each if isinstance(each, str) else name_of(each) for each in given]
    checked = f"only its assumptions were checked: {listing(names)}" if names else "it is unchecked"
    claim = f"The rounding's author declares this, and {checked}."
    declared = ApproximationFactor(factor, proved, tuple(dict.fromkeys(checks)), claim)

    def mark(function: _Function, *surplus: object) -> _Function:
        if surplus:  # it was called as the rounding, so the rounding was taken for the factor
            raise InputError("@declare_guarantee needs a factor. Write @declare_guarantee(2.5).")
        if not callable(function):
            raise InputError(f"The rounding is {function!r}. Give the function itself.")
        if declared_for(function):
            raise InputError(
                f"The rounding {name_of(function)!r} already has a guarantee. To declare another, "
                "wrap the rounding in a function."
            )
        try:
            setattr(function, DECLARED, (function, declared))
        except AttributeError:
            raise InputError(
                f"The rounding {name_of(function)!r} cannot be marked. Decorate it where it is "
                "defined, or wrap it in a function."
            ) from None
        return function

    return mark


def _checks(assumption: object) -> tuple[Assumption, ...]:
    if callable(assumption):
        return (partial(_failure_of, assumption),)
    if not isinstance(assumption, str) or assumption not in _NAMED:
        hint = suggestion(str(assumption), _NAMED)
        raise InputError(f"Unknown assumption {assumption!r}. {hint} Give your own as a function.")
    return _NAMED[assumption]


def _failure_of(holds: Callable[..., object], relaxation: Relaxation, clock: Clock) -> str | None:
    answer, name = holds(relaxation.instance), repr(name_of(holds))
    if "<lambda>" in name:
        name += at(source_of(holds))
    if not isinstance(answer, bool | np.bool_):
        return f"The assumption {name} gave {type(answer).__name__}, not True or False."
    return None if answer else f"The assumption {name} does not hold."
