"""The rule that a site serves at most its capacity: the loads, and what counts as too much."""

import math

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.shares import Shares

# In binary, 0.1 + 0.2 is more than 0.3. Only so much is forgiven, which is beyond the 15 digits
# that a number holds: it is no tolerance, and a load of 1e12 + 0.01 does not fit into 1e12.
ROUNDING = 1e-15
_SUMMING = 1e-9  # a sum of millions of terms, taken one by one, is off by less


def exceeds(load: Floats | float, capacity: Floats | float) -> Mask:
    """The load must have been summed exactly, as `loads` and `math.fsum` do."""
    return np.greater(np.subtract(load, capacity), np.multiply(ROUNDING, load))


def loads(shares: Shares, demand: Floats, limits: Floats) -> Floats:
    """By site, the demand that it serves. It is summed exactly where it is near the limit."""
    served = demand[shares.client] * shares.share
    load = np.bincount(shares.site, served, len(limits)).astype(float)
    close = np.flatnonzero(np.abs(load - limits) < _SUMMING * load)
    if len(close):
        order = shares.site.argsort(kind="stable")
        ends = shares.site[order].searchsorted([close, close + 1])
        load[close] = [math.fsum(served[order[begin:end]]) for begin, end in ends.T]
    return load


def breaches(sites: Names, broken: Mask, load: Floats, capacity: Floats) -> str:
    """These overloaded sites with their figures, the worst first."""
    excess, at = load - capacity, np.flatnonzero(broken)
    return "; ".join(
        f"{sites[site]!r} has a load of {load[site]:,.15g}, which is {excess[site]:,.10g} "
        f"over its capacity of {capacity[site]:,.15g}"
        for site in at[np.argsort(-excess[at], kind="stable")]
    )
