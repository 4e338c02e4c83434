"""Puts the fixed costs that a model poses, which may be negative, into the form of a `Problem`."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Problem
from uflsc_pyomo.model.posed import LinearModel
from uflsc_pyomo.rules.sizes import ONE_SIZE

_ROUNDING = 1e-15  # of a sum of closing costs, between two orders of its terms


def keep_closing_costs(linear: LinearModel, given: Problem) -> bool:
    """As they were given, if the sites' costs are unchanged. Huge ones then lose no digits."""
    problem, sized = linear.problem, [rows for rows in given.rows if rows.name == ONE_SIZE]
    is_same = np.array_equal(problem.opening, given.opening) and problem.installation.min() >= 0
    if not (given.closing and is_same and all(rows in problem.rows for rows in sized)):
        return False
    costs = {name: getattr(given, name) for name in ("opening", "closing", "constant")}
    linear.problem = replace(problem, **costs)
    offset, linear.offset = linear.offset, linear.offset - linear.scale * given.constant
    if abs(linear.offset) <= _ROUNDING * abs(offset):
        linear.offset = 0.0
    return True


def move_negative_fixed_costs(linear: LinearModel) -> None:
    """Those that are paid anyway join the offset, since a `constant` slows the search."""
    problem = linear.problem
    required = problem.required
    if not linear.families and problem.max_sites is None:
        required = required | ((problem.opening < 0) & ~problem.closed)
    is_decided = (problem.opening < 0) & (required | problem.closed)
    paid = problem.opening[is_decided & required].sum()
    opening = np.where(is_decided, 0.0, problem.opening)
    fees = np.where(problem.unavailable, problem.installation.clip(min=0), problem.installation)
    linear.problem = replace(problem, required=required)
    linear.problem.set_signed_costs(opening, fees)
    linear.offset += linear.scale * (paid - linear.problem.constant)
