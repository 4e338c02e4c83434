"""A *region* of a plan: some of its open sites, their clients, and some candidates among them.

It is a problem of its own, small enough for a tree.
"""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import LEFT_OUT, Indices, Mask, Plan, Problem, Shares
from uflsc_pyomo.search.data.parts import part_of


class Region:
    """`freed` are the open sites. `home` is each client's site or, if it has none, a near one."""

    def __init__(
        self, whole: Problem, plan: Plan, freed: Mask, candidates: Indices, home: Indices
    ) -> None:
        self._whole, shares = whole, plan.shares
        self._inside, self._outside = (shares.where(freed[shares.site] == k) for k in (True, False))
        waiting = np.flatnonzero((plan.assignment == LEFT_OUT) & freed[home])
        self.sites = np.union1d(np.flatnonzero(freed), candidates)
        self.clients = np.union1d(self._inside.client, waiting)
        # Of a split client, the region has what the other sites do not serve.
        self._share = np.maximum(self._outside.left_out(len(home), 0.0), 0)[self.clients]
        part, others = part_of(whole, self.sites, self.clients), int((plan.opened & ~freed).sum())
        self.problem = replace(part, demand=part.demand * self._share).with_site_count(
            None if whole.min_sites is None else max(whole.min_sites - others, 0),
            None if whole.max_sites is None else whole.max_sites - others,
        )

    @property
    def own_plan(self) -> Plan:
        """The plan as it is here. Rounding error can make that of a split one invalid."""
        site, client, share = self._inside
        client = self.clients.searchsorted(client)
        share = share / np.maximum(self._share[client], share)
        return Plan.from_shares(self.problem, Shares(self.sites.searchsorted(site), client, share))

    def whole_plan(self, plan: Plan) -> Plan:
        """With this plan for the region."""
        site, client, share = plan.shares
        inside = self.sites[site], self.clients[client], share * self._share[client]
        return Plan.from_shares(self._whole, Shares._make(map(np.append, self._outside, inside)))
