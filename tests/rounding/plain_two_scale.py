"""The definitions of docs/mathematics/two-scale.md, written plainly, and points to try them on."""

import itertools
import math

import numpy as np
from scipy.sparse.csgraph import shortest_path

from tests.rounding.lp_points import point
from uflsc_pyomo import Instance
from uflsc_pyomo.rounding.two_scale import BETA, GAMMA


def metric_point(lengths, weights, wanted):
    """Costs are shortest paths over edges of these `lengths`, and shares follow the `weights`."""
    m, n = lengths.shape
    graph = np.block([[np.zeros((m, m)), lengths], [lengths.T, np.zeros((n, n))]])
    instance = Instance.from_arrays(np.ones(m), shortest_path(graph)[:m, m:], [1, 1], wanted)
    return point(instance, weights / weights.sum(axis=0))


def random_metric_point(seed, m, n, used):
    """Each client is joined to a few sites, at very uneven distances, and to the rest from afar."""
    random = np.random.default_rng(seed)
    joined = random.random((m, n)).argsort(axis=0) < used
    lengths = np.where(joined, random.random((m, n)) ** 3, 9)
    return metric_point(lengths, joined * random.uniform(0.1, 1, (m, n)), random.integers(0, 2, n))


class Client:
    def __init__(self, relaxation, client, setting):
        self.costs = relaxation.instance.unit_costs.block()[:, client]
        self.x = relaxation.x.toarray()[:, client]
        self.sites = sorted(np.flatnonzero(self.x), key=lambda i: (self.costs[i], i))
        self.fractional = self.costs @ self.x
        self.W = self.integral(lambda share: np.clip(math.e * (1 - BETA * share), 0, 1))
        self.L = self.radius(1 / BETA) + self.W
        self.K = self.radius(setting.s) + self.radius(setting.r) + self.L

    def within(self, t):
        """X(t)."""
        return self.x[self.costs <= t].sum()

    def nearest(self, share):
        """By site, the parts of its nearest `share`."""
        parts = {}
        for site in self.sites:
            if (missing := share - sum(parts.values())) > 1e-9:
                parts[site] = min(self.x[site], missing)
        return parts

    def radius(self, share):
        """Q(share)."""
        return max(self.costs[site] for site in self.nearest(share))

    def integral(self, function):
        """Of function(X(t)), up to its furthest site."""
        steps = itertools.pairwise([0, *self.costs[self.sites]])
        return sum((high - low) * function(self.within(low)) for low, high in steps)


def clustering(relaxation, setting):
    """Steps 2 and 3: the clients, the centre of each, and the leader of each centre."""
    wanted = relaxation.instance.wanted
    clients = [Client(relaxation, j, setting) for j in range(len(wanted))]

    def assign(among, key, share, alike):
        chosen = {}
        for j in sorted(among, key=lambda j: (key(clients[j]), j)):
            own = clients[j].nearest(share).keys()
            earlier = (k for k, head in chosen.items() if k == head and alike(j, k))
            chosen[j] = next((k for k in earlier if own & clients[k].nearest(share).keys()), j)
        return chosen

    everyone = range(len(clients))
    centre = assign(everyone, lambda c: c.K, setting.s, lambda j, k: wanted[j] == wanted[k])
    return clients, centre, assign(set(centre.values()), lambda c: c.L, 1 / BETA, lambda *_: True)


def every_outcome(relaxation, setting):
    """All that a trial can draw: its chance; by site and service, what is installed; by leader,
    the site that it opens; and by centre, whether it needs step 5.

    What a site has depends only on the lowest of its open copies, which is known by its middle.
    """
    clients, _, leader = clustering(relaxation, setting)
    wanted, leaders = relaxation.instance.wanted, sorted(set(leader.values()))
    close = {p: {i: BETA * x for i, x in clients[p].nearest(1 / BETA).items()} for p in leaders}
    draws = {("leader", p): [] for p in leaders}  # of (chance, site, middle)
    for site, y in enumerate(relaxation.y):
        ends = {0, BETA * y, min(BETA * y, 1), *GAMMA * relaxation.z[site]}
        for client in clients:
            ends |= {GAMMA * client.x[site], GAMMA * client.nearest(setting.r).get(site, 0)}
            ends |= {BETA * client.nearest(1 / BETA).get(site, 0)}
        none_yet, own = 1.0, []
        for low, high in itertools.pairwise(np.unique(np.round(list(ends), 12))):
            middle = (low + high) / 2
            if owners := [p for p in leaders if middle < close[p].get(site, 0)]:
                draws["leader", *owners].append((high - low, site, middle))
            else:
                own.append((none_yet * (high - low), site, middle))
                none_yet *= 1 - (high - low)
        draws["site", site] = [*own, (none_yet, site, np.inf)]
    picks = np.indices([len(each) for each in draws.values()]).reshape(len(draws), -1)
    rows = np.arange(picks.shape[1])
    chance, lowest = np.ones(len(rows)), np.full((len(rows), len(relaxation.y)), np.inf)
    opened_by = {}
    for ((kind, who), options), pick in zip(draws.items(), picks, strict=True):
        chances, sites, middles = (np.array(part)[pick] for part in zip(*options, strict=True))
        chance *= chances
        lowest[rows, sites] = np.minimum(lowest[rows, sites], middles)
        if kind == "leader":
            opened_by[who] = sites
    installed, left_out = lowest[:, :, None] < GAMMA * relaxation.z, {}
    for k, p in leader.items():
        parts = clients[k].nearest(setting.r)
        left_out[k] = (lowest[:, list(parts)] > GAMMA * np.array(list(parts.values()))).all(axis=1)
        installed[rows, opened_by[p], wanted[k]] |= left_out[k]
    return chance, installed, opened_by, left_out


def paid(relaxation, installed):
    """Step 6, by outcome and client."""
    instance = relaxation.instance
    offered = np.where(installed[:, :, instance.wanted], instance.unit_costs.block(), np.inf)
    return offered.min(axis=1)
