"""The problem: checked once when it is made, and unchangeable after that."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo.core.amounts import amount, amounts
from uflsc_pyomo.core.arrays import Flags, Floats, Indices, chunks, frozen
from uflsc_pyomo.core.costs import MatrixCosts, UnitCosts, weighted
from uflsc_pyomo.core.errors import InputError, counted, listing
from uflsc_pyomo.core.limits import check_size
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.points import Coordinates, PointCosts, checked_points

ONLY_SERVICE = "service"


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance:
    """Sites, clients, services and their costs. Make one with `read` or a `from_` method.

    Arrays go by position in `sites`, `clients` and `services`, and are read-only.
    """

    name: str
    sites: Names
    clients: Names
    services: Names
    opening: Floats  # f, by site
    installation: Floats  # s, by site and service
    wanted: Indices  # g, by client: a position in `services`
    demand: Floats  # d, by client
    unit_costs: UnitCosts  # c, by site and client
    required: Flags  # by site
    closed: Flags  # by site
    coordinates: Coordinates | None = None
    notes: tuple[str, ...] = ()  # what the reader wants the user to know

    def __post_init__(self) -> None:
        for field in vars(self).values():
            if isinstance(field, np.ndarray):
                frozen(field)

    @classmethod
    def from_arrays(
        cls,
        opening: ArrayLike,
        costs: ArrayLike,
        installation: ArrayLike | None = None,
        wanted: Iterable[Any] | None = None,
        demand: ArrayLike = 1.0,
        *,
        sites: Iterable[Any] | None = None,
        clients: Iterable[Any] | None = None,
        services: Iterable[Any] | None = None,
        required: Iterable[Any] = (),
        closed: Iterable[Any] = (),
        name: str = "instance",
    ) -> Self:
        """`costs` has a row for each site and a column for each client; inf forbids a pair.

        `installation` goes by service, or by site and service. In `wanted`, `required` and
        `closed`, text is a name and a whole number is a position, from 0. Names default
        to "1", "2", ...
        """
        shape = _shape(costs)
        if len(shape) != 2:
            raise InputError("The costs must be a matrix: a row a site, and a column a client.")
        site_names = _names(sites, shape[0], "site")
        client_names = _names(clients, shape[1], "client")
        check_size(len(site_names), len(client_names))
        matrix = amounts(costs, "cost", site_names, client_names, may_forbid=True)
        return cls.checked(
            name=name,
            sites=site_names,
            clients=client_names,
            services=services,
            opening=opening,
            installation=installation,
            wanted=wanted,
            demand=demand,
            unit_costs=MatrixCosts(matrix),
            required=required,
            closed=closed,
        )

    @classmethod
    def from_points(
        cls,
        opening: ArrayLike,
        site_points: ArrayLike,
        client_points: ArrayLike,
        installation: ArrayLike | None = None,
        wanted: Iterable[Any] | None = None,
        demand: ArrayLike = 1.0,
        *,
        geographic: bool = False,
        cost_per_distance: float = 1.0,
        max_distance: float | None = None,
        sites: Iterable[Any] | None = None,
        clients: Iterable[Any] | None = None,
        services: Iterable[Any] | None = None,
        required: Iterable[Any] = (),
        closed: Iterable[Any] = (),
        name: str = "instance",
    ) -> Self:
        """The unit cost is the distance times `cost_per_distance`; no matrix is ever made.

        A point is (x, y), or (latitude, longitude) if `geographic`, and then distances are
        great-circle kilometres. Pairs beyond `max_distance` are forbidden. The rest is as in
        `from_arrays`.
        """
        site_names = _names(sites, (*_shape(site_points), 0)[0], "site")
        client_names = _names(clients, (*_shape(client_points), 0)[0], "client")
        coordinates = Coordinates(
            checked_points(site_points, site_names, geographic),
            checked_points(client_points, client_names, geographic),
            geographic,
        )
        rate = amount(cost_per_distance, "cost per distance")
        no_limit = max_distance is None or max_distance == np.inf
        limit = np.inf if no_limit else amount(max_distance, "maximum distance")
        return cls.checked(
            name=name,
            sites=site_names,
            clients=client_names,
            services=services,
            opening=opening,
            installation=installation,
            wanted=wanted,
            demand=demand,
            unit_costs=PointCosts(coordinates, rate, limit),
            required=required,
            closed=closed,
            coordinates=coordinates,
        )

    @classmethod
    def from_dicts(
        cls,
        opening: Mapping[Any, float],
        costs: Mapping[Any, Any],
        installation: Mapping[Any, float] | None = None,
        wanted: Mapping[Any, Any] | None = None,
        demand: Mapping[Any, float] | None = None,
        *,
        installation_at: Mapping[Any, Any] | None = None,
        required: Iterable[Any] = (),
        closed: Iterable[Any] = (),
        name: str = "instance",
    ) -> Self:
        """The keys of `opening`, `installation` and `wanted` are the sites, services and clients.

        `costs` is `{(site, client): cost}` or `{site: {client: cost}}`; a pair left out is
        forbidden. `installation_at` goes by site and service in the same way. Without `wanted`
        there is one service, and the clients are those that `costs` names.
        """
        for table in (opening, costs, installation, wanted, demand, installation_at):
            if table is not None and not isinstance(table, Mapping):
                kind = type(table).__name__
                raise InputError(f"Give a dict, not a {kind}; or use Instance.from_arrays.")
        pairs = list(_pairs(costs, "costs"))
        sites = Names(opening, "site")
        named = dict.fromkeys(str(client) for _, client, _ in pairs) if wanted is None else wanted
        clients = Names(named, "client")
        installation = {ONLY_SERVICE: 0.0} if installation is None else installation
        services = Names(installation, "service")
        by_service = amounts(list(installation.values()), "installation cost", services)
        by_site = _filled(
            by_service, _pairs(installation_at or {}, "installation_at"), sites, services
        )
        demands: list[Any] = [1.0] * len(clients)
        for client, given in zip(
            Names(demand or {}, "client"), (demand or {}).values(), strict=True
        ):
            demands[clients.position(client, "the demands")] = given
        return cls.from_arrays(
            list(opening.values()),
            _filled(np.inf, pairs, sites, clients),
            by_site,
            None if wanted is None else [str(service) for service in wanted.values()],
            demands,
            sites=sites,
            clients=clients,
            services=services,
            required=Names(required, "required site"),
            closed=Names(closed, "closed site"),
            name=name,
        )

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
        coordinates: Coordinates | None = None,
    ) -> Self:
        """Internal: what the constructors share once they have the unit costs."""
        check_size(len(sites), len(clients))
        service_names, installation_costs = _services(services, installation, sites)
        for names in (sites, clients, service_names):
            if not names:
                raise InputError(f"The instance has no {names.kind}s. Give at least one.")
        must_open = _marked(required, sites, "the required sites")
        must_close = _marked(closed, sites, "the closed sites")
        if (both := must_open & must_close).any():
            site = sites[both.argmax()]
            raise InputError(f"The site {site!r} is both required and closed. Choose one.")
        return cls(
            name=name,
            sites=sites,
            clients=clients,
            services=service_names,
            opening=amounts(opening, "opening cost", sites),
            installation=installation_costs,
            wanted=_wanted(wanted, clients, service_names),
            demand=amounts(demand, "demand", clients),
            unit_costs=unit_costs,
            required=must_open,
            closed=must_close,
            coordinates=coordinates,
        )

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.size}>"

    @property
    def size(self) -> str:
        axes = (self.sites, self.clients, self.services)
        return ", ".join(counted(len(names), names.kind) for names in axes)

    @cached_property
    def usable_sites(self) -> Indices:
        return frozen(np.flatnonzero(~self.closed))

    @cached_property
    def clients_by_service(self) -> tuple[Indices, ...]:
        order = frozen(np.argsort(self.wanted, kind="stable"))
        ends = np.bincount(self.wanted, minlength=len(self.services)).cumsum()
        return tuple(np.split(order, ends[:-1]))

    def cost_block(self, sites: Indices, clients: Indices) -> Floats:
        """What it costs to serve each client's whole demand from each site."""
        return weighted(self.unit_costs.block(sites, clients), self.demand[clients])

    @cached_property
    def solo_costs(self) -> Floats:
        """What each client would cost if it were the only one, required sites being paid for.

        Neither a best plan nor the LP optimum pays more than this to assign the client.
        """
        sites, solo = self.usable_sites, np.full(len(self.clients), np.inf)
        opening = np.where(self.required, 0.0, self.opening)[sites, None]
        for part in chunks(len(self.clients), len(sites)):
            clients = np.arange(part.start, part.stop)
            fixed = opening + self.installation[sites[:, None], self.wanted[part]]
            solo[part] = (fixed + self.cost_block(sites, clients)).min(axis=0, initial=np.inf)
        return frozen(solo)

    @cached_property
    def why_infeasible(self) -> str | None:
        """With no capacities, only a client that no site may serve rules out every plan."""
        if len(self.usable_sites) and not self.unit_costs.forbidden_count:
            return None
        best, _ = self.unit_costs.nearest(self.usable_sites, np.arange(len(self.clients)))
        stranded = [self.clients[client] for client in np.flatnonzero(best < 0)]
        if not stranded:
            return None
        noun = "client" if len(stranded) == 1 else "clients"
        return (
            f"No allowed site can serve the {noun} {listing(stranded)}: each site is closed or "
            "the pair is forbidden. Give a cost from a site that may open."
        )

    @property
    def remarks(self) -> tuple[str, ...]:
        """The notes that belong in every result for this instance."""
        remarks = list(self.notes)
        if forbidden := self.unit_costs.forbidden_count:
            pairs, verb = len(self.sites) * len(self.clients), "is" if forbidden == 1 else "are"
            remarks.append(f"{forbidden:,} of {pairs:,} site-client pairs {verb} forbidden.")
        return (*remarks, self.why_infeasible) if self.why_infeasible else tuple(remarks)


