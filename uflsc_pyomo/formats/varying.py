"""The instance as it would be, had it been read or built with another value of one setting."""

from dataclasses import replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.fields import problem_content
from uflsc_pyomo.core.limit import limits_of, numeral
from uflsc_pyomo.core.result import notes_for
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.formats.adjusting import SettingNote, adjusted_by
from uflsc_pyomo.formats.orlib import UnitDemandNote
from uflsc_pyomo.formats.reading import read_instance
from uflsc_pyomo.rules import RULES
from uflsc_pyomo.rules.limits import Limits
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.settings import InputOptions
from uflsc_pyomo.settings.varied_limit import Probe, VariedLimit
from uflsc_pyomo.settings.vary import Vary


class Unadjusted:
    """Takes the settings of one rule out of an instance, so that others can take their place."""

    def __init__(self, instance: Instance, rule: type[Rule]) -> None:
        instance, options, settings = _without_fields(instance, rule)
        instance = rule.taken_back(instance, settings)
        self._rule, self.options = rule, replace(options, **settings)
        self._instance = without_notes_of(rule, instance)

    def with_flags(self, **flags: Any) -> Instance:
        options = self.options.with_flags(**flags)
        instance = adjusted_by(self._rule, self._instance, options)
        notes, pricing = list(instance.notes), instance.pricing
        if pricing and pricing.reading:
            # The reader's notes stand before those of the settings, and any others after.
            own = pricing.reading.instance.notes
            notes.sort(key=lambda n: own.index(n) if n in own else len(own) + _step_of(n))
            pricing = pricing.read_with(**{key: getattr(options, key) for key in _keys(self._rule)})
        return replace(instance, pricing=pricing, notes=notes_for(instance, None, notes))


class Variants:
    """Puts each value of a sweep in the place of a setting."""

    def __init__(self, instance: Instance, vary: Vary) -> None:
        self.name, self._key = vary.setting.name, vary.setting.key
        if self._key == "capacity" and unit_demands(instance):
            instance = with_demands(instance, capacity=vary.value_for_reading)
        self._without = Unadjusted(instance, rule_of(self._key))
        for value in vary.values:  # so that a wrong one costs no waiting
            self._without.options.with_flags(**{self._key: value})

    def at(self, value: float) -> Instance:
        return self._without.with_flags(**{self._key: value})


class LimitVariants:
    """Gives one limit each number of a sweep. The instance need not have had that limit."""

    def __init__(self, instance: Instance, varied: VariedLimit, values: tuple[float, ...]) -> None:
        own = tuple(each for each in limits_of(instance.limits) if not isinstance(each, Probe))
        self._limit = limit = varied.among(own, values)
        self._instance = instance.changed(limits=own)
        self.name = f"{limit.left_side} {limit.sense} N{numeral(0, limit.bound.unit)[1:]}"
        for value in values:  # so that a wrong one costs no waiting
            limit.with_number(value)

    def at(self, value: float) -> Instance:
        options = InputOptions(limits=self._limit.with_number(value))
        return Limits.adjust(self._instance, options).changed(notes=self._instance.notes)


def variants_of(instance: Instance, vary: Vary) -> Variants | LimitVariants:
    if vary.limit:
        return LimitVariants(instance, vary.limit, vary.values)
    for limit in limits_of(instance.limits):
        if limit.left_side == limit.kind == vary.name:
            raise InputError(
                f"To vary the limit {limit!r}, give its sign, as in '{limit.left_side} "
                f"{limit.sense.rjust(2, '=')} {numeral(vary.values[0])}'. To vary that cost of "
                f"each site, write {vary.setting.name}."
            )
    return Variants(instance, vary)


def rule_of(key: str) -> type[Rule]:
    """The one that declares a setting."""
    return next(rule for rule in RULES if key in _keys(rule))


def without_notes_of(rule: type[Rule], instance: Instance) -> Instance:
    notes = (note for note in instance.notes if _step_of(note) != RULES.index(rule))
    return replace(instance, notes=tuple(notes))


def _keys(rule: type[Rule]) -> list[str]:
    return [setting.key for setting in rule.settings()]


def _step_of(note: str) -> int:
    return note.step if isinstance(note, SettingNote) else len(RULES)


def _without_fields(
    instance: Instance, rule: type[Rule]
) -> tuple[Instance, InputOptions, dict[str, Any]]:
    """With what the input itself said; how it was read; and what was set in Python since."""
    keys = {each.name: each.setting.key for each in rule.stored() if each.setting}
    held = {name: getattr(instance, name) for name in keys}
    if instance.pricing and (reading := instance.pricing.reading):
        made = adjusted_by(rule, reading.instance, reading.options) if held else instance
        if all(np.array_equal(getattr(made, name), value) for name, value in held.items()):
            own = {name: getattr(reading.instance, name) for name in held}
            return replace(instance, **own), reading.options, {}
    # It was built or changed in Python, where one number is a setting and an array is data.
    given = {name: np.ravel(to)[0] for name, to in held.items() if len(set(np.ravel(to))) == 1}
    unset = {each.name: each.default for each in rule.stored() if each.name in given}
    return instance.changed(**unset), InputOptions(), {keys[name]: given[name] for name in given}


def unit_demands(instance: Instance) -> UnitDemandNote | None:
    return next((note for note in instance.notes if isinstance(note, UnitDemandNote)), None)


def with_demands(instance: Instance, **flags: Any) -> Instance:
    """A benchmark file that was read with no capacities has lost them, so it is read again."""
    reading, files = instance.pricing and instance.pricing.reading, instance.sources
    if reading and len(files) == 1 and files[0].is_file():
        as_it_was = read_instance(files[0], (), reading.options)
        if problem_content(as_it_was) == problem_content(instance):
            again = read_instance(files[0], (), reading.options.with_flags(**flags))
            return replace(again, name=instance.name)
    keywords = ", ".join(f"{key}={value}" for key, value in flags.items())
    raise InputError(
        "For capacities, the file's demands have to be read, and the instance or the file has "
        f"changed since it was read. Read it again, with {keywords}."
    )
