"""Smaller problems that are made of some of a problem's sites and clients."""

from dataclasses import dataclass, replace

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Names, Problem, Shares
from uflsc_pyomo.core.load_rows import Loads
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.terms import NO_ROW, PairTerms, Terms


def part_of(problem: Problem, sites: Indices, clients: Indices) -> Problem:
    """Both are given in rising order. It keeps only what the search reads, and no side rows."""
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


def rows_on_part(
    problem: Problem,
    sites: Indices,
    clients: Indices,
    share: Floats,
    rest: tuple[Mask, Mask, Shares],
) -> tuple[Rows, ...]:
    """The side rows for a part that has this `share` of its clients. The `rest` stays as it is."""
    place, services = np.full(len(problem.sites), NO_ROW), len(problem.services)
    place[sites] = np.arange(len(sites))
    found = []
    for rows in problem.side_rows:
        if rows.supply:
            found.append(_supply_of_part(problem, rows, sites, clients, share, rest[2]))
            continue
        y = rows.y._replace(at=place[rows.y.at])
        z = rows.z._replace(at=place[rows.z.at // services] * services + rows.z.at % services)
        y, z, x = y.where(y.at >= 0), z.where(z.at >= 0), rows.x
        own = np.arange(len(rows)) if x else np.union1d(y.row, z.row)
        if isinstance(x, Loads):
            own = np.unique((row := x.row[sites])[row >= 0])
            row = np.where(row < 0, NO_ROW, own.searchsorted(row))
            x = Loads(row, problem.demand[clients] * share, problem.wanted[clients])
        elif x:
            least, most = (bound[clients] * share for bound in problem.extents[rows])
            x = _OnPart(x, sites, clients, share, place, (least, most))
        y, z = (terms._replace(row=own.searchsorted(terms.row)) for terms in (y, z))
        taken = rows.values(*rest)[0]
        low, high = (rows.low - taken)[own], (rows.high - taken)[own]
        found.append(Rows(rows.name, (len(sites), services), low, high, y, z, x))
    return tuple(found)


def _supply_of_part(
    problem: Problem, rows: Rows, sites: Indices, clients: Indices, share: Floats, rest: Shares
) -> Rows:
    """The rest keeps its loads, but not its lanes. Its outlets follow those of the part."""
    assert rows.supply is not None
    own = np.arange(problem.installation.size).reshape(problem.installation.shape)[sites]
    needs = rows.needs(rest)
    outlets = np.append(own, np.flatnonzero(needs > 0))
    supply = replace(rows.supply, costs=rows.supply.costs[:, outlets])
    demand, wanted = problem.demand[clients] * share, problem.wanted[clients]
    loads = Loads(np.arange(own.size).reshape(own.shape), demand, wanted)
    return Rows(rows.name, own.shape, rows.low[outlets], -needs[outlets], x=loads, supply=supply)


@dataclass(frozen=True, eq=False)
class _OnPart(PairTerms):
    whole: PairTerms
    sites: Indices
    clients: Indices
    share: Floats  # by client of the part
    place: Indices  # by site of the whole: its position in the part, or NO_ROW
    limits: tuple[Floats, Floats]

    def on_pairs(self, sites: Indices, clients: Indices) -> Terms:
        row, at, factor = self.whole.on_pairs(self.sites[sites], self.clients[clients])
        return Terms(row, at, factor * self.share[clients[at]])

    def extent(self, shape: tuple[int, int]) -> tuple[Floats, Floats]:
        return self.limits

    def only_site(self, rows: int) -> Indices:
        only = self.whole.only_site(rows)
        return np.where(only == NO_ROW, NO_ROW, self.place[np.maximum(only, 0)])
