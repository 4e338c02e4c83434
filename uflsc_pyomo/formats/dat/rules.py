"""The params of the rules that are no part of the abstract model, for both readers.

A modeller's file may have a param of such a name that goes by other sets. That one is their own,
and is left alone with a warning.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from uflsc_pyomo.core import Names
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.limits import whole_number

SITE_COUNTS, UNSERVED = ("min_sites", "max_sites"), "unserved_cost"
FORMS = {name: f"`param {name} := 5 ;`" for name in SITE_COUNTS}
FORMS[UNSERVED] = f"`param {UNSERVED} := CLIENT COST ... ;` or `param {UNSERVED} default 50 ;`"


def site_count(param: str, text: str) -> int | None:
    """None for a value that is left out, or is no limit."""
    number = _number(text)
    if text == "." or (number == np.inf and param == "max_sites"):
        return None
    try:
        return whole_number(number, param)
    except InputError:
        raise InputError(
            f"param {param} is {text[:40]!r}. Give a whole number, 0 or more."
        ) from None


def check_order(counts: dict[str, int | None], paths: str) -> None:
    fewest, most = map(counts.get, SITE_COUNTS)
    if fewest is not None and most is not None and fewest > most:
        fault = f"param min_sites is {fewest:,}, which is more than param max_sites, {most:,}"
        raise InputError(f"{paths}: {fault}. Change one.")


def goes_by_client(keys: Iterable[str], values: Iterable[Any], clients: Names) -> bool:
    """Whether these are meant as a list of clients and numbers, though some may be wrong."""
    are_numbers = all(value == b"." or _number(value) is not None for value in values)
    return are_numbers and any(key in clients.positions for key in keys)


def _number(value: Any) -> float | None:
    try:
        return float(value)
    except (TypeError, ValueError):
        return None
