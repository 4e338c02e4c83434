"""The trips between the places, on the roads of a map file."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.core.costs.roads import RoadMap
from uflsc_pyomo.formats.roads import drawing, routing
from uflsc_pyomo.formats.roads.doubts import FAR_KM, Doubts
from uflsc_pyomo.formats.roads.network import load_network
from uflsc_pyomo.formats.roads.places import PACE, Places
from uflsc_pyomo.formats.roads.snapping import Spots, is_beyond, snapped
from uflsc_pyomo.runtime.questions import stop_if_asked


def trips_on_map(
    path: Path, places: Places, doubts: Doubts, unit: str, tell: Callable[[str], None]
) -> tuple[Floats, RoadMap]:
    """From each of the places' `sites` to each of their `clients`; and the roads to draw."""
    network, sites, clients = load_network(path, tell), places.sites, places.clients
    tell("joining the places to the roads")
    linked, is_cut_off, own, water = snapped(network, places.space)
    has_own = own.away < np.inf
    nearest = Spots._make(field.copy() for field in linked)
    nearest.put(has_own, own.taken(has_own))

    doubts.refuse_remote(nearest.away)
    apart = doubts.staying_apart(is_cut_off, linked.away)
    away = np.where(is_cut_off & ~(apart & has_own), 0, nearest.away)  # or it is asked twice
    doubts.off_road(away, FAR_KM, is_beyond(network, places.points, nearest))
    # Where only a closed road or a one-way street parts two places, the map has said so.
    land = network.land[np.where(apart, nearest.edge, linked.edge)]
    doubts.no_route(land[sites, None] != land[clients])
    stop_if_asked()

    def between(spots: Spots, sites: Indices, clients: Indices) -> Floats:
        table = routing.trips(network, spots, sites, clients, unit, tell)
        table += PACE[unit] * spots.away[sites, None]
        table += PACE[unit] * spots.away[clients]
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
