"""What the user said: checked once when it is made, and unchangeable after that."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo.core.arguments import refuse_both, services_and_their_costs
from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.columns import Columns, checked_columns
from uflsc_pyomo.core.costs.points import Coordinates
from uflsc_pyomo.core.fields import FieldSpec, declared_fields
from uflsc_pyomo.core.limit import limits_of
from uflsc_pyomo.core.load_limits import LoadLimit
from uflsc_pyomo.core.names import Names, numbers_of, unlabelled, without_sizes
from uflsc_pyomo.core.network import Network
from uflsc_pyomo.core.notes import Noted
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.core.site_count import SiteCount
from uflsc_pyomo.runtime import InputError, check_size, counted

if TYPE_CHECKING:
    from uflsc_pyomo.core.totals import Totals


def _columns_of(kind: str) -> FieldSpec:
    """They count only as far as the limits depend on them."""
    return FieldSpec(f"{kind} columns", checked_columns, (f"{kind}s",), role="origin")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Instance(Network, Noted):
    """A problem: sites, clients, services and their costs. Make one with `read` or `from_...`.

    Arrays go by position in `sites`, `clients` and `services`, and are read-only. Those
    such as `required` have a truth value for each. A rule's figure is None if it is not set.

    Attributes:
        name: What results and reports call it.
        sites: The names of the places that may open. One that has sizes has an entry for each,
            such as "Leeds [large]".
        clients: The names of those who are to be served. One that wants several services has an
            entry for each, such as "ann [repair]".
        services: The names of the services.
        opening: The opening cost f, by site.
        installation: The installation cost s, by site and service.
        wanted: The service g of each client, as a position in `services`.
        demand: The demand d, by client.
        unit_costs: The cost c of a unit of demand. `unit_costs.block()` is the matrix by site and
            client, with `inf` for a forbidden pair. It leaves out handling, supply, and the
            services' and clients' own distances and rates, all of which `cost_block` has.
        **rules: One for each thing that a rule stores, which the public class describes.
        site_columns: By header, the sites' columns of figures or of texts, for limits to name. It
            is None if there are none.
        client_columns: Likewise, with an entry for each of `clients`.
        coordinates: Where the sites and clients are, if that is known.
        load_limits: Capacities that were left out. Plans are checked against them, but no solver
            keeps to them.
        unlimited_costs: The unit costs before a maximum distance forbade some pairs, if one did.
        pricing: The distances, the cost per distance and the maximum distance behind `unit_costs`.
        sources: The files that it was read from, which are never overwritten.
        scenario_table: The workbook or the file in which the input has a table `scenarios`.
        notes: What was assumed in reading it.
    """

    # Validation, equality, a batch's fingerprint and `convert` follow from these declarations.
    name: Annotated[str, FieldSpec("name", role="origin")]
    coordinates: Annotated[Coordinates | None, FieldSpec("coordinates", role="context")] = None
    site_columns: Annotated[Columns | None, _columns_of("site")] = None
    client_columns: Annotated[Columns | None, _columns_of("client")] = None
    load_limits: Annotated[tuple[LoadLimit, ...], FieldSpec("load limits", role="context")] = ()
    sources: Annotated[tuple[Path, ...], FieldSpec("files", role="origin")] = ()
    scenario_table: Annotated[Path | None, FieldSpec("scenarios", role="origin")] = None
    notes: Annotated[tuple[str, ...], FieldSpec("notes", role="origin")] = ()

    _known_rules: ClassVar[tuple[type[Rule], ...]] = ()

    if TYPE_CHECKING:  # `rules.RuledInstance` adds the fields that the rules declare

        def __getattr__(self, name: str) -> Any: ...

    @classmethod
    def checked(
        cls,
        *,
        sites: Names,
        clients: Names,
        services: Iterable[Any] | None,
        installation: ArrayLike | None,
        **given: Any,
    ) -> Self:
        """For constructors and readers: the instance, once each field has passed its check.

        Args:
            sites: In their final form, as `clients` and `unit_costs` are.
            clients: Likewise.
            services: As `from_arrays` takes them.
            installation: Likewise.
            **given: The other fields, and the keywords of the rules.

        Returns:
            The instance.

        Raises:
            InputError: A field has a wrong value or shape, or contradicts another.
        """
        check_size(len(sites), len(clients))
        services, installation = services_and_their_costs(services, installation, sites)
        given |= {"sites": sites, "clients": clients, "services": services}
        given["installation"] = installation
        for rule in cls._known_rules:
            rule.from_keywords(given)
        for names in (sites, clients, services):
            if not names:
                raise InputError(f"The instance has no {names.kind}s. Give at least one.")
        for field, spec in declared_fields(cls):
            value = given.get(field.name, () if spec.always else field.default)
            if spec.check and value is not field.default:
                given[field.name] = spec.check(value, spec.noun, *(given[by] for by in spec.by))
        instance = cls(**given)
        refuse_both(sites, instance.required, instance.closed)
        return instance

    def changed(self, **fields: Any) -> Self:
        """Make a copy with other values, which are not checked.

        Args:
            **fields: The attributes to change, those of the rules included.

        Returns:
            The copy.
        """
        return replace(self, **fields)

    @cached_property
    def rules(self) -> tuple[Rule, ...]:
        """Those that it has, such as a number of sites."""
        return tuple(filter(None, (rule.of(self) for rule in self._known_rules)))

    @cached_property
    def totals(self) -> tuple["Totals", ...]:
        """What each of the `limits` means here, in the form that the solvers and results read."""
        if not (limits := limits_of(self.limits)):
            return ()
        from uflsc_pyomo.core.totals import Totals

        return tuple(Totals(limit, self) for limit in limits)

    @cached_property
    def problem(self) -> Problem:
        """What it poses with all its rules, in the form that the solvers read."""
        problem = Problem.of(self)
        for rule in self.rules:
            rule.apply(problem)
        return problem

    def __getstate__(self) -> dict[str, Any]:
        """Without its rows, which may hold functions, or take far more room when copied."""
        derived = ("problem", "rules", "totals")
        return {name: value for name, value in vars(self).items() if name not in derived}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if not self._known_rules:  # it would be solved without them
            raise InputError(
                "This instance was pickled by an earlier release, and its rules cannot be read. "
                "Save it there with uflsc.write, and open that file with uflsc.read."
            )
        vars(self).update(state)

    def __repr__(self) -> str:
        return f"<Instance {self.name}: {self.size}>"

    @property
    def size(self) -> str:
        """In words, such as "3 sites, 4 clients, 2 services"."""
        counts = len(set(self.site_names)), self.count_clients(), len(self.services)
        return ", ".join(map(counted, counts, ("site", "client", "service")))

    @cached_property
    def client_names(self) -> tuple[str, ...]:
        """The user's name for each of `clients`, which has an entry for each service wanted."""
        if not any(label.endswith("]") for label in self.clients):
            return self.clients
        return unlabelled(self.clients, [self.services[each] for each in self.wanted.tolist()])

    @cached_property
    def site_names(self) -> tuple[str, ...]:
        """The user's name for each of `sites`, which has an entry for each size of a site."""
        return without_sizes(self.sites, self.sizes)

    @cached_property
    def site_numbers(self) -> Indices:
        """For each of `sites`, a number that the sizes of one site share, counted from 0."""
        return numbers_of(self.site_names) if self.sizes else np.arange(len(self.sites))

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

    def cost_block(self, sites: Indices, clients: Indices) -> Floats:
        """What it costs to serve each client's whole demand from each site, under all the rules.

        Args:
            sites: Positions in `sites`.
            clients: Positions in `clients`.

        Returns:
            A row for each site and a column for each client, with `inf` for a forbidden pair.
            Supply counts at the cost of the cheapest lane.
        """
        return self.problem.cost_block(sites, clients)

    @property
    def usable_sites(self) -> Indices:
        """The positions of the sites that are not closed."""
        return self.problem.usable_sites

    @property
    def site_count(self) -> SiteCount:
        """`min_sites` and `max_sites`, as far as they can bind. It is false if neither can."""
        return self.problem.site_count

    @property
    def penalties(self) -> Floats:
        """By client, what it costs to leave out its whole demand: `inf` if it must be served."""
        return self.problem.penalties

    @property
    def must_serve(self) -> Mask:
        """By client, whether no plan may leave it out."""
        return self.problem.must_serve

    @property
    def is_capacitated(self) -> bool:
        """Whether a capacity can bind. If none can, each client is best at its nearest site."""
        return self.problem.is_capacitated

    @property
    def finite_capacity(self) -> Floats:
        """By site, its capacity or the total demand, whichever is less."""
        return self.problem.finite_capacity

    @property
    def solo_costs(self) -> Floats:
        """What each client would cost if it were the only one, required sites being paid for.

        Neither a best plan nor the LP optimum pays more than this for the client, unless there is
        a `max_sites` or a `capacity`.
        """
        return self.problem.solo_costs

    @property
    def why_infeasible(self) -> str | None:
        """Why there is no plan, or None.

        It takes `solve` to tell whether `max_sites` sites can reach every client, or whether the
        clients can be packed into the capacities.
        """
        return self.problem.why_infeasible

    @property
    def remarks(self) -> tuple[str, ...]:
        """The notes that belong in every result for this instance."""
        remarks = list(self.notes)
        if roads := Pricing.roads_of(self):
            remarks.append(f"Trips are in {roads.distance_unit} by road, from site to client.")
        for rule in self.rules:
            remarks += rule.remarks(self)
        if forbidden := self.problem.travel_costs.forbidden_count:
            pairs, verb = len(self.sites) * len(self.clients), "is" if forbidden == 1 else "are"
            points = self.problem.travel_costs.points
            about = "About " * bool(points and points.estimates_forbidden)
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
