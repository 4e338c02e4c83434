"""What some prices say about every site, whether or not it has tiles.

Very many sites are priced cell by cell, as in `core.nearby`. The search needs a valid bound, and to
know which sites come close to being paid for. So a site keeps the bound of its cell once the error
of that is small beside what the site lacks, or has over.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Problem
from uflsc_pyomo.core.nearby import has_many_sites, reduced_by
from uflsc_pyomo.core.prices import bound_of
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.search.data.cell_scan import CellScan
from uflsc_pyomo.search.data.point_scan import PointScan
from uflsc_pyomo.search.data.tiling import Tiling

_FEWEST = 5  # sites in a cell that is worth a bound
_ERROR_IF_UNPAID, _ERROR_IF_PAID = 3.0, 0.25  # in times what a site then lacks, or has over


class Priced(NamedTuple):
    """The arrays go by some sites."""

    reduced: Floats
    profit: Floats  # by site and service
    multiplier: Floats  # of its capacity, for a unit of demand

    @property
    def lacking(self) -> Floats:
        """How much more the prices would have to offer, to pay for the site and a service."""
        return self.reduced - np.minimum(self.profit.max(axis=1), 0)


class SitePrices(NamedTuple):
    bound: float  # L(v)
    to_open: Floats  # by site: how much that rises if the site has to open
    reduced_cost: Floats  # by site
    # By site: that, less the reduced cost of the site in the working set which it would displace.
    # With less than 0 it belongs in the set.
    excess: Floats
    shortfall: Floats  # by site: the share of its costs that is not paid; below 0 with a profit
    profit: Floats  # by site and service


def price_all(
    problem: Problem,
    tiling: Tiling,
    price: Floats,
    exactly: Callable[[Indices], Priced],
    by_cells: bool = True,
) -> SitePrices:
    """`price` goes by slot. `exactly` is the subproblem's way to price some sites."""
    reduced, profit = _by_cells(problem, tiling, price, exactly, by_cells)
    reduced = np.where(problem.closed, np.inf, reduced)
    selection = Selection.of(problem, reduced)
    bound = bound_of(price, np.append(reduced[selection.opened], problem.constant))
    displaced = Selection.of(problem, np.where(tiling.sites, reduced, np.inf)).displaced
    # That is infinite if the set has fewer sites than must open. A closed site still stays out.
    excess = reduced - np.where(problem.closed, 0.0, displaced)
    multiplier = -displaced if np.isfinite(displaced) else 0.0
    # A site that no service pays for would have the one that comes closest.
    services = profit >= np.minimum(profit.max(axis=1, keepdims=True), 0)
    costs = problem.opening + multiplier + (problem.installation * services).sum(axis=1)
    unpaid = reduced + multiplier - np.minimum(profit.max(axis=1), 0)
    shortfall = unpaid / np.where(costs > 0, costs, 1)
    return SitePrices(bound, selection.to_open, reduced, excess, shortfall, profit)


def _by_cells(
    problem: Problem,
    tiling: Tiling,
    price: Floats,
    exactly: Callable[[Indices], Priced],
    valid: bool,
) -> tuple[Floats, Floats]:
    """Each site's reduced cost or less, and each facility's profit or more; exact in the set."""
    reduced, profit = np.full(len(problem.sites), np.inf), -problem.installation

    def kept(sites: Indices, priced: Priced) -> Priced:
        reduced[sites], profit[sites] = priced.reduced, priced.profit
        return priced

    scan, sites = tiling.scan, problem.usable_sites
    if not (valid and has_many_sites(problem) and isinstance(scan, PointScan)):
        kept(sites, exactly(sites))
        return reduced, profit
    kept(own := np.flatnonzero(tiling.sites), exactly(own))
    displaced = Selection.of(problem, np.nan_to_num(reduced)).displaced
    cells = CellScan(scan, price)
    sites, singles = scan.z_order[0], [np.empty(0, np.intp)]
    sites = sites[~tiling.sites[sites]]
    for level in cells.levels():
        sites, sizes = cells.grouped(sites, level)
        crowded = (sizes >= _FEWEST).repeat(sizes)
        singles.append(sites[~crowded])
        sites, sizes = sites[crowded], sizes[sizes >= _FEWEST]
        if not len(sites):
            break
        # The first site of each cell shows the error of its bound, and gives it a multiplier.
        firsts = sizes.cumsum() - sizes
        first = exactly(sites[firsts])
        most = cells.most_incomes(sites, sizes, first.multiplier) - problem.installation[sites]
        multiplier = first.multiplier.repeat(sizes)
        least = reduced_by(problem, sites, most, multiplier)
        bounded = kept(sites, Priced(least, most, multiplier))
        lacking, truly = bounded.lacking - displaced, first.lacking - displaced
        error = (first.lacking - bounded.lacking[firsts]).repeat(sizes)
        surely_paid = (truly < 0).repeat(sizes)
        allowed = np.where(lacking > 0, _ERROR_IF_UNPAID, -_ERROR_IF_PAID * surely_paid) * lacking
        sites = sites[(error > allowed) | (allowed == 0)]
    kept(sites := np.sort(np.concatenate([sites, *singles])), exactly(sites))
    return reduced, profit
