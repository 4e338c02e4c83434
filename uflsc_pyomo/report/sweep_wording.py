"""A sweep's table and what is said around it, the same on a terminal and on a page."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.analysis.sweep_figures import SweepFigures
from uflsc_pyomo.core import Result, relative_gap
from uflsc_pyomo.core.cost_parts import KINDS
from uflsc_pyomo.core.costs.base import unit_suffix
from uflsc_pyomo.core.sweep import Sweep, said_once, spelt
from uflsc_pyomo.report import objective_wording
from uflsc_pyomo.report.figures import amount, percent, portion, quantity
from uflsc_pyomo.report.wording import STOPPED, guarantees, other_notes
from uflsc_pyomo.rules.limits import considered
from uflsc_pyomo.runtime import counted
from uflsc_pyomo.settings.vary import SETTINGS

TRIPS = {"distance": "trip", "cost per unit": "unit cost"}
_STATES = {"optimal": "optimal", "infeasible": "impossible", "unknown": "unknown"}
_SAME_AS = {"longest-trip": "longest_distance", "sites": "sites"}  # by objective, the column
_GAP = "A gap is the most that a better plan could save."
_GAPS = (
    "A gap is the most that a better plan could gain in the objective. With a cost gap the "
    "objective is proved, and a plan that is as good could save that much at most."
)
_FIGURE = re.compile(r"\d[\d,.]*( \w+)?")  # with its noun, which may be singular or plural
_WHOLE_FROM = 1000  # from which on the decimals of a column say little, and take room


class Column(NamedTuple):
    """It has an entry for each run."""

    name: str  # as in `SweepFigures`, or "value", "status", "objective" or its "bound"
    header: str
    texts: list[str]
    figures: list[float | None]


def columns(figures: SweepFigures) -> list[Column]:
    """Without a part of the cost that is always 0, or always the whole."""
    sweep, unit = figures.sweep, figures.distance_unit
    trip = TRIPS.get(unit, f"trip, {unit}")
    values, states = [run.value for run in sweep.runs], [state(run.result) for run in sweep.runs]
    parts = [part for part in KINDS if any(figures.known(part))]
    money, length = (number_format(figures.known(name)) for name in ("cost", "longest_distance"))
    chosen: list[tuple[str, str, Callable[[float], str]]] = [
        ("cost", "Cost", money),
        *((part, part.capitalize(), money) for part in parts if len(parts) > 1),
        ("saving", "Saving", money),
        *[("sites", "Sites", "{:,}".format)] * (sweep.setting != "open-sites"),
        ("closed_sites", "Sites closed", "{:,}".format),
        ("new_sites", "New sites", "{:,}".format),
        ("suppliers", "Suppliers used", "{:,}".format),
        ("full_sites", "Full sites", "{:,}".format),
        ("split_clients", "Split clients", "{:,}".format),
        ("mean_distance", f"Mean {trip}", length),
        ("longest_distance", f"{'Highest' if 'cost' in trip else 'Longest'} {trip}", length),
        ("share_served", "Demand served", portion),
    ]
    found = [
        Column("value", _label(figures), [f"{value:,.12g}" for value in values], [*values]),
        Column("status", "Status", states, figures.columns["gap"]),
        *_objective_columns(sweep, unit),
    ]
    for name, header, text in chosen:
        if figures.known(name) and name != _SAME_AS.get(sweep.instance.objective):
            own = figures.columns[name]
            found.append(Column(name, header, ["" if x is None else text(x) for x in own], own))
    return found


def _objective_columns(sweep: Sweep, unit: str) -> Iterator[Column]:
    """Its value, and its bound unless all are proved."""
    goals, instance = [run.result.objective for run in sweep.runs], sweep.instance
    if not (known := list(filter(None, goals))):
        return
    is_trip = instance.objective == "longest-trip"
    text = number_format([each.value for each in known]) if is_trip else quantity

    def column(name: str, header: str, own: list[float | None]) -> Column:
        return Column(name, header, ["" if x is None else text(x) for x in own], own)

    header = objective_wording.label(instance) + f", {unit}" * (is_trip and unit not in TRIPS)
    yield column("objective", header, [each.value if each else None for each in goals])
    if not all(each.is_proved for each in known):
        yield column("bound", "At least", [each.lower_bound if each else None for each in goals])


def _label(figures: SweepFigures) -> str:
    """Of the setting."""
    name, pricing = figures.sweep.setting, figures.sweep.instance.pricing
    if name not in SETTINGS:  # a limit, with N for its number
        return name
    unit = unit_suffix(pricing.distances.distance_unit) if pricing else ""
    label = SETTINGS[name].label or name.replace("-", " ").capitalize()
    return label + f",{unit}" * bool(unit and name == "max-distance")


def state(result: Result) -> str:
    if result.status in _STATES:
        return _STATES[result.status]
    if (goal := result.objective) and not goal.is_proved:
        return f"gap {percent(relative_gap(goal.value, goal.lower_bound))}"
    return f"{'cost ' * bool(goal)}gap {percent(result.gap or 0.0)}"


def number_format(figures: list[float]) -> Callable[[float], str]:
    least = min(filter(None, figures), default=0.0)
    if _WHOLE_FROM <= least < 1e15:
        return "{:,.0f}".format
    return lambda figure: amount(figure, least)


def causes(sweep: Sweep) -> list[str]:
    """Why each value without a plan has none."""

    def gist(note: str, value: float) -> str:
        return note.replace(counted(int(value), "site"), "", 1) if value % 1 == 0 else note

    return said_once(sweep, lambda result: [cause(result)], gist)


def ending(sweep: Sweep) -> list[str]:
    """Why the sweep is not complete, if it is not."""
    if not (sweep.interrupted or sweep.error):
        return []
    why = "Stopped by an error" if sweep.error else "Interrupted"
    lacking = f": there is no run for {spelt(sweep.setting, sweep.skipped)}"
    return [f"{why}{lacking * bool(sweep.skipped)}."]


def remarks(sweep: Sweep) -> list[str]:
    """The other notes. Of those that differ only in their figures, the first stands for all."""
    results = [run.result for run in sweep.runs]
    restated = [set(each.instance.remarks) - set(each.instance.notes) for each in results]
    idle = set.union(*restated) - set.intersection(*restated)  # they only repeat the value
    if any(result.plan for result in results):  # then a table has the limits
        idle |= {considered(totals.limit) for totals in sweep.instance.totals}

    def notes_of(result: Result) -> Iterator[str]:
        yield STOPPED[result.stopped_by] * (result.stopped_by != "interrupt")
        yield from guarantees(result)
        yield from (note for note in other_notes(result) if note not in idle)

    lines = said_once(sweep, notes_of, lambda note, _: _FIGURE.sub("", note))
    if any(result.status == "feasible" for result in results):
        lines.insert(0, _GAPS if sweep.instance.objective else _GAP)
    return lines
