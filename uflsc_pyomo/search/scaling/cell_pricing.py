"""Prices very many sites cell by cell, as `core.nearby` does, but for the search.

The search needs to know which sites come close to being paid for, and a valid bound. So a site
keeps the bound of its cell once the error of that is small beside what the site lacks, or has over.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Problem
from uflsc_pyomo.core.nearby import has_many_sites, reduced_by
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.search.data.cell_scan import CellScan
from uflsc_pyomo.search.data.point_scan import Z_BITS, PointScan
from uflsc_pyomo.search.data.tiling import Tiling

_FEWEST = 5  # sites in a cell that is worth a bound
_ERROR_IF_UNPAID, _ERROR_IF_PAID = 3.0, 0.25  # in times what a site then lacks, or has over


class Priced(NamedTuple):
    """The arrays go by some sites."""

    reduced: Floats
    profit: Floats  # by site and service
    toll: Floats  # for a unit of demand

    @property
    def lacking(self) -> Floats:
        """How much more the prices would have to offer, to pay for the site and a service."""
        return self.reduced - np.minimum(self.profit.max(axis=1), 0)


def price_all(
    problem: Problem, tiling: Tiling, price: Floats, exactly: Callable[[Indices], Priced]
) -> tuple[Floats, Floats]:
    """Each site's reduced cost or less, and each facility's profit or more.

    They are exact in the working set. `price` goes by slot.
    """
    reduced, profit = np.full(len(problem.sites), np.inf), -problem.installation

    def kept(sites: Indices, priced: Priced) -> Priced:
        reduced[sites], profit[sites] = priced.reduced, priced.profit
        return priced

    scan, sites = tiling.scan, problem.usable_sites
    if not (has_many_sites(problem) and isinstance(scan, PointScan)):
        kept(sites, exactly(sites))
        return reduced, profit
    kept(own := np.flatnonzero(tiling.sites), exactly(own))
    displaced = Selection.of(problem, np.nan_to_num(reduced)).displaced
    cells = CellScan(scan, price)
    sites, singles = scan.z_order[0], [np.empty(0, np.intp)]
    sites = sites[~tiling.sites[sites]]
    for level in cells.levels():
        sizes = cells.sizes(sites, level)
        crowded = (sizes >= _FEWEST).repeat(sizes)
        singles.append(sites[~crowded])
        sites, sizes = sites[crowded], sizes[sizes >= _FEWEST]
        if not len(sites):
            break
        # The first site of each cell shows the error of its bound, and gives it a toll.
        firsts = sizes.cumsum() - sizes
        first = exactly(sites[firsts])
        most = cells.most_incomes(sites, sizes, first.toll) - problem.installation[sites]
        toll = first.toll.repeat(sizes)
        bounded = kept(sites, Priced(reduced_by(problem, sites, most, toll), most, toll))
        lacking, truly = bounded.lacking - displaced, first.lacking - displaced
        error = (first.lacking - bounded.lacking[firsts]).repeat(sizes)
        surely_paid = (truly < 0).repeat(sizes)
        allowed = np.where(lacking > 0, _ERROR_IF_UNPAID, -_ERROR_IF_PAID * surely_paid) * lacking
        sites = sites[(error > allowed) | (allowed == 0)]
    kept(sites := np.sort(np.concatenate([sites, *singles])), exactly(sites))
    return reduced, profit


def spread_rank(tiling: Tiling, shortfall: Floats, most: float) -> Floats:
    """An order in which to take in sites. It favours the best of each cell, and more a wide one's.

    Among very many sites, those of least shortfall are all neighbours, and one stands for the rest.
    """
    if not (has_many_sites(tiling.problem) and isinstance(tiling.scan, PointScan)):
        return shortfall
    (sites, keys), width = tiling.scan.z_order, np.ones(len(shortfall))
    sites = sites[shortfall[sites] <= most]
    for coarser in range(Z_BITS + 1 if len(sites) else 0):
        cell, own = keys[sites] >> 3 * coarser, shortfall[sites]
        firsts = np.flatnonzero(np.diff(cell, prepend=-1))
        best = own == np.minimum.reduceat(own, firsts).repeat(np.diff(firsts, append=len(sites)))
        sites = sites[best][np.diff(cell[best], prepend=-1) != 0]
        width[sites] *= 2
    # Around a site that is just paid for, the shortfall rises with the square of the distance.
    return np.where(shortfall < 0, shortfall * width, shortfall / np.square(width))
