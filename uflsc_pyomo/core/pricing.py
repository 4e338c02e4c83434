"""How an instance's unit costs came from its distances, so that they can be made again."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uflsc_pyomo.core.costs.availability import AvailableCosts
from uflsc_pyomo.core.costs.base import UnitCosts, unit_suffix
from uflsc_pyomo.core.costs.unstored import UnstoredCosts

if TYPE_CHECKING:
    from uflsc_pyomo.core.instance import Instance
    from uflsc_pyomo.core.network import Network

_FEW_PAIRS = 1 / 8  # of all pairs; fewer take little memory, and a look at every pair much time


class Reading(NamedTuple):
    """An instance as its reader made it, and the settings that were then applied to it."""

    instance: "Instance"
    options: Any  # the InputOptions
    in_money: bool = False  # the costs were not given as distances


@dataclass(frozen=True, eq=False)
class Pricing:
    """The unit costs are those `given` times `rate`, less the pairs beyond `limit`."""

    given: UnitCosts
    distances: UnitCosts  # what the limit goes by
    rate: float = 1.0
    limit: float = np.inf
    reading: Reading | None = None  # None for an instance that was built in Python
    stored: bool = True  # whether the unit costs may be a matrix of their own, which is quicker

    @classmethod
    def of(cls, instance: "Network") -> "Pricing":
        """That of the instance, unless its unit costs have been replaced since."""
        costs, old = instance.travel_costs, instance.pricing
        reading = old.reading if old else None
        if points := costs.points:
            plain = points.priced(1.0, np.inf, points)
            return cls(plain, plain, points.rate, points.max_distance, reading)
        if old and old.costs is costs:
            return old
        apart = old and old.distances is not old.given and old.distances.shape == costs.shape
        return cls(costs, old.distances if old and apart else costs, reading=reading)

    @classmethod
    def roads_of(cls, instance: "Instance") -> UnitCosts | None:
        """The instance's distances, if they are by road."""
        may_be = instance.pricing is not None and instance.pricing.distances.by_road
        return found if may_be and (found := cls.of(instance).distances).by_road else None

    @cached_property
    def costs(self) -> UnitCosts:
        """The unit costs, before any service is found to be unavailable."""
        given = self.given
        if self.rate == 1 and self.limit == np.inf:
            return given
        pairs = given.shape[0] * given.shape[1]
        if self.stored or given.points or given.forbidden_count > (1 - _FEW_PAIRS) * pairs:
            return given.priced(self.rate, self.limit, self.distances)
        return UnstoredCosts(given, self.distances, self.rate, self.limit)

    def applied_to(self, instance: "Instance") -> "Instance":
        """The instance with these unit costs. What cannot be installed stays so."""

        def available(costs: UnitCosts) -> UnitCosts:
            barred = instance.unavailable
            return AvailableCosts(costs, barred, instance.wanted) if barred.any() else costs

        unlimited = replace(self, limit=np.inf)
        return replace(
            instance,
            unit_costs=available(self.costs),
            unlimited_costs=available(unlimited.costs) if self.limit < np.inf else None,
            pricing=self,
        )

    def read_with(self, **settings: Any) -> "Pricing":
        """The same, to the very `costs`, but that its reading has had these settings."""
        assert self.reading is not None
        changed = copy(self)
        options = replace(self.reading.options, **settings)
        vars(changed)["reading"] = self.reading._replace(options=options)
        return changed

    def in_words(self, distance: float) -> str:
        """Such as "100 km"."""
        return f"{distance:,.10g}{unit_suffix(self.distances.distance_unit)}"
