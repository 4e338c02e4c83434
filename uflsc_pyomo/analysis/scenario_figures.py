"""The figures of each scenario: what the page, the workbook and the terminal show."""

import math
from dataclasses import dataclass, replace

from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.analysis.sweep_figures import figures_of
from uflsc_pyomo.core import LEFT_OUT, Cost, Instance, Result
from uflsc_pyomo.core.cost_parts import KINDS
from uflsc_pyomo.core.plan import with_shares
from uflsc_pyomo.core.scenarios import ScenarioRun, Scenarios

# Why a scenario has no regret. In the first three cases, the base network fails there.
STRANDS, BREAKS, WORSE = FAILURES = "strands demand", "breaks a rule", "misses the objective"
BETTER, ALONE, UNKNOWN = "better than the plan found", "no plan to compare with", "not worked out"

_OVERVIEW = ("objective_value", "objective_bound", "cost", "cost_change", "cost_change_share")
_SERVICE = (
    "demand_served",
    "demand_left_out",
    "share_served",
    "mean_distance",
    "longest_distance",
    "share_of_capacity_used",
)
_COUNTS = ("full_sites", "split_clients", "closed_sites", "new_sites", "suppliers")
_REGRET = ("kept_objective_value", "kept_cost", "regret", "regret_share")
_KEPT = ("kept_left_out", "kept_stranded", "kept_moved")


@dataclass(frozen=True)
class ScenarioFigures:
    """Every list goes by run, and has None where a run has no such figure.

    A `_change` is against the base, and a `kept_` figure is of the base network in that scenario.
    """

    answer: Scenarios
    runs: list[ScenarioRun]  # last those that were skipped, with no result and no error
    metrics: list[PlanMetrics | None]
    columns: dict[str, list[float | None]]  # named as in the CSV file
    groups: dict[str, list[str]]  # the columns of "summary", "costs", "service" and "regret"
    kinds: list[str]  # of cost, that any plan pays
    distance_unit: str

    @classmethod
    def of(cls, answer: Scenarios) -> "ScenarioFigures":
        runs = [*answer.runs, *map(ScenarioRun, answer.skipped)]
        metrics = [_metrics(run.result, answer.instance) if run.result else None for run in runs]
        rows = [_row(*each, answer.base.cost) for each in zip(runs, metrics, strict=True)]
        kinds = [kind for kind in KINDS if any(row.get(kind) for row in rows)]
        counts = [name for name in _COUNTS if any(row.get(name) for row in rows)]
        groups = {
            "summary": [*_OVERVIEW, "lower_bound", "gap", "sites", "saving"],
            "costs": [name for kind in kinds for name in (kind, f"{kind}_change")],
            "service": [*_SERVICE, *counts],
            "regret": [*_REGRET, *_KEPT],
        }
        known = {"cost"}.union(*rows)
        groups = {key: [name for name in own if name in known] for key, own in groups.items()}
        columns = {name: [row.get(name) for row in rows] for own in groups.values() for name in own}
        units = {each.distance_unit for each in metrics if each}
        unit = units.pop() if len(units) == 1 else "distance"
        return cls(answer, runs, metrics, columns, groups, kinds, unit)

    def known(self, name: str) -> list[float]:
        return [figure for figure in self.columns.get(name, ()) if figure is not None]


def status_of_run(run: ScenarioRun) -> str:
    """That of its result, or "error" or "skipped"."""
    return run.result.status if run.result else "error" if run.error else "skipped"


def why_no_regret(run: ScenarioRun) -> str:
    """Empty if it has a regret, or if the base network was not tried in it."""
    result, kept = run.result, run.kept
    if run.regret is not None or not (result and kept):
        return ""
    if kept.stranded or kept.stranded_clients:
        return STRANDS
    if kept.breaks:
        return BREAKS
    if kept.cost is None:
        return UNKNOWN
    if result.cost is None:
        return ALONE
    if result.objective and kept.objective and kept.objective.value > result.objective.value:
        return WORSE
    return BETTER


def _metrics(result: Result, base: Instance) -> PlanMetrics | None:
    """A client whose demand is gone makes no trip, though a plan may give it a site for free."""
    instance, plan = result.instance, result.plan
    if plan and (gone := (instance.demand == 0) & (base.demand > 0)).any():
        shares = plan.shares.where(~gone[plan.shares.client])
        plan = replace(with_shares(plan, shares), supplies=plan.supplies)
    return PlanMetrics.of(instance, plan) if plan else None


def _row(run: ScenarioRun, metrics: PlanMetrics | None, base: Cost | None) -> dict[str, float]:
    if (result := run.result) is None:
        return {}
    row: dict[str, float | None] = {**figures_of(result, metrics)}
    if objective := result.objective:
        row |= {"objective_value": objective.value, "objective_bound": objective.lower_bound}
    if (cost := result.cost) and metrics:
        row |= {kind: getattr(cost, kind) for kind in KINDS} | _service(metrics)
        if base:
            row |= {f"{kind}_change": _change(cost, base, kind) for kind in KINDS}
            change = row["cost_change"] = _change(cost, base, "total")
            row["cost_change_share"] = change / base.total if base.total else None
    if (kept := run.kept) and kept.cost:
        row |= {"kept_cost": kept.cost.total, "regret": run.regret, "kept_moved": kept.moved}
        row |= {"kept_left_out": kept.unserved, "kept_stranded": kept.stranded}
        row["kept_objective_value"] = kept.objective.value if kept.objective else None
        if run.regret is not None and cost and cost.total:
            row["regret_share"] = run.regret / cost.total
    return {name: to for name, to in row.items() if to is not None and math.isfinite(to)}


def _change(cost: Cost, base: Cost, kind: str) -> float:
    """The noise of adding up in another order is none."""
    change: float = getattr(cost, kind) - getattr(base, kind)
    return change if abs(change) > 1e-12 * base.total else 0.0


def _service(metrics: PlanMetrics) -> dict[str, float]:
    parts, loads = metrics.parts, metrics.loads
    figures = {
        "demand_served": float(parts.served.demand.sum()),
        "demand_left_out": float(parts.demand[parts.site == LEFT_OUT].sum()),
    }
    if loads:
        limited = metrics.plan.opened & (loads.capacity < math.inf)
        if room := loads.capacity[limited].sum():
            figures["share_of_capacity_used"] = float(loads.load[limited].sum() / room)
    return figures
