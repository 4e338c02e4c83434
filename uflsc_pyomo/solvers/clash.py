"""Why limits or constraints leave no plan: a few that clash, and the nearest numbers that work."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from uflsc_pyomo.core import Plan, Problem, Relaxation, Result
from uflsc_pyomo.core.findings import Clash
from uflsc_pyomo.runtime import Clock, listing
from uflsc_pyomo.runtime.clock import counted_seconds
from uflsc_pyomo.solvers import conditions
from uflsc_pyomo.solvers.conditions import Bound, Condition, LimitBound, OtherRule
from uflsc_pyomo.solvers.feasibility import Verdict, beyond_reach
from uflsc_pyomo.solvers.nearest import Eased, Probes, eased, is_impossible
from uflsc_pyomo.solvers.smallest_cover import EXPLAINING_SECONDS

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer", Result, Relaxation)

_SECONDS, _PROOFS = 4.0, 3  # it may take so long, and so many times as long as the run so far
_CLASH_SHARE, _REMEDY_SHARE = 0.5, 0.8  # of the time that is left; the rest is for the groups
_MOST_GROUPS = 3  # that are named; a clash of more is one of the limit as a whole
_MOST_REMEDIES, _MOST_NAMES = 4, 10


def with_clash(answer: _Answer, clock: Clock) -> _Answer:
    """If it is proved that there is no plan under some limits, its last note then says why."""
    instance = answer.instance
    if answer.status != "infeasible" or not (instance.totals or instance.problem.side_rows):
        return answer
    clash = _clash(*conditions.of_instance(instance), clock)
    remarks: list[str] = [note for note in instance.remarks if note != clash.note]
    return replace(answer, clash=clash, notes=(*remarks, clash.note))


def why_no_plan(problem: Problem, clock: Clock) -> str:
    """For a problem that is proved to have none."""
    return _clash(*conditions.of_problem(problem), clock).note


def _clash(bare: Problem, bounds: list[Bound], rules: list[OtherRule], clock: Clock) -> Clash:
    seconds = _SECONDS + _PROOFS * counted_seconds(clock.seconds)
    brief = clock.aside(min(seconds, EXPLAINING_SECONDS))
    clock.progress.follow(None)
    with clock.stage("explaining"):
        probes, every = Probes(bare), list[Condition]([*bounds, *rules])
        answer = probes.find(rules, brief.part(_CLASH_SHARE))
        if isinstance(answer, Verdict) and is_impossible(answer):
            return Clash([], [rule.name for rule in rules], [], str(answer.note))

        clash, is_least = _fewest(probes, every, brief.part(_CLASH_SHARE))
        remedies = _remedies(probes, every, clash, brief.part(_REMEDY_SHARE))
        groups = {each.name: _groups(probes, clash, each, brief) for each in _bounds(clash)}
    note = _in_words(clash, groups, is_least, remedies)
    return Clash(
        list(groups),
        [each.name for each in clash if isinstance(each, OtherRule)],
        list(map(_replacements, remedies)),
        note,
    )


def irreducible(
    items: Sequence[_Item], clashes: Callable[[list[_Item]], bool], most: int | None = None
) -> list[_Item]:
    """Some of the items, which must clash, that still do. The first ones are preferred.

    Each is found by halving. None of them can be spared, unless `clashes` was in doubt, or more
    than `most` are needed.
    """
    found, rest = list[_Item](), list(items)
    while rest and (most is None or len(found) <= most):
        if clashes(found):
            return found
        count = bisect_left(range(len(rest)), True, 1, key=lambda n: clashes(found + rest[:n]))
        found, rest = [*found, rest[count - 1]], rest[: count - 1]
    return found + rest


def _fewest(probes: Probes, every: list[Condition], clock: Clock) -> tuple[list[Condition], bool]:
    """Those that clash, and whether it is known that none can be spared."""

    def named(names: list[str]) -> list[Condition]:
        chosen = set(names)
        return [each for each in every if each.name in chosen]

    def clashes(some: list[Condition]) -> bool:
        return bool(some) and is_impossible(probes.find(some, clock))

    # The two sides of an equation have one name, and at first they go together.
    names = list(dict.fromkeys(each.name for each in every))
    names = irreducible(names, lambda some: clashes(named(some)))
    fewer = (named([other for other in names if other != name]) for name in names)
    is_least = all(isinstance(probes.find(some, clock), Plan) for some in fewer)
    clash = named(names)
    if len(clash) > len(names):
        clash = sorted(irreducible(clash, clashes), key=every.index)
    return clash, is_least


def _remedies(
    probes: Probes, every: list[Condition], clash: list[Condition], clock: Clock
) -> list[list[Eased]]:
    """Each leaves a plan under all conditions, and not just under those of the clash."""
    found, tried = [], _bounds(clash)[:_MOST_REMEDIES]
    for left, bound in zip(range(len(tried), 0, -1), tried, strict=True):
        others, own = _less(every, bound), clock.part(1 / left)
        if isinstance(plan := probes.find(others, own), Plan):
            found.append([eased(probes, others, bound, plan, own)])
    if found:
        return found
    # There are further clashes. Each bound in turn is eased as far as the earlier ones demand.
    kept: list[Condition] = [each for each in every if isinstance(each, OtherRule)]
    together: list[Eased] = []
    for bound in _bounds(every):
        plan, answer = probes.find(kept, clock), probes.find([*kept, bound], clock)
        if isinstance(answer, Verdict):
            if not (isinstance(plan, Plan) and is_impossible(answer)):
                return []
            together.append(eased(probes, kept, bound, plan, clock.part(0.5)))
            bound = together[-1].bound
        kept = [*kept, bound]
    plan = probes.find(kept, clock)
    if not (together and isinstance(plan, Plan)):
        return []
    return [[each._replace(plan=plan) for each in together]]


def _replacements(remedy: list[Eased]) -> dict[str, list[str]]:
    """By name, what is to stand in its place."""
    found = {}
    for bound, plan, _ in remedy:
        sides = [str(each.bound) for each in remedy if each.bound.name == bound.name]
        found[bound.name] = sides if sides[1:] else bound.written(plan)
    return found


def _groups(probes: Probes, clash: list[Condition], bound: Bound, clock: Clock) -> str:
    """Those of the bound's groups that are enough for the clash, in words, if they are few."""
    rows, others = bound.rows, _less(clash, bound)
    if rows.labels is None or len(rows) == 1 or any(each.name == bound.name for each in others):
        return ""
    if len(hopeless := beyond_reach(probes.problem(others), rows)):
        return f" for {listing([rows.labels[at] for at in hopeless], _MOST_GROUPS)}"
    if isinstance(bound, LimitBound) and bound.totals.scope.per == "site":
        return ""  # a site that cannot keep to it may stay closed

    def clashes(some: list[int]) -> bool:
        chosen = bound.for_rows(np.isin(np.arange(len(rows)), some))
        return bool(some) and is_impossible(probes.find([*others, chosen], clock))

    needed = sorted(irreducible(range(len(rows)), clashes, _MOST_GROUPS))
    is_few = len(needed) <= min(_MOST_GROUPS, len(rows) - 1)
    return f" for {listing([rows.labels[at] for at in needed])}" * is_few


