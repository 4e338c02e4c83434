"""A plan as GeoJSON: a point for each site and client, and a line from each client to its site.

A client that is left out has no site and no line. One that is split has a line for each share.
Suppliers are points too, with a line for each flow. Without coordinates, these have no geometry.
"""

import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.loads import Loads
from uflsc_pyomo.analysis.metrics import clients_by_site
from uflsc_pyomo.analysis.network import CLOSES, Table, network_tables, site_changes
from uflsc_pyomo.analysis.parts import Parts, costs_at_sites
from uflsc_pyomo.core import LEFT_OUT, Floats, Instance, Plan, Result, Shares
from uflsc_pyomo.core.places import closing_costs, one_entry_each
from uflsc_pyomo.core.plan_names import SiteFinder, size_of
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
    sizes: dict[str, str] = {}
    supplies: list[dict[str, Any]] = []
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
                sizes |= {facts["site"]: facts["size"]} if facts.get("size") else {}
            elif facts["kind"] == "supply":
                flow = {name: facts[name] for name in ("supplier", "site", "service")}
                supplies.append(flow | {"amount": float(facts["amount"])})
            elif facts["kind"] == "client":
                if assignment.setdefault(label := label_of(facts), facts["site"]) != facts["site"]:
                    raise PlanError(f"{path}: the client {label!r} has two sites. Keep one.")
                if facts.get("split"):
                    left_out[label] = facts.get("share_left_out") or 0
            elif facts["kind"] == "assignment" and facts.get("share") is not None:
                own = lines.setdefault(label_of(facts), {})
                own[facts["site"]] = own.get(facts["site"], 0) + facts["share"]
    except (KeyError, TypeError, ValueError):
        assignment = {}
    if not assignment:
        raise InputError(
            f"{path}: not a plan as `uflsc solve --out plan.geojson` writes it. Give such a file, "
            "or a table with the columns site and service, or client and site.",
            code="no-plan",
        )
    plan = Plan.from_names(instance, opened, assignment, None, sizes, supplies or None)
    split = {label: lines.get(label, {}) | {None: left} for label, left in left_out.items()}
    if not split:
        return plan, []
    return _with_shares(instance, plan, SiteFinder(instance, sizes), split, path)


def _with_shares(
    instance: Instance,
    plan: Plan,
    finder: SiteFinder,
    split: Mapping[str, Mapping[str | None, float]],
    path: Path,
) -> tuple[Plan, list[str]]:
    """In `split`, the site None stands for what is left out."""
    rows, known = [], set(instance.site_names)
    for label, own in split.items():
        client = instance.clients.positions[label]
        sound = all(isinstance(share, int | float) and 0 <= share <= 1 for share in own.values())
        if [*own] == [None] or not sound:
            raise PlanError(f"{path}: the client {label!r} needs lines with shares from 0 to 1.")
        for name, share in own.items():
            if name is not None and name not in known:
                raise PlanError(f"{path}: a line of {label!r} leads to an unknown site, {name!r}.")
            if name is not None or share:
                site = LEFT_OUT if name is None else finder.position(name, f"a line of {label!r}")
                rows.append((site, client, float(share)))
    lines = Shares._make(map(np.array, zip(*rows, strict=True)))
    others = plan.shares.where(~np.isin(plan.shares.client, lines.client))
    given = Shares._make(map(np.concatenate, zip(lines, others, strict=True)))
    given, mending = unrounded(instance, given)
    notes = [f"{path.name}: {mending}"] * bool(mending)
    shared = plan_of(instance, plan.opened, plan.installed, given)
    return replace(shared, supplies=plan.supplies), notes


