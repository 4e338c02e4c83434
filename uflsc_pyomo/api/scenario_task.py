"""One scenario as the task of a batch: a whole solve, and the base network kept in it."""

from contextlib import ExitStack
from dataclasses import asdict, dataclass, replace
from typing import Any

from uflsc_pyomo.analysis.baseline import price_baseline
from uflsc_pyomo.analysis.kept import kept
from uflsc_pyomo.analysis.sweep_plans import with_plan
from uflsc_pyomo.api.solving import run_solve
from uflsc_pyomo.core import Baseline, Cost, Result
from uflsc_pyomo.core.findings import Without
from uflsc_pyomo.core.kept import Kept
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.experiments import records
from uflsc_pyomo.experiments.journal import fingerprint, task_key
from uflsc_pyomo.experiments.records import Record
from uflsc_pyomo.experiments.task import Task
from uflsc_pyomo.runtime import Clock

_KEPT_SHARE = 1 / 3  # of the time limit, at most
_TAKEN = "No plan was found that is better than the base network."


@dataclass(frozen=True, kw_only=True)
class ScenarioTask(Task):
    """Its config names its solvers outright. It has a rounding only if that is the method."""

    name: str
    base: Result | None  # None for the base itself
    today: Baseline | None

    @property
    def title(self) -> str:
        return f"the scenario {self.name!r}" if self.base else "the base"

    def key(self) -> str:
        """In the journal. The name is no part of it, and of the base only the plan is."""
        config, solver = self.config, self.config.exact_solver
        plans = (each and each.plan for each in (self.base, self.today))
        facts: list[object] = [plan and records.of_plan(plan) for plan in plans]
        facts += [self.today and self.today.notes, config.gap, config.seed]
        if self.rounding:
            options = sorted(config.rounding_options.items())
            facts += [self.rounding.identity, options, config.gamma, config.trials, config.polish]
            facts += [task_key("", "relaxation", config.relaxation_solver, config)]
        return task_key(fingerprint(self.instance), "scenario", solver, config, *facts)

    def outcome(self, clock: Clock) -> Record:
        """The kept network comes first, or a search that meets the limit would leave it no time."""
        config, base, network = self.config, self.base, None
        if base and base.plan:
            with clock.stage("kept"):
                network = kept(self.instance, base, config, clock.part(_KEPT_SHARE))
        with ExitStack() as stack:
            if self.rounding:
                rounding = stack.enter_context(self.rounding.unpacked())
                config = replace(config, rounding=rounding.function)
            result = run_solve(self.instance, self.today, config, clock, base)
        if network and network.plan:  # it may not be valid, which `with_plan` sees
            result = with_plan(result, network.plan, _TAKEN)
        was_cut = clock.interrupt.pressed or (network and network.status != "optimal")
        return {
            "result": _of_solve(result),
            "kept": network and _of_kept(network),
            "stopped_by": clock.reason if was_cut else result.stopped_by,
        }

    def result_of(self, record: Record) -> Result:
        """Its plan and its baseline are verified and priced again."""
        own, instance, baseline = record["result"], self.instance, self.today
        lp = own["lp"] and records.as_relaxation(own["lp"], instance)
        if own["baseline"] and not baseline:
            lists, assumed = own["baseline"]
            plan = records.as_plan(lists, instance)
            assert plan is not None
            baseline = price_baseline(instance, plan, tuple(assumed))
        return replace(
            records.as_result(own, instance, lp),
            rounding=self.rounding.name if self.rounding else None,
            baseline=baseline,
            without_limit={limit: Without(*each) for limit, each in own["without"].items()},
        )

    def kept_of(self, record: Record) -> Kept | None:
        if not (own := record["kept"]):
            return None
        made = _tuples(own)
        made["cost"] = own["cost"] and Cost(**_tuples(own["cost"]))
        made["objective"] = own["objective"] and Objective(**own["objective"])
        made["plan"] = records.as_plan(own["plan"], self.instance)
        return Kept(**made)


def _of_solve(result: Result) -> Record:
    """With what a whole solve adds to the result of a stage."""
    today = result.baseline
    return records.of_result(result) | {
        "lp": result.relaxation and records.of_relaxation(result.relaxation),
        "baseline": today and [records.of_plan(today.plan), today.assumed],
        "without": dict(result.without_limit),
    }


def _of_kept(network: Kept) -> Record:
    plan = network.plan and records.of_plan(network.plan)
    return asdict(replace(network, plan=None)) | {"plan": plan}


def _tuples(stored: Record) -> dict[str, Any]:
    """JSON has made lists of them."""
    return {name: tuple(each) if isinstance(each, list) else each for name, each in stored.items()}
