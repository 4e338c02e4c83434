"""Writes files whole or not at all and never over an input, with exact numbers and safe names."""

import os
import secrets
import shutil
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, UnitCosts, chunks
from uflsc_pyomo.formats.own_files import has_form_of_result, is_as_written
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.runtime.questions import answer, ask

_GUARDED_STARTS = ("=", "+", "-", "@", "\t", "\r", "'")
_SAMPLE = 40  # sites, and as many clients: enough for the mean length of a cost


def guarded(name: str) -> str:
    """The name for a CSV file, where a spreadsheet must not run it. Our readers undo this."""
    return f"'{name}" if name.startswith(_GUARDED_STARTS) else name


def exact(number: float) -> str:
    """The shortest text that reads back as the same number."""
    return repr(float(number) + 0.0).removesuffix(".0")


def check_target(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before any long work, a path that cannot or must not be written."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Give the name of a file.")
        if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
            raise InputError(
                f"{path}: this is an input, and is never overwritten. Choose another.",
                code="is-input",
            )
        if path.exists() and not path.is_file():
            raise InputError(
                f"{path}: this is no plain file. For standard output, use --json.",
                code="no-plain-file",
            )
        if path.is_symlink() and Path(os.path.realpath(path)).is_symlink():
            raise InputError(
                f"{path}: this link leads to itself. Choose another path.", code="link-loop"
            )
        if path.exists() and not os.access(path, os.W_OK):
            raise InputError(f"{path}: this file is read-only. Choose another.")
        probe = _draft_beside(path)
        probe.touch(exist_ok=False)
        probe.unlink()
    except OSError as error:
        raise _unwritable(path, error) from None


def is_replaceable(path: Path) -> bool:
    """Whether nothing of the user's is there: no file, an empty one, or our result unchanged."""
    if not path.is_file() or not path.stat().st_size:
        return True
    return has_form_of_result(path) and is_as_written(path) is not False


def ask_to_overwrite(path: Path) -> None:
    changed = is_as_written(path) is False
    why = "was changed after uflsc wrote it" if changed else "is not a result of uflsc"
    ask(
        f"{path}: this file is there already, and {why}.",
        answer("To replace it", "--overwrite"),
        answer("To keep it, choose another name"),
    )


def require_space(path: Path, needed: float) -> None:
    """Call this before writing at least `needed` bytes to `path`, a file or a folder."""
    try:
        free = shutil.disk_usage(path if path.is_dir() else path.resolve().parent).free
    except OSError as error:
        raise _unwritable(path, error) from None
    if needed > free:
        raise InputError(
            f"{path}: this would take about {needed / 1e6:,.0f} MB, and {free / 1e6:,.0f} MB "
            "is free on that disk. Make room, or choose another."
        )


@contextmanager
def whole_file(path: Path) -> Iterator[Path]:
    """A path to write to, which takes the place of `path` only if the block completes."""
    draft = _draft_beside(path)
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


@contextmanager
def whole_folder(path: Path) -> Iterator[Path]:
    """A folder to write to, whose files move to `path` only if the block completes."""
    existing = path.is_dir()
    draft = _draft_beside(path / "draft" if existing else path)
    try:
        draft.mkdir()
        yield draft
        if not existing:
            draft.rename(path.resolve())
            return
        for file in sorted(draft.iterdir()):
            if (target := path / file.name).exists():
                shutil.copymode(target, file)
            file.replace(target)
    except OSError as error:
        raise _unwritable(path, error) from None
    finally:
        shutil.rmtree(draft, ignore_errors=True)


def write_text(path: Path, text: str) -> None:
    with whole_file(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")


def _draft_beside(path: Path) -> Path:
    return Path(os.path.realpath(path)).with_name(f".uflsc-{secrets.token_hex(6)}{path.suffix}")


def _unwritable(path: Path, error: OSError) -> InputError:
    if not path.parent.is_dir():
        return InputError(f"{path}: there is no folder {path.parent}. Make it, or choose another.")
    return InputError(f"{path}: cannot be written ({error.strerror}). Choose another path.")


def usual_installation(instance: Instance) -> Floats:
    return commonest(instance.installation)


def commonest(by_site: Floats) -> Floats:
    """For each service the figure that most sites have."""
    tallies = (np.unique(figures, return_counts=True) for figures in by_site.T)
    return np.array([figures[counts.argmax()] for figures, counts in tallies])


def named_entries(
    instance: Instance, *figures: Callable[[Indices], np.ndarray]
) -> tuple[Indices, Sequence[str]]:
    """The entries of `sites` that a table has to list, and their names there.

    The first size of a site stands for all, unless they differ in the rows that `figures` give.
    """
    entries = np.arange(len(instance.sites))
    if not instance.sizes:
        return entries, instance.sites
    first = np.unique(instance.site_numbers, return_index=True)[1]
    leading = first[instance.site_numbers]
    for part, rows in product(chunks(len(entries), len(instance.clients)), figures):
        if not np.array_equal(rows(entries[part]), rows(leading[part])):
            return entries, instance.sites
    return first, [instance.site_names[at] for at in first]


def text_size(costs: UnitCosts, count: int) -> float:
    """About how many bytes `count` of these costs take as text, judged from a sample."""
    spread = (np.linspace(0, size - 1, min(size, _SAMPLE)).astype(np.intp) for size in costs.shape)
    sample = costs.block(*spread)
    lengths = [len(exact(cost)) for cost in sample[sample < np.inf]] or [1]
    return count * (1 + sum(lengths) / len(lengths))
