"""Plans and verdicts in words, the same wherever they are shown."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np

from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.analysis.loads import FULL, Loads
from uflsc_pyomo.analysis.metrics import share_served
from uflsc_pyomo.analysis.parts import Parts, split_clients
from uflsc_pyomo.analysis.runs import Run
from uflsc_pyomo.core import Changes, Guarantee, Instance, Relaxation, Result, plain_notes
from uflsc_pyomo.core.notes import is_sampled
from uflsc_pyomo.core.shares import SUM_NOISE
from uflsc_pyomo.report import objective_wording
from uflsc_pyomo.report.figures import amount, percent, portion, quantity
from uflsc_pyomo.rules.limits import considered
from uflsc_pyomo.runtime import counted

STOPPED = {
    "done": "",
    "gap": "Stopped at the gap that was asked for.",
    "time_limit": "Stopped by the time limit.",
    "interrupt": "Interrupted.",
    "memory": "Stopped for lack of memory.",
}
_ROUNDINGS = {
    "xu-zhang": "the paper's rounding: Algorithm 2.2 of Xu and Zhang (2007)",
    "iterative": "our own rounding, which has a proved factor",
    "two-scale": "a variant of the paper's rounding, made so that its factor can be proved",
}
_HOW_TO_READ = "Each ratio is the mean over the instances, with the worst instance beside it."
_WHAT_A_FACTOR_IS = (
    "A factor bounds the expected cost of a trial over the LP value, where its assumptions hold. "
    "A published one is claimed, but not proved."
)


def above(value: float, base: float) -> str:
    return percent(value / base - 1, signed=True) if base > 0 else ""


def site_count(instance: Instance) -> int:
    """One with several sizes counts once."""
    return len(set(instance.site_names))


def verdict(result: Result) -> str:
    """How good the plan is known to be, in one sentence."""
    if is_sampled(result.instance.notes) and result.status != "optimal":
        tried = f"only {site_count(result.instance):,} of the places were tried as sites"
        if result.cost is None:
            return f"No plan was found, though one may exist: {tried}."
        return f"Not proved optimal: {tried}, and others may do better."
    if result.cost is None:
        infeasible = result.status == "infeasible"
        return "No plan exists." if infeasible else "No plan was found, though one may exist."
    if result.alternative:
        known = "proved to be the best" if result.status == "optimal" else "the best found"
        return (
            f"This is alternative {result.alternative:,}: it is {known} of the plans that open "
            "other sites than those before it."
        )
    if result.status == "optimal" and result.warnings:
        see = "see the warning" + "s" * (len(result.warnings) > 1)
        less = "is better" if result.objective else "costs less"
        return f"No plan {less} for the problem as it was read, which may not be yours: {see}."
    if result.objective:
        return objective_wording.verdict(result)
    if result.status == "optimal":
        return "This plan is optimal: it is proved that none costs less."
    if result.lower_bound is None or result.gap is None:
        return "Not proved optimal, and there is no lower bound."
    bound = amount(result.lower_bound, result.cost.total)
    return (
        f"Not proved optimal: no plan costs less than {bound}, "
        f"so a better one saves {percent(result.gap)} at most."
    )


def lp_verdict(lp: Relaxation) -> str:
    """For a relaxation that has no point."""
    infeasible = lp.status == "infeasible"
    return "The LP is infeasible." if infeasible else "No LP point was found, though one may exist."


def lp_left_out(lp: Relaxation) -> str:
    if not (some := np.count_nonzero(lp.unserved)):
        return ""
    whole = np.count_nonzero(lp.unserved == 1)
    parts = ((whole, "wholly"), (some - whole, "in part"))
    counts = (f"{counted(int(count), 'client')} {how}" for count, how in parts if count)
    return f"The LP leaves out {', and '.join(counts)}."


def other_notes(answer: Result | Relaxation) -> list[str]:
    """Those that are no warnings, nor the cause, nor say just what the table of limits does."""
    shown = [cause(answer)]
    if answer.cost:
        shown += [considered(totals.limit) for totals in answer.instance.totals]
    return [note for note in plain_notes(answer.notes) if note not in shown]


def served(result: Result) -> str:
    """The share of the demand."""
    assert result.plan is not None
    return portion(share_served(Parts.of(result.instance, result.plan)))


def coverage(result: Result) -> str:
    """How much is served, where clients may be left out."""
    instance, plan, cost = result.instance, result.plan, result.cost
    if plan is None or cost is None or instance.problem.unserved_cost is None:
        return ""
    if not len((lost := Parts.left_out(instance, plan)).client):
        return "No client is left out."
    whom = counted(count := instance.count_clients(lost.client), "client")
    if (lost.share < 1).any():
        whom += ", wholly or in part,"
    elif count + instance.count_clients(plan.served) > instance.count_clients():
        whom += ", wholly or for some services,"
    paid = f", at a cost of {amount(cost.unserved, cost.total)}"
    return (
        f"The plan serves {served(result)} of the demand. It leaves out {whom} with a demand of "
        f"{quantity(lost.demand.sum())}{paid * (instance.unserved_cost is not None)}."
    )


def fullness(result: Result) -> str:
    """How many sites are full and how many clients are split, where sites have capacities."""
    instance, plan = result.instance, result.plan
    if plan is None or not plan.opened.any() or not (loads := Loads.of(instance, plan)):
        return ""
    full, opened = int(loads.full.sum()), counted(int(plan.opened.sum()), "open site")
    sentence = (
        f"Of {opened}, {f'{full:,}' if full else 'none'} {'are' if full > 1 else 'is'} full "
        f"({FULL:.0%} of the capacity or more)."
    )
    if not instance.problem.split:
        return sentence
    split = instance.count_clients(split_clients(instance, plan))
    whom = counted(split, "client") if split else "No client"
    return f"{sentence} {whom} {'are' if split > 1 else 'is'} split."


def load_texts(loads: Loads, site: int) -> tuple[str, str, str]:
    """The load, the capacity, and the share of it that is used."""
    load, capacity, used = loads.load[site], loads.capacity[site], loads.used[site]
    limit = "unlimited" if capacity == math.inf else quantity(capacity)
    return quantity(load), limit, "–" if math.isnan(used) else portion(used)


def shares_in_words(shares: Mapping[str, float]) -> str:
    """Such as "60.0% at west, 30.0% at east, 10.0% left out", with the largest share first."""
    if list(shares.values()) == [1]:
        return next(iter(shares))
    largest_first = sorted(shares, key=lambda site: -shares[site])
    words = [f"{portion(shares[site])} at {site}" for site in largest_first]
    left = 1 - sum(shares.values())
    return ", ".join(words + [f"{portion(left)} left out"] * (left >= SUM_NOISE))


def part_name(instance: Instance, client: int, share: float) -> str:
    return instance.clients[client] + (f" ({portion(share)} of it)" if share < 1 else "")


def split_rows(result: Result) -> list[tuple[str, float, str]]:
    """Each client that is split, with its demand and its shares. The largest is first."""
    instance, plan, shares = result.instance, result.plan, result.shares
    assert plan is not None and shares is not None
    names = ((instance.clients[j], instance.demand[j]) for j in split_clients(instance, plan))
    return [(name, float(demand), shares_in_words(shares[name])) for name, demand in names]


def against_today(result: Result) -> str:
    if result.changes:
        return f"{objective_wording.today(result)} {saving(result.changes)}".lstrip()
    today = result.baseline
    return f"Today's network costs {amount(today.cost.total)}." if today else ""


def moves(changes: Changes) -> Iterator[tuple[str, str | None, str | None]]:
    """Each client that moves, with its old and its new site or shares; None if it is left out."""
    for client, (old, new) in changes.moves.items():
        if both := changes.shares.get(client):
            old, new = (shares_in_words(each) if each else None for each in both)
        yield client, old, new


def moves_by_kind(changes: Changes) -> tuple[list[str], list[str], list[str]]:
    """The clients that change their site, that are newly left out, and that are newly served."""
    moved, dropped, gained = [], [], []
    for client, old, new in moves(changes):
        is_split = client in changes.shares
        if new is None:
            dropped.append(f"{client} ({'was' if is_split else 'from'} {old})")
        elif old is None:
            gained.append(f"{client} ({'now' if is_split else 'at'} {new})")
        else:
            moved.append(
                f"{client} (was {old}; now {new})" if is_split else f"{client} ({old} to {new})"
            )
    return moved, dropped, gained


def saving(changes: Changes) -> str:
    today = changes.cost.total
    if abs(changes.saving) <= 1e-12 * today:
        return f"Today's network costs the same, {amount(today)}."
    share = f" ({percent(abs(changes.saving) / today)})" if today else ""
    difference = f"{amount(abs(changes.saving), today or None)}{share}"
    outcome = f"saves {difference}" if changes.saving > 0 else f"costs {difference} more"
    return f"Today's network costs {amount(today)}. This plan {outcome}."


def factor_name(factor: float, proved: bool | None) -> str:
    return f"{'Proved' if proved else 'Published'} factor {_digits(factor, proved)}"


def _digits(factor: float, proved: bool | None) -> str:
    return f"{factor:.{10 if proved else 5}g}"  # a shorter number may be one that is not proved


def rounding_at_gamma(result: Result, among: Iterable[Result]) -> str:
    """The rounding's name, with its γ if it was run at several."""
    several = len({each.gamma for each in among if each.rounding == result.rounding}) > 1
    return f"{result.rounding}" + (f" γ={result.gamma:g}" if several and result.gamma else "")


