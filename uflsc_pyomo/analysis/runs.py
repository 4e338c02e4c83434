"""A comparison as tidy rows, one for each run of a rounding, and their summary by rounding."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, replace
from statistics import fmean

from uflsc_pyomo.analysis import metrics
from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.core import OPTIMAL_GAP, ComparisonEntry, Result


@dataclass(frozen=True, kw_only=True)
class Run:
    """The fields are the columns of runs.csv; see docs/how-to/experiments.md."""

    instance: str
    sites: int | None = None
    clients: int | None = None
    services: int | None = None
    solver: str | None = None
    rounding: str | None = None
    gamma: float | None = None
    polished: bool | None = None
    seed: int | None = None
    status: str | None = None
    stopped_by: str | None = None
    cost: float | None = None
    trials: int | None = None
    mean: float | None = None
    worst: float | None = None
    repairs: int | None = None
    lp_value: float | None = None
    optimum: float | None = None
    best_found: float | None = None
    lower_bound: float | None = None
    mean_over_lp: float | None = None
    cost_over_optimum: float | None = None
    factor: float | None = None
    seconds: float | None = None
    lp_seconds: float | None = None
    exact_seconds: float | None = None
    error: str | None = None
    # New columns go last, so that earlier ones keep their places.
    factor_proved: bool | None = None
    opened: int | None = None
    left_out: int | None = None
    unserved_cost: float | None = None
    cause: str | None = None
    handling_cost: float | None = None
    supply_cost: float | None = None
    closing_cost: float | None = None

    @property
    def label(self) -> str:
        gamma = "" if self.gamma is None else f" γ={self.gamma:g}"
        return f"{self.rounding}{gamma}{', polished' if self.polished else ''}"


@dataclass(frozen=True, kw_only=True)
class Summary:
    """One rounding on one solver, over all instances. A ratio is None if no run has it."""

    first: Run  # which has the solver, the rounding, its gamma and whether it is polished
    runs: int
    mean_over_lp: float | None
    worst_mean_over_lp: float | None
    cost_over_optimum: float | None
    worst_cost_over_optimum: float | None
    proved: int  # runs whose optimum is known
    optimal: int  # of those, the runs that found it
    seconds: float


def runs_of(entry: ComparisonEntry) -> list[Run]:
    """A row for each rounded result, and one for each failure."""
    shared = Run(instance=entry.name, solver=entry.solver)
    if some := entry.exact or next(iter(entry.rounded), None):
        instance = some.instance
        counts = len(set(instance.site_names)), instance.count_clients(), len(instance.services)
        shared = replace(shared, sites=counts[0], clients=counts[1], services=counts[2])
    if (exact := entry.exact) and exact.cost:
        shared = replace(
            shared,
            optimum=exact.cost.total if exact.status == "optimal" else None,
            best_found=exact.cost.total,
            lower_bound=exact.lower_bound,
            exact_seconds=exact.seconds.get("exact"),
        )
    failed = [
        replace(shared, rounding=failure.rounding, gamma=failure.gamma, error=failure.message)
        for failure in entry.failures
    ]
    return [*(_run(shared, result) for result in entry.rounded), *failed]


def planless(entry: ComparisonEntry) -> Result | None:
    """If none of its results has a plan, the one that says most about why: a proof comes first."""
    results = [*filter(None, [entry.exact]), *entry.rounded]
    if any(result.plan for result in results):
        return None
    return min(results, key=lambda result: result.status != "infeasible", default=None)


def opened_and_left_out(result: Result) -> tuple[int | None, int | None]:
    """How many sites its plan opens; and how many clients it leaves out, if any may be."""
    instance, plan = result.instance, result.plan
    if plan is None:
        return None, None
    count = instance.count_clients(metrics.left_out(instance, plan))
    return int(plan.opened.sum()), None if instance.problem.unserved_cost is None else count


def summaries(runs: Iterable[Run]) -> list[Summary]:
    groups: defaultdict[tuple[object, ...], list[Run]] = defaultdict(list)
    for run in runs:
        if run.cost is not None:
            groups[run.solver, run.rounding, run.gamma, run.polished].append(run)
    return [_summary(group) for group in groups.values()]


def _run(shared: Run, result: Result) -> Run:
    lp, trials, seconds = result.relaxation, result.trials, result.seconds
    lp_value = lp.value if lp and lp.status == "optimal" else None
    cost = result.cost.total if result.cost else None
    guarantee, (opened, left_out) = result.guarantee, opened_and_left_out(result)
    parts = result.cost.parts if result.cost else {}
    run = replace(
        shared,
        rounding=result.rounding,
        gamma=result.gamma,
        polished=result.polished,
        seed=result.seed,
        status=result.status,
        stopped_by=result.stopped_by,
        cost=cost,
        lp_value=lp_value,
        cost_over_optimum=_ratio(cost, shared.optimum),
        factor=guarantee.factor if guarantee else None,
        factor_proved=guarantee.proved if guarantee and guarantee.factor else None,
        seconds=seconds.get("rounding", 0.0) + seconds.get("polishing", 0.0),
        lp_seconds=seconds.get("relaxation"),
        opened=opened,
        left_out=left_out,
        unserved_cost=parts.get("unserved"),
        handling_cost=parts.get("handling"),
        supply_cost=parts.get("supply"),
        closing_cost=parts.get("closing"),
        cause=cause(result) or None,
    )
    if trials is None:
        return run
    run = replace(run, trials=trials.count, mean=trials.mean, worst=trials.worst)
    return replace(run, repairs=trials.repairs, mean_over_lp=_ratio(trials.mean, lp_value))


def _ratio(cost: float | None, base: float | None) -> float | None:
    if cost is None or base is None:
        return None
    return cost / base if base else 1.0 if cost == 0 else None


def _summary(runs: list[Run]) -> Summary:
    means = [run.mean_over_lp for run in runs if run.mean_over_lp and not run.polished]
    bests = [run.cost_over_optimum for run in runs if run.cost_over_optimum]
    return Summary(
        first=runs[0],
        runs=len(runs),
        mean_over_lp=fmean(means) if means else None,
        worst_mean_over_lp=max(means, default=None),
        cost_over_optimum=fmean(bests) if bests else None,
        worst_cost_over_optimum=max(bests, default=None),
        proved=len(bests),
        optimal=sum(ratio <= 1 + OPTIMAL_GAP for ratio in bests),
        seconds=fmean(run.seconds or 0.0 for run in runs),
    )
