"""What a rounding is, and what it is given."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.plan import Plan
from uflsc_pyomo.core.relaxation import Relaxation


@dataclass(frozen=True, kw_only=True)
class RoundingContext:
    """What a rounding may use besides the instance and the LP point.

    `relax(fixed)` solves the LP again. `fixed` maps a site, or a pair (site, service), to 0 or 1;
    text is a name and a whole number is a position. Each call stands alone.
    """

    random: "np.random.Generator"  # seeded: draw from nothing else, and a seed fixes the plans
    options: Mapping[str, Any]  # the table [rounding] of the config, with gamma and trials
    deadline: float  # on the scale of `time.monotonic()`
    relax: Callable[[Mapping[Any, float]], Relaxation]


class RoundingFunction(Protocol):
    """Yields one plan a trial, for as long as it is asked. A deterministic one gives just one."""

    def __call__(
        self, instance: Instance, relaxation: Relaxation, context: RoundingContext, /
    ) -> Iterable[Plan] | Plan: ...


@dataclass(frozen=True)
class Rounding:
    name: str
    function: RoundingFunction