def guarantees(*results: Result) -> list[str]:
    """The factor of each rounding, or why it has none. An exact result adds nothing."""
    roundings: dict[Guarantee, dict[str, None]] = {}
    for result in results:
        if result.guarantee:
            roundings.setdefault(result.guarantee, {})[rounding_at_gamma(result, results)] = None
    return [_guarantee(each, ", ".join(names)) for each, names in roundings.items()]


def _guarantee(guarantee: Guarantee, roundings: str) -> str:
    if (factor := guarantee.factor) is None:
        return f"No guarantee for {roundings}. {guarantee.reason}"
    claim = "" if guarantee.proved else "it is claimed, but not proved, that "
    return (
        f"{factor_name(factor, guarantee.proved)} for {roundings}: {claim}the expected cost of a "
        f"trial is at most {_digits(factor, guarantee.proved)} times the LP value. "
        f"{guarantee.reason}"
    )


def remarks_on(results: Sequence[Result]) -> list[str]:
    """Why they stopped, their guarantees and their notes, each said once."""
    lines = [STOPPED[result.stopped_by] for result in results] + guarantees(*results)
    lines += [note for result in results for note in plain_notes(result.notes)]
    return list(dict.fromkeys(filter(None, lines)))


def summary_remarks(runs: Sequence[Run]) -> list[str]:
    """What stands under the summary of a batch, which may be all that a reader sees of it."""
    by_rounding: dict[tuple[str | None, bool | None], list[Run]] = {}
    for run in runs:
        if run.factor:
            by_rounding.setdefault((run.rounding, run.factor_proved), []).append(run)
    planned = {run.instance for run in runs if run.cost is not None}
    lines = described_roundings(runs) + [_HOW_TO_READ] * bool(planned)
    for (rounding, proved), own in by_rounding.items():
        least, *others = sorted({run.factor for run in own if run.factor})
        factor = factor_name(least, proved) + (
            f" to {_digits(others[-1], proved)}" if others else ""
        )
        share = f"{len({run.instance for run in own}):,} of {counted(len(planned), 'instance')}"
        lines.append(f"{factor} for {rounding}, on {share}.")
    return lines + [_WHAT_A_FACTOR_IS] * bool(by_rounding)


def described_roundings(runs: Iterable[Result | Run]) -> list[str]:
    """A sentence for each of their roundings whose name does not explain itself."""
    names = {run.rounding for run in runs}
    return [f"{name} is {what}." for name, what in _ROUNDINGS.items() if name in names]


def exact_name(exact: Result) -> str:
    return "Optimum, proved" if exact.status == "optimal" else "Best found, not proved"


def lp_name(lp: Relaxation) -> str:
    return "LP bound" if lp.status == "optimal" else "LP bound, unfinished"


def run_count(runs: Sequence[Run]) -> str:
    failed = sum(run.error is not None for run in runs)
    return counted(len(runs), "run") + (f", {failed:,} failed" if failed else "")


def z_values(lp: Relaxation, site: int) -> str:
    """The services that the LP installs at the site, each with its z*."""
    z = lp.z[site]
    return ", ".join(f"{lp.instance.services[s]} {z[s]:.3g}" for s in z.nonzero()[0])


def marked(warning: str) -> str:
    return f"Warning: {warning}"


def printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda m: repr(m[0])[1:-1], text)
