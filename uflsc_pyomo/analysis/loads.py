"""Each site's load against its capacity."""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Instance, Mask, Plan, Shares
from uflsc_pyomo.core.capacity import breaches, exceeds, loads

FULL = 0.99  # of the capacity; whole clients seldom fill a site to the brim


class Loads(NamedTuple):
    """Each array goes by site, open or not."""

    load: Floats
    capacity: Floats  # inf if it is unlimited
    used: Floats  # load / capacity; NaN if the capacity is unlimited or 0
    full: Mask

    @classmethod
    def of(cls, instance: Instance, plan: Plan) -> "Loads | None":
        """For a valid plan. None if the sites have no capacities."""
        return cls.of_shares(instance, plan.shares, plan.opened)

    @classmethod
    def of_shares(cls, instance: Instance, shares: Shares, opened: Mask) -> "Loads | None":
        if (capacity := instance.problem.capacity) is None:
            return None
        load, used = filled(loads(shares, instance.demand, capacity), capacity)
        return cls(load, capacity, used, opened & (load >= FULL * capacity))


def filled(load: Floats, capacity: Floats) -> tuple[Floats, Floats]:
    """The loads, and the share of the capacity that each uses; NaN if that is unlimited or 0."""
    used = load / np.where((capacity > 0) & (capacity < np.inf), capacity, np.nan)
    # Shares are quotients, so a load that fills its capacity is off in the last digits.
    is_filled = np.abs(used - 1) < 1e-12
    return np.where(is_filled, capacity, load), np.where(is_filled, 1.0, used)


def overloads(instance: Instance, plan: Plan) -> str:
    """Each site that serves more than its capacity, with the figures; empty if there is none."""
    if (capacity := instance.problem.capacity) is None:
        return ""
    load = plan.loads(instance)
    return breaches(instance.sites, exceeds(load, capacity), load, capacity)
