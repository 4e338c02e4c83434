"""A network that stays as it is while its clients are assigned again."""

from dataclasses import dataclass

from uflsc_pyomo.core.cost_parts import Cost
from uflsc_pyomo.core.status import Status


@dataclass(frozen=True, kw_only=True)
class Kept:
    """What the same sites and services achieve, when nothing new may be opened or installed.

    As much demand is served as can be, of that which must be served, and then at the least cost.

    Attributes:
        status: "optimal" if no assignment does better; "feasible" if that is not proved; "unknown"
            if there was no time to find one.
        cost: That of the network and of the demand that it serves.
        unserved: The demand that is left unserved.
        stranded: The part of it that must be served, and is therefore in no cost.
        moved: How many clients go to another site than before.
        breaks: A sentence for each other rule that the network then breaks.
    """

    status: Status
    cost: Cost | None = None
    unserved: float = 0.0
    stranded: float = 0.0
    moved: int = 0
    breaks: tuple[str, ...] = ()
