"""Solves an instance again and again, each time with some more of its sites decided."""

import math
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from uflsc_pyomo import search
from uflsc_pyomo.core import Floats, Instance, Mask, Result, status_of
from uflsc_pyomo.core.charges import Charged
from uflsc_pyomo.core.places import by_place, in_any_size
from uflsc_pyomo.core.prices import selected_bound
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import stages
from uflsc_pyomo.solvers.objectives import best_result

Rank = tuple[float, float]  # a plan's objective and its cost, as in `Result.rank`
NO_PLAN: Rank = math.inf, math.inf

_LEAST_SECONDS = 0.25  # for a search; in less, it does little but set itself up
_PRICING_SHARE = 0.3  # of the time
_GROWTH = 4  # of a search's time, from one pass to the next
_SAME_DEMAND = 1e-12  # of all demand: sums that differ by less, as 0.1 + 0.2 and 0.3, are a tie


class Restriction(NamedTuple):
    """Places (see `core.places`) that must open and must not, and how many must open in all."""

    opened: frozenset[int] = frozenset()
    shut: frozenset[int] = frozenset()
    fewest: int = 0


class Restricted:
    """It remembers each outcome, so that a search that was cut short can be taken up again."""

    def __init__(self, best: Result, config: Config, clock: Clock) -> None:
        self.instance, self.config, self.clock = best.instance, config, clock
        self.best, self.outcomes = best, {Restriction(): best}
        self._floors = {Restriction(): floor_of(best)}
        self._values = {best.rank[0]}
        self._seconds = 0.0
        self._is_cut_short = False

    def passes(self, searches: int) -> Iterator[None]:
        """One, and more with longer searches while some were cut short and there is time."""
        least = max(self.best.seconds.get("prices", 0.0), _LEAST_SECONDS)
        self._seconds = max(self.clock.remaining / (2 * searches or 1), least)
        while True:
            self._is_cut_short = False
            yield
            if self.clock.expired or not self._is_cut_short:
                return
            self._seconds *= _GROWTH

    def solve(
        self, restriction: Restriction, start: Result, cutoff: Rank = NO_PLAN
    ) -> Result | None:
        """The best that is known under the restriction. None if there was never time to look.

        The search may end once it is proved that no plan is better than the `cutoff`.
        """
        known = self.outcomes.get(restriction)
        is_settled = known and (
            known.stopped_by != "time_limit" or self.floor(restriction) >= cutoff
        )
        if self.clock.expired or is_settled:
            return known
        start = known if known and known.plan else start
        instance, clock = self._instance_under(restriction), self.clock.aside(self._seconds)
        clock.explains = self.clock.explains
        if instance.objective:
            new = self._tied(best_result(instance, self.config, clock, start))
        else:
            # With no plan, or on a sample, a search that ends at the cutoff shows no bound.
            enough = math.inf if known and not known.lower_bound else cutoff[1]
            new = stages.exact(instance, self.config, clock, start, enough)
        floor = self._floors[restriction] = max(self.floor(restriction), floor_of(new))
        self._is_cut_short |= new.stopped_by == "time_limit" and floor < cutoff
        if known and known.rank < new.rank:
            new = replace(known, stopped_by=new.stopped_by)
        self.outcomes[restriction] = new
        return new

    def agreeing(self, result: Result, places: Iterable[int]) -> Restriction:
        """It decides these places as the plan does, which is then the one to beat there."""
        opened, places = set(np.flatnonzero(self.opened(result)).tolist()), frozenset(places)
        restriction = Restriction(places & opened, places - opened)
        if (known := self.outcomes.get(restriction)) is None or result.rank < known.rank:
            self.outcomes[restriction] = replace(result, stopped_by=(known or self.best).stopped_by)
        return restriction

    def floor(self, restriction: Restriction) -> Rank:
        """No plan under the restriction is better."""
        floor = max(self._floors[Restriction()], self.by_prices(restriction))
        return max(floor, self._floors.get(restriction, floor))

    def by_prices(self, restriction: Restriction) -> Rank:
        """The part of that which takes no search."""
        if self._by_prices is None:
            return 0.0, 0.0
        if_open, if_shut = self._by_prices
        bounds = [if_open[at] for at in restriction.opened]
        bound = max([0.0, *bounds, *(if_shut[at] for at in restriction.shut)])
        return NO_PLAN if bound == math.inf else (0.0, float(bound))

    def opened(self, result: Result) -> Mask:
        """By place."""
        assert result.plan is not None
        return by_place(self.instance, result.plan.opened)

    def restated(self, result: Result, floor: Rank) -> Result:
        """A plan that was found under a restriction, as one of the instance itself."""
        assert result.cost is not None
        value, total = result.rank
        # The bound on the cost holds only among the plans with the objective's least value.
        bound = min(floor[1], total) if floor[0] == value else total * (floor[0] > value)
        objective = result.objective and replace(result.objective, lower_bound=min(floor[0], value))
        status = status_of(total, bound) if floor[0] >= value else "feasible"
        stopped_by = "gap" if self.config.gap else result.stopped_by
        stopped_by = self.clock.reason if self.clock.expired else stopped_by
        return replace(
            result,
            instance=self.instance,
            status=status,
            stopped_by="done" if status == "optimal" else stopped_by,
            lower_bound=bound,
            objective=objective,
            price_array=self.best.price_array,
            multiplier_array=self.best.multiplier_array,
            notes=self.best.notes if result.plan is self.best.plan else self.instance.remarks,
        )

    def _tied(self, result: Result) -> Result:
        """With an earlier value of the objective that differs only by rounding, so costs decide."""
        if not (own := result.objective) or own.name != "uncovered":
            return result
        noise = _SAME_DEMAND * self.instance.total_demand
        value = next((each for each in self._values if abs(each - own.value) < noise), own.value)
        self._values.add(value)
        least = value if own.is_proved else min(own.lower_bound, value)
        return replace(result, objective=replace(own, value=value, lower_bound=least))

    def _instance_under(self, restriction: Restriction) -> Instance:
        instance, place = self.instance, self.instance.site_numbers
        marked = np.zeros((2, len(place)), bool)
        marked[0, list(restriction.opened)] = marked[1, list(restriction.shut)] = True
        opened, shut = marked[:, place]
        is_free = ~(instance.closed | in_any_size(instance, instance.required))
        return instance.changed(
            required=instance.required | (opened & is_free),
            closed=instance.closed | shut,
            min_sites=max(instance.min_sites or 0, restriction.fewest) or None,
        )

    @cached_property
    def _by_prices(self) -> tuple[Floats, Floats] | None:
        """By place, what the best plan's prices prove if it opens, and if it does not."""
        prices, place = self.best.price_array, self.instance.site_numbers
        if prices is None or self.best.objective:
            return None
        charged = Charged.of(self.instance.problem, self.best.multiplier_array)
        prices = np.minimum(prices, charged.problem.penalties)
        with suppress(OutOfTimeError):
            seconds = max(_PRICING_SHARE * self.clock.remaining, _LEAST_SECONDS)
            reduced = search.reduced_costs(charged, prices, Clock(seconds, self.clock.interrupt))
            selection = Selection.of(charged.problem, reduced)
            if_open, if_shut = np.full(place.max() + 1, np.inf), np.zeros(place.max() + 1)
            np.minimum.at(if_open, place, selection.to_open)
            np.maximum.at(if_shut, place, selection.to_close(charged.problem, reduced))
            bound = selected_bound(charged, prices, reduced)
            return bound + if_open, bound + if_shut
        return None


def floor_of(result: Result) -> Rank:
    """What it proves of all plans of its instance."""
    if result.status == "infeasible":
        return NO_PLAN
    if (objective := result.objective) and objective.lower_bound < objective.value:
        return objective.lower_bound, 0.0
    return objective.value if objective else 0.0, result.lower_bound or 0.0
