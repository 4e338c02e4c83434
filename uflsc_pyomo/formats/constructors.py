"""The ways to make an instance from data in Python."""

import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import wraps
from typing import Any, Self, TypeVar, cast

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo import core
from uflsc_pyomo.core.amounts import FORBID, amounts
from uflsc_pyomo.core.arguments import (
    by_name,
    filled_matrix,
    names_or_numbers,
    pairs_in,
    shape_of,
)
from uflsc_pyomo.core.arrays import Mask
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts, checked_points
from uflsc_pyomo.core.names import ONLY_SERVICE, Names
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.rule import Declared
from uflsc_pyomo.formats.adjusting import as_if_read
from uflsc_pyomo.formats.plausibility import ask_of_places
from uflsc_pyomo.rules import STORED, RuledInstance
from uflsc_pyomo.runtime import InputError, asking, check_size
from uflsc_pyomo.runtime.limits import amount
from uflsc_pyomo.runtime.setting import Setting
from uflsc_pyomo.settings import InputOptions
from uflsc_pyomo.settings.declaring import description, with_entries, with_keywords
from uflsc_pyomo.settings.input_options import OF_RULES
from uflsc_pyomo.settings.reading import FileName, Travel

_Constructor = TypeVar("_Constructor", bound=Callable[..., Any])
_COLUMNS = [
    Setting(
        f"{kind}_columns",
        f"Further columns for limits to name, in the order of the {kind}s: a data frame, or a dict "
        "of lists.",
        kind=Any,
    )
    for kind in ("site", "client")
]


def _described(field: Declared) -> str:
    if not (column := field.column):
        return description(field.setting) if field.setting else f"The {field.name}."
    means = column.means or f"the {field.name.replace('_', ' ')}"
    if field.kind == Mask:
        return f"{means.capitalize()}."
    infinite = f": `inf` {column.if_blank}" if column.if_blank else ""
    return f"By {' and '.join(axis.removesuffix('s') for axis in column.axes)}, {means}{infinite}."


def _keyword(field: Declared) -> Setting:
    if field.setting and not field.column:
        return field.setting
    return Setting(field.name, _described(field), kind=Any)


def _with_rule_keywords(constructor: _Constructor) -> _Constructor:
    """Its `**rules` become a keyword for each thing that a rule stores, and no others."""

    @with_keywords([OF_RULES["open_sites"], *map(_keyword, STORED.values()), *_COLUMNS])
    @wraps(constructor)
    def checking(*arguments: Any, **keywords: Any) -> Any:
        inspect.signature(checking).bind(*arguments, **keywords)
        given = {key: to for key, to in keywords.items() if to is not None or key not in STORED}
        instance = constructor(*arguments, **given)
        _ = instance.totals  # which raises if a limit does not fit
        return instance

    return cast(_Constructor, checking)


@dataclass(frozen=True, eq=False, repr=False)
class Instance(RuledInstance):
    __doc__ = with_entries(
        core.Instance.__doc__, "**rules", {name: _described(each) for name, each in STORED.items()}
    )

    @classmethod
    @_with_rule_keywords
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
        name: str = "instance",
        **rules: Any,
    ) -> Self:
        """Make an instance from lists or NumPy arrays.

        In `wanted`, `required` and `closed`, text is a name and a whole number is a position,
        from 0. One number may stand for all entries of `opening`, `installation`, `demand` or
        a rule's figures, such as `capacity`.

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
            name: What results and reports call the instance.
            **rules: Shown one by one in `help` and in the manual.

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
            **rules,
        )

    @classmethod
    @_with_rule_keywords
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
        name: str = "instance",
        **rules: Any,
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
            **rules: Shown one by one in `help` and in the manual.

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
            **rules,
            coordinates=coordinates,
        )
        distances = PointCosts(coordinates, 1.0, np.inf)
        options = InputOptions(accept=accept)
        if geographic and "coordinates" not in options.accept:
            with asking():
                ask_of_places(coordinates, site_names, client_names)
        if roads is not None or travel is not None:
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
    @_with_rule_keywords
    def from_dicts(
        cls,
        opening: Mapping[Any, float],
        costs: Mapping[Any, Any],
        installation: Mapping[Any, float] | None = None,
        wanted: Mapping[Any, Any] | None = None,
        demand: Mapping[Any, float] | None = None,
        *,
        installation_at: Mapping[Any, Any] | None = None,
        name: str = "instance",
        **rules: Any,
    ) -> Self:
        """Make an instance from dicts that go by name.

        A rule's figures, such as `capacity`, may be a dict of the sites or clients that have one.

        Args:
            opening: The opening cost of each site. Its keys are the sites.
            costs: The cost of a unit of demand, as `{(site, client): cost}` or
                `{site: {client: cost}}`. A pair that is left out is forbidden.
            installation: The installation cost of each service. Its keys are the services.
            wanted: The service of each client. Its keys are the clients. Without it there is one
                service, and the clients are those that `costs` names.
            demand: The demand of each client for which it is not 1.
            installation_at: Installation costs that differ by site, in either form of `costs`.
            name: What results and reports call the instance.
            **rules: Shown one by one in `help` and in the manual.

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
        for each in STORED.values():
            if each.column and (given := rules.get(each.name)) is not None:
                names = sites if each.column.table == "sites" else clients
                if each.kind == Mask:
                    rules[each.name] = Names(given, f"{each.name} {names.kind}")
                elif isinstance(given, Mapping):
                    where = f"the dict {each.name}"
                    rules[each.name] = by_name(given, names, each.column.blank, where)
        return cls.from_arrays(
            list(opening.values()),
            filled_matrix(np.inf, pairs, sites, clients),
            by_site,
            None if wanted is None else [str(service) for service in wanted.values()],
            by_name(demand, clients, 1.0, "the demands"),
            sites=sites,
            clients=clients,
            services=services,
            name=name,
            **rules,
        )
