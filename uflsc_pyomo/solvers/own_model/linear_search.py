"""Solves the linear part of a modeller's model: as a Problem, and then with its own variables."""

import time
from contextlib import suppress
from dataclasses import fields, replace
from typing import Any

from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, Instance, Plan, Problem
from uflsc_pyomo.core.network import Network
from uflsc_pyomo.model.posed import LinearModel
from uflsc_pyomo.model.posing import linear_model
from uflsc_pyomo.runtime import Clock, PlanError, StoppedBy
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import stages
from uflsc_pyomo.solvers.builtin import BUILTIN
from uflsc_pyomo.solvers.feasibility import Verdict
from uflsc_pyomo.solvers.own_model.program import Point
from uflsc_pyomo.solvers.own_model.rounds import Found, Rounds
from uflsc_pyomo.solvers.worker.protocol import Termination

AUTO = "auto"
NO_SOLUTION = "No plan meets all the constraints of the model."
_START_SHARE = 0.25  # of the time, where the rounds are to follow
_LOADING_FACTOR = 2.0  # times as long as it takes to read the model
_TERMINATIONS: dict[StoppedBy, Termination] = {
    "done": "finished",
    "gap": "finished",
    "time_limit": "time_limit",
    "interrupt": "time_limit",
    "memory": "stopped",
}


def read_linear(
    model: Any, instance: Instance, clock: Clock, as_stated: bool = False
) -> LinearModel:
    """Also sets aside the time that checking and loading a solution will take."""
    started = time.monotonic()
    linear = linear_model(model, instance, as_stated)
    reserve = _LOADING_FACTOR * (time.monotonic() - started)
    clock.shorten(max(clock.remaining - reserve, clock.remaining / 2))
    return linear


def search_linear(
    linear: LinearModel, start: Plan | None, solver: str, config: Config, clock: Clock
) -> Found:
    """`solver` may be AUTO."""
    if linear.contradiction:
        return Found(linear, termination="infeasible", notes=[linear.contradiction])
    has_own = bool(linear.own.variables)
    plain = Found(linear, solver=BUILTIN if has_own or solver == AUTO else solver)
    plain_clock = clock.part(_START_SHARE) if has_own else clock
    if linear.integer:
        _search_plans(plain, start, config, plain_clock)
    else:
        _solve_lp(plain, config, plain_clock)
    # The search's tolerance goes by the cost, which may be far above the objective.
    is_short = plain.termination == "finished" and plain.gap > max(config.gap, OPTIMAL_GAP)
    if plain.termination == "infeasible" or not (has_own or (is_short and linear.offset < 0)):
        return plain
    starts = [Point.of(start)] if start and linear.integer else []
    starts += [plain.point] if plain.point else []
    found = Found(linear) if has_own else plain
    Rounds(found, general_solver(solver), config, clock).run(starts, plain)
    return found


def general_solver(solver: str) -> str:
    """For what the built-in solver cannot do."""
    return "highs" if solver in (AUTO, BUILTIN) else solver


def _search_plans(found: Found, start: Plan | None, config: Config, clock: Clock) -> None:
    linear, best = found.linear, Incumbent(found.linear.problem)
    if start:
        with suppress(PlanError):  # as in other solvers, values that are no plan are no start
            best.offer_plan(start)
    if (linear.scale, linear.offset) == (1, 0) and not linear.own.variables:
        clock.progress.follow(best)
    gap = config.gap
    while True:
        ended = stages.search_exactly(best, found.solver, replace(config, gap=gap), clock)
        found.bound, found.prices, found.notes = best.bound, best.prices, best.notes
        if isinstance(ended, Verdict):
            if ended.status != "infeasible" and clock.remaining >= clock.limit / 2 > 0:
                return  # its tolerances have stopped it, not the time
            found.termination = "infeasible" if ended.status == "infeasible" else "time_limit"
            found.notes.append(ended.note)
            return
        assert best.plan is not None
        found.offer(Point.of(best.plan), best.total)
        if ended != "gap" or found.gap <= config.gap or linear.own.variables:
            break
        gap = best.gap * config.gap / found.gap / 2  # the objective's gap is wider than the cost's
    found.termination = _TERMINATIONS[ended]


def _solve_lp(found: Found, config: Config, clock: Clock) -> None:
    lp = stages.relax(_posing(found.linear.problem), config, clock)
    found.prices, found.termination = lp.prices, _TERMINATIONS[lp.stopped_by]
    if lp.value is None or lp.lower_bound is None:
        found.termination = "infeasible" if lp.status == "infeasible" else "time_limit"
        found.notes.append(lp.notes[-1])
    else:
        found.offer(Point(lp.shares, lp.y, lp.z), lp.value)
        found.bound = lp.lower_bound


def _posing(problem: Problem) -> Instance:
    """An instance with no rules of its own, which poses this problem."""
    network = {field.name: getattr(problem, field.name) for field in fields(Network)}
    instance = Instance(name="model", **network)
    vars(instance)["problem"] = problem
    return instance
