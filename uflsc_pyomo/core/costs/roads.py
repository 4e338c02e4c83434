"""Distances or times by road, and the roads themselves for a map to draw."""

from typing import NamedTuple

from uflsc_pyomo.core.arrays import Floats
from uflsc_pyomo.core.costs.base import MatrixCosts


class RoadMap(NamedTuple):
    """Lines that are rows of (latitude, longitude)."""

    minor: list[Floats]
    major: list[Floats]
    ferries: list[Floats]


class RoadCosts(MatrixCosts):
    """The trip from each site to each client, in "km" or "minutes". With no route it is `inf`."""

    by_road = True

    def __init__(self, matrix: Floats, unit: str, road_map: RoadMap | None = None) -> None:
        super().__init__(matrix)
        self.distance_unit, self.road_map = unit, road_map
