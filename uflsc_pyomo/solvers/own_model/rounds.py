"""Solves a linear model that has variables of the modeller's own.

The built-in solver has left a plan and a bound for the rows without such variables. It then gets
their `embedding`. If that leaves a gap, its prices rule out most sites and pairs. The chosen solver
gets what is left, with the best plan as its start, and more pairs for as long as a client escapes.
"""

import math
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from uflsc_pyomo.core import OPTIMAL_GAP, Floats, Incumbent, relative_gap
from uflsc_pyomo.core.charges import sound_multipliers
from uflsc_pyomo.model.posed import LinearModel
from uflsc_pyomo.runtime import Clock, OutOfTimeError, PlanError, SolverError
from uflsc_pyomo.runtime.errors import TooLargeError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.builtin import BUILTIN
from uflsc_pyomo.solvers.own_model.embedding import Embedding, implied_bounds
from uflsc_pyomo.solvers.own_model.program import (
    COST_RANGE,
    Coupled,
    Point,
    Program,
    ProgramOutcome,
)
from uflsc_pyomo.solvers.reduced_model.pairs import PairChooser
from uflsc_pyomo.solvers.stages import search_exactly
from uflsc_pyomo.solvers.worker.process import Worker
from uflsc_pyomo.solvers.worker.protocol import NORMAL_ENDS, SolveRequest, Termination

_EMBEDDED_SHARE = 0.7  # of the time that is left
_SECONDS_A_PAIR = 1e-3  # at most, since bits may stall where a general solver would not
_FEW_PAIRS = 2_000  # a general solver is quick with so few, and knows the own variables better
_DEAREST = 10  # times the cost without the own variables: a guess, where no solution is known
_LEAST_SECONDS = 0.5  # to complete a plan, even after the deadline
_ROUNDING = 1e-9  # of a cost; it decides the gap where an offset leaves an objective near 0


@dataclass
class Found:
    """The best point so far, and a bound. Both are costs, as `LinearModel` defines them."""

    linear: LinearModel
    point: Point | None = None
    cost: float = math.inf
    bound: float = -math.inf
    prices: Floats | None = None
    termination: Termination = "finished"
    solver: str = BUILTIN  # the last one to have had the model
    notes: list[str] = field(default_factory=list)

    @property
    def objective_bound(self) -> float:
        is_closed = self.point and self.cost - self.bound <= _ROUNDING * abs(self.cost)
        return self.linear.objective(self.cost if is_closed else self.bound)

    @property
    def gap(self) -> float:
        """That of the modeller's objective."""
        if self.point is None or self.bound == -math.inf:
            return math.inf
        return relative_gap(self.linear.objective(self.cost), self.objective_bound)

    def offer(self, point: Point, cost: float) -> None:
        if cost < self.cost:
            self.point, self.cost = point, cost


