"""Two simple reasons why capacities leave no plan: a client is too large, or a region too full."""

import math

import numpy as np

from uflsc_pyomo.core import Indices, Mask, Names, Problem, chunks
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.infeasibility import figure, remedies
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.runtime import counted, listing


def why_oversized(problem: Problem) -> str | None:
    """A client that must be served whole is larger than every site that it may use."""
    sites, capacity, demand = problem.usable_sites, problem.finite_capacity, problem.demand
    clients = np.flatnonzero(problem.must_serve & exceeds(demand, capacity[sites].min()))
    if problem.split or not len(clients):
        return None
    roomy = sites[capacity[sites] >= demand[clients].max()]
    clients = clients[problem.unit_costs.nearest(roomy, clients)[0] < 0]
    largest = np.zeros(len(demand))
    for part in chunks(len(clients), len(sites)):
        allowed = problem.unit_costs.block(sites, clients[part]) < np.inf
        largest[clients[part]] = (capacity[sites, None] * allowed).max(axis=0)
    if not len(clients := clients[exceeds(demand[clients], largest[clients])]):
        return None
    worst, *others = clients[np.argsort(-demand[clients], kind="stable")]
    also = f" The same goes for {_named(problem.clients, np.array(others), 'client')}."
    return (
        f"The client {problem.clients[worst]!r} has a demand of {figure(demand[worst])}, but the "
        f"largest site that it may use holds {figure(largest[worst])}.{also * bool(others)}"
    )


def why_crowded(problem: Problem, inside: Mask) -> str | None:
    """These clients need more than all their sites hold, if they do."""
    full = _reached(problem, problem.usable_sites, np.flatnonzero(inside))
    needed, held = math.fsum(problem.demand[inside]), math.fsum(problem.finite_capacity[full])
    if not exceeds(needed, held):
        return None
    clients, sites = np.flatnonzero(inside), np.flatnonzero(full)
    clients = clients[np.argsort(-problem.demand[clients], kind="stable")]
    shut = np.flatnonzero(_reached(problem, np.flatnonzero(problem.closed), clients))
    reopen = [f"let {_named(problem.sites, shut, 'site')} open"] * bool(len(shut))
    further = "give costs from other sites"
    if problem.unlimited_costs:
        further = f"raise {Pricing.of(problem).limit_name(clients)}"
    who = _named(problem.clients, clients, "client")
    return (
        f"{who[0].upper()}{who[1:]}, with a demand of {figure(needed)}, can reach only "
        f"{_named(problem.sites, sites, 'site')}, with a capacity of {figure(held)}. "
        + remedies(
            f"Add at least {figure(needed - held, needed)} of capacity there", *reopen, further
        )
    )


def _reached(problem: Problem, sites: Indices, clients: Indices) -> Mask:
    """By site: it is one of these, and may serve one of these clients."""
    reached = np.zeros(len(problem.sites), bool)
    for part in chunks(len(clients), len(sites)):
        sites = sites[~reached[sites]]
        reached[sites] = (problem.unit_costs.block(sites, clients[part]) < np.inf).any(axis=1)
    return reached


def _named(names: Names, positions: Indices, noun: str) -> str:
    shown = listing([names[at] for at in positions.tolist()])
    return f"the {noun if len(positions) == 1 else counted(len(positions), noun)} {shown}"
