"""`sweep`: one run for each value of a setting, each starting from its neighbour's answer."""

from contextlib import suppress
from dataclasses import replace
from typing import Unpack

from uflsc_pyomo.analysis.sweep_plans import with_shared_plans
from uflsc_pyomo.api import answers
from uflsc_pyomo.api.given_plans import PlanSource
from uflsc_pyomo.api.keywords import running
from uflsc_pyomo.api.solving import run_solve
from uflsc_pyomo.core import Baseline, Instance, Result
from uflsc_pyomo.core.instance import checked_instance
from uflsc_pyomo.core.sweep import Sweep, SweepRun, spelt
from uflsc_pyomo.formats.varying import variants_of
from uflsc_pyomo.runtime import Clock, UflscError
from uflsc_pyomo.runtime.progress import solver_log
from uflsc_pyomo.search.related import sharing
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.declaring import with_keywords
from uflsc_pyomo.settings.solving import SOLVING, SolveSettings
from uflsc_pyomo.settings.vary import Vary, VarySource


@with_keywords(SOLVING.values())
def sweep(
    instance: Instance,
    vary: VarySource,
    *,
    baseline: PlanSource | None = None,
    **settings: Unpack[SolveSettings],
) -> answers.Sweep:
    """Solve for each value of one setting, to see what it costs.

    Args:
        instance: The problem. Each value takes the place of the one that it was made with.
        vary: The setting and its values: a text such as "open-sites=1..12",
            "max-distance=100,200,300" or "unserved-cost=100..500:50", or a dict such as
            `{"open_sites": range(1, 13)}`. It is any keyword of `read` that gives a rule a number.
            Or it is a limit, with values for its number: "demand within 200 >= 90..99%", or
            `{"demand within 200 >= 95%": [90, 95, 99]}`.
        baseline: Today's plan, in any form that `check` takes, to compare each plan with.
        **settings: Shown one by one in `help` and in the manual.

    Returns:
        A result for each value. One for which there is no plan has the status "infeasible".
        Ctrl-C, or an error after the first run, ends the sweep with the runs so far.

    Raises:
        InputError: `vary`, a keyword, the config or the baseline is wrong.
        SolverError: The solver is missing, or it or the rounding broke in the first run.
    """
    with running(instance, **settings) as (config, clock):
        runs = run_sweep(checked_instance(instance), Vary.of(vary), baseline, config, clock)
        return answers.public(runs)


def run_sweep(
    instance: Instance, vary: Vary, today: PlanSource | None, config: Config, clock: Clock
) -> Sweep:
    """What `sweep` and the command share. Each run gets the whole of the clock's limit."""
    variants, error = variants_of(instance, vary), None
    name = variants.name
    runs: list[SweepRun] = []
    with clock.interrupt.caught(), sharing():
        try:
            for number, value in enumerate(vary.values, 1):
                clock.progress.follow(None)
                clock.progress.title = f"{spelt(name, [value])}, {number} of {len(vary.values)}"
                solver_log.debug(clock.progress.title)
                start = _nearest(runs, value)
                known = _same_baseline(vary, runs) or today
                result = run_solve(variants.at(value), known, config, clock.anew(), start)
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


def _same_baseline(vary: Vary, runs: list[SweepRun]) -> Baseline | None:
    """If today's clients do not depend on the value. A search for them might end elsewhere."""
    is_apart = vary.limit or vary.setting.key in ("open_sites", "min_sites", "max_sites")
    return runs[0].result.baseline if runs and is_apart else None


def _nearest(runs: list[SweepRun], value: float) -> Result | None:
    planned = [run for run in runs if run.result.plan]
    return min(planned, key=lambda run: abs(run.value - value)).result if planned else None


def _compact(result: Result, given: Instance) -> Result:
    """Without a cost matrix of its own, as many of those would fill the memory."""
    instance = result.instance
    if instance.problem.travel_costs is given.travel_costs or instance.pricing is None:
        return result
    instance = replace(instance.pricing, stored=False).applied_to(instance)
    lp = result.relaxation and replace(result.relaxation, instance=instance)
    return replace(result, instance=instance, relaxation=lp)
