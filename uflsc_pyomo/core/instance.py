"""The problem: checked once when it is made, and unchangeable after that."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo.core.amounts import amounts
from uflsc_pyomo.core.arguments import (
    capacities,
    mask,
    positions,
    services_and_their_costs,
    truth_value,
    unserved_costs,
)
from uflsc_pyomo.core.arrays import Floats, Indices, Mask, frozen
from uflsc_pyomo.core.capacity import CAPACITIES, exceeds
from uflsc_pyomo.core.constructors import Constructors
from uflsc_pyomo.core.costs.base import UnitCosts, weighted
from uflsc_pyomo.core.costs.points import Coordinates
from uflsc_pyomo.core.fields import FieldSpec, declared_fields
from uflsc_pyomo.core.infeasibility import why_infeasible
from uflsc_pyomo.core.load_limits import LoadLimit
from uflsc_pyomo.core.names import Names, unlabelled
from uflsc_pyomo.core.notes import Noted
from uflsc_pyomo.core.prices import solo_costs
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.site_count import SITE_COUNT, SiteCount, in_words
from uflsc_pyomo.runtime import InputError, check_size, counted, listing
from uflsc_pyomo.runtime.limits import site_range, whole_number

UNSERVED_COST = "unserved cost"  # the name of that rule
_BY_SITE, _BY_CLIENT = ("sites",), ("clients",)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(Constructors, Noted):
    """A problem: sites, clients, services and their costs. Make one with `read` or `from_...`.

    Arrays go by position in `sites`, `clients` and `services`, and are read-only.

    Attributes:
        name: What results and reports call it.
        sites: The names of the places that may open.
        clients: The names of those who are to be served. One that wants several services has an
            entry for each, such as "ann [repair]".
        services: The names of the services.
        opening: The opening cost f, by site.
        installation: The installation cost s, by site and service.
        wanted: The service g of each client, as a position in `services`.
        demand: The demand d, by client.
        required: By site, whether it must open.
        closed: By site, whether it must not open.
        unit_costs: The cost c of a unit of demand. `unit_costs.block()` is the matrix by site and
            client, with `inf` for a forbidden pair.
        min_sites: The fewest sites that may open, or None. A site may open with no service.
        max_sites: The most sites that may open, or None. Required sites count in both.
        unserved_cost: By client, what it costs to leave out a unit of its demand: `inf` if it must
            be served. None if all must be.
        capacity: By site, the most demand that it serves, over all services: `inf` if it is
            unlimited. None if all are.
        split: Whether a client's demand may be shared between sites.
        coordinates: Where the sites and clients are, if that is known.
        load_limits: Capacities that were left out. Plans are checked against them, but no solver
            keeps to them.
        unlimited_costs: The unit costs before a maximum distance forbade some pairs, if one did.
        pricing: The distances, the cost per distance and the maximum distance behind `unit_costs`.
        sources: The files that it was read from, which are never overwritten.
        notes: What was assumed in reading it.
    """

    # Validation, equality, a batch's fingerprint and `convert` follow from these declarations.
    name: Annotated[str, FieldSpec("name", role="origin")]
    sites: Annotated[Names, FieldSpec("sites")]
    clients: Annotated[Names, FieldSpec("clients")]
    services: Annotated[Names, FieldSpec("services")]
    opening: Annotated[Floats, FieldSpec("opening cost", amounts, _BY_SITE)]
    installation: Annotated[Floats, FieldSpec("installation cost")]
    wanted: Annotated[Indices, FieldSpec("wanted service", positions, ("clients", "services"))]
    demand: Annotated[Floats, FieldSpec("demand", amounts, _BY_CLIENT)]
    required: Annotated[Mask, FieldSpec("required sites", mask, _BY_SITE, rule="required sites")]
    closed: Annotated[Mask, FieldSpec("closed sites", mask, _BY_SITE, rule="closed sites")]
    unit_costs: Annotated[UnitCosts, FieldSpec("costs", rule="forbidden pairs")]
    min_sites: Annotated[int | None, FieldSpec("fewest sites", whole_number, rule=SITE_COUNT)] = (
        None
    )
    max_sites: Annotated[int | None, FieldSpec("most sites", whole_number, rule=SITE_COUNT)] = None
    unserved_cost: Annotated[
        Floats | None, FieldSpec(UNSERVED_COST, unserved_costs, _BY_CLIENT, rule=UNSERVED_COST)
    ] = None
    capacity: Annotated[
        Floats | None, FieldSpec("capacity", capacities, _BY_SITE, rule=CAPACITIES)
    ] = None
    split: Annotated[bool, FieldSpec("choice to split demand", truth_value)] = False
    coordinates: Annotated[Coordinates | None, FieldSpec("coordinates", role="context")] = None
    load_limits: Annotated[tuple[LoadLimit, ...], FieldSpec("load limits", role="context")] = ()
    unlimited_costs: Annotated[UnitCosts | None, FieldSpec("costs", role="origin")] = None
    pricing: Annotated[Pricing | None, FieldSpec("pricing", role="origin")] = None
    sources: Annotated[tuple[Path, ...], FieldSpec("files", role="origin")] = ()
    notes: Annotated[tuple[str, ...], FieldSpec("notes", role="origin")] = ()

    def __post_init__(self) -> None:
        for value in vars(self).values():
            if isinstance(value, np.ndarray):
                frozen(value)

    @classmethod
    def checked(
        cls,
        *,
        name: str,
        sites: Names,
        clients: Names,
        services: Iterable[Any] | None,
        opening: ArrayLike,
        installation: ArrayLike | None,
        wanted: Iterable[Any] | None,
        demand: ArrayLike,
        unit_costs: UnitCosts,
        required: Iterable[Any],
        closed: Iterable[Any],
        **optional: Any,
    ) -> Self:
        """For constructors and readers: the instance, once each field has passed its check.

        `sites`, `clients` and `unit_costs` must be in their final form. The other arguments are
        those of `from_arrays`.

        Args:
            **optional: Fields that have a default, such as `coordinates`; and `open_sites`.

        Returns:
            The instance.

        Raises:
            InputError: A field has a wrong value or shape, or contradicts another.
        """
        check_size(len(sites), len(clients))
        services, installation = services_and_their_costs(services, installation, sites)
        given = {key: to for key, to in locals().items() if key in cls.__dataclass_fields__}
        counts = (optional.pop(key, None) for key in ("open_sites", "min_sites", "max_sites"))
        given["min_sites"], given["max_sites"] = site_range(*counts)
        given |= optional
        for names in (sites, clients, services):
            if not names:
                raise InputError(f"The instance has no {names.kind}s. Give at least one.")
        for field, spec in declared_fields(cls):
            value = given.get(field.name, field.default)
            if spec.check and value is not field.default:
                given[field.name] = spec.check(value, spec.noun, *(given[by] for by in spec.by))
        instance = cls(**given)
        if (both := instance.required & instance.closed).any():
            site = sites[both.argmax()]
            raise InputError(f"The site {site!r} is both required and closed. Choose one.")
        return instance

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.size}>"

    @property
    def size(self) -> str:
        """In words, such as "3 sites, 4 clients, 2 services"."""
        counts = len(self.sites), self.count_clients(), len(self.services)
        return ", ".join(map(counted, counts, ("site", "client", "service")))

    @cached_property
    def client_names(self) -> tuple[str, ...]:
        """The user's name for each of `clients`, which has an entry for each service wanted."""
        if not any(label.endswith("]") for label in self.clients):
            return self.clients
        return unlabelled(self.clients, [self.services[each] for each in self.wanted.tolist()])

    def count_clients(self, among: Indices | None = None) -> int:
        """Count the clients. One that wants two services counts once.

        Args:
            among: The positions in `clients` to count, if not all.

        Returns:
            How many different clients those are.
        """
        names = self.client_names
        if names is self.clients:
            return len(names if among is None else among)
        return len(set(names) if among is None else {names[client] for client in among.tolist()})

    @property
    def travel_costs(self) -> UnitCosts:
        """`unit_costs`, whether or not the site can have the client's service."""
        return self.unit_costs.travel

    @property
    def unavailable(self) -> Mask:
        """By site and service: it cannot be installed there."""
        return np.broadcast_to(self.unit_costs.unavailable, self.installation.shape)

    @cached_property
    def usable_sites(self) -> Indices:
        """The positions of the sites that are not closed."""
        return frozen(np.flatnonzero(~self.closed))

    @cached_property
    def clients_by_service(self) -> tuple[Indices, ...]:
        """For each service, the positions of the clients that want it."""
        order = frozen(np.argsort(self.wanted, kind="stable"))
        ends = np.bincount(self.wanted, minlength=len(self.services)).cumsum()
        return tuple(np.split(order, ends[:-1]))

    @cached_property
    def site_count(self) -> SiteCount:
        """`min_sites` and `max_sites`, as far as they can bind. It is false if neither can."""
        return SiteCount.of(self)

    @cached_property
    def penalties(self) -> Floats:
        """By client, what it costs to leave out its whole demand: `inf` if it must be served."""
        if self.unserved_cost is None:
            return frozen(np.full(len(self.clients), np.inf))
        return frozen(weighted(self.unserved_cost, self.demand))

    @cached_property
    def must_serve(self) -> Mask:
        """By client, whether no plan may leave it out."""
        return frozen(self.penalties == np.inf)

    @cached_property
    def total_demand(self) -> float:
        """That of all clients together."""
        return math.fsum(self.demand)

    @cached_property
    def is_capacitated(self) -> bool:
        """Whether a capacity can bind. If none can, each client is best at its nearest site."""
        if self.capacity is None:
            return False
        return bool(exceeds(self.total_demand, self.capacity[self.usable_sites]).any())

    @cached_property
    def finite_capacity(self) -> Floats:
        """By site, its capacity or the total demand, whichever is less."""
        capacity = np.full(len(self.sites), np.inf) if self.capacity is None else self.capacity
        return frozen(np.minimum(capacity, self.total_demand))

    def cost_block(self, sites: Indices, clients: Indices) -> Floats:
        """What it costs to serve each client's whole demand from each site.

        Args:
            sites: Positions in `sites`.
            clients: Positions in `clients`.

        Returns:
            A row for each site and a column for each client, with `inf` for a forbidden pair.
        """
        return weighted(self.unit_costs.block(sites, clients), self.demand[clients])

    @cached_property
    def solo_costs(self) -> Floats:
        """What each client would cost if it were the only one, required sites being paid for.

        Neither a best plan nor the LP optimum pays more than this for the client, unless there is
        a `max_sites` or a `capacity`.
        """
        return frozen(solo_costs(self, self.usable_sites))

    @cached_property
    def why_infeasible(self) -> str | None:
        """Why there is no plan, or None.

        It takes `solve` to tell whether `max_sites` sites can reach every client, or whether the
        clients can be packed into the capacities.
        """
        return why_infeasible(self)

    @property
    def remarks(self) -> tuple[str, ...]:
        """The notes that belong in every result for this instance."""
        remarks = list(self.notes)
        if roads := Pricing.roads_of(self):
            remarks.append(f"Trips are in {roads.distance_unit} by road, from site to client.")
        for marked, rule in ((self.required, "open"), (self.closed, "stay closed")):
            if names := [self.sites[site] for site in np.flatnonzero(marked)]:
                remarks.append(
                    f"Only plans are considered in which these {rule}: {listing(names)}."
                )
        if self.min_sites or self.max_sites is not None:
            count = in_words(self.min_sites, self.max_sites)
            remarks.append(f"Only plans with {count} are considered.")
        if self.unserved_cost is not None:
            optional = np.flatnonzero(~self.must_serve)
            low, high = self.unserved_cost[optional].min(), self.unserved_cost[optional].max()
            some = f"{self.count_clients(optional):,} of the clients"
            remarks.append(
                f"{some if self.must_serve.any() else 'Any client'} may be left out, at a cost of "
                f"{low:,.10g}{f' to {high:,.10g}' * int(low < high)} for each unit of demand."
            )
        if self.capacity is not None:
            how = "A client's demand may be shared between sites."
            if not self.split:
                how = "In a plan each client goes whole to one site; --split lets sites share it."
            remarks.append(f"No site serves more than its capacity. {how}")
        elif self.split:
            remarks.append("--split changes nothing, since no capacities are used.")
        if forbidden := self.travel_costs.forbidden_count:
            pairs, verb = len(self.sites) * len(self.clients), "is" if forbidden == 1 else "are"
            points = self.travel_costs.points
            about = "About " * bool(points and points.has_many_sites)
            remarks.append(f"{about}{forbidden:,} of {pairs:,} site-client pairs {verb} forbidden.")
        return (*remarks, self.why_infeasible) if self.why_infeasible else tuple(remarks)


def checked_instance(given: object) -> Instance:
    """Raises InputError, with the remedy, for anything but an Instance."""
    if isinstance(given, Instance):
        return given
    remedy = "Make one with uflsc.read(path) or Instance.from_arrays(...)"
    if hasattr(given, "component_objects"):
        remedy = "For a Pyomo model, call uflsc.solve_model(model)"
    raise InputError(f"Expected an Instance, not a {type(given).__name__}. {remedy}.")
