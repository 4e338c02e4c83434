"""What client prices prove, in plain NumPy, so that anyone can check it.

The prices v are the Lagrange multipliers of the constraints that serve each client. Those of
the side rows move into the costs; see `charges`.
"""

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, chunks
from uflsc_pyomo.core.capacity import ROUNDING
from uflsc_pyomo.core.charges import Charged
from uflsc_pyomo.core.closing import lowered_problems
from uflsc_pyomo.core.infeasibility import with_implied_count
from uflsc_pyomo.core.knapsack import cheapest_cover
from uflsc_pyomo.core.nearby import least_reduced_costs, reduced_by
from uflsc_pyomo.core.offers import Offers
from uflsc_pyomo.core.site_count import Selection
from uflsc_pyomo.runtime import Clock, OutOfTimeError

if TYPE_CHECKING:
    from uflsc_pyomo.core.problem import Problem


def cost_blocks(
    problem: "Problem", sites: Indices, clients: Indices, clock: Clock | None = None
) -> Iterator[tuple[slice, Floats]]:
    """Slices of `clients` with their costs from `sites`. Raises if the clock expires meanwhile."""
    for part in _chunks(len(clients), len(sites), clock):
        yield part, problem.cost_block(sites, clients[part])


def _chunks(count: int, width: int, clock: Clock | None) -> Iterator[slice]:
    for part in chunks(count, width):
        if clock and clock.expired:
            raise OutOfTimeError
        yield part


def solo_blocks(
    problem: "Problem", sites: Indices, clients: Indices, clock: Clock | None = None
) -> Iterator[tuple[slice, Floats]]:
    """As `cost_blocks`, where a client also pays alone for its service and an optional site."""
    opening = np.where(problem.required, 0.0, problem.opening.clip(0))[sites, None]
    fees = problem.installation.clip(0)
    for part, costs in cost_blocks(problem, sites, clients, clock):
        yield part, opening + fees[sites[:, None], problem.wanted[clients[part]]] + costs


def solo_costs(problem: "Problem", sites: Indices, clock: Clock | None = None) -> Floats:
    """What each client would cost at the best of `sites`, or left out, if it were the only one."""
    blocks = solo_blocks(problem, sites, np.arange(len(problem.clients)), clock)
    served = np.concatenate([costs.min(axis=0, initial=np.inf) for _, costs in blocks])
    return np.minimum(served, problem.penalties)


def site_offers(
    charged: Charged,
    prices: Floats,
    sites: Indices,
    clock: Clock | None = None,
    clients: Indices | None = None,
) -> Iterator[Offers]:
    """Those to each of `sites`, from `clients` or else all. Raises if the clock expires."""
    clients = np.arange(len(prices)) if clients is None else clients
    for part in _chunks(len(sites), len(clients), clock):
        surplus = charged.surplus(prices, sites[part], clients)
        for site, row in zip(sites[part].tolist(), surplus, strict=True):
            yield Offers.to(charged.problem, site, row, clients)


def reduced_costs(
    charged: Charged,
    prices: Floats,
    clock: Clock | None = None,
    margin: float = 0.0,
    whole: bool = False,
) -> Floats:
    """Each site's opening cost, less what clients offer beyond their services' installation.

    A closed site's is infinite. Among very many sites, one that is over `margin` from being
    selected may get a lower bound instead. With `whole`, clients are not split to fill a site.
    """
    problem = charged.problem

    def exactly(sites: Indices, clients: Indices) -> Floats:
        if problem.is_capacitated:
            offers = site_offers(charged, prices, sites, clock, clients)
            return problem.opening[sites] - [
                each.whole_earnings() if whole else each.earnings(each.best_multiplier())
                for each in offers
            ]
        income = np.zeros((len(sites), len(problem.services)))
        for own in np.split(clients, 1 + np.flatnonzero(np.diff(problem.wanted[clients]))):
            for part in _chunks(len(own), len(sites), clock):
                offered = charged.surplus(prices, sites, own[part]).sum(axis=1)
                income[:, problem.wanted[own[0]]] += offered
        return reduced_by(problem, sites, income - problem.installation[sites])

    # Cells know only distances, so they take each pair to have its client's least charge.
    return least_reduced_costs(problem, prices - charged.least, exactly, margin, clock)


