"""The Lagrangian subproblem: the bound L(v) at the prices v.

With assignment relaxed, each site decides for itself whether the prices pay for it:

    profit_il = Σ over clients j of service l: max(0, v_j − c_ij)  −  s_il
    r_i       = f_i − Σ_l max(0, profit_il)             the site's reduced cost
    L(v)      = Σ_j v_j + Σ_i min(0, r_i)

This is `core.prices` on tiles, with SIMD, and with the variables that a node has fixed. Under a
number of sites, `rows` says which r_i count.
"""

from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from uflsc_pyomo.core import OPTIMAL_GAP, Floats, Incumbent, Indices, Mask
from uflsc_pyomo.core.nearby import reduced_by
from uflsc_pyomo.core.supply import Supply
from uflsc_pyomo.search.data.client_groups import Groups
from uflsc_pyomo.search.data.tiles import CLOSED, FREE, OPEN, Tiles, aligned_zeros
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.jit.simd import WIDTH, broadcast, load, maximum, total
from uflsc_pyomo.search.lagrangian.pricing import Priced, SitePrices, price_all
from uflsc_pyomo.search.lagrangian.rows import MARGINS, select_sites

TOLERANCE = OPTIMAL_GAP / 2  # relative: a bound this close to a plan's cost proves it
FACILITY_WORK = 6  # a rough overhead, where a tile counts 1
PRICE_NOISE = 1e-14  # of their sum: huge prices may cancel, and that proves nothing
PUSHING = 0.05  # a price at its cap needs a wider one if more than this is unserved; less is noise
SOMETIMES_OPEN = 0.01  # a site with a lower y is not worth the time of local search


class Dual(NamedTuple):
    """The prices, the fixed variables of the current node, and what follows from them."""

    price: Floats  # by slot
    unserved: Floats  # by slot: the share that a price at its cap leaves unserved; else 0
    multipliers: Floats  # by side row
    site_state: NDArray[np.int8]  # CLOSED, FREE or OPEN
    facility_state: NDArray[np.int8]  # the same, given that the site opens
    reduced_cost: Floats  # by site
    profit: Floats  # by facility
    y: Floats  # by site: an estimate of the LP's
    z: Floats  # by facility: likewise
    # The next ones are empty unless the problem has a supply; see `side_rows.sources`.
    supplier_state: NDArray[np.int8]
    supplier_cost: Floats  # by supplier: its reduced cost
    u: Floats  # by supplier: an estimate of the LP's
    margin: Floats  # by source
    lane_share: Floats  # by outlet and source: an estimate of the LP's share of that outlet's load
    margins: Any  # one record of the type MARGINS
    ranked: Floats  # by site: scratch
    work: Indices  # one entry


def new_dual(tiles: Tiles, side_rows: int = 0, supply: Supply | None = None) -> Dual:
    """The state at the start: each price at its floor, and only the problem's own fixings."""
    price, unserved = aligned_zeros(2, len(tiles.cap))
    price[:] = tiles.floor
    sites, facilities = len(tiles.opening), len(tiles.installation)
    opening, lanes = (supply.opening, supply.costs.T.shape) if supply else (np.empty(0), (0, 0))
    return Dual(
        price=price,
        unserved=unserved,
        multipliers=np.zeros(side_rows),
        site_state=tiles.site_state.copy(),
        facility_state=np.where(tiles.installation == 0, OPEN, FREE).astype(np.int8),
        reduced_cost=np.zeros(sites),
        profit=np.zeros(facilities),
        y=np.zeros(sites),
        z=np.zeros(facilities),
        supplier_state=np.where(opening == 0, OPEN, FREE).astype(np.int8),
        supplier_cost=np.zeros(len(opening)),
        u=np.zeros(len(opening)),
        margin=np.zeros(lanes[1]),
        lane_share=np.zeros(lanes),
        margins=np.zeros(1, MARGINS),
        ranked=np.zeros(sites),
        work=np.zeros(1, np.intp),
    )


class Start(NamedTuple):
    """What a root is given to start from, as far as it is known."""

    prices: Floats | None = None  # by client; then the incumbent must have a plan
    sites: Mask | None = None  # the first working set
    set_size: int = 0  # about so many sites it is to have later
    groups: Groups | None = None
    tiling: Tiling | None = None  # of a like problem, to take over; then there must be prices


