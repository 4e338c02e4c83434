"""The largest numbers and sizes that are accepted, and refusing work that needs too much memory."""

import sys
from contextlib import suppress
from numbers import Real
from pathlib import Path
from typing import Any

from uflsc_pyomo.runtime.errors import InputError, TooLargeError

# Far beyond any real figure, and small enough that no sum of products overflows.
LARGEST = 1e100
MOST_CLIENTS = 2_000_000
MOST_SITES = MOST_CLIENTS  # since each client's place may be one
MOST_SERVICES = 1_000
MOST_FACILITIES = 5_000_000  # sites times services

_NEGLIGIBLE = 32e6  # bytes; asking the system takes longer than filling this much
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def amount(value: Any, what: str) -> float:
    """A cost, demand or distance that a user gave, checked. `what` names it in the error."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) <= LARGEST:
        raise InputError(f"The {what} is {value!r}. Give a finite number, 0 or more.")
    return float(value)


def whole_number(value: Any, what: str) -> int:
    """A count that a user gave, checked. `what` names it in the error."""
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if not (is_number and 0 <= value <= LARGEST and value == int(value)):
        raise InputError(f"The {what} is {value!r}. Give a whole number, 0 or more.")
    return int(value)


def site_range(exactly: Any, fewest: Any, most: Any) -> tuple[int | None, int | None]:
    """The fewest and the most sites, checked, from `open_sites`, `min_sites` and `max_sites`."""
    given = {"open_sites": exactly, "min_sites": fewest, "max_sites": most}
    exactly, fewest, most = (
        None if value is None else whole_number(value, f"setting {name}")
        for name, value in given.items()
    )
    if exactly is not None:
        if {fewest, most} - {None, exactly}:
            raise InputError(
                "The setting open_sites sets both min_sites and max_sites. Give it or them."
            )
        return exactly, exactly
    if fewest is not None and most is not None and fewest > most:
        raise InputError(
            f"min_sites is {fewest:,}, which is more than max_sites, {most:,}. Change one."
        )
    return fewest, most


def check_size(sites: int = 0, clients: int = 0, services: int = 0) -> None:
    """Raises InputError if there are more than is accepted."""
    for count, most, what in (
        (sites, MOST_SITES, "sites"),
        (clients, MOST_CLIENTS, "clients"),
        (services, MOST_SERVICES, "services"),
        (sites * services, MOST_FACILITIES, "pairs of a site and a service"),
    ):
        if count > most:
            raise InputError(
                f"There are {count:,} {what}, and {most:,} is the most that is accepted. "
                "Merge some of them, or split the problem."
            )


def require_memory(needed: float, what: str, remedy: str) -> None:
    """Call this before allocating about `needed` bytes for `what`, a phrase with a capital."""
    if needed > _NEGLIGIBLE and needed > (free := free_memory()):
        raise TooLargeError(
            f"{what} would take about {needed / 1e9:,.1f} GB of memory, "
            f"and {free / 1e9:,.1f} GB is free. {remedy}"
        )


def free_memory() -> float:
    """Bytes that the machine, a container around us and a ulimit all still allow."""
    import psutil

    own, free = psutil.Process().memory_info(), [psutil.virtual_memory().available]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            free.append(int(Path(path).read_text()) - own.rss)
    if sys.platform == "linux":
        import resource

        if (limit := resource.getrlimit(resource.RLIMIT_AS)[0]) != resource.RLIM_INFINITY:
            free.append(limit - own.vms)
    return float(max(min(free), 0))
