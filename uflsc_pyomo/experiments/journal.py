"""What a batch keeps on disk as it runs: a journal to resume from, and the table of runs."""

import json
import re
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Generic, Self, TypeVar

from uflsc_pyomo import runtime
from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.fields import problem_content
from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.formats.own_files import forget_written
from uflsc_pyomo.formats.writing import write_text
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.caching import digest, user_cache
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers import BUILTIN

_OWN_FILE = re.compile(r"([0-9a-f]{32}|\.uflsc-[0-9a-f]{12})\.json")  # or a draft, after a kill
_TIME_SHARE = 0.03  # at most, for rewriting the file, which takes longer as the batch goes on
_Entry = TypeVar("_Entry")


def fingerprint(instance: Instance) -> str:
    """Of the content, so that it makes no difference how the instance was stored."""
    return digest(*problem_content(instance))


def task_key(content: str, stage: str, solver: str, config: Config, *more: object) -> str:
    """A digest of all that a task's outcome depends on. `content` is the instance's fingerprint."""
    options = {} if solver == BUILTIN else config.solver_options.get(solver, {})
    facts = (stage, solver, config.formulation, sorted(options.items()), *more)
    return digest(runtime.__version__, content, *facts)


class Journal:
    """A file for each finished task, named after all that it depends on."""

    def __init__(self, folder: Path | None) -> None:
        """With no folder, nothing is kept."""
        self.folder = folder
        try:
            if folder:
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot keep finished runs: {error.strerror}.") from None

    @classmethod
    def of_batch(cls, table: Path | None, names: list[str] | None) -> Self:
        """Beside the table of runs, and cleared if that is gone; or else in the user's cache.

        There, it goes by the `names` of the instances. With none of those either, nothing is kept.
        """
        if table:
            journal = cls(table.with_name(f"{table.name}.journal"))
            if not table.exists():
                journal.clear()
            return journal
        try:
            return cls(user_cache() / "batches" / digest(Path.cwd(), names) if names else None)
        except InputError:  # nobody asked for it, so it is no reason to refuse the batch
            return cls(None)

    def get(self, key: str) -> Record | None:
        """None if the file is missing or damaged."""
        with suppress(OSError, ValueError, TypeError):
            if self.folder:
                checksum, record = json.loads((self.folder / f"{key}.json").read_bytes())
                return record if checksum == digest(json.dumps(record)) else None
        return None

    def put(self, key: str, record: Record) -> None:
        if self.folder:
            with suppress(OSError):  # the same batch, run beside us, removes it when it ends
                self.folder.mkdir(exist_ok=True)
            text = json.dumps(record)
            write_text(self.folder / f"{key}.json", f'["{digest(text)}", {text}]')

    def clear(self) -> None:
        """Deletes the records, and leaves any other file in the folder."""
        for file in self.folder.iterdir() if self.folder else ():
            if _OWN_FILE.fullmatch(file.name):
                file.unlink(missing_ok=True)

    def remove(self) -> None:
        with suppress(OSError):
            self.clear()
            if self.folder:
                self.folder.rmdir()


class RunsFile(Generic[_Entry]):
    """Keeps runs.csv up to date."""

    def __init__(self, path: Path, write: Callable[[tuple[_Entry, ...], Path], None]) -> None:
        self._path, self._write, self._due, self._unsaved = path, write, 0.0, False
        self._entries: dict[int, _Entry] = {}
        self._lock = threading.RLock()

    def update(self, changed: dict[int, _Entry]) -> None:
        """Takes entries by position. Saves now, or from a timer: the caller may be busy by then."""
        with self._lock:
            self._entries |= changed
            scheduled, self._unsaved = self._unsaved, True
            if (wait := self._due - time.monotonic()) <= 0:
                self.flush()
            elif not scheduled:
                timer = threading.Timer(wait, self.flush)
                timer.daemon = True
                timer.start()

    def flush(self) -> None:
        """A spreadsheet may have locked the file. Only the save after the batch must work."""
        with self._lock, suppress(InputError):
            if self._unsaved:
                self._unsaved, started = False, time.monotonic()
                entries = tuple(self._entries[position] for position in sorted(self._entries))
                forget_written(self._path)  # or the table of a killed batch would seem edited
                self._write(entries, self._path)
                self._due = started + (time.monotonic() - started) / _TIME_SHARE
