"""The instance as it would be, had it been read or built with another value of one setting."""

from dataclasses import replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.fields import problem_content
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.result import notes_for
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.formats.adjusting import SettingNote, adjusted_by
from uflsc_pyomo.formats.orlib import UnitDemandNote
from uflsc_pyomo.formats.reading import read_instance
from uflsc_pyomo.rules import RULES
from uflsc_pyomo.rules.capacity import Capacities
from uflsc_pyomo.rules.max_distance import Distances
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.settings import InputOptions
from uflsc_pyomo.settings.vary import Vary


class Variants:
    """Takes a setting out of an instance, and puts each value of a sweep in its place."""

    def __init__(self, instance: Instance, vary: Vary) -> None:
        self._key = vary.setting.keyword
        self._rule = rule = next(rule for rule in RULES if self._key in _keys(rule))
        if rule is Distances:
            instance, self._options = _without_distances(instance)
        elif rule is Capacities:
            instance, self._options = _without_capacity(instance, vary)
        else:
            instance, self._options = _without_rule(instance, rule)
        notes = (note for note in instance.notes if _step_of(note) != RULES.index(rule))
        self._instance = replace(instance, notes=tuple(notes))
        for value in vary.values:  # so that a wrong one costs no waiting
            self._options.with_flags(**{self._key: value})

    def at(self, value: float) -> Instance:
        options = self._options.with_flags(**{self._key: value})
        instance = adjusted_by(self._rule, self._instance, options)
        notes, pricing = list(instance.notes), instance.pricing
        if pricing and pricing.reading:
            # The reader's notes stand before those of the settings, and any others after.
            own = pricing.reading.instance.notes
            notes.sort(key=lambda n: own.index(n) if n in own else len(own) + _step_of(n))
            pricing = pricing.read_with(**{key: getattr(options, key) for key in _keys(self._rule)})
        return replace(instance, pricing=pricing, notes=notes_for(instance, None, notes))


def _keys(rule: type[Rule]) -> list[str]:
    return [setting.key for setting in rule.settings()]


def _step_of(note: str) -> int:
    return note.step if isinstance(note, SettingNote) else len(RULES)


def _without_rule(instance: Instance, rule: type[Rule]) -> tuple[Instance, InputOptions]:
    """For a rule whose settings are fields: what the input itself said, and what was set."""
    held = {key: getattr(instance, key) for key in _keys(rule) if hasattr(instance, key)}
    if instance.pricing and (reading := instance.pricing.reading):
        made = adjusted_by(rule, reading.instance, reading.options)
        if all(np.array_equal(getattr(made, key), value) for key, value in held.items()):
            own = {key: getattr(reading.instance, key) for key in held}
            return replace(instance, **own), reading.options
    # It was built or changed in Python, where one number is a setting and an array is data.
    given = {key: np.ravel(to)[0] for key, to in held.items() if len(set(np.ravel(to))) == 1}
    unset: dict[str, Any] = dict.fromkeys(given)
    instance = replace(instance, **unset)
    if given.get("min_sites") == given.get("max_sites") is not None:
        given["open_sites"] = given["min_sites"]
    return instance, InputOptions(**given)


def _without_capacity(instance: Instance, vary: Vary) -> tuple[Instance, InputOptions]:
    """With the input's own capacity, even if that was left out."""
    if any(isinstance(note, UnitDemandNote) for note in instance.notes):
        instance = _with_demands(instance, vary.value_for_reading)
    instance, options = _without_rule(instance, Capacities)
    stale = {note for limit in instance.load_limits for note in limit.notes()}
    notes = tuple(note for note in instance.notes if note not in stale)
    own = next((limit.by_site for limit in instance.load_limits), instance.capacity)
    return instance.changed(capacity=own, load_limits=(), notes=notes), options


def _with_demands(instance: Instance, capacity: float) -> Instance:
    """A benchmark file that was read with no capacities has lost them, so it is read again."""
    reading, files = instance.pricing and instance.pricing.reading, instance.sources
    if reading and len(files) == 1 and files[0].is_file():
        as_it_was = read_instance(files[0], (), reading.options)
        if problem_content(as_it_was) == problem_content(instance):
            again = read_instance(files[0], (), reading.options.with_flags(capacity=capacity))
            return replace(again, name=instance.name)
    raise InputError(
        "To vary capacity, the file's demands have to be read, and the instance or the file has "
        f"changed since it was read. Read it again, with capacity={capacity:.10g}."
    )


def _without_distances(instance: Instance) -> tuple[Instance, InputOptions]:
    pricing = Pricing.of(instance)
    options = pricing.reading.options if pricing.reading else InputOptions()
    options = replace(options, cost_per_distance=pricing.rate, max_distance=pricing.limit)
    return replace(instance, pricing=pricing), options
