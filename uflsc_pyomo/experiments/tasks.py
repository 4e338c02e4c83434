"""One stage of one instance: the unit of work, wherever it runs."""

import pickle
from dataclasses import dataclass
from typing import Literal

import uflsc_pyomo
from uflsc_pyomo.api import stages
from uflsc_pyomo.core.clock import Clock
from uflsc_pyomo.core.config import Config
from uflsc_pyomo.core.errors import SolverError, UflscError
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.experiments import records
from uflsc_pyomo.experiments.parcels import Parcel
from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.search.compiling import load_kernels


@dataclass(frozen=True)
class Task:
    stage: Literal["relaxation", "exact", "rounding"]
    instance: Instance
    config: Config
    parcel: Parcel | None = None
    lp: Record | None = None


def perform(task: Task, clock: Clock, remote: bool = False) -> Record:
    """The stage's record; or, if it fails, a record of just its "error"."""
    load_kernels(clock.anew())
    clock = clock.anew()
    try:
        record = _outcome(task, clock, remote)
    except UflscError as error:
        return {"error": str(error)}
    except MemoryError:
        return {"error": "The machine has too little memory for this run."}
    return record | {"time_limit": repr(task.config.time_limit), "seconds": clock.seconds}


def perform_packed(packed: bytes, version: str, remote: bool) -> Record:
    """In another process, which must not be ended by whatever the task does wrong."""
    try:
        if version != uflsc_pyomo.__version__:
            raise SolverError(f"it has uflsc-pyomo {uflsc_pyomo.__version__}, not {version}")
        task = pickle.loads(packed)
        return perform(task, Clock(task.config.time_limit), remote)
    except Exception as error:
        return {"error": f"A worker could not do this run: {type(error).__name__}: {error}."}


def _outcome(task: Task, clock: Clock, remote: bool) -> Record:
    if task.stage == "relaxation":
        lp = stages.relax(task.instance, task.config, clock)
        return {"lp": records.of_relaxation(lp), "stopped_by": lp.stopped_by}
    if task.stage == "exact":
        results = [stages.exact(task.instance, task.config, clock)]
    else:
        assert task.parcel is not None and task.lp is not None
        lp = records.as_relaxation(task.lp["lp"], task.instance)
        with task.parcel.opened(remote) as rounding:
            results = stages.rounded(lp, rounding, task.config, clock)
    return {"results": list(map(records.of_result, results)), "stopped_by": results[-1].stopped_by}
