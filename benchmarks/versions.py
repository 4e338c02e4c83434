"""A version of the package, ours or an earlier release, in a process of its own.

That process imports this module first, so nothing here may import the package on loading.
"""

import sys
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path
from typing import TypeVar

OURS = Path(__file__).resolve().parents[1]

_Answer = TypeVar("_Answer")


class Version:
    """Ready once it is made, so that its warming up never falls on another's timed run."""

    def __init__(self, folder: Path) -> None:
        self._process = ProcessPoolExecutor(1, get_context("spawn"))
        self._process.submit(_start, folder).result()

    def run(self, work: Callable[[], _Answer]) -> _Answer:
        return self._process.submit(work).result()

    def close(self) -> None:
        self._process.shutdown()


def _start(folder: Path) -> None:
    # The benchmarks are imported already, so they stay ours although the folder has its own.
    sys.path.insert(0, str(folder))
    import uflsc_pyomo
    from benchmarks.measuring import warm_up

    if Path(uflsc_pyomo.__file__).parents[1] != folder:
        raise SystemExit(f"{uflsc_pyomo.__file__} was imported, not the package in {folder}.")
    warm_up()
