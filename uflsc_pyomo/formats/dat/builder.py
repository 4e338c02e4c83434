"""Makes the instance from the sets and params that the statements give."""

from dataclasses import replace
from itertools import groupby, pairwise
from math import prod
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, Mask, UnitCosts
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.costs.sparse import costs_of_pairs
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.formats import constructors
from uflsc_pyomo.formats.dat import components, network, rules
from uflsc_pyomo.formats.dat.components import MEANINGS, MEMBERS, RULE_COLUMNS, RULE_PARAMS, indexes
from uflsc_pyomo.formats.dat.limits import DatColumns, sentences
from uflsc_pyomo.formats.dat.records import DataRecord
from uflsc_pyomo.formats.dat.statements import DataSection
from uflsc_pyomo.formats.dat.tokens import Tokens
from uflsc_pyomo.formats.dat.values import LEFT_OUT, SetMembers, numbers, truths
from uflsc_pyomo.formats.opening_costs import StandIn
from uflsc_pyomo.rules import RULES
from uflsc_pyomo.runtime import InputError, check_size, counted, listing, require_memory
from uflsc_pyomo.settings import InputOptions


class DatBuilder:
    """Checks the components and reads the sets when made. `paths` names the files in messages."""

    def __init__(self, section: DataSection, paths: str, options: InputOptions) -> None:
        self.section, self.paths, self.options = section, paths, options
        self.notes: list[str] = []
        self.left_out = components.ignored(section.declared, options.ignore)
        for component in self.left_out:
            section.drop(component)
        self.settings = self._settings()
        if "LIMITS" in section.sets:
            self.settings["limits"] = sentences(self._set("LIMITS"))
        self.opening = StandIn.of(options, self.settings)
        costs = self.opening.cost if self.opening else None, options.installation_cost
        self.stand_ins = components.stand_ins(list(section.declared), paths, *costs)
        listed = {name: self._set(name) for name in "FDS"}
        try:
            check_size(*(len(tokens.items) for tokens in listed.values()))
        except InputError as error:
            raise InputError(f"{paths}: {error}") from None
        for name, tokens in listed.items():
            if not tokens.items:
                fault = f"set {name} is empty. List at least one {MEMBERS[name]}."
                raise tokens.file.error(tokens.start, fault)
        self.sets = {name: SetMembers(tokens, MEMBERS[name]) for name, tokens in listed.items()}

    def instance(self, name: str) -> Instance:
        required, closed = self._sites("REQUIRED"), self._sites("CLOSED")
        if both := set(required) & set(closed):
            site = self.sets["F"].names[min(both)]
            fault = f"the site {site!r} is both required and closed. Choose one."
            raise self.section.sets["CLOSED"][-1].error(closed.index(min(both)), fault)
        declared = list(self.section.declared)
        read = self.settings | self._rule_columns()
        further = DatColumns(self.section, self.sets)
        columns = further.keywords([*read.get("limits", ()), *self.options.limits], read)
        used = [f"param {param}" for param in (*read.keys() - {"limits"}, *further.params)]
        if sizes := network.sizes_in(self.section, self.sets["F"].names):
            read["sizes"] = sizes
            used.append("set SIZES")
        if network.has_suppliers(self.section):
            read["suppliers"] = self._suppliers()
            used += ["set SUPPLIERS", "set SUPPLIER_SERVICES"]
            fitting = components.SUPPLIER_PARAMS.keys() - self.section.indexed_otherwise
            used += [f"param {param}" for param in fitting]
        notes = components.ask_of_unused(
            declared, used, self.left_out, self.options.ignore, self.section.error
        )
        instance = constructors.Instance.checked(
            name=name,
            sites=self.sets["F"].names,
            clients=self.sets["D"].names,
            services=self.sets["S"].names,
            opening=self._complete("f"),
            installation=self._filled("s_at", self._complete("s")),
            wanted=self._complete("g").astype(np.intp).tolist(),
            demand=self._filled("d", 1.0),
            unit_costs=self._costs(),
            required=required,
            closed=closed,
            **read,
            **columns,
        )
        notes += self.opening.notes() if self.opening and "f" in self.stand_ins else []
        return replace(instance, notes=(*notes, *self.notes))

    def _settings(self) -> dict[str, Any]:
        """The params of rules that have one value, as keywords of the instance."""
        found = {}
        for param, given in self.section.scalars.items():
            if param in self.section.indexed_otherwise:
                continue
            values = [rules.scalar(param, tokens) for tokens in given]
            if values[-1] is None and RULE_PARAMS[param].kind not in (int, float):
                continue
            for at in range(1, len(given)):
                if values[at] != values[at - 1]:
                    self._note_replaced(given[at - 1], given[at], f"param {param}")
            found[param] = values[-1]
        try:
            for rule in RULES:
                rule.from_keywords(dict(found))  # for a fault to name the files
        except InputError as error:
            raise InputError(f"{self.paths}: {error}") from None
        return found

    def _rule_columns(self) -> dict[str, Any]:
        """Likewise those that go by sites, clients or services."""
        found, sets = {}, {name: members.names for name, members in self.sets.items()}
        for param, column in RULE_COLUMNS.items():
            if rules.is_meant(param, self.section, sets):
                try:
                    values = self._filled(param, column.blank)
                except InputError as error:
                    way_out = f"To leave the param out, add --ignore {param}."
                    raise InputError(f"{error} {way_out}") from None
                found[param] = np.flatnonzero(values) if _is_yes_or_no(param) else values
        return found

    def _suppliers(self) -> Suppliers:
        listed = self.section.optional_set("SUPPLIERS")
        if not listed.items:
            raise listed.file.error(listed.start, "set SUPPLIERS is empty. List at least one.")
        self.sets["K"] = suppliers = SetMembers(listed, "supplier")
        sources = network.sources_in(self.section, suppliers.names, self.sets["S"].names)
        self.sets["R"] = network.source_members(sources, suppliers, listed)
        return Suppliers(
            names=suppliers.names,
            opening=self._filled("supplier_opening_cost", 0.0),
            supplier=sources.supplier,
            offers=sources.offers,
            capacity=self._filled("supplier_capacity", np.inf),
            costs=self._filled("inbound_cost", np.inf),
        )

    def _set(self, name: str) -> Tokens:
        """As in Pyomo, a later file replaces a set."""
        given = self.section.sets[name]
        for pair in pairwise(given):
            old, new = (set(tokens.distinct_names(MEMBERS[name])) for tokens in pair)
            if old != new:
                self._note_replaced(*pair, f"set {name}")
        return given[-1]

    def _note_replaced(self, old: Tokens, new: Tokens, what: str) -> None:
        if old.file is new.file:
            first = old.file.line(old.start)
            raise new.file.error(new.start, f"{what} was given in line {first}. Keep one.")
        self.notes.append(f"{new.file.path} replaces {what} of {old.file.path}.")

    def _sites(self, name: str) -> list[int]:
        if name not in self.section.sets:
            return []
        return self._distinct(self._set(name), "F", f"set {name}").tolist()

    def _distinct(self, tokens: Tokens, among: str, where: str) -> Indices:
        members = self.sets[among]
        positions = members.positions(tokens, where)
        if repeat := _first_repeat(positions):
            name = f"{members.names.kind} {members.names[positions[repeat[1]]]!r}"
            raise tokens.error(repeat[1], f"the {name} is listed twice in {where}. Keep one.")
        return positions

    def _shape(self, param: str) -> tuple[int, ...]:
        return tuple(len(self.sets[name].names) for name in indexes(param))

    def _values(self, tokens: Tokens, param: str, cells: Indices | None = None) -> Floats:
        """Numbers, or for param g positions of services. With no `cells`, it is the default."""

        def describe(index: int) -> str:
            return "the default" if cells is None else self._describe(param, cells[index])

        if param != "g":
            return (truths if _is_yes_or_no(param) else numbers)(tokens, param, describe)
        services = self.sets["S"]
        wanted = np.array([services.known.get(token, np.nan) for token in tokens.items], float)
        for index in np.flatnonzero(np.isnan(wanted)).tolist():
            if tokens.items[index] != LEFT_OUT:
                wanted[index] = services.position(tokens, index, f"param g for {describe(index)}")
        return wanted

    def _default(self, param: str) -> float | None:
        given = self.section.defaults[param]
        for tokens in given:
            if len(tokens.items) != 1 or tokens.items[0] == LEFT_OUT:
                raise tokens.file.error(tokens.start, f"give param {param} one value as default.")
        values = [self._values(tokens, param).item() for tokens in given]
        for at in range(1, len(given)):
            if values[at] != values[at - 1]:
                self._note_replaced(given[at - 1], given[at], f"the default of param {param}")
        return values[-1] if values else None

    def _cells_of(self, record: DataRecord, param: str) -> Indices:
        """For each value its place in the flattened array of the param."""
        cells, where = np.zeros((1, 1), np.intp), f"param {param}"
        for axis, (name, tokens) in enumerate(zip(indexes(param), record.keys, strict=True)):
            if record.across is None:
                at = self.sets[name].positions(tokens, where)
            else:
                at = self._distinct(tokens, name, f"this table of {where}")
            along = at[None, :] if axis == record.across else at[:, None]
            cells = cells * len(self.sets[name].names) + along
        return cells.ravel()[: len(record.values.items)]

    def _entries_of_file(self, records: list[DataRecord], param: str) -> tuple[Indices, Floats]:
        parts = [self._cells_of(record, param) for record in records]
        pairs = zip(records, parts, strict=True)
        values = _joined([self._values(record.values, param, at) for record, at in pairs])
        cells = _joined(parts)
        given = ~np.isnan(values)
        if not given.all():
            cells, values = cells[given], values[given]
        if repeat := _first_repeat(cells):
            first, second = (_offset(records, int(np.flatnonzero(given)[at])) for at in repeat)
            file = records[0].values.file
            raise file.error(
                second,
                f"param {param} is given twice for {self._describe(param, cells[repeat[0]])}, "
                f"first in line {file.line(first)}. Keep one.",
            )
        return cells, values

    def _entries(self, param: str) -> tuple[Indices, Floats]:
        """The cells given and their values. As in Pyomo, a later file overrides an earlier one."""
        cells, values = np.empty(0, np.intp), np.empty(0)
        for file, own in groupby(self.section.records[param], lambda record: record.values.file):
            new_cells, new_values = self._entries_of_file(list(own), param)
            if not len(cells):
                cells, values = new_cells, new_values
                continue
            _, old, new = np.intersect1d(cells, new_cells, assume_unique=True, return_indices=True)
            if len(changed := old[values[old] != new_values[new]]):
                self.notes.append(
                    f"{file.path} overrides {counted(len(changed), 'value')} of param {param}, "
                    f"{'that' if len(changed) == 1 else 'such as that'} for "
                    f"{self._describe(param, cells[changed[0]])}."
                )
            cells = np.append(np.delete(cells, old), new_cells)
            values = np.append(np.delete(values, old), new_values)
        return cells, values

    def _describe(self, param: str, cell: int) -> str:
        axes = (self.sets[name].names for name in indexes(param))
        index = np.unravel_index(cell, self._shape(param))
        return " and ".join(f"{a.kind} {a[at]!r}" for a, at in zip(axes, index, strict=True))

    def _filled(self, param: str, usual: float | Floats) -> Floats:
        default = self._default(param)
        return self._array(param, usual if default is None else default)

    def _array(self, param: str, default: float | Floats) -> Floats:
        shape, what = self._shape(param), f"{self.paths}: A value of param {param} for every pair"
        require_memory(9 * prod(shape), what, "Drop the default, or give tables with coordinates.")
        array = np.full(shape, default)
        array.put(*self._entries(param))
        return array

    def _complete(self, param: str) -> Floats:
        """A param that needs a value for every member of its set."""
        array = self._filled(param, self.stand_ins.get(param, np.nan))
        names = self.sets[indexes(param)].names
        if missing := [names[at] for at in np.flatnonzero(np.isnan(array))]:
            fault = f"the {MEANINGS[param]} is missing for the {names.kind} {listing(missing)}"
            raise self.section.error(f"param {param}", f"{fault}. Give it in param {param}.")
        return array

    def _costs(self) -> UnitCosts:
        default = self._default("c")
        if default is not None and default < np.inf:
            return MatrixCosts(self._array("c", default))
        sites, clients = self._shape("c")
        cells, costs = self._entries("c")
        site = cells // clients
        return costs_of_pairs((sites, clients), site, cells - site * clients, costs)


def _is_yes_or_no(param: str) -> bool:
    return param in RULE_PARAMS and RULE_PARAMS[param].kind == Mask


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _first_repeat(keys: Indices) -> tuple[int, int] | None:
    """Where the first key to come a second time stands, both times."""
    if (keys[1:] > keys[:-1]).all() or np.diff(np.sort(keys)).all():
        return None
    order = np.argsort(keys, kind="stable")
    second = int(order[1:][np.diff(keys[order]) == 0].min())
    return int((keys == keys[second]).argmax()), second


def _offset(records: list[DataRecord], index: int) -> int:
    """Of a value, counted through all records."""
    starts = np.cumsum([0, *(len(record.values.items) for record in records)])
    at = int(starts.searchsorted(index, "right")) - 1
    return records[at].values.offset(index - int(starts[at]))
