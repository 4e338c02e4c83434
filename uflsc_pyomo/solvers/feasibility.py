"""Whether there is a plan, where that takes a search; and if there is none, why.

Under `max_sites` that is a set covering problem, and under capacities one of flows or of packing.
"""

import math
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, Indices, Mask, Plan, Problem, Shares
from uflsc_pyomo.core.arrays import all_whole
from uflsc_pyomo.core.infeasibility import Cause, figure, raise_distance, remedies
from uflsc_pyomo.core.nearby import has_many_sites
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.status import Status
from uflsc_pyomo.core.terms import Formula
from uflsc_pyomo.core.totals import Served, Travelled
from uflsc_pyomo.runtime import Clock, PlanError, counted, listing
from uflsc_pyomo.search.capacitated.bisection import bisected
from uflsc_pyomo.search.data.spread import spread_plan
from uflsc_pyomo.solvers.bottleneck import max_flow, why_crowded, why_oversized, why_short
from uflsc_pyomo.solvers.minimums import why_underused
from uflsc_pyomo.solvers.shortfall import Shortfall
from uflsc_pyomo.solvers.smallest_cover import sites_needed, smallest_cover

# Of the time, for the heuristics. They are slow where room is very tight, and the first try also
# where thousands of sites must open.
_FIRST_SHARE, _SECOND_SHARE = 0.1, 0.25
_FEW_PAIRS = 20_000_000  # a look at so many takes under a second
_SUM_NOISE = 1e-9  # of the size of the terms
_SPLIT_SECONDS = 5.0  # to learn whether --split would help


class Verdict(NamedTuple):
    """Why a run has no plan."""

    status: Status  # "infeasible" with a proof, and else "unknown"
    note: str


class Impossible(Cause):
    """A note that says why, as is proved, there is no plan. The LP may still have a point."""


def find_plan(best: Incumbent, clock: Clock, threads: int = 2) -> Verdict | None:
    """None if there is a plan. Where `max_sites` or a capacity can bind, `best` then holds one.

    Whether side rows leave a plan is not known until a solver has had them.
    """
    problem, most = best.problem, best.problem.site_count.most
    if problem.why_infeasible:
        return Verdict("infeasible", problem.why_infeasible)
    if problem.side_rows:
        if cause := None if best.plan else why_ruled_out(problem, clock):
            return Verdict("infeasible", cause)
        if any(len(beyond_reach(problem, rows)) for rows in problem.side_rows):
            return verdict_on_side_rows(problem, math.inf)
        relaxed = Incumbent(problem.without_side_rows())
        verdict = find_plan(relaxed, clock.part(_SECOND_SHARE), threads)
        return verdict if verdict and verdict.status == "infeasible" else None
    if problem.is_capacitated:
        return _find_packing(best, clock, threads)
    if most is None:
        return None
    plan = best.plan or spread_plan(problem, most)
    if plan is None:
        with clock.stage("covering"):
            cover = smallest_cover(problem, most, clock, threads)
        if cover.plan is None or cover.total > most:
            return _verdict(problem, most, cover)
        plan = spread_plan(problem, most, cover.plan.opened)
        assert plan is not None
    best.offer_plan(plan)
    return None


def why_ruled_out(problem: Problem, clock: Clock) -> Impossible | None:
    """What sums and flows show about sizes, minimums, and services' or suppliers' capacities."""
    brief = clock.part(_FIRST_SHARE)
    cause = why_short(problem, brief) or why_underused(problem, brief)
    return Impossible(cause.reason, cause.advice) if cause else None