def _shape(values: Any) -> tuple[int, ...]:
    try:
        return np.shape(values)
    except ValueError:
        raise InputError("The rows of a matrix of costs must all have the same length.") from None


def _names(given: Iterable[Any] | None, count: int, kind: str) -> Names:
    return Names.numbered(count, kind) if given is None else Names(given, kind)


def _services(
    given: Iterable[Any] | None, installation: ArrayLike | None, sites: Names
) -> tuple[Names, Floats]:
    if installation is None:
        if given is not None:
            raise InputError("The services have no installation costs. Give one for each.")
        return Names([ONLY_SERVICE], "service"), np.zeros((len(sites), 1))
    shape = _shape(installation)
    if given is None and not shape:
        given = [ONLY_SERVICE]
    services = _names(given, shape[-1] if shape else 1, "service")
    check_size(len(sites), services=len(services))
    if len(shape) > 1:
        return services, amounts(installation, "installation cost", sites, services)
    return services, np.tile(amounts(installation, "installation cost", services), (len(sites), 1))


def _position(key: Any, names: Names, where: str) -> int:
    if isinstance(key, str):
        return names.position(key, where)
    whole = isinstance(key, int | np.integer) and not isinstance(key, bool)
    if whole and 0 <= key < len(names):
        return int(key)
    raise InputError(
        f"There is no {names.kind} {key} in {where}. "
        f"Give a name as text, or a position from 0 to {len(names) - 1}."
    )


