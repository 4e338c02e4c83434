"""Reads a plan that a user has as a table: sites with their services, or assignments, or both."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.assigning import assigned, with_other_services
from uflsc_pyomo.analysis.sizing import chosen_in_words, first_sizes, likely_sizes, with_best_sizes
from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Instance, Mask, Names, Plan, Shares
from uflsc_pyomo.core.columns import value_key
from uflsc_pyomo.core.places import entries_by_name, in_any_size
from uflsc_pyomo.core.plan_names import sizes_by_name
from uflsc_pyomo.formats.headers import ColumnSpec
from uflsc_pyomo.formats.results.shares import plan_of, unrounded
from uflsc_pyomo.formats.tables.cells.discovery import plan_grid
from uflsc_pyomo.formats.tables.columns.numerals import NumeralError, parse_cells
from uflsc_pyomo.formats.tables.columns.pairs import drop_subtotals
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import name_finder
from uflsc_pyomo.formats.tables.schema import PLAN_COLUMNS
from uflsc_pyomo.formats.tables.vocabulary import SIZE_WORDS
from uflsc_pyomo.runtime import InputError, PlanError, counted, listing
from uflsc_pyomo.settings import Config, InputOptions

_OPEN, _CLOSED = ("open", "opened", "required"), ("closed",)
_MOST_FAULTS = 10  # that are told one by one
_SHARE = ColumnSpec(
    "share", "shares fraction proportion percent percentage pct shareofdemand demandshare anteil"
)
_SIZE = ColumnSpec("size", SIZE_WORDS)
_WORKED_OUT = {"cost", "demand", "handling cost", "supply cost", "supplied by"}  # in our own files
_PER_CENT = re.compile(r"%|per ?cent|pct", re.IGNORECASE)
MAY_LEAVE_OUT = "If the plan is meant to leave clients out, give --unserved-cost."


def read_plan(
    instance: Instance, source: Any, config: Config, is_baseline: bool = False
) -> tuple[Plan, list[str]]:
    """From a path or a frame; with notes on what was assumed.

    A table that cannot be read raises InputError, and one that is no valid plan PlanError, with
    a line for each fault.
    """
    notes: list[str] = []
    source = Path(source) if isinstance(source, str | os.PathLike) else source
    grid = plan_grid(source, config.input, notes)
    table = InputTable("plan", grid, (*PLAN_COLUMNS, _SHARE, _SIZE), InputOptions())
    reader = _PlanReader(instance, table, is_baseline, config.time_limit)
    plan = reader.plan()
    if (faults := reader.faults) or plan is None:
        more = len(faults) - _MOST_FAULTS
        raise PlanError("\n".join([*faults[:_MOST_FAULTS], *[f"And {more:,} more."] * (more > 0)]))
    plain = all(table.headers[at].casefold() == field for field, at in table.columns.items())
    plain &= set(table.unused()) <= _WORKED_OUT
    return plan, [*notes, *(table.notes if plain else table.report())]


class _PlanReader:
    def __init__(
        self, instance: Instance, table: InputTable, is_baseline: bool, time_limit: float
    ) -> None:
        self.instance, self.table = instance, table
        self.is_baseline, self.time_limit = is_baseline, time_limit
        self.faults: list[str] = []
        # A client goes by the user's name, which may cover several services, or by its label.
        self.entries: dict[str, list[int]] = {}
        for at, names in enumerate(zip(instance.client_names, instance.clients, strict=True)):
            for name in dict.fromkeys(names):
                self.entries.setdefault(name, []).append(at)
        self.clients = Names(self.entries, "client")
        self.site_entries = entries_by_name(instance)
        self.sites = Names(self.site_entries, "site")
        self._choose_columns()
        known = [names for names in (self.sites, self.clients) if names.kind in table.columns]
        drop_subtotals(table, {names.kind: names.positions.__contains__ for names in known})
        self.opened = np.zeros(len(instance.sites), bool)
        self.installed = np.zeros(instance.installation.shape, bool)
        self.row_shares = self._row_shares()
        self.shares: dict[int, dict[int, float]] = {}  # by client and site, as the rows give them
        self.first_rows: dict[int, int] = {}  # by client

    def plan(self) -> Plan | None:
        """None only if there are `faults`."""
        instance, table = self.instance, self.table
        sites, clients = self._positions(self.sites), self._positions(self.clients)
        is_open = sites >= 0
        if "open" in table.columns:
            is_open = table.yes_or_no(table.columns["open"], _OPEN, _CLOSED)
        if "closed" in table.columns:
            is_open &= ~table.yes_or_no(table.columns["closed"], _CLOSED, _OPEN)
        sites, sizes = self._entries(sites, is_open)
        has = {s: table.yes_or_no(at, _OPEN, _CLOSED) for s, at in self.service_columns.items()}
        named = table.optional_names("site")
        for row, services in enumerate(self._services()):
            site, client = sites[row], clients[row]
            if not named[row] and client >= 0:
                self._assign(row, client, LEFT_OUT, services)
            elif not named[row]:
                self._fault(row, "the site is empty. Fill it in, or drop the row.")
            if site < 0 or not is_open[row]:
                if client >= 0 and site >= 0:
                    self._fault(row, "a client is sent to a site that is not open.")
                continue
            self.opened[site] = True
            self.installed[site, services + [s for s in has if has[s][row]]] = True
            if client >= 0:
                self._assign(row, client, site, services)
        if self.faults:
            return None
        services_given = "service" in table.columns or bool(has)
        if self.shares:
            plan = plan_of(instance, self.opened, self.installed, self._listed())
            plan = with_best_sizes(instance, plan, sizes)
        else:
            plan = self._chosen(sizes, services_given)
        if (chosen := plan.opened & in_any_size(instance, sizes & ~plan.opened)).any():
            table.note(chosen_in_words(sizes_by_name(instance, chosen)))
        if idle := np.flatnonzero(plan.opened & ~plan.installed.any(axis=1)).tolist():
            names = listing([instance.site_names[site] for site in idle])
            table.note(f"{names} is listed with no service, and counts as open.")
        return plan

    def _entries(self, named: Indices, is_open: Mask) -> tuple[Indices, Mask]:
        """Each row's entry of the instance's sites; and the sizes that the open sites may have."""
        instance, stated = self.instance, dict[int, int]()  # by site: the entry of its size
        entries, texts = np.full(len(named), -1), self.table.optional_names("size")
        for row in np.flatnonzero(named >= 0).tolist():
            own = self.site_entries[name := self.sites[named[row]]]
            entries[row] = own[0]
            if texts[row]:
                known = [instance.sizes[at] for at in own]
                own = [at for at in own if value_key(instance.sizes[at]) == value_key(texts[row])]
                own = [at for at in own if instance.sizes[at] == texts[row]] or own
                if not own:
                    has = listing(known) if any(known) else "no sizes"
                    self._fault(row, f"the site {name!r} has no size {texts[row]!r}. It has {has}.")
            if is_open[row] and len(own) == 1:
                before = stated.setdefault(instance.site_numbers[own[0]], own[0])
                if before != own[0]:
                    size = instance.sizes[before]
                    self._fault(row, f"an earlier row gives this site the size {size!r}. Keep one.")
        opened, fixed = np.zeros((2, len(instance.sites)), bool)
        opened[entries[is_open & (named >= 0)]] = fixed[list(stated.values())] = True
        is_free = in_any_size(instance, opened) & ~in_any_size(instance, fixed)
        sizes = fixed | (is_free & likely_sizes(instance, self.is_baseline))
        return np.where(named >= 0, first_sizes(instance, sizes)[entries], -1), sizes

    def _choose_columns(self) -> None:
        table, services = self.table, self.instance.services
        for field in ("site", "client", "service", "open", "closed"):
            table.choose(field)
        if self.instance.sizes:
            table.choose("size")
        heads = {table.headers[at].casefold() for at in table.columns.values()}
        are_counts = all(map(str.isdigit, table.optional_names("client")))
        if are_counts and {"clients", "services"} <= heads:
            del table.columns["client"]  # a list of sites, with how many clients each has
        self.service_columns: dict[int, int] = {}
        known = {name.strip().casefold(): at for at, name in enumerate(services)}
        for at, header in enumerate(() if "service" in table.columns else table.headers):
            service = services.positions.get(header, known.get(header.casefold()))
            if service is not None and at not in table.columns.values():
                self.service_columns[service] = table.columns[f"has {header}"] = at
        # A column headed "name" holds the clients if another holds the sites, or else the sites.
        if table.choose("name") is not None:
            at = table.columns.pop("name")
            if "site" not in table.columns:
                table.columns["site"] = at
            elif set(table.names_in(at)) <= {"", *self.clients}:
                table.columns.setdefault("client", at)
        if "site" not in table.columns:
            raise table.header_error(
                f"a plan needs a column headed 'site', and has {listing(table.headers)}. Give "
                "the columns site and service, or client and site."
            )
        if "client" in table.columns:
            table.choose("share")
        self._refuse_stray_names()

    def _refuse_stray_names(self) -> None:
        """Left out, a column of clients or services would change the plan silently."""
        table, instance = self.table, self.instance
        for at, header in table.free_columns().items():
            texts = set(table.names_in(at)) - {""}
            for names in (instance.services, self.clients):
                listed = names.kind in table.columns and "client" in table.columns
                sure = texts - set(self.sites) and not all(map(str.isdigit, texts))
                if sure and not listed and texts <= names.positions.keys():
                    raise table.header_error(
                        f"the column {header!r} holds {names.kind}s. Put them in one "
                        f"column headed {names.kind!r}, or drop it."
                    )

    def _positions(self, names: Names) -> Indices:
        """Of each row's site or client, with -1 for an empty cell or an unknown name."""
        find = name_finder([name.strip() for name in names])
        found = np.full(len(self.table.rows), -1)
        for row, text in enumerate(self.table.optional_names(names.kind)):
            found[row] = names.positions[text] if text in names.positions else find(text)
            if found[row] < 0 and text:
                self._unknown(row, text, names)
        return found

    def _services(self) -> list[list[int]]:
        """Those of each row. A cell may list several."""
        names, rows = self.instance.services, []
        trimmed = {name.strip(): name for name in names}
        for row, given in enumerate(self.table.optional_names("service")):
            text = given if given in names.positions else trimmed.get(given, given)
            whole = text in names.positions
            parts = [text] if whole else [part.strip() for part in re.split(r"[,;|\n]", text)]
            if len(parts) == 1 and not whole and set(text.split()) <= names.positions.keys():
                parts = text.split()
            for part in parts:
                if part and part not in names.positions:
                    self._unknown(row, part, names)
            rows.append([names.positions[part] for part in parts if part in names.positions])
        return rows

    def _row_shares(self) -> Floats:
        """That of each row, which is 1 if it gives none."""
        table = self.table
        if (column := table.columns.get("share")) is None:
            return np.ones(len(table.rows))
        texts, remedy = table.texts(column), "Give a number from 0 to 1, such as 0.6, or 60%."
        try:
            numerals = parse_cells([text.removesuffix("%") for text in texts])
        except NumeralError as fault:
            row, problem = fault.args
            raise table.error(
                row, f"the share is {texts[row]!r}, which {problem}. {remedy}"
            ) from None
        values = numerals.values("," if "," in numerals.text else ".")  # a share has no thousands
        per_cent = np.array([text.endswith("%") for text in texts])
        # Under such a header a workbook may still hold fractions, which it only shows as per cent.
        per_cent |= bool(_PER_CENT.search(table.headers[column])) and (values[~per_cent] > 1).any()
        values = np.where(np.isnan(values), 1.0, values / np.where(per_cent, 100, 1))
        if (wrong := (values < 0) | (values > 1)).any():
            raise table.error(row := int(wrong.argmax()), f"the share is {texts[row]!r}. {remedy}")
        return values

    def _assign(self, row: int, client: int, site: int, services: list[int]) -> None:
        """A row that names no service sends the client there for all that it wants."""
        instance, name = self.instance, self.clients[client]
        own = self.entries[name]
        entries = [at for at in own if not services or instance.wanted[at] in services]
        if not entries:
            wanted = listing([instance.services[instance.wanted[at]] for at in own])
            self._fault(row, f"the client {name!r} wants {wanted}.")
        share = float(self.row_shares[row])
        for at in entries:
            if site == LEFT_OUT and share and instance.must_serve[at]:
                fault = f"the site is empty, but the client {name!r} must be served. Fill it in."
                self._fault(row, f"{fault} {MAY_LEAVE_OUT}")
                break
            shares = self.shares.setdefault(at, {})
            self.first_rows.setdefault(at, row)
            if site in shares and (share < 1 or shares[site] < 1):
                self._fault(row, f"the client {name!r} already has a row for this site. Keep one.")
                break
            if shares and site not in shares and "share" not in self.table.columns:
                (before,) = shares
                other = (
                    "left out" if before == LEFT_OUT else f"sent to {instance.site_names[before]!r}"
                )
                remedy = "Keep one row, or give each its part of the demand in a column 'share'"
                remedy = "Say which service each row is for" if len(entries) > 1 else remedy
                self._fault(row, f"the client {name!r} is already {other}. {remedy}.")
                break
            shares[site] = share
            if site != LEFT_OUT:
                self.installed[site, instance.wanted[at]] = True

    def _listed(self) -> Shares:
        """The shares that the rows give."""
        instance, table, count = self.instance, self.table, len(self.instance.clients)
        rows = [(site, at, share) for at, own in self.shares.items() for site, share in own.items()]
        given = Shares._make(map(np.array, zip(*rows, strict=True)))
        unlisted = np.bincount(given.client, minlength=count) == 0
        if lost := [instance.clients[at] for at in np.flatnonzero(unlisted & instance.must_serve)]:
            message = f"there is no row for the client {listing(lost)}. Assign all, or none."
            self.faults.append(f"{table.grid.location}: {message} {MAY_LEAVE_OUT}")
        given, mending = unrounded(instance, given)
        if mending:
            table.note(mending)
        shares = given.where(given.site != LEFT_OUT)
        unplaced, left = given.left_out(count), shares.left_out(count)
        wrong = (unplaced < 0) | ((unplaced > 0) & instance.must_serve & ~unlisted)
        for at in np.flatnonzero(wrong).tolist():
            name, total = instance.clients[at], 1 - unplaced[at]
            fault = f"the shares of the client {name!r} add up to {total:.14g}. Make that 1."
            self._fault(self.first_rows[at], fault + f" {MAY_LEAVE_OUT}" * int(total < 1))
        for marked, whom in (
            ((left == 1) & ~unlisted, "{} with an empty site"),
            (unlisted, "{} with no row"),
            ((left > 0) & (left < 1), "a part of {}"),
        ):
            if names := [instance.clients[at] for at in np.flatnonzero(marked)]:
                whom = whom.format(counted(len(names), "client"))
                table.note(f"the plan leaves out {whom}: {listing(names)}.")
        return shares

    def _chosen(self, sizes: Mask, services_given: bool) -> Plan:
        """The plan of a table that names no clients."""
        instance, table, services = self.instance, self.table, None
        if services_given:
            services = self.installed[first_sizes(instance, sizes)] & sizes[:, None]
        plan, how = assigned(instance, sizes, services, self.is_baseline, self.time_limit)
        may_choose = not (services_given or self.is_baseline)
        if may_choose and (other := with_other_services(instance, plan, self.time_limit)):
            table.note("no service or client is named, so they are chosen to keep to the limits.")
            return other
        table.note(f"no client is assigned, so {how}.")
        stranded = instance.must_serve & (plan.assignment == LEFT_OUT)
        for service, clients in zip(instance.services, instance.clients_by_service, strict=True):
            if lost := [instance.clients[client] for client in clients[stranded[clients]]]:
                self.faults.append(
                    f"{table.grid.location}: no open site can give {service!r} to the client "
                    f"{listing(lost)}. {MAY_LEAVE_OUT}"
                )
        if not services_given and len(instance.services) > 1:
            table.note("no service is named, so each site has those that its clients want.")
        return plan

    def _unknown(self, row: int, text: str, names: Names) -> None:
        if len(self.faults) >= _MOST_FAULTS:  # the search for the nearest name is slow
            self._fault(row, f"unknown {names.kind}.")
            return
        try:
            names.position(text, "the plan")
        except InputError as error:
            self._fault(row, str(error))

    def _fault(self, row: int, message: str) -> None:
        self.faults.append(str(self.table.error(row, message)))
