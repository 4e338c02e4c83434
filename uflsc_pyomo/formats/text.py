"""The one place where an input file is opened and decoded, or refused as what it is."""

import gzip
import re
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from uflsc_pyomo.runtime import InputError, answer, ask, nearest, require_memory
from uflsc_pyomo.runtime.questions import stop_if_asked

_UNICODE = (
    *("ascii", "utf-8", "utf-8-sig"),
    *(f"utf-{bits}{order}" for bits in (16, 32) for order in ("", "-le", "-be")),
)
# Those that spreadsheets save. A table has too few words to be told from all that there are.
_CODE_PAGES = (
    *(f"cp{number}" for number in (*range(1250, 1259), 850, 852, 866, 874, 932, 949)),
    *("big5hkscs", "gb18030", "iso8859-2", "koi8-r", "mac-roman"),
)
_FOREIGN_WORD = re.compile(r"(?<![A-Za-z])[A-Za-z]{0,20}+[^\x00-\x7f]\w{0,20}")
PLC_ENDINGS = (".plc", ".plc.gz")  # these benchmarks are handed around packed
_END_OF_DOS_FILE = "\x1a"
_MOST_PACKING = 20  # times its size that a file of numbers takes, unpacked and decoded
_opened: ContextVar[list[Path]] = ContextVar("opened")
READ_FORMATS = (
    "Give a Pyomo .dat file, a workbook, a folder of CSV tables, the clients as a .csv, .geojson, "
    ".shp or .gpkg file, or a file in the OR-Library, Holmberg, UflLib, plc, pmedcap or TSPLIB "
    "layout."
)
_SIGNATURES = {
    "JSON, or GeoJSON whose name does not end in .geojson": r'\A\s*(\{\s*["}]|\[\s*[{\[\d"])',
    "an XML or HTML file": r"\A\s*<[?!a-zA-Z]",
    "an MPS file": r"^ROWS\s*\n\s+[NELG]\s",
    "an LP file": r"(?i:^(min|max)(imi[sz]e)?\s*\n[\s\S]*^(subject to|s\.t\.|st)\s*\n)",
    "an OPL or MiniZinc data file": r"\A(\s*(//|%).*\n|\s*/\*[\s\S]*?\*/)*+\s*\w+\s*=\s*[\d\[{]",
    "a Pyomo or Python program": r"\A(\s*#.*\n)*+\s*(\"\"\"|import \w|from [\w.]+ import )",
}
GZIP, PBF = b"\x1f\x8b", b"\x09OSMHeader"
_PACKED = {GZIP: "gzip", b"BZh": "bzip2", b"\xfd7zXZ": "xz", b"7z\xbc\xaf": "7-Zip"}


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


def encoding_of(data: bytes, setting: str | None = None) -> str | None:
    """None if it is no text. The `setting` is for whatever is not in Unicode."""
    import chardet

    found = chardet.detect(
        data,
        max_bytes=len(data) + 1,
        include_encodings=_UNICODE if setting else _UNICODE + _CODE_PAGES,
        no_match_encoding=None,
        compat_names=False,
        prefer_superset=False,
    )
    return found["encoding"] or setting


def read_text(path: Path) -> str:
    """The text of a file that is not empty, with every line ending in a plain line feed."""
    return _decoded(path, None)[0]


def read_texts(paths: Sequence[Path], encoding: str | None = None) -> tuple[list[str], list[str]]:
    """The texts of one input, and notes on the code pages that were recognised."""
    files = [(path, *_decoded(path, encoding)) for path in paths]
    legacy = [] if encoding else [file for file in files if file[2] not in _UNICODE]
    _ask_if_they_differ(legacy)
    notes = [note for path, text, page in legacy for note in code_page_notes(path, page, text)]
    return [text for _, text, _ in files], notes


def _ask_if_they_differ(files: list[tuple[Path, str, str]]) -> None:
    """Of files with their texts and code pages. A name in two spellings would no longer match."""
    pages = dict.fromkeys(page for _, _, page in files)
    for path, text, page in files if len(pages) > 1 else ():
        for word in dict.fromkeys(_FOREIGN_WORD.findall(text)):
            spelt = {each: word.encode(page).decode(each, "replace") for each in pages}
            if len(set(spelt.values())) > 1:
                ask(
                    f"{path}: the files are not in UTF-8, and their code page is in doubt.",
                    *(answer(f"If it has {to!r}", "--encoding", by) for by, to in spelt.items()),
                    answer("Otherwise, save the files as UTF-8"),
                )
                stop_if_asked()


def _decoded(path: Path, encoding: str | None) -> tuple[str, str]:
    """The text, and the encoding that it was in."""
    data = read_bytes(path)
    if not (found := encoding_of(data, encoding)):
        raise InputError(
            f"{path}: this is not a text file. Give the data as plain text.", code="no-text"
        )
    try:
        text = _plain_line_ends(data.decode(found)).removesuffix(_END_OF_DOS_FILE)
    except UnicodeError as error:
        before = data[: getattr(error, "start", 0)].decode(found, "ignore")
        line = _plain_line_ends(before).count("\n") + 1
        raise InputError(
            f"{path}, line {line}: this is not {found.upper()} text. "
            "Save the file as UTF-8, or name its code page with --encoding."
        ) from None
    if not (text := text.lstrip("\ufeff")) or text.isspace():
        raise InputError(f"{path}: the file is empty.", code="empty")
    return text, found


def code_page_notes(path: Path, encoding: str, text: str) -> list[str]:
    """Shows a word, by which the user can tell whether the code page is the right one."""
    if encoding in _UNICODE or not (word := _FOREIGN_WORD.search(text)):
        return []
    return [
        f"{path.name}: not UTF-8, so read as {encoding}, which gives {word[0]!r}. "
        "If that is wrong, set --encoding."
    ]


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
        raise InputError(
            f"{path}: there is no such file.{_similar_file(path)}", code="no-such-file"
        ) from None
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


def _plain_line_ends(text: str) -> str:
    return text.replace("\r\n", "\n").replace("\r", "\n") if "\r" in text else text


def refuse_other_format(path: Path, text: str) -> None:
    for what, signature in _SIGNATURES.items():
        if re.search(signature, text[:20_000], re.MULTILINE):
            raise not_read(path, what)


def refuse_packed(path: Path, data: bytes) -> None:
    if PBF in data[:64]:
        raise InputError(f"{path}: this is a map. Give it with --roads, beside your own tables.")
    for magic, program in _PACKED.items():
        if data.startswith(magic) and not data[:200].isascii():
            raise InputError(f"{path}: this file is packed with {program}. Unpack it first.")


def not_read(where: Path | str, what: str, remedy: str = READ_FORMATS) -> InputError:
    return InputError(f"{where}: this looks like {what}, which is not read. {remedy}")
