"""The trip by road from each site to each client, from a map file or a server."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Floats, Instance
from uflsc_pyomo.core.costs.roads import RoadCosts, RoadMap
from uflsc_pyomo.formats.roads.car import SLOW_SPEED
from uflsc_pyomo.formats.roads.places import Places
from uflsc_pyomo.runtime import InputError, counted, require_memory
from uflsc_pyomo.runtime.clock import ROUTING, untimed

_COPIES = 3  # of the matrix: the trips, and their costs with and without the maximum distance


def measured(instance: Instance, source: Path | str, unit: str) -> tuple[RoadCosts, list[str]]:
    """With notes and warnings. `source` is a file, or the address of a server."""
    given, (m, n) = instance.coordinates, instance.unit_costs.shape
    if given is None or not given.geographic:
        raise InputError(
            "--roads needs the latitude and longitude of every site and client. Give them in "
            f"tables, as the columns lat and lon{', in place of x and y' * bool(given)}."
        )
    require_memory(
        8 * _COPIES * m * n,
        f"The trips from {counted(m, 'site')} to {counted(n, 'client')}",
        "Give fewer candidates with --sites, or merge clients that lie close together.",
    )
    places = Places(given, instance.sites, instance.client_names)
    with untimed(ROUTING) as tell:
        if isinstance(source, Path):
            table, away, notes, lines = _from_file(source, places, unit, tell)
        else:
            (table, away, notes), lines = _from_server(source, places, unit, tell), None
    extra = away * (60 / SLOW_SPEED if unit == "minutes" else 1)
    table += extra[places.sites, None]
    table += extra[places.clients]
    table[*np.intersect1d(places.sites, places.clients, return_indices=True)[1:]] = 0  # same place
    matrix = table[np.ix_(places.row, places.column)]
    return RoadCosts(matrix, unit, lines), [*notes, *places.without_route(matrix)]


def _from_file(
    path: Path, places: Places, unit: str, tell: Callable[[str], None]
) -> tuple[Floats, Floats, list[str], RoadMap]:
    from uflsc_pyomo.formats.roads import drawing, network, routing, snapping

    roads = network.load_network(path, tell)
    tell("joining the places to the roads")
    spots = snapping.snapped(roads, places.points)
    places.refuse_remote(spots.away, str(path))
    tell("finding routes")
    table = routing.trips(roads, spots, places.sites, places.clients, unit, tell)
    note = (
        f"The {'shortest' if unit == 'km' else 'quickest'} routes for a car were found in "
        f"{path.name} (© OpenStreetMap contributors), with no turn restrictions and no traffic."
    )
    notes = [note, *places.doubts(spots.away, roads.box)]
    return table, spots.away, notes, drawing.road_map(roads, places.points)


def _from_server(
    url: str, places: Places, unit: str, tell: Callable[[str], None]
) -> tuple[Floats, Floats, list[str]]:
    from uflsc_pyomo.formats.roads.osrm import KEPT_DAYS, Server

    server = Server(url, places, unit, tell)
    table = server.trips()
    note = (
        f"The quickest routes were found by the OSRM server at {url} (© OpenStreetMap "
        f"contributors). Its answers are used again for up to {KEPT_DAYS} days."
    )
    return table, server.away, [note, *places.doubts(server.away)]
