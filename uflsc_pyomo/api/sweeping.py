"""`sweep`: one run for each value of a setting, each starting from its neighbour's answer."""

from contextlib import suppress
from dataclasses import replace

from uflsc_pyomo.analysis.sweep_plans import with_shared_plans
from uflsc_pyomo.api import answers
from uflsc_pyomo.api.checking import PlanSource
from uflsc_pyomo.api.keywords import other_keywords, running
from uflsc_pyomo.api.solving import run_solve
from uflsc_pyomo.core import Instance, Result
from uflsc_pyomo.core.instance import checked_instance
from uflsc_pyomo.core.sweep import Sweep, SweepRun
from uflsc_pyomo.formats.varying import Variants
from uflsc_pyomo.rounding import RoundingFunction
from uflsc_pyomo.runtime import Clock, UflscError
from uflsc_pyomo.runtime.progress import solver_log
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.config import ConfigSource, Formulation, Method, Seconds, SolverOptions
from uflsc_pyomo.settings.vary import Vary, VarySource


@other_keywords(Config().with_flags)
def sweep(
    instance: Instance,
    vary: VarySource,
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
) -> answers.Sweep:
    """Solve for each value of one setting, to see what it costs.

    The keywords have the defaults of `solve`.

    Args:
        instance: The problem. Each value takes the place of the one that it was made with.
        vary: The setting and its values: a text such as "open-sites=1..12",
            "max-distance=100,200,300" or "unserved-cost=100..500:50", or a dict such as
            `{"open_sites": range(1, 13)}`. The settings are `open_sites`, `min_sites`,
            `max_sites`, `max_distance`, `cost_per_distance`, `unserved_cost` and `capacity`.
        baseline: Today's plan, in any form that `check` takes, to compare each plan with.
        config: Settings: the path of a TOML file, or a dict of the same shape.
        method: "exact" searches for the best plan; "round" rounds the LP optimum.
        solver: "builtin", "highs" or any other name that `solve` takes.
        formulation: "full" gives the solver every pair; "auto" only those that can matter.
        time_limit: Seconds by the wall clock for each run, or `math.inf`.
        gap: Stop a run when (cost − bound) / cost is this small.
        rounding: The name of a rounding, "file.py:function", or the function itself.
        gamma: The scaling γ of Algorithm 2.2.
        trials: How many plans a rounding draws in each run.
        seed: Fixes every random choice.
        polish: Whether local search improves the rounded plans.
        solver_options: Options by the name of their solver.
        verbose: Whether the solver's own log goes to standard error.

    Returns:
        A result for each value. One for which there is no plan has the status "infeasible".
        Ctrl-C, or an error after the first run, ends the sweep with the runs so far.

    Raises:
        InputError: `vary`, a keyword, the config or the baseline is wrong.
        SolverError: The solver is missing, or it or the rounding broke in the first run.
    """
    with running(locals()) as (settings, clock):
        runs = run_sweep(checked_instance(instance), Vary.of(vary), baseline, settings, clock)
        return answers.public(runs)


def run_sweep(
    instance: Instance, vary: Vary, today: PlanSource | None, config: Config, clock: Clock
) -> Sweep:
    """What `sweep` and the command share. Each run gets the whole of the clock's limit."""
    variants, name, error = Variants(instance, vary), vary.setting.name, None
    runs: list[SweepRun] = []
    with clock.interrupt.caught():
        try:
            for number, value in enumerate(vary.values, 1):
                clock.progress.follow(None)
                clock.progress.title = f"{name}={value:.12g}, {number} of {len(vary.values)}"
                solver_log.debug(clock.progress.title)
                start = _nearest(runs, value)
                result = run_solve(variants.at(value), today, config, clock.anew(), start)
                runs.append(SweepRun(value, _compact(result, instance)))
                if clock.interrupt.pressed:
                    break
        except (UflscError, MemoryError, KeyboardInterrupt) as cause:
            if not runs:
                raise
            if isinstance(cause, KeyboardInterrupt):
                clock.interrupt.pressed = True
            else:
                error = str(cause) or "This machine has too little memory for the instance."
        with suppress(KeyboardInterrupt):
            runs = with_shared_plans(name, runs)
    return Sweep(
        setting=name,
        runs=tuple(runs),
        skipped=vary.values[len(runs) :],
        interrupted=clock.interrupt.pressed,
        error=error,
    )


def _nearest(runs: list[SweepRun], value: float) -> Result | None:
    planned = [run for run in runs if run.result.plan]
    return min(planned, key=lambda run: abs(run.value - value)).result if planned else None


def _compact(result: Result, given: Instance) -> Result:
    """Without a cost matrix of its own, as many of those would fill the memory."""
    instance = result.instance
    if instance.unit_costs is given.unit_costs or instance.pricing is None:
        return result
    instance = replace(instance.pricing, stored=False).applied_to(instance)
    lp = result.relaxation and replace(result.relaxation, instance=instance)
    return replace(result, instance=instance, relaxation=lp)
