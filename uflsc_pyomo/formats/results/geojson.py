"""A plan as GeoJSON: a point for each site and client, and a line from each client to its site.

A client that is left out has no site and no line.
"""

import json
import math
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.metrics import clients_by_site
from uflsc_pyomo.core import Floats, Instance, Plan, Result
from uflsc_pyomo.formats.writing import whole_file
from uflsc_pyomo.runtime import InputError, PlanError

Position = list[float]


def write_geojson(result: Result, plan: Plan, path: Path) -> None:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, check_circular=False).encode
    features = ",\n".join(map(encode, _features(result.instance, plan)))
    with whole_file(path) as draft:
        text = f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'
        draft.write_text(text, "utf-8", "backslashreplace", newline="")


def plan_of_geojson(instance: Instance, document: Mapping[str, Any], path: Path) -> Plan:
    """Reads back what `write_geojson` wrote, by the names alone."""
    services = (instance.services[service] for service in instance.wanted.tolist())
    labels = dict(
        zip(zip(instance.client_names, services, strict=True), instance.clients, strict=True)
    )
    opened: dict[str, list[str]] = {}
    assignment: dict[str, str | None] = {}
    try:
        for facts in (feature["properties"] for feature in document["features"]):
            if facts["kind"] == "site" and facts["open"]:
                opened[facts["site"]] = list(facts["services"])
            elif facts["kind"] == "client":
                name, service = facts["client"], facts["service"]
                if (label := labels.get((name, service))) is None:
                    raise PlanError(f"{path}: there is no client {name!r} that wants {service!r}.")
                if assignment.setdefault(label, facts["site"]) != facts["site"]:
                    raise PlanError(f"{path}: the client {label!r} has two sites. Keep one.")
    except (KeyError, TypeError):
        assignment = {}
    if not assignment:
        raise InputError(
            f"{path}: not a plan as `uflsc solve --out plan.geojson` writes it. Give such a file, "
            "or a table with the columns site and service, or client and site."
        )
    return Plan.from_names(instance, opened, assignment)


def _features(instance: Instance, plan: Plan) -> Iterator[dict[str, Any]]:
    places = instance.coordinates
    assert places is not None
    sites = _positions(places.sites, places.geographic)
    clients = _positions(places.clients, places.geographic)
    served = clients_by_site(instance, plan).tolist()
    for site, name in enumerate(instance.sites):
        services = [instance.services[each] for each in np.flatnonzero(plan.installed[site])]
        facts = {"open": bool(plan.opened[site]), "services": services, "clients": served[site]}
        yield _feature("Point", sites[site], kind="site", site=name, **facts)
    columns = (instance.wanted, instance.demand, plan.assignment, plan.client_costs(instance))
    rows = zip(instance.client_names, clients, *(each.tolist() for each in columns), strict=True)
    for name, here, service, demand, site, cost in rows:
        facts = {"client": name, "service": instance.services[service]}
        facts |= {
            "site": instance.sites[site] if site >= 0 else None,
            "demand": demand,
            "cost": cost,
        }
        mark = {} if instance.unserved_cost is None else {"left_out": site < 0}
        yield _feature("Point", here, kind="client", **facts, **mark)
        if site >= 0:
            yield _feature(*_line(here, sites[site], places.geographic), kind="assignment", **facts)


def _feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
    geometry = {"type": shape, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def _positions(points: Floats, geographic: bool) -> list[Position]:
    """GeoJSON has the longitude first, and from -180 to 180."""
    if not geographic:
        return points.tolist()
    lat, lon = points.T
    return np.column_stack([lon - 360 * np.sign(lon) * (np.abs(lon) > 180), lat]).tolist()


def _line(start: Position, end: Position, geographic: bool) -> tuple[str, Any]:
    """A line across the date line is cut there, or a map would draw it round the world."""
    if not geographic or abs(start[0] - end[0]) <= 180:
        return "LineString", [start, end]
    edge = math.copysign(180.0, start[0])
    share = (edge - start[0]) / (end[0] + 2 * edge - start[0] or 1.0)
    lat = start[1] + share * (end[1] - start[1])
    return "MultiLineString", [[start, [edge, lat]], [[-edge, lat], end]]
