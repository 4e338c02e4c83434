"""The set LIMITS, and the columns that its sentences may name."""

import re
from collections.abc import Collection, Iterable
from typing import Any

from uflsc_pyomo.core.columns import column_key
from uflsc_pyomo.core.limit import Limit
from uflsc_pyomo.formats.dat.components import COLUMN_SETS, INDEXES
from uflsc_pyomo.formats.dat.statements import DataSection
from uflsc_pyomo.formats.dat.tokens import Tokens
from uflsc_pyomo.formats.dat.values import LEFT_OUT, SetMembers
from uflsc_pyomo.runtime import InputError

_FIGURE = re.compile(rb"[-+]?(?:0|[1-9]\d{0,14}|(?=\.\d))(?:\.\d*)?(?:[eE][-+]?\d{1,3})?")
_Columns = dict[str, dict[str, Any]]  # by header, and by the name of a site or a client


def sentences(tokens: Tokens) -> tuple[Limit, ...]:
    path, line = tokens.file.path, tokens.file.line
    return tuple(
        Limit(tokens.name(at), f"{path}, line {line(tokens.offset(at))}")
        for at in range(len(tokens.items))
    )


class DatColumns:
    """From the sets of COLUMN_SETS, and from the modeller's own params that a limit names."""

    def __init__(self, section: DataSection, sets: dict[str, SetMembers]) -> None:
        self._section = section
        self._members = {"sites": sets["F"], "clients": sets["D"]}
        self._columns: dict[str, _Columns] = {"sites": {}, "clients": {}}
        self.params: list[str] = []  # that were read

    def keywords(self, limits: Iterable[Limit], rules: Collection[str]) -> dict[str, _Columns]:
        """Those of `Instance.checked`. The params of these `rules` are no further columns."""
        for table, name in COLUMN_SETS.items():
            for tokens in self._section.sets.get(name, ()):
                self._add_triples(table, name, tokens)
        named = {column_key(word.text) for limit in limits for word in limit.column_names}
        for component in self._section.declared:
            keyword, _, name = component.partition(" ")
            if keyword == "param" and column_key(name) in named - {*INDEXES} and name not in rules:
                self._add_param(name)
        return {f"{table[:-1]}_columns": own for table, own in self._columns.items() if own}

    def _add_triples(self, table: str, name: str, tokens: Tokens) -> None:
        if len(tokens.items) % 3:
            remedy = f"Give a {table[:-1]}, a column and a value in each line, with no brackets."
            raise tokens.file.error(tokens.start, f"set {name} is incomplete. {remedy}")
        keys, headers, values = (tokens.picked(first, 3) for first in range(3))
        for at, member in enumerate(self._names(table, keys, f"set {name}")):
            column = self._columns[table].setdefault(headers.name(at), {})
            _put(column, member, values, at)

    def _add_param(self, name: str) -> None:
        """Numbered sites and clients may both fit its keys. Then the limit says whose it is."""
        records, defaults = self._section.by_one_set(name)
        fitting, faults = dict[str, dict[str, Any]](), []
        for table in self._members:
            column: dict[str, Any] = {}
            try:
                for keys, values, _ in records:
                    for at, member in enumerate(self._names(table, keys[0], f"param {name}")):
                        _put(column, member, values, at)
                fitting[table] = column
            except InputError as fault:
                faults.append((len(column), fault))
        if not fitting:
            raise max(faults, key=lambda each: each[0])[1]
        whole = [t for t in fitting if len(fitting[t]) == len(self._members[t].names)]
        for table in whole or fitting:
            usual = _value(defaults[-1], 0) if defaults else None
            given = {member: to for member, to in fitting[table].items() if to is not None}
            self._columns[table][name] = dict.fromkeys(self._members[table].names, usual) | given
        self.params.append(name)

    def _names(self, table: str, keys: Tokens, where: str) -> Iterable[str]:
        members = self._members[table]
        for at, token in enumerate(keys.items):
            known = members.known.get(token)
            yield members.names[members.position(keys, at, where) if known is None else known]


def _put(column: dict[str, Any], member: str, values: Tokens, at: int) -> None:
    if member in column:
        raise values.error(at, f"this column is given twice for {member!r}. Keep one.")
    column[member] = _value(values, at)


def _value(tokens: Tokens, at: int) -> float | str | None:
    if (token := tokens.items[at]) == LEFT_OUT:
        return None
    return float(token) if _FIGURE.fullmatch(token) else tokens.name(at)
