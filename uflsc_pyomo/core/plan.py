"""A plan, and the one place where a plan is verified and priced."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo.core.arrays import Floats, Indices, Mask, frozen
from uflsc_pyomo.core.instance import UNSERVED_COST, Instance
from uflsc_pyomo.core.load_limits import LoadWarning, load_warnings
from uflsc_pyomo.core.notes import plain_notes, warnings_in
from uflsc_pyomo.core.repair import LEFT_OUT, Repair
from uflsc_pyomo.core.site_count import SITE_COUNT, filled_up, in_words
from uflsc_pyomo.runtime import InputError, PlanError, counted, listing

# The rules that `Plan.from_installed` makes a plan meet, so that a rounding need not know them.
REPAIRED_RULES = frozenset({"required sites", "forbidden pairs", SITE_COUNT, UNSERVED_COST})


@dataclass(frozen=True)
class Cost:
    """What a plan or an LP point costs.

    Attributes:
        total: The sum of the parts.
        opening: For the open sites.
        installation: For the services at them.
        assignment: For serving the clients' demand.
        unserved: For the clients that are left out. It is 0 unless the instance allows that.
    """

    total: float
    opening: float
    installation: float
    assignment: float
    unserved = 0.0

    @classmethod
    def of_parts(
        cls, opening: float, installation: float, assignment: float, unserved: float | None = None
    ) -> "Cost":
        """The cost that has these parts, with their sum as its total."""
        parts = float(opening), float(installation), float(assignment)
        if unserved is None:
            return cls(sum(parts), *parts)
        return CostWithUnserved(sum(parts) + float(unserved), *parts, float(unserved))


@dataclass(frozen=True)
class CostWithUnserved(Cost):
    """Only this has `unserved` among its fields, and so in JSON and in tables."""

    unserved: float


@dataclass(frozen=True, eq=False)
class Plan:
    """What is open and installed, and who goes where, by position in the instance.

    Make one with a `from_...` method. `cost` verifies it.

    Attributes:
        opened: By site, whether it is open.
        installed: By site and service, whether the service is installed there.
        assignment: By client, the position of its site, or -1 if it is left out.
        repairs: How many changes it took to make the plan: services that were added for a client
            with no site, and sites that were closed or opened to meet the number of sites.
        surplus: How many sites were closed for that; or, if negative, opened.
    """

    opened: Mask
    installed: Mask
    assignment: Indices
    repairs: int = 0
    surplus: int = 0

    def __post_init__(self) -> None:
        # Copies, since a plug-in may go on to change the arrays that it passed.
        object.__setattr__(self, "opened", _as_mask(self.opened, "opened"))
        object.__setattr__(self, "installed", _as_mask(self.installed, "installed"))
        assignment = np.asarray(self.assignment)
        if assignment.dtype.kind not in "iu":
            raise PlanError("A plan's assignment must hold whole numbers: positions of sites.")
        object.__setattr__(self, "assignment", frozen(assignment.astype(np.intp)))

    @classmethod
    def from_installed(
        cls, instance: Instance, installed: ArrayLike, opened: ArrayLike | None = None
    ) -> Self:
        """Send each client to the nearest site with its service, repairing where there is none.

        A repair installs the service at the client's cheapest allowed site. A service is left out
        where it is not available. A client is left out if it may be, and that is cheaper than its
        nearest site and than a repair. If too few sites are open, those that add least are opened.
        If too many are, those that are missed least are closed. Where that would strand a client,
        the plan keeps too many sites, and `cost` refuses it.

        Args:
            instance: The problem.
            installed: A truth value for each site and service.
            opened: A truth value for each site: further sites to open, besides those that have
                a service or are required.

        Returns:
            The plan, with its count of `repairs`.

        Raises:
            PlanError: An array has the wrong shape or holds no truth values, or there is a client
                that no site may serve.
        """
        services = _as_mask(installed, "installed").copy()
        _check_shape(services, instance.installation.shape, "installed")
        services &= ~instance.unavailable
        sites_open = services.any(axis=1) | instance.required
        if opened is not None:
            also_open = _as_mask(opened, "opened")
            _check_shape(also_open, sites_open.shape, "opened")
            sites_open |= also_open
        repair = Repair(instance, sites_open, services)
        repair.reach_everyone()
        if (instance.must_serve & (repair.assignment == LEFT_OUT)).any():
            raise PlanError(instance.why_infeasible)
        surplus = repair.close_surplus()
        repair.serve_the_dearest()
        surplus -= repair.open_lacking()
        repairs = repair.services_added + abs(surplus)
        return cls(sites_open, services, repair.assignment, repairs, surplus)

    @classmethod
    def from_assignment(cls, instance: Instance, assignment: ArrayLike) -> Self:
        """Open and install just what it takes to serve each client at the site given for it.

        Args:
            instance: The problem.
            assignment: For each client the position of its site, or -1 to leave it out.

        Returns:
            The plan, in which the required sites are open too, and the cheapest others if
                `min_sites` asks for more.

        Raises:
            PlanError: The assignment has the wrong length, or a position is no site's.
        """
        sites = np.asarray(assignment)
        _check_assignment(instance, sites)
        installed = np.zeros(instance.installation.shape, bool)
        installed[sites[sites != LEFT_OUT], instance.wanted[sites != LEFT_OUT]] = True
        used = installed.any(axis=1) | instance.required
        opened = filled_up(instance, used.astype(float)) > 0
        lacking = int((opened & ~used).sum())
        return cls(opened, installed, sites, lacking, -lacking)

    @classmethod
    def from_names(
        cls, instance: Instance, open: Mapping[Any, Iterable[Any]], assignment: Mapping[Any, Any]
    ) -> Self:
        """Make a plan from names, as a result gives them. Nothing is added or repaired.

        Args:
            instance: The problem.
            open: `{site: [service, ...]}` for each open site.
            assignment: `{client: site}`. A client that is left out has None, or no entry.

        Returns:
            The plan, which `cost` has yet to verify.

        Raises:
            PlanError: A name is unknown.
        """
        opened = np.zeros(len(instance.sites), bool)
        installed = np.zeros(instance.installation.shape, bool)
        sites = np.full(len(instance.clients), LEFT_OUT)
        try:
            for name, services in open.items():
                site = instance.sites.position(name, "the open sites")
                opened[site] = True
                for service in services:
                    installed[site, instance.services.position(service, "the open sites")] = True
            for client, name in assignment.items():
                site = LEFT_OUT if name is None else instance.sites.position(name, "the assignment")
                sites[instance.clients.position(client, "the assignment")] = site
        except InputError as error:
            raise PlanError(str(error)) from None
        return cls(opened, installed, sites)

    @property
    def served(self) -> Indices:
        """The positions of the clients that are not left out."""
        return np.flatnonzero(self.assignment != LEFT_OUT)

    def client_costs(self, instance: Instance) -> Floats:
        """What each client costs in a valid plan.

        Args:
            instance: The problem.

        Returns:
            By client, the cost of serving its demand or of leaving it out.
        """
        costs, served = instance.penalties.copy(), self.served
        unit = instance.unit_costs.pairs(self.assignment[served], served)
        costs[served] = unit * instance.demand[served]
        return costs

    def cost(self, instance: Instance) -> Cost:
        """Verify the plan and price it. Every plan that a user is given has passed through here.

        Args:
            instance: The problem.

        Returns:
            The cost, recomputed from the instance.

        Raises:
            PlanError: The plan breaks a rule, or sends a client where its service is not.
        """
        check_arrays(instance, self)
        for faulty, fault in (
            (self.opened & instance.closed, "is open, but must stay closed"),
            (instance.required & ~self.opened, "is required, but not open"),
            (self.installed.any(axis=1) & ~self.opened, "has a service, but is not open"),
        ):
            if faulty.any():
                raise PlanError(f"The site {instance.sites[faulty.argmax()]!r} {fault}.")
        if (barred := self.installed & instance.unavailable).any():
            at, service = np.argwhere(barred)[0]
            raise PlanError(
                f"The site {instance.sites[at]!r} has the service {instance.services[service]!r}, "
                "which is not available there. Take it, and its clients, to another site."
            )
        if not instance.site_count.allows(count := int(self.opened.sum())):
            wanted = in_words(instance.min_sites, instance.max_sites)
            raise PlanError(f"The plan opens {counted(count, 'site')}, but must open {wanted}.")
        clients = self.served
        sites = self.assignment[clients]
        unit = instance.unit_costs.pairs(sites, clients)
        for faulty, fault in (
            (~self.opened[sites], "which is not open"),
            (~self.installed[sites, instance.wanted[clients]], "which lacks its service"),
            (unit == np.inf, "but that pair is forbidden"),
        ):
            if faulty.any():
                at = faulty.argmax()
                name, site = instance.clients[clients[at]], instance.sites[sites[at]]
                raise PlanError(f"The client {name!r} is sent to {site!r}, {fault}.")
        unserved = instance.penalties[self.assignment == LEFT_OUT].sum()
        return Cost.of_parts(
            instance.opening[self.opened].sum(),
            instance.installation[self.installed].sum(),
            (unit * instance.demand[clients]).sum(),
            None if instance.unserved_cost is None else unserved,
        )


def site_names(instance: Instance, assignment: Indices) -> list[str | None]:
    """With None for a client that is left out."""
    return [None if site == LEFT_OUT else instance.sites[site] for site in assignment.tolist()]


def notes_for(instance: Instance, plan: Plan | None, notes: Iterable[str]) -> tuple[str, ...]:
    """With the warnings first, and those about capacities made anew for this plan."""
    notes = tuple(notes)
    if plan and instance.load_limits:
        own = load_warnings(instance.load_limits, instance.sites, plan.opened, plan.assignment)
        notes = (*own, *(note for note in notes if not isinstance(note, LoadWarning)))
    return (*warnings_in(notes), *plain_notes(notes))


def check_arrays(instance: Instance, plan: Plan) -> None:
    """Raises PlanError unless their shapes and positions are those of the instance."""
    _check_shape(plan.opened, instance.opening.shape, "opened")
    _check_shape(plan.installed, instance.installation.shape, "installed")
    _check_assignment(instance, plan.assignment)


def _as_mask(values: ArrayLike, what: str) -> Mask:
    array = np.asarray(values)
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise PlanError(f"A plan's `{what}` must hold truth values, or exactly 0 and 1.")
    return frozen(array.astype(bool))


def _check_shape(array: np.ndarray, shape: tuple[int, ...], what: str) -> None:
    if array.shape != shape:
        raise PlanError(f"A plan's `{what}` has the shape {array.shape}; it must be {shape}.")


def _check_assignment(instance: Instance, sites: np.ndarray) -> None:
    _check_shape(sites, instance.demand.shape, "assignment")
    if sites.dtype.kind not in "iu":
        raise PlanError("A plan's assignment must hold whole numbers: positions of sites.")
    if (
        lost := (sites < np.where(instance.must_serve, 0, LEFT_OUT))
        | (sites >= len(instance.sites))
    ).any():
        names = [instance.clients[client] for client in np.flatnonzero(lost)]
        raise PlanError(f"The plan has no site for the client {listing(names)}.")
