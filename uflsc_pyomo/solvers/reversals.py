"""For each site, the best plan that decides it the other way."""

from collections.abc import Sequence

import numpy as np

from uflsc_pyomo.core import Result
from uflsc_pyomo.core.baseline import moved_clients
from uflsc_pyomo.core.explanation import Reversal
from uflsc_pyomo.core.places import by_place
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.restricted import NO_PLAN, Restricted, Restriction


def reversals(
    best: Result, names: Sequence[str] | None, config: Config, clock: Clock
) -> tuple[Result, dict[str, Reversal]]:
    """The best plan, which may improve on one that was not proved; and these sites, or else all."""
    if best.plan is None:
        return best, {}
    sites = _Sites(Restricted(best, config, clock))
    number = {name: place for place, name in enumerate(sites.names)}
    asked = list(number.values()) if names is None else [number[name] for name in names]
    with clock.stage("reversals"):
        for _ in sites.restricted.passes(len(asked)):
            while sites.solve(asked):
                pass
    if best.status != "optimal":
        sites.best = sites.restricted.restated(sites.best, sites.floor)
    return sites.best, {sites.names[at]: sites.reversal(at, names is not None) for at in asked}


class _Sites:
    """Every plan that is found counts for all the sites in which it differs from the best."""

    def __init__(self, restricted: Restricted) -> None:
        instance, self.restricted, self.best = restricted.instance, restricted, restricted.best
        self.names = list(dict.fromkeys(instance.site_names))
        self._required = by_place(instance, instance.required)
        self._closed = ~by_place(instance, ~instance.closed)
        self._opened, self.floor = restricted.opened(self.best), restricted.floor(Restriction())
        self._found: dict[tuple[int, bool], Result] = {}  # by place, and whether it is open there

    def solve(self, places: list[int]) -> bool:
        """The open ones first, then the nearest misses. True if the best plan has changed."""
        restricted = self.restricted
        free = [place for place in places if not (self._required[place] or self._closed[place])]
        free.sort(key=lambda at: (not self._opened[at], restricted.floor(self._other_way(at))))
        for place in free:
            start = self._found.get((place, not self._opened[place]), self.best)
            result = restricted.solve(self._other_way(place), start)
            if result and result.plan and self._offer(result):
                return True
        return restricted.best.stopped_by == "time_limit" and self._search_again(free)

    def _search_again(self, places: list[int]) -> bool:
        """For a best plan that was cut short, among those that the other searches leave."""
        restricted, best = self.restricted, self.best
        settled = (at for at in places if restricted.floor(self._other_way(at)) >= best.rank)
        result = restricted.solve(rest := restricted.agreeing(best, settled), best)
        self.floor = max(self.floor, min(restricted.floor(rest), best.rank))
        return bool(result and self._offer(result))

    def _offer(self, result: Result) -> bool:
        """True if it is the best plan now."""
        restricted, opened, other = self.restricted, self.restricted.opened(result), result
        differing = np.flatnonzero(opened != self._opened).tolist()
        if is_better := restricted.best.status != "optimal" and result.rank < self.best.rank:
            other, self.best = self.best, result
            opened, self._opened = self._opened, opened
        for key in ((place, bool(opened[place])) for place in differing):
            if key not in self._found or other.rank < self._found[key].rank:
                self._found[key] = other
        return is_better

    def _other_way(self, place: int) -> Restriction:
        own = frozenset([place])
        return Restriction(shut=own) if self._opened[place] else Restriction(opened=own)

    def reversal(self, place: int, in_full: bool) -> Reversal:
        restricted, best, is_open = self.restricted, self.best, bool(self._opened[place])
        if self._required[place] or self._closed[place]:
            why = f"The rules say that it must {'open' if is_open else 'stay closed'}."
            return Reversal(open=is_open, status="infeasible", why=why)
        floor = restricted.floor(restriction := self._other_way(place))
        if floor == NO_PLAN:
            why = _why_not(restricted.outcomes.get(restriction), is_open)
            return Reversal(open=is_open, status="infeasible", why=why)
        if not (found := self._found.get((place, not is_open))):
            least = None if best.objective else self._extra(floor[1])
            return Reversal(open=is_open, status="unknown", lower_bound=least)
        other = restricted.restated(found, floor)
        assert best.plan and other.plan and other.cost and other.lower_bound is not None
        moved, _ = moved_clients(restricted.instance, best.plan, other.plan)
        opened, is_bounded = restricted.opened(other), floor[0] >= other.rank[0]
        return Reversal(
            open=is_open,
            status=other.status,
            extra_cost=self._extra(other.cost.total),
            lower_bound=self._extra(other.lower_bound) if is_bounded else None,
            objective=other.objective,
            opens=tuple(self.names[at] for at in np.flatnonzero(opened & ~self._opened)),
            closes=tuple(self.names[at] for at in np.flatnonzero(~opened & self._opened)),
            moved=restricted.instance.count_clients(moved),
            # On its own, it must not pass for the best plan of all.
            result=restricted.restated(found, self.floor) if in_full else None,
        )

    def _extra(self, total: float) -> float:
        """Beside a proved plan, less than nothing is only the proof's tolerance."""
        extra = total - self.best.rank[1]
        is_cheapest = self.best.status == "optimal" and not self.best.objective
        return max(extra, 0.0) if is_cheapest else extra


def _why_not(outcome: Result | None, is_open: bool) -> str:
    """The cause speaks as if the user had decided the site. Its advice would be to undo that."""
    if outcome is None:
        return "The number of sites leaves no other choice."
    cause = getattr(note := outcome.notes[-1], "reason", "") or note
    return f"If it must {'stay closed' if is_open else 'open'}: {cause[0].lower()}{cause[1:]}"
