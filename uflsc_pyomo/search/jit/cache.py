"""The folders of compiled kernels. Each is written once, as a draft, and then never changed.

Its name is `SOURCES-TARGET-CHECKSUM`: hashes of the code that it was made from, of the processor
and the Numba that it is for, and of its own files. So it may be moved, shared or read-only, and a
damaged one is never used. Numba itself would run damaged machine code.
"""

import os
import shutil
import tempfile
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from uflsc_pyomo.runtime.caching import digest, user_cache

_PACKAGE = Path(__file__).parents[2]
_IN_PACKAGE = Path(__file__).with_name("compiled")
_LAYERS = "search", "core", "runtime"  # they decide the kernels, and the types of their arguments
_USER = os.geteuid() if hasattr(os, "geteuid") else 0  # on Windows, every file's owner is 0

_folder: Path | None = None
_is_filling = False


def folder() -> Path | None:
    """The folder that this process takes its kernels from. None if there is none yet."""
    global _folder
    _folder = _folder or next(_sound(f"{_sources()}-{_target()}-*"), None)
    return _folder


def fill(draft: Path) -> None:
    """From now on, what this process compiles goes into that folder."""
    global _folder, _is_filling
    _folder, _is_filling = draft, True


def is_filling() -> bool:
    return _is_filling


@contextmanager
def new_draft(fingerprints: Iterable[str]) -> Iterator[Path]:
    """A folder to fill, with those of these kernels that an earlier version has compiled."""
    earlier = list(_sound(f"*-{_target()}-*"))
    root = _writable_root()
    with tempfile.TemporaryDirectory("", _sources(), root, ignore_cleanup_errors=True) as private:
        (draft := Path(private, "draft")).mkdir()  # which, unlike its parent, others may read
        for fingerprint in fingerprints:
            found = (list(each.glob(f"*-{fingerprint}.*.nb[ic]")) for each in earlier)
            for file in next(filter(None, found), []):
                shutil.copyfile(file, draft / file.name)
        yield draft


def publish(draft: Path, finished: bool) -> None:
    """Keeps a draft, and removes the outdated and the damaged folders beside it.

    One that is not `finished`, as after Ctrl-C, only spares the next draft some of its work.
    """
    root = draft.parents[1]
    for other in root.iterdir():
        is_damaged = other.match("*-*-*") and not _is_sound(other)
        if is_damaged or not other.name.startswith(_sources()):
            shutil.rmtree(other, ignore_errors=True)
    sources = _sources() if finished else "unfinished"
    draft.rename(root / f"{sources}-{_target()}-{_checksum(draft)}")


def _sound(pattern: str) -> Iterator[Path]:
    for root in _roots():
        with suppress(OSError):
            if _is_trusted(root):
                yield from filter(_is_sound, sorted(root.glob(pattern)))


def _writable_root() -> Path:
    for root in _roots():
        with suppress(OSError):
            root.mkdir(mode=0o755, parents=True, exist_ok=True)
            tempfile.TemporaryFile(dir=root).close()
            if _is_trusted(root):
                return root
    raise PermissionError("No folder for the compiled kernels can be written to.")


def _roots() -> Iterator[Path]:
    """Where the folders are. Each install has its own roots, so as not to clear another's."""
    name = f"uflsc-kernels-{digest(str(_PACKAGE), _USER)[:12]}"
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen, name)
    yield _IN_PACKAGE
    yield user_cache() / name
    with suppress(OSError):
        yield Path(tempfile.gettempdir(), name)


def _is_trusted(root: Path) -> bool:
    """Kernels are code, so none is taken from a folder that someone else has made."""
    return root == _IN_PACKAGE or root.lstat().st_uid == _USER


def _is_sound(where: Path) -> bool:
    with suppress(OSError):
        return where.name.endswith(_checksum(where))
    return False


def _checksum(where: Path) -> str:
    return _hash(where, where.glob("*.nb[ic]"))


@cache
def _sources() -> str:
    modules = "[!.]*.py"  # an editor's lock is a hidden link to nowhere
    return _hash(_PACKAGE, (file for name in _LAYERS for file in (_PACKAGE / name).rglob(modules)))


@cache
def _target() -> str:
    from uflsc_pyomo.search.jit.native import target

    return digest(target())[:12]


def _hash(root: Path, files: Iterable[Path]) -> str:
    """Of names and contents only, since an install changes the paths and the dates."""
    sums = {file.relative_to(root).as_posix(): zlib.crc32(file.read_bytes()) for file in files}
    return digest(sorted(sums.items()))[:12]
