"""The figures of each run of a sweep: what its tables and curves show."""

import math
from dataclasses import dataclass

from uflsc_pyomo.analysis.metrics import PlanMetrics
from uflsc_pyomo.analysis.network import CLOSES, NEW, site_changes
from uflsc_pyomo.analysis.parts import split_clients
from uflsc_pyomo.core import Result
from uflsc_pyomo.core.cost_parts import folded_kinds
from uflsc_pyomo.core.sweep import Sweep


@dataclass(frozen=True)
class SweepFigures:
    """Every list goes by run, and has None where a run has no such figure."""

    sweep: Sweep
    metrics: list[PlanMetrics | None]
    columns: dict[str, list[float | None]]  # named as in the CSV file
    distance_unit: str

    @classmethod
    def of(cls, sweep: Sweep) -> "SweepFigures":
        results = [run.result for run in sweep.runs]
        metrics = [
            PlanMetrics.of(each.instance, each.plan) if each.plan else None for each in results
        ]
        rows = list(map(figures_of, results, metrics))
        names = ["cost", "opening", "installation", "assignment", "unserved"]
        names += folded_kinds(sweep.instance)
        names += [
            "lower_bound",
            "gap",
            "sites",
            "mean_distance",
            "longest_distance",
            "share_served",
        ]
        names += ["full_sites"] * any(
            each.instance.problem.capacity is not None for each in results
        )
        names += ["split_clients"] * any(each.instance.problem.split for each in results)
        names += ["closed_sites", "new_sites"] * (sweep.instance.existing is not None)
        names += ["suppliers"] * bool(sweep.instance.suppliers)
        names += ["saving"] * any(result.baseline for result in results)
        # Costs count as distances once a setting takes them so, which a rate of 1 does not.
        units = {each.distance_unit for each in metrics if each}
        unit = units.pop() if len(units) == 1 else "distance"
        return cls(sweep, metrics, {name: [row.get(name) for row in rows] for name in names}, unit)

    def known(self, name: str) -> list[float]:
        return [figure for figure in self.columns.get(name, ()) if figure is not None]


def figures_of(result: Result, metrics: PlanMetrics | None) -> dict[str, float]:
    figures = {"lower_bound": result.lower_bound, "gap": result.gap}
    if result.cost and metrics:
        figures |= {"unserved": 0.0, **result.cost.parts, "cost": result.cost.total}
        figures["sites"] = len(metrics.sites)
        figures["full_sites"] = int(metrics.loads.full.sum()) if metrics.loads else 0
        split = split_clients(result.instance, metrics.plan)
        figures["split_clients"] = result.instance.count_clients(split)
        changes = site_changes(result.instance, metrics.plan)
        figures |= {"closed_sites": changes.count(CLOSES), "new_sites": changes.count(NEW)}
        figures["suppliers"] = len({flow["supplier"] for flow in result.supplies or ()})
        figures["saving"] = result.changes.saving if result.changes else None
        for name in ("mean_distance", "longest_distance", "share_served"):
            figures[name] = getattr(metrics, name)
    return {name: to for name, to in figures.items() if to is not None and math.isfinite(to)}
