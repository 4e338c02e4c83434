"""The grammar of `set` and `param` statements. Names and numbers are still tokens here."""

import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple

from uflsc_pyomo.formats.dat.components import (
    INDEXES,
    MEMBERS,
    OPTIONAL_INDEXES,
    OPTIONAL_SETS,
    RULE_PARAMS,
    is_ours,
)
from uflsc_pyomo.formats.dat.records import (
    MARK,
    DataRecord,
    fixed_by,
    keys_of,
    pieces,
    records_of,
    unexpected,
)
from uflsc_pyomo.formats.dat.tokens import DatFile, Tokens, shown, spelling
from uflsc_pyomo.runtime import InputError

_KEYWORDS = (b"set", b"param", b"load", b"table", b"include", b"namespace")
_KEYWORD = re.compile(rb"\s*([^\s:;]*)")
_NAME = re.compile(rb"\s*([^\s:;,()\[\]{}=]+)")
_DEFAULT = re.compile(rb"\s+default\s+([^\s:;()\[\]]+)")
_SCALAR = re.compile(rb"(?:\s+default\s+([^\s:=]++))?\s*(?::=)?\s*([^\s:=,]++)?\s*")
_COLON = re.compile(rb"\s*:(?!=)")
_SEVERAL = re.compile(rb"\s*:(?:\s*([^\s:]+)\s*:(?!=))?([^:]*):=")
_ASSIGN = re.compile(rb"\s*:=")
_BRACE = re.compile(rb"[{}]")
_TUPLE_OF_ONE = re.compile(rb"\(.+\)")
_NEXT_STATEMENT = re.compile(rb"\s(?:param\s*:|(?:set|param)\s+\w+\s*(?::|\(tr\)|default\s))")
_COMMA_AND_DIGIT = re.compile(rb",\d")
_DECIMAL_COMMA = re.compile(
    rb"\([^()]*\)|\[[^\[\]]*\]|((?:(?<=[\s,=\])])[-+]?[\d.]++|(?<=\s)),\d[\d.eE+-]*+(?![^\s,:(\[]))"
)


class Statement(NamedTuple):
    keyword: bytes
    offset: int  # of the keyword
    start: int  # of what follows it
    end: int


def statements(file: DatFile) -> Iterator[Statement]:
    data, start = file.data, 0
    while (first := _KEYWORD.match(data, start)) and first.start(1) < len(data):
        keyword, offset, end = first[1], first.start(1), data.find(b";", start)
        if keyword in _KEYWORDS:
            end = _closing_brace(data, offset) if keyword == b"namespace" else end
            if end < 0:
                fault = "the file ends in the middle of a statement, which begins here"
                ending = "}" if keyword == b"namespace" else ";"
                raise file.error(offset, f"{fault}. End it with {ending}.")
            yield Statement(keyword, offset, first.end(), end)
        else:
            end = len(data) if end < 0 else end
            if data[start:end].strip() not in (b"", b"data", b"end"):
                raise file.error(
                    offset,
                    f"unexpected {shown(keyword or b':')}. A statement begins with set or param "
                    "and ends at its first ;. A comment begins with #.",
                )
        start = end + 1


def _closing_brace(data: bytes, start: int) -> int:
    depth = 0
    for brace in _BRACE.finditer(data, start):
        depth += 1 if brace[0] == b"{" else -1
        if not depth:
            return brace.start()
    return -1


