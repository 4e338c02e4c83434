"""The instance as it is in a scenario."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.arguments import refuse_both
from uflsc_pyomo.core.columns import Columns, column_key
from uflsc_pyomo.core.limit import Limit, combined, limits_of, quoted
from uflsc_pyomo.core.result import notes_for
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.formats.adjusting import adjusted_by
from uflsc_pyomo.formats.opening_costs import StandIn
from uflsc_pyomo.formats.scenarios.change import Change
from uflsc_pyomo.formats.scenarios.figures import Editor, size_of_unit
from uflsc_pyomo.formats.scenarios.subjects import INBOUND, SUBJECTS, TRAVEL, Figure, Subject
from uflsc_pyomo.formats.varying import (
    Unadjusted,
    rule_of,
    unit_demands,
    with_demands,
    without_notes_of,
)
from uflsc_pyomo.rules import RULES, STORED
from uflsc_pyomo.rules.limits import Limits
from uflsc_pyomo.rules.max_distance import Distances, own_pricing
from uflsc_pyomo.runtime import InputError, listing
from uflsc_pyomo.runtime.setting import Setting
from uflsc_pyomo.settings import InputOptions

_STATUSES = {"close": "closed", "require": "required"}  # the column that each setting adds to


@dataclass(frozen=True)
class Scenario:
    """Changes that hold together. With none, it is the base under another name."""

    name: str
    changes: tuple[str, ...] = ()  # as they were typed
    places: tuple[str, ...] = ()  # of each change, such as "scenarios.csv, line 2"

    def parsed(self) -> list[Change]:
        places = [f"{place}, scenario {self.name!r}" for place in self.places]
        places = places or [f"The scenario {self.name!r}"] * len(self.changes)
        return list(map(Change, self.changes, places))


def changed_by(instance: Instance, scenario: Scenario) -> Instance:
    """With the same sites, clients and services. Raises InputError if a change does not fit.

    What is taken away goes first. Then come the settings, the new data from top to bottom, the
    costs of trips, and the sites that are closed or required by name.
    """
    if not (changes := scenario.parsed()):
        return instance
    limits, others = [c for c in changes if c.limit], [c for c in changes if not c.limit]
    for change in others:
        change.subject = change.subject or _own_subject(change, instance, limits)
    _refuse_contradictions(changes)
    with _blamed_on(changes):
        base = _with_own_demands(instance, others)
    # The limits are checked last, since they may name a column that another change adds.
    editor = Editor(base, base.changed(limits=_limits(base, limits)) if limits else base)
    removals = [each for each in others if each.removes and not each.selects]
    for change in removals:
        _refuse_if_absent(change, base)
        if change.figures:
            editor.make(change)
        else:
            editor.instance = _without(change.setting, editor.instance)
    others = [each for each in others if each not in removals]
    by_name = [each for each in others if each.is_setting and each.setting.key in _STATUSES]
    settings = [each for each in others if each.is_setting and each not in by_name]
    editor.instance = _with_settings(base, editor.instance, settings)
    data = [each for each in others if each.figures]
    data.sort(key=lambda each: each.figures[0].field in (TRAVEL, INBOUND))  # as rates price them
    for change in data:
        with _blamed_on([change]):
            editor.make(change)
    instance = _with_settings(base, editor.instance, by_name)
    _refuse_idle(instance, settings)
    with _blamed_on(changes):
        instance = _without_lost_clients(base, _checked(base, instance))
    note = f"This is the scenario {scenario.name!r}: {'; '.join(changes)}."
    return instance.changed(notes=notes_for(instance, None, (*instance.notes, note)))


@contextmanager
def _blamed_on(changes: Sequence[Change]) -> Iterator[None]:
    """For errors that say nothing of a place."""
    try:
        yield
    except InputError as error:
        if str(error).startswith(tuple(each.place for each in changes)):
            raise
        said = f"{changes[0].place}: with {listing(changes)}: {error}"
        raise InputError(said, code=error.code) from None


def _own_subject(change: Change, instance: Instance, limits: list[Change]) -> Subject:
    """A name that is not ours may be the input's own header for a column."""
    key, further = column_key(change.name.text), instance.site_columns or Columns({})
    for columns in filter(None, (instance.site_columns, instance.client_columns)):
        for header, field in columns.fields.items():
            if column_key(header) == key and (subject := SUBJECTS.get(column_key(field))):
                # It may be one part of a sum, or be read with a scale.
                if [*columns.fields.values()].count(field) > 1 or not change.is_factor:
                    raise change.error(change.name, f"this is read as {field}. Write that name.")
                return subject
    summed = {column_key(each.total.text) for each in _limits(instance, limits)}
    for header in further:
        if column_key(header) == key and key in summed and further[header].dtype == float:
            return Subject(header, None, (Figure("", header, Column("sites")),))
    if key in map(column_key, instance.services):
        example = f"demand * 1.2 of {quoted(change.name.text)}"
        raise change.error(change.name, f"this is a service. For its demand, write {example!r}.")
    raise change.unknown()


