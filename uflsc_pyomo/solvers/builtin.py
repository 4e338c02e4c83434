"""The built-in solver, behind the same two calls as the Pyomo solvers."""

import math
from dataclasses import replace

from uflsc_pyomo import search
from uflsc_pyomo.core import OPTIMAL_GAP, Incumbent, LpPoint
from uflsc_pyomo.runtime import Clock, InputError, StoppedBy, suggestion
from uflsc_pyomo.runtime.errors import TooLargeError
from uflsc_pyomo.search.scaling.even_sample import SHARE, EvenSample, is_vast_cover
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.without_rows import start_without_rows

BUILTIN = "builtin"
_OPTIONS = ("threads",)


def threads(config: Config) -> int:
    """Its one option. Raises if the solver's table holds anything else."""
    options, where = config.solver_options.get(BUILTIN, {}), f"in [solver_options.{BUILTIN}]"
    for key in options:
        if key not in _OPTIONS:
            raise InputError(f"Unknown key {key!r} {where}. {suggestion(str(key), _OPTIONS)}")
    count = options.get("threads", 2)
    if type(count) is not int or count < 1:
        raise InputError(f"threads {where} is {count!r}. Give 1 or 2.")
    return count


def solve_exact(best: Incumbent, config: Config, clock: Clock) -> StoppedBy:
    def prove(best: Incumbent, clock: Clock) -> None:
        if is_vast_cover(best.problem):
            sample = EvenSample(best)
            search.prove(sample, clock.part(SHARE), config.gap, config.seed, threads(config))
            sample.pass_on()
        search.prove(best, clock, config.gap, config.seed, threads(config))

    try:
        if best.problem.side_rows:
            start_without_rows(best, clock, prove)
        if not (best.problem.side_rows and best.gap <= max(config.gap, OPTIMAL_GAP)):
            prove(best, clock)
    except TooLargeError as refusal:
        if best.prices is None:  # the search could not even start
            raise
        best.notes.append(str(refusal))
        return "memory"
    if best.gap <= OPTIMAL_GAP or best.bound == math.inf:
        return "done"
    return "gap" if best.gap <= config.gap else clock.reason


def solve_relaxation(best: Incumbent, config: Config, clock: Clock) -> LpPoint:
    if best.problem.side_rows:
        start_without_rows(best, clock)
    point = replace(search.solve_lp(best, clock, threads(config)), solver=BUILTIN)
    return point.ended(clock.reason if clock.expired else "done")
