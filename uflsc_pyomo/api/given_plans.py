"""A plan that the user gives, to be checked or as the baseline, in any of its forms."""

import os
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.baseline import price_baseline
from uflsc_pyomo.analysis.sizing import chosen_in_words, first_sizes, likely_sizes, with_best_sizes
from uflsc_pyomo.core import (
    Baseline,
    Instance,
    Plan,
    Result,
)
from uflsc_pyomo.core.places import entries_by_name
from uflsc_pyomo.core.plan_names import sizes_by_name
from uflsc_pyomo.core.shares import LEFT_OUT
from uflsc_pyomo.core.verification import check_arrays
from uflsc_pyomo.formats.results.geojson import plan_of_geojson
from uflsc_pyomo.formats.results.json import is_json, parse_json, read_result
from uflsc_pyomo.runtime import LARGEST, PlanError, listing
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.reading import TableSource

PlanSource = Result | Plan | Mapping[str, Any] | TableSource

_LARGEST_CLAIM = LARGEST**2.5  # above any sum of costs times demands, and far from overflow
_ADD_TODAYS_SITES = (
    "\nThe candidates were chosen from the clients' places, and may lack today's sites. Write "
    "them out with `uflsc convert` and the same input flags, and add today's to the table of sites."
)


def baseline_of(
    instance: Instance, source: PlanSource | Baseline | None, config: Config
) -> Baseline | str | None:
    """Today's plan, read and priced. It may break the rules that bind the new one.

    With no `source` it is that of the existing sites, or a note if those make no plan.
    """
    if isinstance(source, Baseline):
        return price_baseline(instance, source.plan, source.assumed)
    if source is None:
        return _of_existing_sites(instance, config) if np.any(instance.existing) else None
    try:
        plan, notes = given_plan(instance, claims_of(source) or source, config, is_baseline=True)
        return price_baseline(instance, plan, tuple(notes))
    except PlanError as error:
        from uflsc_pyomo.formats.tables.parts.candidates import were_chosen

        lacking = "Unknown site" in str(error) and were_chosen(instance)
        said = f"The baseline is not a valid plan. {error}{_ADD_TODAYS_SITES * lacking}"
        raise PlanError(said) from None


def _of_existing_sites(instance: Instance, config: Config) -> Baseline | str:
    from uflsc_pyomo.analysis.assigning import assigned

    plan, how = assigned(instance, instance.existing, None, True, config.time_limit)
    if len(lost := np.flatnonzero(instance.must_serve & (plan.assignment == LEFT_OUT))):
        names = listing([instance.clients[client] for client in lost])
        return (
            f"There is no comparison with today's network, since no existing site can serve "
            f"{names}. Give --unserved-cost to price that."
        )
    note = "Today's network is that of the existing sites. "
    note += f"Nothing says where the clients go today, so {how}."
    if (plan.opened != instance.existing).any():
        note += " A site that exists in several sizes is taken to have the best of them."
    return price_baseline(instance, plan, (note,))


def claims_of(source: PlanSource) -> Mapping[str, Any] | None:
    """The fields of a result, or None for a plan that claims nothing."""
    if isinstance(source, Result):
        return source.to_dict()
    if _is_geojson(source):
        return None
    if isinstance(source, Mapping) or (isinstance(source, str | os.PathLike) and is_json(source)):
        return read_result(source)
    return None


def given_plan(
    instance: Instance, source: PlanSource, config: Config, is_baseline: bool = False
) -> tuple[Plan, list[str]]:
    """With notes on how it was read. A result must be given by its `claims_of`."""
    plan, notes = _read(instance, source, config, is_baseline)
    plan = _serving_all(instance, plan)
    if instance.problem.supply and not is_baseline:
        with suppress(PlanError):  # which `Plan.cost` tells, after any other fault
            check_arrays(instance.problem, plan)
            plan = plan.supplied(instance)
    return plan, notes


def _is_geojson(source: PlanSource) -> bool:
    return isinstance(source, str | os.PathLike) and Path(source).suffix.lower() == ".geojson"


