"""The simplest rounding, and an example of a deterministic one with an option."""

from collections.abc import Iterator

from uflsc_pyomo.core import Instance, Plan, Relaxation
from uflsc_pyomo.core.relaxation import NOISE
from uflsc_pyomo.rounding.protocol import RoundingContext
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.search.repaired import repaired


def threshold(
    instance: Instance, relaxation: Relaxation, context: RoundingContext
) -> Iterator[Plan]:
    """Open and install what the LP does beyond `level`, then repair."""
    level = context.options.get("level", 0.5)
    if type(level) not in (int, float) or not 0 <= level < 1:
        raise InputError(f"The level is {level!r}. Give a number from 0 to below 1.")
    beyond = min(level + NOISE, 1 - NOISE)  # so that a solver's noise cannot decide
    yield repaired(instance.problem, relaxation.z > beyond, opened=relaxation.y > beyond)