def beyond_reach(problem: Problem, rows: Rows) -> Indices:
    """Those of the rows that plainly no plan keeps to, even with each variable at its best."""
    y, z = rows.y, rows.z
    usable = ~problem.closed[:, None] & ~problem.unavailable
    free = y.where(~problem.closed[y.at] & ~problem.required[y.at]), z.where(usable.take(z.at))
    fixed = y.by_row(problem.required, len(rows))
    least = fixed + sum(np.bincount(t.row, np.minimum(t.factor, 0), len(rows)) for t in free)
    most = fixed + sum(np.bincount(t.row, np.maximum(t.factor, 0), len(rows)) for t in free)
    terms = [y, z]
    if rows.x is not None:
        factor = rows.x.factor if isinstance(rows.x, Formula) and rows.x.site_row is None else None
        if not isinstance(factor, Served | Travelled):
            return np.empty(0, np.intp)
        # A client does most for a service level, or for a short mean trip, at its nearest site.
        sites = factor.distances.nearest(problem.usable_sites, np.arange(len(problem.clients)))[0]
        clients = np.flatnonzero(sites >= 0)
        terms.append(x := rows.on_pairs(sites[clients], clients))
        if isinstance(factor, Served):
            most += np.bincount(x.row, x.factor, len(rows))
        else:
            is_sure = problem.must_serve[clients[x.at]] & (not factor.distances.forbidden_count)
            x = x.where(is_sure | (x.factor < 0))
            least, most = least + np.bincount(x.row, x.factor, len(rows)), most + np.inf
    noise = _SUM_NOISE * sum(np.bincount(t.row, np.abs(t.factor), len(rows)) for t in terms)
    return np.flatnonzero((least - noise > rows.high) | (most + noise < rows.low))


def verdict_on_side_rows(problem: Problem, bound: float, sought: str = "plan") -> Verdict:
    """For a solver that has found nothing. Its `bound` is infinite if there is nothing to find."""
    names = list(dict.fromkeys(row.name for row in problem.side_rows))
    rules = f"the rule{'s' * (len(names) > 1)} {listing(names)}"
    ease = f"Ease {'one' if len(names) > 1 else 'it'}, or leave it out."
    if bound == math.inf:
        return Verdict("infeasible", Impossible("", f"No {sought} keeps to {rules}. {ease}"))
    stopped = f"The solver stopped before it knew whether any {sought} keeps to {rules}."
    return Verdict("unknown", f"{stopped} Raise --time-limit.")


def _find_packing(best: Incumbent, clock: Clock, threads: int) -> Verdict | None:
    if best.plan:
        return None
    problem, opened, flow = best.problem, ~best.problem.closed, None
    with clock.stage("packing"):
        oversized = why_oversized(problem)
        if has_many_sites(problem) and not oversized and _offer(best, bisected(problem, clock)):
            return None

        def finds_quickly() -> bool:
            return _offer(best, _packed(problem, problem.required, None, clock.part(_FIRST_SHARE)))

        # A plan makes the flow needless, which looks at every pair.
        is_large = math.prod(problem.unit_costs.shape) > _FEW_PAIRS
        if is_large and not oversized and finds_quickly():
            return None
        if problem.unit_costs.forbidden_count:
            flow = max_flow(problem, opened, clock)
        if flow and (crowded := why_crowded(problem, flow.crowded)):
            reason = f"{oversized or ''} {crowded.reason}".strip()
            return Verdict("infeasible", Impossible(reason, crowded.advice))
        if oversized:
            return _unpackable(problem, oversized, clock, threads)
        if not is_large and finds_quickly():
            return None
        cover = Incumbent(replace(problem, capacity=None))
        if verdict := find_plan(cover, clock, threads):
            return verdict
        if cover.plan:  # there is a `max_sites`
            opened = _with_the_largest(problem, cover.plan.opened)
            flow = flow and max_flow(problem, opened, clock)
        start = flow.shares() if flow else None
        shares = _packed(problem, opened, start, clock.part(_SECOND_SHARE))
        if _offer(best, shares):
            return None
        least = Shortfall(problem, clock)
        least.start(opened, shares or start)
        least.minimise(threads)
        if least.total > 0:
            return _verdict_on_shortfall(problem, least, clock, threads)
        best.offer_plan(least.real_plan())
        return None


