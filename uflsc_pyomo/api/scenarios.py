"""Runs scenarios as a batch: the base first, and then each of the others from its plan."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from itertools import chain, count
from pathlib import Path

from uflsc_pyomo.api.compacting import compact
from uflsc_pyomo.api.given_plans import PlanSource, baseline_of
from uflsc_pyomo.api.scenario_task import ScenarioTask
from uflsc_pyomo.core import Baseline, Instance
from uflsc_pyomo.core.scenarios import ScenarioRun, Scenarios
from uflsc_pyomo.experiments.executors import Executor, SerialExecutor
from uflsc_pyomo.experiments.journal import Journal, RunsFile
from uflsc_pyomo.experiments.packed_rounding import pack_rounding
from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.experiments.task import failure
from uflsc_pyomo.experiments.task_loop import PendingTask, TaskLoop
from uflsc_pyomo.experiments.workers import Workers, on_one_thread
from uflsc_pyomo.formats.results.scenarios import write_scenarios_table
from uflsc_pyomo.formats.scenarios import Scenario, changed_by, read_scenarios
from uflsc_pyomo.rounding.known_rules import require_known_rules
from uflsc_pyomo.runtime import Clock, SolverError, UflscError
from uflsc_pyomo.runtime.progress import solver_log
from uflsc_pyomo.settings import Config, InputOptions
from uflsc_pyomo.solvers import choose_solver


def run_scenarios(
    instance: Instance,
    source: object,
    today: PlanSource | None,
    config: Config,
    clock: Clock,
    jobs: int | None,
    scheduler: str | None,
    files: Sequence[Path],
) -> Scenarios:
    """What `sweep` and the command share. A CSV file among the `files` is kept up to date."""
    workers = Workers.checked(jobs, scheduler)
    name, scenarios = _with_base_named(read_scenarios(source, instance))
    table = next((path for path in files if path.suffix.lower() == ".csv"), None)
    base = _base_task(name, instance, today, config, workers)
    with clock.interrupt.caught(), closing(workers.executor(clock)) as executor:
        journal = Journal.of_batch(table, ["scenarios", instance.name])
        batch = _Batch(base, scenarios, today, config, journal, table, clock)
        # Nothing runs beside the base, and here Ctrl-C leaves it with its best plan so far.
        batch.solve_base(executor if workers.are_remote else SerialExecutor(clock))
        try:
            batch.solve_scenarios(executor)
        except KeyboardInterrupt:  # a second Ctrl-C gives up only the run under way
            clock.interrupt.pressed = True
    if not table and not clock.interrupt.pressed:
        journal.remove()
    return batch.answer()


def _with_base_named(scenarios: Sequence[Scenario]) -> tuple[str, Sequence[Scenario]]:
    """Its name, and the others. A scenario called "base" is the base only if it changes nothing."""
    by_name = {each.name.casefold(): each for each in scenarios}
    if (own := by_name.get("base")) and not own.changes:
        return own.name, [each for each in scenarios if each is not own]
    names = chain(["base", "as given"], (f"as given #{number}" for number in count(2)))
    return next(name for name in names if name not in by_name), scenarios


def _base_task(
    name: str, instance: Instance, today: PlanSource | None, config: Config, workers: Workers
) -> ScenarioTask:
    """Wrong settings are refused here, before anything runs."""
    rounding, is_rounded = pack_rounding(config), config.method == "round"
    if is_rounded:
        require_known_rules(instance)
    lp, exact = (
        choose_solver(name, config, elsewhere=workers.are_remote)
        for name in (config.relaxation_solver, config.exact_solver)
    )
    sent = replace(
        config,
        relaxation_solver=lp,
        exact_solver=exact,
        rounding=Config.rounding,
        rounding_options=config.rounding_options if is_rounded else {},
        input=InputOptions(),
        origin=None,
    )
    return ScenarioTask(
        name=name,
        instance=instance,
        config=sent if workers == Workers(1, None) else on_one_thread(sent),
        rounding=rounding if is_rounded else None,
        base=None,
        today=_read_baseline(instance, today, config),
    )


def _read_baseline(instance: Instance, today: PlanSource | None, config: Config) -> Baseline | None:
    """A worker may not see our disk. That of the existing sites is left to it."""
    baseline = None if today is None else baseline_of(instance, today, config)
    assert not isinstance(baseline, str)
    return baseline


class _Batch(TaskLoop[ScenarioRun]):
    """The base is at position 0. A scenario's instance is made only when its turn comes."""

    def __init__(
        self,
        base: ScenarioTask,
        scenarios: Sequence[Scenario],
        today: PlanSource | None,
        config: Config,
        journal: Journal,
        table: Path | None,
        clock: Clock,
    ) -> None:
        super().__init__(journal, RunsFile(table, _write_runs) if table else None, clock)
        self._base, self._scenarios, self._today, self._config = base, scenarios, today, config
        self._runs: dict[int, ScenarioRun] = {}

    def solve_base(self, executor: Executor) -> None:
        self._work_off(iter([[self._pending(0, self._base, ())]]), executor)
        if not self._runs:
            raise KeyboardInterrupt

    def solve_scenarios(self, executor: Executor) -> None:
        self._work_off(self._tasks(), executor)
        self._tell_resumed("finished run")

    def answer(self) -> Scenarios:
        runs = tuple(self._runs[position] for position in sorted(self._runs))
        skipped = (each.name for at, each in enumerate(self._scenarios, 1) if at not in self._runs)
        return Scenarios(runs, self._clock.interrupt.pressed, tuple(skipped))

    def _entry(self, position: int) -> ScenarioRun:
        return self._runs[position]

    def _tasks(self) -> Iterator[list[PendingTask]]:
        for position, scenario in enumerate(self._scenarios, 1):
            self._unmade = len(self._scenarios) - position
            task = replace(self._base, name=scenario.name, base=self._runs[0].result)
            try:
                instance = changed_by(self._base.instance, scenario)
                today = _read_baseline(instance, self._today, self._config)
                task = replace(task, instance=instance, today=today)
                pending = self._pending(position, task, scenario.changes)
            except (UflscError, MemoryError) as error:
                self._take(position, task, scenario.changes, {"error": failure(error, task.title)})
                self._changed.add(position)
            else:
                yield [pending]

    def _pending(self, position: int, task: ScenarioTask, changes: tuple[str, ...]) -> PendingTask:
        progress, key = self._clock.progress, task.key()
        progress.follow(None)
        progress.title = f"{task.name}, {position + 1} of {len(self._scenarios) + 1}"
        solver_log.debug(progress.title)
        return PendingTask(position, task, (key, key), partial(self._take, position, task, changes))

    def _take(
        self, position: int, task: ScenarioTask, changes: tuple[str, ...], record: Record
    ) -> list[PendingTask]:
        if "error" not in record:
            result = compact(self._config.named_in(task.result_of(record)), self._base.instance)
            self._runs[position] = ScenarioRun(task.name, changes, result, task.kept_of(record))
        elif task.base:
            self._runs[position] = ScenarioRun(task.name, changes, error=record["error"])
        else:
            raise SolverError(record["error"])
        return []


def _write_runs(runs: tuple[ScenarioRun, ...], table: Path) -> None:
    write_scenarios_table(Scenarios(runs), table)
