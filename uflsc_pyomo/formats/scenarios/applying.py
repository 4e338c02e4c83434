"""The instance as it is in a scenario."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.arguments import refuse_both
from uflsc_pyomo.core.columns import column_key
from uflsc_pyomo.core.limit import limits_of
from uflsc_pyomo.core.result import notes_for
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.formats.adjusting import adjusted_by
from uflsc_pyomo.formats.opening_costs import StandIn
from uflsc_pyomo.formats.scenarios.change import EXAMPLES, Change
from uflsc_pyomo.formats.scenarios.figures import Editor, size_of_unit
from uflsc_pyomo.formats.scenarios.subjects import SUBJECTS, Figure, Subject
from uflsc_pyomo.formats.varying import (
    Unadjusted,
    rule_of,
    unit_demands,
    with_demands,
    without_notes_of,
)
from uflsc_pyomo.rules import RULES, STORED
from uflsc_pyomo.rules.limits import Limits
from uflsc_pyomo.runtime import InputError, listing, nearest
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

    What is taken away goes first, then come the settings and the limits, and then the new data
    from top to bottom.
    """
    if not (changes := scenario.parsed()):
        return instance
    subjects = [(each, _subject(each, instance)) for each in changes if not each.limit]
    _refuse_contradictions(changes)
    with _blamed_on(changes):
        instance = base = _with_own_demands(instance, [subject for _, subject in subjects])
    instance = _without_limits(instance, [each for each in changes if each.removes])
    settings = [(each, subject.setting) for each, subject in subjects if _sets(each, subject)]
    instance = _with_settings(base, instance, [(each, to) for each, to in settings if to])
    editor = Editor(base, instance)
    for change, subject in subjects:
        if not _sets(change, subject):
            editor.make(change, subject)
        elif subject.figures:
            editor.was_set(change, subject)
    with _blamed_on(changes):
        instance = _with_limits(_asked_again(instance, editor.instance), changes)
        refuse_both(instance.sites, instance.required, instance.closed)
        _ = instance.rules  # which raises if they do not fit together
        instance = _with_opening_costs_known(instance)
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


def _subject(change: Change, instance: Instance) -> Subject:
    """A name that is not ours may be the input's own header for a column."""
    if change.subject:
        return change.subject
    key, further = column_key(change.name.text), instance.site_columns or {}
    for columns in filter(None, (instance.site_columns, instance.client_columns)):
        for header, field in columns.fields.items():
            if column_key(header) == key and (subject := SUBJECTS.get(column_key(field))):
                if [*columns.fields.values()].count(field) > 1 or not change.is_factor:
                    raise change.error(change.name, f"this is read as {field}. Write that name.")
                return subject
    for header in further:
        if column_key(header) == key and further[header].dtype == float:
            return Subject(header, None, (Figure("", header, Column("sites")),))
    names = sorted({each.name for each in SUBJECTS.values() if "." not in each.name})
    meant = nearest(change.name.text, names)
    hint = f"Did you mean {meant!r}?" if meant else f"Known: {listing(names, len(names))}."
    if key == "fixedcost":
        hint = "Change opening_cost and installation_cost, or write a limit with <=."
    raise change.error(change.name, f"nothing is called {change.name.text!r}. {hint} {EXAMPLES}")


def _sets(change: Change, subject: Subject) -> bool:
    """Whether it is a setting, and no new data. A fixed cost for all is both."""
    if subject.setting and not subject.figures:
        if change.selects:
            raise change.fault(
                f"{subject.name} holds for the whole plan. For a part, give a limit."
            )
        return True
    is_plain = change.operator == "=" and not (change.selects or change.removes)
    return bool(subject.setting and is_plain and subject.figures[0].field in STORED)


def _refuse_contradictions(changes: list[Change]) -> None:
    for first, second in combinations(changes, 2):
        if first.limit and second.limit and not (first.removes or second.removes):
            differ = first.limit.number != second.limit.number
            clash = differ and second.limit.overrules(first.limit)
        else:  # a setting may be repeated, but to multiply twice is seldom meant
            clash = first.operator != "=" and first.casefold().split() == second.casefold().split()
        if clash:
            raise second.fault(f"the scenario already has {first!r}. Keep one of the two.")


