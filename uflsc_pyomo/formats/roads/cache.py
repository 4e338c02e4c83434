"""Keeps arrays between runs, in the user's cache. If that fails, they are simply made again."""

import time
import zipfile
from contextlib import suppress
from pathlib import Path

import numpy as np

from uflsc_pyomo.formats.writing import whole_file
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.caching import digest, user_cache


class Cache:
    """A folder for one map file or one server."""

    def __init__(self, source: Path | str) -> None:
        self.folder = user_cache() / "roads" / digest(str(source))

    def load(self, key: str) -> list[np.ndarray] | None:
        damaged = suppress(OSError, ValueError, EOFError, NotImplementedError, zipfile.BadZipFile)
        with damaged, (self.folder / f"{key}.npz").open("rb") as file, np.load(file) as arrays:
            return list(arrays.values())
        return None

    def save(self, key: str, *arrays: np.ndarray) -> None:
        with suppress(OSError, InputError):
            self.folder.mkdir(parents=True, exist_ok=True)
            with whole_file(self.folder / f"{key}.npz") as draft:
                np.savez(draft, *arrays)

    def forget(self, older_than: float) -> None:
        """Deletes what was stored more than so many seconds ago."""
        for file in self.folder.glob("*.npz"):
            with suppress(OSError):
                if time.time() - file.stat().st_mtime >= older_than:
                    file.unlink()
