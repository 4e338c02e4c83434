"""The input settings that apply to every format: distances, and the rules of the plan."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Instance, Mask, UnitCosts
from uflsc_pyomo.core.arguments import capacities
from uflsc_pyomo.core.costs.base import unit_suffix
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts
from uflsc_pyomo.core.load_limits import LoadLimit
from uflsc_pyomo.core.pricing import Pricing, Reading
from uflsc_pyomo.core.site_count import in_words
from uflsc_pyomo.formats.text import files_opened
from uflsc_pyomo.runtime import InputError, InputOptions, answer, ask, asking, listing

OVERRULED_CAPACITY = "--capacity overrules the capacity"  # `check` looks for it in a result
_SAMPLE = 2_000  # pairs: enough to tell costs from distances, and quick


class SettingNote(str):
    """A note that holds only as long as the settings of its step do."""

    step: int  # the position in STEPS


class Step(NamedTuple):
    """Puts some settings into an instance. A sweep takes it back, and repeats it with others."""

    settings: tuple[str, ...]
    change: Callable[[Instance, InputOptions], Instance]

    def applied(self, instance: Instance, options: InputOptions) -> Instance:
        changed = self.change(replace(instance, notes=()), options)
        notes = list(map(SettingNote, changed.notes))
        for note in notes:
            note.step = STEPS.index(self)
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
    for step in STEPS:
        instance = step.applied(instance, options)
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


def _with_distances(instance: Instance, options: InputOptions) -> Instance:
    assert instance.pricing is not None
    rate = 1.0 if options.cost_per_distance is None else options.cost_per_distance
    limit = options.distance_limit
    pricing = replace(instance.pricing, rate=rate, limit=limit, stored=True)
    instance = pricing.applied_to(instance)
    if rate == 1 and limit == np.inf:
        return instance
    if options.distance_from == "coordinates" and instance.coordinates is None:
        raise InputError("--distance-from coordinates needs them for all sites and clients.")
    if pricing.reading and pricing.reading.in_money and options.distance_from != "costs":
        _ask_if_distances(instance, pricing)
    distances = pricing.distances
    apart, by_points = distances is not pricing.given, distances.from_coordinates
    if by_points and not apart and pricing.reading is None:  # as `from_points` has no note
        return instance
    unit = unit_suffix(distances.distance_unit)
    each = unit.removesuffix("s") if distances.by_road and not apart else " unit of distance"
    done = [f"each{each} costs {rate:g}"] * (rate != 1)
    unit += " by road" if distances.by_road else " by their coordinates" * (by_points and apart)
    done += [f"pairs further apart than {limit:g}{unit} are forbidden"] * (limit < np.inf)
    as_distances = rate != 1 if apart else not (distances.points or distances.by_road)
    note = f"{'the given costs are taken as distances: ' * as_distances}{', and '.join(done)}."
    return replace(instance, notes=(*instance.notes, note.capitalize()))


def _ask_if_distances(instance: Instance, pricing: Pricing) -> None:
    limited = pricing.limit < np.inf and pricing.distances is pricing.given
    scaled = pricing.rate not in (0, 1)
    if not (limited or scaled) or _are_distances(pricing.given, instance.coordinates):
        return
    confirm = answer("If they are distances", "--distance-from", "costs")
    if limited:
        other = answer("Otherwise, add a column 'distance' to a list of the costs")
        if instance.coordinates:
            other = answer("To measure by the coordinates", "--distance-from", "coordinates")
        ask("--max-distance would apply to the costs, which look like money.", confirm, other)
    if scaled:
        other = answer("To use them as they are", "--cost-per-distance", "1")
        ask("--cost-per-distance would multiply the costs, which look like money.", confirm, other)


def _are_distances(costs: UnitCosts, places: Coordinates | None) -> bool:
    """Whether the costs are, to a hundredth, what the coordinates give."""
    if places is None:
        return False
    random = np.random.default_rng(0)
    sites, clients = (random.integers(size, size=_SAMPLE) for size in costs.shape)
    given, apart = (each.pairs(sites, clients) for each in (costs, PointCosts(places, 1.0, np.inf)))
    known = given < np.inf
    return bool(known.any() and np.allclose(given[known], apart[known], rtol=0.01))


def _with_fixed_costs(instance: Instance, options: InputOptions) -> Instance:
    for field in ("opening", "installation"):
        own, cost = getattr(instance, field), getattr(options, f"{field}_cost")
        if cost is not None and (own != cost).any():
            note = f"--{field}-cost overrules the {field} costs of the input."
            changed: dict[str, Any] = {field: np.full(own.shape, cost)}
            instance = replace(instance, notes=(*instance.notes, note), **changed)
    return instance


def _with_statuses(instance: Instance, options: InputOptions) -> Instance:
    if not options.require and not options.close:
        return instance
    require = _named(instance, options.require, "--require")
    close = _named(instance, options.close, "--close")
    if (both := require & close).any():
        site = instance.sites[both.argmax()]
        raise InputError(f"The site {site!r} is both required and closed. Choose one.")
    notes = instance.notes
    if (flipped := (require & instance.closed) | (close & instance.required)).any():
        names = listing([instance.sites[site] for site in np.flatnonzero(flipped)])
        notes += (f"The settings overrule the status that the input gives to {names}.",)
    required, closed = (instance.required | require) & ~close, (instance.closed | close) & ~require
    return replace(instance, required=required, closed=closed, notes=notes)


def _with_site_count(instance: Instance, options: InputOptions) -> Instance:
    """A limit of the input's own stays, unless a setting replaces or contradicts it."""
    own = instance.min_sites, instance.max_sites
    fewest = own[0] if options.min_sites is None else options.min_sites
    most = own[1] if options.max_sites is None else options.max_sites
    if fewest is not None and most is not None and fewest > most:
        fewest, most = options.min_sites, options.max_sites
    notes = instance.notes
    if any(before not in (None, now) for before, now in zip(own, (fewest, most), strict=True)):
        notes += (f"The settings overrule the input, which asks for {in_words(*own)}.",)
    return replace(instance, min_sites=fewest, max_sites=most, notes=notes)


