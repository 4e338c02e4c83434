"""`compare`."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path
from typing import Unpack

from uflsc_pyomo.api import answers
from uflsc_pyomo.api.keywords import running, with_objective
from uflsc_pyomo.api.saving import check_format, save
from uflsc_pyomo.core import Comparison, Instance
from uflsc_pyomo.core.instance import checked_instance
from uflsc_pyomo.formats.writing import check_target
from uflsc_pyomo.rounding import RoundingFunction
from uflsc_pyomo.rules.objective import COMPARES_COSTS, require_cost
from uflsc_pyomo.runtime import InputError, SolverError
from uflsc_pyomo.settings.declaring import with_keywords
from uflsc_pyomo.settings.solving import BATCH, BatchSettings


@with_keywords(BATCH.values())
def compare(
    instances: Instance | Iterable[Instance],
    *,
    out: str | os.PathLike[str] | None = None,
    solver: str | Iterable[str] | None = None,
    rounding: str | RoundingFunction | Iterable[str | RoundingFunction] | None = None,
    gamma: float | Iterable[float] | None = None,
    **settings: Unpack[BatchSettings],
) -> answers.Comparison:
    """Set the LP bound, the roundings and the exact optimum side by side.

    With `polish`, each rounding is shown both as it is and polished.

    Args:
        instances: One problem, or several.
        out: A `.csv` file that gets a row for each finished run, and from which the same call
            goes on after an interruption; or a `.json` or `.html` file, written at the end.
        solver: A solver that `solve` takes, or a list of them.
        rounding: A rounding in any form that `solve` takes, or a list of them.
        gamma: The scaling γ, or a list of values. A rounding that does not read γ is run once.
        **settings: Shown one by one in `help` and in the manual.

    Returns:
        An entry for each instance and solver. A run that failed is in its entry's `error`.

    Raises:
        InputError: A keyword or the config is wrong.
        SolverError: A solver is missing; or a run failed, and there is only one instance, one
            solver, one rounding and one γ.
    """
    from uflsc_pyomo.experiments.batch import as_list, numbered, run_batch
    from uflsc_pyomo.experiments.dispatcher import InstanceLoader

    given = [checked_instance(each) for each in as_list(instances)]
    if not given:
        raise InputError("There is no instance to compare. Give at least one.")
    named = zip(numbered([each.name for each in given]), given, strict=True)
    sources = [InstanceLoader(name, partial(checked_instance, each)) for name, each in named]
    axes = {"solver": as_list(solver), "rounding": as_list(rounding), "gamma": as_list(gamma)}
    alone = isinstance(instances, Instance) and all(len(each) <= 1 for each in axes.values())
    table = None if out is None else Path(out)
    if table:
        check_target(table, ())
        check_format(table, Comparison)
    jobs, scheduler = settings.pop("jobs", None), settings.pop("scheduler", None)
    with running(*given, **settings) as (config, clock):
        for each in given:
            require_cost(with_objective(each, config), *COMPARES_COSTS)
        comparison = run_batch(sources, config, axes, clock, jobs, scheduler, table)
    if table:
        save(comparison, table)
    if alone and (error := next((entry.error for entry in comparison.instances), None)):
        raise SolverError(error)
    return answers.public(comparison)
