"""Scenarios whose figures can be worked out by hand."""

from dataclasses import replace

import numpy as np

import uflsc_pyomo as uflsc
from uflsc_pyomo.analysis.kept import kept
from uflsc_pyomo.core.scenarios import ScenarioRun, Scenarios
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config


def road(**changes):
    """a is 3 from west, b is 4 from east, and c is 50 from east and 0 from the hall.

    West and east open, for 10 + 10 + 2 * 3 + 4 + 50 = 80.
    """
    usual = {"sites": ["west", "east", "hall"], "clients": [*"abc"], "demand": [2, 1, 1]}
    return uflsc.Instance.from_points(
        [10, 10, 100],
        [(-50, 0), (50, 0), (50, 50)],
        [(-50, 3), (50, -4), (50, 50)],
        **usual | changes,
    )


def compared(base, **scenarios):
    """Each keyword is a scenario's name, with its change and its instance."""
    first = uflsc.solve(base)
    runs = [
        ScenarioRun(
            name, (change,), uflsc.solve(own), first.plan and kept(own, first, Config(), Clock())
        )
        for name, (change, own) in scenarios.items()
    ]
    return Scenarios((ScenarioRun("base", (), first), *runs))


def of_every_kind():
    """The plans cost 80, 130 (kept: 230), 110 + 6 + 54 = 170, 130, nothing and 78 (kept: 78)."""
    answer = compared(
        road(),
        growth=("demand * 4 where client is c", road(demand=[2, 1, 4])),
        fire=("close = east", road(closed=np.array([False, True, False]), max_distance=60)),
        near=("mean_distance <= 5", road(limits=["mean_distance <= 5"])),
        tight=("capacity = 1", road(capacity=1)),
        choosy=("unserved-cost = 48", road(unserved_cost=48, capacity=[8, 2, 5])),
    )
    failed = ScenarioRun("broken", ("open-sites = 2",), error="The solver crashed.")
    return replace(answer, runs=(*answer.runs, failed), interrupted=True, skipped=("late",))
