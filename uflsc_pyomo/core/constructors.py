"""The ways to make an instance from data in Python."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo.core.amounts import FORBID, amounts
from uflsc_pyomo.core.arguments import (
    by_name,
    filled_matrix,
    names_or_numbers,
    pairs_in,
    shape_of,
)
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts, checked_points
from uflsc_pyomo.core.names import ONLY_SERVICE, Names
from uflsc_pyomo.core.plausibility import ask_of_places
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.runtime import InputError, InputOptions, asking, check_size
from uflsc_pyomo.runtime.input_options import FileName, Travel
from uflsc_pyomo.runtime.limits import amount


class Constructors(ABC):
    """Inherited by `Instance`. Each makes the names and unit costs; `checked` does the rest."""

    @classmethod
    @abstractmethod
    def checked(cls, *args: Any, **given: Any) -> Self: ...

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
        open_sites: int | None = None,
        min_sites: int | None = None,
        max_sites: int | None = None,
        unserved_cost: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        split: bool = False,
        name: str = "instance",
    ) -> Self:
        """Make an instance from lists or NumPy arrays.

        In `wanted`, `required` and `closed`, text is a name and a whole number is a position,
        from 0. One number may stand for all entries of `opening`, `installation` or `demand`.

        Args:
            opening: What it costs to open each site.
            costs: What it costs to serve a unit of demand, with a row for each site and a column
                for each client. `inf` forbids a pair.
            installation: What it costs to install each service: by service, or by site and
                service. Without it there is one service, which is free.
            wanted: The service of each client. It may be left out if there is only one.
            demand: How many units each client needs.
            sites: The names of the sites: "1", "2" and so on by default.
            clients: The names of the clients, likewise.
            services: The names of the services, likewise.
            required: The sites that must open.
            closed: The sites that must not open.
            open_sites: Exactly so many sites open, the required ones included.
            min_sites: At least so many sites open.
            max_sites: At most so many sites open.
            unserved_cost: What it costs to leave out a unit of demand: one number, or one for each
                client, with `inf` for those that must be served. By default all must be.
            capacity: The most demand that a site serves, over all services: one number, or one for
                each site, with `inf` for those that are unlimited. By default all are.
            split: Whether a client's demand may be shared between sites.
            name: What results and reports call the instance.

        Returns:
            The instance, with its own copy of the data.

        Raises:
            InputError: A shape does not fit, a number is negative or missing, or a name is
                unknown or repeated.
        """
        shape = shape_of(costs)
        if len(shape) != 2:
            raise InputError("The costs must be a matrix: a row a site, and a column a client.")
        site_names = names_or_numbers(sites, shape[0], "site")
        client_names = names_or_numbers(clients, shape[1], "client")
        check_size(len(site_names), len(client_names))
        matrix = amounts(costs, "cost", site_names, client_names, if_infinite=FORBID)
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
            open_sites=open_sites,
            min_sites=min_sites,
            max_sites=max_sites,
            unserved_cost=unserved_cost,
            capacity=capacity,
            split=split,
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
        roads: FileName | None = None,
        travel: Travel | None = None,
        accept: str | Iterable[str] = (),
        sites: Iterable[Any] | None = None,
        clients: Iterable[Any] | None = None,
        services: Iterable[Any] | None = None,
        required: Iterable[Any] = (),
        closed: Iterable[Any] = (),
        open_sites: int | None = None,
        min_sites: int | None = None,
        max_sites: int | None = None,
        unserved_cost: ArrayLike | None = None,
        capacity: ArrayLike | None = None,
        split: bool = False,
        name: str = "instance",
    ) -> Self:
        """Make an instance whose costs follow from coordinates. Only `roads` takes a matrix.

        The arguments that are not described here are those of `from_arrays`.

        Args:
            site_points: For each site (x, y), or (latitude, longitude) if `geographic`.
            client_points: The same for each client.
            geographic: Whether the points are on the globe. Distances are then great-circle
                kilometres.
            cost_per_distance: What a unit of demand pays for a unit of distance.
            max_distance: Pairs that are further apart are forbidden.
            roads: A file of OpenStreetMap, or the address of an OSRM server. Distances are then by
                road, and the points are on the globe.
            travel: What is measured by road: "km", by default, or "minutes".
            accept: Confirms what a question doubts, such as "coordinates" for a place at sea.

        Returns:
            The instance.

        Raises:
            InputError: As `from_arrays` does, a coordinate is out of range or looks wrong, or
                the roads fail.
        """
        geographic = geographic or roads is not None
        site_names = names_or_numbers(sites, (*shape_of(site_points), 0)[0], "site")
        client_names = names_or_numbers(clients, (*shape_of(client_points), 0)[0], "client")
        coordinates = Coordinates(
            checked_points(site_points, site_names, geographic),
            checked_points(client_points, client_names, geographic),
            geographic,
        )
        rate = amount(cost_per_distance, "cost per distance")
        no_limit = max_distance is None or max_distance == np.inf
        limit = np.inf if no_limit else amount(max_distance, "maximum distance")
        instance: Any = cls.checked(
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
            open_sites=open_sites,
            min_sites=min_sites,
            max_sites=max_sites,
            unserved_cost=unserved_cost,
            capacity=capacity,
            split=split,
            coordinates=coordinates,
        )
        distances = PointCosts(coordinates, 1.0, np.inf)
        options = InputOptions(accept=accept)  # type: ignore[arg-type]
        if geographic and "coordinates" not in options.accept:
            with asking():
                ask_of_places(coordinates, site_names, client_names)
        if roads is not None or travel is not None:
            from uflsc_pyomo.formats.adjusting import as_if_read

            options = options.with_flags(
                roads=roads, travel=travel, cost_per_distance=rate, max_distance=limit
            )
            by_road: Any = as_if_read(replace(instance, unit_costs=distances), options)
            return by_road
        return replace(
            instance,
            pricing=Pricing(distances, distances, rate, limit),
            unlimited_costs=None if no_limit else PointCosts(coordinates, rate, np.inf),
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
        open_sites: int | None = None,
        min_sites: int | None = None,
        max_sites: int | None = None,
        unserved_cost: Mapping[Any, float] | float | None = None,
        capacity: Mapping[Any, float] | float | None = None,
        split: bool = False,
        name: str = "instance",
    ) -> Self:
        """Make an instance from dicts that go by name.

        Args:
            opening: The opening cost of each site. Its keys are the sites.
            costs: The cost of a unit of demand, as `{(site, client): cost}` or
                `{site: {client: cost}}`. A pair that is left out is forbidden.
            installation: The installation cost of each service. Its keys are the services.
            wanted: The service of each client. Its keys are the clients. Without it there is one
                service, and the clients are those that `costs` names.
            demand: The demand of each client for which it is not 1.
            installation_at: Installation costs that differ by site, in either form of `costs`.
            required: The names of the sites that must open.
            closed: The names of the sites that must not open.
            open_sites: Exactly so many sites open, the required ones included.
            min_sites: At least so many sites open.
            max_sites: At most so many sites open.
            unserved_cost: What it costs to leave out a unit of demand: one number for all, or a
                dict of the clients that may be left out.
            capacity: The most demand that a site serves: one number for all, or a dict of the
                sites that are limited.
            split: Whether a client's demand may be shared between sites.
            name: What results and reports call the instance.

        Returns:
            The instance.

        Raises:
            InputError: As `from_arrays` does, or an argument is not a dict.
        """
        for table in (opening, costs, installation, wanted, demand, installation_at):
            if table is not None and not isinstance(table, Mapping):
                kind = type(table).__name__
                raise InputError(f"Give a dict, not a {kind}; or use Instance.from_arrays.")
        pairs = list(pairs_in(costs, "costs"))
        sites = Names(opening, "site")
        named = dict.fromkeys(str(client) for _, client, _ in pairs) if wanted is None else wanted
        clients = Names(named, "client")
        installation = {ONLY_SERVICE: 0.0} if installation is None else installation
        services = Names(installation, "service")
        by_service = amounts(list(installation.values()), "installation cost", services)
        by_site = filled_matrix(
            by_service, pairs_in(installation_at or {}, "installation_at"), sites, services
        )
        unserved: Any = unserved_cost
        if isinstance(unserved_cost, Mapping):
            unserved = by_name(unserved_cost, clients, np.inf, "the unserved costs")
        limits: Any = capacity
        if isinstance(capacity, Mapping):
            limits = by_name(capacity, sites, np.inf, "the capacities")
        return cls.from_arrays(
            list(opening.values()),
            filled_matrix(np.inf, pairs, sites, clients),
            by_site,
            None if wanted is None else [str(service) for service in wanted.values()],
            by_name(demand, clients, 1.0, "the demands"),
            sites=sites,
            clients=clients,
            services=services,
            required=Names(required, "required site"),
            closed=Names(closed, "closed site"),
            open_sites=open_sites,
            min_sites=min_sites,
            max_sites=max_sites,
            unserved_cost=unserved,
            capacity=limits,
            split=split,
            name=name,
        )
