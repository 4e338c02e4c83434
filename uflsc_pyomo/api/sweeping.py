"""`sweep`: a run for each scenario, or for each value of a setting from its neighbour's answer."""

import os
from collections.abc import Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any, Unpack, overload

from uflsc_pyomo.analysis.sweep_plans import with_shared_plans
from uflsc_pyomo.api import answers
from uflsc_pyomo.api.compacting import compact
from uflsc_pyomo.api.files import write
from uflsc_pyomo.api.given_plans import PlanSource
from uflsc_pyomo.api.keywords import running, with_objective
from uflsc_pyomo.api.saving import check_format
from uflsc_pyomo.api.solving import run_solve
from uflsc_pyomo.core import Baseline, Instance, Result
from uflsc_pyomo.core.objective import ObjectiveName
from uflsc_pyomo.core.scenarios import Scenarios
from uflsc_pyomo.core.sweep import Sweep, SweepRun, spelt
from uflsc_pyomo.formats.varying import variants_of
from uflsc_pyomo.formats.writing import check_target
from uflsc_pyomo.runtime import Clock, InputError, UflscError
from uflsc_pyomo.runtime.progress import solver_log
from uflsc_pyomo.search.related import sharing
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.declaring import with_keywords
from uflsc_pyomo.settings.reading import FileName, TableSource
from uflsc_pyomo.settings.solving import BATCH, SOLVING, BatchSettings, SolveSettings
from uflsc_pyomo.settings.vary import Vary, VarySource

ScenarioSource = TableSource | Mapping[str, str | Iterable[str]]


class ScenarioSettings(SolveSettings, BatchSettings, total=False):
    pass


@overload
def sweep(
    instance: Instance,
    vary: VarySource,
    *,
    baseline: PlanSource | None = None,
    objective: ObjectiveName | None = None,
    out: FileName | None = None,
    **settings: Unpack[SolveSettings],
) -> answers.Sweep: ...
@overload
def sweep(
    instance: Instance,
    *,
    scenarios: ScenarioSource | None = None,
    baseline: PlanSource | None = None,
    objective: ObjectiveName | None = None,
    out: FileName | None = None,
    **settings: Unpack[ScenarioSettings],
) -> answers.Scenarios: ...
@with_keywords((SOLVING | BATCH).values())
def sweep(
    instance: Instance,
    vary: VarySource | None = None,
    *,
    scenarios: ScenarioSource | None = None,
    baseline: PlanSource | None = None,
    objective: ObjectiveName | None = None,
    out: FileName | None = None,
    **settings: Any,
) -> answers.Sweep | answers.Scenarios:
    """Solve for each value of one setting, or for each scenario, to see what it costs.

    Give `vary` or `scenarios`, or neither if the input has a table `scenarios`. Only scenarios
    take `jobs` and `scheduler`.

    Args:
        instance: The problem. Each value takes the place of the one that it was made with.
        vary: The setting and its values: a text such as "open-sites=1..12",
            "max-distance=100,200,300" or "unserved-cost=100..500:50", or a dict such as
            `{"open_sites": range(1, 13)}`. It is any keyword of `read` that gives a rule a number.
            Or it is a limit, with values for its number: "demand within 200 >= 90..99%", or
            `{"demand within 200 >= 95%": [90, 95, 99]}`.
        scenarios: A path or a frame with the columns `scenario` and `change`, or a dict such as
            `{"Growth": "demand * 1.2", "Fire": ["close = Warsaw", "max-sites = 5"]}`.
        baseline: Today's plan, in any form that `check` takes, to compare each plan with.
        objective: What to minimise, as for `solve`.
        out: A `.json`, `.csv`, `.xlsx` or `.html` file to write. With scenarios, a `.csv` file gets
            a row for each finished run, and the same call later solves only what has changed.
        **settings: Shown one by one in `help` and in the manual.

    Returns:
        A result for each value or scenario. One with no plan has the status "infeasible". Ctrl-C
        ends the work with the runs so far, and so does an error after the first value. A scenario
        that fails has an `error`, and the others go on.

    Raises:
        InputError: `vary`, a scenario, a keyword, the config or the baseline is wrong.
        SolverError: The solver is missing, or it or the rounding broke in the first run.
    """
    jobs, scheduler = settings.pop("jobs", None), settings.pop("scheduler", None)
    files = [] if out is None else [Path(out)]
    found: Sweep | Scenarios
    with running(instance, **settings) as (config, clock):
        instance = with_objective(instance, config, objective)
        if isinstance(scenarios, str | os.PathLike):
            instance = instance.changed(sources=(*instance.sources, Path(scenarios).absolute()))
        for path in files:
            check_target(path, instance.sources)
            check_format(path, Scenarios if vary is None else Sweep)
        if vary is None:
            from uflsc_pyomo.api.scenarios import run_scenarios

            workers = jobs, scheduler
            found = run_scenarios(instance, scenarios, baseline, config, clock, *workers, files)
        else:
            refuse_beside_vary(scenarios, jobs, scheduler)
            found = run_sweep(instance, Vary.of(vary), baseline, config, clock)
    for path in files:
        write(found, path)
    return answers.public(found)


def refuse_beside_vary(scenarios: object, jobs: int | None, scheduler: str | None) -> None:
    if scenarios is not None:
        raise InputError("Give --vary or --scenarios, not both. A scenario can change a setting.")
    if jobs not in (None, 1) or scheduler is not None:
        flag = "--jobs" if scheduler is None else "--scheduler"
        raise InputError(
            f"With --vary each run starts from the one before it, so they cannot run side by side. "
            f"Leave out {flag}, or give the values as --scenarios."
        )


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
                runs.append(SweepRun(value, compact(result, instance)))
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