class Rounds:
    def __init__(self, found: Found, solver: str, config: Config, clock: Clock) -> None:
        self.found, self._solver, self._config, self._clock = found, solver, config, clock
        self._coupled = Coupled(found.linear)
        self._guess = 1.0  # at the size of the optimum, until there is a point

    def run(self, starts: list[Point], plain: Found) -> None:
        """`plain` is what was found for the rows that have no own variable."""
        found, coupled, own = self.found, self._coupled, self._coupled.own
        least = max(plain.bound, 0.0)
        self._guess = least or 1.0
        found.bound = max(found.bound, least + coupled.least_own_cost(own.lower, own.upper, None))
        for start in starts:
            self._complete(start)
        try:
            chooser, prices = PairChooser(coupled.problem, self._clock), plain.prices
            is_large = math.prod(coupled.problem.unit_costs.shape) > _FEW_PAIRS
            may_embed = own.variables and found.linear.integer and not coupled.problem.supply
            if may_embed and is_large and not self._is_done:
                chooser, prices = self._search_embedding(least) or (chooser, prices)
            if not self._is_done:
                self._search(chooser, prices)
        except OutOfTimeError:
            pass
        except TooLargeError as refusal:
            if found.point is None:
                raise
            found.solver, found.termination = BUILTIN, "stopped"
            found.notes.append(str(refusal))
        if self._is_done:
            found.termination = "finished"
        elif self._clock.expired:
            found.termination = "time_limit"

    @property
    def _is_done(self) -> bool:
        return self.found.gap <= max(self._config.gap, OPTIMAL_GAP)

    @property
    def _size(self) -> float:
        return abs(self.found.cost) if self.found.point and self.found.cost else self._guess

    def _search_embedding(self, least: float) -> tuple[PairChooser, Floats] | None:
        """Gives the sites that its prices leave, and those prices. No plan costs below `least`."""
        found, coupled, problem = self.found, self._coupled, self._coupled.problem
        most = found.cost if found.point else max(found.bound, 0) + _DEAREST * self._guess
        most += OPTIMAL_GAP * abs(most)
        lower, upper = implied_bounds(coupled, most - least)
        if not (embedding := Embedding.of(coupled, lower, upper)):
            return None
        best = Incumbent(embedding.problem())
        clock = self._clock.part(_EMBEDDED_SHARE)
        clock.shorten(_SECONDS_A_PAIR * math.prod(problem.unit_costs.shape))
        search_exactly(best, BUILTIN, self._config, clock)
        found.bound = max(found.bound, min(best.bound + embedding.offset, most))
        if best.plan:
            self._complete(embedding.point_of(best.plan))
        if self._is_done or best.prices is None:
            return None
        prices, multipliers = best.prices, best.multipliers
        if multipliers is not None:  # those of the numbers of sites come last
            multipliers = sound_multipliers(problem, multipliers[: problem.side_row_count])
        chooser = PairChooser(problem, self._clock, multipliers)
        if found.point and found.cost <= most:
            for_plan = found.cost - coupled.least_own_cost(lower, upper, multipliers)
            chooser.fix_by_reduced_cost(prices, for_plan, found.point.y)
        return chooser, prices

    def _search(self, chooser: PairChooser, prices: Floats | None) -> None:
        """By the chosen solver."""
        found, integer, clock = self.found, self.found.linear.integer, self._clock
        plan = found.point.plan(chooser.problem) if found.point and integer else None
        pairs = chooser.all() if prices is None else chooser.near(prices, plan, integer)
        with Worker(self._solver) as worker:
            while not (self._is_done or clock.expired):
                program = Program(self._coupled, chooser.sites, pairs.site, pairs.client)
                program.add_escapes(pairs)
                program.scale_for(size := self._size)
                termination, bound, values = self._solve(worker, program)
                found.solver, found.termination = self._solver, self._doubted(termination)
                if termination not in NORMAL_ENDS:
                    return
                escaped = np.zeros(1, bool) if values is None else program.escaped(values)
                if values is not None and (integer or not escaped.any()):
                    self._complete(program.point_of(values))
                self._offer_bound(program.true_cost(bound), size)
                if termination != "finished":
                    return
                if escaped.any():
                    pairs = chooser.widened(pairs, escaped)
                elif size <= COST_RANGE * self._size and self._size <= 2 * size:
                    return  # or else the scale did not suit

    def _solve(self, worker: Worker, program: Program) -> ProgramOutcome:
        matrix, start = program.matrix(), self.found.point and program.values_of(self.found.point)
        gap, clock = self._config.gap if any(matrix.whole) else None, self._clock
        request = SolveRequest.of(worker, gap, self._config, clock)
        outcome = worker.run(clock, "own_model.program_job:solve_matrix", matrix, start, request)
        return outcome or ProgramOutcome("time_limit")

    def _doubted(self, termination: Termination) -> Termination:
        """The solver's, as far as it agrees with the point and the bound that are known."""
        found = self.found
        if termination in NORMAL_ENDS:
            return termination
        if termination == "infeasible" or found.bound > -math.inf:
            return "finished" if found.point else "infeasible"
        return "unbounded" if found.point else "infeasible or unbounded"

    def _offer_bound(self, bound: float, size: float) -> None:
        """The solver's, at a scale for this size. One above a known cost proves nothing."""
        found = self.found
        if size <= COST_RANGE * self._size and bound <= found.cost + OPTIMAL_GAP * size:
            found.bound = max(found.bound, min(bound, found.cost))

    def _complete(self, point: Point | None) -> None:
        """Offers the point with the best values of the own variables, if there are any."""
        if point is None:
            return
        linear, (site, client, _) = self.found.linear, point.shares
        with suppress(PlanError, SolverError):
            if linear.integer:
                plan = point.plan(linear.problem).supplied(linear.problem)
                plan.cost(linear.problem)  # which verifies it
                point = point._replace(supplies=plan.supplies)
            program = Program(self._coupled, np.flatnonzero(point.y), site, client)
            program.scale_for(self._size)
            seconds = max(self._clock.remaining / 4, _LEAST_SECONDS)
            if point := program.completed_point(point, seconds):
                cost = program.costs @ program.values_of(point) + program.offset
                self.found.offer(point, float(cost))
