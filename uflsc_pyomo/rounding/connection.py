"""The last step of many trials: each client's near sites are found once, and then looked up."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from uflsc_pyomo.core import Indices, Instance, Mask, Plan, chunks
from uflsc_pyomo.core.arrays import joined
from uflsc_pyomo.search.repaired import repaired

_KEPT = 16  # sites a client; a trial nearly always installs at one, and else all are searched
_MANY_SERVICES, _FEW_PAIRS = 5, 1500  # with few pairs for each, one search for all is quicker
_NONE = -1


@dataclass(frozen=True, eq=False)
class NearSites:
    """For each client its nearest facilities, a facility being a site with its service."""

    instance: Instance
    # By client, nearest first: flat positions in a table by site and service, filled with _NONE.
    facilities: Indices

    @classmethod
    def among(cls, instance: Instance, possible: Mask) -> Self:
        """`possible` marks, by site and service, all that any trial may install."""
        facilities = np.full((len(instance.clients), _KEPT), _NONE)
        for service, clients in enumerate(instance.clients_by_service):
            sites = np.flatnonzero(possible[:, service])
            flat = sites * len(instance.services) + service
            for part in chunks(len(clients), len(sites)):
                costs = instance.unit_costs.block(sites, clients[part]).T.copy()
                rows = np.arange(len(costs))
                # Unlike a partition, this breaks ties by position, the same on every machine.
                for place in range(min(_KEPT, len(sites))):
                    best = costs.argmin(axis=1)
                    allowed = costs[rows, best] < np.inf
                    facilities[clients[part], place] = np.where(allowed, flat[best], _NONE)
                    costs[rows, best] = np.inf
        return cls(instance, facilities)

    def connect(self, opened: Mask, installed: Mask) -> Plan:
        """The same plan as `Plan.from_installed` gives."""
        instance = self.instance
        installed = installed & ~instance.unavailable
        present = np.append(installed, False)  # the last is what _NONE finds
        facility = self.facilities[:, 0].copy()
        further = np.flatnonzero(~present[facility])
        facility[further] = self.facilities[
            further, present[self.facilities[further]].argmax(axis=1)
        ]
        assignment = facility // len(instance.services)
        far = further[~present[facility[further]]]
        if len(far):
            assignment[far] = _nearest_with_service(instance, installed, far)
            if (assignment[far] < 0).any():  # a repair may draw other clients too
                return repaired(instance.problem, installed, opened)
        return Plan(opened | instance.required, installed, assignment)


def _nearest_with_service(instance: Instance, installed: Mask, clients: Indices) -> Indices:
    """For each client a cheapest site that has its service, or -1."""
    costs, wanted = instance.unit_costs, instance.wanted[clients]
    found, services = np.full(len(clients), -1), set(wanted.tolist())
    pairs = len(clients) * np.count_nonzero(installed) / installed.shape[1]
    # Coordinates break a tie in cost by the distance, which only `nearest` knows.
    if costs.points or len(services) < _MANY_SERVICES or pairs > _FEW_PAIRS * len(services):
        for service in services:
            own, sites = wanted == service, np.flatnonzero(installed[:, service])
            found[own], _ = costs.nearest(sites, clients[own])
        return found
    service, site = np.divmod(np.flatnonzero(installed.T), len(installed))
    row, at = joined(service, wanted)
    site, least = site[at], np.full(len(clients), np.inf)
    np.minimum.at(least, row, cost := costs.pairs(site, clients[row]))
    best = np.flatnonzero((cost == least[row]) & (cost < np.inf))
    best = best[np.diff(row[best], prepend=-1) > 0]
    found[row[best]] = site[best]
    return found
