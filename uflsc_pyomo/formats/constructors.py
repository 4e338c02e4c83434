"""The ways to make an instance from data in Python."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo import core
from uflsc_pyomo.core.amounts import FORBID, amounts
from uflsc_pyomo.core.arguments import by_name, names_or_numbers, shape_of
from uflsc_pyomo.core.arrays import Mask
from uflsc_pyomo.core.columns import cell_text
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts, checked_points
from uflsc_pyomo.core.names import ONLY_SERVICE, Names
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.rule import Declared
from uflsc_pyomo.formats.adjusting import as_if_read
from uflsc_pyomo.formats.by_name import SiteEntries, filled_matrix, site_entries, sizes_in
from uflsc_pyomo.formats.plausibility import ask_of_places, places_of
from uflsc_pyomo.formats.rule_keywords import described, with_rule_keywords
from uflsc_pyomo.formats.supplier_keywords import suppliers_of
from uflsc_pyomo.rules import STORED, RuledInstance
from uflsc_pyomo.runtime import InputError, asking, check_size
from uflsc_pyomo.runtime.limits import amount
from uflsc_pyomo.settings import InputOptions
from uflsc_pyomo.settings.declaring import with_entries
from uflsc_pyomo.settings.reading import FileName, Travel


def _checked(cls: Any, suppliers: Any = None, inbound: Any = None, **fields: Any) -> Any:
    """As `Instance.checked`. The suppliers come last, since they go by its names and places."""
    instance = cls.checked(**fields)
    if suppliers is None and inbound is None:
        return instance
    return instance.changed(suppliers=suppliers_of(suppliers, inbound, instance))


def _site_names(sites: Iterable[Any] | None, count: int, rules: dict[str, Any]) -> Names:
    """With a label for each size. In the `rules`, a site's name then stands for all its sizes."""
    entries = site_entries(sites, rules.get("sizes"), count)
    if "sizes" in rules:
        rules["sizes"] = list(map(cell_text, rules["sizes"])) or [""] * len(entries.sites)
        for name in rules.keys() & STORED.keys():
            if (
                STORED[name].kind == Mask
                and (column := STORED[name].column)
                and column.table == "sites"
            ):
                rules[name] = entries.marked(rules[name])
    return entries.sites


def _in_order(given: Any, field: Declared, sites: SiteEntries, axes: dict[str, Names]) -> Any:
    """A rule's column, as `from_arrays` takes it."""
    assert field.column is not None
    table, blank, where = field.column.table, field.column.blank, f"the dict {field.name}"
    if field.kind == Mask:
        marked = [key for key in given if given[key]] if isinstance(given, Mapping) else given
        return Names(marked, f"{field.name} {table.removesuffix('s')}")
    if not isinstance(given, Mapping):
        return given
    if table == "facilities":
        return sites.matrix(given, axes["services"], blank, where)
    if table == "sites":
        return sites.column(given, blank, where)
    return by_name(given, axes[table], blank, where)


@dataclass(frozen=True, eq=False, repr=False)
class Instance(RuledInstance):
    __doc__ = with_entries(
        core.Instance.__doc__, "**rules", {name: described(each) for name, each in STORED.items()}
    )

    @classmethod
    @with_rule_keywords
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
        a rule's figures, such as `capacity`. What goes by site and service may go by service alone.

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
        site_names = _site_names(sites, shape[0], rules)
        client_names = names_or_numbers(clients, shape[1], "client")
        check_size(len(site_names), len(client_names))
        matrix = amounts(costs, "cost", site_names, client_names, if_infinite=FORBID)
        instance: Self = _checked(
            cls,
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
        return instance

    @classmethod
    @with_rule_keywords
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
        site_names = _site_names(sites, (*shape_of(site_points), 0)[0], rules)
        client_names = names_or_numbers(clients, (*shape_of(client_points), 0)[0], "client")
        coordinates = Coordinates(
            checked_points(site_points, site_names, geographic),
            checked_points(client_points, client_names, geographic),
            geographic,
        )
        rate = amount(cost_per_distance, "cost per distance")
        no_limit = max_distance is None or max_distance == np.inf
        limit = np.inf if no_limit else amount(max_distance, "maximum distance")
        instance: Self = _checked(
            cls,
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
                ask_of_places(places_of(instance), geographic)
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
    @with_rule_keywords
    def from_dicts(
        cls,
        opening: Mapping[Any, Any],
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

        A rule's figures, such as `capacity`, may be a dict of the sites, clients or services
        that have one. Those by site and service, such as `service_capacity`, may mix the forms
        `{service: figure}` and `{(site, service): figure}`. A site with sizes has a dict by size in
        `opening`, and may have one in each rule's figures.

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
        if "sizes" in rules:
            raise InputError(
                "Give the sizes in `opening`, as in {'Leeds': {'small': 9, 'big': 15}}."
            )
        site_names, sizes = sizes_in(opening)
        sites = site_entries(site_names, sizes, len(sizes))
        pairs = list(sites.pairs(costs, "costs"))
        named = dict.fromkeys(str(client) for _, client, _ in pairs) if wanted is None else wanted
        clients = Names(named, "client")
        installation = {ONLY_SERVICE: 0.0} if installation is None else installation
        services = Names(installation, "service")
        by_service = amounts(list(installation.values()), "installation cost", services)
        own_fees = sites.pairs(installation_at or {}, "installation_at")
        axes = {"clients": clients, "services": services}
        for key, given in rules.items():
            if key in STORED and STORED[key].column:
                rules[key] = _in_order(given, STORED[key], sites, axes)
        if isinstance(columns := rules.get("site_columns"), dict):
            rules["site_columns"] = {
                header: sites.column(cells, None, f"the column {header!r}")
                if isinstance(cells, Mapping)
                else cells
                for header, cells in columns.items()
            }
        return cls.from_arrays(
            sites.column(opening, 0.0, "the opening costs"),
            filled_matrix(np.inf, pairs, sites.sites, clients, "the costs"),
            filled_matrix(by_service, own_fees, sites.sites, services, "the installation costs"),
            None if wanted is None else [str(service) for service in wanted.values()],
            by_name(demand, clients, 1.0, "the demands"),
            sites=site_names,
            sizes=sizes,
            clients=clients,
            services=services,
            name=name,
            **rules,
        )
