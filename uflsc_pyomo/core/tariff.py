"""How the suppliers' costs come about, so that they can be made again with other settings."""

from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Mask


@dataclass(frozen=True, eq=False)
class Tariff:
    """A unit that a source delivers costs its own price, and that of the lane."""

    unit_cost: Floats  # by source
    own_rate: Floats  # by source, its cost per distance; NaN if the setting holds
    lanes: Floats  # by source and site, a cost or a distance; inf if there is no lane
    is_distance: Mask  # by source and site
    is_measured: Mask  # likewise: the distance is that between their places
    rate: float = 1.0  # the setting
    by_road: bool = False

    @property
    def costs(self) -> Floats:
        """By source and site."""
        rates = np.where(np.isnan(self.own_rate), self.rate, self.own_rate)
        factor = np.where(self.is_distance & (self.lanes < np.inf), rates[:, None], 1.0)
        return factor * self.lanes + self.unit_cost[:, None]
