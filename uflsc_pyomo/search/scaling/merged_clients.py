"""A coarser instance, in which each group of near clients is one client with all their demand."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Floats, Instance, Plan
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.search.data.client_groups import group_clients
from uflsc_pyomo.search.data.parts import part_of
from uflsc_pyomo.search.jit.simd import WIDTH


class MergedClients:
    """`coarse` has the same sites. Its answers are only a start: they prove nothing for `fine`."""

    def __init__(self, fine: Instance) -> None:
        self.groups = client, filled, _ = group_clients(fine, by_place=True)
        members = client.reshape(-1, WIDTH)
        demand = (filled * fine.demand[client]).reshape(members.shape)
        totals = demand.sum(axis=1)
        share = demand / np.where(totals > 0, totals, 1)[:, None]
        places = fine.unit_costs.client_positions(fine.usable_sites)[members]
        centres = (share[:, :, None] * places).sum(axis=1, keepdims=True)
        central = np.square(places - centres).sum(axis=2).argmin(axis=1)
        standing = members[np.arange(len(members)), central]
        order = standing.argsort()
        self._standing, self.fine = standing[order], fine
        coarse = part_of(fine, np.arange(len(fine.sites)), self._standing)
        unserved = coarse.unserved_cost
        if fine.unserved_cost is not None:  # the mean, unless only some of a group must be served
            mean = weighted(fine.unserved_cost[members], share).sum(axis=1)[order]
            unserved = np.where(mean < np.inf, mean, fine.unserved_cost[self._standing])
        self.coarse = replace(coarse, demand=totals[order], unserved_cost=unserved)
        self._merged_into = np.empty(len(fine.clients), int)
        self._share = np.empty(len(fine.clients))
        self._merged_into[client[filled]] = order.argsort().repeat(WIDTH)[filled]
        self._share[client[filled]] = share.ravel()[filled]

    def fine_prices(self, prices: Floats, plan: Plan) -> Floats:
        """Each client offers its site in `plan` its share of what the merged client offers."""
        paid = plan.client_costs(self.fine)
        merged = Plan.from_installed(self.coarse, plan.installed)
        offers = prices - merged.client_costs(self.coarse)
        return paid + self._share * offers[self._merged_into]
