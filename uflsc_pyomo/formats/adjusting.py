"""The input settings that apply to every format: distances, and the rules of the plan."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Instance, Mask, UnitCosts
from uflsc_pyomo.core.costs.points import PointCosts
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.site_count import in_words
from uflsc_pyomo.runtime import InputError, InputOptions, listing


def adjusted(
    instance: Instance, options: InputOptions, distances: UnitCosts | None = None
) -> Instance:
    """`distances` are what the maximum distance goes by, if they are given beside the costs."""
    instance = _with_statuses(_with_distances(instance, options, distances), options)
    return _with_unserved_cost(_with_site_count(instance, options), options)


def _with_distances(
    instance: Instance, options: InputOptions, distances: UnitCosts | None
) -> Instance:
    costs, places = instance.unit_costs, instance.coordinates
    rate = 1.0 if options.cost_per_distance is None else options.cost_per_distance
    limit = np.inf if options.max_distance is None else options.max_distance
    if costs.from_coordinates:
        distances = costs
    elif options.distance_from == "coordinates" and places:
        distances = PointCosts(places, 1.0, np.inf)
    instance = replace(instance, pricing=Pricing(costs, distances or costs, rate, limit))
    if rate == 1 and limit == np.inf:
        return instance
    if options.distance_from == "coordinates" and places is None:
        raise InputError("--distance-from coordinates needs them for all sites and clients.")
    done = [f"each unit of distance costs {rate:g}"] * (rate != 1)
    by_points = distances is not None and distances.from_coordinates
    unit = " km" * bool(by_points and places and places.geographic)
    unit += " by their coordinates" * (by_points and distances is not costs)
    done += [f"pairs further apart than {limit:g}{unit} are forbidden"] * (limit < np.inf)
    as_distances = distances is None or (rate != 1 and distances is not costs)
    note = f"{'the given costs are taken as distances: ' * as_distances}{', and '.join(done)}."
    unlimited = costs if rate == 1 else costs.priced(rate, np.inf, costs)
    return replace(
        instance,
        unit_costs=costs.priced(rate, limit, distances or costs) if limit < np.inf else unlimited,
        unlimited_costs=unlimited if limit < np.inf else None,
        notes=(*instance.notes, note.capitalize()),
    )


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


def _named(instance: Instance, names: tuple[str, ...], flag: str) -> Mask:
    """A text that is no site's name may be a list of names with commas."""
    marked = np.zeros(len(instance.sites), bool)
    for name in names:
        whole = name in instance.sites.positions
        for part in [name] if whole else map(str.strip, name.split(",")):
            marked[instance.sites.position(part, flag)] = True
    return marked
