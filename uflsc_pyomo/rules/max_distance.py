"""How far a client may travel, and what a unit of distance costs."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, Names, Problem, UnitCosts
from uflsc_pyomo.core.amounts import amounts
from uflsc_pyomo.core.arguments import own_figures
from uflsc_pyomo.core.costs.base import unit_suffix
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.network import Network
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.runtime import InputError, answer, ask, listing
from uflsc_pyomo.runtime.setting import Setting

_SAMPLE = 2_000  # pairs: enough to tell costs from distances, and quick
_NAMED_SERVICES = 6  # in a remark
_CONFIRM = answer("If they are distances", "--distance-from", "costs")
_REACH = Column(
    "clients",
    header="max_distance",
    blank=np.nan,
    means="a client's own maximum distance",
    unit="distance",
    headers="{max,maximum}{,travel,drive,driving,delivery,service}{distance,dist,km,miles,minutes} "
    "{max,maximum}{travel,drive,driving}time distancelimit {max,maximum,service}radius "
    "{max,maximale}{entfernung,distanz} distance{max,maximale} distanciamaxima "
    "maksymalnaodległosc максимальноерасстояние",
    words="radius reach cutoff range",
)
_RATE = Column(
    "clients",
    header="cost_per_distance",
    blank=np.nan,
    means="a client's own cost per distance",
    unit="rate",
    headers="{distance,mileage}rate kosten{pro,je}km kilometersatz cout{par,au}km cost{o,e}porkm",
)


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
        if rate not in (0, 1):
            flag = "--cost-per-distance"
            _ask_before_multiplying(instance, pricing, flag, (flag, "1"))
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
        note = f"{'the given costs are taken as distances: ' * as_distances}{', and '.join(done)}"
        if OwnDistances.of(instance):
            note += ", unless a client or its service has its own figure"
        return replace(instance, notes=(*instance.notes, f"{note.capitalize()}."))


def _own_rates(given: Any, noun: str, names: Names) -> Floats | None:
    if (rates := own_figures(given, noun, names)) is not None:
        amounts(np.where(np.isnan(rates), 0, rates), noun, names)  # none may be infinite
    return rates


def _compared_with_costs(field: str, **more: Any) -> FieldSpec:
    """The instance's own costs may lack pairs that the field allows, so the problem's count too."""

    def travel(instance: Instance) -> tuple[UnitCosts, ...]:
        return () if getattr(instance, field) is None else (own_pricing(instance).costs,)

    return FieldSpec(field.replace("_", " "), depends_on=travel, **more)


@dataclass(frozen=True)
class OwnDistances(Rule):
    """A client's figure goes before its service's, and that before the setting.

    The instance's `unit_costs` have only the settings. Those of its problem have these too.
    """

    service_max_distance: Annotated[
        Floats | None,
        replace(_REACH, table="services", means="the maximum distance of a service's clients"),
        _compared_with_costs("service_max_distance"),
    ]
    service_cost_per_distance: Annotated[
        Floats | None,
        replace(_RATE, table="services", means="the cost per distance of a service's clients"),
        _compared_with_costs("service_cost_per_distance", check=_own_rates),
    ]
    client_max_distance: Annotated[
        Floats | None,
        _REACH,
        _compared_with_costs("client_max_distance"),
    ]
    client_cost_per_distance: Annotated[
        Floats | None,
        _RATE,
        _compared_with_costs("client_cost_per_distance", check=_own_rates),
    ]

    def pricing(self, network: Network) -> Pricing:
        wanted = network.wanted
        rates = _by_client(self.service_cost_per_distance, self.client_cost_per_distance, wanted)
        limits = _by_client(self.service_max_distance, self.client_max_distance, wanted)
        own = self.client_max_distance
        is_own = np.zeros(len(wanted), bool) if own is None else ~np.isnan(own)
        return replace(Pricing.of(network), own_rates=rates, own_limits=limits, limit_is_own=is_own)

    def apply(self, problem: Problem) -> None:
        problem.set_pricing(self.pricing(problem))

    @classmethod
    def adjust(cls, instance: Instance, options: Any) -> Instance:
        if not (own := cls.of(instance)):
            return instance
        pricing = own.pricing(instance)
        _require_coordinates(instance, pricing)
        limits = np.any(replace(pricing, limit=np.inf).limits < np.inf)
        rates = not np.isin(replace(pricing, rate=1.0).rates, (0, 1)).all()
        if limits:
            ask_what_is_distance(instance, pricing, "The column max_distance")
        if rates:
            other = "--ignore", "cost_per_distance"
            _ask_before_multiplying(instance, pricing, "The column cost_per_distance", other)
        are_measured = pricing.given.points or pricing.given.by_road
        if (rates or (limits and pricing.distances is pricing.given)) and not are_measured:
            note = "For the services' and clients' own figures, the costs are taken as distances."
            return replace(instance, notes=(*instance.notes, note))
        return instance

    def remarks(self, instance: Instance) -> Iterator[str]:
        pricing = Pricing.of(instance)
        limits = self.service_max_distance, self.client_max_distance

        def distance(limit: float) -> str:
            return pricing.in_words(limit) if limit < np.inf else "unlimited"

        if words := _for_whom(instance, *limits, pricing.limit, distance):
            yield f"Only plans within these maximum distances are considered: {words}."
        rates = self.service_cost_per_distance, self.client_cost_per_distance
        if words := _for_whom(instance, *rates, pricing.rate, "{:,.10g}".format):
            yield f"The cost per distance is {words}."
        own = self.pricing(instance)
        for flag, is_given, figures in (
            ("--max-distance", pricing.limit < np.inf, own.own_limits),
            ("--cost-per-distance", pricing.rate != 1, own.own_rates),
        ):
            if is_given and figures is not None and not np.isnan(figures).any():
                yield f"{flag} has no effect, since every client or its service has its own."


def own_pricing(instance: Instance) -> Pricing:
    """With the services' and the clients' own figures, if there are any."""
    own = OwnDistances.of(instance)
    return own.pricing(instance) if own else Pricing.of(instance)


def with_own_distances_in_costs(instance: Instance) -> Instance:
    """The same problem, in which the `unit_costs` have those figures, and no field does."""
    if not OwnDistances.of(instance):
        return instance
    unset = dict.fromkeys(each.name for each in OwnDistances.stored())
    return own_pricing(instance).applied_to(instance).changed(**unset)


def _by_client(
    of_services: Floats | None, of_clients: Floats | None, wanted: Indices
) -> Floats | None:
    """NaN where neither has a figure, and None if that is so everywhere."""
    if of_services is None:
        return of_clients
    if of_clients is None:
        return of_services[wanted]
    return np.where(np.isnan(of_clients), of_services[wanted], of_clients)


def _for_whom(
    instance: Instance,
    of_services: Floats | None,
    of_clients: Floats | None,
    setting: float,
    in_words: Callable[[float], str],
) -> str:
    """Such as "30 km for 'maternity'; 50 km for the rest"."""
    if (figures := _by_client(of_services, of_clients, instance.wanted)) is None:
        return ""

    def span(values: Floats) -> str:
        return " to ".join(map(in_words, sorted({values.min(), values.max()})))

    parts = []
    if of_services is not None:
        services = np.flatnonzero(~np.isnan(of_services))
        parts = [f"{in_words(of_services[at])} for {instance.services[at]!r}" for at in services]
        if len(parts) > _NAMED_SERVICES:
            parts = [f"{span(of_services[services])} for {len(parts):,} services"]
    if of_clients is not None and len(clients := np.flatnonzero(~np.isnan(of_clients))):
        names = dict.fromkeys(instance.client_names[client] for client in clients.tolist())
        parts.append(f"{span(of_clients[clients])} for {listing([*names], most=3)}")
    if np.isnan(figures).any():
        parts.append(f"{in_words(setting)} for the rest")
    return "; ".join(parts)


def _ask_before_multiplying(
    instance: Instance, pricing: Pricing, user: str, flag: tuple[str, str]
) -> None:
    if look_like_money(instance, pricing):
        other = answer("To use them as they are", *flag)
        ask(f"{user} would multiply the costs, which look like money.", _CONFIRM, other)


def ask_what_is_distance(instance: Instance, pricing: Pricing, user: str) -> None:
    """Unless that is plain. `user` is what goes by the distances, such as a flag."""
    _require_coordinates(instance, pricing)
    if pricing.distances is pricing.given and look_like_money(instance, pricing):
        other = answer("Otherwise, add a column 'distance' to a list of the costs")
        if instance.coordinates:
            other = answer("To measure by the coordinates", "--distance-from", "coordinates")
        ask(f"{user} would apply to the costs, which look like money.", _CONFIRM, other)


def _require_coordinates(instance: Instance, pricing: Pricing) -> None:
    source = pricing.reading and pricing.reading.options.distance_from
    if source == "coordinates" and instance.coordinates is None:
        raise InputError("--distance-from coordinates needs them for all sites and clients.")


def look_like_money(instance: Instance, pricing: Pricing) -> bool:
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