def _refuse_contradictions(changes: list[Change]) -> None:
    for first, second in combinations(changes, 2):
        if first.limit and second.limit and not (first.removes or second.removes):
            differ = first.limit.number != second.limit.number
            clash = differ and second.limit.overrules(first.limit)
        elif second.removes and not (second.limit or second.selects or first.removes):
            clash = not first.limit and first.subject == second.subject
        else:  # a setting may be repeated, but to multiply twice is seldom meant
            clash = first.operator != "=" and first.casefold().split() == second.casefold().split()
        if clash:
            raise second.fault(f"the scenario already has {first!r}. Keep one of the two.")


def _with_own_demands(instance: Instance, changes: list[Change]) -> Instance:
    """A benchmark file may have been read without them, as no capacity could bind."""
    given = [each for each in changes if each.value is not False]
    fields = {figure.field for each in given for figure in each.figures[:1]}
    fields |= {each.subject.name for each in given if each.subject}
    if note := unit_demands(instance):
        if "capacities" in fields or (note.has_capacities and fields & {"demand", "capacity"}):
            return with_demands(instance, capacities=True)
        if "capacity" in fields:
            return with_demands(instance, capacity=np.inf)
    return instance


def _limits(instance: Instance, changes: list[Change]) -> tuple[Limit, ...]:
    own, gone = limits_of(instance.limits), list[Limit]()
    for change in changes:
        if change.limit and change.removes:
            if not (found := list(filter(change.limit.overrules, own))):
                raise change.fault(f"the base has no such limit. Its limits: {listing(own)}.")
            gone += found
    given = tuple(each.limit for each in changes if each.limit and not each.removes)
    return combined([each for each in own if each not in gone], given)


def _with_settings(base: Instance, instance: Instance, settings: list[Change]) -> Instance:
    for rule in RULES:
        changes = [each for each in settings if rule_of(each.setting.key) is rule]
        flags: dict[str, Any] = {}
        for change in changes:
            with _blamed_on([change]):
                key, value = change.setting.key, _value(change, base)
            if isinstance(value, tuple):
                value = (*flags.get(key, ()), *value)
            elif flags.get(key, value) != value:
                raise change.fault("the scenario also gives that another value. Keep one.")
            flags[key] = value
        if flags:
            with _blamed_on(changes):
                instance = _with_flags(rule, instance, flags)
    return instance


def _value(change: Change, base: Instance) -> Any:
    setting, rule = change.setting, rule_of(change.setting.key)
    if change.selects:
        raise change.fault(f"{setting.name} holds for the whole plan. For a part, give a limit.")
    if not change.amount:
        return setting.checked(change.value, setting.name)
    held = {each.name: getattr(base, each.name) for each in rule.stored()}
    rule.taken_back(base, held)  # which adds the settings that stand for others
    if (old := 0.0 if change.operator == "=" else held.get(setting.key)) is None:
        raise change.fault(f"the base has no {setting.name} to change. Set it with '='.")
    return setting.checked(float(change.applied_to(old, size_of_unit(change, base))), setting.name)


