"""A point of the LP relaxation (1.1): x*, y*, z*."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from uflsc_pyomo.core.arrays import Floats, frozen
from uflsc_pyomo.core.capacity import breaches, exceeds, loads
from uflsc_pyomo.core.charges import row_keys
from uflsc_pyomo.core.cost_parts import Cost, itemised, service_loads
from uflsc_pyomo.core.findings import Clash, LimitFinding, estimated, limits_fields
from uflsc_pyomo.core.fractional_supply import FractionalSupply, fractional_supply
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.notes import Noted
from uflsc_pyomo.core.plan import Plan
from uflsc_pyomo.core.plan_names import point_by_name, supplies_by_name
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.core.site_count import filled_up
from uflsc_pyomo.core.status import Status, status_of
from uflsc_pyomo.runtime import SolverError, StoppedBy

if TYPE_CHECKING:
    from scipy.sparse import csc_array

# Solvers return 0.9999991 for 1, and -1e-12 for 0.
NOISE = 2e-6
_FINE_NOISE = 1e-13  # the same under capacities
_UNSERVED = 1e-3  # a client's shares that are further from 1 than this are a fault, not noise


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LpPoint(Noted):
    """What a solver finds of the LP of a `Problem`. With its instance, it is a `Relaxation`."""

    solver: str | None
    status: Status
    stopped_by: StoppedBy
    cost: Cost | None
    lower_bound: float | None
    prices: Floats | None
    multiplier_array: Floats | None = None
    y: Floats
    z: Floats
    shares: Shares
    fallback: Plan | None = None
    notes: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        for array in (self.y, self.z, self.prices, self.multiplier_array, *self.shares):
            if array is not None:
                frozen(array)

    def ended(self, stopped_by: StoppedBy, *notes: str) -> Self:
        """Record how the run ended.

        Args:
            stopped_by: Why it ended.
            *notes: What to say of it, in place of the present notes.

        Returns:
            A copy. Unless the point is optimal, it has that reason, and a further note that the
                LP was not solved.
        """
        if self.status == "optimal":
            return replace(self, notes=notes)
        unfinished = (
            f"The solver {self.solver} stopped before it had solved the LP. The point is the best "
            "that was found; the LP optimum lies between its value and the lower bound."
        )
        return replace(self, stopped_by=stopped_by, notes=(*notes, unfinished))

    @property
    def value(self) -> float | None:
        """The point's total cost, which is the LP value if `status` is "optimal"."""
        return None if self.cost is None else self.cost.total


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Relaxation(LpPoint):
    """A point of the LP relaxation, in which sites, services and assignments may be fractions.

    Attributes:
        instance: The problem.
        solver: The solver that found the point.
        status: "optimal" for the LP optimum; "feasible" for the best point of a stopped run;
            "infeasible" if there is no point, and "unknown" if none was found in time. In those
            two cases `value` is None, and x, y and z are zero.
        stopped_by: Why the work ended, as in a `Result`.
        cost: The point's cost, with its parts.
        lower_bound: No point, and so no plan, costs less.
        prices: By client, the dual values that prove the bound.
        multiplier_array: The dual values of the limits' rows, in their order, if there are any.
        y: By site, how far it is open.
        z: By site and service, how far the service is installed.
        shares: The nonzeros of x as three arrays: `site`, `client` and `share`.
        fallback: A plan that was met on the way, for a run that ends before its first trial.
        clash: Which limits leave no plan, and what would, if there is not even a point.
        notes: What you should know of the instance and the run.
    """

    instance: Instance
    clash: Clash | None = None

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.cost:
            object.__setattr__(
                self, "cost", itemised(self.instance, self.cost, self.y, self.shares)
            )

    @classmethod
    def from_shares(
        cls,
        instance: Instance,
        shares: Shares,
        *,
        solver: str | None,
        lower_bound: float,
        prices: Floats | None,
    ) -> Self:
        """Clear a solver's noise from x, take the cheapest y and z above it, and price them.

        Args:
            instance: The problem.
            shares: The nonzeros of x.
            solver: The name of the solver that found them.
            lower_bound: What is proved of the LP value.
            prices: By client, the dual values behind that bound.

        Returns:
            The point, which is "optimal" if its cost meets the bound.

        Raises:
            SolverError: x leaves out a client that must be served, or breaks another rule.
        """
        point = lp_point(instance.problem, shares, solver, lower_bound, prices)
        return cls(instance=instance, **vars(point))

    @classmethod
    def infeasible(cls, instance: Instance, notes: tuple[str, ...] = ()) -> Self:
        """The answer where there is no point.

        Args:
            instance: The problem.
            notes: What to say of it, such as why it has no plan.

        Returns:
            A relaxation with the status "infeasible".
        """
        return cls(instance=instance, **vars(no_point(instance.problem, notes)))

    def __repr__(self) -> str:
        return f"<Relaxation of {self.instance.name}: {self.status}, value {self.value}>"

    @cached_property
    def x(self) -> "csc_array":
        """By site and client, the client's share that is served there: a SciPy sparse array."""
        from scipy.sparse import csc_array

        site, client, share = self.shares
        return csc_array((share, (site, client)), shape=self.instance.unit_costs.shape)

    @cached_property
    def unserved(self) -> Floats:
        """By client, the share that is left out."""
        left = self.shares.left_out(len(self.instance.clients), _FINE_NOISE)
        return frozen(left * (self.cost is not None))

    @cached_property
    def supply(self) -> FractionalSupply | None:
        """The flows, as `supplies`, and how far each supplier is `opened`. None if it has none."""
        if self.cost is None or not self.instance.suppliers:
            return None
        supply = self.instance.problem.supply or self.instance.suppliers.supply
        return fractional_supply(supply, service_loads(self.instance, self.shares).ravel())

    @property
    def is_integral(self) -> bool:
        """The point is a plan: no client is served in part, unless `split` allows that."""
        problem = self.instance.problem
        if self.cost is None:
            return False
        parts = [self.z if problem.may_need_splitting else self.shares.share]
        parts += [self.y, self.z] if problem.side_rows else []
        if problem.supply and self.supply:
            parts.append(self.supply.opened[problem.supply.opening > 0])
        whole = all((part[part > 0] == 1).all() for part in parts)
        return whole and not Plan.from_shares(problem, self.shares).overloads(problem)

    @cached_property
    def limits(self) -> tuple[LimitFinding, ...]:
        """Each limit's value at this point, and its multiplier."""
        if self.cost is None:
            return tuple(LimitFinding(totals.limit) for totals in self.instance.totals)
        point, duals = (self.y, self.z, self.shares), (self.prices, self.multiplier_array)
        return tuple(estimated(self.instance, point, self.cost.total, *duals))

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        instance = self.instance
        clients, point = instance.clients, point_by_name(instance, self.y, self.z, self.shares)
        if instance.problem.unserved_cost is not None:
            left = np.flatnonzero(self.unserved).tolist()
            point["unserved"] = {clients[client]: float(self.unserved[client]) for client in left}
        if instance.suppliers:
            point["supplies"] = self.supply and supplies_by_name(instance, self.supply.supplies)
        return {
            "format": "uflsc-relaxation",
            "version": 1,
            "solver": self.solver,
            "status": self.status,
            "stopped_by": self.stopped_by,
            "value": self.value,
            "cost": self.cost and self.cost.to_dict(),
            "lower_bound": self.lower_bound,
            **limits_fields(self.limits, self.clash),
            "prices": prices_by_name(self.instance, self.prices),
            **multipliers_field(instance.problem, self.multiplier_array),
            **(dict.fromkeys(point) if self.cost is None else point),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
        }


