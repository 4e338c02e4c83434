"""Spares the command Python's last search for garbage, which with Numba takes a third of a second.

The command closes its own files. A user's rounding may count on that search to close one.
"""

import atexit
import gc

from uflsc_pyomo.rounding.built_in import BUILT_IN


def arrange() -> None:
    atexit.register(gc.freeze)


def cancel_unless_built_in(*roundings: object) -> None:
    if any(name not in BUILT_IN for name in roundings):
        atexit.unregister(gc.freeze)