def _wanted(wanted: Iterable[Any] | None, clients: Names, services: Names) -> Indices:
    if wanted is None:
        if len(services) > 1:
            raise InputError("There are several services. Say which one each client wants.")
        return np.zeros(len(clients), np.intp)
    keys = list(wanted)
    if len(keys) != len(clients):
        raise InputError(f"Give one wanted service a client: {len(clients)}, not {len(keys)}.")
    positions = (
        _position(key, services, f"what client {client!r} wants")
        for client, key in zip(clients, keys, strict=True)
    )
    return np.fromiter(positions, np.intp, len(clients))


def _marked(keys: Iterable[Any], sites: Names, where: str) -> Flags:
    marked = np.zeros(len(sites), bool)
    for key in [keys] if isinstance(keys, str) else keys:
        marked[_position(key, sites, where)] = True
    return marked


def _pairs(table: Mapping[Any, Any], what: str) -> Iterator[tuple[Any, Any, Any]]:
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from ((key, column, cell) for column, cell in value.items())
        elif isinstance(key, tuple) and len(key) == 2:
            yield key[0], key[1], value
        else:
            raise InputError(f"The key {key!r} of {what} must be a pair, or lead to a dict.")


def _filled(
    default: Any, pairs: Iterable[tuple[Any, Any, Any]], sites: Names, columns: Names
) -> np.ndarray:
    """A matrix by site that holds the given cells unchecked, and the default elsewhere."""
    where = "the costs" if columns.kind == "client" else "the installation costs"
    cells = np.full((len(sites), len(columns)), default, dtype=object)
    given = np.zeros(cells.shape, bool)
    for site, column, value in pairs:
        at = sites.position(site, where), columns.position(column, where)
        if given[at]:
            pair = f"site {str(site)!r} and {columns.kind} {str(column)!r}"
            raise InputError(f"The pair of {pair} is given twice in {where}. Keep one.")
        cells[at], given[at] = value, True
    return cells
