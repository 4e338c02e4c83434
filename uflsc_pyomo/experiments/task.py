"""A task is one stage of one instance: a batch's unit of work, wherever it runs."""

from dataclasses import dataclass
from typing import Literal

from uflsc_pyomo.core import Instance
from uflsc_pyomo.experiments import records
from uflsc_pyomo.experiments.packed_rounding import PackedRounding
from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.runtime import Clock, InputError, UflscError
from uflsc_pyomo.search.jit.compiling import load_kernels
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import stages
from uflsc_pyomo.solvers.clash import with_clash


@dataclass(frozen=True)
class Task:
    stage: Literal["relaxation", "exact", "rounding"]
    instance: Instance
    config: Config
    rounding: PackedRounding | None = None
    lp: Record | None = None  # for a rounding: the record of its LP

    @property
    def title(self) -> str:
        """What messages call it."""
        if self.rounding:
            return f"the rounding {self.rounding.name!r}"
        return "the LP" if self.stage == "relaxation" else "the exact stage"

    def packed(self) -> bytes:
        """Pickled, for another process."""
        import cloudpickle

        try:
            return cloudpickle.dumps(self)
        except Exception as error:  # whatever the rounding holds
            raise InputError(
                f"Cannot send {self.title} to another process: {error}. "
                "Give the rounding as file.py:function."
            ) from None


def perform(task: Task, clock: Clock) -> Record:
    """The stage's record; or, if it fails, a record of just its "error"."""
    try:
        problem = task.instance.problem
        load_kernels(clock.anew(), problem.is_capacitated or bool(problem.side_rows))
        clock = clock.anew()
        record = _outcome(task, clock)
    except UflscError as error:
        return {"error": str(error)}
    except MemoryError:
        return {"error": f"The machine has too little memory for {task.title}."}
    except Exception as error:  # not even a fault of ours may end the other runs
        return {"error": f"Unexpected fault in {task.title}: {type(error).__name__}: {error}"}
    return record | {"time_limit": repr(task.config.time_limit), "seconds": clock.seconds}


def _outcome(task: Task, clock: Clock) -> Record:
    if task.stage == "relaxation":
        lp = stages.relax(task.instance, task.config, clock)
        return {"lp": records.of_relaxation(lp), "stopped_by": lp.stopped_by}
    if task.stage == "exact":
        results = [with_clash(stages.exact(task.instance, task.config, clock), clock)]
    else:
        assert task.rounding is not None and task.lp is not None
        lp = records.as_relaxation(task.lp["lp"], task.instance)
        with task.rounding.unpacked() as rounding:
            results = stages.rounded(lp, rounding, task.config, clock)
    return {"results": list(map(records.of_result, results)), "stopped_by": results[-1].stopped_by}
