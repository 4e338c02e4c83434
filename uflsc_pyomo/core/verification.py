"""The checks behind `Plan.cost`. Each raises PlanError, and names what is wrong."""

from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core.arrays import Floats
from uflsc_pyomo.core.capacity import breaches, exceeds
from uflsc_pyomo.core.network import Network
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.shares import LEFT_OUT, Shares
from uflsc_pyomo.core.site_count import in_words
from uflsc_pyomo.core.supply import NOISE, Supplies, Supply
from uflsc_pyomo.runtime import PlanError, counted, listing

if TYPE_CHECKING:
    from uflsc_pyomo.core.plan import Plan


def check_rules(problem: Problem, plan: "Plan", unit: Floats) -> None:
    """`unit` is the unit cost of each of the plan's shares."""
    for faulty, fault in (
        (plan.opened & problem.closed, "is open, but must stay closed"),
        (problem.required & ~plan.opened, "is required, but not open"),
        (plan.installed.any(axis=1) & ~plan.opened, "has a service, but is not open"),
    ):
        if faulty.any():
            raise PlanError(f"The site {problem.sites[faulty.argmax()]!r} {fault}.")
    if (barred := plan.installed & problem.unavailable).any():
        at, service = np.argwhere(barred)[0]
        raise PlanError(
            f"The site {problem.sites[at]!r} has the service {problem.services[service]!r}, "
            "which is not available there. Take it, and its clients, to another site."
        )
    if not problem.site_count.allows(count := int(plan.opened.sum())):
        wanted = in_words(problem.min_sites, problem.max_sites)
        raise PlanError(f"The plan opens {counted(count, 'site')}, but must open {wanted}.")
    sites, clients, _ = plan.shares
    facilities = sites * len(problem.services) + problem.wanted[clients]
    for faulty, fault in (
        (~plan.opened[sites], "which is not open"),
        (~plan.installed.take(facilities), "which lacks its service"),
        (unit == np.inf, "but that pair is forbidden"),
    ):
        if faulty.any():
            at = faulty.argmax()
            name, site = problem.clients[clients[at]], problem.sites[sites[at]]
            raise PlanError(f"The client {name!r} is sent to {site!r}, {fault}.")
    for row in problem.side_rows:
        if breach := row.breach(plan.opened, plan.installed, plan.shares):
            raise PlanError(f"The plan breaks {breach}.")
    if problem.capacity is not None:
        load = plan.loads(problem)
        if (over := exceeds(load, problem.capacity)).any():
            figures = breaches(problem.sites, over, load, problem.capacity)
            raise PlanError(f"The plan overloads {counted(int(over.sum()), 'site')}: {figures}.")


def check_supplies(network: Network, supply: Supply, supplies: Supplies, needs: Floats) -> None:
    """They must meet just the needs of the outlets, on lanes that exist, within the capacities."""
    source, outlet, amount = supplies
    for positions, end in zip((source, outlet), supply.costs.shape, strict=True):
        if not _are_positions(positions, end):
            raise PlanError("A plan's `supplies` must hold positions of sources and of outlets.")

    def supplier(flow: int) -> str:
        return f"The supplier {supply.names[supply.supplier[source[flow]]]!r}"

    def place(outlet: int) -> str:
        site, service = divmod(outlet, len(network.services))
        which = f" for {network.services[service]!r}" * (len(network.services) > 1)
        return f"{network.sites[site]!r}{which}"

    for faulty, fault in (
        (~(amount > 0), "which is not above 0"),
        (supply.costs[source, outlet] == np.inf, "but cannot deliver that there"),
    ):
        if faulty.any():
            at = int(faulty.argmax())
            flow = f"{amount[at]:,.15g} to {place(outlet[at])}"
            raise PlanError(f"{supplier(at)} sends {flow}, {fault}.")
    received = np.bincount(outlet, amount, len(needs))
    if (unmet := np.abs(received - needs) > NOISE * needs).any():
        at = int(unmet.argmax())
        raise PlanError(
            f"The site {place(at)} has a load of {needs[at]:,.15g}, but is supplied with "
            f"{received[at]:,.15g}."
        )
    sent, capacity = supply.sent(supplies)[source], supply.capacity[source]
    if (over := sent > capacity * (1 + NOISE)).any():
        at = int(over.argmax())
        raise PlanError(
            f"{supplier(at)} sends {sent[at]:,.15g}, which is over its capacity of "
            f"{capacity[at]:,.15g}."
        )


def check_arrays(problem: Problem, plan: "Plan") -> None:
    """Their shapes and positions must be those of the problem."""
    check_shape(plan.opened, problem.opening.shape, "opened")
    check_shape(plan.installed, problem.installation.shape, "installed")
    check_assignment(problem, plan.assignment)
    if plan.split is not None:
        _check_split(problem, plan, plan.split)


def _check_split(problem: Problem, plan: "Plan", split: Shares) -> None:
    (site, client, share), count = split, len(problem.clients)
    for positions, end in ((site, len(problem.sites)), (client, count)):
        if not _are_positions(positions, end):
            raise PlanError("A plan's `split` must hold positions of sites and of clients.")
    left = split.left_out(count)[client]
    for faulty, fault in (
        (~(share > 0), "has a share that is not above 0"),
        (left < 0, "has shares that add up to {:.15g}, which is more than 1"),
        ((left > 0) & problem.must_serve[client], "has shares that add up to only {:.15g}"),
        (plan.assignment[client] != split.largest(count)[client], "is not at its largest share"),
        ((share < 1) & (not problem.split), "is not served whole by one site. That takes --split"),
    ):
        if faulty.any():
            at = faulty.argmax()
            raise PlanError(
                f"The client {problem.clients[client[at]]!r} {fault.format(1 - left[at])}."
            )


def _are_positions(values: np.ndarray, end: int) -> bool:
    return values.dtype.kind in "iu" and bool(((values >= 0) & (values < end)).all())


def check_shape(array: np.ndarray, shape: tuple[int, ...], what: str) -> None:
    if array.shape != shape:
        raise PlanError(f"A plan's `{what}` has the shape {array.shape}; it must be {shape}.")


def check_assignment(problem: Problem, sites: np.ndarray) -> None:
    check_shape(sites, problem.demand.shape, "assignment")
    if sites.dtype.kind not in "iu":
        raise PlanError("A plan's assignment must hold whole numbers: positions of sites.")
    if sites.min(initial=0) >= 0 and sites.max(initial=0) < len(problem.sites):
        return
    lost = (sites < np.where(problem.must_serve, 0, LEFT_OUT)) | (sites >= len(problem.sites))
    if lost.any():
        names = [problem.clients[client] for client in np.flatnonzero(lost)]
        raise PlanError(f"The plan has no site for the client {listing(names)}.")
