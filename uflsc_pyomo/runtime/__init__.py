"""What every run needs: clock, progress, limits, errors and child processes."""

from uflsc_pyomo.runtime.clock import Clock, OutOfTimeError, StoppedBy
from uflsc_pyomo.runtime.errors import (
    InputError,
    PlanError,
    SolverError,
    UflscError,
    counted,
    listing,
    nearest,
    suggestion,
)
from uflsc_pyomo.runtime.limits import LARGEST, check_size, require_memory
from uflsc_pyomo.runtime.questions import Answer, answer, ask, asking

__version__ = "0.1.0"
