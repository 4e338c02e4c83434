"""Solves the LP or the exact problem on any solver, and trusts no answer unchecked."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from uflsc_pyomo.core import (
    OPTIMAL_GAP,
    Incumbent,
    LpPoint,
    Problem,
    relative_gap,
)
from uflsc_pyomo.core.prices import price_bound
from uflsc_pyomo.core.relaxation import lp_point, no_point, point_of_plan
from uflsc_pyomo.core.rows import Inequality
from uflsc_pyomo.runtime import Clock, OutOfTimeError, StoppedBy
from uflsc_pyomo.search import find_prices
from uflsc_pyomo.search.side_rows.ceiling import dearest_plan
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import builtin
from uflsc_pyomo.solvers.catalog import family_of
from uflsc_pyomo.solvers.feasibility import verdict_on_side_rows
from uflsc_pyomo.solvers.reduced_model.answers import plan_of, point_of
from uflsc_pyomo.solvers.reduced_model.data import ReducedData, ReducedOutcome
from uflsc_pyomo.solvers.reduced_model.pairs import PairChooser, Pairs, require_model_memory
from uflsc_pyomo.solvers.without_rows import start_without_rows
from uflsc_pyomo.solvers.worker.logs import read_progress
from uflsc_pyomo.solvers.worker.process import Worker
from uflsc_pyomo.solvers.worker.protocol import NORMAL_ENDS, SolveRequest, Termination, why_stopped

_JOB = "reduced_model.job:solve_reduced"
_PRICES_SHARE = 0.3  # of the time, for the prices that choose the pairs; the solver needs more
_START_GAP = 0.005  # at which a plan is good enough to choose the pairs
_CLOSED_GAP = 1e-9  # no widening can gain more than rounding error
_CEILING_STEP = 64  # few rounds reach any cost, and none has a far wider range than it needs
_NEARLY_INTEGRAL = 1e-3  # a gap to the prices below which a best plan stays close to them

_Claims = list[tuple[ReducedData, float]]  # each round's data, with the solver's bound on it


def solve_relaxation(best: Incumbent, solver: str, config: Config, clock: Clock) -> LpPoint:
    """The LP optimum; if the solver is stopped, the best point and bound that there are."""
    if solver == builtin.BUILTIN:
        point = builtin.solve_relaxation(best, config, clock)
    else:
        point = _relaxation_by_pyomo(best, solver, config, clock)
    if point.cost:
        return point
    bound = math.inf if point.status == "infeasible" else 0.0
    note = verdict_on_side_rows(best.problem, bound, "point of the LP").note
    stopped_by = "done" if point.status == "infeasible" else clock.reason
    return replace(point, solver=solver, stopped_by=stopped_by, notes=(note,))


def _relaxation_by_pyomo(best: Incumbent, solver: str, config: Config, clock: Clock) -> LpPoint:
    problem, claimed, claims = best.problem, -math.inf, _Claims()
    termination: Termination = "time_limit"
    best_point: LpPoint | None = None
    _check_full_model_fits(problem, config)
    with Worker(solver) as worker, suppress(OutOfTimeError):
        guess = _start(best, clock)
        if _prices_rule_out_any_point(best, config):
            return no_point(problem)
        if best.plan:
            best_point = point_of_plan(problem, best.plan)

        def total() -> float:
            return _total(best_point) if best_point else guess

        for data, outcome in _rounds(worker, best, config, clock, total, None):
            termination = outcome.termination
            _offer_duals(best, data, outcome)
            found = point_of(problem, data, outcome, solver)
            if found and _total(found) <= _total(best_point) * (1 + _CLOSED_GAP):
                best_point = found
            claims.append((data, outcome.bound))
            claimed = _claimed(claims, total())
            if best_point and relative_gap(total(), claimed) <= _CLOSED_GAP:
                break
    if best_point is None:
        return replace(no_point(problem), status="infeasible" if claimed == math.inf else "unknown")

    # `best.bound` will not do: it may come from branching, and lie above the LP value.
    notes: list[str] = []
    bound = max(best.price_bound, 0.0)
    if relative_gap(_total(best_point), bound) > OPTIMAL_GAP:
        bound = max(bound, _checked_bound(claimed, _total(best_point), solver, notes))
        best.offer_bound(bound)
    stopped_by = why_stopped(relative_gap(_total(best_point), bound), 0.0, termination, clock)
    floors = (best_point.y, best_point.z)
    solved = lp_point(
        problem, best_point.shares, solver, bound, best.prices, floors, best.multipliers
    )
    return solved.ended(stopped_by, *notes)


def solve_exact(best: Incumbent, solver: str, config: Config, clock: Clock) -> StoppedBy:
    """Offers the solver's plans and its bound to `best`. Side rows may leave it with no plan."""
    if solver == builtin.BUILTIN:
        return builtin.solve_exact(best, config, clock)
    claimed, claims, cuts, had_plan = -math.inf, _Claims(), list[Inequality](), False
    termination: Termination = "time_limit"
    _check_full_model_fits(best.problem, config)
    with Worker(solver) as worker, suppress(OutOfTimeError):
        guess = _start(best, clock)
        if _prices_rule_out_any_point(best, config):
            return "done"
        if best.problem.side_rows and config.formulation != "full" and best.gap > _START_GAP:
            _improve_plan(best, config, clock)

        def total() -> float:
            return best.total if best.plan else guess

        for data, outcome in _rounds(worker, best, config, clock, total, cuts):
            termination = outcome.termination
            plan, new_cuts = plan_of(best.problem, data, outcome.solution, clock)
            if plan:
                best.offer_plan(plan)
                had_plan = True
            # A cut may have taken away a plan that is known, and the bound is of the others.
            known = (best.total - data.constant) * data.scale if cuts and data.split else math.inf
            claims.append((data, min(outcome.bound, known)))
            cuts += new_cuts
            claimed = _claimed(claims, total())
            gap = relative_gap(best.total, max(claimed, best.bound)) if best.plan else math.inf
            if gap <= max(config.gap, _CLOSED_GAP):
                break
    best.offer_bound(_checked_bound(claimed, best.total, solver, best.notes))
    stopped_by = why_stopped(best.gap, config.gap, termination, clock)
    if best.plan and not had_plan:
        best.notes.append(
            f"The solver {solver} had no plan when it stopped, so this one comes from a heuristic."
        )
    elif stopped_by == "done" and best.gap > OPTIMAL_GAP:
        best.notes.append(f"The solver {solver} ended without proving that the plan is optimal.")
    return stopped_by


