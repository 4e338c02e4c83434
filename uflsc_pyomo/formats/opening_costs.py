"""What stands in for opening costs that an input lacks, whatever its format."""

from collections.abc import Mapping
from typing import Any, NamedTuple, Self

from uflsc_pyomo.settings import InputOptions

REMEDY = "give one figure for all with --opening-cost, or a number of sites with --open-sites"


class StandIn(NamedTuple):
    """The setting `opening_cost`; or, if the number of sites is limited or minimised, no cost."""

    setting: float | None

    @classmethod
    def of(cls, options: InputOptions, own: Mapping[str, Any]) -> Self | None:
        """`own` are the settings that the input has. None if it needs opening costs."""
        max_sites = own.get("max_sites")
        own_holds = max_sites is not None and max_sites >= (options.min_sites or 0)
        is_limited = own_holds or options.max_sites is not None
        is_limited |= any(each.caps_sites for each in (*options.limits, *own.get("limits", ())))
        is_limited |= (options.objective or own.get("objective")) == "sites"
        return cls(options.opening_cost) if is_limited or options.opening_cost is not None else None

    @property
    def cost(self) -> float:
        return self.setting or 0.0

    def notes(self) -> list[str]:
        free = "No opening costs are given, so opening a site costs nothing."
        return [free] * (self.setting is None)
