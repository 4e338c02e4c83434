"""What the terminal and the page both say of the rules in a comparison, and of missing plans."""

from collections.abc import Iterable

from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.analysis.runs import opened_and_left_out, planless
from uflsc_pyomo.core import ComparisonEntry, Instance, Result
from uflsc_pyomo.core.cost_parts import folded_kinds
from uflsc_pyomo.report.wording import amount
from uflsc_pyomo.rounding.known_rules import repaired_rules
from uflsc_pyomo.runtime import counted
from uflsc_pyomo.settings.config import SettingsNote


def rule_headers(instance: Instance) -> tuple[str, ...]:
    """The further columns of the table of costs."""
    leaves_out = instance.problem.unserved_cost is not None
    sites = (">Sites",) * (leaves_out or bool(instance.site_count) or instance.is_capacitated)
    kinds = (f">{kind.capitalize()}" for kind in folded_kinds(instance))
    return (*sites, *(">Left out", ">Their cost") * leaves_out, *kinds)


def rule_cells(instance: Instance, result: Result | None) -> tuple[str, ...]:
    """For a row of that table; empty ones if it is not about the plan of a `result`."""
    cells = {}
    if result and (cost := result.cost):
        opened, left_out = opened_and_left_out(result)
        cells = {
            f">{kind.capitalize()}": amount(cost.parts[kind], cost.total) for kind in cost.kinds
        }
        cells |= {">Sites": f"{opened:,}", ">Left out": f"{left_out or 0:,}"}
        cells[">Their cost"] = amount(cost.unserved, cost.total)
    return tuple(cells.get(header, "") for header in rule_headers(instance))


def settings_remarks(entries: Iterable[ComparisonEntry]) -> list[str]:
    results = (result for entry in entries for result in (entry.exact, *entry.rounded) if result)
    notes = (note for result in results for note in result.notes)
    return list(dict.fromkeys(note for note in notes if isinstance(note, SettingsNote)))


def repair_remarks(entries: Iterable[ComparisonEntry]) -> list[str]:
    """For a summary, which shows neither the notes nor the guarantee of any one run."""
    names: dict[str, set[str]] = {}
    for entry in entries:
        for result in entry.rounded:
            if result.plan and (rules := repaired_rules(result.instance)):
                names.setdefault(" and the ".join(rules), set()).add(entry.name)
    return [
        f"On {counted(len(own), 'instance')}, trials are repaired for the {rules}, so no factor "
        "applies."
        for rules, own in names.items()
    ]


def missing_plans(entries: Iterable[ComparisonEntry]) -> dict[str, dict[str, str]]:
    """By what is to be said of them, the instances that have no plan, each with the cause."""
    missing: dict[str, dict[str, str]] = {}
    for entry in entries:
        if result := planless(entry):
            proved = result.status == "infeasible"
            outcome = "No plan exists" if proved else "No plan was found in time"
            missing.setdefault(outcome, {})[entry.name] = cause(result)
    return missing