def _offer_duals(best: Incumbent, data: ReducedData, outcome: ReducedOutcome) -> None:
    multipliers = None if outcome.multipliers is None else outcome.multipliers / data.scale
    if outcome.duals is not None and np.isfinite(outcome.duals).all():
        prices = np.minimum(outcome.duals / data.scale, data.pairs.most_paid)
        best.offer_prices(prices, None, multipliers)


def _check_full_model_fits(problem: Problem, config: Config) -> None:
    if config.formulation == "full":
        pairs = len(problem.sites) * len(problem.clients) - problem.unit_costs.forbidden_count
        require_model_memory(pairs * len(problem.usable_sites) // len(problem.sites))


def _start(best: Incumbent, clock: Clock) -> float:
    """Gets prices and a plan from the built-in solver. Returns a guess at the optimum."""
    if best.prices is None or best.plan is None:
        if best.problem.side_rows:
            start_without_rows(best, clock)
        find_prices(best, clock, _PRICES_SHARE)
    return best.total if best.plan else max(best.price_bound, 0.0)


def _improve_plan(best: Incumbent, config: Config, clock: Clock) -> None:
    """Under side rows the first plan may be far too dear to leave out any pairs.

    Only the plan of this search counts, so that the proof is still the chosen solver's.
    """
    search = Incumbent(best.problem)
    builtin.solve_exact(search, replace(config, gap=_START_GAP), clock.part(_PRICES_SHARE))
    if search.plan:
        best.offer_plan(search.plan)


def _prices_rule_out_any_point(best: Incumbent, config: Config) -> bool:
    """The reduced model would have to grow into the whole one to show that."""
    if best.bound < math.inf or best.prices is None or config.formulation == "full":
        return False
    proved = price_bound(best.problem, best.prices, best.multipliers)
    return proved > dearest_plan(best.problem) * (1 + OPTIMAL_GAP)


def _rounds(
    worker: Worker,
    best: Incumbent,
    config: Config,
    clock: Clock,
    known_total: Callable[[], float],
    cuts: list[Inequality] | None,
) -> Iterator[tuple[ReducedData, ReducedOutcome]]:
    """Solves the reduced model until its optimum is the true one, or it is stopped.

    Each round has more pairs, a higher ceiling, a scale that suits the best solution so far, or
    further `cuts`, which the caller adds between rounds. They are None for the LP.
    """
    integer, cuts = cuts is not None, [] if cuts is None else cuts
    problem, chooser = best.problem, PairChooser(best.problem, clock, best.multipliers)
    pairs = chooser.all() if config.formulation == "full" else _first_pairs(chooser, best, integer)
    ceiling = 0.0
    while True:
        data, outcome = ReducedData.of(problem, pairs, known_total(), ceiling), None
        if not clock.expired:
            gap = data.solver_gap(config.gap, known_total()) if integer else None
            request = SolveRequest.of(worker, gap, config, clock)
            on_line = partial(_show_progress, family_of(worker.solver), data, clock)
            # Under side rows it is hard for a solver to find any plan.
            start = best.plan if integer and problem.side_rows else None
            outcome = worker.run(clock, _JOB, data, cuts, start, request, on_line=on_line)
        outcome = outcome or ReducedOutcome("time_limit")
        termination = outcome.termination
        may_have_none = (cuts and data.split) or (problem.side_rows and best.plan is None)
        if termination not in NORMAL_ENDS and may_have_none:
            yield data, ReducedOutcome("finished", math.inf)
            return
        if termination not in NORMAL_ENDS:
            raise worker.failure(f"it calls the model {termination}, though it has a solution")
        if termination == "finished" and outcome.solution is None:
            raise worker.failure("it reports success, but gives no solution")
        cuts_before = len(cuts)
        yield data, outcome
        if termination != "finished" or outcome.solution is None:
            return
        if (escaped := data.escaped(outcome.solution)).any():
            pairs = chooser.widened(pairs, escaped)
        elif (not integer or data.split or data.side_rows) and data.pays_ceiling(outcome.solution):
            ceiling = data.ceiling * _CEILING_STEP
        elif len(cuts) == cuts_before and not data.is_too_coarse(known_total()):
            return


def _first_pairs(chooser: PairChooser, best: Incumbent, integer: bool) -> Pairs:
    if best.prices is None:
        return chooser.all()
    gap = relative_gap(best.total, best.price_bound) if best.plan else math.inf
    # The LP may open a little of any site, unless the prices prove that a plan solves it.
    if best.plan and (integer or gap <= OPTIMAL_GAP):
        chooser.fix_by_reduced_cost(best.prices, best.total, best.plan.opened, best.price_bound)
    return chooser.near(best.prices, best.plan, integer, is_tight=gap < _NEARLY_INTEGRAL)


def _claimed(claims: _Claims, total: float) -> float:
    """The solver's best bound, of those that were proved at a scale that suits this total."""
    sound = (data.true_cost(bound) for data, bound in claims if not data.is_too_coarse(total))
    return max(sound, default=-math.inf)


def _show_progress(solver: str, data: ReducedData, clock: Clock, line: str) -> None:
    cost, bound = map(data.true_cost, read_progress(solver, line))
    # With escapes, the solver's best point may be no plan.
    clock.progress.tell(cost if np.isinf(data.pairs.escape_cost).all() else math.inf, bound)


def _total(point: LpPoint | None) -> float:
    return math.inf if point is None or point.value is None else point.value


def _checked_bound(bound: float, total: float, solver: str, notes: list[str]) -> float:
    """A bound above the cost of a verified solution is the solver's fault, and proves nothing."""
    if bound <= total * (1 + OPTIMAL_GAP):
        return min(bound, total)
    notes.append(
        f"The solver {solver} claims a lower bound of {bound:.10g}, above a solution that costs "
        f"{total:.10g}. Its bound is ignored."
    )
    return -math.inf
