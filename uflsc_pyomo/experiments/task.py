"""A task is a batch's unit of work, wherever it runs."""

from dataclasses import dataclass

from uflsc_pyomo.core import Instance
from uflsc_pyomo.experiments.packed_rounding import PackedRounding
from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.runtime import Clock, InputError, UflscError
from uflsc_pyomo.settings import Config


@dataclass(frozen=True, kw_only=True)
class Task:
    instance: Instance
    config: Config
    rounding: PackedRounding | None = None

    @property
    def title(self) -> str:
        """What messages call it."""
        raise NotImplementedError

    def prepare(self, clock: Clock) -> None:
        """Does what is not to count in the task's time."""

    def outcome(self, clock: Clock) -> Record:
        """It must say what it was "stopped_by"."""
        raise NotImplementedError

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
    """The task's record; or, if it fails, a record of just its "error"."""
    try:
        task.prepare(clock.anew())
        clock = clock.anew()
        record = task.outcome(clock)
    except Exception as error:  # not even a fault of ours may end the other runs
        return {"error": failure(error, task.title)}
    return record | {"time_limit": repr(task.config.time_limit), "seconds": clock.seconds}


def failure(error: Exception, title: str) -> str:
    """The message for an error in the task that has this title."""
    if isinstance(error, UflscError):
        return str(error)
    if isinstance(error, MemoryError):
        return f"The machine has too little memory for {title}."
    return f"Unexpected fault in {title}: {type(error).__name__}: {error}"
