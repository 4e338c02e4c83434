"""A *place* is a site as the user knows it. It has an entry of `sites` for each of its sizes."""

from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.runtime import InputError, listing

if TYPE_CHECKING:
    from uflsc_pyomo.core.instance import Instance


def by_place(instance: "Instance", marked: Mask) -> Mask:
    """Whether any of its sizes is marked."""
    return np.bincount(instance.site_numbers, marked) > 0


def in_any_size(instance: "Instance", marked: Mask) -> Mask:
    """By entry: it is marked, or another size of its site is."""
    if not instance.sizes:
        return marked
    return by_place(instance, marked)[instance.site_numbers]


def one_entry_each(instance: "Instance", opened: Mask) -> Indices:
    """By place: its size that is open, or else its first."""
    entries = np.unique(instance.site_numbers, return_index=True)[1]
    entries[instance.site_numbers[opened]] = np.flatnonzero(opened)
    return entries


def names_of(instance: "Instance", marked: Mask) -> list[str]:
    """A site goes by its own name if all its sizes are marked, and else by their labels."""
    in_part, labels, names = in_any_size(instance, ~marked), instance.sites, instance.site_names
    return list(
        dict.fromkeys((labels if in_part[at] else names)[at] for at in np.flatnonzero(marked))
    )


def entries_by_name(instance: "Instance") -> dict[str, list[int]]:
    """A site's name stands for all its sizes, and a label such as "Leeds [large]" for one."""
    entries: dict[str, list[int]] = {}
    for at, name in enumerate(instance.site_names):
        entries.setdefault(name, []).append(at)
    return entries | {label: [at] for at, label in enumerate(instance.sites)}


def closing_costs(instance: "Instance") -> Floats:
    """By place: that of today's size, or else the highest."""
    given, site, existing = instance.closing_cost, instance.site_numbers, instance.existing
    highest, todays = np.zeros((2, site.max() + 1))
    if given is None:
        return highest
    np.maximum.at(highest, site, given)
    if existing is None:
        return highest
    is_new = ~in_any_size(instance, existing)
    if names := names_of(instance, is_new & (highest[site] > 0)):
        raise InputError(
            f"There is a closing cost for {listing(names)}, which is not "
            "existing. Mark it as existing, or else make its closing cost 0."
        )
    np.maximum.at(todays, site[existing], given[existing])
    return np.where(todays > 0, todays, highest)
