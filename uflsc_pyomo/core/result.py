"""What a run returns, and its JSON form."""

from collections.abc import Iterable, Mapping
from copy import deepcopy
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from statistics import fmean
from typing import Any

import numpy as np

from uflsc_pyomo.core.arrays import Floats
from uflsc_pyomo.core.baseline import Baseline, Changes, shares_by_name, site_names
from uflsc_pyomo.core.cost_parts import Cost, folded_kinds, is_folded
from uflsc_pyomo.core.findings import (
    Clash,
    LimitFinding,
    Without,
    estimated,
    limits_fields,
    measured,
    settled,
)
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.load_limits import LoadWarning, load_warnings
from uflsc_pyomo.core.notes import Noted, plain_notes, warnings_in
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.core.plan import Plan, itemised_cost, supplies_of
from uflsc_pyomo.core.plan_names import sizes_by_name, supplies_by_name
from uflsc_pyomo.core.relaxation import Relaxation, multipliers_field, prices_by_name
from uflsc_pyomo.core.status import Status, relative_gap
from uflsc_pyomo.runtime import InputError, StoppedBy, counted


@dataclass(frozen=True)
class Trials:
    """What the plans of a rounding cost, before any polishing.

    Attributes:
        costs: That of each trial, in order. `count`, `mean`, `best` and `worst` sum them up.
        repairs: How many changes it took to make them valid, over all trials.
    """

    costs: tuple[float, ...] = field(repr=False)
    repairs: int

    @property
    def count(self) -> int:
        return len(self.costs)

    @property
    def mean(self) -> float:
        return min(max(fmean(self.costs), self.best), self.worst)  # equal costs, equal mean

    @property
    def best(self) -> float:
        return min(self.costs)

    @property
    def worst(self) -> float:
        return max(self.costs)


