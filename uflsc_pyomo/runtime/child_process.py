"""Starts and stops child processes: for a solver, the compiling of kernels, or a batch's tasks.

The pools of `multiprocessing`, loky and Pebble cannot do this. Their helper processes import from
the working folder, where the data may have brought a `random.py`; their workers outlive a parent
that is killed; and a worker of Dask may not start them.
"""

import json
import os
import pickle
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Mapping
from concurrent.futures import BrokenExecutor, Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from pkgutil import resolve_name
from queue import SimpleQueue
from typing import IO, Any, cast

_WINDOWS = sys.platform == "win32"
# A child imports this very copy of the package, whatever else on its path has the same name.
_IMPORT_PACKAGE = """
import importlib.machinery, importlib.util, json, sys
sys.path[:] = json.loads(sys.argv.pop(1))
spec = importlib.machinery.PathFinder.find_spec("uflsc_pyomo", [sys.argv.pop(1)])
sys.modules[spec.name] = importlib.util.module_from_spec(spec)
spec.loader.exec_module(sys.modules[spec.name])
"""
_LISTEN = f"from {__name__} import _listen_to_parent; _listen_to_parent()\n"
_SERVE = f"from {__name__} import _serve; _serve()"
_READY = b"answers follow\n"
_EXIT_SECONDS = 1.0  # for a process that has closed its pipe to end with its own exit code
_AWAIT_PARENTS_DEATH = "import sys; sys.stdin.read()  # watchdog"
_messages: SimpleQueue[bytes] = SimpleQueue()  # in a child


class ChildProcess:
    """Python in a process group of its own, which ends when it is stopped or its parent dies.

    Ctrl-C reaches only the parent, which decides what to stop. The child's standard input is
    empty: it gets what is sent to it from `receive`.
    """

    def __init__(
        self,
        code: str,
        *arguments: str,
        stdout: IO[bytes] | int = subprocess.DEVNULL,
        stderr: IO[bytes] | int | None = subprocess.DEVNULL,
        env: Mapping[str, str] | None = None,
        line_buffered: bool = False,
        runs_user_code: bool = False,
        watchdog: bool = False,
    ) -> None:
        """Runs `code` with `arguments` as `sys.argv[1:]`. Raises OSError if it cannot.

        Args:
            line_buffered: On Linux, programs that the child starts write each line at once.
            runs_user_code: The child finds modules in the same order as this process.
            watchdog: The code runs only if this process dies without having stopped the child.
        """
        opening = _AWAIT_PARENTS_DEATH + _IMPORT_PACKAGE if watchdog else _IMPORT_PACKAGE + _LISTEN
        path = sys.path if runs_user_code else _path_with_user_folders_last()
        locations = json.dumps([*map(str, path)]), str(Path(__file__).parents[2])
        command = [sys.executable, "-P", "-u", "-c", opening + code, *locations, *arguments]
        if line_buffered and sys.platform == "linux" and (stdbuf := shutil.which("stdbuf")):
            command = [stdbuf, "-oL", *command]
        self._process = subprocess.Popen(
            command,
            stdin=subprocess.PIPE,
            stdout=stdout,
            stderr=stderr,
            env=env,
            start_new_session=True,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )
        self._stdin = cast(IO[bytes], self._process.stdin)
        self.pid, self.stdout = self._process.pid, self._process.stdout

    @property
    def running(self) -> bool:
        return self._process.poll() is None

    def send(self, message: bytes) -> None:
        """Raises OSError if the child has died, and ValueError if it was stopped."""
        pickle.dump(message, self._stdin)
        self._stdin.flush()

    def stop(self, grace: float = 0.0) -> str:
        """Kills the child and all that it started, after `grace` seconds to end by itself.

        Returns how it ended, as the rest of a sentence that begins "The process".
        """
        if not self._stdin.closed:  # else it was stopped before, and its id may be another's now
            with suppress(subprocess.TimeoutExpired):
                self._process.wait(grace)
            kill_tree(self.pid)
        code = self._process.wait()
        for pipe in filter(None, (self._stdin, self.stdout)):
            with suppress(OSError):
                pipe.close()
        killed = f"was killed by signal {-code}, perhaps for lack of memory"
        return killed if code < 0 else f"ended with exit code {code}"


class ChildExecutor(ChildProcess):
    """A child that calls functions for us, one after another."""

    def __init__(self, output: IO[bytes] | None = None, **how: Any) -> None:
        """All that the child prints goes to `output`, or else to our standard error."""
        super().__init__(_SERVE, stdout=subprocess.PIPE, stderr=output, **how)
        self._answers, self._thread = cast(IO[bytes], self.stdout), ThreadPoolExecutor(1)
        # Past whatever Python printed as it started.
        self._thread.submit(any, (line.endswith(_READY) for line in self._answers))

    def submit(self, function: str, *arguments: object) -> Future[Any]:
        """The `function` is named as "module:function", so that only the child imports it.

        If the child dies, the future has a BrokenExecutor, whose text is what `stop` returns.
        """
        return self._thread.submit(self._call, pickle.dumps((function, arguments)))

    def _call(self, message: bytes) -> Any:
        try:
            self.send(message)
            return pickle.load(self._answers)
        except (OSError, EOFError, ValueError, pickle.UnpicklingError):
            raise BrokenExecutor(self.stop(_EXIT_SECONDS)) from None


def _serve() -> None:
    """In a child: keeps its standard output for the answers, so that printing goes to stderr."""
    answers, answer = os.fdopen(os.dup(1), "wb"), _READY
    os.dup2(2, 1)
    while True:
        try:
            answers.write(answer)
            answers.flush()
        except OSError:  # the parent is gone
            kill_tree(os.getpid())
        function, arguments = pickle.loads(receive())
        answer = pickle.dumps(resolve_name(function)(*arguments))


def receive() -> bytes:
    """In a child: waits for the next message from its parent."""
    return _messages.get()


def kill_tree(pid: int) -> None:
    """Kills a child process and all that it started, but for its watchdogs, which clean up."""
    if not _WINDOWS:
        with suppress(OSError):
            os.killpg(pid, signal.SIGKILL)
        return
    import psutil

    def is_watchdog(process: psutil.Process) -> bool:
        with suppress(psutil.Error):
            return any(part.startswith(_AWAIT_PARENTS_DEATH) for part in process.cmdline())
        return False

    with suppress(psutil.Error):
        root = psutil.Process(pid)
        for process in (*root.children(recursive=True), root):
            with suppress(psutil.Error):
                if is_watchdog(root) or not is_watchdog(process):
                    process.kill()


def _listen_to_parent() -> None:
    """In a child: takes the parent's pipe off standard input, where a solver would wait on it."""
    pipe = os.fdopen(os.dup(0), "rb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)

    def listen() -> None:
        try:
            while True:
                _messages.put(pickle.load(pipe))
        finally:  # the parent is gone
            kill_tree(os.getpid())

    threading.Thread(target=listen, daemon=True).start()


def _path_with_user_folders_last() -> list[Path]:
    """A file in the working folder, or beside the user's script, may be named like a module."""
    users = {Path.cwd().resolve(), Path(sys.argv[0] if sys.argv else "").resolve().parent}
    return sorted((Path(entry).resolve() for entry in sys.path), key=users.__contains__)
