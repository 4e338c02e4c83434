"""`solve`, `relax` and `solve_model`, and the abstract model."""

from typing import Any

from uflsc_pyomo.analysis.baseline import with_baseline
from uflsc_pyomo.api import answers
from uflsc_pyomo.api.answers import public
from uflsc_pyomo.api.checking import PlanSource, baseline_of
from uflsc_pyomo.api.keywords import other_keywords, running
from uflsc_pyomo.core import Instance, Relaxation, Result
from uflsc_pyomo.core.instance import checked_instance
from uflsc_pyomo.rounding import RoundingFunction, find_rounding
from uflsc_pyomo.runtime import Clock, InputError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.config import ConfigSource, Formulation, Method, Seconds, SolverOptions
from uflsc_pyomo.solvers import choose_solver, solve_own_model, stages

_LP_SHARE = 0.9  # of the time limit; the rest is kept for the trials


@other_keywords(Config().with_flags)
def solve(
    instance: Instance,
    *,
    baseline: PlanSource | None = None,
    config: ConfigSource = None,
    method: Method | None = None,
    solver: str | None = None,
    formulation: Formulation | None = None,
    time_limit: Seconds | None = None,
    gap: float | None = None,
    rounding: str | RoundingFunction | None = None,
    gamma: float | None = None,
    trials: int | None = None,
    seed: int | None = None,
    polish: bool | None = None,
    solver_options: SolverOptions | None = None,
    verbose: bool = False,
) -> answers.Result:
    """Find the best plan, or round the LP optimum to a plan.

    A keyword that is None comes from `config`, or else has the default that is given here.

    Args:
        instance: The problem.
        baseline: Today's plan, in any form that `check` takes. The result's `changes` then say
            what the new plan saves.
        config: Settings: the path of a TOML file, or a dict of the same shape.
        method: "exact" (the default) searches for the best plan; "round" rounds the LP optimum.
        solver: "builtin", "highs", "glpk", "cbc", "scip" or any name that Pyomo knows. The
            default, "auto", is the built-in one, or HiGHS where a Pyomo model is needed.
        formulation: "full" gives the solver program (1.1) with every pair. The default, "auto",
            gives it only the pairs that can matter.
        time_limit: Seconds by the wall clock, or `math.inf`; 60 by default.
        gap: Stop when (cost − bound) / cost is this small: 0.05 is 5%. The default is 0.
        rounding: "xu-zhang" (the default), "iterative", "threshold", "independent", "dive",
            "two-scale", a registered name, "file.py:function", or the function itself.
        gamma: The scaling γ of Algorithm 2.2, above 1 and below 2; 1.6067 by default.
        trials: How many plans a rounding draws, of which the best is kept; 100 by default.
        seed: Fixes every random choice; 0 by default.
        polish: Whether local search improves the rounded plans; False by default.
        solver_options: Options by the name of their solver, such as `{"cbc": {"threads": 2}}`.
        verbose: Whether the solver's own log goes to standard error.

    Returns:
        The plan, its cost and a lower bound. The time limit and Ctrl-C end the run with the best
        plan so far. An instance with no plan gives the status "infeasible", and no error.

    Raises:
        InputError: A keyword, the config or the baseline is wrong, or there is no such rounding.
        SolverError: The solver is missing, or it or the rounding broke.
    """
    with running(locals()) as (settings, clock):
        return public(run_solve(checked_instance(instance), baseline, settings, clock))


def run_solve(
    instance: Instance,
    today: PlanSource | None,
    config: Config,
    clock: Clock,
    start: Result | None = None,
) -> Result:
    """What `solve`, `sweep` and the commands share: the stages that the method needs, in order."""
    baseline, rounding = baseline_of(instance, today, config), find_rounding(config)
    with clock.interrupt.caught():
        if config.method == "exact":
            result = stages.exact(instance, config, clock, start)
        else:
            relaxation = stages.relax(instance, config, clock.part(_LP_SHARE))
            result = stages.rounded(relaxation, rounding, config, clock)[-1]
        return config.named_in(with_baseline(result, baseline))


