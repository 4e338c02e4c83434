"""Who is served where, and with what share of its demand."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, frozen

if TYPE_CHECKING:
    from uflsc_pyomo.core.plan import Plan

LEFT_OUT = -1  # in an assignment, in place of a site
SUM_NOISE = 1e-14  # a client's shares are quotients, and so add up to 1 only within this


class Shares(NamedTuple):
    """The nonzeros of x, ordered by client and then by site. What they lack of 1 is left out."""

    site: Indices
    client: Indices
    share: Floats

    @classmethod
    def of_plan(cls, plan: "Plan") -> "Shares":
        """Those of every client that is served, whole or not."""
        clients = plan.served
        whole = cls(plan.assignment[clients], clients, np.ones(len(clients)))
        if plan.split is None:
            return whole
        return whole.where(~np.isin(clients, plan.split.client)).joined(plan.split).ordered()

    def where(self, kept: np.ndarray) -> "Shares":
        return Shares(self.site[kept], self.client[kept], self.share[kept])

    def of_split_clients(self) -> "Shares":
        """A client counts as split even if it has a share of 1, as long as it has a trifle more."""
        return self.where(np.isin(self.client, self.client[self.share != 1]))

    def joined(self, other: "Shares | None") -> "Shares":
        return Shares._make(map(np.concatenate, zip(self, other, strict=True))) if other else self

    def ordered(self) -> "Shares":
        return self.where(np.lexsort((self.site, self.client)))

    def frozen(self) -> "Shares":
        return Shares(frozen(self.site), frozen(self.client), frozen(self.share))

    def left_out(self, clients: int, noise: float = SUM_NOISE) -> Floats:
        """By client, the share that no site serves."""
        left = 1 - np.bincount(self.client, self.share, clients)
        return np.where(np.abs(left) < noise, 0.0, left)

    def largest(self, clients: int) -> Indices:
        """By client, the first site of its largest share; LEFT_OUT if it has none."""
        site, client, _ = self.where(np.lexsort((self.site, -self.share, self.client)))
        first, sites = np.diff(client, prepend=-1) > 0, np.full(clients, LEFT_OUT)
        sites[client[first]] = site[first]
        return sites