def _with_own_demands(instance: Instance, subjects: list[Subject]) -> Instance:
    """A benchmark file may have been read without them, as no capacity could bind."""
    fields = {figure.field for each in subjects for figure in each.figures[:1]}
    fields |= {each.name for each in subjects}
    if note := unit_demands(instance):
        if "capacities" in fields or (note.has_capacities and fields & {"demand", "capacity"}):
            return with_demands(instance, capacities=True)
        if "capacity" in fields:
            return with_demands(instance, capacity=np.inf)
    return instance


def _without_limits(instance: Instance, changes: list[Change]) -> Instance:
    own, gone = limits_of(instance.limits), []
    for change in changes:
        if change.limit and not (found := list(filter(change.limit.overrules, own))):
            raise change.fault(f"there is no such limit to take away. The limits: {listing(own)}.")
        gone += found if change.limit else []
    return instance.changed(limits=tuple(at for at in own if at not in gone)) if gone else instance


def _with_limits(instance: Instance, changes: list[Change]) -> Instance:
    if not (limits := [each.limit for each in changes if each.limit and not each.removes]):
        return instance
    return Limits.adjust(instance, InputOptions(limits=limits)).changed(notes=instance.notes)


def _with_settings(
    base: Instance, instance: Instance, settings: list[tuple[Change, Setting]]
) -> Instance:
    for rule in RULES:
        flags, changes = dict[str, Any](), list[Change]()
        for change, setting in (each for each in settings if rule_of(each[1].key) is rule):
            changes.append(change)
            with _blamed_on([change]):
                value = _value(change, setting, base)
            if setting.plain_type is list and value:
                value = (*(flags.get(setting.key) or ()), *value)
            elif flags.get(setting.key, value) != value:
                raise change.fault(f"the scenario gives {setting.name} another value. Keep one.")
            if value is None:
                instance = _without(rule, setting, instance)
            flags[setting.key] = value
        if flags := {key: value for key, value in flags.items() if value is not None}:
            with _blamed_on(changes):
                instance = _with_flags(rule, instance, flags)
    return instance


def _value(change: Change, setting: Setting, base: Instance) -> Any:
    """None takes the setting away."""
    is_none = isinstance(change.value, str) and change.value.casefold() == "none"
    if change.removes or (is_none and change.value not in base.site_names):
        return None
    if not change.amount:
        return setting.checked(change.value)
    held = {each.name: getattr(base, each.name) for each in rule_of(setting.key).stored()}
    rule_of(setting.key).taken_back(base, held)
    if (old := 0.0 if change.operator == "=" else held.get(setting.key)) is None:
        raise change.fault(f"the base has no {setting.name} to change. Set it with '='.")
    return setting.checked(float(change.applied_to(old, size_of_unit(change, base))), setting.name)


def _without(rule: type[Rule], setting: Setting, instance: Instance) -> Instance:
    """With nothing of it, whether a flag or the input has given it."""
    if column := _STATUSES.get(setting.key):
        unset = {column: np.zeros(len(instance.sites), bool)}
    else:
        keys = [setting.key] if setting.stored else setting.replaces
        unset = {key: STORED[key].default for key in keys}
    return without_notes_of(rule, instance).changed(**unset)


def _with_flags(rule: type[Rule], instance: Instance, flags: dict[str, Any]) -> Instance:
    options = InputOptions(**flags)  # which raises if they contradict each other
    if flags.keys() & _STATUSES.keys():  # these add to the base's, and overrule them
        return rule.adjust(instance, options).changed(notes=instance.notes)
    return Unadjusted(instance, rule).with_flags(**flags)


def _asked_again(before: Instance, instance: Instance) -> Instance:
    """A new column may raise a question, as a maximum distance does where the costs are money."""
    for rule in (rule for rule in RULES if not rule.settings()):
        if any(getattr(before, at.name) is not getattr(instance, at.name) for at in rule.stored()):
            instance = adjusted_by(rule, without_notes_of(rule, instance), InputOptions())
    return instance


def _with_opening_costs_known(instance: Instance) -> Instance:
    """An input may do without them only as long as the number of sites is limited."""
    free = StandIn(None).notes()[0]
    if free in instance.notes and instance.opening.any():
        return instance.changed(notes=tuple(note for note in instance.notes if note != free))
    own = {"max_sites": instance.max_sites, "limits": limits_of(instance.limits)}
    if free in instance.notes and not StandIn.of(InputOptions(), own):
        raise InputError(
            "There are no opening costs, and no most number of sites is left. Add a change such "
            "as 'max-sites = 5' or 'opening_cost = 1000'."
        )
    return instance