def _read(
    instance: Instance, source: Any, config: Config, is_baseline: bool
) -> tuple[Plan, list[str]]:
    if isinstance(source, Plan):
        return source, []
    if isinstance(source, Mapping):
        return _plan(instance, source, is_baseline)
    if _is_geojson(source):
        return plan_of_geojson(instance, parse_json(Path(source)), Path(source))
    from uflsc_pyomo.formats.tables.plans import read_plan

    return read_plan(instance, source, config, is_baseline)


def _serving_all(instance: Instance, plan: Plan) -> Plan:
    """`Plan.cost` would refuse a missing client too, but knows nothing of flags."""
    if plan.assignment.shape == instance.demand.shape:
        lost = np.flatnonzero(instance.must_serve & (plan.assignment == LEFT_OUT))
        if names := [instance.clients[client] for client in lost]:
            raise PlanError(
                f"The plan has no site for the client {listing(names)}, which must be served. "
                "If it was made with --unserved-cost, give the same here; and likewise "
                "--objective uncovered."
            )
    return plan


def _plan(
    instance: Instance, result: Mapping[str, Any], is_baseline: bool
) -> tuple[Plan, list[str]]:
    opened, assignment = result.get("open"), result.get("assignment")
    if not isinstance(opened, Mapping) or not all(isinstance(s, list) for s in opened.values()):
        raise PlanError('The field "open" must give a list of services for each open site.')
    if not isinstance(assignment, Mapping):
        raise PlanError('The field "assignment" must give a site for each client.')
    shares = {} if result.get("shares") is None else result["shares"]
    if not isinstance(shares, Mapping) or not all(map(_are_shares, shares.values())):
        raise PlanError('The field "shares" must give {site: share} for each client that is split.')
    for client, own in shares.items():
        site = assignment.get(client)
        if not isinstance(site, str) or own.get(site) != max(own.values()):
            raise PlanError(
                f'The field "assignment" must send the client {client!r} to the site of its '
                'largest share in "shares".'
            )
    sizes, supplies = result.get("sizes"), result.get("supplies")
    if sizes is not None and not isinstance(sizes, Mapping):
        raise PlanError('The field "sizes" must give a size for each open site that has sizes.')
    if supplies is not None and not (isinstance(supplies, list) and all(map(_is_flow, supplies))):
        raise PlanError(
            'The field "supplies" must be a list, with a supplier, a site, a service and an '
            "amount in each entry."
        )

    def with_sizes(chosen: dict[str, str], supplies: Any = None) -> Plan:
        return Plan.from_names(instance, opened, assignment, shares, {**given, **chosen}, supplies)

    given, entries = sizes or {}, entries_by_name(instance)
    unsized = [name for name in opened if name not in given and len(entries.get(name, ())) > 1]
    if not unsized:
        return with_sizes({}, supplies), []
    likely = likely_sizes(instance, is_baseline)
    first = first_sizes(instance, likely)
    plan = with_sizes({name: instance.sizes[first[entries[name][0]]] for name in unsized})
    choice = plan.opened.copy()
    for name in unsized:
        choice[entries[name]] = likely[entries[name]]
    best = sizes_by_name(instance, with_best_sizes(instance, plan, choice).opened)
    chosen = {name: best[name] for name in unsized}
    return with_sizes(chosen, supplies), [f"In the plan, {chosen_in_words(chosen)}"]


def _is_flow(flow: Any) -> bool:
    is_named = isinstance(flow, Mapping) and {"supplier", "site", "service"} <= set(flow)
    return is_named and claimed_number(flow.get("amount")) is not None


def _are_shares(own: Any) -> bool:
    return isinstance(own, Mapping) and bool(own) and None not in map(claimed_number, own.values())


def claimed_number(value: Any) -> float | None:
    sound = isinstance(value, int | float) and not isinstance(value, bool)
    return float(value) if sound and abs(value) < _LARGEST_CLAIM else None
