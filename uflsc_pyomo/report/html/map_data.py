"""What the map's script draws, in compact arrays.

One map can switch among many plans for the same sites and clients. Give them all to `map_data`,
and its answer to the macro `map_figure` of picture.html. The map starts with the first. In the
page, `showPlan(figure, index)` shows another and keeps the pan, the zoom and the controls;
`figure` is the element `.map`. Call it from a script that follows map.js in rendering.py.
"""

from base64 import b64encode
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.loads import FULL
from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.core import Floats, Indices, Instance, Plan
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.report.html.backdrop import backdrop
from uflsc_pyomo.report.html.projection import Projection
from uflsc_pyomo.report.wording import load_texts


def map_data(
    instance: Instance, plans: Sequence[PlanMetrics | None], today: Plan | None = None
) -> dict[str, Any] | None:
    """None if there are no coordinates. A None among the `plans` shows the places alone.

    Places are centred and measured in `unit`s, so that single precision is enough.
    """
    if (places := instance.coordinates) is None:
        return None
    points = np.vstack([places.sites, places.clients])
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

    count = len(instance.sites)
    data: dict[str, Any] = {
        "unit": unit,
        "geographic": places.geographic,
        "services": list(instance.services),
        "siteNames": list(instance.sites),
        "clientNames": list(instance.client_names),
        "sites": placed(points[:count]),
        "clients": placed(points[count:]),
        "wanted": _packed(instance.wanted, "<i4"),
        "demand": _packed(instance.demand, "<f8"),
        "opening": _packed(instance.problem.opening, "<f8"),
        "required": np.flatnonzero(instance.problem.required).tolist(),
        "barred": np.flatnonzero(instance.problem.closed).tolist(),
        "plans": list(_packed_plans(plans)),
        "full": FULL,
    }
    if today and any(plans):
        data["today"] = {
            "open": np.flatnonzero(today.opened).tolist(),
            "assignment": _packed(today.assignment, "<i4"),
            "split": _split(today.shares.client, today.shares.site, today.shares.share),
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


def _packed_plans(plans: Sequence[PlanMetrics | None]) -> Iterator[dict[str, Any] | None]:
    """Neighbouring plans are alike, so an array may hold just what differs from the last one."""
    last: dict[str, np.ndarray] = {}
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
                [site, np.flatnonzero(plan.installed[site]).tolist(), clients, cost]
                for site, clients, cost in zip(*columns, strict=True)
            ],
            "split": _split(parts.client, parts.site, parts.share, distance),
        }
        if loads := metrics.loads:
            packed["loads"] = [
                [site, *load_texts(loads, site), bool(loads.full[site])]
                for site in metrics.sites.tolist()
            ]
        for key, values, dtype in (
            ("assignment", plan.assignment, "<i4"),
            ("distance", distance[parts.site == plan.assignment[parts.client]], "<f4"),
            ("cost", np.bincount(parts.client, parts.cost), "<f8"),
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
