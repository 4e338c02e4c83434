"""What stands in for opening costs that an input lacks, whatever its format."""

from collections.abc import Iterable
from typing import NamedTuple, Self

from uflsc_pyomo.core import WarningNote
from uflsc_pyomo.formats.vocabulary import may_be_opening_cost
from uflsc_pyomo.runtime import InputOptions, listing

REMEDY = "give one figure for all with --opening-cost, or a number of sites with --open-sites"
_FREE = "No opening costs are given, so opening a site costs nothing"


class StandIn(NamedTuple):
    """The setting `opening_cost`; or, given a number of sites, no cost at all."""

    setting: float | None
    is_limited: bool  # there is a most number of sites

    @classmethod
    def of(cls, options: InputOptions, min_sites: int | None, max_sites: int | None) -> Self | None:
        """The numbers are the input's own. None if it cannot do without opening costs."""
        counts = (options.min_sites, options.max_sites, min_sites, max_sites)
        if options.opening_cost is None and all(count is None for count in counts):
            return None
        own_holds = max_sites is not None and max_sites >= (options.min_sites or 0)
        return cls(options.opening_cost, own_holds or options.max_sites is not None)

    @property
    def cost(self) -> float:
        return self.setting or 0.0

    def notes(self, unused: Iterable[str] = (), remedy: str = "") -> list[str]:
        """`remedy` says how to have one of the `unused` columns or params read as the costs."""
        if self.setting is not None:
            return []
        if likely := [name for name in unused if may_be_opening_cost(name)]:
            said = f"If {listing(likely)} holds them, {remedy}; if not, add --opening-cost 0."
            return [WarningNote(f"{_FREE}. {said}")]
        if self.is_limited:
            return [f"{_FREE}."]
        said = "and nothing limits how many open. Add --max-sites or --opening-cost."
        return [WarningNote(f"{_FREE}, {said}")]
