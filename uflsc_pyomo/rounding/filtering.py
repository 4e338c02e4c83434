"""Lets a rounding that is stated for program (1.1) work on an instance with further rules."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import wraps

import numpy as np

from uflsc_pyomo.core import Instance, Names, Plan, Relaxation, Shares
from uflsc_pyomo.core.relaxation import NOISE
from uflsc_pyomo.rounding.protocol import RoundingContext
from uflsc_pyomo.search.repaired import repaired

_Trials = Callable[[Instance, Relaxation, RoundingContext], Iterator[Plan]]
_MOSTLY = 0.5 + NOISE  # so that no share, and no y or z, is more than doubled


def for_served_clients(rounding: _Trials) -> _Trials:
    """It rounds for the clients that the LP mostly serves, with no limit on sites or loads.

    Its installations are then made into a plan for all clients, which decides who is left out.
    """

    @wraps(rounding)
    def filtered(instance: Instance, lp: Relaxation, context: RoundingContext) -> Iterator[Plan]:
        if instance.must_serve.all() and not (instance.site_count or instance.is_capacitated):
            yield from rounding(instance, lp, context)
        else:
            basic = _mostly_served(lp)
            for plan in rounding(basic.instance, basic, context):
                yield repaired(instance.problem, plan.installed, plan.opened)

    return filtered


def _mostly_served(lp: Relaxation) -> Relaxation:
    """A point of (1.1) for just those clients, with the shares of each scaled up to 1."""
    whole, kept = lp.instance, lp.unserved <= _MOSTLY
    clients, costs = np.flatnonzero(kept), whole.unit_costs
    instance = whole.changed(
        clients=Names.numbered(len(clients), "client"),
        wanted=whole.wanted[clients],
        demand=whole.demand[clients],
        unit_costs=costs if kept.all() else costs.part(np.arange(len(whole.sites)), clients),
        min_sites=None,
        max_sites=None,
        unserved_cost=None,
        capacity=None,
        limits=(),
        client_columns=None,
    )
    site, client, share = lp.shares
    own, served = kept[client], 1 - lp.unserved[client]
    shares = Shares(site[own], clients.searchsorted(client[own]), share[own] / served[own])
    point = Relaxation.from_shares(instance, shares, solver=None, lower_bound=0, prices=None)
    # A site may be open further than any one share asks, in order to hold them all.
    return replace(point, y=np.maximum(point.y, lp.y)) if whole.is_capacitated else point
