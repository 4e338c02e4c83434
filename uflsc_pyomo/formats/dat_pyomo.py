"""Reads `.dat` files with Pyomo's own reader, without building the model.

These are the two steps of `DataPortal.load`: parse, then process each statement. They are taken
one by one because `load` decodes by the locale, fails on a statement that has only a default,
and does not say in which statement it failed.
"""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path
from typing import Any

from pyomo.common.log import LoggingIntercept
from pyomo.dataportal import parse_datacmds
from pyomo.dataportal.process_data import _process_data

from uflsc_pyomo.core.errors import InputError, counted, listing, suggestion
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.model import abstract_model, from_data
from uflsc_pyomo.model.data import PARAMS, SETS

_ANY_STATEMENT = re.compile(r"(^|;|\*/)[ \t]*(set|param|load|table|include|namespace)\b", re.M)
_ONLY_A_DEFAULT = re.compile(r"(\bparam\s+\w+\s+default\s+[^\s;:]+)(?=\s*;)")
_BAD_CHARACTER = re.compile(r"ERROR: Token \w+ Value (.).* Line (\d+) Column \d+", re.S)
_BAD_TOKEN = re.compile(r"Syntax error at token '\w+' with value '(.*)' \(line (\d+), .*", re.S)
_LONGEST_QUOTE = 200


def parse(files: Sequence[tuple[Path, str]], name: str) -> Instance:
    """`files` holds the path and the text of each file of one instance."""
    reader = _Reader()
    for path, text in files:
        reader.add(path, text)
    try:
        instance = from_data(reader.data[None], name, reader.defaults)
    except InputError as error:
        paths = ", ".join(str(path) for path, _ in files)
        raise InputError(" ".join([f"{paths}: {error}", *reader.notes])) from None
    return replace(instance, notes=(*instance.notes, *reader.notes))


class _Reader:
    def __init__(self) -> None:
        self.model = abstract_model()
        self.data: dict[str | None, Any] = {None: {}}  # by namespace, then by component
        self.defaults: dict[str, Any] = {}

    @property
    def notes(self) -> list[str]:
        skipped = [namespace for namespace in self.data if namespace is not None]
        return [f"The data in the namespace {listing(skipped)} was not used."] if skipped else []

    def add(self, path: Path, text: str) -> None:
        if not _ANY_STATEMENT.search(text):
            raise InputError(
                f"{path}: there is no set or param statement here. "
                "Give a Pyomo .dat file, or a file in the OR-Library or UflLib layout."
            )
        with _pyomo_at_work(str(path)):
            namespaces = parse_datacmds.parse_data_commands(data=_ONLY_A_DEFAULT.sub(r"\1:=", text))
        for statement in namespaces.pop(None):
            self._process(statement, path)
        for namespace in namespaces:
            self.data.setdefault(namespace, {})

    def _process(self, statement: list[Any], path: Path) -> None:
        kind = statement[0]
        words = [kind] if kind == "table" else takewhile(lambda word: word != ":=", statement)
        title = " ".join(map(str, islice(words, 6 if statement[1] == ":" else 2)))
        with _pyomo_at_work(f"{path}, in `{title}`"):
            if kind == "set":
                _check_name(statement[1], "set", SETS)
            if kind == "param":
                head, values = _head_and_values(statement)
                self._check_param(head, values)
                if not values:
                    if head[1:2] == ["default"]:
                        self.defaults[head[0]] = head[2]
                    return
            target = self.data if kind in ("include", "load") else self.data[None]
            _process_data(statement, self.model, target, self.defaults, str(path))

    def _check_param(self, head: list[Any], values: list[Any]) -> None:
        """Pyomo takes a table whose last row is short, and leaves the missing cells out."""
        several = head[0] == ":"
        columns = head[len(head) - head[::-1].index(":") :] if ":" in head else []
        for name in columns if several else head[:1]:
            _check_name(name, "param", PARAMS)
        if columns and "(" not in values:
            index = self.model.component(columns[0]).index_set() if several else None
            width = len(columns) + (1 if index is None else len(list(index.subsets())))
            if len(values) % width:
                raise InputError(
                    f"Each row of this table takes {width} entries, names included, but "
                    f"{counted(len(values), 'value')} follow. Write a . where a value is left out."
                )


def _head_and_values(statement: list[Any]) -> tuple[list[Any], list[Any]]:
    at = statement.index(":=")
    return statement[1:at], statement[at + 1 :]


def _check_name(name: Any, kind: str, known: Sequence[str]) -> None:
    if name not in known:
        raise InputError(f"Unknown {kind} {str(name)!r}. {suggestion(str(name), known)}")


@contextmanager
def _pyomo_at_work(where: str) -> Iterator[None]:
    """Keeps Pyomo from printing, and turns whatever it raises into one message."""
    output = io.StringIO()
    _reset_lexer()
    try:
        with LoggingIntercept(output, "pyomo"), redirect_stdout(output), redirect_stderr(output):
            yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    except Exception as error:
        raise InputError(where + _explained(error, output.getvalue())) from None
    finally:
        _reset_lexer()


def _reset_lexer() -> None:
    """Pyomo's one lexer goes on counting lines, and keeps its state after an error."""
    if lexer := parse_datacmds.dat_lexer:
        lexer.lineno = 1
        lexer.begin("INITIAL")


def _explained(error: Exception, output: str) -> str:
    message = str(error)
    if found := _BAD_CHARACTER.fullmatch(message):
        return (
            f", line {found[2]}: unexpected character {found[1]!r}. "
            "Put a name with such a character in quotes, and write numbers plainly, as 1234.5."
        )
    if found := _BAD_TOKEN.fullmatch(message):
        return (
            f", line {found[2]}: unexpected {found[1][:_LONGEST_QUOTE]!r}. Check that each "
            "statement before it has its := and its closing ;, and put a name like this in quotes."
        )
    if message == "Syntax error at end of file.":
        return ": the file ends in the middle of a statement. End each statement with ;."
    if isinstance(error, LookupError | TypeError | AttributeError):
        message = "it is incomplete or malformed"  # these messages speak of Pyomo's insides
    said = " ".join(f"{message} {output}".split()).rstrip(".")
    if len(said) > _LONGEST_QUOTE:
        said = f"{said[:_LONGEST_QUOTE]} .."
    return f": Pyomo cannot read this: {said}."
