"""The families that show the two gaps in the proof of Xu and Zhang: Lemma 3.2 and Lemma 3.3."""

import math

import numpy as np
from numpy.random import RandomState

from uflsc_pyomo.core import Floats, Indices, Instance, Plan, Relaxation, Shares
from uflsc_pyomo.core.prices import price_bound
from uflsc_pyomo.experiments.generators.families import require_matrix
from uflsc_pyomo.runtime.config import PAPER_GAMMA

_APART = 2000.0  # the distance between the two towns of the hard family

# The clients of hard-assignment. Only the first has a demand that counts.
_CLIENTS = ("unlucky", "centre", "leader")
_DEMAND, _PRICES = np.array([1, 1e-6, 1e-6]), np.array([1, 0.99, 0.49])  # prices are for one unit
_NEAR = 1 / PAPER_GAMMA - 0.002  # just too little, so that a close set reaches the shared sites
_LINK = 0.001
# Its groups of sites. Each has, for the clients that use it, their distance and their LP share.
_GROUPS: dict[str, dict[str, tuple[float, float]]] = {
    "near": {"unlucky": (0, _NEAR)},
    "shared": {"unlucky": (1, 1 - _NEAR), "centre": (0.99, 1 - _NEAR)},
    "centre": {"centre": (0, _NEAR - _LINK)},
    "link": {"centre": (0.98, _LINK), "leader": (0.48, _LINK)},
    "leader": {"leader": (0.49, 1 - _LINK)},
}


def hard(m: int, n: int, k: int, seed: int) -> Instance:
    """Two far towns of k sites each, built so that step 9 of Algorithm 2.2 is paid for in full.

    A town is a set cover with costs 1 and 3. Each service has one client there, which is near to
    q sites, and the LP opens 1/q of every site. Fees dwarf all else, and the LP pays one a town.
    A third client, of little demand, lies between the towns. It prefers the sites that step 2
    takes from the other two, so a service has three centres where its z adds up to two.
    """
    require_matrix(m, n)
    # Two clients must give up as many sites as a third keeps. These q are those for which they do.
    q = max(q for q in range(3, math.isqrt(k) + 3) if 3 * _kept(q) <= 2 * q)
    near = np.sort((_spread(k, q, RandomState(seed)) + np.arange(k)[:, None]) % k).T
    service = np.arange(k)
    town, between = np.full((k, k), 3.0), np.full((k, k), _APART + 1)
    town[near, service] = 1
    between[near[_kept(q) :], service] = _APART  # step 2 breaks ties by position
    across = np.full((k, k), _APART)
    costs = np.block([[town, across, between], [across, town, between]])
    demand = np.repeat([1, 1, 1 / _APART], k)
    return Instance.from_arrays(
        float(q), costs, np.full(k, _APART / 2), np.tile(service, 3), demand
    )


def hard_plan(instance: Instance) -> Plan:
    """One site in each town, with every service. It costs hardly more than the LP value."""
    installed = np.zeros(instance.installation.shape, bool)
    installed[[0, len(instance.sites) // 2]] = True
    return Plan.from_installed(instance, installed)


def _kept(q: int) -> int:
    """How many of q equal shares step 2 keeps."""
    return math.ceil(q / PAPER_GAMMA)


def _spread(k: int, q: int, random: RandomState) -> Indices:
    """q of k places on a circle, such that its turns overlap it little."""
    order, chosen = random.permutation(k), [0]
    for _ in range(q - 1):
        gaps = np.bincount(np.subtract.outer(chosen, chosen).ravel() % k, minlength=k)
        free = order[~np.isin(order, chosen)]
        chosen.append(free[gaps[np.subtract.outer(free, chosen) % k].sum(axis=1).argmin()])
    return np.array(chosen, np.intp)


def hard_assignment(m: int, n: int, k: int, seed: int) -> Instance:
    """A client whose centre is far from an open site just when the client's own sites are shut.

    The two share some sites, so the two events go together, which Lemma 3.3 overlooks. Services
    are free, and a site costs what the prices pay it. So the LP has many optima, and the one that
    breaks the lemma is `hard_assignment_optimum`.
    """
    require_matrix(m, n)
    sites, direct, _ = _links(m)
    between = (direct[:, :, None] + direct[:, None]).min(axis=0)  # from client to client
    np.fill_diagonal(between, 0)
    costs = direct
    for _ in range(n - 1):  # shortest paths
        costs = (costs[:, :, None] + between).min(axis=1).round(2)
    opening = (np.maximum(_PRICES - costs, 0) * _DEMAND).sum(axis=1).round(8)
    services, wanted = ("A", "B"), ("A", "A", "B")
    return Instance.from_arrays(
        opening, costs, 0.0, wanted, _DEMAND, sites=sites, clients=_CLIENTS, services=services
    )


def hard_assignment_optimum(instance: Instance) -> Relaxation:
    """The point that spreads each share evenly over its group, with the prices that prove it."""
    _, _, x = _links(len(instance.sites))
    (site, client), prices = np.nonzero(x), _PRICES * _DEMAND
    shares, bound = Shares(site, client, x[site, client]), price_bound(instance, prices)
    return Relaxation.from_shares(instance, shares, solver=None, lower_bound=bound, prices=prices)


def _links(m: int) -> tuple[list[str], Floats, Floats]:
    """The sites of `_GROUPS`, and by site and client the direct distances and the shares."""
    sites, rows = [], []
    for group, users in _GROUPS.items():
        size = 1 if group == "link" else m // 4
        sites += [f"{group}{number + 1}" for number in range(size)]
        rows += [np.array([users.get(each, (np.inf, 0)) for each in _CLIENTS]) / (1, size)] * size
    table = np.array(rows)
    return sites, table[..., 0], table[..., 1]