def price_bound(problem: "Problem", prices: Floats, multipliers: Floats | None = None) -> float:
    """L(v): no plan costs less, whatever the prices and the side rows' multipliers are.

    The best ones give the LP value.
    """
    prices = np.minimum(prices, problem.penalties)
    charged = (Charged.of(each, multipliers) for each in _also_lowered(problem))
    return max(selected_bound(each, prices, reduced_costs(each, prices)) for each in charged)


def plan_bound(problem: "Problem", prices: Floats, multipliers: Floats | None = None) -> float:
    """No plan costs less. With bounds on loads it may pass the LP value, as sites open whole."""
    if problem.why_infeasible:
        return price_bound(problem, prices, multipliers)
    if not problem.is_capacitated:
        return price_bound(with_implied_count(problem), prices, multipliers)
    prices = np.minimum(prices, problem.penalties)
    return max(_covering_bound(own, prices, multipliers) for own in _also_lowered(problem))


def _also_lowered(problem: "Problem") -> list["Problem"]:
    """Where closing costs are huge, prices come from one of these relaxations."""
    return [problem, *(lowered for lowered, _ in lowered_problems(problem))]


def _covering_bound(problem: "Problem", prices: Floats, multipliers: Floats | None) -> float:
    charged, sites = Charged.of(with_implied_count(problem), multipliers), problem.usable_sites
    reduced = reduced_costs(charged, prices, whole=not problem.split)
    paid, capacity = problem.required | (reduced < 0), problem.finite_capacity
    need = math.fsum([*problem.demand[problem.must_serve], *-capacity[paid]])
    need -= 2 * ROUNDING * problem.total_demand
    others = sites[~paid[sites]]
    covering = cheapest_cover(reduced[others], capacity[others], need)
    counted = np.append(reduced[paid], [covering, charged.problem.constant])
    return max(selected_bound(charged, prices, reduced), bound_of(prices, counted, charged.size))


def selected_bound(charged: Charged, prices: Floats, reduced: Floats) -> float:
    """L(v), given the reduced costs of all sites."""
    opened = Selection.of(charged.problem, reduced).opened
    return bound_of(prices, np.append(reduced[opened], charged.problem.constant), charged.size)


def bound_of(prices: Floats, counted: Floats, charges: float = 0.0) -> float:
    """The sum of the prices and of all else that counts. `charges` is the size of those."""
    bound = prices.sum() + counted.sum()
    # Huge prices cancel each other, and what is left of them is rounding error, not proof.
    noise = 1e-14 * (np.abs(prices).sum() + np.abs(counted).sum() + charges)
    return float(bound - noise if noise > 1e-9 * abs(bound) else bound)


def feasible_duals(problem: "Problem", prices: Floats) -> Floats:
    """The prices, lowered until no reduced cost is negative, which does not lower their bound.

    A site refunds its excess in proportion to the offers, and a client takes its largest refund.
    Under capacities they stay as they are: the multiplier of a capacity is no excess.
    """
    if problem.is_capacitated:
        return prices

    def offers() -> Iterator[tuple[Indices, Indices, Floats]]:
        for site, client, unit in problem.unit_costs.allowed_pairs():
            offer = np.maximum(prices[client] - unit * problem.demand[client], 0)
            yield site, client, offer * ~problem.closed[site]

    income, refund = np.zeros(problem.installation.shape), np.zeros(len(prices))
    for site, client, offer in offers():
        np.add.at(income, (site, problem.wanted[client]), offer)
    surplus = np.maximum(income - problem.installation, 0)
    totals = surplus.sum(axis=1)
    excess = np.maximum(totals - problem.opening, 0) / np.where(totals > 0, totals, 1)
    share = excess[:, None] * surplus / np.where(income > 0, income, 1)
    for site, client, offer in offers():
        np.maximum.at(refund, client, offer * share[site, problem.wanted[client]])
    return prices - refund
