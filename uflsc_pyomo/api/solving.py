"""`solve`, `relax` and `solve_model`, and the Pyomo models."""

from dataclasses import replace
from typing import Any, Unpack

from uflsc_pyomo.analysis.baseline import with_baseline
from uflsc_pyomo.api import answers
from uflsc_pyomo.api.answers import public
from uflsc_pyomo.api.given_plans import PlanSource, baseline_of
from uflsc_pyomo.api.keywords import require_limits, running, with_objective
from uflsc_pyomo.core import Baseline, Instance, Relaxation, Result
from uflsc_pyomo.core.instance import checked_instance
from uflsc_pyomo.core.objective import ObjectiveName
from uflsc_pyomo.report.objective_wording import live_text
from uflsc_pyomo.rounding import find_rounding
from uflsc_pyomo.rounding.known_rules import require_known_rules
from uflsc_pyomo.rules.objective import require_cost
from uflsc_pyomo.runtime import Clock, InputError
from uflsc_pyomo.search.related import sharing
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.declaring import with_keywords
from uflsc_pyomo.settings.solving import ALTERNATIVES, SOLVING, SolveSettings
from uflsc_pyomo.solvers import stages
from uflsc_pyomo.solvers.objectives import best_result

_LP_SHARE = 0.9  # of the time limit; the rest is kept for the trials
FIRST_SHARE = 0.75  # of the time limit, for the best plan when other questions follow it
_SOLVER = [SOLVING[key] for key in ("config", "solver", "time_limit", "solver_options", "verbose")]


@with_keywords(SOLVING.values())
def solve(
    instance: Instance,
    *,
    baseline: PlanSource | None = None,
    objective: ObjectiveName | None = None,
    alternatives: int | None = None,
    **settings: Unpack[SolveSettings],
) -> answers.Result:
    """Find the best plan, or round the LP optimum to a plan.

    A keyword that is None comes from `config`, or else has the default that is given here.

    Args:
        instance: The problem.
        baseline: Today's plan, in any form that `check` takes. The result's `changes` then say
            what the new plan saves.
        objective: What to minimise, if not what the instance says: "cost", "longest-trip", "sites"
            or "uncovered". The cost then breaks ties.
        alternatives: How many of the best plans to list in the result's `alternatives`, the best
            one among them. Each has another set of open sites. They share the time limit.
        **settings: Shown one by one in `help` and in the manual.

    Returns:
        The plan, its cost and a lower bound. The time limit and Ctrl-C end the run with the best
        plan so far. An instance with no plan gives the status "infeasible", and no error.

    Raises:
        InputError: A keyword, the config or the baseline is wrong, or there is no such rounding.
        SolverError: The solver is missing, or it or the rounding broke.
    """
    with running(instance, **settings) as (config, clock):
        instance = with_objective(instance, config, objective)
        if alternatives is None:
            return public(run_solve(instance, baseline, config, clock))
        return public(run_alternatives(instance, baseline, alternatives, config, clock))


def run_solve(
    instance: Instance,
    today: PlanSource | Baseline | None,
    config: Config,
    clock: Clock,
    start: Result | None = None,
) -> Result:
    """What `solve`, `sweep` and the commands share: the stages that the method needs, in order."""
    baseline, rounding = baseline_of(instance, today, config), find_rounding(config)
    clock.progress.aim_at(live_text(instance))
    with clock.interrupt.caught():
        if config.method == "exact":
            result = best_result(instance, config, clock, start)
        else:
            require_known_rules(instance)
            relaxation = stages.relax(instance, config, clock.part(_LP_SHARE))
            result = stages.rounded(relaxation, rounding, config, clock)[-1]
        return config.named_in(with_baseline(_explained(result, clock), baseline))


def run_alternatives(
    instance: Instance, today: PlanSource | None, count: int, config: Config, clock: Clock
) -> Result:
    """The best plan, with the next best as its `alternatives`."""
    from uflsc_pyomo.solvers.alternatives import next_best

    count = ALTERNATIVES.checked(count)
    if config.method != "exact":
        raise InputError(
            "A rounding cannot tell which plans are the next best. Give --method exact, or leave "
            "out --alternatives."
        )
    with clock.interrupt.caught(), sharing(anchored=True):
        first = run_solve(instance, today, config, clock.part(FIRST_SHARE if count > 1 else 1))
        if first.plan is None:
            return replace(first, alternatives=())
        clock.progress.follow(None)
        (best, *others), notes = next_best(first, count, config, clock)
    best = in_place_of(first, best, config, clock)
    numbered = (replace(each, alternative=number) for number, each in enumerate(others, 2))
    whole = replace(best, alternatives=(best, *numbered), notes=(*best.notes, *notes))
    return replace(whole, stopped_by="interrupt") if clock.interrupt.pressed else whole


def in_place_of(first: Result, best: Result, config: Config, clock: Clock) -> Result:
    """A later search may better a plan that was not proved, but knows nothing of the baseline."""
    if best.plan is not first.plan:
        best = config.named_in(with_baseline(best, first.baseline))
    return replace(best, seconds=clock.seconds)


