"""Who does the tasks of a batch: this process, several, or a cluster."""

from dataclasses import dataclass, replace
from typing import Self

from uflsc_pyomo.experiments.dask_cluster import DaskExecutor
from uflsc_pyomo.experiments.executors import Executor, PoolExecutor, SerialExecutor
from uflsc_pyomo.runtime import Clock, InputError
from uflsc_pyomo.search.jit.compiling import prepare_kernels
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.solving import BATCH
from uflsc_pyomo.solvers import BUILTIN


@dataclass(frozen=True)
class Workers:
    jobs: int
    scheduler: str | None

    @classmethod
    def checked(cls, jobs: int | None, scheduler: str | None) -> Self:
        jobs = BATCH["jobs"].default if jobs is None else BATCH["jobs"].checked(jobs)
        scheduler = None if scheduler is None else BATCH["scheduler"].checked(scheduler)
        if scheduler is not None and jobs > 1:
            raise InputError(
                "With --scheduler the cluster's workers do the runs. Leave out --jobs."
            )
        return cls(jobs, scheduler)

    @property
    def are_remote(self) -> bool:
        return self.scheduler is not None

    def executor(self, clock: Clock) -> Executor:
        """After Ctrl-C it does not matter which, since it will get no task."""
        if self.scheduler is not None:
            with clock.interrupt.breaking():
                return DaskExecutor(self.scheduler)
        if self.jobs > 1 and prepare_kernels(clock.anew()):  # here once, and not in each process
            return PoolExecutor(self.jobs)
        return SerialExecutor(clock)


def on_one_thread(config: Config) -> Config:
    own = {"threads": 1, **config.solver_options.get(BUILTIN, {})}
    return replace(config, solver_options={**config.solver_options, BUILTIN: own})
