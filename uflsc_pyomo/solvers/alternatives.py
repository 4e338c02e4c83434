"""The next best plans, each with another set of open sites, by Lawler's partition.

Take the best plan of a restriction, with the open sites a, b and c. Every other set of sites lacks
a; or has a and lacks b; or has both and lacks c; or has all three and more. Those are its *parts*.
A part is solved only when its bound is the least of all, so most never are.
"""

import heapq
from collections.abc import Iterator
from dataclasses import replace
from itertools import count as counting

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
    for result, own in sorted(listed, key=lambda each: _place(best, each[0].rank))[::-1]:
        floor = min(floor, own)
        results.insert(0, restricted.restated(result, floor))
    if len(results) == count:
        return tuple(results), ()
    sets = counted(len(results), "set")
    if is_all:
        return tuple(results), (f"The rules allow only {sets} of open sites.",)
    return tuple(results), (f"Only {sets} of open sites could be found in the time.",)


def _listed(restricted: Restricted, count: int) -> tuple[list[tuple[Result, Rank]], Rank]:
    """Plans, each with a bound for its own set of sites; and a bound for all other sets."""
    best, order = restricted.best, counting()
    listed: list[tuple[Result, Rank]] = []
    heap: list[tuple[Rank, bool, int, Restriction, Result, Rank]] = []
    unlisted = NO_PLAN  # the bound of the parts that have left the heap with no plan

    def push(part: Restriction, result: Result, floor: Rank, is_solved: bool = False) -> None:
        """A part goes by its bound until it is solved, then by its plan. The solved win ties."""
        floor = max(floor, restricted.floor(part))
        key = _place(best, result.rank if is_solved else floor)
        heapq.heappush(heap, (key, not is_solved, next(order), part, result, floor))

    # The best plan's own sites are a part too, so that it is searched again if it was cut short.
    own = restricted.agreeing(best, range(len(restricted.opened(best))))
    for part in (own, *_parts(restricted, Restriction(), best)):
        push(part, best, restricted.floor(Restriction()))
    while heap and len(listed) < count:
        _, is_unsolved, _, part, result, floor = heapq.heappop(heap)
        if not is_unsolved:
            listed.append((result, floor))
            for each in _parts(restricted, part, result):
                push(each, result, floor)
            continue
        # So many plans are at hand that no dearer one will be listed.
        ranks = sorted(entry[0] for entry in heap if not entry[1])[count - len(listed) - 1 :]
        found = restricted.solve(part, result, min(ranks, default=NO_PLAN))
        if found and found.plan:
            push(part, found, floor, is_solved=True)
        else:
            unlisted = min(unlisted, max(floor, restricted.floor(part)))
    return listed, min([unlisted, *(entry[-1] for entry in heap)])


def _place(best: Result, rank: Rank) -> Rank:
    """What beats a proved plan does so only within the proof's tolerance, and comes after it."""
    return max(rank, best.rank) if best.status == "optimal" else rank


def _parts(restricted: Restricted, whole: Restriction, result: Result) -> Iterator[Restriction]:
    instance, opened = restricted.instance, restricted.opened(result)
    for place in np.flatnonzero(opened & ~by_place(instance, instance.required)).tolist():
        if place not in whole.opened:
            yield whole._replace(shut=whole.shut | {place})
            whole = whole._replace(opened=whole.opened | {place})
    usable = int(by_place(instance, ~instance.closed).sum()) - len(whole.shut)
    most = usable if instance.max_sites is None else min(usable, instance.max_sites)
    if (count := int(opened.sum())) < most:
        yield whole._replace(fewest=count + 1)