@dataclass(frozen=True)
class Guarantee:
    """What is known in advance of the cost of a rounding's trials.

    Attributes:
        factor: A bound on the expected cost of a trial, divided by the LP value. It is None unless
            the rounding declares one, and its assumptions were checked and hold.
        reason: Why the factor applies, or why there is none.
        proved: True for a factor that has a proof. False for one that is only published, and
            when there is none.
    """

    factor: float | None
    reason: str
    proved: bool = False


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Result(Noted):
    """A verified plan, if there is one, and how good it is known to be.

    Attributes:
        instance: The problem.
        method: "exact" or "round".
        solver: The solver that was used.
        status: "optimal" if the bound proves that no plan is cheaper, to within a millionth;
            "feasible" for any other plan; "infeasible" if there is none; "unknown" if none was
            found.
        stopped_by: Why the work ended: "done", "gap", "time_limit", "interrupt" or "memory".
        plan: The plan as arrays; `open` and `assignment` have it by name.
        cost: The plan's cost, with its parts.
        lower_bound: No plan costs less; with an `objective`, none that is as good in that.
        objective: What was minimised before the cost, if anything was.
        price_array: `prices` as an array by client.
        multiplier_array: What the bound of the prices charges for each row of the limits.
        rounding: The name of the rounding, if one was used.
        gamma: Its scaling γ, if it has one.
        seed: The seed of the random choices, if there were any.
        polished: Whether local search was run on the rounding's trials.
        relaxation: The LP point that was rounded.
        trials: What the rounding's own plans cost.
        guarantee: The rounding's approximation factor, or why none applies.
        baseline: Today's plan and its cost, if one was given.
        has_own_constraints: Whether the plan also had to keep to some that `instance` lacks.
        clash: Which limits leave no plan, and what would, if it is proved that there is none.
        without_limit: By limit, the outcome of a short search without it. See `limits`.
        alternatives: If they were asked for, the best plans with different sets of open sites,
            each as a result. The first is this one.
        alternative: For any of those but the first, its number: 2 is the second best. Its status
            and its bounds speak only of the plans that open other sites than those before it.
        notes: What you should know of the instance and the run, the warnings first.
        seconds: The time in all ("total") and of each stage.
    """

    instance: Instance
    method: str
    solver: str | None
    status: Status
    stopped_by: StoppedBy
    plan: Plan | None = None
    cost: Cost | None = None
    lower_bound: float | None = None
    objective: Objective | None = None
    price_array: Floats | None = None
    multiplier_array: Floats | None = None
    rounding: str | None = None
    gamma: float | None = None
    seed: int | None = None
    polished: bool | None = None
    relaxation: Relaxation | None = None
    trials: Trials | None = None
    guarantee: Guarantee | None = None
    baseline: Baseline | None = None
    has_own_constraints: bool = False
    clash: Clash | None = None
    without_limit: Mapping[str, Without] = field(default_factory=dict)
    alternatives: "tuple[Result, ...] | None" = None
    alternative: int | None = None
    notes: tuple[str, ...] = ()
    seconds: Mapping[str, float] = field(default_factory=dict)

    def __post_init__(self) -> None:
        instance, plan = self.instance, self.plan
        if plan and self.cost and folded_kinds(instance):
            if is_folded(instance, self.cost) and not instance.problem.supply:
                plan = replace(plan, supplies=None)  # it was priced with the cheapest lanes
            object.__setattr__(self, "plan", plan := plan.supplied(instance))
            object.__setattr__(self, "cost", itemised_cost(instance, plan, self.cost))
        object.__setattr__(self, "notes", notes_for(self.instance, self.plan, self.notes))

    def __repr__(self) -> str:
        cost = "no plan" if self.cost is None else f"cost {self.cost.total:.10g}"
        warned = f", {counted(len(self.warnings), 'warning')}" if self.warnings else ""
        return f"<Result for {self.instance.name}: {self.status}, {cost}{warned}>"

    @property
    def gap(self) -> float | None:
        """(cost − lower bound) / cost: at most this share of the cost could still be saved."""
        if self.cost is None or self.lower_bound is None:
            return None
        return relative_gap(self.cost.total, self.lower_bound)

    @property
    def rank(self) -> tuple[float, float]:
        """Sorts results from the best plan to the worst: by the objective, then by the cost."""
        if self.cost is None:
            return np.inf, np.inf
        return self.objective.value if self.objective else 0.0, self.cost.total

    @cached_property
    def open(self) -> dict[str, list[str]] | None:
        """Each open site with its services."""
        if self.plan is None:
            return None
        sites, services = self.instance.site_names, self.instance.services
        return {
            sites[site]: [services[each] for each in np.flatnonzero(self.plan.installed[site])]
            for site in np.flatnonzero(self.plan.opened)
        }

    @cached_property
    def sizes(self) -> dict[str, str] | None:
        """Each open site that has sizes, with the one that opens."""
        return None if self.plan is None else sizes_by_name(self.instance, self.plan.opened)

    @cached_property
    def supplies(self) -> list[dict[str, Any]] | None:
        """What the suppliers send: a dict with `supplier`, `site`, `service` and `amount` each."""
        if self.plan is None:
            return None
        flows = supplies_of(self.instance, self.plan)
        return [] if flows is None else supplies_by_name(self.instance, flows)

    @cached_property
    def assignment(self) -> dict[str, str | None] | None:
        """Each client with its site, or with None if it is left out. See `shares` too."""
        if self.plan is None:
            return None
        sites = site_names(self.instance, self.plan.assignment)
        return dict(zip(self.instance.clients, sites, strict=True))

    @cached_property
    def shares(self) -> dict[str, dict[str, float]] | None:
        """`{client: {site: share}}` for each client that is not served whole by one site.

        `assignment` has the site of its largest share. What the shares lack of 1 is left out.
        """
        if self.plan is None:
            return None
        split = np.unique(self.plan.shares.client[self.plan.shares.share < 1])
        names = (self.instance.clients[client] for client in split)
        return dict(zip(names, shares_by_name(self.instance, self.plan, split), strict=True))

    @property
    def unserved(self) -> list[str] | None:
        """The clients that are left out altogether."""
        if self.assignment is None:
            return None
        return [client for client, site in self.assignment.items() if site is None]

    @cached_property
    def prices(self) -> dict[str, float] | None:
        """Each client with its price. Together they prove a lower bound, which `check` tests."""
        return prices_by_name(self.instance, self.price_array)

    @cached_property
    def changes(self) -> Changes | None:
        """What this plan saves and changes against the baseline, if one was given."""
        if self.baseline is None or self.plan is None or self.cost is None:
            return None
        return Changes.between(self.instance, self.baseline, self.plan, self.cost)

    @cached_property
    def limits(self) -> tuple[LimitFinding, ...]:
        """Each limit's value, whether it binds, and what easing it would save."""
        instance, plan, known = self.instance, self.plan, self.without_limit
        if plan is None or self.cost is None:
            return tuple(LimitFinding(totals.limit) for totals in instance.totals)
        point, total = plan.variables, self.cost.total
        return tuple(
            settled(each, total, known[each.limit]) if each.limit in known else each
            for each in estimated(instance, point, total, self.price_array, self.multiplier_array)
        )

    @cached_property
    def limits_today(self) -> tuple[LimitFinding, ...]:
        """The limits' values in the baseline, if one was given."""
        if self.baseline is None:
            return ()
        point = self.baseline.plan.variables
        return tuple(measured(totals, point) for totals in self.instance.totals)

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        trial_fields = ("count", "mean", "best", "worst", "repairs")
        lp = None
        if self.relaxation and self.relaxation.cost:
            lp = {"value": self.relaxation.value, **self.relaxation.cost.parts}
        others = [each.to_dict() for each in self.alternatives or ()]
        return {
            "format": "uflsc-result",
            "version": 1,
            "method": self.method,
            "solver": self.solver,
            "rounding": self.rounding,
            "gamma": self.gamma,
            "seed": self.seed,
            "polished": self.polished,
            **({"alternative": self.alternative} if self.alternative else {}),
            "status": self.status,
            "stopped_by": self.stopped_by,
            "cost": self.cost and self.cost.to_dict(),
            "lower_bound": self.lower_bound,
            "gap": self.gap,
            **({"objective": asdict(self.objective)} if self.objective else {}),
            "open": self.open and {site: list(each) for site, each in self.open.items()},
            **({"sizes": deepcopy(self.sizes)} if self.instance.sizes else {}),
            "assignment": self.assignment and dict(self.assignment),
            **({"shares": deepcopy(self.shares)} if self.instance.problem.split else {}),
            **({"supplies": deepcopy(self.supplies)} if self.instance.suppliers else {}),
            **limits_fields(self.limits, self.clash),
            "prices": self.prices and dict(self.prices),
            **multipliers_field(self.instance.problem, self.multiplier_array),
            "relaxation": lp,
            "trials": self.trials and {name: getattr(self.trials, name) for name in trial_fields},
            "guarantee": self.guarantee and asdict(self.guarantee),
            "warnings": list(self.warnings),
            "notes": list(self.notes),
            "seconds": dict(self.seconds),
            **({"baseline": self.changes.to_dict()} if self.changes else {}),
            **({"clients": labelled} if (labelled := self._labelled_clients()) else {}),
            **({} if self.alternatives is None else {"alternatives": others}),
        }

    def changes_to(self, other: "Result") -> Changes:
        """Compare another plan for the same instance with this one, as if this were today's.

        Args:
            other: A result that has a plan, as this one must.

        Returns:
            What the other plan saves, opens, closes and moves.
        """
        if not (self.plan and self.cost and other.plan and other.cost):
            raise InputError("Only results that have a plan can be compared.")
        own = Baseline(self.plan, self.cost, within_rules=True)
        return Changes.between(self.instance, own, other.plan, other.cost)

    def _labelled_clients(self) -> dict[str, dict[str, str]]:
        """What a key such as "ann [repair]" stands for, so that no script need take it apart."""
        instance = self.instance
        rows = zip(instance.clients, instance.client_names, instance.wanted.tolist(), strict=True)
        return {
            label: {"client": name, "service": instance.services[service]}
            for label, name, service in rows
            if label != name
        }


def notes_for(instance: Instance, plan: Plan | None, notes: Iterable[str]) -> tuple[str, ...]:
    """With the warnings first, and those about capacities made anew for this plan."""
    notes = tuple(notes)
    if plan and instance.load_limits:
        own = load_warnings(instance.load_limits, instance.sites, plan.opened, plan.shares)
        notes = (*own, *(note for note in notes if not isinstance(note, LoadWarning)))
    return (*warnings_in(notes), *plain_notes(notes))
