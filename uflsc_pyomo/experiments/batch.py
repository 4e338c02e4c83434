"""Sets a batch up from the arguments of `compare`, and runs it."""

from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from uflsc_pyomo.core import Comparison, ComparisonEntry, Instance
from uflsc_pyomo.experiments.dispatcher import Dispatcher, InstanceLoader
from uflsc_pyomo.experiments.journal import Journal, RunsFile
from uflsc_pyomo.experiments.packed_rounding import pack_rounding
from uflsc_pyomo.experiments.task_graph import RoundingSpec
from uflsc_pyomo.experiments.workers import Workers, on_one_thread
from uflsc_pyomo.formats.reading import name_of
from uflsc_pyomo.formats.results.tables import write_runs_csv
from uflsc_pyomo.rounding import find_rounding, options_for
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.solving import AXES
from uflsc_pyomo.solvers import choose_solver


def run_batch(
    loaders: Sequence[InstanceLoader],
    config: Config,
    axes: dict[str, Any],
    clock: Clock,
    jobs: int | None,
    scheduler: str | None,
    table: Path | None,
) -> Comparison:
    """`axes` has the values of each of AXES. Wrong settings are refused before anything runs."""
    workers = Workers.checked(jobs, scheduler)
    solvers, roundings, gammas = (_varied(config, name, axes.get(name)) for name in AXES)
    configs = _distinct_solvers(solvers, workers.are_remote)
    specs = _rounding_specs(roundings, tuple(each.gamma for each in gammas))
    is_batch = max(map(len, (loaders, configs, specs, gammas))) > 1
    if is_batch:  # so that runs in parallel do not slow each other, and their times compare
        configs = [on_one_thread(each) for each in configs]
    table = table if table and table.suffix.lower() == ".csv" else None
    with closing(workers.executor(clock)) as executor:
        journal = Journal.of_batch(table, [each.name for each in loaders] if is_batch else None)
        if table and not table.exists():
            _write_entries((), table)
        runs_file = RunsFile(table, _write_entries) if table else None
        comparison = Dispatcher(configs, specs, journal, runs_file, clock).run(loaders, executor)
    if not table and not clock.interrupt.pressed:
        journal.remove()
    return Comparison(tuple(_naming_settings(entry, config) for entry in comparison.instances))


def _write_entries(entries: tuple[ComparisonEntry, ...], table: Path) -> None:
    write_runs_csv(Comparison(entries), table)


def _naming_settings(entry: ComparisonEntry, config: Config) -> ComparisonEntry:
    exact = entry.exact and config.named_in(entry.exact)
    return replace(entry, exact=exact, rounded=tuple(map(config.named_in, entry.rounded)))


def as_list(given: Any) -> list[Any]:
    """One value or several. Text and a Pyomo model count as one, though they can be iterated."""
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes)
    return list(given) if several and not hasattr(given, "component_objects") else [given]


def _varied(config: Config, name: str, given: Any) -> list[Config]:
    """A config for each distinct value of one setting."""
    configs = [config.with_flags(**{name: value}) for value in as_list(given)] or [config]
    chosen = [(each.gamma, each.rounding, each.exact_solver) for each in configs]
    return [each for at, each in enumerate(configs) if chosen[at] not in chosen[:at]]


def _distinct_solvers(configs: list[Config], remote: bool) -> list[Config]:
    """Checks their names. A cluster may have solvers that this machine lacks."""
    distinct = {}
    for config in configs:
        lp, exact = (
            choose_solver(name, config, elsewhere=remote)
            for name in (config.relaxation_solver, config.exact_solver)
        )
        plain = replace(config, rounding=Config.rounding, rounding_options={})
        distinct[lp, exact] = plain
    return list(distinct.values())


def _rounding_specs(configs: list[Config], gammas: tuple[float, ...]) -> list[RoundingSpec]:
    """The table [rounding] serves them all, so a key is wrong only if none of them takes it."""
    options = [options_for(config) for config in configs]
    taken = {key for each in options for key in each}
    for config in configs:
        unknown = {k: v for k, v in config.rounding_options.items() if k not in taken}
        if unknown:
            find_rounding(replace(config, rounding_options=unknown))  # raises, with a hint
    packed = [
        pack_rounding(replace(config, rounding_options=own))
        for config, own in zip(configs, options, strict=True)
    ]
    names = numbered([each.name for each in packed])
    return [
        RoundingSpec(replace(each, name=name), own, gammas)
        for each, name, own in zip(packed, names, options, strict=True)
    ]


def loaders_for(
    paths: Sequence[Path | None], read: Callable[[Path | None], Instance]
) -> list[InstanceLoader]:
    """Named as the reader names them, or by their paths where that would not tell them apart."""
    names = [name_of(path) if path else "" for path in paths]
    counts = Counter(names)
    pairs = zip(names, paths, strict=True)
    names = numbered([name if counts[name] == 1 else str(path) for name, path in pairs])
    return [
        InstanceLoader(name, partial(read, path)) for name, path in zip(names, paths, strict=True)
    ]


def numbered(names: Sequence[str]) -> list[str]:
    """Adds #2, #3 and so on to a repeated name, so that the rows of each can be told apart."""
    distinct: dict[str, None] = {}
    for name in names:
        free, number = name, 1
        while free in distinct:
            free = f"{name} #{(number := number + 1)}"
        distinct[free] = None
    return list(distinct)