def lp_point(
    problem: Problem,
    shares: Shares,
    solver: str | None = None,
    lower_bound: float = 0.0,
    prices: Floats | None = None,
    floors: tuple[Floats, Floats] | None = None,
    multipliers: Floats | None = None,
) -> LpPoint:
    """As `Relaxation.from_shares`. Side rows may call for more y and z than x does: `floors`."""
    site, client, share = clean = without_noise(problem, shares)
    unit = problem.unit_costs.pairs(site, client)
    if (unit == np.inf).any() or problem.closed[site].any():
        raise SolverError("The LP solution uses a forbidden pair or a closed site.")
    y, z = np.zeros(len(problem.sites)), np.zeros(problem.installation.shape)
    if floors:  # a variable that no row has gets no value from the solver
        y, z = (np.where(each > _FINE_NOISE, np.minimum(each, 1), 0.0) for each in floors)
    np.maximum.at(z, (site, problem.wanted[client]), share)
    y = np.maximum.reduce([y, z.max(axis=1), problem.required])
    y = filled_up(problem, np.maximum(y, _utilisation(problem, clean)))
    if (most := problem.site_count.most) is not None and y.sum() > most + _UNSERVED:
        raise SolverError(f"The LP solution opens {y.sum():g} sites, and {most} is the most.")
    for row in problem.side_rows:
        if breach := row.breach(y, z, clean):
            raise SolverError(f"The LP solution breaks {breach}.")
    left = clean.left_out(len(problem.clients), _FINE_NOISE)
    unserved = float(problem.penalties[left > 0] @ left[left > 0])
    rows = problem.supply_rows
    supplied = fractional_supply(rows.supply, rows.needs(clean)).cost if rows and rows.supply else 0
    cost = Cost.of_parts(
        sum(problem.site_costs(y)),
        (problem.installation * z).sum(),
        (unit * problem.demand[client] * share).sum() + supplied,
        None if problem.unserved_cost is None else unserved,
    )
    return LpPoint(
        solver=solver,
        status=status_of(cost.total, lower_bound),
        stopped_by="done",
        cost=cost,
        lower_bound=min(float(lower_bound), cost.total),
        prices=None if prices is None else prices.copy(),
        multiplier_array=None if multipliers is None else multipliers.copy(),
        y=y,
        z=z,
        shares=clean,
    )


