"""Reads a plan that a user has as a table: sites with their services, or assignments, or both."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.baseline import without_rules
from uflsc_pyomo.core import Indices, Instance, Names, Plan
from uflsc_pyomo.core.repair import LEFT_OUT, nearest_assignment
from uflsc_pyomo.formats.tables.cells.discovery import plan_grid
from uflsc_pyomo.formats.tables.columns.pairs import drop_subtotals
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import name_finder
from uflsc_pyomo.formats.vocabulary import PLAN_COLUMNS
from uflsc_pyomo.runtime import InputError, InputOptions, PlanError, counted, listing

_OPEN, _CLOSED = ("open", "opened", "required"), ("closed",)
_MOST_FAULTS = 10  # that are told one by one
_UNLISTED = -2  # in an assignment, until a row names the client
MAY_LEAVE_OUT = "If the plan is meant to leave clients out, give --unserved-cost."


def read_plan(
    instance: Instance, source: Any, options: InputOptions, is_baseline: bool = False
) -> tuple[Plan, list[str]]:
    """From a path or a frame; with notes on what was assumed.

    A table that cannot be read raises InputError, and one that is no valid plan PlanError, with
    a line for each fault.
    """
    notes: list[str] = []
    source = Path(source) if isinstance(source, str | os.PathLike) else source
    table = InputTable("plan", plan_grid(source, options, notes), PLAN_COLUMNS, {})
    reader = _PlanReader(instance, table, is_baseline)
    plan = reader.plan()
    if faults := reader.faults:
        more = len(faults) - _MOST_FAULTS
        raise PlanError("\n".join([*faults[:_MOST_FAULTS], *[f"And {more:,} more."] * (more > 0)]))
    plain = all(table.headers[at].casefold() == field for field, at in table.columns.items())
    plain &= set(table.unused()) <= {"cost", "demand"}
    return plan, [*notes, *(table.notes if plain else table.report())]


class _PlanReader:
    def __init__(self, instance: Instance, table: InputTable, is_baseline: bool) -> None:
        self.instance, self.table, self.is_baseline = instance, table, is_baseline
        self.faults: list[str] = []
        # A client goes by the user's name, which may cover several services, or by its label.
        self.entries: dict[str, list[int]] = {}
        for at, names in enumerate(zip(instance.client_names, instance.clients, strict=True)):
            for name in dict.fromkeys(names):
                self.entries.setdefault(name, []).append(at)
        self.clients = Names(self.entries, "client")
        self._choose_columns()
        known = [names for names in (instance.sites, self.clients) if names.kind in table.columns]
        drop_subtotals(table, {names.kind: names.positions.__contains__ for names in known})
        self.opened = np.zeros(len(instance.sites), bool)
        self.installed = np.zeros(instance.installation.shape, bool)
        self.assignment = np.full(len(instance.clients), _UNLISTED)

    def plan(self) -> Plan:
        instance, table = self.instance, self.table
        sites, clients = self._positions(instance.sites), self._positions(self.clients)
        is_open = sites >= 0
        if "open" in table.columns:
            is_open = table.yes_or_no(table.columns["open"], _OPEN, _CLOSED)
        if "closed" in table.columns:
            is_open &= ~table.yes_or_no(table.columns["closed"], _CLOSED, _OPEN)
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
        if not self.faults:
            self._complete(services_given="service" in table.columns or bool(has))
        if idle := np.flatnonzero(self.opened & ~self.installed.any(axis=1)).tolist():
            names = listing([instance.sites[site] for site in idle])
            table.note(f"{names} is listed with no service, and counts as open.")
        return Plan(self.opened, self.installed, self.assignment)

    def _choose_columns(self) -> None:
        table, services = self.table, self.instance.services
        for field in ("site", "client", "service", "open", "closed"):
            table.choose(field)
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
        self._refuse_stray_names()

    def _refuse_stray_names(self) -> None:
        """Left out, a column of clients or services would change the plan silently."""
        table, instance = self.table, self.instance
        for at, header in table.free_columns().items():
            texts = set(table.names_in(at)) - {""}
            for names in (instance.services, self.clients):
                listed = names.kind in table.columns and "client" in table.columns
                sure = texts - set(instance.sites) and not all(map(str.isdigit, texts))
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

    def _assign(self, row: int, client: int, site: int, services: list[int]) -> None:
        """A row that names no service sends the client there for all that it wants."""
        instance, name = self.instance, self.clients[client]
        own = self.entries[name]
        entries = [at for at in own if not services or instance.wanted[at] in services]
        if not entries:
            wanted = listing([instance.services[instance.wanted[at]] for at in own])
            self._fault(row, f"the client {name!r} wants {wanted}.")
        for at in entries:
            if site == LEFT_OUT and instance.must_serve[at]:
                fault = f"the site is empty, but the client {name!r} must be served. Fill it in."
                self._fault(row, f"{fault} {MAY_LEAVE_OUT}")
                break
            if (before := self.assignment[at]) not in (_UNLISTED, site):
                other = "left out" if before == LEFT_OUT else f"sent to {instance.sites[before]!r}"
                remedy = "Say which service each row is for" if len(entries) > 1 else "Keep one row"
                self._fault(row, f"the client {name!r} is already {other}. {remedy}.")
                break
            self.assignment[at] = site
            if site != LEFT_OUT:
                self.installed[site, instance.wanted[at]] = True

    def _complete(self, services_given: bool) -> None:
        instance, table = self.instance, self.table
        unlisted = self.assignment == _UNLISTED
        if unlisted.all():
            self._assign_nearest(services_given)
            return
        if lost := [instance.clients[at] for at in np.flatnonzero(unlisted & instance.must_serve)]:
            message = f"there is no row for the client {listing(lost)}. Assign all, or none."
            self.faults.append(f"{table.grid.location}: {message} {MAY_LEAVE_OUT}")
        for marked, how in ((self.assignment == LEFT_OUT, "an empty site"), (unlisted, "no row")):
            if names := [instance.clients[at] for at in np.flatnonzero(marked)]:
                count = counted(len(names), "client")
                table.note(f"the plan leaves out {count} with {how}: {listing(names)}.")
        self.assignment[unlisted] = LEFT_OUT

    def _assign_nearest(self, services_given: bool) -> None:
        """With no assignments, each client goes to the nearest site that has its service."""
        instance, table = self.instance, self.table
        offered = self.installed | (self.opened[:, None] & (not services_given))
        found = nearest_assignment(instance, offered)
        if self.is_baseline and instance.unlimited_costs:
            # Today's sites serve a client beyond the maximum distance only if they have to.
            anywhere = nearest_assignment(without_rules(instance), offered)
            found = np.where(instance.must_serve, anywhere, found)
        self.assignment, served = found, found != LEFT_OUT
        self.installed[found[served], instance.wanted[served]] = True
        rest = ", or is left out if none is in reach or that is cheaper" * (not served.all())
        table.note(
            f"no client is assigned, so each goes to the nearest site with its service{rest}."
        )
        for service, clients in zip(instance.services, instance.clients_by_service, strict=True):
            stranded = clients[instance.must_serve[clients] & ~served[clients]]
            if lost := [instance.clients[client] for client in stranded]:
                self.faults.append(
                    f"{table.grid.location}: no open site can give {service!r} to the client "
                    f"{listing(lost)}. {MAY_LEAVE_OUT}"
                )
        if not services_given and len(instance.services) > 1:
            table.note("no service is named, so each site has those that its clients want.")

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
