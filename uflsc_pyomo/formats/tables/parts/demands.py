"""What the clients want: a service and a demand a row, or a column of demands for each service."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Names
from uflsc_pyomo.core.arrays import joined
from uflsc_pyomo.core.names import ONLY_SERVICE, client_labels
from uflsc_pyomo.formats.headers import STANDARD, USUAL, VAGUE, all_words, best_ranked, words_of
from uflsc_pyomo.formats.tables.columns.names import ListedNames, own_names
from uflsc_pyomo.formats.tables.columns.number_reader import NumberReader
from uflsc_pyomo.formats.tables.columns.numerals import NumeralError, parse_cells
from uflsc_pyomo.formats.tables.columns.table import InputTable, in_words
from uflsc_pyomo.formats.tables.columns.totals import is_summary
from uflsc_pyomo.formats.tables.harmless import is_harmless
from uflsc_pyomo.formats.tables.name_matching import caseless, name_finder, unique_names
from uflsc_pyomo.formats.tables.parts import rule_columns
from uflsc_pyomo.formats.tables.vocabulary import PERIODS, QUANTITIES
from uflsc_pyomo.runtime import answer, counted, listing

_BESIDE_SERVICE = {*QUANTITIES, "for", "of", "units", "menge", "quantite", "cantidad"}
_DASH = re.compile("[-–—]")
_SEPARATORS = re.compile(r"\s*[,;|+/&\n]\s*")


class Demands(NamedTuple):
    """An entry for each service that a client wants. These become the instance's clients."""

    row: Indices  # in the table that they were read from
    client: Indices  # among the distinct names
    service: Indices
    amount: Floats
    stated: dict[str, Floats]  # by the columns of rules, with NaN where there is nothing

    def where(self, kept: Mask) -> "Demands":
        stated = {field: values[kept] for field, values in self.stated.items()}
        return Demands(
            self.row[kept], self.client[kept], self.service[kept], self.amount[kept], stated
        )

    def stated_at(self, entries: Indices, table: InputTable) -> dict[str, Floats]:
        """For entries that may come several times. `table` is the one that they were read from."""
        stated = {field: values[entries] for field, values in self.stated.items()}
        rule_columns.ask_of_amounts(table, stated, self.row[entries])
        return stated

    def matching(self, clients: Indices) -> tuple[Indices, Indices]:
        """Each position in `clients` with each entry of that client."""
        order = np.argsort(self.client, kind="stable")
        at, entry = joined(self.client[order], clients)
        return at, order[entry]


class Clients(NamedTuple):
    listed: ListedNames  # as the user has them
    labels: Names  # as the instance has them: one for each entry of `demands`
    demands: Demands


