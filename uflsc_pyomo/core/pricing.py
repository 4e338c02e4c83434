"""How an instance's unit costs came from its distances, so that they can be made again."""

from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.core.costs.base import ByClient, UnitCosts, unit_suffix
from uflsc_pyomo.core.costs.facilities import with_travel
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
    """The unit costs are those `given` times `rate`, less the pairs beyond `limit`.

    Only that of a `Problem` has the clients' own rates and limits, which overrule those two.
    """

    given: UnitCosts
    distances: UnitCosts  # what the limit goes by
    rate: float = 1.0
    limit: float = np.inf
    reading: Reading | None = None  # None for an instance that was built in Python
    stored: bool = True  # whether the unit costs may be a matrix of their own, which is quicker
    own_rates: Floats | None = None  # by client; NaN if neither it nor its service has one
    own_limits: Floats | None = None
    limit_is_own: Mask | None = None  # by client: that figure is not its service's

    @classmethod
    def of(cls, instance: "Network") -> "Pricing":
        """That of the instance, unless its unit costs have been replaced since."""
        costs, old = instance.travel_costs, instance.pricing
        reading = old.reading if old else None
        if old and old.has_own and old.costs is costs:
            return old
        if points := costs.points:
            plain = points.priced(1.0, np.inf, points)
            if np.ndim(points.rate) or np.ndim(points.max_distance):
                return cls(plain, plain, own_rates=points.rates, own_limits=points.limits)
            return cls(plain, plain, float(points.rate), float(points.max_distance), reading)
        if old and old.costs is costs:
            return old
        apart = old and old.distances is not old.given and old.distances.shape == costs.shape
        return cls(costs, old.distances if old and apart else costs, reading=reading)

    @classmethod
    def roads_of(cls, instance: "Instance") -> UnitCosts | None:
        """The instance's distances, if they are by road."""
        may_be = instance.pricing is not None and instance.pricing.distances.by_road
        return found if may_be and (found := cls.of(instance).distances).by_road else None

    @property
    def has_own(self) -> bool:
        return self.own_rates is not None or self.own_limits is not None

    @property
    def rates(self) -> ByClient:
        """Those that hold."""
        return _overruled(self.rate, self.own_rates)

    @property
    def limits(self) -> ByClient:
        return _overruled(self.limit, self.own_limits)

    @property
    def is_limited(self) -> bool:
        return bool(np.any(self.limits < np.inf))

    @property
    def is_neutral(self) -> bool:
        """Whether the costs are just those that are `given`."""
        return bool(np.all(self.rates == 1)) and not self.is_limited

    @property
    def limit_in_words(self) -> str:
        limits = self.limits
        return "its maximum distance" if isinstance(limits, np.ndarray) else self.in_words(limits)

    @property
    def unlimited(self) -> "Pricing":
        return replace(self, limit=np.inf, own_limits=None)

    @cached_property
    def costs(self) -> UnitCosts:
        """Those of travel."""
        given = self.given
        if self.is_neutral:
            return given
        pairs = given.shape[0] * given.shape[1]
        if self.stored or given.points or given.forbidden_count > (1 - _FEW_PAIRS) * pairs:
            return given.priced(self.rates, self.limits, self.distances)
        return UnstoredCosts(given, self.distances, self.rates, self.limits)

    def applied_to(self, instance: "Instance") -> "Instance":
        """The instance with these unit costs."""
        return replace(instance, **self.fields_for(instance))

    def fields_for(self, network: "Network") -> dict[str, Any]:
        """Those that give it these costs of travel. What goes by facility stays as it is."""

        def whole(travel: UnitCosts) -> UnitCosts:
            return with_travel(network.unit_costs, travel, network.wanted)

        unlimited = whole(self.unlimited.costs) if self.is_limited else None
        return {"unit_costs": whole(self.costs), "unlimited_costs": unlimited, "pricing": self}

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


def _overruled(setting: float, own: Floats | None) -> ByClient:
    """One number, if that is the same for all clients."""
    if own is None:
        return setting
    figures = np.where(np.isnan(own), setting, own)
    return float(figures[0]) if (figures == figures[0]).all() else figures