class DataSection:
    """The sets and params of all files. Each has a list, as it may be given more than once."""

    def __init__(self) -> None:
        self.declared: dict[str, tuple[DatFile, int]] = {}  # where "set F" and the like first stand
        self.sets: dict[str, list[Tokens]] = defaultdict(list)
        self.defaults: dict[str, list[Tokens]] = defaultdict(list)
        self.records: dict[str, list[DataRecord]] = defaultdict(list)
        self.scalars: dict[str, list[Tokens]] = defaultdict(list)
        self.indexed_otherwise: set[str] = set()  # than our param of that name
        self._unread: dict[str, list[tuple[DatFile, int, int]]] = defaultdict(list)  # other params
        self._unread_sets: dict[str, tuple[DatFile, int, int]] = {}

    def error(self, component: str, message: str) -> InputError:
        file, offset = self.declared[component]
        return file.error(offset, message)

    def drop(self, component: str) -> None:
        del self.declared[component]
        keyword, _, name = component.partition(" ")
        of_params: list[dict[str, Any]] = [self.defaults, self.records, self.scalars]
        for by_name in {"set": [self.sets], "param": of_params}.get(keyword, []):
            by_name.pop(name, None)

    def add(self, file: DatFile, statement: Statement) -> None:
        try:
            self._add(file, statement)
        except InputError:
            _require_one_statement(file, statement.start, statement.end)  # the likelier cause
            raise

    def _add(self, file: DatFile, statement: Statement) -> None:
        keyword, offset, start, end = statement
        data = file.data
        if keyword == b"param" and _COLON.match(data, start, end):
            self._several(file, start, end)
            return
        named = _NAME.match(data, start, end)
        if not named or named[1] == b"default":
            raise file.error(offset, f"give the name right after the word {keyword.decode()}.")
        name = spelling(named[1]).strip("\"'")
        ours = self._declare(f"{keyword.decode()} {name}", file, offset)
        if keyword == b"namespace":  # what it holds is not read, and so it is asked about
            return
        if not ours or keyword == b"set":  # here a stray statement would raise no other fault
            _require_one_statement(file, start, end)
        if ours and keyword == b"set":
            self.sets[name].append(_members(file, name, named.end(), end))
        elif ours:
            self._param(file, name, named.end(), end, len(INDEXES[name]))
        elif keyword == b"param" and name in OPTIONAL_INDEXES:
            if _index_count(name) > 1:
                self._unread[name].append((file, named.end(), end))
            try:
                self._param(file, name, named.end(), end, len(OPTIONAL_INDEXES[name]))
            except InputError:  # it is the user's own, and may be indexed by anything
                self.indexed_otherwise.add(name)
        elif keyword == b"param" and name in RULE_PARAMS:
            if (scalar := _SCALAR.fullmatch(data, named.end(), end)) and scalar.lastindex:
                self.scalars[name].append(file.tokens(*scalar.span(scalar.lastindex)))
            else:
                self.indexed_otherwise.add(name)
        elif keyword == b"param":
            self._unread[name].append((file, named.end(), end))
        elif name in OPTIONAL_SETS:
            self._unread_sets[name] = file, named.end(), end

    def optional_set(self, name: str) -> Tokens:
        """Read only now that it is known to be ours, since a modeller's may have any form."""
        if name not in self._unread_sets:
            return self.sets[name][-1]
        file, start, end = self._unread_sets[name]
        return _members(file, name, start, end)

    def by_one_set(self, name: str) -> tuple[list[DataRecord], list[Tokens]]:
        """The records and the defaults of a modeller's own param, which must have one index."""
        self.records[name] = [each for each in self.records[name] if len(each.keys) == 1]
        for file, start, end in self._unread.pop(name, ()):
            self._param(file, name, start, end)
        return self.records[name], self.defaults[name]

    def _param(self, file: DatFile, name: str, start: int, end: int, size: int = 1) -> None:
        if default := _DEFAULT.match(file.data, start, end):
            self.defaults[name].append(file.tokens(*default.span(1)))
        _refuse_decimal_commas(file, start, end)
        start = default.end() if default else start
        self.records[name] += list(records_of(file, name, size, start, end))

    def _declare(self, component: str, file: DatFile, offset: int) -> bool:
        """Records where a component stands, and says whether it is one of the model's."""
        self.declared.setdefault(component, (file, offset))
        return is_ours(component)

    def _several(self, file: DatFile, start: int, end: int) -> None:
        """A table of several params, as in `param : g d :=`, which may also list a set."""
        head = _SEVERAL.match(file.data, start, end)
        if not head or not (columns := file.tokens(*head.span(2))).items:
            raise file.error(start, "name the params before the :=, as in param : g d := .")
        names = columns.distinct_names("column")
        own_set = spelling(head[1] or b"")
        defines = bool(own_set) and self._declare(f"set {own_set}", file, start)
        ours = [name for name in names if self._declare(f"param {name}", file, start)]
        sizes = {len(INDEXES[name]) for name in ours} | ({1} if defines else set())
        if len(sizes) > 1:
            raise file.error(start, "these do not go by the same sets. Give each its own table.")
        if sizes:
            self._table(file, head.end(), end, sizes.pop(), names, own_set if defines else None)
            return
        _require_one_statement(file, head.end(), end)
        listed = own_set if own_set == "SUPPLIERS" else None
        for size in (max(map(_index_count, names)), 1):
            with suppress(InputError):  # they may go by any sets
                self._table(file, head.end(), end, size, names, listed)
                return

    def _table(
        self, file: DatFile, start: int, end: int, size: int, names: list[str], own_set: str | None
    ) -> None:
        fitting = [name for name in names if _index_count(name) == size]
        _refuse_decimal_commas(file, start, end)
        parts = []  # for each slice: its keys, its tokens, and where a row's values begin
        for mark, offset, tokens in pieces(file, start, end):
            fixed = fixed_by(file, mark, offset, size) if mark else {}
            parts.append((keys_of(tokens, fixed, size, len(names)), tokens, size - len(fixed)))
        if own_set:
            if len(parts) > 1:
                raise file.error(start, f"write the members of set {own_set} with no brackets.")
            self.sets[own_set].append(parts[0][0][0])
        for keys, tokens, first in parts:
            for name in names if size == 1 else fitting:
                values = tokens.picked(first + names.index(name), first + len(names))
                self.records[name].append(DataRecord(keys, values))


def _index_count(param: str) -> int:
    """A modeller's own is read only if it has one index."""
    return len(INDEXES.get(param) or OPTIONAL_INDEXES.get(param, "F"))


def _require_one_statement(file: DatFile, start: int, end: int) -> None:
    if stray := _NEXT_STATEMENT.search(file.data, start, end):
        message = "a statement begins before the last one has ended. End that with ;."
        raise file.error(stray.start() + 1, message)


def _refuse_decimal_commas(file: DatFile, start: int, end: int) -> None:
    data = file.data
    if data.find(b",", start, end) < 0 or not _COMMA_AND_DIGIT.search(data, start, end):
        return
    for found in _DECIMAL_COMMA.finditer(data, start, end):
        if found[1]:
            raise file.error(
                found.start(),
                f"{shown(found[1])} may be one number or two, in {file.entry(found.start())}. "
                "Write a number as 1234.5, with no comma; between two entries, put a space after "
                "the comma.",
            )


def _members(file: DatFile, name: str, start: int, end: int) -> Tokens:
    assign = _ASSIGN.match(file.data, start, end)
    if not assign:
        remedy = f"List the {MEMBERS[name]}s as in set {name} := one two ;"
        raise file.error(start, f"the := must follow set {name}. {remedy}")
    tokens = file.tokens(assign.end(), end)
    if MARK.search(file.data, assign.end(), end):
        for index, token in enumerate(tokens.items):
            tokens.items[index] = token[1:-1] if _TUPLE_OF_ONE.fullmatch(token) else token
            if MARK.search(tokens.items[index]):
                if name == "LIMITS":
                    raise tokens.error(index, 'put each limit in quotes, as in "sites <= 5".')
                raise unexpected(file, token, tokens.offset(index))
    return tokens
