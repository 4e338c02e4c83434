"""A plan, and the one place where a plan is verified and priced."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo.core.arrays import Floats, Indices, Mask, frozen
from uflsc_pyomo.core.capacity import exceeds, loads
from uflsc_pyomo.core.cost_parts import Cost, itemised, service_loads
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.plan_names import SiteFinder, supplies_of_names
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.shares import LEFT_OUT, Shares
from uflsc_pyomo.core.site_count import filled_up
from uflsc_pyomo.core.supply import Supplies
from uflsc_pyomo.core.verification import (
    check_arrays,
    check_assignment,
    check_rules,
    check_supplies,
)
from uflsc_pyomo.runtime import InputError, PlanError, listing

_Plan = TypeVar("_Plan", bound="Plan")


@dataclass(frozen=True, eq=False)
class Plan:
    """What is open and installed, and who goes where, by position in the instance.

    Make one with a `from_...` method. `cost` verifies it.

    Attributes:
        opened: By site, whether it is open.
        installed: By site and service, whether the service is installed there.
        assignment: By client, the position of its site, or -1 if it is left out. A client that is
            split has the site of its largest share.
        repairs: How many changes it took to make the plan: services that were added for a client
            with no site, sites that were closed or opened to meet the number of sites, and the
            changes for the capacities.
        surplus: How many sites were closed to meet their number; or, if negative, opened.
        split: The shares of the clients that are served, but not whole by one site, as three
            arrays: `site`, `client` and `share`. None if there are no such clients.
        relief: How many of the repairs were for the capacities: clients that were moved, services
            that were added, and sites that were opened or closed.
        supplies: What the suppliers send, as three arrays: `source`, `outlet` and `amount`. None
            stands for the cheapest way to supply the plan.
    """

    opened: Mask
    installed: Mask
    assignment: Indices
    repairs: int = 0
    surplus: int = 0
    split: Shares | None = None
    relief: int = 0
    supplies: Supplies | None = None

    def __post_init__(self) -> None:
        # Copies, since a plug-in may go on to change the arrays that it passed.
        object.__setattr__(self, "opened", as_mask(self.opened, "opened"))
        object.__setattr__(self, "installed", as_mask(self.installed, "installed"))
        assignment = np.asarray(self.assignment)
        if assignment.dtype.kind not in "iu":
            raise PlanError("A plan's assignment must hold whole numbers: positions of sites.")
        object.__setattr__(self, "assignment", frozen(assignment.astype(np.intp)))
        if self.split is not None:
            split = Shares._make(map(np.asarray, self.split)).ordered().frozen()
            object.__setattr__(self, "split", split if len(split.client) else None)

    @classmethod
    def from_assignment(cls, instance: Instance | Problem, assignment: ArrayLike) -> Self:
        """Open and install just what it takes to serve each client at the site given for it.

        Args:
            instance: The problem.
            assignment: For each client the position of its site, or -1 to leave it out.

        Returns:
            The plan, in which the required sites are open too, the cheapest others if
                `min_sites` asks for more, and those that cost more to close than to keep.

        Raises:
            PlanError: The assignment has the wrong length, or a position is no site's.
        """
        sites = np.asarray(assignment)
        check_assignment(instance.problem, sites)
        clients = np.flatnonzero(sites != LEFT_OUT)
        return cls._serving(instance.problem, sites[clients], clients, sites, None)

    @classmethod
    def from_shares(cls, instance: Instance | Problem, shares: Shares) -> Self:
        """Open and install just what it takes to serve these shares of the clients' demand.

        Args:
            instance: The problem.
            shares: Three arrays: `site`, `client` and `share`. What a client's shares lack of 1 is
                left out.

        Returns:
            The plan, as from `from_assignment`.
        """
        shares = shares.where(shares.share > 0)
        assignment, split = shares.largest(len(instance.clients)), shares.of_split_clients()
        return cls._serving(instance.problem, shares.site, shares.client, assignment, split)

    @classmethod
    def _serving(
        cls, problem: Problem, at: Indices, clients: Indices, sites: Indices, split: Shares | None
    ) -> Self:
        installed = np.zeros(problem.installation.shape, bool)
        installed.put(at * len(problem.services) + problem.wanted[clients], True)
        used = installed.any(axis=1) | problem.required
        opened = filled_up(problem, used.astype(float)) > 0
        lacking = max((problem.min_sites or 0) - int(used.sum()), 0)
        return cls(opened, installed, sites, lacking, -lacking, split)

    @classmethod
    def from_names(
        cls,
        instance: Instance | Problem,
        open: Mapping[Any, Iterable[Any]],
        assignment: Mapping[Any, Any],
        shares: Mapping[Any, Mapping[Any, float]] | None = None,
        sizes: Mapping[Any, Any] | None = None,
        supplies: Iterable[Mapping[str, Any]] | None = None,
    ) -> Self:
        """Make a plan from names, as a result gives them. Nothing is added or repaired.

        Args:
            instance: The problem.
            open: `{site: [service, ...]}` for each open site.
            assignment: `{client: site}`. A client that is left out has None, or no entry.
            shares: `{client: {site: share}}` for each client that is not served whole by one site.
            sizes: `{site: size}` for each open site that has several.
            supplies: A dict with `supplier`, `site`, `service` and `amount` for each flow. By
                default they are the cheapest. They count only if the instance has suppliers.

        Returns:
            The plan, which `cost` has yet to verify.

        Raises:
            PlanError: A name is unknown.
        """
        opened = np.zeros(len(instance.sites), bool)
        installed = np.zeros(instance.installation.shape, bool)
        sites = np.full(len(instance.clients), LEFT_OUT)
        flows = None
        try:
            finder = SiteFinder(instance, sizes or {})
            for name, services in open.items():
                site = finder.position(name, "the open sites")
                opened[site] = True
                for service in services:
                    installed[site, instance.services.position(service, "the open sites")] = True
            if shut := [name for name in sizes or () if not opened[finder.position(name, "")]]:
                raise PlanError(f"There is a size for {listing(shut)}, which is not open.")
            for client, name in assignment.items():
                site = LEFT_OUT if name is None else finder.position(name, "the assignment")
                sites[instance.clients.position(client, "the assignment")] = site
            split = _shares_by_name(instance, finder, shares or {})
            if supplies is not None and isinstance(instance, Instance) and instance.suppliers:
                flows = supplies_of_names(instance, finder, supplies)
        except InputError as error:
            raise PlanError(str(error)) from None
        sites[split.client] = split.largest(len(sites))[split.client]
        return cls(opened, installed, sites, split=split, supplies=flows)

    @property
    def served(self) -> Indices:
        """The positions of the clients that are not left out altogether."""
        return np.flatnonzero(self.assignment != LEFT_OUT)

    @cached_property
    def shares(self) -> Shares:
        """Who is served where, whole or in part, as three arrays: `site`, `client` and `share`."""
        return Shares.of_plan(self).frozen()

    @property
    def variables(self) -> tuple[Mask, Mask, Shares]:
        """The model's y, z and x: `opened`, `installed` and `shares`."""
        return self.opened, self.installed, self.shares

    @cached_property
    def left_out(self) -> Floats:
        """By client, the share of its demand that no site serves."""
        return frozen(self.shares.left_out(len(self.assignment)))

    def loads(self, instance: Instance | Problem) -> Floats:
        """How much demand each site serves.

        Args:
            instance: The problem.

        Returns:
            By site, the demand of its clients, over all services.
        """
        problem = instance.problem
        return loads(self.shares, problem.demand, problem.finite_capacity)

    def overloads(self, instance: Instance | Problem) -> bool:
        """Whether a site serves more than its capacity.

        Args:
            instance: The problem.

        Returns:
            True if so, in which case `cost` refuses the plan.
        """
        problem = instance.problem
        if not problem.is_capacitated:
            return False
        return bool(exceeds(self.loads(problem), problem.finite_capacity).any())

    def client_costs(self, instance: Instance | Problem) -> Floats:
        """What each client costs in a valid plan.

        Args:
            instance: The problem.

        Returns:
            By client, the cost of serving its demand or of leaving it out.
        """
        problem = instance.problem
        sites, clients, share = self.shares
        paid = problem.unit_costs.pairs(sites, clients) * problem.demand[clients] * share
        return np.bincount(clients, paid, len(self.assignment)) + self._penalties(problem)

    def _penalties(self, problem: Problem) -> Floats:
        return np.where(self.left_out > 0, problem.penalties, 0.0) * self.left_out

    def supplied(self, instance: Instance | Problem, usable: Mask | bool | None = None) -> Self:
        """Find the cheapest `supplies`, if it has none and the suppliers have rules.

        Args:
            instance: The problem.
            usable: By supplier, whether it may send. By default the best ones are chosen.

        Returns:
            The plan with those supplies.

        Raises:
            PlanError: The suppliers cannot provide what it serves.
        """
        rows = instance.problem.supply_rows
        if self.supplies is not None or not (rows and rows.supply):
            return self
        return replace(self, supplies=rows.supply.cheapest(rows.needs(self.shares), usable))

    def _supply_cost(self, instance: Instance | Problem) -> float:
        """Beyond that of the cheapest lanes, which the unit costs have."""
        if self.supplies is None:
            return 0.0
        if (rows := instance.problem.supply_rows) and rows.supply:
            supply, needs = rows.supply, rows.needs(self.shares)
        elif isinstance(instance, Instance) and instance.suppliers:
            supply = instance.suppliers.supply.above_least(instance.suppliers.capacity)
            needs = service_loads(instance, self.shares).ravel()
        else:
            return 0.0
        check_supplies(instance, supply, self.supplies, needs)
        return supply.cost(self.supplies)

    def cost(self, instance: Instance | Problem) -> Cost:
        """Verify the plan and price it. Every plan that a user is given has passed through here.

        Args:
            instance: The problem.

        Returns:
            The cost, recomputed from the instance.

        Raises:
            PlanError: The plan breaks a rule, or sends a client where its service is not.
        """
        problem = instance.problem
        check_arrays(problem, self)
        sites, clients, share = self.shares
        unit = problem.unit_costs.pairs(sites, clients)
        check_rules(problem, self, unit)
        plan = self.supplied(problem)
        cost = Cost.of_parts(
            sum(problem.site_costs(self.opened)),
            problem.installation[self.installed].sum(),
            (unit * problem.demand[clients] * share).sum() + plan._supply_cost(instance),
            None if problem.unserved_cost is None else self._penalties(problem).sum(),
        )
        return itemised_cost(instance, plan, cost) if isinstance(instance, Instance) else cost