def _explained(result: Result, clock: Clock) -> Result:
    """With what the limits cost, or with those that leave no plan."""
    if result.status == "infeasible":
        from uflsc_pyomo.solvers.clash import with_clash

        return replace(with_clash(result, clock), seconds=clock.seconds)
    if result.status == "optimal" and result.method == "exact" and result.instance.totals:
        from uflsc_pyomo.solvers.savings import with_savings

        return with_savings(result, clock)
    return result


@with_keywords([*_SOLVER, SOLVING["formulation"]])
def relax(instance: Instance, **settings: Unpack[SolveSettings]) -> answers.Relaxation:
    """Solve the LP relaxation, in which a site may be open in part.

    Args:
        instance: The problem.
        **settings: Shown one by one in `help` and in the manual.

    Returns:
        The LP optimum x*, y*, z* and the clients' prices; or, if the run is stopped, the best
        point so far.

    Raises:
        InputError: A keyword or the config is wrong.
        SolverError: The solver is missing, or broke.
    """
    with running(instance, **settings) as (config, clock):
        return public(run_relax(with_objective(instance, config), config, clock))


def run_relax(instance: Instance, config: Config, clock: Clock) -> Relaxation:
    from uflsc_pyomo.solvers.clash import with_clash

    require_cost(instance, "The LP relaxation bounds only the cost", "Use `solve`")
    with clock.interrupt.caught():
        return config.named_in(with_clash(stages.relax(instance, config, clock), clock))


def abstract_model(relaxed: bool = False, *, mutable: bool = False, rules: bool = False) -> Any:
    """Make program (1.1) of Xu and Zhang as a Pyomo model with no data yet.

    This also registers `SolverFactory("uflsc")` and `TransformationFactory("uflsc.round")`.

    Args:
        relaxed: Whether y and z may lie between 0 and 1, which gives the LP, or are binary.
        mutable: Whether the costs and demands f, s, s_at, c and d of a built model can be assigned.
        rules: Whether to add the params `min_sites`, `max_sites`, `unserved_cost`, `capacity` and
            `split`, with the variables and constraints that they need. With `mutable`, they can be
            assigned too. The model then also takes limits, sizes, suppliers and all other rules.

    Returns:
        A new `pyomo.environ.AbstractModel`. Its `create_instance` reads a `.dat` file.
    """
    from uflsc_pyomo import model, pyomo_plugins  # noqa: F401 - importing registers them

    abstract = model.abstract_model(relaxed, mutable=mutable)
    if rules:
        model.add_rules(abstract, mutable)
        model.add_other_rules(abstract)
    return abstract


def to_model(instance: Instance, relaxed: bool = False) -> Any:
    """Make the Pyomo model of an instance, with all its rules and limits.

    Its parts for each pair are built only when something looks at them, so this is quick at any
    size. It also registers the plug-ins, as `abstract_model` does.

    Args:
        instance: The problem.
        relaxed: Whether the variables may lie between 0 and 1, which gives the LP.

    Returns:
        A new `pyomo.environ.ConcreteModel`, for `solve_model` or any of Pyomo's solvers.

    Raises:
        InputError: What was given is not an instance.
    """
    from uflsc_pyomo import model, pyomo_plugins  # noqa: F401 - importing registers them

    return model.to_model(checked_instance(instance), relaxed)


@with_keywords([*_SOLVER, SOLVING["gap"], SOLVING["formulation"]])
def solve_model(model: Any, **settings: Unpack[SolveSettings]) -> answers.Result:
    """Solve a Pyomo model as it stands, with whatever you have added to it.

    The model's values are the solver's start, and the solution is loaded in their place.
    By default the built-in solver takes linear constraints and costs on x, y and z. If the model
    has more than that, it helps HiGHS, or the solver that you name.

    Args:
        model: What `to_model` or `abstract_model().create_instance(...)` returned.
        **settings: Shown one by one in `help` and in the manual.

    Returns:
        A result whose `cost.total` is the value of the model's own objective, or its negative if
        that is maximised.

    Raises:
        InputError: A keyword is wrong, or the model holds something that the solver cannot take.
        PlanError: The model's solution is not a plan, since a constraint of (1.1) was taken away.
        SolverError: The solver is missing, or broke.
    """
    from uflsc_pyomo.model import from_model
    from uflsc_pyomo.solvers.own_model.solve import solve_own_model

    if settings.get("method") == "round":
        raise InputError(
            "solve_model cannot round, since a rounding does not know the constraints that "
            "were added. Leave out `method`."
        )
    with running(**settings) as (config, clock):
        if config.input.objective not in (None, "cost"):
            raise InputError(
                "solve_model minimises the model's own objective. Take `objective` out of the "
                "config."
            )
        if config.input.limits:
            require_limits(from_model(model), config)
        return public(config.named_in(solve_own_model(model, config.exact_solver, config, clock)))
