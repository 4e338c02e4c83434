"""The trip by road from each site to each client, from a map file or a server."""

from collections.abc import Collection
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.costs.roads import RoadCosts
from uflsc_pyomo.formats.roads.doubts import Doubts
from uflsc_pyomo.formats.roads.places import Places
from uflsc_pyomo.runtime import InputError, counted, require_memory
from uflsc_pyomo.runtime.clock import ROUTING, untimed

_COPIES = 3  # of the matrix: the trips, and their costs with and without the maximum distance
_CREDIT = "(© OpenStreetMap contributors)"


def measured(
    instance: Instance, source: Path | str, unit: str, accepted: Collection[str]
) -> tuple[RoadCosts, list[str]]:
    """With notes. `source` is a file, or the address of a server."""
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
    doubts = Doubts(str(source), places, accepted)
    with untimed(ROUTING) as tell:
        if isinstance(source, Path):
            from uflsc_pyomo.formats.roads.from_file import trips_on_map

            table, lines = trips_on_map(source, places, doubts, unit, tell)
            best, where = "shortest" if unit == "km" else "quickest", f"in {source.name}"
            note = f"The {best} routes for a car with no traffic were found {where} {_CREDIT}."
        else:
            from uflsc_pyomo.formats.roads.from_server import Survey

            table, lines = Survey(source, places, doubts, unit, tell).trips(), None
            note = f"The quickest routes were found by the OSRM server at {source} {_CREDIT}."
    doubts.note_forbidden(table == np.inf)
    matrix = table[np.ix_(places.row, places.column)]
    return RoadCosts(matrix, unit, lines), [note, *doubts.notes.values()]
