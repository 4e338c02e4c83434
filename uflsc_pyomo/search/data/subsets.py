"""Smaller problems that are made of some of a problem's sites and clients."""

from dataclasses import replace

from uflsc_pyomo.core import Indices, Names, Problem


def part_of(problem: Problem, sites: Indices, clients: Indices) -> Problem:
    """Both are given in rising order. The part keeps only what the search reads."""
    assert not problem.side_rows
    part = replace(
        problem,
        sites=Names.numbered(len(sites), "site"),
        clients=Names.numbered(len(clients), "client"),
        opening=problem.opening[sites],
        installation=problem.installation[sites],
        wanted=problem.wanted[clients],
        demand=problem.demand[clients],
        required=problem.required[sites],
        closed=problem.closed[sites],
        unit_costs=problem.unit_costs.part(sites, clients),
        unserved_cost=None if problem.unserved_cost is None else problem.unserved_cost[clients],
        capacity=None if problem.capacity is None else problem.capacity[sites],
        rows=(),
        unlimited_costs=None,
        pricing=None,
    )
    return part.with_site_count(problem.min_sites, problem.max_sites)
