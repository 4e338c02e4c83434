"""The stages of a run, each on the solver that the config names: LP, exact search, rounding."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from functools import partial

from uflsc_pyomo.core import (
    Incumbent,
    Instance,
    LpPoint,
    Plan,
    Problem,
    Relaxation,
    Result,
    status_of,
)
from uflsc_pyomo.core.notes import is_sampled
from uflsc_pyomo.core.relaxation import no_point
from uflsc_pyomo.rounding import Rounding, run_trials
from uflsc_pyomo.rounding.best_trials import BestTrials
from uflsc_pyomo.rounding.known_rules import why_not_rounded
from uflsc_pyomo.runtime import Clock, PlanError, StoppedBy
from uflsc_pyomo.runtime.progress import Progress
from uflsc_pyomo.search import polish
from uflsc_pyomo.search.repaired import repaired
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import BUILTIN, builtin, choose_solver, solve_exact, solve_relaxation
from uflsc_pyomo.solvers.bottleneck import why_short
from uflsc_pyomo.solvers.elastic_lp import has_no_point, relax_elastically
from uflsc_pyomo.solvers.feasibility import Impossible, Verdict, find_plan, verdict_on_side_rows
from uflsc_pyomo.solvers.lowered import relax_lowered, solve_lowered

_TRIALS_SHARE = 0.5  # of the time that the LP has left, if polishing is to follow
_COVERING_SHARE = 0.5  # of the LP's time, to learn whether there is a plan at all
_ANY_GAP = 0.99
_NO_POINT = "So few sites cannot serve every client, even in fractions. Allow more sites."


def with_best_of(exact: Result, others: Iterable[Result]) -> Result:
    """An exact stage that was stopped is completed by the better plans and bounds of others."""
    for other in others:
        if exact.status not in ("feasible", "unknown"):
            break
        if not other.cost:
            continue
        assert other.lower_bound is not None
        if exact.lower_bound is None or other.lower_bound > exact.lower_bound:
            exact = replace(
                exact,
                lower_bound=other.lower_bound,
                price_array=other.price_array,
                multiplier_array=other.multiplier_array,
            )
        total = exact.cost.total if exact.cost else math.inf
        if other.cost.total < total:
            note = f"The best plan found is that of the rounding {other.rounding}."
            notes = exact.notes if exact.cost else exact.instance.remarks  # no longer in doubt
            exact = replace(exact, plan=other.plan, cost=other.cost, notes=(*notes, note))
        bound, total = exact.lower_bound or 0.0, min(other.cost.total, total)
        exact = replace(exact, status=status_of(total, bound), lower_bound=min(bound, total))
    return exact


def relax(instance: Instance, config: Config, clock: Clock) -> Relaxation:
    """The LP optimum, with a plan to fall back on if no trial of a rounding is finished."""
    point = relax_lowered(instance.problem, clock, partial(_relax, instance, config, clock))
    lp = Relaxation(instance=instance, **vars(point))
    if not is_sampled(instance.notes):
        return lp
    notes = tuple(str(note) if isinstance(note, Impossible) else note for note in lp.notes)
    if lp.cost is None:
        return replace(lp, status="unknown", notes=notes)
    return replace(lp, status=status_of(lp.cost.total, 0.0), lower_bound=0.0, notes=notes)


def _relax(instance: Instance, config: Config, clock: Clock, problem: Problem) -> LpPoint:
    best, threads = _shown_incumbent(problem, clock), builtin.threads(config)
    solver = choose_solver(config.relaxation_solver, config)
    solve = partial(solve_relaxation, solver=solver, config=config, clock=clock)
    with clock.stage("relaxation"):
        if best.problem.side_rows and not instance.why_infeasible:
            # With split clients, these causes leave the LP no point either.
            if cause := why_short(replace(problem, split=True), clock.part(_COVERING_SHARE)):
                return no_point(
                    problem, _once(*instance.remarks, Impossible(cause.reason, cause.advice))
                )
            point = solve(best)
            return replace(point, notes=_once(*instance.remarks, *point.notes))
        verdict = find_plan(best, clock.part(_COVERING_SHARE), threads)
        start, lacking = _start_of_lp(best, verdict, clock, threads)
        if lacking and has_no_point(start.problem, clock, threads):
            proofs = (each.note for each in (verdict, lacking) if each and each.status != "unknown")
            note = next(proofs, _NO_POINT)
            return no_point(problem, _once(*instance.remarks, note))
        is_elastic = solver == BUILTIN and best.problem.site_count.most is not None
        if lacking or (is_elastic and not instance.is_capacitated):
            relaxation = relax_elastically(start, solve)
        else:
            relaxation = solve(start)
        if start is not best and start.plan and best.plan and not clock.interrupt.pressed:
            offer_mended(best, start.plan)
    notes = (*relaxation.notes, verdict.note) if verdict and not best.plan else relaxation.notes
    return replace(relaxation, fallback=best.plan, notes=_once(*instance.remarks, *notes))


def _start_of_lp(
    best: Incumbent, verdict: Verdict | None, clock: Clock, threads: int
) -> tuple[Incumbent, Verdict | None]:
    """The LP is the same with `split`, which may have a plan where `best` has none."""
    if best.problem.split or not best.problem.is_capacitated:
        return best, verdict
    start = _shown_incumbent(replace(best.problem, split=True), clock)
    if best.plan:
        start.offer_plan(best.plan)
    return start, find_plan(start, clock.part(_COVERING_SHARE), threads)


def exact(
    instance: Instance,
    config: Config,
    clock: Clock,
    start: Result | None = None,
    cutoff: float = math.inf,
) -> Result:
    """The best plan that the time and the gap allow. A bound of `cutoff` runs the clock down.

    `start` is the result for a like problem with the same sites, clients and services. Its plan is
    the first one here. Within `search.related.sharing`, its tiles and prices are used too.
    """
    solver = choose_solver(config.exact_solver, config)
    clock.progress.follow(best := _UpToCutoff(instance.problem, cutoff, clock))
    if start and start.plan and not instance.why_infeasible:
        offer_mended(best, start.plan)
    with clock.stage("exact"):
        ended = search_exactly(best, solver, config, clock)
    if isinstance(ended, Verdict):
        return without_plan(instance, "exact", ended, clock)
    result = _result(instance, best, "exact", solver, ended, clock)
    return replace(result, seed=config.seed) if solver == BUILTIN else result


class _UpToCutoff(Incumbent):
    def __init__(self, problem: Problem, cutoff: float, clock: Clock) -> None:
        super().__init__(problem)
        self._cutoff, self._clock = cutoff, clock

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        if self._cutoff <= bound < math.inf:
            self._clock.shorten(0.0)


def search_exactly(
    best: Incumbent, solver: str, config: Config, clock: Clock
) -> StoppedBy | Verdict:
    """Why the search ended, if it leaves a plan in `best`; and else why it does not."""
    if verdict := find_plan(best, clock, builtin.threads(config)):
        return verdict

    def solve(own: Incumbent, clock: Clock) -> StoppedBy:
        return solve_exact(own, solver, config, clock)

    stopped_by = solve_lowered(best, clock, config.gap, solve)
    return stopped_by if best.plan else verdict_on_side_rows(best.problem, best.bound)


def any_plan(best: Incumbent, clock: Clock) -> Verdict | None:
    """As `find_plan`, but it also settles whether side rows leave a plan."""
    if not best.problem.side_rows:
        return find_plan(best, clock)
    config = Config(gap=_ANY_GAP)
    ended = search_exactly(best, BUILTIN, config, clock)
    return ended if isinstance(ended, Verdict) else None


def rounded(
    relaxation: Relaxation, rounding: Rounding, config: Config, clock: Clock
) -> list[Result]:
    """The rounding's own result and, if it is asked for, the polished one."""
    instance, verdict = relaxation.instance, None
    if why := why_not_rounded(instance):  # a comparison still shows the LP and the optimum
        none = without_plan(instance, "round", Verdict("unknown", why), clock)
        lp = relaxation if relaxation.cost else None
        return [replace(none, rounding=rounding.name, relaxation=lp, stopped_by="done")]
    if causes := [note for note in relaxation.notes if isinstance(note, Impossible)]:
        verdict = Verdict("infeasible", causes[0])
    elif relaxation.lower_bound is None:
        verdict = Verdict(relaxation.status, (instance.why_infeasible or relaxation.notes[-1]))
    elif relaxation.fallback is None:  # an LP point does not show that there is a plan
        verdict = find_plan(found := Incumbent(instance.problem), clock, builtin.threads(config))
        relaxation = replace(relaxation, fallback=found.plan)
    if verdict:
        return [replace(without_plan(instance, "round", verdict, clock), rounding=rounding.name)]
    assert relaxation.lower_bound is not None

    def solve_lp(fixed: Instance) -> Relaxation:
        return relax(fixed, config, replace(clock, stages={}, progress=Progress(), whole=None))

    best_trials = BestTrials()

    def each(plan: Plan, cost: float) -> None:
        clock.progress.tell(cost)
        if config.polish:
            best_trials.add(plan, cost)

    best = _shown_incumbent(instance.problem, clock)
    best.prices, best.multipliers = relaxation.prices, relaxation.multiplier_array
    best.offer_bound(relaxation.lower_bound)
    with clock.stage("rounding"):
        drawing = clock.part(_TRIALS_SHARE) if config.polish else clock
        outcome = run_trials(rounding, relaxation, config, drawing, solve_lp, each)
    best.notes += [*relaxation.notes, *outcome.notes]
    if outcome.plan is None:
        best.notes.append("No trial was finished, so this plan comes from a heuristic.")
    plan = outcome.plan or relaxation.fallback
    best.offer_plan(plan or repaired(instance.problem, relaxation.z > 0))
    stopped_by = relaxation.stopped_by if outcome.stopped_by == "done" else outcome.stopped_by

    def result(polished: bool) -> Result:
        return replace(
            _result(instance, best, "round", relaxation.solver, stopped_by, clock),
            rounding=rounding.name,
            gamma=outcome.gamma,
            seed=config.seed,
            polished=polished,
            relaxation=relaxation,
            trials=outcome.trials,
            guarantee=outcome.guarantee,
        )

    results = [result(polished=False)]
    if config.polish:
        with clock.stage("polishing"):
            if not polish(best, best_trials.cheapest_first(), clock, config.seed):
                stopped_by = clock.reason
                best.notes.append("Polishing was stopped before it had seen every trial.")
        results.append(result(polished=True))
    return results


