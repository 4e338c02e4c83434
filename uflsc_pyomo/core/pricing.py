"""How an instance's unit costs came from its distances."""

from dataclasses import dataclass

import numpy as np

from uflsc_pyomo.core.costs.base import UnitCosts


@dataclass(frozen=True, eq=False)
class Pricing:
    """The unit costs are those `given` times `rate`, less the pairs beyond `limit`."""

    given: UnitCosts
    distances: UnitCosts  # what the limit goes by
    rate: float = 1.0
    limit: float = np.inf

    def in_words(self, distance: float) -> str:
        """Such as "100 km"."""
        return f"{distance:,.10g}{' km' * (self.distances.distance_unit == 'km')}"
