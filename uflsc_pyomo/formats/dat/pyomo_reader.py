"""Reads files with `load`, `table`, `include` or `namespace` by Pyomo's own reader.

These are the two steps of `DataPortal.load`: parse, then process each statement. They are taken
one by one because `load` decodes by the locale, fails on a statement that has only a default,
and does not say in which statement it failed.
"""

import filecmp
import io
import re
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, redirect_stderr, redirect_stdout
from dataclasses import replace
from itertools import islice, takewhile
from pathlib import Path
from tempfile import TemporaryDirectory
from traceback import walk_tb
from typing import Any

import numpy as np
from pyomo.common.log import LoggingIntercept
from pyomo.core import Param
from pyomo.dataportal import parse_datacmds
from pyomo.dataportal.process_data import _preprocess_data, _process_data

from uflsc_pyomo.core import Floats, Instance, Names
from uflsc_pyomo.core.amounts import amounts
from uflsc_pyomo.formats.dat import components, repeats, rules
from uflsc_pyomo.formats.dat.components import INDEXES, MEANINGS, is_ours, may_be_read
from uflsc_pyomo.formats.dat.load_statement import check_load
from uflsc_pyomo.formats.dat.second_pass import SecondPass
from uflsc_pyomo.formats.opening_costs import StandIn
from uflsc_pyomo.formats.text import note_opened, read_bytes, read_texts
from uflsc_pyomo.model import abstract_model, from_data
from uflsc_pyomo.model.data import PARAMS, SETS
from uflsc_pyomo.runtime import InputError, InputOptions, answer, ask, counted, listing

_ONLY_A_DEFAULT = re.compile(r"(\bparam\s+\w+\s+default\s+[^\s;:]+)(?=\s*;)")
_BAD_CHARACTER = re.compile(r"ERROR: Token \w+ Value (.).* Line (\d+) Column \d+", re.S)
_BAD_TOKEN = re.compile(r"Syntax error at token '\w+' with value '(.*)' \(line (\d+), .*", re.S)
_LONGEST_QUOTE = 200  # characters of Pyomo's message


def parse(files: Sequence[tuple[Path, str]], name: str, options: InputOptions) -> Instance:
    """`files` holds the path and the text of each file of one instance."""
    reader = _PyomoReader(options.encoding)
    for path, text in files:
        reader.add(path, text)
    paths = ", ".join(str(path) for path, _ in files)
    if reader.namespaces and not reader.declared:
        raise InputError(
            f"{paths}: all the data is inside the namespace {listing(reader.namespaces)}, which "
            "is not read. Move the statements of one instance out of their namespace."
        )
    spaces = [f"namespace {each}" for each in reader.namespaces]
    left_out = components.ignored([*reader.declared, *spaces], options.ignore)
    reader.drop(left_out)
    declared = [*reader.declared, *(each for each in spaces if each not in left_out)]
    try:
        counts = dict(reader.site_counts())
    except InputError as error:
        raise InputError(f"{paths}: {error}") from None
    rules.check_order(counts, paths)
    opening = StandIn.of(options, *map(counts.get, rules.SITE_COUNTS))
    costs = opening.cost if opening else None, options.installation_cost
    stand_ins = components.stand_ins(declared, paths, *costs)
    data, defaults = (
        {key: given[key] for key in (*SETS, *PARAMS) if key in given}
        for given in (reader.data[None], reader.defaults)
    )
    try:
        instance = from_data(data, name, defaults | stand_ins)
        read: dict[str, Any] = counts | reader.other_rules(instance)
    except InputError as error:
        raise InputError(f"{paths}: {error}") from None
    notes = components.ask_of_unused(
        declared, read, left_out, options.ignore, lambda _, said: InputError(f"{paths}: {said}")
    )
    notes += [*(opening.notes() if opening and "f" in stand_ins else ()), *reader.code_page_notes]
    return reader.second_pass.restored(replace(instance, notes=tuple(notes), **read))