def point_of_plan(problem: Problem, plan: Plan) -> LpPoint:
    floors = plan.opened.astype(float), plan.installed.astype(float)
    return lp_point(problem, plan.shares, floors=floors if problem.side_rows else None)


def no_point(problem: Problem, notes: tuple[str, ...] = ()) -> LpPoint:
    """The same as `Relaxation.infeasible`, for a problem."""
    nobody = np.empty(0, np.intp)
    return LpPoint(
        solver=None,
        status="infeasible",
        stopped_by="done",
        cost=None,
        lower_bound=None,
        prices=None,
        y=np.zeros(len(problem.sites)),
        z=np.zeros(problem.installation.shape),
        shares=Shares(nobody, nobody, np.empty(0)),
        notes=notes,
    )


def prices_by_name(instance: Instance, prices: Floats | None) -> dict[str, float] | None:
    return None if prices is None else dict(zip(instance.clients, prices.tolist(), strict=True))


def multipliers_field(problem: Problem, multipliers: Floats | None) -> dict[str, Any]:
    """The field "multipliers" of a JSON file, if there are side rows. It leaves out those of 0."""
    if not problem.side_rows:
        return {}
    if multipliers is None:
        return {"multipliers": {}}
    named = zip(row_keys(problem), multipliers.tolist(), strict=True)
    return {"multipliers": {key: multiplier for key, multiplier in named if multiplier}}


def _utilisation(problem: Problem, shares: Shares) -> Floats:
    """By site, its load over its capacity. Raises SolverError if that is above 1 beyond noise."""
    if not problem.is_capacitated:
        return np.zeros(len(problem.sites))
    capacity = problem.finite_capacity
    load = loads(shares, problem.demand, capacity)
    if (over := exceeds(load, capacity * (1 + NOISE))).any():
        figures = breaches(problem.sites, over, load, capacity)
        raise SolverError(f"The LP solution overloads a site: {figures}.")
    return np.minimum(load / np.where(capacity > 0, capacity, 1.0), 1.0)


def without_noise(problem: Problem, shares: Shares) -> Shares:
    if not (problem.is_capacitated or problem.side_rows):
        return _scaled_to_one(problem, shares.where(shares.share > NOISE), NOISE)
    # A tiny share of a large client may be just what a full site cannot hold.
    capacity, demand = problem.finite_capacity[shares.site], problem.demand[shares.client]
    real = (shares.share > _FINE_NOISE) & ((capacity > 0) | (demand == 0) | (shares.share > NOISE))
    return _scaled_to_one(problem, shares.where(real), _FINE_NOISE)


def _scaled_to_one(problem: Problem, shares: Shares, noise: float) -> Shares:
    site, client, share = shares.ordered()
    served = np.bincount(client, share, len(problem.clients))
    if (short := (np.abs(served - 1) > _UNSERVED) & (problem.must_serve | (served > 1))).any():
        name, total = problem.clients[short.argmax()], served[short.argmax()]
        raise SolverError(f"The LP solution serves {total:g} of the client {name!r}, not all.")
    whole = problem.must_serve | (served > 1 - noise)
    return Shares(site, client, share / np.where(whole, served, 1.0)[client])
