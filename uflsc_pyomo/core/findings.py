"""What an answer says of each limit, and which limits clash where there is no plan."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.core.charges import Charged
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.limit import Limit
from uflsc_pyomo.core.prices import site_offers
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.core.status import OPTIMAL_GAP, relative_gap

if TYPE_CHECKING:
    from uflsc_pyomo.core.totals import Totals

Point = tuple[Floats | Mask, Floats | Mask, Shares]  # y, z and x, of a plan or of the LP

_SAME = 1e-7  # relative: a value this near its number meets it exactly, but for a solver's noise


@dataclass(frozen=True)
class LimitFinding:
    """How a plan stands to one limit. What is not known is None.

    Attributes:
        limit: The sentence.
        value: The plan's total, in the unit of the limit's number: 95.2 for 95.2%. Under `per`,
            that of the tightest group.
        binding: Whether the best plan would cost less without this limit, or be better in an
            objective that goes before the cost.
        multiplier: An estimate of what it saves to ease the number by 1. For a limit with `=`, it
            is negative if the number should fall.
        proved: Whether `binding` is proved, and not just estimated.
        saving: A plan without this limit was found that saves so much.
        most_saving: No plan without this limit saves more.
        group: Under `per`, the tightest group.
        groups: Under `per`, each group's value, the tightest first.
    """

    limit: Limit
    value: float | None = None
    binding: bool | None = None
    multiplier: float | None = None
    proved: bool = False
    saving: float | None = None
    most_saving: float | None = None
    group: str | None = None
    groups: Mapping[str, float] | None = field(default=None, repr=False)

    def to_dict(self) -> dict[str, Any]:
        """As plain data that goes by name: what the JSON file holds."""
        return vars(self) | {"limit": str(self.limit), "groups": self.groups and dict(self.groups)}


@dataclass(frozen=True)
class Clash:
    """Why the limits and rules leave no plan.

    Attributes:
        limits: Those that are proved not to hold together with `rules`.
        rules: The other rules that take part, in words.
        remedies: Each of these leaves a plan. It has `{limit: [sentence, ...]}` for the limits to
            replace. One of the `rules` may stand in place of a limit, with its change in words.
        note: All that in words.
    """

    limits: list[str]
    rules: list[str]
    remedies: list[dict[str, list[str]]]
    note: str


class Without(NamedTuple):
    """The outcome of a short search without one limit."""

    cost: float  # of its best plan
    bound: float
    value: float | None  # of the limit, in that plan
    is_better: bool = False  # in an objective that goes before the cost, so nothing is saved


def measured(totals: "Totals", point: Point) -> LimitFinding:
    """With just the values."""
    limit, values = totals.limit, totals.values(*point)
    counted = np.flatnonzero(~np.isnan(values))
    if not len(counted):
        return LimitFinding(limit)
    order = counted[np.argsort(room(limit, values[counted]), kind="stable")]
    value = float(values[order[0]])
    if totals.labels is None:
        return LimitFinding(limit, value)
    labels = [totals.labels[at] for at in order.tolist()]
    groups = dict(zip(labels, values[order].tolist(), strict=True))
    return LimitFinding(limit, value, group=labels[0], groups=groups)


def room(limit: Limit, values: ArrayLike) -> Floats:
    """How far they are inside the limit. It is negative for a value that breaks it."""
    below = np.subtract(limit.number, values)
    return {"<=": below, ">=": -below, "=": -np.abs(below)}[limit.sense]


def estimated(
    instance: Instance, point: Point, total: float, prices: Floats | None, duals: Floats | None
) -> list[LimitFinding]:
    """For each limit. It is taken to bind if it has a rate, or else if it is met exactly.

    Whole sites seldom use up a budget, so room that is left does not show that a limit is idle.
    """
    findings = []
    for totals in instance.totals:
        found, limit = measured(totals, point), totals.limit
        size = abs(limit.number) or 1.0
        is_met = found.value is not None and bool(room(limit, found.value) <= _SAME * size)
        rate = _rate(instance, totals, point, is_met, prices, duals)
        if rate is not None:
            rate = {"<=": max(rate, 0.0), ">=": max(-rate, 0.0), "=": rate}[limit.sense]
            rate = rate if abs(rate) * size > OPTIMAL_GAP * total else 0.0
        findings.append(replace(found, binding=bool(rate) or is_met, multiplier=rate))
    return findings


def settled(found: LimitFinding, total: float, without: Without) -> LimitFinding:
    """With what the search without the limit has proved. `total` must be the optimum."""
    if without.is_better:
        return replace(found, binding=True, proved=True)
    if relative_gap(total, without.bound) <= OPTIMAL_GAP:
        found = replace(found, multiplier=0.0, saving=0.0, most_saving=0.0)
        return replace(found, binding=False, proved=True)
    is_solved = relative_gap(without.cost, without.bound) <= OPTIMAL_GAP
    most = total - (without.cost if is_solved else without.bound)
    limit, rate = found.limit, found.multiplier
    beyond = 0.0 if without.value is None else without.value - limit.number
    if beyond and relative_gap(total, without.cost) > OPTIMAL_GAP:
        found = replace(found, binding=True, proved=True, saving=(saving := total - without.cost))
        # The mean rate stands in where the LP has none, or does not feel the limit.
        mean = saving / beyond
        rate = rate or (mean if limit.sense == "=" else abs(mean))
    # No easing saves more than to drop the limit does.
    return replace(found, most_saving=most, multiplier=rate and min(max(rate, -most), most))


def _rate(
    instance: Instance,
    totals: "Totals",
    point: Point,
    is_met: bool,
    prices: Floats | None,
    duals: Floats | None,
) -> float | None:
    """By how much the bound of the prices falls for each unit by which the number is raised."""
    problem, most = instance.problem, totals.capacities
    if prices is None or (problem.side_rows and duals is None):
        return None
    bases, opened, of_row = totals.bases(*point), np.asarray(point[0], float), 0.0
    for rows, own in problem.by_side_rows(np.empty(0) if duals is None else duals):
        if rows.name == totals.limit:
            of_row = float(own @ bases)
            if opened.sum() < totals.most_sites - _SAME:
                return of_row
    # The search keeps no multiplier for a capacity or the number of sites. The prices imply them.
    charged, prices = Charged.of(problem, duals), np.minimum(prices, problem.penalties)
    if most is not None:
        sites = np.flatnonzero((opened > 0) & (most <= problem.finite_capacity))
        rates = [each.best_multiplier() for each in site_offers(charged, prices, sites)]
        base = np.zeros(len(opened))
        base[most < math.inf] = bases
        return float(base[sites] @ rates)
    if not is_met:
        return 0.0
    sites = np.flatnonzero((opened > 0) & ~problem.required)
    earned = [each.earnings(each.best_multiplier()) for each in site_offers(charged, prices, sites)]
    gains = earned - charged.problem.opening[sites]
    return of_row + float(gains.min()) if len(sites) else None


def breaches(instance: Instance, point: Point) -> list[str]:
    """Each limit that is broken, with its value in its own unit."""
    found = []
    for totals in instance.totals:
        if len(broken := totals.rows.broken(*point)):
            worst = measured(totals, point)
            assert worst.value is not None
            whose = "" if worst.group is None else f" for {worst.group!r}"
            more = f", and fails for {len(broken) - 1:,} more" * (len(broken) > 1)
            value = in_digits(totals.limit, worst.value) + "%" * totals.limit.is_percent
            found.append(f"the limit {totals.limit!r}: it comes to {value}{whose}{more}")
    return found


def in_digits(limit: Limit, value: float) -> str:
    """With enough of them to differ from the limit's number, if the value does."""
    decimals = 2 if abs(value) >= 10 or not value else 3 - math.floor(math.log10(abs(value)))
    if (apart := abs(value - limit.number)) > 1e-13 * abs(value):
        decimals = max(decimals, -math.floor(math.log10(apart)))
    decimals += decimals == 3  # which much of the world would read as thousands
    is_whole = round(value, decimals) == round(value)
    return f"{value + 0.0:,.{0 if is_whole else decimals}f}"


def limits_fields(findings: tuple[LimitFinding, ...], clash: Clash | None = None) -> dict[str, Any]:
    """The fields "limits" and "clash" of a JSON file, where they apply."""
    fields = {"limits": [each.to_dict() for each in findings], "clash": clash and asdict(clash)}
    return {name: content for name, content in fields.items() if content}
