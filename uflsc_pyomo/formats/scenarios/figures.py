"""Gives the columns of an instance new figures."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats, Instance, Mask, UnitCosts
from uflsc_pyomo.core.arrays import chunks
from uflsc_pyomo.core.columns import Columns, column_key
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.costs.sparse import costs_of_pairs
from uflsc_pyomo.core.limit import limits_of
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.totals import unit_size
from uflsc_pyomo.formats.scenarios.change import Change
from uflsc_pyomo.formats.scenarios.selection import Selection, names_service, names_supplier
from uflsc_pyomo.formats.scenarios.subjects import INBOUND, SUBJECTS, TRAVEL, Figure, Subject
from uflsc_pyomo.formats.tables.reader import with_unavailable
from uflsc_pyomo.formats.tables.supply_sheets import tariff_of
from uflsc_pyomo.formats.varying import Unadjusted
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.rules.max_distance import Distances, look_like_money, own_pricing
from uflsc_pyomo.rules.suppliers import with_tariff
from uflsc_pyomo.runtime import LARGEST, require_memory

_OPPOSITES = {"closed": "required", "required": "closed"}
_RATE = SUBJECTS["costperdistance"]


def size_of_unit(change: Change, instance: Instance) -> float:
    distances = Pricing.of(instance).distances
    return unit_size(change, change.amount, distances) if change.amount else 1.0


def _with_each(costs: UnitCosts, changed: Callable[[Any, Any, Floats], Floats]) -> UnitCosts:
    """`changed` takes sites, clients and their costs."""
    sites, clients = costs.shape
    if 2 * costs.forbidden_count > sites * clients:
        site, client, cost = map(np.concatenate, zip(*costs.allowed_pairs(), strict=True))
        return costs_of_pairs(costs.shape, site, client, changed(site, client, cost))
    require_memory(8 * sites * clients, "The cost matrix", "Change the sites' handling_cost.")
    matrix = np.empty(costs.shape)
    for part in chunks(sites, clients):
        rows = np.arange(part.start, part.stop)
        matrix[part] = changed(rows[:, None], np.arange(clients), costs.block(rows))
    return MatrixCosts(matrix)


class Editor:
    """Makes one change after another to `instance`. Each `where` goes by the `base`."""

    def __init__(self, base: Instance, instance: Instance) -> None:
        self._base, self.instance = base, instance
        self._done: list[tuple[str, Change, Mask]] = []

    def make(self, change: Change) -> None:
        self._change, subject = change, change.subject
        assert subject
        if change.is_setting:  # it holds already, but may undo an earlier change
            is_layered = subject.setting in Distances.settings()
            self._note(subject.name if is_layered else subject.figures[0].name, np.array(True))
        elif subject.figures[0].field == TRAVEL:
            self._travel()
        elif names_supplier(change) or all(each.table == "suppliers" for each in subject.figures):
            self._suppliers(subject)
        elif subject.setting in Distances.settings():
            self._layers(subject, self._selection("clients", "services"))
        else:
            for figure in self._meant(subject):
                tables = figure.column.axes + ("services",) * (figure.table == "clients")
                self._column(figure, self._selection(*tables))

    def _selection(self, *tables: str) -> Selection:
        return Selection(self._change, self._base, tables)

    def _meant(self, subject: Subject) -> list[Figure]:
        """Of a header that the sites and the services share."""
        figures = [each for each in subject.figures if each.table != "suppliers"]
        if names_service(self._change) and (of_services := subject.of("services")):
            return [of_services]
        held = [each for each in figures if self._held(each) is not None]
        if not held or (self._change.amount and self._change.operator == "="):
            return figures[:1]
        add_up = self._change.is_factor and held[0].column.unit == "money per unit"
        if len(held) > 1 and not add_up:
            raise self._change.fault(
                f"both the {held[0].table} and the {held[1].table} have that. Write "
                f"{held[0].name} or {held[1].name}, or give a row to each."
            )
        return held

    def _held(self, figure: Figure) -> Any:
        columns = self.instance.site_columns or Columns({})
        return getattr(self.instance, figure.field) if figure.field else columns[figure.header]

    def _column(self, figure: Figure, selection: Selection, usual: Floats | None = None) -> None:
        """`usual` are the figures that hold where the column has none."""
        instance, axes = self.instance, figure.column.axes
        chosen = selection.of(axes[0], instance)
        if len(axes) > 1:
            chosen = np.outer(chosen, selection.of(axes[1], instance))
        if figure.field == "installation" and not (chosen := chosen & ~instance.unavailable).any():
            raise self._change.fault("the service is not available there. Change the input.")
        self._note(figure.name, chosen)
        held = self._held(figure)
        if figure.is_mask:
            marked = np.where(chosen, self._change.value, False if held is None else held)
            fields = {figure.field: marked}
            if other := _OPPOSITES.get(figure.field):  # the base's gives way, as to --close
                overruled = marked & chosen & getattr(self._base, other)
                fields[other] = getattr(instance, other) & ~overruled
            self.instance = instance.changed(**fields)
            return
        old = np.full(chosen.shape, figure.column.blank) if held is None else held
        if usual is not None:
            old = np.where(chosen & np.isnan(old), usual, old)
        if held is None and usual is None and self._change.is_factor:
            chosen = np.zeros_like(chosen)
        self._store(figure, self._new(old, chosen, figure, getattr(instance, axes[0])))

    def _new(self, old: Floats, chosen: Mask, figure: Figure, names: Any) -> Floats:
        change, column = self._change, figure.column
        if change.removes:
            return np.where(chosen, column.blank, old)
        if change.operator != "=" and not (old[chosen] < np.inf).any():
            raise change.fault(
                f"the input has no {change.name.text}{' there' * change.selects} to change. Set "
                f"one with '=', as in '{change.name.text} = 100'."
            )
        new = np.where(chosen, change.applied_to(old, size_of_unit(change, self.instance)), old)
        may_be_inf = column.if_blank or column.unit == "distance" or figure.field == "installation"
        is_unlimited = (new == np.inf) & (bool(may_be_inf) | (old == np.inf))
        self._check(new, chosen & ~is_unlimited, lambda at: repr(names[at[0]]))
        return new

    def _check(self, new: Floats, chosen: Mask, whose: Callable[[Any], str]) -> None:
        if (wrong := chosen & ~((new >= 0) & (new <= LARGEST))).any():
            at = np.unravel_index(wrong.argmax(), wrong.shape)
            if np.isnan(new[at]):
                raise self._change.fault(f"{whose(at)} is unlimited. To make that 0, write = 0.")
            bound = "0 or more" if new[at] < 0 else f"at most {LARGEST:g}"
            raise self._change.fault(
                f"this gives {whose(at)} the figure {new[at]:.10g}, which must be {bound}. Take "
                "another number, or leave that one out with 'where'."
            )

    def _note(self, name: str, chosen: Mask) -> None:
        """A later change may refine an earlier one, but not undo all of it."""
        change = self._change
        for other, earlier, own in self._done:
            if other == name and change.operator == "=" and not (own & ~chosen).any():
                raise change.fault(
                    f"it undoes {earlier!r}. Keep one, or put the more general change first."
                )
        if change.selects or not change.removes:
            self._done.append((name, change, chosen))

    def _store(self, figure: Figure, new: Floats) -> None:
        instance = self.instance
        fields: dict[str, Any] = {figure.field: new}
        if not figure.field:
            assert instance.site_columns
            fields = {"site_columns": instance.site_columns.with_column(figure.header, new)}
        elif figure.field == "installation":  # as a reader fills in what is never paid
            instance = with_unavailable(instance, new == np.inf)
            dearest = new.max(axis=0, where=~instance.unavailable, initial=0)
            fields["installation"] = np.where(instance.unavailable, dearest, new)
        elif figure.field == "demand":
            fields["load_limits"] = tuple(replace(at, demand=new) for at in instance.load_limits)
        elif figure.field in STORED:
            is_blank = np.array_equal(new, np.full(new.shape, figure.column.blank), equal_nan=True)
            is_gone = is_blank and (self._change.removes or figure.column.blank != 0)
            fields[figure.field] = None if is_gone else new
        self.instance = instance.changed(**fields | self._under_own_headers(figure, new))

    def _under_own_headers(self, figure: Figure, new: Floats) -> dict[str, Any]:
        """A limit may name the same column by the input's header for it, such as "rent"."""
        limits, found = limits_of(self.instance.limits), {}
        named = {column_key(word.text) for limit in limits for word in limit.column_names}
        for key in ("site_columns", "client_columns") * (figure.table in ("sites", "clients")):
            columns = getattr(self.instance, key) or Columns({})
            for header, field in columns.fields.items():
                if field != figure.header or column_key(header) not in named:
                    continue
                if not np.array_equal(columns[header], self._held(figure)):
                    raise self._change.fault(
                        f"a limit names the column {header!r}, which this would not change. Let "
                        f"the limit name {figure.header}."
                    )
                found[key] = columns.with_column(header, new)
        return found

    def _layers(self, subject: Subject, selection: Selection) -> None:
        """A client's own figure goes before its service's, and that before the setting."""
        change, services, clients = self._change, subject.of("services"), subject.of("clients")
        assert services and clients and subject.setting
        key, pricing = subject.setting.key, Pricing.of(self.instance)
        usual = np.array(pricing.rate if subject == _RATE else pricing.limit)
        if change.removes and selection:  # an empty cell would leave the setting to hold
            raise change.fault(f"give these a figure, as in '{subject.name} = inf where ...'.")
        if "clients" in selection:
            own = own_pricing(self.instance)
            inherited = own.rates if subject == _RATE else own.limits
            self._column(clients, selection, np.array(inherited))
            return
        of_services, of_clients = self._held(services), self._held(clients)
        if selection:
            self._column(services, selection, usual)
        else:
            self._note(subject.name, np.array(True))
        if of_services is not None and not selection:
            self._own_figures(services, np.array(True))
        if of_clients is not None and (change.operator != "=" or change.removes):
            self._own_figures(clients, selection.of("clients", self.instance))
        if not selection and (usual < np.inf or (of_services is None and of_clients is None)):
            value = self._new(usual[None], np.array([True]), clients, ["each client"])[0]
            flags = {key: subject.setting.neutral if change.removes else value}
            self.instance = Unadjusted(self.instance, Distances).with_flags(**flags)

    def _own_figures(self, figure: Figure, chosen: Mask) -> None:
        old, names = self._held(figure), getattr(self.instance, figure.table)
        if (chosen := chosen & (self._change.removes | (old < np.inf))).any():
            self._store(figure, self._new(old, chosen, figure, names))

    def _travel(self) -> None:
        """The distances stay as they are, and so does all that goes by them."""
        change, instance, pricing = self._change, self.instance, Pricing.of(self.instance)
        selection, given = self._selection("clients", "sites", "services"), pricing.given
        sites, clients = (selection.of(table, instance) for table in ("sites", "clients"))
        if change.removes:
            raise change.fault("to make travel free, write 'travel_cost * 0'.")
        if change.is_factor and sites.all() and (given.points or given.by_road):  # with no matrix
            if tariff := instance.suppliers and instance.suppliers.tariff:  # they must not follow
                rates = np.where(np.isnan(tariff.own_rate), tariff.rate, tariff.own_rate)
                self.instance = with_tariff(instance, own_rate=rates)
            selection.pop("sites", None)
            self._layers(_RATE, selection)
            return
        # The rates stay too, so an amount of money is divided by them.
        rates = np.full(len(clients), 1.0 if change.is_factor else own_pricing(instance).rates)
        if not rates[clients].all():
            raise change.fault("the cost per distance is 0, so travel is free. Set another.")
        self._note(TRAVEL, np.append(sites, clients))

        def changed(site: Any, client: Any, old: Floats) -> Floats:
            chosen = sites[site] & clients[client] & (old < np.inf)
            with np.errstate(all="ignore"):
                new = np.where(chosen, change.applied_to(old * rates[client]) / rates[client], old)
            ends = np.broadcast_to(site, old.shape)
            self._check(new, chosen & (new != np.inf), lambda at: repr(instance.sites[ends[at]]))
            return new

        costs = _with_each(given, changed)
        is_money = pricing.distances is given and look_like_money(instance, pricing)
        pricing = replace(pricing, given=costs, distances=costs if is_money else pricing.distances)
        self.instance = pricing.applied_to(instance)

    def _suppliers(self, subject: Subject) -> None:
        change, instance, figure = self._change, self.instance, subject.of("suppliers")
        if not (suppliers := instance.suppliers):
            raise change.fault("the input has no suppliers. Add a table of them.")
        if not figure:
            raise change.fault(f"a supplier has no {change.name.text}. Leave out the supplier.")
        by = {"opening_cost": (), INBOUND: ("services", "sites")}.get(figure.field, ("services",))
        selection = self._selection("suppliers", *by)
        chosen, tariff = selection.of("suppliers", instance), tariff_of(suppliers)
        if figure.field == "opening_cost":
            self._note(figure.name, chosen)
            opening = self._new(suppliers.opening, chosen, figure, suppliers.names)
            self.instance = instance.changed(suppliers=replace(suppliers, opening=opening))
            return
        names = [suppliers.names[at] for at in suppliers.supplier]
        chosen = chosen[suppliers.supplier]
        if (services := selection.get("services")) is not None:
            chosen &= suppliers.offers[:, services].any(axis=1)
            if not chosen.any() or suppliers.offers[chosen][:, ~services].any():
                remedy = "Give it a row for that service alone, or leave the service out here."
                raise change.fault(f"a supplier lacks that service, or has others too. {remedy}")
        if figure.field == INBOUND:
            chosen = np.outer(chosen, selection.of("sites", instance)) & (tariff.lanes < np.inf)
        self._note(figure.name, chosen)
        if figure.field == "capacity":
            capacity = self._new(suppliers.capacity, chosen, figure, names)
            self.instance = instance.changed(suppliers=replace(suppliers, capacity=capacity))
            return
        if figure.field == INBOUND:
            carried = replace(tariff, unit_cost=np.zeros(len(names))).costs
            lanes = np.where(chosen, self._new(carried, chosen, figure, names), tariff.lanes)
            new = {"lanes": lanes, "is_distance": tariff.is_distance & ~chosen}
            new["is_measured"] = tariff.is_measured & ~chosen
        elif figure.field == "unit_cost":
            new = {"unit_cost": self._new(tariff.unit_cost, chosen, figure, names)}
        elif not tariff.is_distance[chosen].any():
            raise change.fault(f"no such lane goes by its distance. Change {INBOUND}.")
        else:
            rates = np.where(chosen & np.isnan(tariff.own_rate), tariff.rate, tariff.own_rate)
            new = {"own_rate": self._new(rates, chosen, figure, names)}
        priced = instance.changed(suppliers=replace(suppliers, tariff=tariff))
        self.instance = with_tariff(priced, **new)
