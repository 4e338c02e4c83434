"""Raises the bound of one node, in rounds of volume steps."""

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.search.capacitated.congestion import Congestion
from uflsc_pyomo.search.capacitated.site_pricing import new_tolls
from uflsc_pyomo.search.capacitated.subproblem import evaluate
from uflsc_pyomo.search.capacitated.tiling import CapacitatedTiling
from uflsc_pyomo.search.capacitated.volume import ascend, new_volume
from uflsc_pyomo.search.lagrangian.subproblem import Dual

_ERROR = 1e-3  # of the gap, that inexact tolls may cost a first bound
_FIRST_PACE = 0.1
_FIRST_NEWEST, _NEWEST_DECAY, _LEAST_NEWEST = 0.1, 0.9, 0.01  # later means remember more steps
# A round's reach is so many times the mean move of the last: enough for nearly every price.
_REACH_MOVES, _REACH_DECAY, _LEAST_REACH, _MOST_REACH = 9, 0.5, 0.01, 0.3
_LEAST_SPANS = 0.01  # of the gap; stands in for them where all prices are at their floors
_MOST_MOVES = 40  # of all prices at once, in a row
_DEFLATION = 0.08  # a span is divided by this power of how often its client is served
_MOSTLY = 0.5  # of a client is unserved, in the mean of the steps
_FIRST_SHIFT = 0.01  # of a usual toll; each further shift is twice as long


class Bounding:
    """`bound` is that of the prices and the fixed variables in `dual`, once it is evaluated."""

    def __init__(self, tiling: CapacitatedTiling, dual: Dual) -> None:
        self.tiling, self.dual, self.bound = tiling, dual, -np.inf
        self.tolls, self.volume = new_tolls(tiling.tiles, dual), new_volume(tiling.tiles)
        self._fewest = 0
        self._congestion: Congestion | None = None

    def evaluate(self, gap: float) -> float:
        """Afresh, to within a small share of this gap."""
        self._fewest = self.tiling.fewest_sites(self.dual.site_state)
        tiles = self.tiling.tiles._replace(fewest_sites=self._fewest)
        tolerance = _ERROR * gap / max(self._fewest, 1)
        self.bound = evaluate(tiles, self.tiling.limits, self.dual, self.tolls, tolerance)
        return self.bound

    def restart(self, patience: int, reach: float, pace: float = _FIRST_PACE) -> None:
        """Forget the direction of the steps."""
        state = self.volume.state[0]
        state["patience"], state["reach"], state["pace"] = patience, reach, pace
        state["newest"], state["steps"], state["failures"] = _FIRST_NEWEST, 0, 0

    def run_round(self, steps: int, target: float, cutoff: float) -> float:
        tiles, state = self.tiling.tiles._replace(fewest_sites=self._fewest), self.volume.state[0]
        if len(self.volume.active.slot) < len(tiles.slot):
            self.volume = self.volume._replace(active=new_volume(tiles).active)
        volume = self.volume._replace(active=self.volume.active._replace(fewest_sites=self._fewest))
        state["least_spans"] = _LEAST_SPANS * max(target - self.bound, 0.0)
        self.bound = ascend(
            tiles,
            self.tiling.limits,
            self.dual,
            self.tolls,
            volume,
            steps,
            self.bound,
            target,
            cutoff,
        )
        moved = np.abs(self.dual.price - volume.start).sum() / (volume.weight.sum() or 1.0)
        reach = max(_REACH_DECAY * state["reach"], _REACH_MOVES * moved, _LEAST_REACH)
        state["reach"] = min(reach, _MOST_REACH)
        state["newest"] = max(_NEWEST_DECAY * state["newest"], _LEAST_NEWEST)
        return self.bound

    def price_congestion(self, gap: float) -> bool:
        """Take the prices of the node's transportation problem, if they gain.

        Either way `dual.unserved` shows whose caps have kept those prices down.
        """
        if not self._congestion or self._congestion.tiles is not self.tiling.tiles:
            self._congestion = Congestion(self.tiling, self.tolls.toll)
        prices = self._congestion.prices(self.dual)
        self.dual.unserved[:] = self._congestion.escaping
        return self._try(prices, self._congestion.tolls - self.tolls.toll, gap)

    def deflate(self, gap: float) -> None:
        """Lower the prices of clients that several sites serve: a guess can be far too high."""
        price, floor = self.dual.price, self.tiling.tiles.floor
        for _ in range(_MOST_MOVES):
            served = np.maximum(1 - self.tolls.unserved, 1)
            if not self._try(floor + (price - floor) * served**-_DEFLATION, 0.0, gap):
                return

    def inflate(self, gap: float) -> None:
        """Raise the prices of clients that stay unserved, for as long as that gains.

        A remote one may have to pay for a whole site, which is far more than steps can add.
        """
        price, tiles = self.dual.price, self.tiling.tiles
        unserved = (self.volume.direction > _MOSTLY) & (self.volume.weight > 0)
        for _ in range(_MOST_MOVES):
            rising = unserved & (self.tolls.unserved > 0) & (price < tiles.cap)
            rise = rising * np.maximum(price - tiles.floor, self.volume.weight)
            if not (rising.any() and self._try(price + rise, 0.0, gap)):
                break
        at_cap = unserved & (price >= tiles.cap)
        self.dual.unserved[at_cap] = self.volume.direction[at_cap]

    def shift_tolls(self, gap: float) -> None:
        """Move all tolls alike, and the prices with them, for as long as that gains.

        Where the open sites are nearly full, this is a ridge so flat that steps do not follow it.
        """
        demand, tolls = self.tiling.limits.demand, self.tolls
        usual = np.median(tolls.toll[tolls.opened]) if tolls.opened.any() else 0.0
        shift = _FIRST_SHIFT * usual * np.sign((self.volume.direction * demand).sum())
        for _ in range(_MOST_MOVES if shift else 0):
            if not self._try(self.dual.price + shift * demand, shift, gap):
                return
            shift *= 2

    def _try(self, prices: Floats, shift: float | Floats, gap: float) -> bool:
        """Keep these prices if they gain. The tolls are likely to change by `shift`."""
        price, toll, tiles = self.dual.price, self.tolls.toll, self.tiling.tiles
        before, old = self.bound, (price.copy(), toll.copy())
        price[:], toll[:] = prices.clip(tiles.floor, tiles.cap), np.maximum(toll + shift, 0)
        if self.evaluate(gap) > before + _ERROR * gap:
            return True
        price[:], toll[:] = old
        self.evaluate(gap)
        return False
