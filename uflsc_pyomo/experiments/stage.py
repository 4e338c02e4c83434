"""The task of a comparison: one stage of one instance."""

from dataclasses import dataclass
from typing import Literal

from uflsc_pyomo.experiments import records
from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.experiments.task import Task
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit.compiling import load_kernels
from uflsc_pyomo.solvers import stages
from uflsc_pyomo.solvers.clash import with_clash


@dataclass(frozen=True, kw_only=True)
class Stage(Task):
    stage: Literal["relaxation", "exact", "rounding"]
    lp: Record | None = None  # for a rounding: the record of its LP

    @property
    def title(self) -> str:
        if self.rounding:
            return f"the rounding {self.rounding.name!r}"
        return "the LP" if self.stage == "relaxation" else "the exact stage"

    def prepare(self, clock: Clock) -> None:
        problem = self.instance.problem
        load_kernels(clock, problem.is_capacitated or bool(problem.side_rows))

    def outcome(self, clock: Clock) -> Record:
        if self.stage == "relaxation":
            lp = stages.relax(self.instance, self.config, clock)
            return {"lp": records.of_relaxation(lp), "stopped_by": lp.stopped_by}
        if self.stage == "exact":
            results = [with_clash(stages.exact(self.instance, self.config, clock), clock)]
        else:
            assert self.rounding is not None and self.lp is not None
            lp = records.as_relaxation(self.lp["lp"], self.instance)
            with self.rounding.unpacked() as rounding:
                results = stages.rounded(lp, rounding, self.config, clock)
        stopped_by = results[-1].stopped_by
        return {"results": list(map(records.of_result, results)), "stopped_by": stopped_by}
