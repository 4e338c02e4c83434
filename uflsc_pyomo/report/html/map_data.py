"""What the map's script draws, in compact arrays.

One map can switch among many plans for the same sites and clients. Give them all to `map_data`,
and its answer to the macro `map_figure` of picture.html. The map starts with the first. In the
page, `showPlan(figure, index)` shows another and keeps the pan, the zoom and the controls;
`figure` is the element `.map`. Call it from a script that follows map.js in rendering.py.

Its sites are places: one each, whatever their sizes.
"""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.loads import FULL
from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.analysis.network import opening_costs
from uflsc_pyomo.core import LEFT_OUT, Floats, Indices, Instance, Plan
from uflsc_pyomo.core.places import by_place, one_entry_each
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.report.html import map_facts
from uflsc_pyomo.report.html.backdrop import backdrop
from uflsc_pyomo.report.html.projection import Projection
from uflsc_pyomo.report.wording import load_texts


def map_data(
    instance: Instance,
    plans: Sequence[PlanMetrics | None],
    today: Plan | None = None,
    posed: Sequence[Instance] = (),
) -> dict[str, Any] | None:
    """None if there are no coordinates. A None among the `plans` shows the places alone.

    `posed` has the instance of each plan, if their demands, costs or rules differ.
    Places are centred and measured in `unit`s, so that single precision is enough.
    """
    if (places := instance.coordinates) is None:
        return None
    entries = one_entry_each(instance, np.zeros(len(instance.sites), bool))
    suppliers = instance.suppliers and instance.suppliers.points
    points = np.vstack(
        [places.sites[entries], places.clients, *[suppliers] * (suppliers is not None)]
    )
    projection = Projection.around(points) if places.geographic else None
    if projection:
        points = projection.of_points(points)
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    unit = float(np.ptp(points, axis=0).max()) or 1.0

    def placed(rows: Floats) -> str:
        return _packed((rows - centre) / unit, "<f4")

    def lines(each: list[Floats]) -> dict[str, Any]:
        rows = np.vstack([np.empty((0, 2)), *each])
        return {"points": placed(rows), "lengths": [len(line) for line in each]}

    site_points, client_points, supplier_points = np.split(
        points, np.cumsum([len(entries), len(instance.clients)])
    )
    numbers, given = _site_numbers(instance), _given(instance, entries)
    data: dict[str, Any] = {
        "unit": unit,
        "geographic": places.geographic,
        "services": list(instance.services),
        "siteNames": [instance.site_names[site] for site in entries.tolist()],
        "clientNames": list(instance.client_names),
        "sites": placed(site_points),
        "clients": placed(client_points),
        "wanted": _packed(instance.wanted, "<i4"),
        "plans": list(_packed_plans(instance, plans)),
        **given,
        "full": FULL,
    }
    if posed:
        data["posed"] = [_differing(_given(own, entries), given) for own in posed]
    if len(supplier_points):
        data["suppliers"] = {
            "names": list(instance.suppliers.names),
            "points": placed(supplier_points),
        }
    if today and any(plans):
        site, client, share = today.shares
        data["today"] = {
            "open": np.flatnonzero(by_place(instance, today.opened)).tolist(),
            "assignment": _packed(numbers[today.assignment], "<i4"),
            "split": _split(client, numbers[site], share),
        }
    if projection and (earth := backdrop(projection)):
        data["earth"] = {
            "outline": lines([projection.outline()]),
            "land": lines(earth.land),
            "borders": lines(earth.borders),
            "narrowest": earth.narrowest_km / unit,
        }
    if projection and (trips := Pricing.roads_of(instance)):
        layers = trips.road_map._asdict() if trips.road_map else {}
        data["roads"] = {
            name: lines([projection.of_points(line) for line in layer])
            for name, layer in layers.items()
        }
    if projection and projection.world:
        parallels = (projection.parallels() - (centre[1], 0, 0)) / unit
        data["world"] = {"meridian": -centre[0] / unit, "parallels": parallels.round(6).tolist()}
    return data


def _given(instance: Instance, entries: Indices) -> dict[str, Any]:
    """What the map tells of the input, and a scenario may change."""
    problem = instance.problem
    required = by_place(instance, problem.required | instance.required)
    return {
        "demand": _packed(instance.demand, "<f8"),
        "opening": _packed(opening_costs(instance)[entries], "<f8"),
        "required": np.flatnonzero(required).tolist(),
        "barred": np.flatnonzero(~by_place(instance, ~problem.closed)).tolist(),
        **map_facts.of_instance(instance),
    }


def _differing(own: dict[str, Any], first: dict[str, Any]) -> dict[str, Any]:
    return {key: own.get(key) for key in first | own if own.get(key) != first.get(key)}


def _site_numbers(instance: Instance) -> Indices:
    """With one more at the end, so that LEFT_OUT as a position gives itself."""
    return np.append(instance.site_numbers, LEFT_OUT)


def _packed_plans(
    instance: Instance, plans: Sequence[PlanMetrics | None]
) -> Iterator[dict[str, Any] | None]:
    """Neighbouring plans are alike, so an array may hold just what differs from the last one."""
    last: dict[str, np.ndarray] = {}
    numbers = _site_numbers(instance)
    for metrics in plans:
        if metrics is None:
            yield None
            continue
        plan, parts, distance = metrics.plan, metrics.parts, np.nan_to_num(metrics.part_distance)
        columns = (
            each.tolist() for each in (metrics.sites, metrics.site_clients, metrics.site_cost)
        )
        packed: dict[str, Any] = {
            "distanceUnit": metrics.distance_unit,
            "open": [
                [numbers.item(site), np.flatnonzero(plan.installed[site]).tolist(), clients, cost]
                for site, clients, cost in zip(*columns, strict=True)
            ],
            "split": _split(parts.client, numbers[parts.site], parts.share, distance),
            **map_facts.of_plan(metrics),
        }
        if loads := metrics.loads:
            packed["loads"] = [
                [numbers.item(site), *load_texts(loads, site), bool(loads.full[site])]
                for site in metrics.sites.tolist()
            ]
        for key, values, dtype in (
            ("assignment", numbers[plan.assignment], "<i4"),
            ("distance", distance[parts.site == plan.assignment[parts.client]], "<f4"),
            (
                "cost",
                np.bincount(parts.client, sum(metrics.part_costs.values(), parts.cost)),
                "<f8",
            ),
        ):
            if key in last and 2 * len(at := np.flatnonzero(values != last[key])) < len(values):
                packed[key] = {"at": _packed(at, "<i4"), "values": _packed(values[at], dtype)}
            else:
                packed[key] = {"values": _packed(values, dtype)}
            last[key] = values
        yield packed


def _split(client: Indices, site: Indices, share: Floats, *more: Floats) -> list[tuple]:
    """A row for each share of a client that is split."""
    columns = (each[share < 1].tolist() for each in (client, site, share, *more))
    return list(zip(*columns, strict=True))


def _packed(values: np.ndarray, dtype: str) -> str:
    return b64encode(values.astype(dtype).tobytes()).decode()
