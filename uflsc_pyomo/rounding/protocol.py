"""What a rounding is, and what it is given."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from uflsc_pyomo.core import Instance, Plan, Relaxation
from uflsc_pyomo.runtime import Clock


@dataclass(frozen=True, kw_only=True)
class RoundingContext:
    """What a rounding may use besides the instance and the LP point.

    Attributes:
        random: A seeded generator. Draw from nothing else, and a seed fixes the plans.
        options: The table `[rounding]` of the config, with `gamma` and `trials`.
        deadline: When to stop, on the scale of `time.monotonic()`.
        relax: `relax(fixed)` solves the LP again and returns a `Relaxation`. `fixed` maps a site,
            or a pair (site, service), to 0 or 1; text is a name and a whole number is a position.
            Each call stands alone. It raises InputError for any other key or value.
    """

    random: "np.random.Generator"
    options: Mapping[str, Any]
    deadline: float
    relax: Callable[[Mapping[Any, float]], Relaxation]


class RoundingFunction(Protocol):
    """Yields one plan a trial, for as long as it is asked. A deterministic one gives just one."""

    def __call__(
        self, instance: Instance, relaxation: Relaxation, context: RoundingContext, /
    ) -> Iterable[Plan] | Plan: ...


# Says why it fails for this LP point and its instance, or gives None if it holds.
Assumption = Callable[[Relaxation, Clock], str | None]


@dataclass(frozen=True)
class ApproximationFactor:
    """A bound on the mean trial over the LP value, and the assumptions under which it is given."""

    value: float | Callable[[Instance, Mapping[str, Any]], float | None]  # given the options
    proved: bool
    assumptions: tuple[Assumption, ...]  # the quickest to check first
    claim: str  # what a result says when they all hold


DECLARED = "_uflsc_guarantee"  # the attribute in which a user's function keeps (itself, its factor)


def declared_for(function: object) -> ApproximationFactor | None:
    """Its own declaration only. A wrapper or a subclass inherits the attribute, but not a proof."""
    owner, factor = getattr(function, DECLARED, (None, None))
    selves = (function, type(function), getattr(function, "__func__", function))
    return factor if any(owner is each for each in selves) else None


@dataclass(frozen=True)
class Rounding:
    """A rounding as it is declared. The defaults are those of a user's own."""

    name: str
    function: RoundingFunction
    options: tuple[str, ...] | None = None  # its own keys in the config; None if it takes any
    factor: ApproximationFactor | None = None
