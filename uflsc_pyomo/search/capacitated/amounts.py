"""Demands and capacities as whole numbers, so that no kernel needs a tolerance for a load."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import Problem
from uflsc_pyomo.core.capacity import ROUNDING

Whole = NDArray[np.int64]

_DIGITS = 15  # a decimal number with no more is given back exactly by its double
_BITS = 61  # the total demand takes so many, which leaves room for a sum of two amounts


class Amounts(NamedTuple):
    demand: Whole  # by client
    capacity: Whole  # by site, and no more than the total demand
    unit: float  # what an amount of 1 stands for

    @classmethod
    def of(cls, problem: Problem) -> "Amounts":
        """In decimal where the data has few enough digits, and else in the finest binary unit."""
        total, clients = problem.total_demand or 1.0, len(problem.clients)
        limited = problem.finite_capacity < problem.total_demand
        values = np.append(problem.demand, problem.finite_capacity[limited])
        for digits in range(min(_DIGITS - math.ceil(math.log10(total)), _DIGITS) + 1):
            scale = 10.0**digits
            if ((scaled := np.rint(values * scale)) / scale == values).all():
                whole = scaled.astype(np.int64)
                break
        else:  # a sum of such demands is itself rounded, and should still fit
            scale = math.ldexp(1.0, min(_BITS - math.frexp(total)[1], 1023))
            whole = np.rint(values * scale).astype(np.int64)
            whole[:clients] = np.maximum(whole[:clients], problem.demand > 0)
            whole[clients:] += (0.4 * ROUNDING * whole[clients:]).astype(np.int64)
        divisor = int(np.gcd.reduce(whole)) or 1
        demand = whole[:clients] // divisor
        capacity = np.full(len(limited), demand.sum())
        capacity[limited] = np.minimum(whole[clients:] // divisor, demand.sum())
        return cls(demand, capacity, divisor / scale)
