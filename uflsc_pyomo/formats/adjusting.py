"""The input settings that apply to every format: distances, and the rules of the plan."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Instance, UnitCosts
from uflsc_pyomo.core.costs.points import PointCosts
from uflsc_pyomo.core.pricing import Pricing, Reading
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.formats.text import files_opened
from uflsc_pyomo.rules import RULES
from uflsc_pyomo.rules.max_distance import Distances
from uflsc_pyomo.rules.suppliers import measures_lanes, with_tariff
from uflsc_pyomo.runtime import InputError, asking
from uflsc_pyomo.settings import InputOptions


class SettingNote(str):
    """A note that holds only as long as the settings of its rule do."""

    step: int  # the position in RULES


def adjusted_by(rule: type[Rule], instance: Instance, options: InputOptions) -> Instance:
    """With the settings of one rule. A sweep takes those back, and repeats this with others."""
    changed = rule.adjust(replace(instance, notes=()), options)
    if rule is Distances:  # its rate is also that of the suppliers that have none of their own
        changed = with_tariff(changed, rate=Pricing.of(changed).rate)
    notes = list(map(SettingNote, changed.notes))
    for note in notes:
        note.step = RULES.index(rule)
    return replace(changed, notes=(*instance.notes, *notes))


def adjusted(
    instance: Instance,
    options: InputOptions,
    distances: UnitCosts | None = None,
    in_money: bool = False,
) -> Instance:
    """`distances` are what the maximum distance goes by, if they are given beside the costs.

    Costs that are `in_money` are not taken for distances unasked.
    """
    costs, places = instance.travel_costs, instance.coordinates
    if costs.points:
        options = options.with_flags(**dict.fromkeys(options.tables))  # so that no frame is kept
    if costs.by_road and options.distance_from == "coordinates":
        raise InputError("The input holds trips by road. Leave out --distance-from coordinates.")
    if options.roads is not None:
        instance, distances = _by_road(instance, options)
        costs = instance.travel_costs
    elif options.travel and not (costs.by_road and costs.distance_unit == options.travel):
        held = f"The input holds {costs.distance_unit} by road. " * costs.by_road
        raise InputError(f"{held}--travel {options.travel} needs a map. Give one with --roads.")
    elif costs.points:
        distances = costs
    elif options.distance_from == "coordinates" and places:
        distances = PointCosts(places, 1.0, np.inf)
    pricing = Pricing(costs, distances or costs, reading=Reading(instance, options, in_money))
    instance = replace(instance, pricing=pricing)
    if options.roads is not None and measures_lanes(instance):
        from uflsc_pyomo.formats.roads.measuring import with_lanes_by_road

        instance = with_lanes_by_road(instance, options)
    for rule in RULES:
        instance = adjusted_by(rule, instance, options)
    return instance


def as_if_read(instance: Instance, options: InputOptions) -> Instance:
    """For an instance that was built in Python, and whose settings may name a file."""
    with asking(), files_opened() as files:
        instance = adjusted(instance, options)
    return replace(instance, sources=tuple(files))


def _by_road(instance: Instance, options: InputOptions) -> tuple[Instance, UnitCosts]:
    """The trips by road, and the instance with those in place of straight lines."""
    from uflsc_pyomo.formats.roads.measuring import measured

    costs = instance.travel_costs
    has_own = not (costs.points or costs.by_road) and instance.coordinates is not None
    if has_own and options.distance_from != "coordinates":
        raise InputError(
            "The input has a table of costs or distances, and --roads would replace it. Leave out "
            "one of the two. To keep the table, and apply only --max-distance by road, add "
            "--distance-from coordinates."
        )
    unit = options.travel or (costs.distance_unit if costs.by_road else "km")
    trips, notes = measured(instance, options.roads, unit, options.accept)
    anew = ["The trips that the input holds were not used, but measured anew."] * costs.by_road
    notes = [*instance.notes, *anew, *notes]
    return replace(instance, unit_costs=costs if has_own else trips, notes=tuple(notes)), trips
