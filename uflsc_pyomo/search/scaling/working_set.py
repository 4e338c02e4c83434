"""The *working set*: the sites that have tiles, where those of all sites would be too many.

A bound on the tiles then holds only for plans within the set. Pricing all sites, straight from the
costs, gives the bound for the whole problem and shows which should join.
"""

import time
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core import Floats, Mask, Problem, relative_gap
from uflsc_pyomo.core.nearby import has_many_sites, reduced_by
from uflsc_pyomo.core.prices import bound_of
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.data.point_scan import Z_BITS, PointScan
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.lagrangian.pricing import SitePrices

if TYPE_CHECKING:
    from uflsc_pyomo.search.root import Root

NEARLY_PAID = 0.1  # a site with no more shortfall may soon pay, and so is wanted in the set
_WORTH_JOINING = 0.02  # of the gap: sites that lower the bound by less stay outside
_CHOICE = 6  # sites in the set for each that opens
_PLANLESS_GAP = 0.05  # of the bound; it stands for the gap until there is a plan
# All sites are priced when the gap within the set has fallen to this share, or after so many
# rounds. The rounds double each time that no site joins.
_GAP_FALL, _FIRST_ROUNDS = 0.1, 5
_LOWER_SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.98, 0.99, 0.997)  # of a price


class WorkingSet:
    """Keeps a root on about `size` sites, which it changes as the prices ask."""

    def __init__(self, root: "Root", size: int, is_warm: bool) -> None:
        """One that `is_warm` is likely to have the right sites, so the rest are priced late."""
        self.root, self.best, self.tiling, self.size = root, root.best, root.tiling, size
        self._due_gap, self._due_round = (0.0, 2 * _FIRST_ROUNDS) if is_warm else (np.inf, 0)
        self._spacing = _FIRST_ROUNDS
        self._kept_seconds = 0.0  # of the time limit, for pricing the sites once more

    def price_sites(self) -> SitePrices:
        """At the current prices, which are offered with their bound for the whole problem."""
        priced, problem = self.root.subproblem.price_sites(), self.best.problem
        self.root.offer_prices(priced.bound)
        if has_many_sites(problem) and shortcuts.INDEPENDENT_SITES.holds(problem):
            self._offer_lower_prices(priced)
        return priced

    def review(self, clock: Clock, gap: float, last: bool) -> bool:
        """After a round at the root: price all sites, if that is due. True if some have joined."""
        root = self.root
        left = relative_gap(self.best.total, root.bound)
        if not (last or left <= max(gap, self._due_gap) or root.rounds >= self._due_round):
            return False
        started = time.monotonic()
        priced = self.price_sites()
        if not self._kept_seconds:
            self._kept_seconds = time.monotonic() - started
            clock.limit -= self._kept_seconds
        any_paid = priced.excess[~self.tiling.sites].min(initial=0) < 0
        lost = root.bound - priced.bound if any_paid else 0
        amount = left * self.best.total if self.best.plan else _PLANLESS_GAP * root.bound
        joining = lost > _WORTH_JOINING * amount and self.best.gap > gap
        self._spacing = _FIRST_ROUNDS if joining else 2 * self._spacing
        self._due_gap, self._due_round = _GAP_FALL * left, root.rounds + self._spacing
        if not joining or clock.expired:
            return False
        wanted = self.tiling.sites | (priced.shortfall <= NEARLY_PAID)
        self._use(
            root.opened_sites, wanted, spread_rank(self.tiling, priced.shortfall, NEARLY_PAID)
        )
        return True

    def take_in_paid_sites(self) -> None:
        excess, sites = self.price_sites().excess, self.tiling.sites
        if (paid := (excess < 0) & ~sites).any():
            self._use(sites, paid, excess)

    def prepare_tree(self) -> float:
        """The set becomes the sites that a better plan could open; each call makes it larger.

        Returns a bound for all plans that open another site.
        """
        if self.tiling.has_all_sites:
            return np.inf
        priced = self.price_sites()
        if_open = priced.bound + priced.to_open
        self._use(self.root.opened_sites, if_open < self.best.total, priced.excess)
        self.size = 2 * max(self.size, int(self.tiling.sites.sum()))
        return float(if_open[~self.tiling.sites].min(initial=np.inf))

    def _use(self, kept: Mask, wanted: Mask, rank: Floats) -> None:
        if self.best.problem.side_rows:  # they may open far more sites than were foreseen
            self.size = max(self.size, _CHOICE * int(self.root.dual.y.sum()))
        self.root.use_sites(choose_sites(self.best.problem, kept, wanted, rank, self.size))

    def _offer_lower_prices(self, priced: SitePrices) -> None:
        """Where very many sites are overpaid, lower prices prove more.

        An income is convex in the prices and 0 at their floors, so it falls at least as they do.
        """
        problem, floor = self.best.problem, self.tiling.tiles.floor
        sites = problem.usable_sites
        paid = reduced_by(problem, sites, priced.profit[sites]) < 0
        sites = sites[paid | problem.required[sites]]
        fees, span = problem.installation[sites], self.root.dual.price - floor
        least = np.where(problem.required[sites], np.inf, 0)

        def bound(share: float) -> float:
            reduced = reduced_by(problem, sites, share * (priced.profit[sites] + fees) - fees)
            return bound_of(floor + share * span, np.minimum(reduced, least))

        share = max(_LOWER_SHARES, key=bound)
        self.best.offer_prices(self.tiling.by_client(floor + share * span), bound(share))


def choose_sites(problem: Problem, kept: Mask, wanted: Mask, rank: Floats, size: int) -> Mask:
    """The `kept` and the required sites, and the `wanted` ones of least `rank`: about `size`."""
    sites = kept | problem.required
    others = np.flatnonzero(wanted & ~sites & ~problem.closed)
    room = max(size - int(sites.sum()), size // 2, 1)
    sites[others[rank[others].argsort(kind="stable")[:room]]] = True
    return sites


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
