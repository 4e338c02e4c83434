"""`compare`."""

import os
from collections.abc import Iterable
from functools import partial
from pathlib import Path

from uflsc_pyomo.api import answers
from uflsc_pyomo.api.keywords import other_keywords, running
from uflsc_pyomo.api.saving import check_format, save
from uflsc_pyomo.core import Comparison, Instance
from uflsc_pyomo.core.instance import checked_instance
from uflsc_pyomo.formats.writing import check_target
from uflsc_pyomo.rounding import RoundingFunction
from uflsc_pyomo.runtime import InputError, SolverError
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.config import ConfigSource, Formulation, Seconds, SolverOptions


@other_keywords(Config().with_flags)
def compare(
    instances: Instance | Iterable[Instance],
    *,
    jobs: int = 1,
    scheduler: str | None = None,
    out: str | os.PathLike[str] | None = None,
    config: ConfigSource = None,
    solver: str | Iterable[str] | None = None,
    formulation: Formulation | None = None,
    time_limit: Seconds | None = None,
    gap: float | None = None,
    rounding: str | RoundingFunction | Iterable[str | RoundingFunction] | None = None,
    gamma: float | Iterable[float] | None = None,
    trials: int | None = None,
    seed: int | None = None,
    polish: bool | None = None,
    solver_options: SolverOptions | None = None,
    verbose: bool = False,
) -> answers.Comparison:
    """Set the LP bound, the roundings and the exact optimum side by side.

    The keywords have the defaults of `solve`.

    Args:
        instances: One problem, or several.
        jobs: How many of this machine's cores to use.
        scheduler: The address of a Dask cluster to use instead.
        out: A `.csv` file that gets a row for each finished run, and from which the same call
            goes on after an interruption; or a `.json` or `.html` file, written at the end.
        config: Settings: the path of a TOML file, or a dict of the same shape.
        solver: The name of a solver, or a list of them.
        formulation: "full" gives the solver every pair; "auto" only those that can matter.
        time_limit: Seconds by the wall clock, which each stage gets anew.
        gap: Stop when (cost − bound) / cost is this small.
        rounding: A rounding in any form that `solve` takes, or a list of them.
        gamma: The scaling γ, or a list of values. A rounding that does not read γ is run once.
        trials: How many plans each rounding draws.
        seed: Fixes every random choice.
        polish: Whether each rounding is shown polished as well.
        solver_options: Options by the name of their solver.
        verbose: Whether the solver's own log goes to standard error.

    Returns:
        An entry for each instance and solver. A run that failed is in its entry's `error`.

    Raises:
        InputError: A keyword or the config is wrong.
        SolverError: A solver is missing; or a run failed, and there is only one instance, one
            solver, one rounding and one γ.
    """
    keywords = dict(locals())
    from uflsc_pyomo.experiments.batch import AXES, as_list, numbered, run_batch
    from uflsc_pyomo.experiments.dispatcher import InstanceLoader

    given = [checked_instance(each) for each in as_list(instances)]
    if not given:
        raise InputError("There is no instance to compare. Give at least one.")
    named = zip(numbered([each.name for each in given]), given, strict=True)
    sources = [InstanceLoader(name, partial(checked_instance, each)) for name, each in named]
    axes = {name: as_list(keywords.pop(name)) for name in AXES}
    alone = isinstance(instances, Instance) and all(len(each) <= 1 for each in axes.values())
    table = None if out is None else Path(out)
    if table:
        check_target(table, ())
        check_format(table, Comparison)
    with running(keywords) as (settings, clock):
        comparison = run_batch(sources, settings, axes, clock, jobs, scheduler, table)
    if table:
        save(comparison, table)
    if alone and (error := next((entry.error for entry in comparison.instances), None)):
        raise SolverError(error)
    return answers.public(comparison)
