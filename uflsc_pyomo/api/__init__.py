"""The public functions. Their keywords are the command's flags; see docs/config.md."""

import os
from collections.abc import Mapping
from typing import Any

from uflsc_pyomo.api import stages
from uflsc_pyomo.api.checking import check_result
from uflsc_pyomo.core.check import Check
from uflsc_pyomo.core.clock import Clock, Interrupt
from uflsc_pyomo.core.config import ConfigSource, load_config
from uflsc_pyomo.core.errors import InputError
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.relaxation import Relaxation
from uflsc_pyomo.core.result import Comparison, Result
from uflsc_pyomo.formats.result_json import read_result
from uflsc_pyomo.solvers import choose_solver, solve_own_model

__all__ = ["abstract_model", "check", "compare", "relax", "solve", "solve_model"]


def solve(instance: Instance, *, config: ConfigSource = None, **flags: Any) -> Result:
    """The best plan (`method="exact"`), or a rounding of the LP optimum (`method="round"`).

    Keywords: method, solver, formulation, time_limit, gap, rounding, gamma, trials, seed, polish
    and solver_options. They win over `config`, which is the path of a TOML file, or a dict.
    """
    settings = load_config(config, **flags)
    clock = Clock(settings.time_limit)
    with clock.interrupt.caught():
        return stages.solve(_instance(instance), settings, clock)


def relax(instance: Instance, *, config: ConfigSource = None, **flags: Any) -> Relaxation:
    """The LP optimum x*, y*, z*, with its prices. Keywords as for `solve`."""
    settings = load_config(config, **flags)
    clock = Clock(settings.time_limit)
    with clock.interrupt.caught():
        return stages.relax(_instance(instance), settings, clock)


def compare(instance: Instance, *, config: ConfigSource = None, **flags: Any) -> Comparison:
    """The LP bound, the rounding and the exact optimum. Each stage gets the time limit anew."""
    settings, interrupt = load_config(config, **flags), Interrupt()
    with interrupt.caught():
        return Comparison((stages.compare(_instance(instance), settings, interrupt),))


def abstract_model(relaxed: bool = False) -> Any:
    """Program (1.1) as a new Pyomo AbstractModel: with binary y and z, or `relaxed` to the LP."""
    from uflsc_pyomo import model, pyomo_plugins  # noqa: F401 - importing registers them

    return model.abstract_model(relaxed)


def solve_model(model: Any, *, config: ConfigSource = None, **flags: Any) -> Result:
    """Solve an instance of the abstract model as it stands, with whatever was added to it.

    The solution is loaded into the model. Keywords: solver, time_limit, gap, solver_options.
    """
    settings = load_config(config, **flags)
    if flags.get("method") == "round":
        raise InputError(
            "solve_model cannot round, since a rounding does not know the constraints that "
            "were added. Leave out `method`."
        )
    clock = Clock(settings.time_limit)
    solver = choose_solver(settings.exact_solver, settings, own_model=True)
    with clock.interrupt.caught():
        return solve_own_model(model, solver, settings, clock)


def check(instance: Instance, result: Result | Mapping[str, Any] | str | os.PathLike[str]) -> Check:
    """Recompute a result's cost and bound with no solver. Takes a Result, its dict or its file."""
    if isinstance(result, Result):
        result = result.to_dict()
    return check_result(_instance(instance), read_result(result))


def _instance(given: object) -> Instance:
    if isinstance(given, Instance):
        return given
    remedy = "Make one with uflsc.read(path) or Instance.from_arrays(...)"
    if hasattr(given, "component_objects"):
        remedy = "For a Pyomo model, call uflsc.solve_model(model)"
    raise InputError(f"Expected an Instance, not a {type(given).__name__}. {remedy}.")
