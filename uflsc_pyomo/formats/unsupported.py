"""Recognises formats that are not read, so that the error can say what the file is."""

import re
from pathlib import Path

from uflsc_pyomo.runtime import InputError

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
