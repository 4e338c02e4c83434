"""The sites, clients and services that the names in a limit stand for."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.columns import Columns, cell_text, column_key, value_key
from uflsc_pyomo.core.fields import declared_fields
from uflsc_pyomo.core.limit import OF_CHANGES, OF_CLIENTS, TOTALS, Limit, Sentence, Word, quoted
from uflsc_pyomo.core.places import in_any_size
from uflsc_pyomo.core.terms import NO_ROW
from uflsc_pyomo.runtime import LARGEST, listing, nearest

if TYPE_CHECKING:
    from uflsc_pyomo.core.instance import Instance

_TABLES = ("sites", "clients")
# What people try, where the nearest word would be another limit than they mean.
_NO_TOTALS = {
    **dict.fromkeys(
        ("distance", "maxdistance", "longestdistance"),
        "Limit every trip with --max-distance, or their mean with mean_distance.",
    ),
    "handlingcost": "That is a cost for each unit. Limit the demand that the dear sites serve.",
}


class Column(NamedTuple):
    table: str
    header: str
    values: np.ndarray
    is_further: bool  # or else every instance has it, or a rule does

    @property
    def texts(self) -> list[str]:
        return list(map(cell_text, self.values.tolist()))


class Lookup:
    """Finds what the names in a sentence stand for, or raises InputError."""

    def __init__(self, sentence: Sentence, instance: "Instance") -> None:
        self._sentence, self._instance = sentence, instance
        self.columns: list[Column] = []

    def service_named(self, word: Word) -> int:
        services = self._instance.services
        if not (found := np.flatnonzero(_named(services, word.text))).size:
            raise self._sentence.error(
                word, f"there is no service {word.text!r}. {_hint(word, services)}"
            )
        if len(found) > 1:
            fitting = listing([services[at] for at in found])
            raise self._sentence.error(
                word, f"this may be any of {fitting}. Write it as one of them."
            )
        return int(found[0])

    def column_named(self, word: Word, likely: Sequence[str]) -> Column:
        tables = [word.table] if word.table else _TABLES
        found = [column for table in tables if (column := self._find(word, table))]
        found = [column for column in found if column.table in likely] or found
        # One table may be both, but `per site` is never in doubt.
        found = [column for column in found if not column.is_further] or found
        if not found:
            known = [header for table in tables for part in self._columns(table) for header in part]
            whose = " or the ".join(tables)
            fault = f"the {whose} have no column {word.text!r}. {_hint(word, known)}"
            raise self._sentence.error(word, fault)
        if len(found) > 1:
            name = quoted(word.text)
            raise self._sentence.error(
                word,
                f"both the sites and the clients have a column {word.text!r}. Write clients.{name} "
                f"to go by where the clients are, or sites.{name} by the sites that serve them.",
            )
        self.columns += found
        return found[0]

    def _find(self, word: Word, table: str) -> Column | None:
        own, further = self._columns(table)
        key = column_key(word.text)
        key = key.removesuffix("s") if key in ("sites", "clients", "services") else key
        for header in own:
            if column_key(header) == key:
                return Column(table, header, own[header], False)
        fitting = [header for header in further if column_key(header) == column_key(word.text)]
        if word.text in fitting:
            fitting = [word.text]
        if len(fitting) > 1:
            raise self._sentence.error(
                word, f"this may be any of {listing(fitting)}. Write one so."
            )
        return Column(table, fitting[0], further[fitting[0]], True) if fitting else None

    def _columns(self, table: str) -> tuple[Columns, Mapping[str, np.ndarray]]:
        """Those that the instance has as its fields, and the further ones."""
        instance = self._instance
        fields = [field.name for field, spec in declared_fields(instance) if spec.by == (table,)]
        own = {name: to for name in fields if isinstance(to := getattr(instance, name), np.ndarray)}
        if table == "sites":
            own["opening_cost"] = own.pop("opening")
            if instance.sizes:
                own["size"] = np.array(instance.sizes, object)
            if "existing" in own:  # in whichever size
                own["existing"] = in_any_size(instance, own["existing"])
            names = partial(np.array, instance.site_names, object)
            return Columns({"site": names, **own}), instance.site_columns or {}
        own["service"] = np.array(instance.services, object)[instance.wanted]
        names = partial(np.array, instance.client_names, object)
        return Columns({"client": names, **own}), instance.client_columns or {}

    def role(self, column: Column) -> str:
        """The names of the sites are those under any header, such as "Warehouse"; and so on."""
        own = self._columns(column.table)[0]
        for role in own.keys() & {"site", "client", "service"}:
            if column.header == role or (column.is_further and column.texts == own[role].tolist()):
                return role
        return column.table

    def matching(self, column: Column, value: Word) -> Mask:
        texts = column.texts
        if self.role(column) == "site" and value.text in self._instance.sites.positions:
            kept = _named(self._instance.sites, value.text)  # which may be one size
        elif self.role(column) != column.table:
            kept = _named(texts, value.text)
        else:
            kept = _equal(texts, value.text)
        if not kept.any():
            hint = _hint(value, filter(None, dict.fromkeys(texts)))
            fault = f"no {column.table[:-1]} has {value.text!r} as its {column.header!r}. {hint}"
            raise self._sentence.error(value, fault)
        return kept


class Scope(Lookup):
    """What a limit counts, and in which groups. Raises InputError if it does not fit the instance.

    Attributes:
        service: The position of the one after `of`.
        sites, clients: Which of them count. Each size of a site is one of the `sites`.
        figures: By site, the column that is summed.
        columns: Those that the limit names.
        per: "sites" or "clients" for a column of theirs; or "site", "client", "service" or "".
        group: By site, client or service as `per` says: its group, or NO_ROW.
        labels: By group.
    """

    def __init__(self, limit: Limit, instance: "Instance") -> None:
        super().__init__(limit, instance)
        self.limit = limit
        self.figures = None if limit.kind else self._figures()
        self.service = self.service_named(limit.service) if limit.service else None
        self.sites = np.ones(len(instance.sites), bool)
        self.clients = np.ones(len(instance.clients), bool)
        if self.service is not None:
            self.clients &= instance.wanted == self.service
        per = limit.per and self.column_named(limit.per, self._per_tables(limit.per))
        self.per = self.role(per) if per else ""
        self.counts_clients = limit.kind in OF_CLIENTS or self.per == "client"
        self._refuse_senseless()
        if limit.where:
            self._narrow(*limit.where)
        if self.counts_clients and not self.clients.any():
            raise limit.error(limit.service or 0, "no client is counted. Leave the limit out.")
        self.group: Indices | None = None
        self.labels: list[str] | None = None
        if per:
            self.group, self.labels = self._groups(per)

    def _figures(self) -> Floats:
        limit, word = self.limit, self.limit.total
        found = self._find(word, "sites") if word.table != "clients" else None
        if found is None or found.header in ("site", "handling_cost"):
            if word.table != "sites" and self._find(word, "clients") and word.text != "client":
                remedy = "Only a column of the sites is summed. For clients, limit their demand."
            elif column_key(word.text) in _NO_TOTALS:
                remedy = _NO_TOTALS[column_key(word.text)]
            else:
                own, further = self._columns("sites")
                summed = [header for header in further if further[header].dtype == float]
                remedy = _hint(word, [*TOTALS, *own.keys() & {"capacity"}, *summed])
            raise limit.error(word, f"there is no total {word.text!r}. {remedy}")
        self.columns.append(found)
        for site, text in zip(self._instance.sites, found.texts, strict=True):
            if not _is_number(text):
                remedy = "Give each site a number, or 0."
                if text and found.values.dtype != float:
                    example = f"sites where {quoted(word.text)} is {quoted(text)}"
                    remedy = f"Give each site a number, or count sites with {example!r}."
                said = repr(text) if text else "empty"
                raise limit.error(word, f"{found.header!r} is {said} for {site!r}. {remedy}")
            if found.values.dtype != float and re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text):
                fault = f"{found.header!r} is {text!r} for {site!r}, with thousands or decimals."
                raise limit.error(word, f"{fault} Give the input's decimal mark with --decimal.")
        return found.values.astype(float)

    def _per_tables(self, word: Word) -> Sequence[str]:
        is_of_clients = column_key(word.text) in ("client", "clients", "service", "services")
        return ("clients",) if is_of_clients else self._likely_tables(self.limit.kind in OF_CLIENTS)

    def _likely_tables(self, counts_clients: bool) -> Sequence[str]:
        """For a header of both tables. What some clients add up to may be the same in any plan."""
        may_vary = self.limit.needs_distances or len(self.limit.grouped_by) > 1
        may_vary |= self._instance.unserved_cost is not None
        return _TABLES if counts_clients and may_vary else ("sites",)

    def _refuse_senseless(self) -> None:
        limit = self.limit
        if limit.kind in OF_CLIENTS:
            return
        if limit.kind in OF_CHANGES:
            self._refuse_senseless_changes()
        form = f"'{limit[: limit.total.end]} within 30 per client'"
        if limit.per and self.per == "clients":
            remedy = f"Take a column of the sites, or write {form}."
            raise limit.error(limit.per, f"a column of the clients does not group sites. {remedy}")
        if limit.within and self.per != "client":
            raise limit.error(limit.within, f"say of whom the sites are near, as in {form}.")
        if limit.per and self.per == "client" and not limit.within:
            raise limit.error(limit.per, f"say how near the sites are, as in {form}.")
        if limit.per and self.per in ("client", "service") and limit.kind == "fixed_cost":
            remedy = "Limit installation_cost instead."
            raise limit.error(limit.per, f"the services of a site share its opening cost. {remedy}")

    def _refuse_senseless_changes(self) -> None:
        limit, instance = self.limit, self._instance
        if limit.kind == "closing_cost" and instance.closing_cost is None:
            raise limit.error(0, "no site has a closing cost. Add that column to the sites.")
        if limit.kind == "changes" and not np.any(instance.existing):
            raise limit.error(
                0,
                "no site exists today, so none can change. Mark today's sites with yes in the "
                "sites' column 'existing', or limit 'sites'.",
            )
        if limit.per and self.per != "sites":
            remedy = "Take a column that groups the sites, such as their region."
            raise limit.error(limit.per, f"a whole site opens or closes, and only once. {remedy}")

    def _narrow(self, word: Word, value: Word) -> None:
        column = self.column_named(word, self._likely_tables(self.counts_clients))
        if column.table == "clients" and not self.counts_clients:
            remedy = "Take a column of the sites, or write 'of' and a service."
            raise self.limit.error(word, f"a column of the clients selects no sites. {remedy}")
        kept = self.matching(column, value)
        (self.sites if column.table == "sites" else self.clients)[~kept] = False

    def _groups(self, column: Column) -> tuple[Indices, list[str]]:
        """An empty cell is in no group, and a group has at least one member that counts."""
        texts, counted = column.texts, self.sites if column.table == "sites" else self.clients
        if self.per == "site":  # a row for each size is tighter, and only that which opens binds
            numbered = np.where(counted, counted.cumsum() - 1, NO_ROW)
            return numbered, [texts[at] for at in np.flatnonzero(counted).tolist()]
        if self.limit.kind not in OF_CLIENTS and self.per == "client":
            texts = list(self._instance.clients)  # each service that it wants needs its own sites
        elif self.limit.kind not in OF_CLIENTS and self.per == "service":
            texts = list(self._instance.services)
            counted = np.array([self.service in (None, at) for at in range(len(texts))])
        keys = {text: value_key(text) if self.per in _TABLES else text for text in set(texts)}
        group, numbers, labels = np.full(len(texts), NO_ROW), dict[str, int](), list[str]()
        for at in np.flatnonzero(counted).tolist():
            if key := keys[texts[at]]:
                if key not in numbers:
                    numbers[key] = len(labels)
                    labels.append(texts[at])
                group[at] = numbers[key]
        if not labels:
            fault = f"{column.header!r} is empty for all {column.table} that count. Fill it in."
            raise self.limit.error(self.limit.per or 0, fault)
        return group, labels


def _is_number(text: str) -> bool:
    try:
        return abs(float(text)) <= LARGEST
    except ValueError:
        return False


def _equal(texts: Sequence[str], value: str) -> Mask:
    """Whatever the letter case. A number that is not there as it is typed may be so as 3.0."""
    key, distinct = value_key(value), set(texts)
    same = {text for text in distinct if value_key(text) == key}
    if not same and _is_number(value):
        same = {text for text in distinct if _is_number(text) and float(text) == float(value)}
    return np.fromiter(map(same.__contains__, texts), bool, len(texts))


def _named(names: Sequence[str], name: str) -> Mask:
    """Names that differ only in their letter case are different names."""
    return np.array([each == name for each in names]) if name in names else _equal(names, name)


def _hint(word: Word, choices: Iterable[str]) -> str:
    known = list(dict.fromkeys(choices))
    if meant := nearest(word.text, reversed(known)):
        return f"Did you mean {quoted(meant)!r}?"
    return f"Known: {listing(known, most=12)}."
