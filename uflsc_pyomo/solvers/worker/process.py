"""Runs Pyomo and a solver in a child process, so that the solver can always be stopped."""

import os
import shutil
import tempfile
import time
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, wait
from pathlib import Path
from typing import Any, Self

from uflsc_pyomo.runtime import Clock, SolverError
from uflsc_pyomo.runtime.child_process import ChildExecutor, ChildProcess, kill_tree
from uflsc_pyomo.runtime.progress import solver_log

LOG = "solver.log"
GRACE = 2.0  # seconds past the deadline in which a solver may still hand in its plan
_POLL_SECONDS = 0.01
_LOG_LINES = 15  # shown of a solver that failed: enough to include its error
_REMOVE_TRIES = 100  # a process that is still dying may hold a file, or add one

_CHILD = "uflsc_pyomo.solvers.worker.child"
# The child's own thread cannot be relied on to notice our death: SCIP holds Python's lock.
_WATCHDOG = f"from {__name__} import clean_up; clean_up(int(sys.argv[1]), sys.argv[2])"


class Worker:
    """A solver's child process, and a temporary folder for its log and its files.

    It starts on entry, so that Pyomo is imported while we prepare the first job.
    """

    def __init__(self, solver: str) -> None:
        self.solver, self._log_position = solver, 0

    def __enter__(self) -> Self:
        try:
            self.folder = Path(tempfile.mkdtemp(prefix="uflsc-")).absolute()
        except OSError as error:
            raise SolverError(f"Cannot make a temporary folder for the solver: {error}") from None
        self._children: list[ChildProcess] = []
        folder = str(self.folder)
        env = os.environ | {"TMPDIR": folder, "PYTHONIOENCODING": "utf-8:replace"}
        try:
            with (self.folder / LOG).open("ab") as log:  # by lines, or CBC logs only at its end
                self._child = ChildExecutor(log, env=env, line_buffered=True)
            self._children.append(self._child)
            self._child.submit(f"{_CHILD}:prepare", folder)
            watchdog = ChildProcess(_WATCHDOG, str(self._child.pid), folder, watchdog=True)
            self._children.append(watchdog)
        except BaseException as error:
            self.__exit__()
            if isinstance(error, OSError):
                raise SolverError(f"Cannot start a process for the solver: {error}") from None
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for child in self._children:
            child.stop()
        _remove(self.folder)

    def run(
        self, clock: Clock, job: str, *arguments: Any, on_line: Callable[[str], None] | None = None
    ) -> Any:
        """What `job`, a "module:function" beneath solvers/, returns in the child.

        None if time ran out: then run nothing more. `on_line` gets each new line of the log.
        """
        answer = self._child.submit(f"{_CHILD}:do", job, arguments)
        while not wait([answer], _POLL_SECONDS).done:
            self._pass_on_log(on_line)
            if clock.interrupt.pressed or time.monotonic() > clock.deadline + GRACE:
                return None
        self._pass_on_log(on_line)
        try:
            value, fault = answer.result()
        except BrokenExecutor as ending:
            raise self.failure(f"its process {ending}") from None
        if fault is not None:
            raise fault if isinstance(fault, SolverError) else self.failure(fault)
        return value

    def failure(self, what: str) -> SolverError:
        """The error to raise, with the end of the solver's log."""
        lines = (self.folder / LOG).read_text("utf-8", "replace").splitlines()
        end = "".join(f"\n  {line}" for line in [*filter(str.strip, lines)][-_LOG_LINES:])
        log = f"The end of its log:{end}" if end else "Its log is empty."
        return SolverError(f"The solver {self.solver!r} failed: {what.rstrip('.')}. {log}")

    def _pass_on_log(self, on_line: Callable[[str], None] | None) -> None:
        with (self.folder / LOG).open("rb") as log:
            log.seek(self._log_position)
            whole_lines = b"".join(log.read().rpartition(b"\n")[:2])
        self._log_position += len(whole_lines)
        for line in whole_lines.decode("utf-8", "replace").splitlines():
            solver_log.debug("%s", line)
            if on_line:
                on_line(line)


def clean_up(pid: int, folder: str) -> None:
    """What the watchdog does when its parent was killed."""
    kill_tree(pid)
    _remove(Path(folder))


def _remove(folder: Path) -> None:
    for _ in range(_REMOVE_TRIES):
        shutil.rmtree(folder, ignore_errors=True)
        if not folder.exists():
            return
        time.sleep(_POLL_SECONDS)
