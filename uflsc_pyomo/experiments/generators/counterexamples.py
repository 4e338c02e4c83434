"""Families built against a rounding: two show the gaps in the paper, two test `iterative`."""

import math

import numpy as np
from numpy.random import RandomState

from uflsc_pyomo.core import Floats, Indices, Plan, Relaxation, Shares
from uflsc_pyomo.core.prices import price_bound
from uflsc_pyomo.experiments.generators.families import require_matrix
from uflsc_pyomo.formats.constructors import Instance
from uflsc_pyomo.search.repaired import repaired
from uflsc_pyomo.settings.solving import PAPER_GAMMA

_APART = 2000.0  # the distance between the two towns of the hard family
# From the town of hard-iterative to its small clients. More would raise the ratio, but the LP's
# saving, 1 / (2 _FAR²) of its value, must stay above the solvers' tolerance.
_FAR = 500.0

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
    return repaired(instance.problem, installed)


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
    return _proved(instance, x, _PRICES * _DEMAND)


def _links(m: int) -> tuple[list[str], Floats, Floats]:
    """The sites of `_GROUPS`, and by site and client the direct distances and the shares."""
    sites, rows = [], []
    for group, users in _GROUPS.items():
        size = 1 if group == "link" else m // 4
        sites += [f"{group}{number + 1}" for number in range(size)]
        rows += [np.array([users.get(each, (np.inf, 0)) for each in _CLIENTS]) / (1, size)] * size
    table = np.array(rows)
    return sites, table[..., 0], table[..., 1]


def hard_iterative(m: int, n: int, k: int, seed: int) -> Instance:
    """A town whose dear sites the LP opens in equal fractions, so that Lemma 4 is nearly tight.

    `iterative` opens a site with nearly 1.8 times its fraction if that is small. The last client
    is large, lives in the town, and needs one whole site there, which is nearly all of the cost.
    The last site is a cheap hub far away. Halfway to it live small clients. Each is as near to half
    of the town as to the hub, so the LP saves half of the hub by opening 1/q of all q town sites.
    """
    require_matrix(m, n)
    q = m - 1
    small = np.arange(q)
    costs = np.full((m, n), _FAR + 2)
    costs[(_spread(q, q // 2, RandomState(seed))[:, None] + small) % q, small] = _FAR
    costs[q], costs[:, q], costs[q, q] = _FAR, 1, 2 * _FAR + 1
    large = q * _FAR  # its way to the hub costs twice as much as a town site
    opening, demand = np.append(np.full(q, large * _FAR), q), np.append(np.ones(q), large)
    return Instance.from_arrays(opening, costs, 0.0, np.zeros(n, np.intp), demand)


def hard_detour(m: int, n: int, k: int, seed: int) -> Instance:
    """A client that `iterative` sends on a long way. Only its demand counts.

    Its own sites are 100 away, and in about one trial in four none is drawn. Then step 4 moves
    each one's token to an open site behind it, 299 away. The tokens of far decoy sites all move to
    a hub, 497 away. Half of the time one of these fires first, and strikes the client's tokens.
    A site costs what the prices pay it, so `hard_detour_optimum` is one LP optimum of many.
    """
    from scipy.sparse.csgraph import csgraph_from_dense, shortest_path

    require_matrix(m + n, m + n)
    direct, _, prices = _detours(m)
    graph = np.full((m + n, m + n), np.inf)
    graph[:m, m:] = direct
    costs = shortest_path(csgraph_from_dense(graph, np.inf), directed=False)[:m, m:]
    demand, wanted = np.append(1, np.full(n - 1, 1e-6)), ["A", "A"] + ["B"] * (n - 2)
    opening = (np.maximum(prices - costs, 0) * demand).sum(axis=1).round(6)
    return Instance.from_arrays(opening, costs, 0.0, wanted, demand, services=("A", "B"))


def hard_detour_optimum(instance: Instance) -> Relaxation:
    """The point with equal fractions on the first client's sites and on the decoys."""
    _, x, prices = _detours(len(instance.sites))
    return _proved(instance, x, prices * instance.demand)


def _detours(m: int) -> tuple[Floats, Floats, Floats]:
    """By site and client the direct distances and the shares, and by client the price of a unit."""
    q, hub = m // 3, m - 1
    own, behind, decoys = np.split(np.arange(hub), [q, 2 * q])
    # The clients 0 and 1 want A. At each of their sites lives one that wants B.
    at_own, at_decoys = np.split(np.arange(2, 2 * q + 1), [q])
    direct, x = np.full((m, 2 * q + 1), np.inf), np.zeros((m, 2 * q + 1))
    for sites, clients, distance, share in (
        (own, 0, 100, 1 / q),
        (own, at_own, 0, 1 / q),
        (behind, at_own, 199, 1 - 1 / q),  # just nearer than the client's other sites
        (hub, at_own, 397, 0),  # just nearer than the sites behind those
        (decoys, 1, 400, 1 / (q - 1)),
        (decoys, at_decoys, 0, 1 / (q - 1)),
        (hub, at_decoys, 400, 1 - 1 / (q - 1)),
    ):
        direct[sites, clients], x[sites, clients] = distance, share
    return direct, x, np.where(x > 0, direct, 0).max(axis=0)


def _proved(instance: Instance, x: Floats, prices: Floats) -> Relaxation:
    site, client = np.nonzero(x)
    shares, bound = Shares(site, client, x[site, client]), price_bound(instance.problem, prices)
    return Relaxation.from_shares(instance, shares, solver=None, lower_bound=bound, prices=prices)
