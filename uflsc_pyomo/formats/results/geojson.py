"""A plan as GeoJSON: a point for each site and client, and a line from each client to its site.

A client that is left out has no site and no line. One that is split has a line for each share.
"""

import json
import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.loads import Loads
from uflsc_pyomo.analysis.metrics import clients_by_site
from uflsc_pyomo.analysis.parts import Parts
from uflsc_pyomo.core import LEFT_OUT, Floats, Instance, Plan, Result, Shares
from uflsc_pyomo.formats.results.shares import plan_of, unrounded
from uflsc_pyomo.formats.writing import whole_file
from uflsc_pyomo.runtime import InputError, PlanError

Position = list[float]


def write_geojson(result: Result, plan: Plan, path: Path) -> None:
    encode = json.JSONEncoder(ensure_ascii=False, allow_nan=False, check_circular=False).encode
    features = ",\n".join(map(encode, _features(result.instance, plan)))
    with whole_file(path) as draft:
        text = f'{{"type": "FeatureCollection", "features": [\n{features}\n]}}\n'
        draft.write_text(text, "utf-8", "backslashreplace", newline="")


def plan_of_geojson(
    instance: Instance, document: Mapping[str, Any], path: Path
) -> tuple[Plan, list[str]]:
    """Reads back what `write_geojson` wrote, by the names alone; with notes."""
    services = (instance.services[service] for service in instance.wanted.tolist())
    labels = dict(
        zip(zip(instance.client_names, services, strict=True), instance.clients, strict=True)
    )
    opened: dict[str, list[str]] = {}
    assignment: dict[str, str | None] = {}
    lines: dict[str, dict[str | None, float]] = {}  # the shares, by client and site
    left_out: dict[str, float] = {}  # the share, of each client that is split

    def label_of(facts: Mapping[str, Any]) -> str:
        name, service = facts["client"], facts["service"]
        if (label := labels.get((name, service))) is None:
            raise PlanError(f"{path}: there is no client {name!r} that wants {service!r}.")
        return label

    try:
        for facts in (feature["properties"] for feature in document["features"]):
            if facts["kind"] == "site" and facts["open"]:
                opened[facts["site"]] = list(facts["services"])
            elif facts["kind"] == "client":
                if assignment.setdefault(label := label_of(facts), facts["site"]) != facts["site"]:
                    raise PlanError(f"{path}: the client {label!r} has two sites. Keep one.")
                if facts.get("split"):
                    left_out[label] = facts.get("share_left_out") or 0
            elif facts["kind"] == "assignment" and facts.get("share") is not None:
                own = lines.setdefault(label_of(facts), {})
                own[facts["site"]] = own.get(facts["site"], 0) + facts["share"]
    except (KeyError, TypeError):
        assignment = {}
    if not assignment:
        raise InputError(
            f"{path}: not a plan as `uflsc solve --out plan.geojson` writes it. Give such a file, "
            "or a table with the columns site and service, or client and site.",
            code="no-plan",
        )
    plan = Plan.from_names(instance, opened, assignment)
    split = {label: lines.get(label, {}) | {None: left} for label, left in left_out.items()}
    return _with_shares(instance, plan, split, path) if split else (plan, [])


def _with_shares(
    instance: Instance, plan: Plan, split: Mapping[str, Mapping[str | None, float]], path: Path
) -> tuple[Plan, list[str]]:
    """In `split`, the site None stands for what is left out."""
    rows = []
    for label, own in split.items():
        client = instance.clients.positions[label]
        sound = all(isinstance(share, int | float) and 0 <= share <= 1 for share in own.values())
        if [*own] == [None] or not sound:
            raise PlanError(f"{path}: the client {label!r} needs lines with shares from 0 to 1.")
        for name, share in own.items():
            if name is not None and name not in instance.sites.positions:
                raise PlanError(f"{path}: a line of {label!r} leads to an unknown site, {name!r}.")
            if name is not None or share:
                site = LEFT_OUT if name is None else instance.sites.positions[name]
                rows.append((site, client, float(share)))
    lines = Shares._make(map(np.array, zip(*rows, strict=True)))
    others = plan.shares.where(~np.isin(plan.shares.client, lines.client))
    given = Shares._make(map(np.concatenate, zip(lines, others, strict=True)))
    given, mending = unrounded(instance, given)
    notes = [f"{path.name}: {mending}"] * bool(mending)
    return plan_of(instance, plan.opened, plan.installed, given), notes


def _features(instance: Instance, plan: Plan) -> Iterator[dict[str, Any]]:
    places = instance.coordinates
    assert places is not None
    sites = _positions(places.sites, places.geographic)
    clients = _positions(places.clients, places.geographic)
    served, loads = clients_by_site(instance, plan).tolist(), Loads.of(instance, plan)
    for site, name in enumerate(instance.sites):
        services = [instance.services[each] for each in np.flatnonzero(plan.installed[site])]
        facts: dict[str, Any] = {
            "open": bool(plan.opened[site]),
            "services": services,
            "clients": served[site],
        }
        if loads:
            capacity = float(loads.capacity[site]) if loads.capacity[site] < math.inf else None
            facts |= {"load": float(loads.load[site]), "capacity": capacity}
            facts["full"] = bool(loads.full[site])
        yield _feature("Point", sites[site], kind="site", site=name, **facts)
    parts, shared = Parts.of(instance, plan), instance.problem.split
    costs = np.bincount(parts.client, parts.cost).tolist()
    every_row = zip(*(each.tolist() for each in parts), strict=True)
    for client, rows in groupby(every_row, itemgetter(1)):
        here, main, own = clients[client], int(plan.assignment[client]), list(rows)
        who = {"client": instance.client_names[client]}
        who["service"] = instance.services[instance.wanted[client]]
        facts = {"site": instance.sites[main] if main >= 0 else None}
        facts |= {"demand": float(instance.demand[client]), "cost": costs[client]}
        facts |= {"split": len(own) > 1} if shared else {}
        if instance.problem.unserved_cost is not None:
            facts["left_out"] = main < 0
            facts |= {"share_left_out": float(plan.left_out[client])} if shared else {}
        yield _feature("Point", here, kind="client", **who, **facts)
        for site, _, share, demand, cost in own:
            if site != LEFT_OUT:
                facts = {"site": instance.sites[site], "demand": demand, "cost": cost}
                facts |= {"share": share} if shared else {}
                shape, line = _line(here, sites[site], places.geographic)
                yield _feature(shape, line, kind="assignment", **who, **facts)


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
