"""The input settings that apply to every format: distances, and required and closed sites."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core.arrays import Flags, Floats
from uflsc_pyomo.core.costs import MatrixCosts, UnitCosts
from uflsc_pyomo.core.errors import InputError, listing
from uflsc_pyomo.core.input_options import InputOptions
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.points import PointCosts
from uflsc_pyomo.core.sparse import SparseCosts


def adjusted(instance: Instance, options: InputOptions) -> Instance:
    return _with_statuses(_with_distances(instance, options), options)


def _with_distances(instance: Instance, options: InputOptions) -> Instance:
    """Where costs are given, they are the distances."""
    if options.cost_per_distance is None and options.max_distance is None:
        return instance
    costs, notes = instance.unit_costs, list(instance.notes)
    rate = 1.0 if options.cost_per_distance is None else options.cost_per_distance
    limit = np.inf if options.max_distance is None else options.max_distance

    def priced(distances: Floats) -> Floats:
        allowed = (distances <= limit) & (distances < np.inf)
        return np.multiply(distances, rate, out=np.full(distances.shape, np.inf), where=allowed)

    changed: UnitCosts
    if isinstance(costs, PointCosts):
        rate = costs.rate if options.cost_per_distance is None else rate
        limit = costs.max_distance if options.max_distance is None else limit
        changed = PointCosts(costs.coordinates, rate, limit)
    elif isinstance(costs, SparseCosts):
        changed = SparseCosts(costs.shape, costs.site, costs.client, priced(costs.cost))
    else:
        changed = MatrixCosts(priced(costs.block()))
    done = [f"each unit of distance costs {rate:g}"] * (rate != 1)
    unit = " km" * (isinstance(costs, PointCosts) and costs.coordinates.geographic)
    done += [f"pairs further apart than {limit:g}{unit} are forbidden"] * (limit < np.inf)
    if done:
        taken = "" if isinstance(costs, PointCosts) else "the given costs are taken as distances: "
        notes.append(f"{taken}{', and '.join(done)}.".capitalize())
    unlimited = None
    if limit < np.inf:
        unlimited = _with_distances(instance, replace(options, max_distance=None)).unit_costs
    return replace(instance, unit_costs=changed, unlimited_costs=unlimited, notes=tuple(notes))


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


def _named(instance: Instance, names: tuple[str, ...], flag: str) -> Flags:
    """A text that is no site's name may be a list of names with commas."""
    marked = np.zeros(len(instance.sites), bool)
    for name in names:
        whole = name in instance.sites.positions
        for part in [name] if whole else map(str.strip, name.split(",")):
            marked[instance.sites.position(part, flag)] = True
    return marked
