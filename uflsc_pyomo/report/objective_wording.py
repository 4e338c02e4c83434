"""An objective other than the cost, in plain words and units."""

import math
from collections.abc import Callable

from uflsc_pyomo.analysis.metrics import distances_of
from uflsc_pyomo.core import Instance, Result, relative_gap
from uflsc_pyomo.core.costs.base import unit_suffix
from uflsc_pyomo.core.objective import value_of
from uflsc_pyomo.report.figures import amount, percent, quantity

_LABELS = {"longest-trip": "Longest trip", "sites": "Open sites", "uncovered": "Demand left out"}
_NONE_BETTER = {
    "longest-trip": "makes the longest trip shorter",
    "sites": "opens fewer sites",
    "uncovered": "leaves out less demand",
}
_NONE_BELOW = {
    "longest-trip": "has a longest trip below {}",
    "sites": "opens fewer sites than {}",
    "uncovered": "leaves out less demand than {}",
}


def label(instance: Instance) -> str:
    """Such as "Longest trip". It is empty if the objective is the cost."""
    return _LABELS.get(instance.objective, "")


def figure(instance: Instance, value: float) -> str:
    """What follows the label, such as "127.30 km"."""
    if instance.objective != "longest-trip":
        return quantity(value)
    return quantity(value) + unit_suffix(distances_of(instance)[1])


def headline(result: Result) -> str:
    """Such as "Longest trip: 127.30 km". It is empty if the objective is the cost."""
    instance, own = result.instance, result.objective
    return f"{label(instance)}: {figure(instance, own.value)}" if own else ""


def verdict(result: Result) -> str:
    """For a result that has a plan and an objective."""
    own, cost = result.objective, result.cost
    assert own is not None and cost is not None
    if not own.is_proved:
        if own.lower_bound <= 0:
            return "Not proved optimal, and there is no lower bound."
        below = _NONE_BELOW[own.name].format(figure(result.instance, own.lower_bound))
        share = percent(relative_gap(own.value, own.lower_bound))
        return f"Not proved optimal: no plan {below}, so a better one gains {share} at most."
    better = _NONE_BETTER[own.name]
    if result.status == "optimal":
        return (
            f"This plan is optimal: it is proved that none {better}, and none as good is cheaper."
        )
    least = f": none costs less than {amount(result.lower_bound or 0.0, cost.total)}"
    return (
        f"It is proved that no plan {better}, but not that this is the cheapest of those that are "
        f"as good{least * bool(result.lower_bound)}."
    )


def today(result: Result) -> str:
    """The value of the baseline."""
    instance, baseline = result.instance, result.baseline
    if not (instance.objective and baseline):
        return ""
    return f"{label(instance)} today: {figure(instance, value_of(instance, baseline.plan))}."


def live_text(instance: Instance) -> Callable[[float, float], str] | None:
    """Words the best value so far and its bound, either of which may be infinite."""

    def text(value: float, bound: float) -> str:
        parts = [f"{label(instance).lower()} {figure(instance, value)}"] if value < math.inf else []
        parts += [f"at least {figure(instance, bound)}"] if 0 < bound < value else []
        return " | ".join(parts)

    return text if instance.objective else None