class DemandColumns:
    """Chooses the columns when it is made. `services` are those that other tables name."""

    def __init__(self, table: InputTable, services: Sequence[str]) -> None:
        self.table, self.by_service = table, dict[int, str]()
        rule_columns.choose(table, "clients")
        may_be_wide = len(services) > 1 or not table.ranks("demand", VAGUE)
        if may_be_wide and not table.ranks("service", USUAL):
            self.by_service = _service_columns(table, services)
        worst = VAGUE if services else USUAL
        if len(self.by_service) < 2 and table.choose("service", worst) is not None:
            self.by_service = {}
        table.columns |= {f"for {service}": at for at, service in self.by_service.items()}
        # Columns by service hold either the demands, or yes and no beside one column of demands.
        self._yes_or_no = all(map(table.is_yes_or_no, self.by_service))
        for column in self.by_service:
            table.blank(column, _DASH)
        if self._yes_or_no and (ranks := table.ranks("demand", VAGUE)):
            hint = answer(
                "If each is the demand for one service, name those in a table of services"
            )
            table.had_choice |= len(ranks) > 1
            hints = [hint] * (not services)
            rivals = best_ranked(ranks) if STANDARD in ranks.values() else list(ranks)
            table.columns["demand"] = table.one_of("demand", rivals, *hints)
        if table.name == "demand" and not self.amounts and not table.settings:
            units = [at for at, h in table.free_columns().items() if all_words(h) & QUANTITIES]
            table.columns |= {"demand": units[0]} if len(units) == 1 else {}
        self.says_none = np.zeros(len(table.rows), bool)  # by row: in so many words, it wants none

    @property
    def amounts(self) -> list[int]:
        """The columns that hold demands."""
        return self.table.chosen("demand") if self._yes_or_no else list(self.by_service)

    @property
    def names_services(self) -> bool:
        return bool(self.by_service) or "service" in self.table.columns

    def typed_amounts(self) -> list[str]:
        """The demands as typed, in any order."""
        return sorted(text for at in self.amounts for text in self.table.texts(at))

    def service_names(self) -> list[str]:
        """For an input in which no other table lists them."""
        if not self.names_services:
            return [ONLY_SERVICE]
        named = list(self.by_service.values()) or self.table.names("service")
        find = name_finder(forms := unique_names(named))
        names = [name for name in forms if not _split_services(name, find)]
        spelt: dict[str, str] = {}
        return [name for name in names if spelt.setdefault(caseless(name), name) == name]

    def read(self, numbers: NumberReader, clients: ListedNames, services: ListedNames) -> Demands:
        client = clients.positions_in(self.table)
        row, wanted, amount = self._entries(numbers, len(client), services)
        stated = rule_columns.of_clients(self.table, numbers, row, amount)
        demands = Demands(row, client[row], wanted, amount, stated)
        keys = demands.client * len(services.names) + demands.service
        _, first, group = np.unique(keys, return_index=True, return_inverse=True)
        if len(first) == len(keys):
            return demands
        at = int((first[group] != np.arange(len(keys))).argmax())
        service, table = services.names[demands.service[at]], self.table
        rows = demands.row[[at, first[group[at]]]]
        texts = [table.grid.texts(table.rows[row]) for row in rows]
        differing = [h for at, h in table.free_columns().items() if texts[0][at] != texts[1][at]]
        remedy = "Give each client its own name, or add up its demands in one row."
        remedy += " To number the rows instead, add --column clients.client=" * (
            table.name == "clients"
        )
        if period := next((h for h in differing if PERIODS.intersection(words_of(h))), None):
            remedy = f"The rows differ in {period!r}, and a plan is for one. Keep only its rows."
        raise table.error(
            rows[0],
            f"the client {clients.names[demands.client[at]]!r} is already in "
            f"{table.row_name(rows[1])}{f', with the service {service!r}' * self.names_services}. "
            + remedy,
        )

    def _entries(
        self, numbers: NumberReader, count: int, services: ListedNames
    ) -> tuple[Indices, Indices, Floats]:
        """The row, the service and the demand of each."""
        table = self.table
        row, service = np.arange(count), np.zeros(count, np.intp)
        if self.by_service:
            heads = [table.headers[at] for at in self.by_service]
            table.note(
                f"took {listing(heads, 12)} as the services that each client wants; with nothing "
                "or 0 there, it does not want that one."
            )
            if self._yes_or_no:
                cells = np.transpose([*map(table.yes_or_no, self.by_service)]).astype(float)
            else:
                cells = numbers.values(table, "demand", may_be_empty=True).reshape(count, -1)
            self.says_none = ~np.isnan(cells).all(axis=1)
            self._ask_of_other_columns(services.names, np.nansum(cells, axis=1))
            row, column = np.nonzero(cells > 0)
            service = services.positions(list(self.by_service.values()), table.error)[column]
            if not self._yes_or_no:
                return row, service, cells[row, column]
        elif self.names_services:
            row, service = self._wanted(services)
        amount = numbers.values(table, "demand")[row] if self.amounts else np.ones(len(row))
        if self.amounts:
            rule_columns.ask_of_shared(table, "demand", row)
        return row, service, amount

    def _ask_of_other_columns(self, services: Names, sums: Floats) -> None:
        """A free column may be for a service that is not listed, or is spelt in another way."""
        table, lacking = self.table, len(services) > len(self.by_service)
        suspects = []
        for at, header in table.free_columns().items():
            likely = lacking or all_words(header) & QUANTITIES or at - 1 in self.by_service
            likely = likely and at not in table.limited
            if likely and header and not (is_summary(header) or is_harmless(header)):
                try:
                    like_demand = not np.allclose(parse_cells(table.cells(at)).values(), sums)
                except NumeralError:
                    like_demand = table.is_yes_or_no(at)
                suspects += [at] * (like_demand and any(table.texts(at)))
        table.settled.update(suspects)
        for at in () if "*" in table.options.ignore else suspects:
            table.ask(
                None,
                f"the column {table.label(at)!r} is none of the services {listing(services)}.",
                answer("If it is the demand for a service, list that under the same name"),
                table.ignoring(at),
            )

    def _wanted(self, services: ListedNames) -> tuple[Indices, Indices]:
        """The row and the service of each entry. A cell may list several services."""
        texts, find = self.table.names("service"), name_finder(services.names)
        unknown = (text for text in set(texts) if find(text) < 0)
        lists = {text: parts for text in unknown if (parts := _split_services(text, find))}
        row = np.arange(len(texts))
        if lists:
            row = row.repeat([len(lists.get(text, (text,))) for text in texts])
            texts = [part for text in texts for part in lists.get(text, (text,))]
        return row, services.positions(texts, lambda at, said: self.table.error(row[at], said))


