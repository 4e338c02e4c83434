"""What an instance and its rules compile to. The search, the models and the verifier read it."""

import math
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo.core.amounts import amounts
from uflsc_pyomo.core.arguments import figures
from uflsc_pyomo.core.arrays import Floats, Indices, Mask, frozen
from uflsc_pyomo.core.capacity import ROUNDING, exceeds
from uflsc_pyomo.core.closing import Closing, with_one_gain_each
from uflsc_pyomo.core.costs.base import MatrixCosts, UnitCosts, weighted
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.core.infeasibility import why_infeasible
from uflsc_pyomo.core.load_rows import load_rows, supply_rows
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.network import Network
from uflsc_pyomo.core.prices import solo_costs
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.site_count import SiteCount
from uflsc_pyomo.core.supply import Suppliers, Supply
from uflsc_pyomo.core.terms import NO_TERMS, ByPair, Formula, Terms


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Problem(Network):
    """Costs, bounds on y, bounds on the loads, and named rows.

    Only a rule's `apply` calls the methods that change it. All others make a copy with `replace`.
    """

    required: Mask  # by site: y is 1
    closed: Mask  # by site: y is 0
    unserved_cost: Floats | None = None  # by client, for a unit; infinite if it must be served
    capacity: Floats | None = None  # by site; infinite if it is unlimited
    split: bool = False  # whether a plan's x may be fractions
    rows: tuple[Rows, ...] = ()
    constant: float = 0.0  # every plan pays it; see `set_signed_costs`
    closing: Closing | None = None  # what `opening` and `constant` were made of

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.closing and self.closing.net is not self.opening:  # a copy with other costs
            object.__setattr__(self, "closing", None)

    @classmethod
    def of(cls, network: Network) -> Self:
        """With no rules yet."""
        data = {field.name: getattr(network, field.name) for field in fields(Network)}
        none = np.zeros(len(network.sites), bool)
        return cls(**data, required=none, closed=none)

    @classmethod
    def plain(cls, costs: UnitCosts) -> Self:
        """With one free service, and in which each site costs 1 and each client wants 1."""
        sites, clients = costs.shape
        network = Network(
            sites=Names.numbered(sites, "site"),
            clients=Names.numbered(clients, "client"),
            services=Names.numbered(1, "service"),
            opening=np.ones(sites),
            installation=np.zeros((sites, 1)),
            wanted=np.zeros(clients, np.intp),
            demand=np.ones(clients),
            unit_costs=costs,
        )
        return cls.of(network)

    def add_row(
        self,
        name: str,
        *,
        y: ArrayLike | None = None,
        z: ArrayLike | None = None,
        x: ArrayLike | ByPair | None = None,
        low: float | None = None,
        high: float | None = None,
    ) -> None:
        """Keep a sum over the open sites, the installed services and the served pairs in bounds.

        The coefficients go by site, by site and service, and by site and client. NumPy broadcasts
        them, so one number stands for all. `x` may be a function of the pairs' sites and clients.
        """

        def spread(given: ArrayLike, shape: tuple[int, ...]) -> Floats:
            if not np.isfinite(factors := np.array(given, float)).all():
                raise ValueError(f"The coefficients of the row {name!r} must be finite.")
            return np.broadcast_to(factors, shape)

        if x is not None and not callable(x):
            x = MatrixCosts(spread(x, self.unit_costs.shape)).pairs
        self.add_rows(
            name,
            1,
            y=NO_TERMS if y is None else Terms.of(spread(y, self.opening.shape)),
            z=NO_TERMS if z is None else Terms.of(spread(z, self.installation.shape)),
            x=x and Formula(x),
            low=-math.inf if low is None else low,
            high=math.inf if high is None else high,
        )

    def add_rows(
        self,
        name: str,
        count: int,
        *,
        low: ArrayLike = -math.inf,
        high: ArrayLike = math.inf,
        **parts: Any,
    ) -> None:
        """So many rows of a kind, such as one for each region. `Rows` describes their `parts`."""
        low, high = np.full(count, low, float), np.full(count, high, float)
        if not ((low < math.inf) & (high > -math.inf)).all():
            raise ValueError(f"The bounds of the row {name!r} must be numbers.")
        shape = len(self.sites), len(self.services)
        self._set(rows=(*self.rows, Rows(name, shape, low, high, **parts)))

    def fix_sites(self, *, opened: ArrayLike = False, closed: ArrayLike = False) -> None:
        """Make the sites that these masks mark open, or stay closed."""
        required = self.required | np.asarray(opened, bool)
        self._set(required=required, closed=self.closed | np.asarray(closed, bool))

    def limit_loads(self, most: ArrayLike) -> None:
        """Let no site serve more demand than this."""
        most = amounts(most, "most load", self.sites, if_infinite="or inf")
        self._set(capacity=most if self.capacity is None else np.minimum(self.capacity, most))

    def bound_loads(
        self, name: str, *, low: Floats | None = None, high: Floats | None = None
    ) -> None:
        """Rows on the demand that an open site serves, or with a matrix an installed service."""
        for bound, side in ((low, "low"), (high, "high")):
            if bound is not None and (rows := load_rows(self, name, bound, side)):
                self._set(rows=(*self.rows, rows))

    def add_unit_costs(self, added: ArrayLike) -> None:
        """By site and service, for each unit that is served. An infinite one forbids that."""
        added = np.broadcast_to(np.asarray(added, float), self.installation.shape)
        if added.any():
            costs, unlimited = (
                each and FacilityCosts(each, self.wanted, added=added)
                for each in (self.unit_costs, self.unlimited_costs)
            )
            self._set(unit_costs=costs, unlimited_costs=unlimited)

    def set_pricing(self, pricing: Pricing) -> None:
        """Make the costs of travel anew from the distances."""
        self._set(**pricing.fields_for(self))

    def add_suppliers(self, suppliers: Suppliers) -> None:
        """Each unit costs what its cheapest lane does. If that may not do, rows add the rest."""
        supply = suppliers.supply
        self.add_unit_costs(supply.least_costs.reshape(self.installation.shape))
        most = suppliers.offers @ self.demand_by_service
        if supply.opening.any() or exceeds(most, supply.capacity).any():
            self._set(rows=(*self.rows, supply_rows(self, supply.above_least(most))))

    def add_closing_costs(self, costs: Floats, place: Indices) -> None:
        """Each is paid unless a site opens that has its position as its `place`."""
        closing = Closing(self.opening, costs, place)
        self._set(opening=closing.net, constant=closing.total, closing=closing)

    def set_costs(
        self,
        *,
        opening: ArrayLike | None = None,
        installation: ArrayLike | None = None,
        unserved: ArrayLike | None = None,
    ) -> None:
        """By site; by site and service; and for a unit of a client's demand that is left out.

        One number stands for all. None may be negative, since every bound relies on that.
        """
        if opening is not None:
            self._set(opening=amounts(opening, "opening cost", self.sites))
        if installation is not None:
            fees = np.broadcast_to(installation, self.installation.shape)
            self._set(installation=amounts(fees, "installation cost", self.sites, self.services))
        if unserved is not None:
            penalties = figures(unserved, "unserved cost", self.clients, if_infinite="or inf")
            self._set(unserved_cost=penalties)

    def set_signed_costs(self, opening: Floats, installation: Floats) -> None:
        """These may be below 0. The `constant` then makes up for that, so that no total is.

        As under a side row, a plan may then have a service that no client uses. So a row names it.
        """
        self._set(opening=opening, installation=installation)
        self._set(constant=self.most_gain)
        if self._service_gains.any():
            self.add_row("fixed costs below 0", z=-self._service_gains)

    def allow_splitting(self) -> None:
        self._set(split=True)

    def _set(self, **changes: Any) -> None:
        """Also forgets all that followed from the old values."""
        changed = vars(replace(self, **changes))
        vars(self).clear()
        vars(self).update(changed)

    def with_site_count(self, fewest: int | None = None, most: int | None = None) -> Self:
        """A copy with these bounds on the number of sites, in place of its own."""
        copy = replace(self, rows=self.side_rows)
        if fewest is not None or most is not None:
            copy.add_row("number of sites", y=1, low=fewest, high=most)
        return copy

    def without_side_rows(self) -> Self:
        """A relaxation, whose bounds hold here too. No service costs less than 0 there."""
        opening, multipliers = with_one_gain_each(self)
        return replace(
            self,
            rows=tuple(row for row in self.rows if row.counts_sites),
            opening=opening,
            installation=np.maximum(self.installation, 0),
            constant=self.constant - math.fsum(np.append(multipliers, self._service_gains)),
        )

    def with_closing_costs_up_to(self, most: float) -> Self:
        """A relaxation. It is this problem itself if none is higher."""
        closing = self.closing and self.closing.lowered(most, self.closed)
        if closing is None or closing is self.closing:
            return self
        return replace(self, opening=closing.net, constant=closing.total, closing=closing)

    def site_costs(self, y: Floats | Mask) -> tuple[float, float]:
        """For opening sites so far, and for closing the others. They include the `constant`."""
        if closing := self.closing:
            return float((closing.opening * y)[y > 0].sum()), closing.paid(y)
        return float((self.opening * y)[y > 0].sum() + self.constant), 0.0

    @property
    def has_closing_costs(self) -> bool:
        """Or anything else that comes to a constant, or to opening costs below 0."""
        return bool(self.constant or self.opening.min(initial=0) < 0)

    @property
    def most_gain(self) -> float:
        """From the fixed costs that are below 0. With this as the `constant`, no total is."""
        return math.fsum(np.append(-self.opening.clip(max=0), self._service_gains))

    @property
    def _service_gains(self) -> Floats:
        return -self.installation.clip(max=0) * ~self.unavailable

    @property
    def problem(self) -> Self:
        """Itself, so that it can be given where a public function takes an instance."""
        return self

    @cached_property
    def side_rows(self) -> tuple[Rows, ...]:
        """All but those on the number of sites. Nothing is known of their structure."""
        return tuple(row for row in self.rows if not row.counts_sites)

    @cached_property
    def supply_rows(self) -> Rows | None:
        """Those that have each unit supplied, if the cheapest lanes may not do."""
        return next((rows for rows in self.rows if rows.supply), None)

    @property
    def supply(self) -> Supply | None:
        """That of the `supply_rows`. Its costs are those above each outlet's cheapest lane."""
        return self.supply_rows.supply if self.supply_rows else None

    @property
    def side_row_count(self) -> int:
        """That of single rows, each of which has a multiplier."""
        return sum(map(len, self.side_rows))

    def by_side_rows(self, values: np.ndarray) -> list[tuple[Rows, np.ndarray]]:
        """Cuts up an array that has a value for each side row, such as their multipliers."""
        ends = np.cumsum([len(rows) for rows in self.side_rows], dtype=np.intp)
        return list(zip(self.side_rows, np.split(values, ends)[:-1], strict=True))

    @cached_property
    def rows_on_x(self) -> tuple[Rows, ...]:
        """Those that bear on who is served where."""
        return tuple(row for row in self.rows if row.x is not None)

    @cached_property
    def extents(self) -> dict[Rows, tuple[Floats, Floats]]:
        """`PairTerms.extent` for each of those, which may take a look at every pair."""
        return {row: row.x.extent(self.unit_costs.shape) for row in self.rows if row.x is not None}

    @property
    def may_need_splitting(self) -> bool:
        """Whether `split` can make a difference. Elsewhere a best x is whole by itself."""
        return self.split and (self.is_capacitated or bool(self.side_rows))

    @cached_property
    def min_sites(self) -> int | None:
        """As the rows ask, whether or not that can bind."""
        low = max((row.low.item() for row in self.rows if row.counts_sites), default=-math.inf)
        return None if low == -math.inf else math.ceil(low - ROUNDING * abs(low))

    @cached_property
    def max_sites(self) -> int | None:
        high = min((row.high.item() for row in self.rows if row.counts_sites), default=math.inf)
        return None if high == math.inf else math.floor(high + ROUNDING * abs(high))

    @cached_property
    def site_count(self) -> SiteCount:
        """`min_sites` and `max_sites`, as far as they can bind. It is false if neither can."""
        return SiteCount.of(self)

    @cached_property
    def usable_sites(self) -> Indices:
        return frozen(np.flatnonzero(~self.closed))

    @cached_property
    def penalties(self) -> Floats:
        if self.unserved_cost is None:
            return frozen(np.full(len(self.clients), np.inf))
        return frozen(weighted(self.unserved_cost, self.demand))

    @cached_property
    def must_serve(self) -> Mask:
        return frozen(self.penalties == np.inf)

    @cached_property
    def is_capacitated(self) -> bool:
        if self.capacity is None:
            return False
        return bool(exceeds(self.total_demand, self.capacity[self.usable_sites]).any())

    @cached_property
    def finite_capacity(self) -> Floats:
        capacity = np.full(len(self.sites), np.inf) if self.capacity is None else self.capacity
        return frozen(np.minimum(capacity, self.total_demand))

    @cached_property
    def solo_costs(self) -> Floats:
        return frozen(solo_costs(self, self.usable_sites))

    @cached_property
    def why_infeasible(self) -> str | None:
        return why_infeasible(self)
