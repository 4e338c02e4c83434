"""The LP with some y and z fixed, put as another instance so that every solver can take it."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import Floats, Instance, Relaxation, status_of
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.runtime import InputError, listing

SolveLp = Callable[[Instance], Relaxation]
_WHERE = "relax()"


def relax_fixed(instance: Instance, solve_lp: SolveLp, fixed: Mapping[Any, float]) -> Relaxation:
    """The result is priced on `instance`; its status and bound are those of the fixed LP."""
    y, z = _fixed_values(instance, fixed)
    installed, banned = z == 1, z == 0
    required = instance.required | (y == 1) | installed.any(axis=1)
    closed = instance.closed | (y == 0)
    if (both := required & closed).any():
        note = f"The site {instance.sites[both.argmax()]!r} would have to be open and closed."
        return Relaxation.infeasible(instance, (note,))

    costs = instance.unit_costs
    if banned.any():
        costs = FacilityCosts(costs, instance.wanted, unavailable=banned)
    strict = instance.changed(
        required=required,
        closed=closed,
        installation=np.where(installed, 0.0, instance.installation),
        unit_costs=costs,
        split=instance.split or instance.is_capacitated,  # the same LP, with an easier first plan
    )
    needy, reach = np.flatnonzero(strict.must_serve), strict.problem.unit_costs
    if len(stranded := needy[reach.nearest(strict.usable_sites, needy)[0] < 0]):
        names = listing([instance.clients[client] for client in stranded])
        return Relaxation.infeasible(instance, (f"The fixing leaves no site for {names}.",))

    solved = solve_lp(strict)
    if strict.split != instance.split:
        remarks = set(strict.remarks) - set(instance.remarks)
        notes = tuple(note for note in solved.notes if note not in remarks)
        solved = replace(solved, fallback=None, notes=notes)
    # What is fixed at 1 is paid for in full, however little the clients use it.
    fees = float(instance.installation[installed].sum())
    bound = None if solved.lower_bound is None else solved.lower_bound + fees
    if solved.cost is None or bound is None:
        return replace(solved, instance=instance, lower_bound=bound)
    cost = replace(
        solved.cost, total=solved.cost.total + fees, installation=solved.cost.installation + fees
    )
    return replace(
        solved,
        instance=instance,
        status=status_of(cost.total, bound),
        cost=cost,
        lower_bound=bound,
        z=np.maximum(solved.z, installed),
    )


def _fixed_values(instance: Instance, fixed: Mapping[Any, float]) -> tuple[Floats, Floats]:
    """y and z, with NaN where they are free."""
    if not isinstance(fixed, Mapping):
        raise InputError("relax() takes a dict, from a site or a (site, service) to 0 or 1.")
    y: Floats = np.full(len(instance.sites), np.nan)
    z: Floats = np.full(instance.installation.shape, np.nan)
    for key, value in fixed.items():
        if value not in (0, 1):
            raise InputError(f"relax() cannot fix {key!r} at {value!r}. Give 0 or 1.")
        at: tuple[int, ...]
        if isinstance(key, tuple) and len(key) == 2:
            site = instance.sites.find(key[0], _WHERE)
            table, at = z, (site, instance.services.find(key[1], _WHERE))
        else:
            table, at = y, (instance.sites.find(key, _WHERE),)
        if table[at] == 1 - value:
            raise InputError(f"relax() is given {key!r} by name and by position, at 0 and at 1.")
        table[at] = value
    return y, z