def _offer(best: Incumbent, shares: Shares | None) -> bool:
    """Whether they make a plan."""
    if shares:
        with suppress(PlanError):
            best.offer_plan(Plan.from_shares(best.problem, shares))
    return best.plan is not None


def _packed(problem: Problem, opened: Mask, start: Shares | None, clock: Clock) -> Shares | None:
    """None if it is broken off: the greedy heuristic watches no clock."""
    from uflsc_pyomo.search.capacitated.packing import first_shares

    with clock.interrupt.alarm(clock.remaining), clock.interrupt.breaking():
        return first_shares(problem, opened, start, clock)
    return None


def _with_the_largest(problem: Problem, opened: Mask) -> Mask:
    """These sites and as many more as may open."""
    order = np.lexsort((-problem.finite_capacity, problem.closed, ~opened))
    return np.isin(np.arange(len(order)), order[: problem.site_count.most])


def _verdict_on_shortfall(
    problem: Problem, least: Shortfall, clock: Clock, threads: int
) -> Verdict:
    needed, most = least.problem.total_demand, problem.site_count.most
    found = figure(least.total, needed)
    sites = "the sites" if most is None else counted(most, "site")
    whom = "client" + " that must be served" * (not problem.must_serve.all())
    task = f"hold every {whom}" + ", each at one site" * (not problem.split)
    if not least.is_proved:
        return Verdict(
            "unknown",
            f"The search was stopped before it knew whether {sites} can {task}. Its best plan "
            f"leaves out {found} of a demand of {figure(needed)}. "
            "Raise --time-limit, or add capacity.",
        )
    proved = least.bound * (1 - OPTIMAL_GAP)
    if not problem.split and all_whole(least.problem.demand):
        proved = math.ceil(proved)
    else:  # down to four digits
        proved -= proved % 10.0 ** (math.floor(math.log10(proved)) - 3)
    cause = f"{sites.capitalize()} cannot {task}: of a demand of {figure(needed)}, "
    if least.gap <= OPTIMAL_GAP or proved >= least.total:
        cause += f"{found} cannot be served."
    else:
        cause += f"at least {figure(proved, 1e3 * proved)} cannot be served, and at most {found}."
    return _unpackable(problem, cause, clock, threads)


def _unpackable(problem: Problem, cause: str, clock: Clock, threads: int) -> Verdict:
    steps = ["Add capacity", *["allow more sites"] * (problem.site_count.most is not None)]
    steps += raise_distance(problem)
    sharing = ""
    if clock.explains and not problem.split:
        (brief := clock.part(1.0)).shorten(_SPLIT_SECONDS)
        verdict = find_plan(Incumbent(replace(problem, split=True)), brief, threads)
        if verdict and verdict.status == "infeasible":
            sharing = "There is no plan with --split either. "
        else:
            helps = "may" if verdict else "would"
            sharing = f"Sharing a client's demand between sites, with --split, {helps} help. "
            steps[0] = "Or else add capacity"
    return Verdict("infeasible", Impossible(cause, sharing + remedies(*steps)))


def _verdict(problem: Problem, most: int, cover: Incumbent) -> Verdict:
    pricing, enough, sites = Pricing.of(problem), round(cover.total), counted(most, "site")
    is_limited, required = pricing.is_limited, int(problem.required.sum())
    task = "reach every client" + " that must be served" * (not problem.must_serve.all())
    task += f" within {pricing.limit_in_words}" * is_limited
    task += f", counting the {required:,} required" * bool(required)
    if (fewest := sites_needed(cover)) <= most:
        stopped = f"The search was stopped before it knew whether {sites} can {task}"
        remedy = "Raise --time-limit, or allow more sites."
        return Verdict("unknown", f"{stopped}; {enough:,} can. {remedy}")
    doubt = f", and it takes at least {fewest:,}" * (fewest < enough)
    remedy = remedies("Allow more sites", *raise_distance(problem))
    note = Impossible(f"{sites} cannot {task}; {enough:,} can{doubt}.", remedy)
    return Verdict("infeasible", note)
