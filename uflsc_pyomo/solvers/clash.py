"""Why rules leave no plan: a few that clash, and the nearest numbers that work."""

from bisect import bisect_left
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain, repeat
from typing import TypeVar

import numpy as np

from uflsc_pyomo.core import Instance, Plan, Problem, Relaxation, Result
from uflsc_pyomo.core.findings import Clash
from uflsc_pyomo.core.infeasibility import Cause
from uflsc_pyomo.core.places import in_any_size
from uflsc_pyomo.runtime import Clock, listing
from uflsc_pyomo.runtime.clock import counted_seconds
from uflsc_pyomo.solvers import conditions
from uflsc_pyomo.solvers.conditions import Bound, BoundOnRows, Condition, LimitBound, OtherRule
from uflsc_pyomo.solvers.feasibility import Verdict, beyond_reach
from uflsc_pyomo.solvers.figures import FigureBound, without_figures
from uflsc_pyomo.solvers.nearest import Eased, Probes, eased, is_impossible
from uflsc_pyomo.solvers.smallest_cover import EXPLAINING_SECONDS

_Item = TypeVar("_Item")
_Answer = TypeVar("_Answer", Result, Relaxation)

_SECONDS, _PROOFS = 4.0, 3  # it may take so long, and so many times as long as the run so far
_CLASH_SHARE, _REMEDY_SHARE = 0.5, 0.8  # of the time that is left; the rest is for the groups
_MOST_GROUPS = 3  # that are named; a clash of more is one of the limit as a whole
_MOST_REMEDIES, _MOST_NAMES = 4, 10


def with_clash(answer: _Answer, clock: Clock) -> _Answer:
    """If it is proved that there is no plan under limits or side rows, its last note says why."""
    instance = answer.instance
    if answer.status != "infeasible" or not (instance.totals or instance.problem.side_rows):
        return answer
    known = next((note for note in answer.notes if isinstance(note, Cause) and note.reason), None)
    clash = _clash(*of_instance(instance), known, clock)
    remarks: list[str] = [note for note in instance.remarks if note != instance.why_infeasible]
    return replace(answer, clash=clash, notes=(*remarks, clash.note))


def why_no_plan(problem: Problem, clock: Clock) -> str:
    """For a problem that is proved to have none."""
    return _clash(*conditions.of_problem(problem), None, clock).note


def of_instance(instance: Instance) -> tuple[Problem, list[Bound], list[OtherRule]]:
    """As `conditions.of_problem`, but in the terms of the input."""
    rest, figures = without_figures(instance.changed(limits=()))
    # A required size closes the site's others, which is no rule of its own.
    by_size = in_any_size(instance, instance.required) & ~instance.required & ~instance.closed
    bare, bounds, rules = conditions.of_problem(replace(rest, closed=rest.closed & ~by_size))
    return bare, [*bounds, *conditions.of_limits(instance), *figures], rules


