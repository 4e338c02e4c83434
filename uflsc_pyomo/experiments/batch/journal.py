"""Checkpoints of a batch: a file for each finished task, named after all that it depends on."""

import json
import re
from contextlib import suppress
from pathlib import Path

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.fields import problem_content
from uflsc_pyomo.experiments.tasks.records import Record
from uflsc_pyomo.formats.writing import write_text
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.caching import digest

_OWN_FILE = re.compile(r"([0-9a-f]{32}|\.uflsc-[0-9a-f]{12})\.json")  # or a draft, after a kill


def fingerprint(instance: Instance) -> str:
    """Of the content, so that it makes no difference how the instance was stored."""
    return digest(*problem_content(instance))


class Journal:
    def __init__(self, folder: Path | None) -> None:
        """With no folder, nothing is kept."""
        self.folder = folder
        try:
            if folder:
                folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot keep finished runs: {error.strerror}.") from None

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
