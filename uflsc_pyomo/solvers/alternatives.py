"""The next best plans, each with another set of open sites, by Lawler's partition.

Take the best plan of a restriction, with the open sites a, b and c. Every other set of sites lacks
a; or has a and lacks b; or has both and lacks c; or has all three and more. Those are its *parts*.
A part is solved only when its bound is the least of all, so most never are.
"""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from heapq import heappop, heappush
from itertools import count as counting
from itertools import islice
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Result
from uflsc_pyomo.core.places import by_place
from uflsc_pyomo.runtime import Clock, counted
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.restricted import NO_PLAN, Rank, Restricted, Restriction


def next_best(
    best: Result, count: int, config: Config, clock: Clock
) -> tuple[tuple[Result, ...], tuple[str, ...]]:
    """Up to `count` results, the best first; and why they are fewer, if they are.

    The bound of each holds for all plans whose set of open sites is not listed before it.
    """
    if best.plan is None:
        return (), ()
    restricted = Restricted(best, config, replace(clock, explains=False))
    with clock.stage("alternatives"):
        for _ in restricted.passes((count - 1) * (1 + int(best.plan.opened.sum()))):
            listed, floor = _listed(restricted, count)
    results: list[Result] = []
    is_all = floor == NO_PLAN
    for at, (result, own) in reversed(list(enumerate(_all_found(restricted, listed, floor)))):
        floor = min(floor, own)
        if at < count:
            results.insert(0, restricted.restated(result, floor))
    if len(results) == count:
        return tuple(results), ()
    sets = counted(len(results), "set")
    if is_all:
        return tuple(results), (f"The rules allow only {sets} of open sites.",)
    return tuple(results), (f"Only {sets} of open sites could be found in the time.",)


def _all_found(
    restricted: Restricted, listed: list[tuple[Result, Rank]], floor: Rank
) -> list[tuple[Result, Rank]]:
    """The best first. A pass that was cut short may lack plans that the one before had."""

    def place(each: tuple[Result, Rank]) -> Rank:
        return _place(restricted.best, each[0].rank)

    found = {restricted.opened(result).tobytes(): (result, own) for result, own in listed}
    for result in restricted.outcomes.values():
        if result.plan:
            known = found.setdefault(sites := restricted.opened(result).tobytes(), (result, floor))
            found[sites] = min(known, (result, known[1]), key=place)
    return sorted(found.values(), key=place)


class _Part(NamedTuple):
    """It goes by its bound until it is solved, and then by its plan. The solved win ties."""

    place: Rank
    is_unsolved: bool
    number: int
    restriction: Restriction
    result: Result  # its own, or the one to start from
    floor: Rank  # which holds for the `later` ones too
    later: Iterator[tuple[Restriction, Rank]]  # made one by one, since there may be thousands


def _listed(restricted: Restricted, count: int) -> tuple[list[tuple[Result, Rank]], Rank]:
    """Plans, each with a bound for its own set of sites; and a bound for all other sets."""
    best, numbers, heap = restricted.best, counting(), list[_Part]()
    listed: list[tuple[Result, Rank]] = []
    unlisted = NO_PLAN  # the bound of the parts that have left the heap with no plan

    def push(parts: Iterable[tuple[Restriction, Rank]], start: Result, floor: Rank) -> None:
        for restriction, own in islice(parts := iter(parts), 1):
            own = max(floor, own)
            heappush(
                heap, _Part(_place(best, own), True, next(numbers), restriction, start, own, parts)
            )

    def divide(whole: Restriction, result: Result, floor: Rank) -> None:
        push(_lacking_a_site(restricted, whole, result), result, floor)
        push(_with_more_sites(restricted, whole, result), result, floor)

    # The best plan's own sites are a part too, so that it is searched again if it was cut short.
    own = restricted.agreeing(best, range(len(restricted.opened(best))))
    push([(own, floor := restricted.floor(Restriction()))], best, floor)
    divide(Restriction(), best, floor)
    while heap and len(listed) < count:
        part = heappop(heap)
        if not part.is_unsolved:
            listed.append((part.result, part.floor))
            divide(part.restriction, part.result, part.floor)
            continue
        # So many plans are at hand that no dearer one will be listed.
        ranks = sorted(each.place for each in heap if not each.is_unsolved)
        cutoff = min(ranks[count - len(listed) - 1 :], default=NO_PLAN)
        if not (found := restricted.solve(part.restriction, part.result, cutoff)):
            unlisted = min(unlisted, part.floor)
            continue
        push(part.later, part.result, part.floor)
        floor = max(part.floor, restricted.floor(part.restriction))
        if found.plan:
            place = _place(best, found.rank)
            heappush(heap, part._replace(place=place, is_unsolved=False, result=found, floor=floor))
        else:
            unlisted = min(unlisted, floor)
    return listed, min([unlisted, *(each.floor for each in heap)])


def _place(best: Result, rank: Rank) -> Rank:
    """What beats a proved plan does so only within the proof's tolerance, and comes after it."""
    return max(rank, best.rank) if best.status == "optimal" else rank


def _lacking_a_site(
    restricted: Restricted, whole: Restriction, result: Result
) -> Iterator[tuple[Restriction, Rank]]:
    """With their bounds, the least first."""
    required = by_place(restricted.instance, restricted.instance.required)
    free = set(np.flatnonzero(restricted.opened(result) & ~required).tolist()) - whole.opened
    floors = ((restricted.by_prices(Restriction(shut=frozenset([at]))), at) for at in free)
    for floor, place in sorted(floors):
        yield whole._replace(shut=whole.shut | {place}), floor
        whole = whole._replace(opened=whole.opened | {place})


def _with_more_sites(
    restricted: Restricted, whole: Restriction, result: Result
) -> Iterator[tuple[Restriction, Rank]]:
    instance, opened = restricted.instance, np.flatnonzero(restricted.opened(result)).tolist()
    usable = int(by_place(instance, ~instance.closed).sum()) - len(whole.shut)
    if len(opened) < min(usable, usable if instance.max_sites is None else instance.max_sites):
        part = Restriction(frozenset(opened), whole.shut, len(opened) + 1)
        yield part, restricted.floor(part)
