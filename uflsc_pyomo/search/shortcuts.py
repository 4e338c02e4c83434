"""Which of the search's shortcuts are valid for a problem.

A problem's *features* are what it has beyond costs, forbidden pairs, and required or closed sites.
Each shortcut lists the features that it is known to survive, and any other one turns it off. So a
new field of `Problem` turns them all off, until someone has thought about each. Closing costs turn
none off in the end, since `settled` takes them out unless there is a most number of sites.
"""

from dataclasses import fields

from uflsc_pyomo.core import Problem
from uflsc_pyomo.core.network import Network

_FEWEST, _MOST, _UNSERVED = "a least number of sites", "a most number of sites", "unserved clients"
_CAPACITIES, _SPLIT, _CLOSING = "capacities", "split clients", "closing costs"
_SIDE_ROWS, _SUPPLY = "side rows", "suppliers' capacities or opening costs"

_UNDERSTOOD = {"required", "closed", "unserved_cost", "capacity", "split", "rows"}
_UNDERSTOOD |= {"constant", "closing"}
_UNDERSTOOD |= {field.name for field in fields(Network)}


def features(problem: Problem) -> set[str]:
    """Only those that can bind."""
    has = {
        _FEWEST: problem.site_count.fewest is not None,
        _MOST: problem.site_count.most is not None,
        _UNSERVED: problem.unserved_cost is not None and not problem.must_serve.all(),
        _CAPACITIES: problem.is_capacitated,
        _SPLIT: problem.may_need_splitting,
        _SIDE_ROWS: bool(problem.side_rows),
        _CLOSING: problem.has_closing_costs,
        _SUPPLY: problem.supply is not None,
    }
    for name in Problem.__dataclass_fields__.keys() - _UNDERSTOOD:
        has[name] = getattr(problem, name) is not Problem.__dataclass_fields__[name].default
    return {name for name, is_there in has.items() if is_there}


class Shortcut:
    def __init__(self, *survives: str) -> None:
        self.survives = frozenset(survives)

    def holds(self, problem: Problem) -> bool:
        return features(problem) <= self.survives


# Given the installations, each client goes to its nearest one. The primal-dual steps, local search
# and the LP's radius cuts rest on that.
NEAREST_SITE = Shortcut(_FEWEST, _MOST, _UNSERVED, _CLOSING)

# Given the installations, a transportation problem is left, perhaps for whole clients.
TRANSPORTATION = Shortcut(_FEWEST, _MOST, _UNSERVED, _CLOSING, _CAPACITIES, _SPLIT)

# With multipliers for the side rows and the capacities, each site's subproblem has neither.
MULTIPLIERS = Shortcut(
    _FEWEST, _MOST, _UNSERVED, _CLOSING, _CAPACITIES, _SPLIT, _SIDE_ROWS, _SUPPLY
)

# One more site can always open and take any client, so none pays more than its solo cost.
SOLO_COSTS = Shortcut(_FEWEST, _UNSERVED, _CLOSING)

# Leaving a client out at a penalty above a plan's cost changes no optimum: see `core.elastic`.
ELASTIC = Shortcut(_FEWEST, _MOST, _UNSERVED, _CLOSING)

# Only the clients that they share tie sites together. So pieces can be solved apart, and lower
# prices for all clients can be judged site by site.
INDEPENDENT_SITES = Shortcut(_UNSERVED)

# The same, but for the capacities, so that the bounds of districts add up.
DISTRICTS = Shortcut(_UNSERVED, _CAPACITIES, _SPLIT)

# With free travel, a site or a client can stand in for another.
DOMINANCE = Shortcut()

# Any installations that reach every client make a plan.
COVERS = Shortcut(_FEWEST)

# A plan's cost is a sum of whole costs of pairs, so that whole data give it a grain.
GRAIN = Shortcut(_FEWEST, _MOST, _UNSERVED, _CLOSING, _CAPACITIES, _SIDE_ROWS)

# The installations for merged clients, on a sample of the sites, suit the real problem too.
MERGING = Shortcut(_FEWEST, _MOST, _UNSERVED, _CLOSING, _CAPACITIES, _SPLIT)
