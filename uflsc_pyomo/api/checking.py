"""`check`: holds each claim of a result against the instance, trusting none of them."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product
from typing import Any, get_args

import numpy as np

from uflsc_pyomo.api.checking_objective import objective_of, with_objective_checked
from uflsc_pyomo.api.given_plans import PlanSource, claimed_number, claims_of, given_plan
from uflsc_pyomo.api.keywords import with_objective
from uflsc_pyomo.core import (
    OPTIMAL_GAP,
    Check,
    Cost,
    Floats,
    Incumbent,
    Instance,
    Plan,
    WarningNote,
    relative_gap,
)
from uflsc_pyomo.core.charges import row_keys
from uflsc_pyomo.core.check import Claim
from uflsc_pyomo.core.cost_parts import KINDS
from uflsc_pyomo.core.findings import breaches, measured
from uflsc_pyomo.core.notes import is_sampled
from uflsc_pyomo.core.objective import value_of
from uflsc_pyomo.core.prices import plan_bound
from uflsc_pyomo.core.result import notes_for
from uflsc_pyomo.core.status import Status, status_of
from uflsc_pyomo.report.objective_wording import figure, label
from uflsc_pyomo.rules import capacity
from uflsc_pyomo.runtime import LARGEST, Clock, InputError, PlanError, counted, listing
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.config import ConfigSource, load_config
from uflsc_pyomo.solvers import stages

_ROUNDING_ERROR = 1e-7  # relative: two sums of the same costs may differ by this much
_SEARCH_SECONDS = 10.0  # to verify that the sites cannot reach, or cannot hold, every client
# The notes in which a result states its rules; see `Instance.remarks`.
_RULE = re.compile(
    rf"^Only plans | may be left out, at a cost | site-client pairs \w+ forbidden|^{capacity.KEPT}"
    r"|^Trips are in \w+ by road| the candidates are [\d,]+ of the clients' "
    r"|^(Each|No) (open site|installed service|unit) |^A site opens in one "
    r"|^There is a closing cost |^The cost per distance is "
)
_BEYOND_PRICES = (
    "The result claims more than its prices prove. Branching can prove more, but its steps are not "
    "stored, so the claim may be true or false. To test it, run solve."
)
_OWN_OBJECTIVE = (
    "The cost has a part `other` from a model's own objective, which is not known here."
)
_ALTERNATIVE = (
    "This is an alternative to the best plan. Its status and its bound speak only of the plans "
    "that come after the earlier ones, and are not checked."
)
_NO_PRICES = "The result has no prices, so there is nothing to prove its bound with."
_SAMPLED = "Only some of the places are candidates here, so nothing can be proved of them all."


def check(instance: Instance, result: PlanSource, *, config: ConfigSource = None) -> Check:
    """Recompute a plan's cost, and a result's bound, with no solver.

    A short search is needed only for the claim that `max_sites` or the capacities leave no plan,
    and to fit the clients into the capacities of a plan that lists only sites.

    Args:
        instance: The problem.
        result: A `Result`, its dict or its JSON file; a `Plan`; a plan as a table, in a file
            or a data frame; or a plan that `write` saved as GeoJSON.
        config: Settings, of which the objective and those for reading tables apply.

    Returns:
        The verdict. An invalid plan or a false claim is among its `faults`, and is no error. A
        claim that could be neither proved nor refuted is among its `unproved`.

    Raises:
        InputError: The file cannot be read, or holds neither a result nor a plan.
    """
    settings = load_config(config)
    return _check_source(with_objective(instance, settings), result, settings)


def _check_source(instance: Instance, source: PlanSource, config: Config) -> Check:
    """The check's notes begin with the instance's warnings, as they apply to this plan."""
    plan, result = None, claims_of(source)
    notes: list[str] = []
    if result and result.get("open") is None and result.get("assignment") is None:
        found = _without_plan(instance, result.get("status"), config)
    else:
        try:
            given, notes = given_plan(instance, result or source, config)
            cost, plan = _cost(instance, given, result, config), given
            found = Check(cost=cost, proved=("plan", "cost"))
            if result:
                found = _check_claims(instance, result, cost)
                found = with_objective_checked(found, instance, plan, result)
            if instance.objective:
                notes.append(f"{label(instance)}: {figure(instance, value_of(instance, plan))}.")
            found = _with_limits(found, instance, plan, (result or {}).get("limits"))
        except PlanError as error:
            found = Check(faults=tuple(str(error).splitlines()))
    if rules := _other_rules(instance, result or {}):
        found = replace(found, unproved=(*found.unproved, "rules"))
        overruled = (
            f"The result was made under other rules than hold here: {' '.join(rules)} "
            "To check it against those, give check the same flags as solve had."
        )
        notes.insert(0, WarningNote(overruled))
    notes = [*instance.warnings, *notes, *found.notes]
    return config.named_in(replace(found, notes=notes_for(instance, plan, notes)))


def _cost(instance: Instance, plan: Plan, result: Mapping[str, Any] | None, config: Config) -> Cost:
    """As `Plan.cost`. If a plan has no fault but overloads, this adds how they may have come."""
    if instance.totals:  # so that each that is broken is told, and in its own unit
        _cost(instance.changed(limits=()), plan, result, config)
        if broken := breaches(instance, plan.variables):
            raise PlanError("\n".join(f"The plan breaks {each}." for each in broken))
    try:
        return plan.cost(instance)
    except PlanError as error:
        if instance.capacity is None:
            raise
        plan.cost(instance.changed(capacity=None))
        flag = "--no-capacities" + " in place of --capacity" * (config.input.capacity is not None)
        without = f"with the capacities left out. To check it without them, give {flag}."
        if result is not None:
            kept = plan.split is not None or any(capacity.KEPT in note for note in _notes(result))
            hint = "" if kept else f"It was made {without}"
        elif plan.split is None:
            hint = f"It may have been made {without}"
        else:
            hint = "If its shares are rounded, give them with more digits."
        raise PlanError(f"{error} {hint}".strip()) from None


def _with_limits(found: Check, instance: Instance, plan: Plan, claimed: Any) -> Check:
    limits = tuple(measured(totals, plan.variables) for totals in instance.totals)
    entries, faults = claimed if isinstance(claimed, list) else [], list(found.faults)
    for entry, own in product(entries, limits):
        if isinstance(entry, Mapping) and entry.get("limit") == own.limit and own.value is not None:
            stated = claimed_number(said := entry.get("value"))
            if stated is None or not math.isclose(stated, own.value, rel_tol=_ROUNDING_ERROR):
                true = f"The limit {own.limit!r} comes to {own.value:.12g}"
                faults.append(f"{true}, but the result says {said!r}.")
    return replace(found, limits=limits, faults=tuple(faults))


def _notes(result: Mapping[str, Any]) -> list[str]:
    notes = result.get("notes")
    return [*map(str, notes)] if isinstance(notes, list) else []


def _other_rules(instance: Instance, result: Mapping[str, Any]) -> list[str]:
    """Its bound and its status would then be claims about another problem."""
    capacities_differ = instance.capacity is not None and len(np.unique(instance.capacity)) > 1
    own = objective_of(result)
    other = result.get("open") is not None and own != (instance.objective or "cost")
    return [f"Its objective is {own!r}."] * other + [
        f'"{note}"'
        for note in _notes(result)
        if (_RULE.search(note) and note not in instance.remarks)
        or (capacities_differ and note.startswith(capacity.OVERRULED))
    ]


def _check_claims(instance: Instance, result: Mapping[str, Any], cost: Cost) -> Check:
    bound = claimed_number(result.get("lower_bound"))
    claimed = result.get("cost")
    other = (isinstance(claimed, Mapping) and claimed_number(claimed.get("other"))) or 0.0
    faults = [
        *_cost_faults(claimed, cost, other),
        *_bound_faults(result, bound, cost.total + other),
    ]
    try:
        by_prices = _price_bound(instance, result.get("prices"), result.get("multipliers"))
    except InputError as error:
        by_prices = None
        faults.append(str(error))
    if other or is_sampled(instance.notes):  # its prices are those of another problem
        by_prices = None
    found = Check(faults=tuple(faults), cost=cost, claimed_bound=bound, price_bound=by_prices)
    holds: dict[Claim, bool] = {"plan": True, "cost": not other}
    if bound is not None:
        holds["lower_bound"] = found.bound_verified and not other
    if result.get("status") == "optimal":
        holds["optimal"] = not other and status_of(cost.total, max(by_prices or 0, 0)) == "optimal"
    if result.get("alternative"):
        holds |= dict.fromkeys(holds.keys() & {"lower_bound", "optimal"}, False)
    proved = tuple(claim for claim in holds if holds[claim])
    unproved = tuple(claim for claim in holds if not holds[claim])
    why = _BEYOND_PRICES if by_prices is not None else _NO_PRICES
    why = _SAMPLED if is_sampled(instance.notes) else _OWN_OBJECTIVE if other else why
    why = _ALTERNATIVE if result.get("alternative") else why
    notes = (why,) if unproved and not faults else ()
    return replace(found, proved=proved, unproved=unproved, notes=notes)


def _without_plan(instance: Instance, status: Any, config: Config) -> Check:
    if status == "unknown":
        return Check(notes=("The result holds no plan, and does not claim that there is none.",))
    if status != "infeasible":
        return Check(faults=("The result holds no plan.",))
    if not (why := instance.why_infeasible):
        best, clock = Incumbent(instance.problem), Clock(min(_SEARCH_SECONDS, config.time_limit))
        with clock.interrupt.caught():
            verdict = stages.any_plan(best, clock)
        if verdict is None:
            sites = f" from {counted(int(best.plan.opened.sum()), 'site')}" if best.plan else ""
            whom = "every client" + " that must be" * (not instance.must_serve.all())
            return Check(faults=(f"The result says infeasible, but {whom} can be served{sites}.",))
        if verdict.status != "infeasible":
            doubt = (
                "The claim that no plan exists is not verified: a short search could neither "
                "prove it nor find a plan. To search for longer, run solve with a --time-limit."
            )
            return Check(unproved=("infeasible",), notes=(doubt,))
        why = verdict.note
    if is_sampled(instance.notes):
        return Check(unproved=("infeasible",), notes=(_SAMPLED,))
    return Check(proved=("infeasible",), notes=(f"The instance is infeasible, as claimed. {why}",))


def _cost_faults(claimed: Any, cost: Cost, other: float) -> Iterator[str]:
    """`other` is what the result says that a modeller's objective adds."""
    if not isinstance(claimed, Mapping) or "total" not in claimed:
        yield "The result does not say what its plan costs."
        return
    parts = {kind: getattr(cost, kind) for kind in KINDS if kind != "other"}
    parts = {"total": cost.total + other, **parts}
    for part, true in parts.items():
        stated = claimed_number(claimed.get(part, true))
        if stated is None or abs(stated - true) > _ROUNDING_ERROR * (cost.total + abs(other)):
            yield f"The {part} cost is {true:.12g}, but the result says {claimed[part]!r}."


