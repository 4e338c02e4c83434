"""Writing files so that nothing of the user's is lost."""

import os
import secrets
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from uflsc_pyomo.core.errors import InputError


def check_target(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before any long work, a path that cannot or must not be written."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give the name of a file.")
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(f"{path}: this is an input, and is never overwritten. Choose another.")
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: this file is read-only. Choose another.")
        probe = _beside(path)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only if the block completes."""
    draft = _beside(path)
    try:
        yield draft
        if path.exists():
            shutil.copymode(path, draft)
        draft.replace(path.resolve())
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        if draft.exists():
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def _beside(path: Path) -> Path:
    return path.resolve().with_name(f".uflsc-{secrets.token_hex(6)}{path.suffix}")


def _unwritable(path: Path, error: OSError) -> InputError:
    if not path.parent.is_dir():
        return InputError(f"{path}: there is no folder {path.parent}. Make it, or choose another.")
    return InputError(f"{path}: cannot be written ({error.strerror}). Choose another path.")
