"""Pyomo data files.

`tokens` splits the text, and `statements` groups the tokens by set and param, with `records` for a
param's lists and tables. Pyomo itself reads a `load` or a `table`, in `data_portal`. `builder`
makes the instance of all that, with `values` for numbers and names; `components` lists the sets and
params, and `rules` tells those of the rules from a modeller's own. `limits` reads the limits and
their columns, and `network` the sets of the sizes and the suppliers. `writer` writes an instance.
"""

import filecmp
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from uflsc_pyomo.core import Instance
from uflsc_pyomo.formats.dat.builder import DatBuilder
from uflsc_pyomo.formats.dat.statements import DataSection, Statement, statements
from uflsc_pyomo.formats.dat.tokens import DatFile
from uflsc_pyomo.formats.text import READ_FORMATS, note_opened, read_texts
from uflsc_pyomo.runtime import InputError, answer, ask
from uflsc_pyomo.settings import InputOptions

_ANY_STATEMENT = re.compile(
    r"(^|;|\*/)[^\S\n]*(set|param|load|table|include|namespace)(?![^\s:])", re.M
)
_SEPARATED = re.compile(r"^[^#\n,;\t]*[,;\t].*\w", re.M)


def parse(files: Sequence[tuple[Path, str]], name: str, options: InputOptions) -> Instance:
    """`files` holds the path and the text of each file of one instance."""
    reader = _Reader(options.encoding)
    for path, text in files:
        reader.add(path, text)
    paths = ", ".join(str(path) for path, _ in files)
    instance = DatBuilder(reader.section, paths, options).instance(name)
    return replace(instance, notes=(*instance.notes, *reader.notes)) if reader.notes else instance


class _Reader:
    """Gathers the statements of files, and of the files that these name."""

    def __init__(self, encoding: str | None) -> None:
        self.section, self._encoding = DataSection(), encoding
        self.notes: list[str] = []

    def add(self, path: Path, text: str, included_by: tuple[Path, ...] = ()) -> None:
        chain = (*included_by, path.resolve())
        file, found = _split(path, text)
        for statement in found:
            if statement.keyword == b"include":
                included = _named_file(file, statement)
                if included.resolve() in chain:
                    raise file.error(statement.offset, f"{included} includes itself. Remove this.")
                self.add(included, self._text(included), chain)
            elif statement.keyword in (b"load", b"table"):
                self._add_by_pyomo(file, statement)
            else:
                self.section.add(file, statement)

    def _add_by_pyomo(self, file: DatFile, statement: Statement) -> None:
        from uflsc_pyomo.formats.dat import data_portal

        if statement.keyword == b"table":
            plain = data_portal.table(file, statement)
        else:
            plain = data_portal.Load(file, statement).read(_named_file(file, statement), self._text)
        for path, text in plain:
            self.add(path, text)

    def _text(self, path: Path) -> str:
        (text,), notes = read_texts([path], self._encoding)
        self.notes += notes
        return text


def _named_file(file: DatFile, statement: Statement) -> Path:
    """From the working folder, as in Pyomo, or else from the folder of the file that names it."""
    end = file.data.find(b":", statement.start, statement.end)
    words = file.tokens(statement.start, statement.end if end < 0 else end)
    if not words.items or (statement.keyword == b"include" and (words.items[1:] or end >= 0)):
        remedy = "Put a path with a space or a colon in quotes."
        raise file.error(statement.offset, f"{statement.keyword.decode()} takes one file. {remedy}")
    named = Path(words.name(0))
    nearby = file.path.parent / named
    if not (found := [path for path in (named, nearby) if path.is_file()]):
        raise words.error(0, f"there is no file {named} in the working folder, or beside this one.")
    if found[1:] and not filecmp.cmp(named, nearby, shallow=False):
        finding = f"{named} in the working folder differs from the one beside this file."
        ask(str(words.error(0, finding)), answer("Write the whole path of the one that you mean"))
    return note_opened(found[0])


def _split(path: Path, text: str) -> tuple[DatFile, list[Statement]]:
    try:
        file = DatFile(path, text)
        return file, list(statements(file))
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