class _PyomoReader:
    def __init__(self, encoding: str | None) -> None:
        self.encoding, self.second_pass = encoding, SecondPass()
        self.code_page_notes: list[str] = []
        self.model = abstract_model()
        self.data: dict[str | None, Any] = {None: {}}  # by namespace, then by component
        self.defaults: dict[str, Any] = {}
        self._skipped: list[str] = []
        self._indexed_otherwise: set[str] = set()  # than our param of that name
        self._open: list[Path] = []  # the files whose `include` is being followed

    @property
    def declared(self) -> list[str]:
        kinds = {
            name: "set" if name in SETS or (name not in PARAMS and _is_set(given)) else "param"
            for name, given in (self.defaults | self.data[None]).items()
        }
        return list(dict.fromkeys([*(f"{k} {name}" for name, k in kinds.items()), *self._skipped]))

    @property
    def namespaces(self) -> list[str]:
        return [namespace for namespace in self.data if namespace is not None]

    def drop(self, left_out: list[str]) -> None:
        self._skipped = [each for each in self._skipped if each not in left_out]
        for name in map(components.name_of, set(left_out).intersection(self.declared)):
            self.data[None].pop(name, None)
            self.defaults.pop(name, None)

    def listed(self, param: str) -> rules.Entries | None:
        """None unless the param has a default, or values with one index."""
        given = self.data[None].get(param) or {}
        if param in self._indexed_otherwise or not (given or param in self.defaults):
            return None
        return [(str(key), value) for key, value in given.items()]

    def by_name(self, param: str, names: Names) -> Floats:
        """A param outside the model, with `inf` for a name that has no value."""
        values = [self.defaults.get(param, np.inf)] * len(names)
        for name, value in self.data[None].get(param, {}).items():
            if value != ".":
                values[names.position(name, f"param {param}")] = value
        self.second_pass.refuse_repeats(param)
        return amounts(values, MEANINGS[param], names, if_infinite="or inf for none")

    def _scalar(self, param: str) -> str | None:
        given = self.data[None].get(param) or {None: self.defaults.get(param)}
        is_plain = list(given) == [None] and param not in self._indexed_otherwise
        return str(given[None]) if is_plain and given[None] is not None else None

    def site_counts(self) -> Iterator[tuple[str, int | None]]:
        for param in rules.SITE_COUNTS:
            if text := self._scalar(param):
                yield param, rules.site_count(param, text)

    def other_rules(self, instance: Instance) -> dict[str, Any]:
        """As keywords of the instance, those params that are there and are ours."""
        sets = instance.sites, instance.clients, instance.services
        listed = rules.by_members(self.listed, self.by_name, *sets)
        limits = {param: by if (by < np.inf).any() else None for param, by in listed.items()}
        return {**rules.split(self._scalar(rules.SPLIT) or ""), **limits}

    def add(self, path: Path, text: str) -> None:
        if path.resolve() in self._open:
            raise InputError(f"{path}: this file includes itself. Remove that include.")
        self._open.append(path.resolve())
        with _pyomo_errors(str(path)):
            namespaces = parse_datacmds.parse_data_commands(data=_ONLY_A_DEFAULT.sub(r"\1:=", text))
        for statement in namespaces.pop(None):
            self._process(statement, path)
        for namespace in namespaces:
            self.data.setdefault(namespace, {})
        self.second_pass.add(path, text)
        self._open.pop()

    def _process(self, statement: list[Any], path: Path) -> None:
        kind = statement[0]
        words = [kind] if kind == "table" else takewhile(lambda word: word != ":=", statement)
        start = " ".join(map(str, islice(words, 6 if statement[1] == ":" else 2)))
        named = f"{kind} {statement[1]}"
        if kind in ("set", "param") and statement[1] != ":" and not is_ours(named):
            self._skipped.append(named)
            if kind == "param" and (may_be_read(statement[1]) or statement[1] in rules.SCALARS):
                self._keep_if_plain(statement)
            return
        with _pyomo_errors(f"{path}, in `{start}`"), ExitStack() as copies:
            if kind == "include":
                included = _located(statement[1], path)
                self.add(included, self._text(included))
                return
            if kind == "load":
                check_load(statement)
                for param, by in ((rules.UNSERVED, self.model.D), (rules.CAPACITY, self.model.F)):
                    if param in statement and self.model.component(param) is None:
                        self.model.add_component(param, Param(by))
                statement[1] = f'"{self._decoded(statement, path, copies)}"'
            if kind == "table":
                repeats.refuse_in_table(*map(_preprocess_data, statement[1:]))
            if kind == "param":
                head, values = _head_and_values(statement)
                self._check_param(head, values)
                if not values:
                    if head[1:2] == ["default"]:
                        self.defaults[head[0]] = head[2]
                    if head[0] != ":":
                        self.data[None].setdefault(head[0], {})
                    return
            target = self.data if kind == "load" else self.data[None]
            _process_data(statement, self.model, target, self.defaults, str(path))

    def _keep_if_plain(self, statement: list[Any]) -> None:
        """Keeps a param outside the model, if it is one number or a list of names and numbers."""
        head, values = _head_and_values(statement) if ":=" in statement else ([], [])
        if head[1:2] == ["default"]:
            self.defaults[head[0]] = head[2]
        words = [_bare(str(value)) for value in values if value not in ("(", ")")]
        if len(head) in (1, 3) and (len(words) == 1 or not len(words) % 2):
            entries = (
                [(None, words[0])] if len(words) == 1 else zip(words[::2], words[1::2], strict=True)
            )
            kept = self.data[None].setdefault(head[0], {})
            kept.update((key, to) for key, to in entries if to != "." or key not in kept)
        else:
            self._indexed_otherwise.add(statement[1])

    def _text(self, path: Path) -> str:
        (text,), notes = read_texts([path], self.encoding)
        self.code_page_notes += notes
        return text

    def _decoded(self, statement: list[Any], beside: Path, copies: ExitStack) -> Path:
        """Pyomo opens a text table by the locale, so it gets a copy that is written so."""
        if (path := _located(statement[1], beside)).suffix.lower() not in (".csv", ".tab"):
            return path
        text = self._text(path)
        repeats.refuse_in_loaded(_preprocess_data(statement[2:]), path, text)
        self.second_pass.add_loaded(text)
        if text.isascii() and read_bytes(path).replace(b"\r\n", b"\n") == text.encode():
            return path
        copy = Path(copies.enter_context(TemporaryDirectory())) / path.name
        copy.write_text(text, encoding="locale")
        return copy

    def _check_param(self, head: list[Any], values: list[Any]) -> None:
        """Pyomo takes a table whose last row is short, and leaves the missing cells out."""
        several = head[0] == ":"
        columns = head[len(head) - head[::-1].index(":") :] if ":" in head else []
        ours = [name for name in columns if name in PARAMS] if several else head[:1]
        size = len(INDEXES[ours[0]]) if several and ours else 1
        for name in columns if several else []:
            if self.model.component(name) is None:  # Pyomo asks the model how many names it takes
                self.model.add_component(name, Param(*[self.model.F] * size))
        if columns and ours and "(" not in values:
            width = len(columns) + size
            if len(values) % width:
                raise InputError(
                    f"Each row of this table takes {width} entries, names included, but "
                    f"{counted(len(values), 'value')} follow. Write a . where a value is left out."
                )