def itemised_cost(instance: Instance, plan: Plan, cost: Cost) -> Cost:
    """What a `Problem` has priced, with the handling, the supply and the closing costs apart."""
    return itemised(instance, cost, plan.opened, plan.shares, supplies_of(instance, plan))


def supplies_of(instance: Instance, plan: Plan) -> Supplies | None:
    """The plan's own, or else the cheapest. None if there are no suppliers."""
    if not instance.suppliers:
        return None
    if (own := plan.supplied(instance).supplies) is not None:
        return own
    return instance.suppliers.supply.cheapest(service_loads(instance, plan.shares).ravel())


def with_shares(plan: _Plan, shares: Shares) -> _Plan:
    """The same sites and services, and these in place of its own shares."""
    assignment = shares.largest(len(plan.assignment))
    return replace(plan, assignment=assignment, split=shares.of_split_clients(), supplies=None)


def _shares_by_name(
    instance: Instance | Problem, finder: SiteFinder, shares: Mapping[Any, Mapping[Any, float]]
) -> Shares:
    rows = [(site, client, share) for client in shares for site, share in shares[client].items()]
    sites = [finder.position(site, "the shares") for site, _, _ in rows]
    clients = [instance.clients.position(client, "the shares") for _, client, _ in rows]
    values = np.array([share for _, _, share in rows], float)
    return Shares(np.array(sites, np.intp), np.array(clients, np.intp), values).where(values != 0)


def as_mask(values: ArrayLike, what: str) -> Mask:
    array = np.asarray(values)
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise PlanError(f"A plan's `{what}` must hold truth values, or exactly 0 and 1.")
    return frozen(array.astype(bool))
