"""Pyomo data files.

`tokens` splits the text, and `statements` groups the tokens by set and param. `builder` makes the
instance of those, with `values` for numbers and names; `components` lists what the model needs,
and `rules` what may be added to it.
A file with `load`, `table`, `include` or `namespace` goes to `pyomo_reader` instead, followed by
`second_pass` and `repeats`. `writer` writes an instance.
"""

import re
from collections.abc import Sequence
from pathlib import Path

from uflsc_pyomo.core import Instance
from uflsc_pyomo.formats.dat.builder import DatBuilder
from uflsc_pyomo.formats.dat.statements import DataSection, Statement, statements
from uflsc_pyomo.formats.dat.tokens import DatFile
from uflsc_pyomo.formats.unsupported import READ_FORMATS
from uflsc_pyomo.runtime import InputError, InputOptions

_ANY_STATEMENT = re.compile(
    r"(^|;|\*/)[^\S\n]*(set|param|load|table|include|namespace)(?![^\s:])", re.M
)
_SEPARATED = re.compile(r"^[^#\n,;\t]*[,;\t].*\w", re.M)


def parse(files: Sequence[tuple[Path, str]], name: str, options: InputOptions) -> Instance:
    """`files` holds the path and the text of each file of one instance."""
    split = [_split(path, text) for path, text in files]
    if any(statement.is_for_pyomo for _, found in split for statement in found):
        from uflsc_pyomo.formats.dat import pyomo_reader

        return pyomo_reader.parse(files, name, options)
    section = DataSection()
    for file, found in split:
        for statement in found:
            section.add(file, statement)
    return DatBuilder(section, ", ".join(str(path) for path, _ in files), options).instance(name)


def _split(path: Path, text: str) -> tuple[DatFile, list[Statement]]:
    """Into statements, as far as the first that only Pyomo reads."""
    try:
        file, found = DatFile(path, text), []
        for statement in statements(file):
            found.append(statement)
            if statement.is_for_pyomo:
                break
        return file, found
    except InputError:
        if _ANY_STATEMENT.search(text):
            raise
    remedy = READ_FORMATS
    if path.suffix.lower() in (".csv", ".tsv") or _SEPARATED.search(text[:2000]):
        remedy = (
            "If it is a CSV table, name it with --sites, --clients or --costs, or give the folder "
            "that holds sites.csv and clients.csv."
        )
    raise InputError(f"{path}: there is no set or param statement here. {remedy}")
