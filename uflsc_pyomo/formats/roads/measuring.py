"""The trip by road from each site to each client, and from each supplier to each site."""

from collections.abc import Callable, Collection
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance
from uflsc_pyomo.core.costs.roads import RoadCosts, RoadMap
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.formats.plausibility import Located, places_of
from uflsc_pyomo.formats.roads import drawing, routing
from uflsc_pyomo.formats.roads.network import load_network
from uflsc_pyomo.formats.roads.places import FAR_KM, PACE, Doubts, Places
from uflsc_pyomo.formats.roads.snapping import Snapped, is_beyond, snap
from uflsc_pyomo.rules.suppliers import with_tariff
from uflsc_pyomo.runtime import InputError, counted, require_memory
from uflsc_pyomo.runtime.clock import ROUTING, untimed
from uflsc_pyomo.runtime.questions import stop_if_asked
from uflsc_pyomo.settings import InputOptions

_COPIES = 3  # of the matrix: the trips, and their costs with and without the maximum distance
_CREDIT = "(© OpenStreetMap contributors)"


def measured(
    instance: Instance, source: Path | str, unit: str, accepted: Collection[str]
) -> tuple[RoadCosts, list[str]]:
    """With notes. `source` is a file, or the address of a server."""
    m, n = instance.unit_costs.shape
    sites, clients, *_ = _on_the_globe(instance)
    require_memory(
        8 * _COPIES * m * n,
        f"The trips from {counted(m, 'site')} to {counted(n, 'client')}",
        "Give fewer candidates with --sites, or merge clients that lie close together.",
    )
    matrix, lines, notes = _trips(Places(sites, clients), source, unit, accepted)
    return RoadCosts(matrix, unit, lines), notes


def with_lanes_by_road(instance: Instance, options: InputOptions) -> Instance:
    """For the inbound trips that went by the suppliers' places. The clients' trips come first."""
    unit = Pricing.of(instance).distances.distance_unit
    sites, _, suppliers = _on_the_globe(instance)
    supplier, tariff = instance.suppliers.supplier, instance.suppliers.tariff
    rows = np.flatnonzero(tariff.is_measured.any(axis=1))  # others may lie beyond the map
    names = [suppliers.names[at] for at in supplier[rows]]
    origins = suppliers._replace(names=names, points=suppliers.points[supplier[rows]])
    trips, _, notes = _trips(Places(origins, sites), options.roads, unit, options.accept)
    lanes = tariff.lanes.copy()
    lanes[rows] = np.where(tariff.is_measured[rows], trips, lanes[rows])
    instance = instance.changed(notes=tuple(dict.fromkeys([*instance.notes, *notes])))
    return with_tariff(instance, lanes=lanes, by_road=True)


def _on_the_globe(instance: Instance) -> list[Located]:
    if (given := instance.coordinates) is None or not given.geographic:
        raise InputError(
            "--roads needs the latitude and longitude of every site and client. Give them in "
            f"tables, as the columns lat and lon{', in place of x and y' * bool(given)}."
        )
    return places_of(instance)


def _trips(
    places: Places, source: Path | str, unit: str, accepted: Collection[str]
) -> tuple[Floats, RoadMap | None, list[str]]:
    doubts = Doubts(str(source), places, accepted)
    with untimed(ROUTING) as tell:
        if isinstance(source, Path):
            table, lines = _trips_on_map(source, places, doubts, unit, tell)
            best, where = "shortest" if unit == "km" else "quickest", f"in {source.name}"
            note = f"The {best} routes for a car with no traffic were found {where} {_CREDIT}."
        else:
            from uflsc_pyomo.formats.roads.from_server import Survey

            table, lines = Survey(source, places, doubts, unit, tell).trips(), None
            note = f"The quickest routes were found by the OSRM server at {source} {_CREDIT}."
    doubts.note_forbidden(table == np.inf)
    return table[np.ix_(places.row, places.column)], lines, [note, *doubts.notes.values()]


def _trips_on_map(
    path: Path, places: Places, doubts: Doubts, unit: str, tell: Callable[[str], None]
) -> tuple[Floats, RoadMap]:
    """From each of the places' `sites` to each of their `clients`; and the roads to draw."""
    network, sites, clients = load_network(path, tell), places.sites, places.clients
    tell("joining the places to the roads")
    linked, is_cut_off, own, water = snap(network, places.space)
    has_own = own.away < np.inf
    nearest = Snapped._make(field.copy() for field in linked)
    nearest.put(has_own, own.taken(has_own))

    doubts.refuse_remote(nearest.away)
    apart = doubts.staying_apart(is_cut_off, linked.away)
    away = np.where(is_cut_off & ~(apart & has_own), 0, nearest.away)  # or it is asked twice
    doubts.off_road(away, FAR_KM, is_beyond(network, places.points, nearest))
    # Where only a closed road or a one-way street parts two places, the map has said so.
    land = network.land[np.where(apart, nearest.edge, linked.edge)]
    doubts.no_route(land[sites, None] != land[clients])
    stop_if_asked()

    def between(snapped: Snapped, sites: Indices, clients: Indices) -> Floats:
        table = routing.trips(network, snapped, sites, clients, unit, tell)
        table += PACE[unit] * snapped.away[sites, None]
        table += PACE[unit] * snapped.away[clients]
        return table

    tell("finding routes")
    table = between(linked, sites, clients)
    table[apart[sites]] = table[:, apart[clients]] = np.inf
    if has_own[sites].any() and has_own[clients].any():
        cells = np.ix_(has_own[sites], has_own[clients])
        within = between(own, sites[has_own[sites]], clients[has_own[clients]])
        table[cells] = np.where(within < np.inf, within, table[cells])
    row, column, km = places.neighbours(nearest.away, nearest.foot)
    dry = ~water.crossed(places.space[sites[row]], places.space[clients[column]])
    table[row[dry], column[dry]] = PACE[unit] * km[dry]
    return table, drawing.road_map(network, places.points)