def _features(instance: Instance, plan: Plan) -> Iterator[dict[str, Any]]:
    places = instance.coordinates
    assert places is not None
    sites = _positions(places.sites, places.geographic)
    clients = _positions(places.clients, places.geographic)
    tables = network_tables(instance, plan)
    for site, facts in _site_facts(instance, plan, tables):
        yield _feature("Point", sites[site], kind="site", site=instance.site_names[site], **facts)
    if instance.suppliers:
        yield from _supply_features(instance, tables, sites)
    parts, shared = Parts.of(instance, plan), instance.problem.split
    costs = np.bincount(parts.client, parts.cost).tolist()
    at_sites = {f"{kind}_cost": own for kind, own in costs_at_sites(instance, plan, parts).items()}
    every_row = zip(*(each.tolist() for each in (*parts, *at_sites.values())), strict=True)
    for client, rows in groupby(every_row, itemgetter(1)):
        here, main, own = clients[client], int(plan.assignment[client]), list(rows)
        who = {"client": instance.client_names[client]}
        who["service"] = instance.services[instance.wanted[client]]
        facts = {"site": instance.site_names[main] if main >= 0 else None}
        facts |= {"demand": float(instance.demand[client]), "cost": costs[client]}
        facts |= {"split": len(own) > 1} if shared else {}
        if instance.problem.unserved_cost is not None:
            facts["left_out"] = main < 0
            facts |= {"share_left_out": float(plan.left_out[client])} if shared else {}
        yield _feature("Point", here, kind="client", **who, **facts)
        for site, _, share, demand, cost, *more in own:
            if site != LEFT_OUT:
                facts = {"site": instance.site_names[site], "demand": demand, "cost": cost}
                facts |= dict(zip(at_sites, more, strict=True))
                facts |= {"share": share} if shared else {}
                shape, line = _line(here, sites[site], places.geographic)
                yield _feature(shape, line, kind="assignment", **who, **facts)


def _site_facts(
    instance: Instance, plan: Plan, tables: dict[str, Table]
) -> Iterator[tuple[int, dict[str, Any]]]:
    """For one entry of each site. One that does not open has no size, and so no size's figures."""
    served, loads = clients_by_site(instance, plan).tolist(), Loads.of(instance, plan)
    load, least = loads.load if loads else plan.loads(instance), instance.min_throughput
    changes, closing = site_changes(instance, plan), closing_costs(instance).tolist()
    by_service: dict[str, dict[str, Any]] = {}
    for row in _records(tables.get("service loads", {})):
        by_service.setdefault(row.pop("site"), {})[row.pop("service")] = row
    for place, site in enumerate(one_entry_each(instance, plan.opened).tolist()):
        is_open, size = bool(plan.opened[site]), size_of(instance, site)
        is_known = is_open or not size
        services = [instance.services[each] for each in np.flatnonzero(plan.installed[site])]
        facts: dict[str, Any] = {"open": is_open, "services": services, "clients": served[site]}
        if instance.sizes:
            facts["size"] = size if is_open and size else None
        if "site changes" in tables:
            facts["change"] = changes[place] or None
        if instance.closing_cost is not None:
            facts["closing_cost"] = closing[place] if changes[place] == CLOSES else None
        if loads or least is not None:
            facts["load"] = float(load[site])
        if least is not None:
            facts["minimum"] = float(least[site]) if is_known else None
        if loads:
            facts["capacity"] = _finite(float(loads.capacity[site])) if is_known else None
            facts["full"] = bool(loads.full[site])
        if "service loads" in tables:
            facts["service_loads"] = by_service.get(instance.site_names[site], {})
        yield site, facts


def _supply_features(
    instance: Instance, tables: dict[str, Table], sites: list[Position]
) -> Iterator[dict[str, Any]]:
    assert instance.coordinates is not None
    suppliers, geographic = instance.suppliers, instance.coordinates.geographic
    points = [] if suppliers.points is None else _positions(suppliers.points, geographic)
    origins = dict(zip(suppliers.names, points, strict=False))
    ends = dict(zip(instance.site_names, sites, strict=True))
    for facts in _records(tables["supplier loads"]):
        yield _feature("Point", origins.get(facts["supplier"]), kind="supplier", **facts)
    for facts in _records(tables["supplies"]):
        origin = origins.get(facts["supplier"])
        shape, line = _line(origin, ends[facts["site"]], geographic) if origin else ("", None)
        yield _feature(shape, line, kind="supply", **facts)


def _records(table: Table) -> Iterator[dict[str, Any]]:
    names = [header.replace(" ", "_") for header in table]
    for row in zip(*table.values(), strict=True):
        yield dict(zip(names, map(_finite, row), strict=True))


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _feature(shape: str, coordinates: Any, **properties: Any) -> dict[str, Any]:
    geometry = coordinates and {"type": shape, "coordinates": coordinates}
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
