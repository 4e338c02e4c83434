"""The pairs that a best plan may use: those allowed, at no more than the client's solo cost.

Under `max_sites` there may be no room for a client's own site, and then only its penalty counts.
"""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Problem
from uflsc_pyomo.core.prices import solo_blocks
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.jit.kernel import kernel

_SAMPLE = 64  # clients
_MOST_PAIRS = 12_000_000  # that are allowed; a longer list takes too much time and memory


class Pairs(NamedTuple):
    """Ordered by client and then by site. Every client that must be served has one."""

    site: Indices
    client: Indices
    cost: Floats  # demand included


def useful_pairs(problem: Problem, most_share: float = 1.0) -> Pairs | None:
    """None if they seem to be more than this share of all pairs, or are too many to list."""
    costs, fixed = problem.unit_costs, problem.opening * ~problem.required
    sites, (m, n) = problem.usable_sites, costs.shape
    if m * n - problem.travel_costs.forbidden_count > _MOST_PAIRS:
        return None
    sample = np.arange(0, n, 1 + n // _SAMPLE)
    solo = np.concatenate([block.min(axis=0) for _, block in solo_blocks(problem, sites, sample)])
    crowded = not shortcuts.SOLO_COSTS.holds(problem)
    limit = np.minimum(np.inf if crowded else solo, problem.penalties[sample])
    if (problem.cost_block(sites, sample) <= limit).mean() > most_share:
        return None
    pieces = []
    for site, client, unit in costs.allowed_pairs():  # a piece has all pairs of its clients
        cost, usable = unit * problem.demand[client], ~problem.closed[site]
        alone = fixed[site] + problem.installation[site, problem.wanted[client]] + cost
        solo = problem.penalties.copy()
        if not crowded:
            np.minimum.at(solo, client[usable], alone[usable])
        useful = usable & (cost <= solo[client])
        pieces.append((site[useful], client[useful], cost[useful]))
    return Pairs(*map(np.concatenate, zip(*pieces, strict=True)))


def lists(owner: Indices, member: Indices, owners: int) -> tuple[Indices, Indices]:
    """Where each owner's members start, with one more entry to end the last; and the members.

    Those keep their order, so they rise if the pairs are ordered as `Pairs` are.
    """
    first = np.append(0, np.bincount(owner, minlength=owners).cumsum())
    deal_out(owner, member, first.copy(), members := np.empty_like(member))
    return first, members


@kernel
def deal_out(owner: Indices, member: Indices, free: Indices, members: Indices) -> None:
    for at in range(len(owner)):
        members[free[owner[at]]] = member[at]
        free[owner[at]] += 1
