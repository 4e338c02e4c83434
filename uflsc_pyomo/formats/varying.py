"""The instance as it would be, had it been read or built with another value of one setting."""

from dataclasses import replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance, WarningNote
from uflsc_pyomo.core.fields import problem_content
from uflsc_pyomo.core.plan import notes_for
from uflsc_pyomo.core.pricing import Pricing, Reading
from uflsc_pyomo.formats.adjusting import CAPACITY, DISTANCES, STEPS, SettingNote, Step
from uflsc_pyomo.formats.opening_costs import StandIn
from uflsc_pyomo.formats.orlib import UnitDemandNote
from uflsc_pyomo.formats.reading import read_instance
from uflsc_pyomo.formats.table_files import holds_tables
from uflsc_pyomo.runtime import InputError, InputOptions
from uflsc_pyomo.runtime.vary import Vary

_FREE_OPENING = [StandIn(None, is_limited).notes()[0] for is_limited in (False, True)]


class Variants:
    """Takes a setting out of an instance, and puts each value of a sweep in its place."""

    def __init__(self, instance: Instance, vary: Vary) -> None:
        self._key = vary.setting.keyword
        self._step = step = next(step for step in STEPS if self._key in step.settings)
        if step is DISTANCES:
            instance, self._options = _without_distances(instance, vary)
        elif step is CAPACITY:
            instance, self._options = _without_capacity(instance, vary)
        else:
            instance, self._options = _without_rule(instance, step)
        notes = (note for note in instance.notes if _step_of(note) != STEPS.index(step))
        self._instance = replace(instance, notes=tuple(notes))
        for value in vary.values:  # so that a wrong one costs no waiting
            self._options.with_flags(**{self._key: value})

    def at(self, value: float) -> Instance:
        options = self._options.with_flags(**{self._key: value})
        instance = self._step.applied(self._instance, options)
        notes, pricing = list(instance.notes), instance.pricing
        if pricing and pricing.reading:
            # The reader's notes stand before those of the settings, and any others after.
            own = pricing.reading.instance.notes
            notes.sort(key=lambda n: own.index(n) if n in own else len(own) + _step_of(n))
            pricing = pricing.read_with(
                **{key: getattr(options, key) for key in self._step.settings}
            )
        revised = filter(None, (_revised(note, instance) for note in notes))
        return replace(instance, pricing=pricing, notes=notes_for(instance, None, revised))


def _step_of(note: str) -> int:
    return note.step if isinstance(note, SettingNote) else len(STEPS)


def _revised(note: str, instance: Instance) -> str | None:
    """The reader's two remarks that depend on the value of a setting."""
    if note in _FREE_OPENING:
        return _FREE_OPENING[instance.max_sites is not None]
    of_rate = isinstance(note, WarningNote) and "--cost-per-distance multiplied" in note
    return None if of_rate and instance.pricing and instance.pricing.rate == 1 else note


def _without_rule(instance: Instance, step: Step) -> tuple[Instance, InputOptions]:
    """For a step whose settings are fields: what the input itself said, and what was set."""
    held = {key: getattr(instance, key) for key in step.settings if hasattr(instance, key)}
    if instance.pricing and (reading := instance.pricing.reading):
        made = step.applied(*reading)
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
    """With the input's own capacity as the load limit that its reader made of it."""
    if any(isinstance(note, UnitDemandNote) for note in instance.notes):
        instance = _with_demands(instance, vary.value_for_reading)
    instance, options = _without_rule(instance, CAPACITY)
    limits = instance.load_limits
    stale = {note for limit in limits if not limit.is_minimum for note in limit.notes()}
    if instance.capacity is None and instance.pricing and (reading := instance.pricing.reading):
        limits = reading.instance.load_limits
    notes = tuple(note for note in instance.notes if note not in stale)
    return replace(instance, load_limits=limits, notes=notes), options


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


def _without_distances(instance: Instance, vary: Vary) -> tuple[Instance, InputOptions]:
    pricing = Pricing.of(instance)
    reading, key = pricing.reading, vary.setting.keyword
    options = reading.options if reading else InputOptions()
    options = replace(options, cost_per_distance=pricing.rate, max_distance=pricing.limit)
    is_table = not (pricing.given.points or pricing.given.by_road)
    if reading and pricing.given is reading.instance.travel_costs and is_table:
        # Only with the setting does a table of costs show its distances, or that it holds money.
        unset = getattr(options, key) in (None, vary.setting.neutral)
        from_tables = reading.options.tables or any(map(holds_tables, instance.sources))
        if unset and from_tables and vary.value_for_reading != vary.setting.neutral:
            instance, pricing = _read_again(instance, reading, vary)
    return replace(instance, pricing=pricing), options


def _read_again(instance: Instance, reading: Reading, vary: Vary) -> tuple[Instance, Pricing]:
    """With the notes and the pricing that the setting brings, and all else as it is."""
    key, options, before = vary.setting.keyword, reading.options, reading.instance
    named = {at.absolute() for at in options.files.values()}
    files = [file for file in instance.sources if file not in named]
    is_one_file = len(files) == 1 and files[0].stem == before.name  # and else a folder, or none
    path = files[0] if is_one_file else files[0].parent if files else None
    changed = InputError(
        f"To vary {vary.setting.name}, the table of costs has to be read with that setting, and "
        f"the input has changed since it was read. Read it again, with {key}="
        f"{vary.value_for_reading:.10g}."
    )
    if not all(file.is_file() for file in (*files, *named)):
        raise changed
    again = read_instance(path, (), options.with_flags(**{key: vary.value_for_reading}))
    assert again.pricing and again.pricing.reading
    if problem_content(after := again.pricing.reading.instance) != problem_content(before):
        raise changed
    notes = (note for note in instance.notes if note not in before.notes)
    return replace(instance, notes=tuple(dict.fromkeys((*after.notes, *notes)))), again.pricing