def _split_services(text: str, find: Callable[[str], int]) -> list[str]:
    """The services in a text such as "repair, rental", if all are known."""
    parts = _SEPARATORS.split(text)
    return parts if len(parts) > 1 and min(map(find, parts)) >= 0 else []


def _service_columns(table: InputTable, services: Sequence[str]) -> dict[int, str]:
    """The columns headed by a service's name, perhaps with a word such as "demand" or a unit."""

    def bare(header: str) -> str:
        return " ".join(w for w in words_of(header) if w not in _BESIDE_SERVICE)

    find, find_bare = name_finder(services), name_finder([bare(service) for service in services])
    found: dict[int, str] = {}
    for at, header in table.free_columns().items():
        if (service := find(header)) < 0 and bare(header):
            service = find_bare(bare(header))
        if header and service >= 0:
            if services[service] in found.values():
                twins = [*(other for other, s in found.items() if s == services[service]), at]
                heads = listing([table.headers[each] for each in twins])
                message = f"the demand for {services[service]!r} could be in any of {heads}."
                raise table.header_error(f"{message} Keep one.")
            found[at] = services[service]
    return found


def read_clients(
    own: DemandColumns, separate: DemandColumns | None, numbers: NumberReader, services: ListedNames
) -> Clients:
    """From the columns of the clients' `own` table, and of any `separate` table of demands."""
    table = own.table
    clients = own_names(table, "client", list(dict.fromkeys(table.names("client"))))
    names = clients.names
    services_named = own.names_services or (separate and separate.names_services)
    if len(services.names) > 1 and not services_named:
        raise table.missing("service", "; or give each service a column of demands")
    demands = own.read(numbers, clients, services)
    if separate:
        demands = _combined(own, demands, separate, separate.read(numbers, clients, services))
    elif not own.amounts:
        table.note("there is no demand column, so each client counts 1.")
    given = separate or own
    active = table.marked("active") if "active" in table.columns else np.ones(len(table.rows), bool)
    active &= ~table.marked("closed") if "closed" in table.columns else True
    if not active.all():
        demands = demands.where(active[demands.row])
    counts = np.bincount(demands.client, minlength=len(names))
    if not counts.any():
        raise given.table.header_error("no client wants any service. Give some demand.")
    if len(idle := np.flatnonzero(counts == 0)):
        meant = clients.positions_in(given.table)[given.says_none]
        meant = np.append(meant, clients.positions_in(table)[~active])
        if lacking := [names[at] for at in np.setdiff1d(idle, meant)]:
            finding = f"there is no demand for the client {listing(lacking)}."
            given.table.doubt(
                "demands", None, finding, "To leave it out", answer("Otherwise, give it one")
            )
        table.note(
            f"left out, as inactive or with no demand: {listing([names[at] for at in idle])}."
        )
    if np.array_equal(demands.client, np.arange(len(names))):
        return Clients(clients, names, demands)
    wanted = [services.names[at] for at in demands.service.tolist()]
    labels = client_labels([names[at] for at in demands.client.tolist()], wanted)
    if len(several := np.flatnonzero(counts > 1)):
        example = labels[int((demands.client == several[0]).argmax())]
        table.note(
            f"several services are wanted by {counted(len(several), 'client')}. Each service may "
            f"come from another site; where one name is needed for both, it is as in {example!r}."
        )
    return Clients(clients, Names(labels, "client"), demands)


def _combined(
    own: DemandColumns, listed: Demands, separate: DemandColumns, given: Demands
) -> Demands:
    """The entries `listed` in the clients' table, with the amounts `given` in the other."""
    at, entry = given.matching(listed.client)
    if own.names_services and separate.names_services:
        same = listed.service[at] == given.service[entry]
        if len(unlisted := np.setdiff1d(np.arange(len(given.row)), entry[same])):
            message = "this service is not among those that the table of clients gives the client."
            raise separate.table.error(given.row[unlisted[0]], f"{message} Add it there.")
        at, entry = at[same], entry[same]
    elif own.names_services:
        rule_columns.ask_of_shared(separate.table, "demand", given.row[entry])
    service = given.service[entry] if separate.names_services else listed.service[at]
    stated = listed.stated_at(at, own.table)
    for field, values in given.stated_at(entry, separate.table).items():
        usual = stated.get(field, values)
        if (np.abs(values - usual) > 0).any():
            separate.table.note(f"its {in_words(field)} overrules that in the table of clients.")
        stated[field] = np.where(np.isnan(values), usual, values)
    return Demands(listed.row[at], listed.client[at], service, given.amount[entry], stated)