def _bound_faults(result: Mapping[str, Any], bound: float | None, total: float) -> Iterator[str]:
    status = result.get("status")
    if status not in get_args(Status)[:2]:
        yield f"The status is {status!r}; with a plan it must be 'optimal' or 'feasible'."
    if bound is None:
        if result.get("lower_bound") is not None:
            yield f"The lower bound {result['lower_bound']!r} is not a finite number."
        elif status == "optimal":
            yield "The plan is called optimal, but there is no lower bound."
        return
    gap = relative_gap(total, bound)
    if bound > total + _ROUNDING_ERROR * abs(total):
        yield f"The lower bound {bound:.12g} is above the plan's own cost, {total:.12g}."
    if status == "optimal" and gap > OPTIMAL_GAP + _ROUNDING_ERROR:
        yield f"The plan is called optimal, but its own lower bound leaves a gap of {gap:.3g}."
    if result.get("gap") is not None:
        stated = claimed_number(result["gap"])
        if stated is None or not math.isclose(stated, gap, abs_tol=_ROUNDING_ERROR):
            yield f"The gap is {gap:.6g}, but the result says {result['gap']!r}."


def _price_bound(instance: Instance, prices: Any, multipliers: Any) -> float | None:
    if prices is None:
        return None
    if not isinstance(prices, Mapping):
        raise InputError('The field "prices" must give a price for each client.')
    values = np.full(len(instance.clients), np.nan)
    for client, price in prices.items():
        number = claimed_number(price)
        values[instance.clients.position(client, "the prices")] = (
            np.nan if number is None else number
        )
    if lacking := [instance.clients[client] for client in np.flatnonzero(np.isnan(values))]:
        raise InputError(f"There is no finite price for the client {listing(lacking)}.")
    return plan_bound(instance.problem, values, _multipliers(instance, multipliers))


def _multipliers(instance: Instance, given: Any) -> Floats | None:
    """Any give a bound, so those of rows that do not hold here are simply left out."""
    if given is None:
        return None
    if not isinstance(given, Mapping):
        raise InputError('The field "multipliers" must give a number for each row that it names.')
    for key, multiplier in given.items():
        if (number := claimed_number(multiplier)) is None or abs(number) > LARGEST:
            raise InputError(f"There is no finite multiplier for the row {key!r}.")
    return np.array([given.get(key, 0) for key in row_keys(instance.problem)], float)
