"""The one place where an input file is opened and decoded."""

import codecs
import re
from contextlib import suppress
from pathlib import Path

from uflsc_pyomo.core.errors import InputError, nearest

# UTF-32 comes first, since its mark begins with that of UTF-16.
_MARKS = (
    ((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE), "utf-32"),
    ((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE), "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_END_OF_DOS_FILE = "\x1a"


def read_text(path: Path) -> str:
    """The text of a file that is not empty, with every line ending in a plain line feed."""
    data = _read_bytes(path)
    encoding = _encoding(data)
    if _CONTROL.search(data[:4096].decode(encoding, errors="ignore")):
        raise InputError(f"{path}: this is not a text file. Give the data as plain text.")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = _plain_line_ends(data[: error.start].decode(encoding, "ignore")).count("\n") + 1
        raise InputError(
            f"{path}, line {line}: this is not {encoding.upper()} text. Save the file as UTF-8."
        ) from None
    text = _plain_line_ends(text).lstrip("\ufeff").removesuffix(_END_OF_DOS_FILE)
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty.")
    return text


def _read_bytes(path: Path) -> bytes:
    try:
        if path.is_dir():
            raise InputError(f"{path}: this is a folder. Name a data file in it.")
        return path.read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path}: there is no such file.{_similar_file(path)}") from None
    except OSError as error:
        raise InputError(f"{path}: cannot read the file: {error.strerror}.") from None


def _similar_file(path: Path) -> str:
    with suppress(OSError):
        if match := nearest(path.name, (other.name for other in path.parent.iterdir())):
            return f" Did you mean {path.with_name(match)}?"
    return ""


def _encoding(data: bytes) -> str:
    for marks, encoding in _MARKS:
        if data.startswith(marks):
            return encoding
    # With no mark, UTF-16 shows in the zero byte beside each of the first letters.
    even, odd = data[0:8:2], data[1:8:2]
    if odd and all(even) and not any(odd):
        return "utf-16-le"
    if odd and all(odd) and not any(even):
        return "utf-16-be"
    return "utf-8"


def _plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n")