def _head_and_values(statement: list[Any]) -> tuple[list[Any], list[Any]]:
    at = statement.index(":=")
    return statement[1:at], statement[at + 1 :]


def _bare(word: str) -> str:
    """Without the quotes or the brackets around it."""
    return word[1:-1] if word[0] + word[-1] in ('""', "[]") else word


def _is_set(given: Any) -> bool:
    return isinstance(given, dict) and isinstance(given.get(None), list)


def _located(word: Any, beside: Path) -> Path:
    """From the working folder, as in Pyomo, or else from the folder of the file that names it."""
    named = Path(str(word).strip('"'))
    nearby = beside.parent / named
    if named.is_file() and nearby.is_file() and not filecmp.cmp(named, nearby, shallow=False):
        ask(
            f"{beside}: {named} in the working folder differs from the one beside this file.",
            answer("Write the whole path of the one that you mean"),
        )
    return note_opened(nearby if nearby.exists() and not named.exists() else named)


@contextmanager
def _pyomo_errors(where: str) -> Iterator[None]:
    """Keeps Pyomo from printing, and turns whatever it raises into one message."""
    output = io.StringIO()
    _reset_lexer()
    try:
        with LoggingIntercept(output, "pyomo"), redirect_stdout(output), redirect_stderr(output):
            yield
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    except Exception as error:
        modules = (frame.f_globals.get("__name__", "") for frame, _ in walk_tb(error.__traceback__))
        if not any(module.startswith("pyomo.") for module in modules):
            raise  # a fault of ours, and not of the file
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
