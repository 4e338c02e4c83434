"""The folder of compiled kernels, and whether it has them all, undamaged. Does not import Numba."""

import getpass
import json
import os
import platform
import shutil
import sys
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path

from uflsc_pyomo.runtime.caching import digest, user_cache

_SOURCES = Path(__file__).parent.parent  # all of search/


@cache
def folder() -> Path | None:
    """A writable folder for this version of the kernels, or None if there is none.

    Numba notices a change to a kernel's own file, but not to a kernel that it calls. So the
    folder is named after all of them.
    """
    numba = find_spec("numba")
    files = [*sorted(_SOURCES.rglob("*.py")), Path(str(numba and numba.origin))]
    stamps = [(file.name, file.stat().st_mtime_ns, file.stat().st_size) for file in files]
    for root in _cache_roots():
        with suppress(OSError):
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            # Kernels are code: take none from a folder that someone else made.
            if not hasattr(os, "geteuid") or root.stat().st_uid == os.geteuid():
                version = root / _digest(_SOURCES, sys.prefix, sys.version) / _digest(stamps)
                version.mkdir(parents=True, exist_ok=True)
                tempfile.TemporaryFile(dir=version).close()
                return version
    return None


def is_ready(capacities: bool = False) -> bool:
    """Whether all kernels were compiled for this processor, and none was lost or damaged since.

    Those for `capacities` count only if they are asked for.
    """
    with suppress(OSError, ValueError):
        if where := folder():
            return not _changed(_marker(where, capacities))
    return False


def discard_damaged(capacities: bool = False) -> None:
    """Numba would run damaged machine code. An index may have changed only by growing."""
    if (where := folder()) and (marker := _marker(where, capacities)).exists():
        try:
            for file in _changed(marker):
                if file.suffix == ".nbc":
                    file.unlink(missing_ok=True)
        except (OSError, ValueError):  # then nothing is known to be sound
            clear()


def clear() -> None:
    if where := folder():
        shutil.rmtree(where, ignore_errors=True)
        with suppress(OSError):
            where.mkdir()


def seems_ready(capacities: bool = False) -> bool:
    """A guess at `is_ready`, which has to import LLVM to ask what the processor is."""
    return bool((where := folder()) and any(where.glob(f"ready-{capacities}-*")))


def mark_ready(capacities: bool = False) -> None:
    """Notes each file's checksum, and removes the kernels of this install's earlier versions."""
    if where := folder():
        with suppress(OSError):
            files = where.glob("*/*.nb[ic]")
            sums = {str(file.relative_to(where)): _checksum(file) for file in files}
            (draft := where / f"draft-{os.getpid()}").write_text(json.dumps(sums))
            draft.replace(_marker(where, capacities))  # no other process sees half of it
            for other in where.parent.iterdir():
                if other != where:
                    shutil.rmtree(other, ignore_errors=True)


def _cache_roots() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, "uflsc-pyomo")
    yield _SOURCES / "__pycache__" / "kernels"
    yield user_cache()
    with suppress(OSError, KeyError):
        user = os.geteuid() if hasattr(os, "geteuid") else getpass.getuser()
        yield Path(tempfile.gettempdir(), f"uflsc-pyomo-kernels-{user}")


def _marker(where: Path, capacities: bool) -> Path:
    """One for each kind of processor, since machines may share a disk."""
    from llvmlite import binding

    kind = platform.machine(), binding.get_host_cpu_name()
    return where / f"ready-{capacities}-{_digest(kind)}"


def _changed(marker: Path) -> list[Path]:
    """The files that are not as it says. Raises ValueError if it is damaged itself."""
    if not isinstance(sums := json.loads(marker.read_bytes()), dict):
        raise ValueError(marker)
    files = {marker.parent / name: checksum for name, checksum in sums.items()}
    return [file for file, checksum in files.items() if _checksum(file) != checksum]


def _checksum(file: Path) -> int | None:
    return zlib.crc32(file.read_bytes()) if file.is_file() else None


def _digest(*facts: object) -> str:
    return digest(*facts)[:12]