def _in_words(
    clash: list[Condition], groups: dict[str, str], is_least: bool, remedies: list[list[Eased]]
) -> str:
    names = [f"{name!r}{which}" for name, which in groups.items()]
    names += [each.name for each in clash if isinstance(each, OtherRule)]
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"{len(names) - _MOST_NAMES:,} more"]
    together = f" together with {_joined(names[1:])}" if names[1:] else ""
    sentences = [f"No plan keeps to {names[0]}{together}."]
    if names[1:] and not is_least:
        sentences.append("Fewer of these may clash too, but the time was too short to tell.")
    for number, remedy in enumerate(remedies):
        sentences.append(
            _remedy_in_words(remedy, "There is also one" if number else "There is a plan")
        )
    if not remedies:
        sentences.append(f"Ease {'one' if names[1:] else 'it'}, or leave it out.")
    return " ".join(sentences)


def _remedy_in_words(remedy: list[Eased], start: str) -> str:
    limits = {each.bound.name for each in remedy if isinstance(each.bound, LimitBound)}
    texts = [
        repr(text) if name in limits else text
        for name, own in _replacements(remedy).items()
        for text in own
    ]
    said = f"{start} with {_joined(texts)} instead"
    if len(remedy) > 1:
        return f"{said}, all at once."
    ((bound, _, fails),) = remedy
    if fails is None:
        return f"{said}, the nearest that works if all else stays."
    known = bound.in_words(fails)
    return f"{said}; a nearer number may work too{known and f', but not {known}'}."


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _bounds(some: list[Condition]) -> list[Bound]:
    return [each for each in some if isinstance(each, Bound)]


def _less(some: list[Condition], one: Condition) -> list[Condition]:
    return [each for each in some if each is not one]
