"""Compiles the kernels unless that is done, and prints their folder. The install runs this."""

import logging

from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.jit import cache, compiling

logging.basicConfig(format="%(message)s", level=logging.INFO)
compiling.prepare_kernels(Clock())
if cache.folder() is None:
    raise SystemExit("The compiled kernels could not be kept. Is the disk full?")
print(cache.folder())