@other_keywords(Config().with_flags)
def relax(
    instance: Instance,
    *,
    config: ConfigSource = None,
    solver: str | None = None,
    formulation: Formulation | None = None,
    time_limit: Seconds | None = None,
    solver_options: SolverOptions | None = None,
    verbose: bool = False,
) -> answers.Relaxation:
    """Solve the LP relaxation, in which a site may be open in part.

    The keywords have the defaults of `solve`.

    Args:
        instance: The problem.
        config: Settings: the path of a TOML file, or a dict of the same shape.
        solver: "builtin", "highs" or any other name that `solve` takes.
        formulation: "full" gives the solver every pair; "auto" only those that can matter.
        time_limit: Seconds by the wall clock, or `math.inf`.
        solver_options: Options by the name of their solver.
        verbose: Whether the solver's own log goes to standard error.

    Returns:
        The LP optimum x*, y*, z* and the clients' prices; or, if the run is stopped, the best
        point so far.

    Raises:
        InputError: A keyword or the config is wrong.
        SolverError: The solver is missing, or broke.
    """
    with running(locals()) as (settings, clock):
        return public(run_relax(checked_instance(instance), settings, clock))


def run_relax(instance: Instance, config: Config, clock: Clock) -> Relaxation:
    with clock.interrupt.caught():
        return config.named_in(stages.relax(instance, config, clock))


def abstract_model(relaxed: bool = False, *, mutable: bool = False, rules: bool = False) -> Any:
    """Make program (1.1) of Xu and Zhang as a Pyomo model with no data yet.

    This also registers `SolverFactory("uflsc")` and `TransformationFactory("uflsc.round")`.

    Args:
        relaxed: Whether y and z may lie between 0 and 1, which gives the LP, or are binary.
        mutable: Whether the costs and demands f, s, s_at, c and d of a built model can be assigned.
        rules: Whether to add the params `min_sites`, `max_sites`, `unserved_cost`, `capacity` and
            `split`, with the variables and constraints that they need. With `mutable`, they can be
            assigned too.

    Returns:
        A new `pyomo.environ.AbstractModel`. Its `create_instance` reads a `.dat` file.
    """
    from uflsc_pyomo import model, pyomo_plugins  # noqa: F401 - importing registers them

    abstract = model.abstract_model(relaxed, mutable=mutable)
    if rules:
        model.add_rules(abstract, mutable)
    return abstract


def _refuse_rounding(**keywords: Any) -> None:
    if keywords.get("method") == "round":
        raise InputError(
            "solve_model cannot round, since a rounding does not know the constraints that "
            "were added. Leave out `method`."
        )
    Config().with_flags(**keywords)


@other_keywords(_refuse_rounding)
def solve_model(
    model: Any,
    *,
    config: ConfigSource = None,
    solver: str | None = None,
    time_limit: Seconds | None = None,
    gap: float | None = None,
    solver_options: SolverOptions | None = None,
    verbose: bool = False,
) -> answers.Result:
    """Solve a Pyomo model as it stands, with whatever you have added to it.

    The model's values are the solver's start, and the solution is loaded in their place.
    The keywords have the defaults of `solve`.

    Args:
        model: What `abstract_model().create_instance(...)` returned.
        config: Settings: the path of a TOML file, or a dict of the same shape.
        solver: Any solver but the built-in one; HiGHS by default.
        time_limit: Seconds by the wall clock, or `math.inf`.
        gap: Stop when (cost − bound) / cost is this small.
        solver_options: Options by the name of their solver.
        verbose: Whether the solver's own log goes to standard error.

    Returns:
        A result whose `cost.total` is the value of the model's own objective.

    Raises:
        InputError: A keyword is wrong, or the model holds something that the solver cannot take.
        PlanError: The model's solution is not a plan, since a constraint of (1.1) was taken away.
        SolverError: The solver is missing, or broke.
    """
    with running(locals()) as (settings, clock):
        chosen = choose_solver(settings.exact_solver, settings, own_model=True)
        return public(settings.named_in(solve_own_model(model, chosen, settings, clock)))
