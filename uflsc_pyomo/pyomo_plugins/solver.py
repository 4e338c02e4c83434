"""`SolverFactory("uflsc")`: the built-in solver, called as Pyomo's own solvers are."""

from collections.abc import Mapping
from importlib.metadata import version
from typing import Any, Self

import pyomo.environ as pyo
from pyomo.common.collections import Bunch
from pyomo.opt import OptSolver, SolverResults

from uflsc_pyomo.model import from_model
from uflsc_pyomo.model.on_demand import as_made
from uflsc_pyomo.pyomo_plugins.results import results_of
from uflsc_pyomo.runtime import Clock, InputError, suggestion
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.builtin import BUILTIN, threads
from uflsc_pyomo.solvers.own_model.linear_search import AUTO, read_linear, search_linear
from uflsc_pyomo.solvers.own_model.solve import check_objective, held_plan

_OPTIONS = ("timelimit", "time_limit", "gap", "mipgap", "seed", "threads")
_SYNONYMS = {"timelimit": "time_limit", "mipgap": "gap"}
# Pyomo passes these to every solver. They concern files, and this one writes none.
_WITHOUT_EFFECT = ("keepfiles", "symbolic_solver_labels", "file_determinism", "report_timing")


@pyo.SolverFactory.register("uflsc", doc="The built-in solver for uflsc_pyomo's own model.")
class BuiltinSolver:
    """The built-in solver, as `SolverFactory("uflsc")` returns it.

    Args:
        options: Any of `timelimit` (in seconds; none by default), `gap`, `seed` and `threads`.
            `time_limit` and `mipgap` are other names for the first two.
        solver_io: Must be None, since this solver writes no files.

    Raises:
        InputError: If `solver_io` is given.
    """

    name = "uflsc"

    def __init__(self, options: Mapping[str, Any] | None = None, solver_io: None = None) -> None:
        if solver_io is not None:
            raise InputError("The solver 'uflsc' writes no files. Leave out solver_io.")
        self.options = Bunch()
        self.set_options(options or {})

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        """There is nothing to release."""

    def available(self, exception_flag: bool = True) -> bool:
        """Returns True, whatever `exception_flag` is: the solver comes with the package."""
        return True

    def license_is_valid(self) -> bool:
        """Returns True: it needs no licence."""
        return True

    def warm_start_capable(self) -> bool:
        """Returns True: `solve` takes `warmstart`."""
        return True

    def version(self) -> tuple[int, ...]:
        """Returns the version of the package."""
        return tuple(int(part) for part in version("uflsc-pyomo").split(".") if part.isdigit())

    def set_options(self, options: Mapping[str, Any] | str) -> None:
        """Set options for later solves.

        Args:
            options: A mapping, or text such as `"gap=0.01"`.
        """
        self.options.update(_as_dict(options))

    def solve(
        self,
        model: Any,
        *,
        tee: bool = False,
        load_solutions: bool = True,
        warmstart: bool = False,
        options: Mapping[str, Any] | str | None = None,
        options_string: str = "",
        **keywords: Any,
    ) -> SolverResults:
        """Solves the model exactly, or as an LP if its `y` and `z` are continuous.

        Args:
            model: A model made by `to_model` or `abstract_model().create_instance(...)`. It may
                have further linear constraints and variables, and another linear objective.
            tee: Whether to print its size and how the solve ended.
            load_solutions: Whether to put the solution into the model, or leave it in the results.
            warmstart: Whether to start from the plan that the model's variables hold, if any.
            options: Options for this solve, which override the solver's own.
            options_string: The same as text, which overrides `options`.
            **keywords: The same as keywords, which override both. Pyomo's keywords about files,
                such as `keepfiles`, are ignored.

        Returns:
            Pyomo's results, with the bounds in `problem`. The termination condition is `optimal`
                only with a proof; else `feasible`, `maxTimeLimit`, `userInterrupt` or `infeasible`.

        Raises:
            InputError: If an option or the data is wrong, the model is not linear, or a row of
                program (1.1) is missing. `solve_model` takes such a model.
        """
        keywords = {key: value for key, value in keywords.items() if key not in _WITHOUT_EFFECT}
        config = _config(self.options, _as_dict(options or {}), _as_dict(options_string), keywords)
        threads(config)  # which refuses a wrong number
        clock, instance = Clock(config.time_limit), from_model(model)
        check_objective(model)
        linear = read_linear(model, instance, clock, as_stated=True)
        if linear.unread:
            raise InputError(
                f"The solver 'uflsc' takes program (1.1) with linear additions, but "
                f"{linear.unread[0]}. Use uflsc.solve_model(model), or a general solver."
            )
        if tee:
            print(f"uflsc: {len(instance.sites)} sites, {len(instance.clients)} clients")
        start = held_plan(model, instance) if warmstart else None
        with clock.interrupt.caught():
            found = search_linear(linear, start, AUTO, config, clock)
        results = results_of(model, instance, found, config.gap, clock, every_x=not load_solutions)
        results.problem.name = model.name
        results.solver.wallclock_time = clock.seconds["total"]
        if tee:
            print(f"uflsc: {results.solver.termination_condition}. {results.solver.message}")
        if load_solutions and len(results.solution):
            model.x.usual_value = 0
            with as_made(model):
                model.solutions.load_from(results)
            results.solution.clear()
        return results


def _as_dict(options: Mapping[str, Any] | str) -> dict[str, Any]:
    if isinstance(options, str):
        parser = OptSolver(type=BuiltinSolver.name)
        parser.set_options(options)
        return dict(parser.options)
    return dict(options.items())


def _config(*layers: Mapping[str, Any]) -> Config:
    """Later layers win."""
    settings: dict[str, Any] = {"time_limit": "inf"}
    for layer in layers:
        for key, value in layer.items():
            if key not in _OPTIONS:
                hint = suggestion(str(key), _OPTIONS)
                raise InputError(f"Unknown option {key!r} for the solver 'uflsc'. {hint}")
            if value is not None:
                settings[_SYNONYMS.get(key, key)] = value
    if "threads" in settings:
        settings["solver_options"] = {BUILTIN: {"threads": settings.pop("threads")}}
    return Config().with_flags(**settings)
