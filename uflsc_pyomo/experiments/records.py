"""A task's outcome as JSON data, without its instance: for the journal, and between processes."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from uflsc_pyomo.core import (
    Guarantee,
    Instance,
    Plan,
    Relaxation,
    Result,
    Shares,
    Trials,
    plain_notes,
)
from uflsc_pyomo.core.findings import Clash
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.core.relaxation import lp_point
from uflsc_pyomo.core.supply import Supplies

Record = dict[str, Any]

_PLAIN_FIELDS = (
    *("method", "solver", "status", "stopped_by", "lower_bound"),
    *("rounding", "gamma", "seed", "polished"),
)


def of_relaxation(lp: Relaxation) -> Record:
    """The roundings are found by its digest, so a key is added only where it is needed."""
    record = {
        "solver": lp.solver,
        "stopped_by": lp.stopped_by,
        "lower_bound": lp.lower_bound,
        "notes": _own_notes(lp.notes, lp.instance),
        "prices": _listed(lp.prices),
        "shares": [part.tolist() for part in lp.shares],
    }
    if lp.instance.problem.side_rows:
        record["floors"] = [lp.y.tolist(), lp.z.tolist()]
        record["multipliers"] = _listed(lp.multiplier_array)
    if lp.status == "unknown":
        record["status"] = lp.status
    if lp.fallback and (lp.instance.site_count.most is not None or lp.instance.is_capacitated):
        record["fallback"] = of_plan(lp.fallback)  # it may stand in for a trial
    return record


def as_relaxation(record: Record, instance: Instance) -> Relaxation:
    notes = (*instance.remarks, *record["notes"])
    if record["lower_bound"] is None:
        return replace(
            Relaxation.infeasible(instance, notes),
            status=record.get("status", "infeasible"),
            solver=record["solver"],
            stopped_by=record["stopped_by"],
        )
    shares, prices = _as_shares(*record["shares"]), _array(record["prices"])
    floors: Any = tuple(map(np.array, record.get("floors", ())))
    solver, bound = record["solver"], record["lower_bound"]
    multipliers = _array(record.get("multipliers"))
    point = lp_point(instance.problem, shares, solver, bound, prices, floors, multipliers)
    lp = Relaxation(instance=instance, **vars(point))
    fallback = as_plan(record.get("fallback"), instance)
    return replace(lp, stopped_by=record["stopped_by"], fallback=fallback, notes=notes)


def of_result(result: Result) -> Record:
    record = {name: getattr(result, name) for name in _PLAIN_FIELDS}
    if result.plan:
        record["plan"] = of_plan(result.plan)
    if result.plan and result.plan.supplies:
        record["supplies"] = [part.tolist() for part in result.plan.supplies]
    if trials := result.trials:
        record["trials"] = [list(trials.costs), trials.repairs]
    if result.guarantee:
        record["guarantee"] = asdict(result.guarantee)
    if result.multiplier_array is not None:
        record["multipliers"] = result.multiplier_array.tolist()
    if result.objective:
        record["objective"] = asdict(result.objective)
    if result.clash:
        record["clash"] = asdict(result.clash)
    notes, prices = _own_notes(result.notes, result.instance), _listed(result.price_array)
    return record | {"notes": notes, "prices": prices, "seconds": dict(result.seconds)}


def as_result(record: Record, instance: Instance, lp: Relaxation | None = None) -> Result:
    """The plan is verified and priced again."""
    plan = as_plan(record.get("plan"), instance)
    if plan and "supplies" in record:
        source, outlet, amount = record["supplies"]
        flows = Supplies(np.array(source, np.intp), np.array(outlet, np.intp), np.array(amount))
        plan = replace(plan, supplies=flows)
    trials, guarantee = record.get("trials"), record.get("guarantee")
    return Result(
        instance=instance,
        **{name: record[name] for name in _PLAIN_FIELDS},
        plan=plan,
        cost=plan.cost(instance) if plan else None,
        objective=Objective(**record["objective"]) if "objective" in record else None,
        price_array=_array(record["prices"]),
        multiplier_array=_array(record.get("multipliers")),
        relaxation=lp if lp and lp.cost else None,
        trials=trials and Trials(tuple(trials[0]), trials[1]),
        guarantee=guarantee and Guarantee(**guarantee),
        clash=Clash(**record["clash"]) if "clash" in record else None,
        notes=(*instance.remarks, *record["notes"]),
        seconds=record["seconds"],
    )


def used_gamma(record: Record) -> bool:
    """Whether the rounding read γ. One that failed may have, so it counts as if it did."""
    return "error" in record or any(each["gamma"] for each in record.get("results", ()))


def of_plan(plan: Plan) -> list[list[Any]]:
    opened, installed = np.flatnonzero(plan.opened), np.flatnonzero(plan.installed)
    return [part.tolist() for part in (opened, installed, plan.assignment, *(plan.split or ()))]


def as_plan(lists: list[list[Any]] | None, instance: Instance) -> Plan | None:
    if lists is None:
        return None
    opened, installed = (np.zeros(a.shape, bool) for a in (instance.opening, instance.installation))
    opened[lists[0]] = installed.flat[lists[1]] = True
    split = _as_shares(*lists[3:]) if lists[3:] else None
    return Plan(opened, installed, np.array(lists[2]), split=split)


def _as_shares(site: list[int], client: list[int], share: list[float]) -> Shares:
    return Shares(np.array(site, np.intp), np.array(client, np.intp), np.array(share, float))


def _own_notes(notes: tuple[str, ...], instance: Instance) -> list[str]:
    """Without the reader's remarks, which may change while the instance stays the same."""
    return [note for note in plain_notes(notes) if note not in instance.remarks]


def _listed(array: np.ndarray | None) -> list[float] | None:
    return None if array is None else array.tolist()


def _array(values: list[float] | None) -> np.ndarray | None:
    return None if values is None else np.array(values, float)
