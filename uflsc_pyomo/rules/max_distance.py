"""How far a client may travel, and what a unit of distance costs."""

from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from uflsc_pyomo.core import Floats, Instance, UnitCosts
from uflsc_pyomo.core.costs.base import unit_suffix
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.runtime import InputError, answer, ask
from uflsc_pyomo.runtime.setting import Setting

_SAMPLE = 2_000  # pairs: enough to tell costs from distances, and quick
_CONFIRM = answer("If they are distances", "--distance-from", "costs")


@dataclass(frozen=True)
class Distances(Rule):
    """The instance keeps both in its `unit_costs`, where a pair that is too far costs `inf`."""

    rate: Annotated[
        float,
        Setting(
            "--cost-per-distance",
            "What a unit of demand pays for a unit of distance, such as a km or a minute; 1 by "
            "default.",
            neutral=1,
            stored=False,
        ),
    ]
    limit: Annotated[
        float,
        Setting(
            "--max-distance",
            "Forbid the pairs that are further apart.",
            label="Maximum distance",
            infinite=True,  # which lifts a limit of the input's
            neutral=np.inf,
            stored=False,
        ),
    ]

    @classmethod
    def taken_back(cls, instance: Instance, settings: dict[str, Any]) -> Instance:
        pricing = Pricing.of(instance)
        settings |= {"cost_per_distance": pricing.rate, "max_distance": pricing.limit}
        return replace(instance, pricing=pricing)

    @classmethod
    def adjust(cls, instance: Instance, options: Any) -> Instance:
        assert instance.pricing is not None
        rate = 1.0 if options.cost_per_distance is None else options.cost_per_distance
        limit = options.distance_limit
        pricing = replace(instance.pricing, rate=rate, limit=limit, stored=True)
        instance = pricing.applied_to(instance)
        if rate == 1 and limit == np.inf:
            return instance
        _require_coordinates(instance, pricing)
        if limit < np.inf:
            ask_what_is_distance(instance, pricing, "--max-distance")
        if rate not in (0, 1) and _look_like_money(instance, pricing):
            other = answer("To use them as they are", "--cost-per-distance", "1")
            finding = "--cost-per-distance would multiply the costs, which look like money."
            ask(finding, _CONFIRM, other)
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


@dataclass(frozen=True)
class OwnDistances(Rule):
    """A client's figure goes before its service's, and that before the setting."""

    service_max_distance: Annotated[
        Floats | None,
        Column("services", header="max_distance", blank=np.nan, means="how far its clients may go"),
    ]
    service_cost_per_distance: Annotated[
        Floats | None,
        Column("services", header="cost_per_distance", blank=np.nan, means="its clients' rate"),
    ]
    client_max_distance: Annotated[
        Floats | None,
        Column("clients", header="max_distance", blank=np.nan, means="how far it may go"),
    ]
    client_cost_per_distance: Annotated[
        Floats | None,
        Column("clients", header="cost_per_distance", blank=np.nan, means="its own rate"),
    ]


def ask_what_is_distance(instance: Instance, pricing: Pricing, user: str) -> None:
    """Unless that is plain. `user` is what goes by the distances, such as a flag."""
    _require_coordinates(instance, pricing)
    if pricing.distances is pricing.given and _look_like_money(instance, pricing):
        other = answer("Otherwise, add a column 'distance' to a list of the costs")
        if instance.coordinates:
            other = answer("To measure by the coordinates", "--distance-from", "coordinates")
        ask(f"{user} would apply to the costs, which look like money.", _CONFIRM, other)


def _require_coordinates(instance: Instance, pricing: Pricing) -> None:
    source = pricing.reading and pricing.reading.options.distance_from
    if source == "coordinates" and instance.coordinates is None:
        raise InputError("--distance-from coordinates needs them for all sites and clients.")


def _look_like_money(instance: Instance, pricing: Pricing) -> bool:
    reading = pricing.reading
    if not reading or not reading.in_money or reading.options.distance_from == "costs":
        return False
    return not _are_distances(pricing.given, instance.coordinates)


def _are_distances(costs: UnitCosts, places: Coordinates | None) -> bool:
    """Whether the costs are, to a hundredth, what the coordinates give."""
    if places is None:
        return False
    random = np.random.default_rng(0)
    sites, clients = (random.integers(size, size=_SAMPLE) for size in costs.shape)
    given, apart = (each.pairs(sites, clients) for each in (costs, PointCosts(places, 1.0, np.inf)))
    known = given < np.inf
    return bool(known.any() and np.allclose(given[known], apart[known], rtol=0.01))