class Uncapacitated:
    """The subproblem in which a site serves every client that offers it anything."""

    def __init__(self, tiling: Tiling) -> None:
        self.tiling, self.dual, self.bound = tiling, new_dual(tiling.tiles), -np.inf

    @classmethod
    def of(cls, best: Incumbent, start: Start, threads: int) -> Self:
        if start.tiling:
            assert start.prices is not None
            return cls(start.tiling.handed_on(best.problem, start.sites, start.prices))
        return cls(Tiling(best.problem, start.sites, start.prices, threads, start.groups))

    def copy(self) -> Self:
        return type(self)(self.tiling)

    def evaluate(self, gap: float) -> float:
        self.bound = evaluate(self.tiling.tiles, self.dual)
        return self.bound

    def make_exact(self) -> None:
        """It always is."""

    def price_sites(self) -> SitePrices:
        return price_all(self.tiling.problem, self.tiling, self.dual.price, self._price_exactly)

    def _price_exactly(self, sites: Indices) -> Priced:
        problem = self.tiling.problem
        if self.tiling.has_all_sites:
            self.evaluate(0.0)
            profit = self.dual.profit.reshape(problem.installation.shape)[sites]
        else:
            profit = (self.tiling.incomes(sites, self.dual.price) - problem.installation)[sites]
        return Priced(reduced_by(problem, sites, profit), profit, np.zeros(len(sites)))


@kernel
def evaluate(tiles: Tiles, dual: Dual) -> float:
    """L(dual.price) over all sites that may open. Sets `reduced_cost`, `profit` and `margins`."""
    price = dual.price
    price_sum = zero = broadcast(0.0)
    for slot in range(0, len(price), WIDTH):
        price_sum = price_sum + load(price, slot)
    bound, work = total(price_sum), len(price) // WIDTH + len(tiles.opening)
    for site in range(len(tiles.opening)):
        if dual.site_state[site] == CLOSED:
            continue
        reduced_cost = tiles.opening[site]
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            state = dual.facility_state[facility]
            if state == CLOSED:
                continue
            begin, end, income = tiles.first_tile[facility], tiles.first_tile[facility + 1], zero
            for tile in range(begin, end):
                surplus = load(price, tiles.slot[tile]) - load(tiles.cost, tile * WIDTH)
                income = income + maximum(surplus, zero)
            profit = dual.profit[facility] = total(income) - tiles.installation[facility]
            reduced_cost -= max(profit, -np.inf if state == OPEN else 0.0)
            work += end - begin + FACILITY_WORK
        dual.reduced_cost[site] = reduced_cost
        if reduced_cost < 0 or dual.site_state[site] == OPEN:
            bound += reduced_cost
    if tiles.rows.counted:
        bound = select_sites(
            tiles.rows, dual.site_state, dual.reduced_cost, dual.ranked, dual.margins
        )
        bound += (1 - PRICE_NOISE) * total(price_sum)
    dual.work[0] += work
    return bound + tiles.constant


@kernel
def fix_variables(tiles: Tiles, dual: Dual, bound: float, cutoff: float) -> float:
    """Reduced-cost fixing: fix each variable whose other value would lift the bound to the cutoff.

    Forcing a site against the subproblem's choice raises L(v) by the size of its reduced cost, and
    forcing a facility of an open site by the size of its profit. Under a number of sites, the
    reduced cost is set against that of the site whose place it takes, or that takes its place.
    `bound` is L(dual.price). Returns the least bound of what was cut off.
    """
    least, margins = np.inf, dual.margins[0]
    for site in range(len(tiles.opening)):
        if dual.site_state[site] == CLOSED:
            continue
        reduced_cost, if_open = dual.reduced_cost[site], bound
        if dual.site_state[site] == FREE:
            if_open += max(reduced_cost - margins.displaced, 0.0)
            if if_open >= cutoff:
                least, dual.site_state[site] = min(least, if_open), CLOSED
                continue
            if_closed = bound + margins.successor - reduced_cost
            if if_closed >= cutoff:
                least, dual.site_state[site] = min(least, if_closed), OPEN
        for facility in range(site * tiles.services, (site + 1) * tiles.services):
            profit = dual.profit[facility]
            if dual.facility_state[facility] == FREE and if_open + abs(profit) >= cutoff:
                least = min(least, if_open + abs(profit))
                dual.facility_state[facility] = OPEN if profit > 0 else CLOSED
    for supplier in range(len(dual.u)):
        reduced_cost = dual.supplier_cost[supplier]
        if dual.supplier_state[supplier] == FREE and bound + abs(reduced_cost) >= cutoff:
            least = min(least, bound + abs(reduced_cost))
            dual.supplier_state[supplier] = OPEN if reduced_cost < 0 else CLOSED
    return least