def offer_mended(best: Incumbent, plan: Plan) -> None:
    """A plan that was made under other rules, if it can be made to meet these."""
    problem = best.problem
    if problem.is_capacitated or problem.side_rows:  # its assignment is hard to find again
        with suppress(PlanError):
            best.offer_plan(plan)
    if not (plan.opened & problem.closed).any():
        with suppress(PlanError):
            whole = plan.split is None and Plan.from_assignment(problem, plan.assignment)
            best.offer_plan(whole or Plan.from_shares(problem, plan.shares))
            return
    with suppress(PlanError):
        mended = repaired(problem, plan.installed & ~problem.closed[:, None])
        best.offer_plan(Plan.from_shares(problem, mended.shares))


def _shown_incumbent(problem: Problem, clock: Clock) -> Incumbent:
    clock.progress.follow(best := Incumbent(problem))
    return best


def _result(
    instance: Instance,
    best: Incumbent,
    method: str,
    solver: str | None,
    stopped_by: StoppedBy,
    clock: Clock,
) -> Result:
    # What is proved of a sample of the sites does not hold for all.
    bound, prices = (0.0, None) if is_sampled(instance.notes) else (best.bound, best.prices)
    return Result(
        instance=instance,
        method=method,
        solver=solver,
        status=status_of(best.total, bound),
        stopped_by="interrupt" if clock.interrupt.pressed else stopped_by,
        plan=best.plan,
        cost=best.cost,
        lower_bound=bound,
        price_array=prices,
        multiplier_array=None if prices is None else best.multipliers,
        notes=_once(*instance.remarks, *best.notes),
        seconds=clock.seconds,
    )


def without_plan(instance: Instance, method: str, verdict: Verdict, clock: Clock) -> Result:
    return Result(
        instance=instance,
        method=method,
        solver=None,
        status="unknown" if is_sampled(instance.notes) else verdict.status,
        stopped_by="done" if verdict.status == "infeasible" else clock.reason,
        notes=_once(*instance.remarks, verdict.note),
        seconds=clock.seconds,
    )


def _once(*notes: str) -> tuple[str, ...]:
    return tuple(dict.fromkeys(notes))
