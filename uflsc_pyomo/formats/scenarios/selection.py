"""The sites, clients, services and suppliers that a change is for."""

import numpy as np

from uflsc_pyomo.core import Instance, Mask
from uflsc_pyomo.core.columns import column_key
from uflsc_pyomo.core.limit import Word
from uflsc_pyomo.core.scope import Column, Lookup
from uflsc_pyomo.formats.scenarios.change import Change


def names_supplier(change: Change) -> bool:
    return any(_is_called(word, "supplier") for word, _ in change.where)


def names_service(change: Change) -> bool:
    return bool(change.service) or any(_is_called(word, "service") for word, _ in change.where)


def _is_called(word: Word, kind: str) -> bool:
    return not word.table and column_key(word.text) in (kind, f"{kind}s")


class Selection(dict[str, Mask]):
    """By table, for those that the change narrows. `tables` are those that it may narrow."""

    def __init__(self, change: Change, instance: Instance, tables: tuple[str, ...]) -> None:
        super().__init__()
        self._change, self._tables, lookup = change, tables, Lookup(change, instance)
        if change.service:
            self._service(change.service, lookup, instance)
        for word, value in change.where:
            if _is_called(word, "service"):
                self._service(value, lookup, instance)
                continue
            if _is_called(word, "supplier") and "suppliers" in tables:
                names = np.array(instance.suppliers.names, object)
                column = Column("suppliers", "supplier", names, False)
            else:
                column = lookup.column_named(word, tables)
            self._narrow(word, column.table, lookup.matching(column, value))

    def _service(self, word: Word, lookup: Lookup, instance: Instance) -> None:
        self._narrow(
            word, "services", np.arange(len(instance.services)) == lookup.service_named(word)
        )

    def _narrow(self, word: Word, table: str, kept: Mask) -> None:
        if table not in self._tables:
            by = " or ".join(each.removesuffix("s") for each in self._tables)
            fault = f"{self._change.name.text} goes by {by}, and {word.text!r} chooses {table}."
            raise self._change.error(word, f"{fault} Take a column of the {self._tables[0]}.")
        self[table] = kept & self.get(table, True)

    def of(self, table: str, instance: Instance) -> Mask:
        """A client counts only with the service that is chosen."""
        names = instance.suppliers.names if table == "suppliers" else getattr(instance, table)
        kept = self.get(table, np.ones(len(names), bool))
        if table == "clients" and "services" in self:
            kept = kept & self["services"][instance.wanted]
        if not kept.any():
            raise self._change.fault(f"none of the {table} fits all of that. Leave a part out.")
        return kept
