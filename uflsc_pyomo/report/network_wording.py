"""Idle and existing sites, loads and suppliers in words, the same wherever they are shown."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from uflsc_pyomo.analysis.closing import may_keep_idle
from uflsc_pyomo.analysis.loads import FULL
from uflsc_pyomo.analysis.network import CLOSES, NEW, RESIZED, STAYS, Table, network_tables
from uflsc_pyomo.core import Instance, Plan, Result
from uflsc_pyomo.core.places import by_place, closing_costs, in_any_size
from uflsc_pyomo.report.wording import amount, portion, quantity
from uflsc_pyomo.runtime import counted, listing

_NAMES = ("site", "change", "size today", "size", "service", "services", "supplier")
_HEADERS = {"share used": "Used", "opening cost": "Opening"}


def shown_tables(instance: Instance, plan: Plan) -> dict[str, Table]:
    """Those that have rows. The only service needs no column."""
    idle = ("service", "services") if len(instance.services) == 1 else ()
    return {
        name: {header: column for header, column in table.items() if header not in idle}
        for name, table in network_tables(instance, plan).items()
        if any(table.values())
    }


def title(header: str) -> str:
    """One that starts with ">" is that of a column of figures."""
    return ">" * (header not in _NAMES) + _HEADERS.get(header, header.capitalize())


def texts(header: str, column: Sequence[Any]) -> list[str]:
    if header in _NAMES:
        return [name or "–" for name in column]
    figures = list(filter(math.isfinite, column))
    largest = max(figures, default=0.0)
    if largest < 10 and all(math.isclose(figure, round(figure, 2)) for figure in figures):
        largest = 0.0  # two decimals show them in full

    def text(figure: float) -> str:
        if not math.isfinite(figure):
            return "unlimited" if figure == math.inf else "–"
        if header == "share used":
            return portion(figure)
        return amount(figure, largest) if header.endswith("cost") else quantity(figure)

    return list(map(text, column))


def load_headers(instance: Instance) -> list[str]:
    """Of a table of sites, if their loads have bounds."""
    bounds = [">Minimum"] * (instance.min_throughput is not None)
    bounds += [">Capacity", ">Used"] * (instance.problem.capacity is not None)
    return [">Load", *bounds] if bounds else []


def empty_sites(result: Result) -> str:
    """Explains a plan that has no site, or sites that do nothing."""
    instance, plan = result.instance, result.plan
    if plan is None:
        return ""
    if not plan.opened.any():
        return "No site is open."
    problem, place = instance.problem, instance.site_numbers
    is_required = problem.required | in_any_size(instance, instance.required)
    is_idle = plan.opened & ~plan.installed.any(axis=1) & ~is_required
    is_dear = (closing_costs(instance)[place] > 0) & (problem.opening <= 0)
    reasons = {"since closing would cost no less": is_idle & is_dear}
    if plan.opened.sum() == problem.min_sites:
        reasons["only to make up the number of sites"] = is_idle & ~is_dear
    elif may_keep_idle(instance):
        reasons["only to keep to a limit"] = is_idle & ~is_dear
    names = np.array(instance.site_names, object)
    return " ".join(
        f"Open with no service, {why}: {listing(names[sites].tolist())}."
        for why, sites in reasons.items()
        if sites.any()
    )


def is_against_existing(result: Result) -> bool:
    """Whether the baseline has just the sites that the instance marks as existing."""
    instance, today = result.instance, result.baseline
    if today is None or instance.existing is None:
        return False
    existing = by_place(instance, instance.existing)
    return np.array_equal(by_place(instance, today.plan.opened), existing)


def summary(result: Result) -> list[str]:
    """A sentence on the existing sites, and one on the suppliers, where there are any."""
    if result.plan is None:
        return []
    tables, lines = network_tables(result.instance, result.plan), []
    if "site changes" in tables:
        lines.append(_existing_sites(result, tables["site changes"]))
    if "supplier loads" in tables:
        lines.append(_suppliers(result.instance, tables["supplier loads"]))
    return list(filter(None, lines))


def _existing_sites(result: Result, table: Table) -> str:
    assert result.cost is not None
    changes = table["change"]
    closed = [site for site, to in zip(table["site"], changes, strict=True) if to == CLOSES]
    paid = amount(result.cost.closing, result.cost.total)
    if result.instance.existing is None:
        return f"The plan pays {paid} for closing {listing(closed)}." * bool(closed)
    new, resized = changes.count(NEW), changes.count(RESIZED)
    stay = _so_many(changes.count(STAYS) + resized, "stays", "stay")
    stay += f" ({resized:,} in another size)" * bool(resized)
    close = _so_many(len(closed), "closes", "close")
    close += f", at a closing cost of {paid}" * bool(result.cost.closing)
    close += f": {listing(closed)}" * bool(closed)
    existing = counted(len(changes) - new, "existing site")
    opens = counted(new, "new site") if new else "no new site"
    return f"Of {existing}, {stay} and {close}. The plan opens {opens}."


def _suppliers(instance: Instance, table: Table) -> str:
    names = table["supplier"]
    used = {name for name, load in zip(names, table["load"], strict=True) if load}
    sentence = f"Of {counted(len(instance.suppliers.names), 'supplier')}, "
    sentence += _so_many(len(used), "is used", "are used")
    if "capacity" not in table:
        return f"{sentence}."
    full = {name for name, share in zip(names, table["share used"], strict=True) if share >= FULL}
    return f"{sentence} and {_so_many(len(full), 'is full', 'are full')}."


def _so_many(count: int, singular: str, plural: str) -> str:
    return f"{count:,} {plural}" if count > 1 else f"{count or 'none'} {singular}"
