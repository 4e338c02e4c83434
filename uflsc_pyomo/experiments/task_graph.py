"""The tasks of one instance on one solver: the exact stage, the LP, and after it the roundings."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

from uflsc_pyomo.core import ComparisonEntry, Failure, Instance, Result
from uflsc_pyomo.experiments import records
from uflsc_pyomo.experiments.journal import task_key
from uflsc_pyomo.experiments.packed_rounding import PackedRounding
from uflsc_pyomo.experiments.records import Record, used_gamma
from uflsc_pyomo.experiments.stage import Stage
from uflsc_pyomo.experiments.task_loop import PendingTask
from uflsc_pyomo.runtime.caching import digest
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import choose_solver, stages

_LP, _EXACT = (-1, 0), (-1, 1)  # sort before the roundings, which are (rounding, γ) by position


@dataclass(frozen=True)
class RoundingSpec:
    """A rounding, with its own options and the values of γ to try it at."""

    rounding: PackedRounding
    options: dict[str, object]
    gammas: tuple[float, ...]


class TaskGraph:
    """Hands out each task when it is ready, and gathers the records into a comparison's entry."""

    def __init__(
        self,
        position: int,
        instance: Instance,
        fingerprint: str,
        config: Config,
        specs: list[RoundingSpec],
    ) -> None:
        lp, exact = (
            choose_solver(name, config, elsewhere=True)
            for name in (config.relaxation_solver, config.exact_solver)
        )
        config = replace(config, relaxation_solver=lp, exact_solver=exact)
        self._position, self._instance, self._fingerprint = position, instance, fingerprint
        self._config, self._specs = config, specs
        self._exact: Result | None = None
        self._rounded: dict[tuple[int, int], list[Result]] = {}
        self._failures: dict[tuple[int, int], Failure] = {}

    def first_tasks(self) -> list[PendingTask]:
        config, pending = self._config, partial(PendingTask, self._position)
        lp = self._key("relaxation", config.relaxation_solver)
        exact = self._key("exact", config.exact_solver, config.gap, config.seed)
        stage = partial(Stage, instance=self._instance, config=config)
        return [
            pending(stage(stage="relaxation"), (lp, lp), self._after_lp),
            pending(stage(stage="exact"), (exact, exact), self._after_exact),
        ]

    def comparison_entry(self) -> ComparisonEntry:
        """All that is there so far, in an order that does not depend on which task ended first."""
        rounded = [result for index in sorted(self._rounded) for result in self._rounded[index]]
        rounded.sort(key=lambda result: bool(result.polished))
        exact = self._exact and stages.with_best_of(self._exact, rounded)
        solvers = dict.fromkeys((self._config.relaxation_solver, self._config.exact_solver))
        failures = tuple(dict.fromkeys(self._failures[index] for index in sorted(self._failures)))
        return ComparisonEntry(
            self._instance.name, exact, tuple(rounded), failures, "/".join(solvers)
        )

    def _key(self, stage: str, solver: str, *more: object) -> str:
        return task_key(self._fingerprint, stage, solver, self._config, *more)

    def _after_exact(self, record: Record) -> list[PendingTask]:
        if "error" in record:
            self._failures[_EXACT] = Failure(record["error"])
        else:
            self._exact = records.as_result(record["results"][0], self._instance)
        return []

    def _after_lp(self, record: Record) -> list[PendingTask]:
        if "error" in record:
            self._failures[_LP] = Failure(record["error"])
            return []
        self._lp_record, self._lp_digest = record, digest(record["lp"])
        self._lp = records.as_relaxation(record["lp"], self._instance)
        return [self._rounding_task(number, 0) for number in range(len(self._specs))]

    def _rounding_task(self, number: int, gamma: int) -> PendingTask:
        spec, config = self._specs[number], self._config
        options, value = spec.options, spec.gammas[gamma]
        config = replace(config, rounding_options=options, gamma=value)
        facts = (spec.rounding.identity, sorted(options.items()), config.trials, config.polish)
        key = self._key("rounding", config.relaxation_solver, self._lp_digest, config.seed, *facts)
        task = Stage(
            stage="rounding",
            instance=self._instance,
            config=config,
            rounding=spec.rounding,
            lp=self._lp_record,
        )
        on_done = partial(self._after_rounding, number, gamma)
        return PendingTask(self._position, task, (key, digest(key, value)), on_done)

    def _after_rounding(self, number: int, gamma: int, record: Record) -> list[PendingTask]:
        """The first γ shows whether the rounding looks at γ, and so whether to try the others."""
        spec = self._specs[number]
        if "error" in record:
            value = spec.gammas[gamma] if len(spec.gammas) > 1 else None
            self._failures[number, gamma] = Failure(record["error"], spec.rounding.name, value)
        else:
            self._rounded[number, gamma] = list(self._results(record, spec.rounding.name))
        others = range(1, len(spec.gammas)) if gamma == 0 and used_gamma(record) else ()
        return [self._rounding_task(number, other) for other in others]

    def _results(self, record: Record, rounding: str) -> Iterator[Result]:
        """Their times include the LP's."""
        lp_seconds = self._lp_record["seconds"]
        for each in record["results"]:
            own = each["seconds"]
            seconds = {
                name: lp_seconds.get(name, 0) + own.get(name, 0) for name in lp_seconds | own
            }
            result = records.as_result(each, self._instance, self._lp)
            yield replace(result, rounding=rounding, seconds=seconds)
