"""Writes answers as JSON, and reads a stored result back."""

import json
import os
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from uflsc_pyomo.formats.text import read_bytes, read_text
from uflsc_pyomo.runtime import InputError

_REMEDY = "Give what `uflsc solve --out result.json` writes."


def as_json(document: Mapping[str, Any]) -> str:
    return json.dumps(document, indent=2, allow_nan=False) + "\n"


def is_json(source: str | os.PathLike[str]) -> bool:
    """By its ending if that tells, or else by how it starts."""
    path = Path(source)
    if path.suffix.lower() in (".json", ".geojson", ".csv", ".tsv", ".xlsx", ".xls", ".ods"):
        return path.suffix.lower().endswith("json")
    if not path.is_file():  # a pipe can be read only once
        return True
    return read_bytes(path)[:100].translate(None, b"\x00\xef\xbb\xbf\xfe\xff").lstrip()[:1] == b"{"


def read_result(source: Mapping[str, Any] | str | os.PathLike[str]) -> Mapping[str, Any]:
    """The fields of a stored result. Only its kind and version are checked here."""
    where = "The result" if isinstance(source, Mapping) else str(source)
    document = source if isinstance(source, Mapping) else parse_json(Path(source))
    kind = document.get("format") if isinstance(document, Mapping) else None
    if kind == "uflsc-sweep":
        raise InputError(
            f"{where}: this is a sweep, which has a result for each value. Give the field "
            '"result" of one of its "runs", or solve for that value with --out result.json.'
        )
    if kind != "uflsc-result":
        found = f"its format is {kind!r}" if kind else 'it has no field "format"'
        raise InputError(f"{where}: not a result, since {found}. {_REMEDY}")
    if (version := document.get("version")) != 1:
        raise InputError(f"{where}: version {version!r} is unknown. Upgrade uflsc-pyomo.")
    return document


def parse_json(path: Path) -> Any:
    def without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        if len(fields := dict(pairs)) < len(pairs):
            key = Counter(key for key, _ in pairs).most_common(1)[0][0]
            raise InputError(f"{path}: the key {key!r} is given twice in one object. Keep one.")
        return fields

    text = read_text(path)
    try:
        return json.loads(text, object_pairs_hook=without_repeats)
    except InputError:
        raise
    except json.JSONDecodeError as error:
        fault = f"line {error.lineno}: not JSON ({error.msg})"
        raise InputError(f"{path}, {fault}. {_REMEDY}") from None
    except (RecursionError, ValueError):
        raise InputError(f"{path}: not JSON that can be read. {_REMEDY}") from None