def _without(setting: Setting, instance: Instance) -> Instance:
    """With nothing of it, whether a flag or the input has given it."""
    if column := _STATUSES.get(setting.key):
        unset = {column: np.zeros(len(instance.sites), bool)}
    else:
        keys = [setting.key] if setting.stored else setting.replaces
        unset = {key: STORED[key].default for key in keys}
    return without_notes_of(rule_of(setting.key), instance).changed(**unset)


def _refuse_if_absent(removal: Change, base: Instance) -> None:
    """What was meant may hold in another form, and would then stay."""
    key = removal.setting.key if removal.subject and removal.subject.setting else ""
    if key == "max_distance" and not own_pricing(base).is_limited:
        if base.travel_costs.forbidden_count:
            raise removal.fault("the base has none. It is its table of costs that forbids pairs.")
    elif key in ("open_sites", "max_sites") and base.max_sites is base.min_sites is None:
        for limit in (each for each in limits_of(base.limits) if each.caps_sites):
            raise removal.fault(f"the base has the limit {limit!r} instead. Write 'no sites'.")


def _with_flags(rule: type[Rule], instance: Instance, flags: dict[str, Any]) -> Instance:
    options = InputOptions(**flags)  # which raises if they contradict each other
    if flags.keys() & _STATUSES.keys():  # these add to the base's, and overrule them
        return rule.adjust(instance, options).changed(notes=instance.notes)
    return Unadjusted(instance, rule).with_flags(**flags)


def _refuse_idle(instance: Instance, settings: list[Change]) -> None:
    """Or the scenario would seem to say that its setting makes no difference."""
    for change in (each for each in settings if each.setting in Distances.settings()):
        pricing, is_rate = own_pricing(instance), change.setting.key == "cost_per_distance"
        own = pricing.own_rates if is_rate else pricing.own_limits
        if own is not None and not np.isnan(own).any() and not (is_rate and instance.suppliers):
            raise change.fault(
                "every client or its service has a figure of its own, which goes before this one. "
                f"Add 'of' and a service, or put the change 'no {change.setting.name}' before it."
            )


def _checked(base: Instance, instance: Instance) -> Instance:
    """As on reading. A new column may raise a question, such as whether costs are distances."""
    refuse_both(instance.sites, instance.required, instance.closed)
    for rule in (rule for rule in RULES if rule is Limits or not rule.settings()):
        if any(getattr(base, at.name) is not getattr(instance, at.name) for at in rule.stored()):
            instance = adjusted_by(rule, without_notes_of(rule, instance), InputOptions())
    _ = instance.rules
    return _with_opening_costs_known(instance)


def _without_lost_clients(base: Instance, instance: Instance) -> Instance:
    """One whose demand is gone stays in the list, but no site has to open for it."""
    if not (lost := (instance.demand == 0) & (base.demand > 0)).any():
        return instance
    for totals in instance.totals:
        if totals.limit.kind == "clients" or totals.scope.per == "client":
            raise InputError(
                f"The limit {totals.limit!r} would still count the clients that have no demand "
                "left. Take it away in this scenario, or take those clients out of the input."
            )
    own = instance.problem.unserved_cost  # which an objective may set too
    return instance.changed(unserved_cost=np.where(lost, 0.0, np.inf if own is None else own))


def _with_opening_costs_known(instance: Instance) -> Instance:
    """An input may do without them only as long as the number of sites is limited."""
    free = StandIn(None).notes()[0]
    if free in instance.notes and instance.opening.any():
        return instance.changed(notes=tuple(note for note in instance.notes if note != free))
    own = {key: getattr(instance, key) for key in ("max_sites", "objective")}
    own["limits"] = limits_of(instance.limits)
    if free in instance.notes and not StandIn.of(InputOptions(), own):
        raise InputError(
            "There are no opening costs, and no most number of sites is left. Add a change such "
            "as 'max-sites = 5' or 'opening_cost = 1000'."
        )
    return instance
