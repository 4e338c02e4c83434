"""The part of `check` for what a result claims of an objective other than the cost."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

from uflsc_pyomo.api.given_plans import claimed_number
from uflsc_pyomo.core import Check, Instance, Plan
from uflsc_pyomo.core.check import Claim
from uflsc_pyomo.core.objective import IN_WORDS, SAME_TRIP, value_of

_ROUNDING_ERROR = 1e-12  # relative; a wider one would let a unit of a large demand pass
_NO_PROOF = (
    "A result does not hold the proof that its objective can be no lower, so that claim may be "
    "true or false. To test it, run solve."
)


def objective_of(result: Mapping[str, Any]) -> str:
    """Its name."""
    claimed = result.get("objective")
    return str(claimed.get("name")) if isinstance(claimed, Mapping) else "cost"


def with_objective_checked(
    found: Check, instance: Instance, plan: Plan, result: Mapping[str, Any]
) -> Check:
    """The value is recomputed even if the instance has another objective."""
    name, claimed = objective_of(result), result.get("objective")
    if claimed is None:
        return _doubting(found, "optimal") if instance.objective else found
    if name not in IN_WORDS:
        fault = 'The field "objective" must have a `name`: longest-trip, sites or uncovered.'
        return replace(found, faults=(*found.faults, fault))
    value = value_of(instance.changed(objective=name), plan)
    faults = tuple(_faults(claimed, value, result.get("status") == "optimal"))
    found = replace(found, faults=(*found.faults, *faults))
    if faults:
        return _doubting(found, "optimal")
    found = replace(found, proved=(*found.proved, "objective"))
    if claimed["lower_bound"] > 0:
        notes = found.notes if found.faults or result.get("alternative") else (_NO_PROOF,)
        found = replace(found, unproved=(*found.unproved, "objective_bound"), notes=notes)
    return _doubting(found, "optimal") if value or name != instance.objective else found


def _faults(claimed: Mapping[str, Any], value: float, is_optimal: bool) -> Iterator[str]:
    share = 3 * SAME_TRIP if claimed["name"] == "longest-trip" else _ROUNDING_ERROR
    what, error = IN_WORDS[claimed["name"]], share * value
    stated, bound = (claimed_number(claimed.get(key)) for key in ("value", "lower_bound"))
    if stated is None or not math.isclose(stated, value, rel_tol=share):
        yield f"{what.capitalize()} is {value:.15g}, but the result says {claimed.get('value')!r}."
    if bound is None:
        yield f"The lower bound of {what}, {claimed.get('lower_bound')!r}, is not a finite number."
    elif bound > value + error:
        yield f"The lower bound of {what}, {bound:.15g}, is above the plan's own {value:.15g}."
    elif is_optimal and bound < value - error:
        yield f"The plan is called optimal, but its own bound on {what} is only {bound:.15g}."


def _doubting(found: Check, claim: Claim) -> Check:
    if claim not in found.proved:
        return found
    proved = tuple(each for each in found.proved if each != claim)
    return replace(found, proved=proved, unproved=(*found.unproved, claim))
