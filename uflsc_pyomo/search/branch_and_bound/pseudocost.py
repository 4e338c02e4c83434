"""Pseudocost branching: choose the variable whose past probes raised the bound most.

Variables are numbered in the order sites, facilities and suppliers. A variable's *value* is the
primal-dual estimate of it. Side 0 fixes it at 0, and side 1 at 1.
"""

import math
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Mask
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN, Tiles
from uflsc_pyomo.search.jit.kernel import inner_kernel, kernel
from uflsc_pyomo.search.lagrangian.subproblem import Dual

NO_VARIABLE = -1
_PRIOR = 1.0  # average rises mixed in with a variable's own, so that one odd rise does not decide
_SERVICE_WEIGHT = 0.2  # branching on a site nearly always does more than on a service
_LEAST_SCORED = 0.02  # a site of lower value gets no score: closing it would change little
_NEARLY_OPEN = 0.9  # only from this value on are a site's services worth scoring
_LEAST_FRACTION = 1e-3  # a value is kept this far from 0 and 1, so that scores still differ
_LEAST_CHANGE = 0.05  # of a value; a rise divided by less would swamp the others
_LEAST_RISE, _LEAST_Y = 1e-30, 1e-9  # guard against division by 0


class Pseudocosts(NamedTuple):
    """By variable and side. One more row, the last, is for all variables together."""

    rise: Floats  # the sum of the bound's rises, each per unit of change in the variable
    probes: Floats  # how many rises are in that sum
    passed: Mask  # by variable alone: it gets no score; all false between two nodes


def new_pseudocosts(dual: Dual) -> Pseudocosts:
    variables = len(dual.y) + len(dual.z) + len(dual.u)
    rise, probes = np.zeros((2, variables + 1, 2))
    return Pseudocosts(rise, probes, np.zeros(variables, bool))


@kernel
def fix_variable(dual: Dual, variable: int, side: int) -> None:
    facility, state = variable - len(dual.y), OPEN if side else CLOSED
    if facility < 0:
        dual.site_state[variable] = state
    elif facility < len(dual.z):
        dual.facility_state[facility] = state
    else:
        dual.supplier_state[facility - len(dual.z)] = state


@kernel
def record_rise(
    pseudocosts: Pseudocosts, variable: int, value: float, side: int, rise: float
) -> None:
    """Note that fixing a variable of this value at `side` raised the bound by `rise`."""
    per_unit = max(rise, 0.0) / max(abs(side - value), _LEAST_CHANGE)
    for row in (variable, len(pseudocosts.rise) - 1):
        pseudocosts.rise[row, side] += per_unit
        pseudocosts.probes[row, side] += 1


@kernel
def choose_variable(tiles: Tiles, dual: Dual, pseudocosts: Pseudocosts) -> tuple[int, float, float]:
    """The variable to branch on, or NO_VARIABLE if all are fixed; its value; the fractionality.

    That is the sum of `value * (1 - value)` over the candidates. If the best is a service at a site
    that is still free, the site is chosen.
    """
    sites = len(tiles.opening)
    choice, best, value, fractionality = NO_VARIABLE, -1.0, 0.0, 0.0
    for site in range(sites):
        if dual.site_state[site] == FREE:
            y = dual.y[site]
            fractionality += y * (1 - y)
            score = _score(pseudocosts, site, y) if y > _LEAST_SCORED else 0.0
            if score > best or choice == NO_VARIABLE:
                choice, best, value = site, score, y
    for supplier in range(len(dual.u)):
        if dual.supplier_state[supplier] == FREE:
            u, variable = dual.u[supplier], sites + len(dual.z) + supplier
            fractionality += u * (1 - u)
            score = _score(pseudocosts, variable, u)
            if score > best or choice == NO_VARIABLE:
                choice, best, value = variable, score, u
    for site in range(sites):
        y, state = dual.y[site], dual.site_state[site]
        if state == CLOSED or (y < _NEARLY_OPEN and state == FREE):
            continue
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            if dual.facility_state[facility] == FREE:
                z = dual.z[facility] / max(y, _LEAST_Y)
                fractionality += z * (1 - z)
                score = _SERVICE_WEIGHT * _score(pseudocosts, sites + facility, z)
                if score > best or choice == NO_VARIABLE:
                    choice, best = sites + facility if state == OPEN else site, score
                    value = z if state == OPEN else y
    return choice, value, fractionality


@inner_kernel
def _score(pseudocosts: Pseudocosts, variable: int, value: float) -> float:
    """The product of the rises that the two sides are expected to bring, favouring high values."""
    if pseudocosts.passed[variable]:
        return 0.0
    rise, probes, everyone = pseudocosts.rise, pseudocosts.probes, len(pseudocosts.rise) - 1
    value = min(max(value, _LEAST_FRACTION), 1 - _LEAST_FRACTION)
    # The sides change the variable by `value` and `1 - value`. The square root favours high values.
    score = value * math.sqrt(value) * (1 - value)
    for side in range(2):
        average = (rise[everyone, side] + _LEAST_RISE) / (probes[everyone, side] + 1)
        score *= (rise[variable, side] / average + _PRIOR) / (probes[variable, side] + _PRIOR)
    return score
