"""Random moves: open, close or swap one or two nodes, or change the services at one or two sites.

Sites and suppliers are the two *stages*. Where they are nearly full, a swap for a smaller node is
only possible together with one for a larger.
"""

from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Indices, Mask
from uflsc_pyomo.search.jit.kernel import inlined_kernel, inner_kernel
from uflsc_pyomo.search.local_search.working_plan import random_fraction
from uflsc_pyomo.search.supply.prices import Prices, is_open
from uflsc_pyomo.search.supply.transshipment import Transshipment

_MOST_CHANGED = 4  # nodes
_SITES, _SUPPLIERS = range(2)
_CLOSED, _OPEN = range(2)
# The chances that a move has a second step, that this is at the other stage, that a step only opens
# or only closes a node, and that a move is of services where some have a price.
_TWO_STEPS, _OTHER_STAGE, _ONE_WAY, _OF_SERVICES = 0.5, 0.1, 0.15, 0.3


class Moves(NamedTuple):
    possible: Mask  # by facility
    usual: Mask  # by facility: a node that opens gets it in any case
    has_choice: bool  # some facility is possible, but not usual
    order: Indices  # the nodes that may change, the most promising first
    listed: Indices  # those by stage, by whether they are open, and in that order
    length: Indices  # of each of those lists
    changed: Indices
    stats: Any  # one record with a `random_state`


def new_moves(stages: Transshipment, stats: Any) -> Moves:
    possible, posed, nodes = stages.possible, stages.posed, len(stages.possible)
    usual = stages.fees == 0
    usual[:, -1] = True
    is_free_supplier = posed.required & (np.arange(nodes) >= stages.sites)
    return Moves(
        possible=possible.ravel(),
        usual=usual.ravel(),
        has_choice=bool((possible & ~usual).any()),
        order=np.flatnonzero(~posed.closed & ~is_free_supplier),
        listed=np.zeros((2, 2, nodes), np.intp),
        length=np.zeros((2, 2), np.intp),
        changed=np.zeros(_MOST_CHANGED, np.intp),
        stats=stats,
    )


@inner_kernel
def list_nodes(prices: Prices, moves: Moves) -> None:
    """After a change to the kept facilities, or to the order."""
    for stage in (_SITES, _SUPPLIERS):
        moves.length[stage, _CLOSED] = moves.length[stage, _OPEN] = 0
    for node in moves.order:
        stage = _SITES if node < prices.sites else _SUPPLIERS
        state = _OPEN if is_open(prices.kept, prices.services, node) else _CLOSED
        moves.listed[stage, state, moves.length[stage, state]] = node
        moves.length[stage, state] += 1


@inlined_kernel
def propose(prices: Prices, moves: Moves) -> int:
    """Sets the wanted facilities and the changed nodes, and returns the number of those."""
    if moves.has_choice and random_fraction(moves) < _OF_SERVICES:
        return _change_services(prices, moves)
    sites, suppliers = moves.length[_SITES, _OPEN] + 1, moves.length[_SUPPLIERS, _OPEN]
    stage = _SITES if random_fraction(moves) * (sites + suppliers) < sites else _SUPPLIERS
    count = 0
    for _ in range(2 if random_fraction(moves) < _TWO_STEPS else 1):
        way, old = random_fraction(moves), _pick(moves, stage, _OPEN)
        if way > _ONE_WAY and old >= 0 and is_open(prices.wanted, prices.services, old):
            for facility in range(old * prices.services, (old + 1) * prices.services):
                prices.wanted[facility] = False
            moves.changed[count], count = old, count + 1
        new = _pick(moves, stage, _CLOSED)
        if way < 1 - _ONE_WAY and new >= 0 and not is_open(prices.wanted, prices.services, new):
            for service in range(prices.services):  # it takes over those of the old node
                facility = new * prices.services + service
                is_there = old < 0 or prices.kept[old * prices.services + service]
                is_needed = is_there or moves.usual[facility]
                prices.wanted[facility] = is_needed and moves.possible[facility]
            moves.changed[count], count = new, count + 1
        if random_fraction(moves) < _OTHER_STAGE:
            stage = 1 - stage
    return count


@inlined_kernel
def _pick(moves: Moves, stage: int, state: int) -> int:
    """Any open node, or a closed one that is likely to be promising. -1 if there is none."""
    count, at = moves.length[stage, state], random_fraction(moves)
    if state == _CLOSED:
        at = at * at * at
    return moves.listed[stage, state, int(at * count)] if count else -1


@inlined_kernel
def _change_services(prices: Prices, moves: Moves) -> int:
    """Adds or drops one or two services, at one or two sites. Returns the number of sites."""
    one = int(random_fraction(moves) * (prices.services - 1))
    other = int(random_fraction(moves) * (prices.services - 1))
    count = 0
    for _ in range(2 if random_fraction(moves) < _TWO_STEPS else 1):
        site = _pick(moves, _SITES, _OPEN)
        if site >= 0 and not (count and site == moves.changed[0]):
            for service in (one, other):
                facility = site * prices.services + service
                prices.wanted[facility] = moves.possible[facility] and not prices.kept[facility]
            moves.changed[count], count = site, count + 1
    return count
