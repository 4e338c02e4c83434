"""Recovers what Pyomo's reader silently loses: the spelling of names, and values given twice."""

import re
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from uflsc_pyomo.core import Instance, Names
from uflsc_pyomo.formats.dat.components import INDEXES, MEMBERS
from uflsc_pyomo.formats.dat.repeats import refuse_in_records
from uflsc_pyomo.formats.dat.statements import DataRecord, DataSection, statements
from uflsc_pyomo.formats.dat.tokens import DatFile, spelling
from uflsc_pyomo.runtime import InputError, listing

_PADDED = re.compile(r"(?<![\w.+-])0\d{1,30}(?![\w.])")
_TRUTHS = {"true": "True", "false": "False"}


class SecondPass:
    """Reads the `set` and `param` statements a second time, as far as our own reader can."""

    def __init__(self) -> None:
        self._members: dict[str, list[list[str]]] = {name: [] for name in "FDS"}
        self._padded: set[str] = set()
        self._records: list[dict[str, list[DataRecord]]] = []  # by file, then by param

    def add(self, path: Path, text: str) -> None:
        section = DataSection()
        with suppress(InputError):  # what is well formed is for Pyomo to say
            file = DatFile(path, text)
            for statement in statements(file):
                if statement.keyword == b"table":
                    self.add_loaded(spelling(file.data[statement.start : statement.end]))
                elif not statement.is_for_pyomo:
                    with suppress(InputError):
                        section.add(file, statement)
        for name, lists in self._members.items():
            with suppress(InputError):
                lists += [tokens.distinct_names(MEMBERS[name]) for tokens in section.sets[name]]
        for param, records in section.records.items():
            if param in INDEXES:
                refuse_in_records(param, records)
        self._records.append(section.records)

    def refuse_repeats(self, param: str) -> None:
        """Once it is known that the param is ours."""
        for records in self._records:
            refuse_in_records(param, records[param])

    def add_loaded(self, text: str) -> None:
        """Notes the numbers with leading zeros in a text that only Pyomo reads."""
        self._padded.update(_PADDED.findall(text))

    def restored(self, instance: Instance) -> Instance:
        sets, notes = [], instance.notes
        read = instance.sites, instance.clients, instance.services
        for names, lists in zip(read, self._members.values(), strict=True):
            as_long = (typed for typed in lists if len(typed) == len(names))
            fitting = [typed for typed in as_long if all(map(_is_read_as, typed, names))]
            sets.append(Names(fitting[-1], names.kind) if fitting else names)
            lost = sorted(token for token in self._padded if str(int(token)) in names.positions)
            if lost and not fitting:
                notes += (
                    f"Pyomo's load and table drop the leading zeros of {listing(lost)}. If these "
                    f"are {names.kind}s, list them in a set statement to keep their spelling.",
                )
        return replace(instance, sites=sets[0], clients=sets[1], services=sets[2], notes=notes)


def _is_read_as(typed: str, name: str) -> bool:
    with suppress(ValueError):
        return name in (typed, _TRUTHS.get(typed.lower())) or float(typed) == float(name)
    return False
