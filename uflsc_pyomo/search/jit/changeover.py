"""The former names of what `compiling` offers, until their callers are changed."""

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit import compiling

change_over = compiling.prepare_kernels


def prepare_kernels(instance: object, clock: Clock) -> bool:
    return compiling.prepare_kernels(clock)


def load_kernels(instance: object, clock: Clock) -> None:
    compiling.load_kernels(clock, getattr(instance, "is_capacitated", True))
