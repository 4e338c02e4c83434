"""Makes a set of installations into a plan: connects the clients, and mends what breaks a rule."""

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask, chunks
from uflsc_pyomo.core.costs.base import weighted
from uflsc_pyomo.core.instance import Instance

LEFT_OUT = -1  # in an assignment, in place of a site
_CLOSED_AT_ONCE = 0.25  # of the sites that are too many; fewer choose better, but take longer


def nearest_assignment(instance: Instance, installed: Mask) -> Indices:
    """Each client's nearest site with its service; LEFT_OUT if there is none, or that is dearer."""
    assignment = np.empty(len(instance.clients), np.intp)
    for service, clients in enumerate(instance.clients_by_service):
        sites, unit = instance.unit_costs.nearest(np.flatnonzero(installed[:, service]), clients)
        if instance.unserved_cost is not None:
            sites[weighted(unit, instance.demand[clients]) > instance.penalties[clients]] = LEFT_OUT
        assignment[clients] = sites
    return assignment


def reach_everyone(instance: Instance, installed: Mask, among: Indices) -> int:
    """Install services `among` these sites until each client that must be served has one, or can
    have none there. Returns how many it took."""
    costs, repairs = instance.unit_costs, 0
    for service, clients in enumerate(instance.clients_by_service):
        sites, clients = (
            np.flatnonzero(installed[:, service]),
            clients[instance.must_serve[clients]],
        )
        if len(sites) and not costs.forbidden_count:
            continue
        stranded = clients[costs.nearest(sites, clients)[0] < 0]
        while len(stranded):
            site, _ = costs.nearest(among, stranded[:1])
            if site[0] < 0:
                stranded = stranded[costs.nearest(among, stranded)[0] >= 0]
                continue
            installed[site[0], service] = True
            repairs += 1
            stranded = stranded[costs.pairs(site, stranded) == np.inf]
    return repairs


def close_surplus(instance: Instance, opened: Mask, installed: Mask) -> int:
    """Close the sites that are missed least, until no more are open than may be.

    Returns how many changes that took. It stops short if each site left is some client's only one.
    """
    repairs, most = 0, instance.site_count.most
    while most is not None and (surplus := int(opened.sum()) - most) > 0:
        sites = np.flatnonzero(opened)
        loss, first, second = _closing_losses(instance, sites, installed)
        loss[instance.required[sites]] = np.inf
        spared, closed = loss == np.inf, 0
        for row in loss.argsort(kind="stable"):
            if not spared[row] and closed <= _CLOSED_AT_ONCE * (surplus - 1):
                opened[sites[row]] = installed[sites[row]] = False
                # The losses of the sites that share clients with it no longer hold.
                spared[second[first == row]] = spared[first[second == row]] = True
                closed += 1
        if not closed:
            break
        repairs += closed + reach_everyone(instance, installed, np.flatnonzero(opened))
    return repairs


def _closing_losses(
    instance: Instance, sites: Indices, installed: Mask
) -> tuple[Floats, Indices, Indices]:
    """What closing each of the open `sites` adds; and each client's first and second among them."""
    loss = -instance.opening[sites] - (instance.installation * installed)[sites].sum(axis=1)
    first, second = np.empty((2, len(instance.clients)), np.intp)
    for service, members in enumerate(instance.clients_by_service):
        has = installed[sites, service]
        # Clients go to a site that lacks their service only if they must, and then share its fee.
        fees = instance.installation[sites, service] * ~has
        for part in chunks(len(members), len(sites)):
            clients, columns = members[part], np.arange(part.stop - part.start)
            costs, penalties = instance.cost_block(sites, clients), instance.penalties[clients]
            offered = np.where(has[:, None], costs, np.inf)
            first[clients] = row = offered.argmin(axis=0)
            now = np.minimum(offered[row, columns], penalties)
            costs[row, columns] = offered[row, columns] = np.inf
            bound = (offered.min(axis=0) == np.inf) & (penalties == np.inf)
            offered[:, bound] = costs[:, bound] + fees[:, None] / max(bound.sum(), 1)
            second[clients] = offered.argmin(axis=0)
            loss += np.bincount(row, np.minimum(offered.min(axis=0), penalties) - now, len(sites))
    return loss, first, second
