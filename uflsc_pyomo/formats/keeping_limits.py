"""What a file must hold for its limits and its objective to mean the same when it is read."""

from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.limit import UNITS, Limit, numeral
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.totals import Totals
from uflsc_pyomo.rules.max_distance import OwnDistances, with_own_distances_in_costs
from uflsc_pyomo.runtime import InputError


def named_columns(instance: Instance, table: str) -> dict[str, np.ndarray]:
    """By header, the further columns of the "sites" or the "clients" that the limits name."""
    columns = (column for totals in instance.totals for column in totals.scope.columns)
    return {each.header: each.values for each in columns if each.is_further and each.table == table}


def needs_distances(instance: Instance) -> bool:
    by_limits = any(totals.limit.needs_distances for totals in instance.totals)
    return by_limits or instance.objective == "longest-trip"


def for_writing(instance: Instance, target: Path, as_dat: bool) -> tuple[Instance, list[str]]:
    """With the limits as they are written, and notes on that. Refuses what would be another."""
    instance, notes = _with_own_distances_held(instance) if as_dat else (instance, [])
    try:
        all_totals = instance.totals
    except InputError as error:
        why = "a name has to change in this format, and a limit goes by it"
        raise InputError(f"{target}: {why}. Rename it in the input. {error}") from None
    pricing, limits = Pricing.of(instance), []
    if as_dat and instance.objective == "longest-trip" and _differ_from_costs(pricing):
        raise InputError(
            f"{target}: this format cannot hold the distances beside the costs, which the "
            "objective longest-trip goes by. Nothing was written. Write a workbook or a folder."
        )
    has_unit = not as_dat and (pricing.given.by_road or pricing.given.from_coordinates)
    for totals in all_totals:
        if lost := _lost(instance, pricing, totals, as_dat):
            remedy = "Write a workbook or a folder." if as_dat else "Use the input as it is."
            raise InputError(
                f"{target}: this format cannot hold {lost}, which the limit {totals.limit!r} goes "
                f"by. Nothing was written. {remedy}"
            )
        limits.append(totals.limit if has_unit else _without_units(totals))
        if limits[-1] != totals.limit:
            notes.append(f"Distances have no unit there, so {totals.limit!r} is {limits[-1]!r}.")
    return instance.changed(limits=tuple(limits)) if notes else instance, notes


def _with_own_distances_held(instance: Instance) -> tuple[Instance, list[str]]:
    """A `.dat` file can hold them only if its costs are the plain distances."""
    pricing = Pricing.of(instance)
    if (pricing.is_neutral and pricing.distances is pricing.given) or not OwnDistances.of(instance):
        return instance, []
    note = "The services' and clients' own distances and rates are now part of the costs."
    return with_own_distances_in_costs(instance), [note]


def _differ_from_costs(pricing: Pricing) -> bool:
    """Whether its distances do."""
    return pricing.distances is not pricing.given or bool(np.any(pricing.rates != 1))


def _lost(instance: Instance, pricing: Pricing, totals: Totals, as_dat: bool) -> str:
    are_apart = pricing.distances is not pricing.given
    if as_dat and totals.limit.needs_distances and _differ_from_costs(pricing):
        return "the distances beside the costs"
    scope = totals.scope
    if totals.limit.within and scope.per == "client" and (as_dat or are_apart):
        assert scope.group is not None
        row, facility, _ = totals.rows.z
        pairs = facility // len(instance.services), np.flatnonzero(scope.group >= 0)[row]
        if (instance.travel_costs.pairs(*pairs) == np.inf).any():
            return "the distances of forbidden pairs"
    elif as_dat and instance.unavailable.take(totals.rows.z.at).any():
        return "where a service is not available"
    return ""


def _without_units(totals: Totals) -> Limit:
    limit = totals.limit
    for amount in (limit.bound, limit.within):  # from the end, so that the positions stay right
        if amount and amount.unit in UNITS:
            limit = limit.reworded(amount, numeral(amount.value * totals.unit_size(amount)))
    return limit
