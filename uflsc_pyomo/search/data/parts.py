"""Smaller instances that are made of some of an instance's sites and clients."""

from dataclasses import replace

from uflsc_pyomo.core import Indices, Instance, Names


def part_of(instance: Instance, sites: Indices, clients: Indices) -> Instance:
    """Both are given in rising order. The part keeps only what the search reads."""
    return replace(
        instance,
        sites=Names.numbered(len(sites), "site"),
        clients=Names.numbered(len(clients), "client"),
        opening=instance.opening[sites],
        installation=instance.installation[sites],
        wanted=instance.wanted[clients],
        demand=instance.demand[clients],
        required=instance.required[sites],
        closed=instance.closed[sites],
        unit_costs=instance.unit_costs.part(sites, clients),
        unserved_cost=None if instance.unserved_cost is None else instance.unserved_cost[clients],
        capacity=None if instance.capacity is None else instance.capacity[sites],
        coordinates=None,
        load_limits=(),
        unlimited_costs=None,
        pricing=None,
    )
