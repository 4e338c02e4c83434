"""Diving, and an example of a rounding that solves the LP again."""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance, Plan, Relaxation
from uflsc_pyomo.core.relaxation import NOISE
from uflsc_pyomo.rounding.protocol import RoundingContext
from uflsc_pyomo.search.repaired import repaired

_AT_ONCE = 0.2  # the share of the fractional variables that a round fixes


def dive(instance: Instance, relaxation: Relaxation, context: RoundingContext) -> Iterator[Plan]:
    """Fix the most decided variables and solve the LP again, until its optimum is a plan."""
    fixed: dict[Any, int] = {}
    while (values := _fractional(relaxation)) and time.monotonic() < context.deadline:
        decided = sorted(values, key=lambda key: -abs(values[key] - 0.5))
        step = {key: round(values[key]) for key in decided[: 1 + int(_AT_ONCE * len(values))]}
        largest = max(values, key=values.__getitem__)
        if values[largest] < 0.5 + NOISE:  # closing alone would only move the LP elsewhere
            step[largest] = 1
        # Closing may take a client's last site, and opening may take the last that may open.
        for tried in (step, {largest: 1}, {largest: 0}):
            if (solved := context.relax(fixed | tried)).status != "infeasible":
                break
        if solved.status != "optimal":  # time is up, or earlier steps have left no plan
            break
        fixed, relaxation = fixed | tried, solved
    yield repaired(instance.problem, relaxation.z >= 0.5)


def _fractional(relaxation: Relaxation) -> dict[Any, float]:
    """The undecided sites or, once there is none, the undecided services at sites."""
    y, z = relaxation.y, relaxation.z
    if sites := np.flatnonzero((y > 0) & (y < 1 - NOISE)).tolist():
        return {site: float(y[site]) for site in sites}
    pairs = np.argwhere((z > 0) & (z < 1 - NOISE)).tolist()
    return {(site, service): float(z[site, service]) for site, service in pairs}
