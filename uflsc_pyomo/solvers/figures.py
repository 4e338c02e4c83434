"""The input's own figures as conditions: minimums, capacities, distances and the number of sites.

Each is eased by moving all its cells alike, and is spoken of by its column or its flag.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, Mask, Plan, Problem
from uflsc_pyomo.core.arrays import all_whole
from uflsc_pyomo.core.capacity import exceeds
from uflsc_pyomo.core.cost_parts import service_loads
from uflsc_pyomo.core.infeasibility import distance_settings
from uflsc_pyomo.core.limit import numeral
from uflsc_pyomo.core.load_rows import supply_rows
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.supply import Suppliers
from uflsc_pyomo.solvers.conditions import Bound
from uflsc_pyomo.solvers.nearest import Grid

_MOST_CELLS = 3  # that a remedy lists
_DIGITS = 12  # of a figure that was moved; the rest is the noise of a sum


@dataclass(frozen=True, eq=False)
class Figures:
    """The cells of a column, or a setting. A cell that bounds nothing is 0 or infinite."""

    name: str
    sign: int  # 1 for upper bounds, and -1 for lower ones
    given: Floats  # by member
    labels: Sequence[str]  # by member, such as "the site 'Leeds'"
    used: Callable[[Plan], Floats]  # by member, what a plan has; NaN where no bound applies
    put: Callable[[Problem, Floats], Problem]  # adds these to a problem, which it may change
    is_whole: bool  # whether what plans use is whole
    column: str = ""
    for_all: Callable[[str], str] | None = None  # the words for one figure that all members have

    @property
    def free(self) -> float:
        return math.inf if self.sign > 0 else 0.0


class FigureBound(Bound):
    """Its level is its highest figure, negated for a minimum."""

    def __init__(self, figures: Figures, level: float | None = None) -> None:
        self._figures, self._binds = figures, figures.given != figures.free
        self.name, self.sign = figures.name, figures.sign
        self._given_level = self.sign * float(figures.given[self._binds].max(initial=0))
        self.level = self._given_level if level is None else level
        self.is_whole = figures.is_whole and all_whole(figures.given)

    @property
    def labels(self) -> Sequence[str]:
        return self._figures.labels

    @property
    def is_one_figure(self) -> bool:
        given = self._figures.given
        return self._figures.for_all is not None and bool((given == given[0]).all())

    @property
    def values(self) -> Floats:
        """By member, at its level."""
        given, step = self._figures.given, self.level - self._given_level
        if not step:
            return given
        size = max(abs(self.level), abs(self._given_level))
        moved = (given + self.sign * step).round(_DIGITS - math.ceil(math.log10(size)))
        return np.where(self._binds, moved.clip(min=0) + 0.0, given)

    def added_to(self, problem: Problem) -> Problem:
        return self._figures.put(replace(problem), self.values)

    def at(self, level: float) -> "FigureBound":
        return FigureBound(self._figures, level)

    def for_members(self, chosen: Mask) -> "FigureBound":
        figures = self._figures
        return FigureBound(replace(figures, given=np.where(chosen, figures.given, figures.free)))

    def needed_by(self, plan: Plan) -> float:
        return self._given_level + float(np.fmax.reduce(self._excess(plan), initial=0.0))

    def broken_by(self, plan: Plan) -> Indices:
        """The members whose given figure the plan does not keep to, the worst first."""
        excess = self._excess(plan)
        broken = np.flatnonzero(excess > 0)
        return broken[np.argsort(-excess[broken], kind="stable")]

    def _excess(self, plan: Plan) -> Floats:
        return self.sign * (self._figures.used(plan) - self._figures.given)

    def __str__(self) -> str:
        if self._figures.for_all and self.is_one_figure:
            return self._figures.for_all(numeral(self.values[0]))
        step = numeral(float(f"{self.level - self._given_level:.{_DIGITS - 2}g}"))
        return f"{self.name} {'raised' if self.sign > 0 else 'lowered'} by {step} each"

    def in_words(self, level: float) -> str:
        is_single = self.is_one_figure or self._binds.sum() == 1
        return numeral(abs(level)) if is_single and level != self._given_level else ""

    def written(self, plan: Plan) -> list[str]:
        broken = self.broken_by(plan)
        if self.is_one_figure or not 0 < len(broken) <= _MOST_CELLS:
            return [str(self)]
        cells, needs = [], self.sign * self._figures.used(plan)
        for at in broken:  # none moves further than this plan needs
            needed = Grid.of(abs(needs[at]), self.is_whole).up(needs[at])
            number = abs(min(needed, self.sign * self.values[at]))
            cells.append(_cell(self._figures.column, self.labels[at], numeral(number)))
        return list(dict.fromkeys(cells))


def without_figures(instance: Instance) -> tuple[Problem, list[FigureBound]]:
    """The instance's problem without them, and they. Those that are easiest to change come first.

    With no side rows there are none, since a cover or a packing then says more.
    """
    if not instance.problem.side_rows:
        return instance.problem, []
    distances = list(_of_distances(instance))
    found = [*_of_loads(instance), *_of_suppliers(instance), *distances, *_of_site_count(instance)]
    fields = "min_throughput", "service_min_throughput", "service_capacity", "capacity"
    problem = instance.changed(**dict.fromkeys((*fields, "min_sites", "max_sites"))).problem
    problem = replace(problem, rows=tuple(rows for rows in problem.rows if not rows.supply))
    if distances:
        problem.set_pricing(Pricing.of(problem).unlimited)
    return problem, [FigureBound(each) for each in found if (each.given != each.free).any()]


def _cell(column: str, whose: str, number: str) -> str:
    return f"a {column} of {number} for {whose}"


def _are_loads_whole(instance: Instance) -> bool:
    return all_whole(instance.demand) and not instance.split


def _of_loads(instance: Instance) -> Iterator[Figures]:
    for column, sign in (("min_throughput", -1), ("capacity", 1)):
        if (by_service := getattr(instance, f"service_{column}")) is not None:
            for service in np.flatnonzero(instance.wanted_services).tolist():
                yield _of_service(instance, service, column, sign, by_service[:, service])
        if (by_site := getattr(instance, column)) is not None:
            yield _of_sites(instance, column, sign, by_site)


def _of_sites(instance: Instance, column: str, sign: int, given: Floats) -> Figures:
    def used(plan: Plan) -> Floats:
        return np.where(plan.opened, plan.loads(instance), np.nan)

    def put(problem: Problem, values: Floats) -> Problem:
        if sign > 0:
            problem.limit_loads(values)
        else:
            problem.bound_loads(name, low=values)
        return problem

    name, labels = f"the {column} of the sites", [f"the site {site!r}" for site in instance.sites]
    for_all = partial(_cell, column, "every site")
    return Figures(
        name, sign, given, labels, used, put, _are_loads_whole(instance), column, for_all
    )


def _of_service(instance: Instance, service: int, column: str, sign: int, given: Floats) -> Figures:
    def used(plan: Plan) -> Floats:
        loads = service_loads(instance, plan.shares)
        return np.where(plan.installed, loads, np.nan)[:, service]

    def put(problem: Problem, values: Floats) -> Problem:
        cells = np.full(problem.installation.shape, np.inf if sign > 0 else 0.0)
        cells[:, service] = values
        problem.bound_loads(name, **{"high" if sign > 0 else "low": cells})
        return problem

    whose = f"the service {instance.services[service]!r}"
    name, labels = f"the {column} of {whose}", [f"{whose} at {at!r}" for at in instance.site_names]
    for_all = partial(_cell, column, whose)
    return Figures(
        name, sign, given, labels, used, put, _are_loads_whole(instance), column, for_all
    )


def _of_suppliers(instance: Instance) -> Iterator[Figures]:
    """Their opening costs are left out, which make no difference to whether there is a plan."""
    suppliers: Suppliers | None = instance.suppliers
    if not suppliers:
        return
    most = suppliers.offers @ instance.demand_by_service
    unlimited = np.full(len(most), np.inf)
    supply = replace(suppliers.supply, opening=0 * suppliers.opening, capacity=unlimited)

    def used(plan: Plan) -> Floats:
        needs = service_loads(instance, plan.shares).ravel()
        return supply.sent(plan.supplies or supply.cheapest(needs))

    def put(problem: Problem, values: Floats) -> Problem:
        if problem.supply:
            values = np.minimum(values, problem.supply.capacity)
        rows = [rows for rows in problem.rows if not rows.supply]
        if exceeds(most, values).any():
            rows.append(supply_rows(problem, replace(supply, capacity=values).above_least(most)))
        return replace(problem, rows=tuple(rows))

    labels = [_source(instance, suppliers, source) for source in range(len(most))]
    given = np.where(suppliers.capacity > 0, suppliers.capacity, np.inf)  # such a one has no lanes
    name, is_whole = "the capacity of the suppliers", _are_loads_whole(instance)
    yield Figures(name, 1, given, labels, used, put, is_whole, "capacity")


def _source(instance: Instance, suppliers: Suppliers, source: int) -> str:
    supplier = suppliers.supplier[source]
    label = f"the supplier {suppliers.names[supplier]!r}"
    if (suppliers.supplier == supplier).sum() == 1:
        return label
    return f"{label} of {instance.services[suppliers.offers[source].argmax()]!r}"


def _of_distances(instance: Instance) -> Iterator[Figures]:
    problem = instance.problem
    if not (pricing := Pricing.of(problem)).is_limited:
        return
    if pricing.distances is not pricing.given and _has_endless_trips(pricing):
        return
    limits = np.broadcast_to(pricing.limits, problem.demand.shape)
    for name, clients in distance_settings(problem).items():
        for_all: Callable[[str], str] | None = None
        if name.startswith("--"):
            for_all = partial("{} {}".format, name)
        elif pricing.limit_is_own is None or pricing.limit_is_own[clients[0]]:
            name = "the max_distance of the clients"
        else:
            for_all = partial(_cell, "max_distance", name.partition(" of ")[2])
        labels = [f"the client {instance.client_names[at]!r}" for at in clients.tolist()]
        used, put = partial(_trips, pricing, clients), partial(_limit_trips, clients)
        yield Figures(name, 1, limits[clients], labels, used, put, False, "max_distance", for_all)


def _has_endless_trips(pricing: Pricing) -> bool:
    """Whether a pair has a cost but an infinite distance, so that no figure would allow it."""
    endless = np.finfo(float).max  # as which a table's `inf` is kept
    pairs = pricing.given.allowed_pairs()
    return any((pricing.distances.pairs(site, to) >= endless).any() for site, to, _ in pairs)


def _trips(pricing: Pricing, clients: Indices, plan: Plan) -> Floats:
    """The longest of each of these clients."""
    site, client, _ = plan.shares
    longest = np.zeros(len(plan.assignment))
    np.maximum.at(longest, client, pricing.distances.pairs(site, client))
    return longest[clients]


def _limit_trips(clients: Indices, problem: Problem, values: Floats) -> Problem:
    pricing = Pricing.of(problem)
    limits = np.full(len(problem.clients), pricing.limits)
    limits[clients] = np.minimum(limits[clients], values)
    problem.set_pricing(replace(pricing, own_limits=limits))
    return problem


def _of_site_count(instance: Instance) -> Iterator[Figures]:
    def used(plan: Plan) -> Floats:
        return np.array([plan.opened.sum()], float)

    def put(side: str, problem: Problem, values: Floats) -> Problem:
        problem.add_row("number of sites", y=1, **{side: values[0]})
        return problem

    def in_words(bound: str, number: str) -> str:
        return f"{bound} {number} site{'s' * (number != '1')}"

    for count, sign, side, bound in (
        (instance.site_count.most, 1, "high", "at most"),
        (instance.site_count.fewest, -1, "low", "at least"),
    ):
        if count is not None:
            words, given = partial(in_words, bound), np.array([float(count)])
            name = f"the rule of {words(str(count))}"
            yield Figures(name, sign, given, [name], used, partial(put, side), True, for_all=words)
