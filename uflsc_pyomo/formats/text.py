"""The one place where an input file is opened and decoded."""

import codecs
import gzip
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from uflsc_pyomo.core import WarningNote
from uflsc_pyomo.formats.code_pages import SAMPLE_BYTES, east_asian_pages, guess_code_page
from uflsc_pyomo.formats.unsupported import GZIP, refuse_packed
from uflsc_pyomo.runtime import InputError, nearest, require_memory

# UTF-32 comes before UTF-16, whose byte-order mark begins its own.
_BYTE_ORDER_MARKS = (
    ((codecs.BOM_UTF8,), "utf-8"),
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
PLC_ENDINGS = (".plc", ".plc.gz")  # these benchmarks are handed around packed
_END_OF_DOS_FILE = "\x1a"
_MOST_PACKING = 20  # times its size that a file of numbers takes, unpacked and decoded
_opened: ContextVar[list[Path]] = ContextVar("opened")


@contextmanager
def files_opened() -> Iterator[list[Path]]:
    """Collects the inputs that a block reads, however one of them names another."""
    files: list[Path] = []
    token = _opened.set(files)
    try:
        yield files
    finally:
        _opened.reset(token)


def note_opened(path: Path) -> Path:
    _opened.get([]).append(path.absolute())
    return path


def read_text(path: Path) -> str:
    """The text of a file that is not empty, with every line ending in a plain line feed."""
    data = read_bytes(path)
    return _decoded(path, data, _unicode_encoding(data, None) or "utf-8")


def read_texts(paths: Sequence[Path], encoding: str | None = None) -> tuple[list[str], list[str]]:
    """As `read_text`, but a legacy code page is guessed: one for all files, and told in a note."""
    files = [(path, read_bytes(path)) for path in paths]
    known = [_unicode_encoding(data, encoding) or encoding for _, data in files]
    legacy = [file for file, found in zip(files, known, strict=True) if not found]
    page, notes = "utf-8", []
    if legacy:
        page, example, others = guess_code_page([data for _, data in legacy])
        note = (
            f"{', '.join(path.name for path, _ in legacy)}: not UTF-8, so read as {page}, "
            f"which gives {example!r}. If that is wrong, set --encoding"
        )
        warning = f"{note}: the names may be garbled, and could also be in {' or '.join(others)}."
        notes.append(WarningNote(warning) if others else f"{note}.")
    return [_decoded(*file, found or page) for file, found in zip(files, known, strict=True)], notes


def glimpse(data: bytes) -> str:
    """The beginning of a file, well enough decoded to tell what it holds."""
    return data.decode(_unicode_encoding(data, None) or "utf-8", "replace").lstrip("\ufeff")


def _decoded(path: Path, data: bytes, encoding: str) -> str:
    try:
        if _CONTROL.search(data[:4096].decode(encoding, errors="ignore")):
            raise InputError(f"{path}: this is not a text file. Give the data as plain text.")
        text = data.decode(encoding)
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(encoding, "ignore")
        line = _plain_line_ends(before).count("\n") + 1
        raise InputError(
            f"{path}, line {line}: this is not {encoding.upper()} text. "
            "Save the file as UTF-8, or name its code page with --encoding."
        ) from None
    text = _plain_line_ends(text).lstrip("\ufeff").removesuffix(_END_OF_DOS_FILE)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty.")
    return text


def read_bytes(path: Path) -> bytes:
    with opening(path):
        require_memory(3 * path.stat().st_size, f"{path}: the file", "Give a smaller one.")
        data = path.read_bytes()
    if path.name.lower().endswith(PLC_ENDINGS) and data.startswith(GZIP):
        data = _unpacked(path, data)
    refuse_packed(path, data)
    return data


@contextmanager
def opening(path: Path) -> Iterator[None]:
    """Around a block that reads an input file: notes it, and turns a failure into a message."""
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a data file in it.")
        yield
        note_opened(path)
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.{_similar_file(path)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None


def _unpacked(path: Path, data: bytes) -> bytes:
    require_memory(_MOST_PACKING * len(data), f"{path}: the file", "Unpack it first.")
    try:
        return gzip.decompress(data)
    except (gzip.BadGzipFile, EOFError, zlib.error):
        raise InputError(f"{path}: this packed file is damaged. Fetch it again.") from None


def _similar_file(path: Path) -> str:
    with suppress(OSError):
        if match := nearest(path.name, (other.name for other in path.parent.iterdir())):
            return f" Did you mean {path.with_name(match)}?"
    return ""


def _unicode_encoding(data: bytes, setting: str | None) -> str | None:
    """The form of Unicode that the bytes show. It wins over a code page in the settings."""
    for marks, encoding in _BYTE_ORDER_MARKS:
        if data.startswith(marks):
            return encoding
    if setting and codecs.lookup(setting).name.startswith(("utf-16-", "utf-32-")):
        return None
    # With no mark, UTF-16 shows in the zero byte beside each of the first letters.
    even, odd = data[0:8:2], data[1:8:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    if data.isascii():
        return "utf-8"
    text = data.decode("utf-8", "replace")
    broken = text.count("\ufffd") - data.count("\ufffd".encode())
    valid = len(text) - len(text.encode("ascii", "ignore")) - broken
    # Damaged UTF-8 and binary files are left to fail as UTF-8.
    damaged = not setting and (
        (valid > broken and not east_asian_pages(data[:SAMPLE_BYTES].rpartition(b"\n")[0] or data))
        or _CONTROL.search(text[:4096])
    )
    return "utf-8" if not broken or damaged else None


def _plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
