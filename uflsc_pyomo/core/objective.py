"""What a plan is judged by before its cost, and how good it is known to be in that."""

from dataclasses import dataclass
from typing import Literal

ObjectiveName = Literal["cost", "longest-trip", "sites", "uncovered"]


@dataclass(frozen=True)
class Objective:
    """What was minimised, if that is not the cost. The cost then only breaks ties.

    Attributes:
        name: "longest-trip", "sites" or "uncovered".
        value: The plan's longest trip, its number of open sites, or the demand that it leaves out.
        lower_bound: No plan has a lower value.
    """

    name: ObjectiveName
    value: float
    lower_bound: float
