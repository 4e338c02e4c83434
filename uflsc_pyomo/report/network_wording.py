"""Existing sites, loads by service and suppliers in words, the same wherever they are shown."""

import math
from collections.abc import Sequence
from typing import Any

from uflsc_pyomo.analysis.loads import FULL
from uflsc_pyomo.analysis.network import CLOSES, NEW, RESIZED, STAYS, Table, network_tables
from uflsc_pyomo.core import Instance, Plan, Result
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
    largest = max(filter(math.isfinite, column), default=0.0)

    def text(figure: float) -> str:
        if not math.isfinite(figure):
            return "unlimited" if figure == math.inf else "–"
        if header == "share used":
            return portion(figure)
        return amount(figure, largest) if header.endswith("cost") else quantity(figure)

    return list(map(text, column))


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