def _with_unserved_cost(instance: Instance, options: InputOptions) -> Instance:
    if options.unserved_cost is None:
        return instance
    costs, notes = np.full(len(instance.clients), options.unserved_cost), instance.notes
    if instance.unserved_cost is not None and (instance.unserved_cost != costs).any():
        notes += ("--unserved-cost overrules the unserved costs of the input, for every client.",)
    return replace(instance, unserved_cost=costs, notes=notes)


def _with_capacity(instance: Instance, options: InputOptions) -> Instance:
    own = instance.capacity
    if options.capacity is not None:
        by_site = np.full(len(instance.sites), options.capacity)
        differs = own is not None and bool((own != by_site).any())
        notes = (f"{OVERRULED_CAPACITY} of the input, for every site.",) * differs
        return replace(
            instance, capacity=capacities(by_site, "capacity", instance.sites), notes=notes
        )
    if own is not None and options.capacities is False:
        return replace(instance, capacity=None, load_limits=(LoadLimit(own, instance.demand),))
    if own is None and options.capacities:
        ask(
            "--capacities was given, but the input has none.",
            answer("To give all sites the same", "--capacity", "NUMBER"),
            answer("If a column has them, name it with --column sites.capacity=HEADER"),
            answer("If there are none, leave out --capacities"),
        )
    return instance


def _with_split(instance: Instance, options: InputOptions) -> Instance:
    return instance if options.split is None else replace(instance, split=options.split)


def _named(instance: Instance, names: tuple[str, ...], flag: str) -> Mask:
    """A text that is no site's name may be a list of names with commas."""
    marked = np.zeros(len(instance.sites), bool)
    for name in names:
        whole = name in instance.sites.positions
        for part in [name] if whole else map(str.strip, name.split(",")):
            marked[instance.sites.position(part, flag)] = True
    return marked


DISTANCES = Step(("cost_per_distance", "max_distance"), _with_distances)
CAPACITY = Step(("capacity", "capacities"), _with_capacity)
STEPS = (
    DISTANCES,
    Step(("opening_cost", "installation_cost"), _with_fixed_costs),
    Step(("require", "close"), _with_statuses),
    Step(("open_sites", "min_sites", "max_sites"), _with_site_count),
    Step(("unserved_cost",), _with_unserved_cost),
    CAPACITY,
    Step(("split",), _with_split),
)