def _clash(
    bare: Problem, bounds: list[Bound], rules: list[OtherRule], known: Cause | None, clock: Clock
) -> Clash:
    """`known` is the cause that the run itself has found, if it has."""
    seconds = _SECONDS + _PROOFS * counted_seconds(clock.seconds)
    brief = clock.aside(min(seconds, EXPLAINING_SECONDS))
    clock.progress.follow(None)
    with clock.stage("explaining"):
        probes, every = Probes(bare), list[Condition]([*bounds, *rules])
        answer = probes.find(rules, brief.part(_CLASH_SHARE))
        if isinstance(answer, Verdict) and is_impossible(answer):
            return Clash([], [rule.name for rule in rules], [], str(answer.note))

        clash, is_least = _fewest(probes, every, brief.part(_CLASH_SHARE))
        limits = [each for each in clash if isinstance(each, BoundOnRows)]
        remedies = _remedies(probes, every, clash, brief.part(_REMEDY_SHARE))
        others = [] if limits else _other_ways(probes, every, clash, brief.part(_CLASH_SHARE))
        sentences = [known.reason] if known else []
        if limits or not known:
            groups = {each.name: _groups(probes, clash, each, brief) for each in limits}
            sentences += _clash_in_words(clash, groups, is_least)
    if known and known.advice and not (remedies or limits):
        sentences += [known.advice, "Other rules may have to be eased too."]
    else:
        ease = f"Ease {'one' if clash[1:] else 'it'}, or leave it out."
        sentences += _remedies_in_words(remedies, others) or [ease]
    return Clash(
        list(dict.fromkeys(each.name for each in limits)),
        [each.name for each in clash if each not in limits],
        list(map(_replacements, remedies)),
        " ".join(sentences),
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
            found.append([_eased_narrowly(probes, others, bound, plan, own)])
    if found:
        return found
    # There are further clashes. Each bound in turn is eased as far as the earlier ones demand.
    kept: list[Condition] = [each for each in every if isinstance(each, OtherRule)]
    together: list[Eased] = []
    figures = [each for each in every if isinstance(each, FigureBound)]
    for bound in [*reversed(figures), *(each for each in _bounds(every) if each not in figures)]:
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


def _eased_narrowly(
    probes: Probes, others: list[Condition], bound: Bound, plan: Plan, clock: Clock
) -> Eased:
    """Where several cells of a column would change, one of them may be enough."""
    if not isinstance(bound, FigureBound) or bound.is_one_figure:
        return eased(probes, others, bound, plan, clock)
    found = eased(probes, others, bound, plan, clock.part(0.5))
    if len(changed := bound.broken_by(found.plan)) > 1:
        chosen = np.arange(len(bound.labels)) == changed[0]
        others = [*others, bound.for_members(~chosen)]
        if isinstance(answer := probes.find(others, clock), Plan):
            return eased(probes, others, bound.for_members(chosen), answer, clock)
    return found


def _other_ways(
    probes: Probes, every: list[Condition], clash: list[Condition], clock: Clock
) -> list[str]:
    """Those that are found to leave a plan, and have no number to ease."""
    bare, rules = probes.bare, [each for each in clash if isinstance(each, OtherRule)]
    ways = {f"without {rule.name}": _less(every, rule) for rule in rules}
    if not bare.split:
        ways["with --split"] = [*every, OtherRule("--split", {"split": True})]
    if bare.must_serve.any():
        optional = OtherRule("--unserved-cost", {"unserved_cost": np.ones(len(bare.clients))})
        ways["with --unserved-cost, which lets clients be left out"] = [*every, optional]
    return [way for way, some in ways.items() if isinstance(probes.find(some, clock), Plan)]


def _replacements(remedy: list[Eased]) -> dict[str, list[str]]:
    """By name, what is to stand in its place."""
    found = {}
    for bound, plan, _ in remedy:
        sides = [str(each.bound) for each in remedy if each.bound.name == bound.name]
        found[bound.name] = sides if sides[1:] else bound.written(plan)
    return found


def _groups(probes: Probes, clash: list[Condition], bound: BoundOnRows, clock: Clock) -> str:
    """Those of the bound's members that are enough for the clash, in words, if they are few."""
    labels, others = bound.labels, _less(clash, bound)
    if len(labels) < 2 or any(each.name == bound.name for each in others):
        return ""
    if len(hopeless := beyond_reach(probes.problem(others), bound.rows)):
        return f" for {listing([labels[at] for at in hopeless], _MOST_GROUPS)}"
    if isinstance(bound, LimitBound) and bound.totals.scope.per == "site":
        return ""  # a site that cannot keep to it may stay closed

    def clashes(some: list[int]) -> bool:
        chosen = bound.for_members(np.isin(np.arange(len(labels)), some))
        return bool(some) and is_impossible(probes.find([*others, chosen], clock))

    needed = sorted(irreducible(range(len(labels)), clashes, _MOST_GROUPS))
    is_few = len(needed) <= min(_MOST_GROUPS, len(labels) - 1)
    return f" for {listing([labels[at] for at in needed])}" * is_few


def _clash_in_words(clash: list[Condition], groups: dict[str, str], is_least: bool) -> list[str]:
    names = [
        f"{each.name!r}{groups[each.name]}" if isinstance(each, BoundOnRows) else each.name
        for each in clash
    ]
    names = list(dict.fromkeys(names))
    if len(names) > _MOST_NAMES:
        names[_MOST_NAMES:] = [f"{len(names) - _MOST_NAMES:,} more"]
    together = f" together with {_joined(names[1:])}" if names[1:] else ""
    sentences = [f"No plan keeps to {names[0]}{together}."]
    if names[1:] and not is_least:
        sentences.append("Fewer of these may clash too, but the time was too short to tell.")
    return sentences


def _remedies_in_words(remedies: list[list[Eased]], others: list[str]) -> list[str]:
    starts, sentences = chain(["There is a plan"], repeat("There is also one")), []
    if nearest := [each for each in remedies if len(_texts(each)) == 1 and each[0].fails is None]:
        ways = ", or with ".join(_texts(each)[0] for each in nearest)
        claim = "; each is the nearest" if nearest[1:] else " instead, the nearest"
        sentences.append(f"{next(starts)} with {ways}{claim} that works if all else stays.")
    for remedy in (each for each in remedies if not any(each is one for one in nearest)):
        said = f"{next(starts)} with {_joined(texts := _texts(remedy))} instead"
        if len(texts) > 1:
            sentences.append(f"{said}, all at once.")
        else:
            ((bound, _, fails),) = remedy
            known = "" if fails is None else bound.in_words(fails)
            sentences.append(
                f"{said}; a nearer number may work too{known and f', but not {known}'}."
            )
    return sentences + [f"{next(starts)} {', and one '.join(others)}."] * bool(others)


def _texts(remedy: list[Eased]) -> list[str]:
    limits = {each.bound.name for each in remedy if isinstance(each.bound, LimitBound)}
    return [
        repr(text) if name in limits else text
        for name, own in _replacements(remedy).items()
        for text in own
    ]


def _joined(names: list[str]) -> str:
    return " and ".join(filter(None, (", ".join(names[:-1]), names[-1])))


def _bounds(some: list[Condition]) -> list[Bound]:
    return [each for each in some if isinstance(each, Bound)]


def _less(some: list[Condition], one: Condition) -> list[Condition]:
    return [each for each in some if each is not one]
