"""The answers of `explain` and the alternatives, for a terminal, a page or a notebook."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

from uflsc_pyomo.core import Result
from uflsc_pyomo.core.explanation import Explanation, Reversal
from uflsc_pyomo.core.objective import Objective
from uflsc_pyomo.report import objective_wording
from uflsc_pyomo.report.figures import Keyed, amount, percent, quantity
from uflsc_pyomo.report.limit_wording import TextTable
from uflsc_pyomo.report.wording import STOPPED
from uflsc_pyomo.runtime import counted

_MOST_NAMES = 3  # in a cell
_STRANDED = (
    "Stranded demand must be served, but finds no site or no room. It is not in the cost, which "
    "therefore cannot be compared with that of the plan."
)


class Section(NamedTuple):
    """A table that may have only its first rows, with what is said around it."""

    name: str  # for a page's style
    title: str
    lead: str
    table: TextTable
    length: int  # with all its rows
    hint: str = ""


def sections(found: Explanation, most: int) -> list[Section]:
    """Those that have rows."""
    best, firmest, near = found.result, found.firmest, found.near_misses

    def table(sites: list[str], row: Callable[[Explanation, str], dict[str, str]]) -> TextTable:
        return TextTable.of([row(found, site) for site in sites[:most]])

    plan = "the best plan" if found.stopped_by == "done" else "the best plan that was found"
    judged = "It may be worse in the objective, and cheaper. " * bool(best.objective)
    is_stranding = any(loss.stranded for loss in found.losses.values())
    every = [
        Section(
            "firmest",
            "How firmly each open site is in",
            f"Each row is {plan} without that site. {judged}{_least_firm(found, firmest)}",
            table(firmest, _reversal_row),
            len(firmest),
        ),
        Section(
            "near-misses",
            "The near misses",
            f"Each row is {plan} with a site that is now shut. {judged}",
            table(near, _reversal_row),
            len(near),
        ),
        Section(
            "losses",
            "Losing a site",
            "Its clients go to the other open sites, and nothing new is opened or installed.",
            table(found.worst_losses, _loss_row),
            len(found.losses),
            _STRANDED * is_stranding,
        ),
    ]
    return [each._replace(lead=each.lead.strip()) for each in every if each.length]


def proof(found: Explanation) -> str:
    """How much of it is proved."""
    statuses = [each.status for each in found.sites.values()]
    statuses += [each.status for each in found.losses.values()]
    if not (doubtful := statuses.count("feasible") + statuses.count("unknown")):
        return "Each of these answers is proved." * bool(statuses)
    remedy = " A longer --time-limit narrows them." * (found.stopped_by == "time_limit")
    return (
        f"{STOPPED[found.stopped_by]} Of {counted(len(statuses), 'answer')}, {doubtful:,} "
        f"{'are' if doubtful > 1 else 'is'} not proved, and given as bounds.{remedy}"
    ).lstrip()


def site_in_words(found: Explanation, site: str) -> str:
    """Whether it is open, and what the best plan comes to that decides it the other way."""
    own, best = found.sites[site], found.result
    start = f"{site} is {'open' if own.open else 'shut'}."
    plan = "plan without it" if own.open else "plan that opens it"
    if own.status == "infeasible":
        return f"{start} There is no {plan}. {own.why}".rstrip()
    extra, total = _reversal_extra(best, own), _total(best)
    if own.extra_cost is None:
        least = f" Any such plan costs {extra} more." * (extra.key > 0)
        return f"{start} No {plan} was found in time.{least}"
    costs = f"costs {extra} more"
    if _is_exact(own):
        size, way = abs(own.extra_cost), "more" if own.extra_cost > 0 else "less"
        share = f" ({percent(size / total)})" if total else ""
        costs = f"costs {amount(size, total or None)}{share} {way}" if size else "costs the same"
    idle = f" {site} would serve nobody." * _is_idle(best, own)
    if goal := own.objective:
        value = f"{objective_wording.label(best.instance)} in the best {plan}"
        which = "That plan" if goal.is_proved else "The plan that was found"
        return f"{start} {value}: {_objective(best, goal)}. {which} {costs}.{idle}"
    return f"{start} The best {plan} {costs}.{idle}"


def loss_in_words(found: Explanation, site: str) -> str:
    """It is empty for a site that is shut."""
    if (loss := found.losses.get(site)) is None:
        return ""
    if loss.cost is None:
        return "There was no time to work out what losing it would cost."
    row = _loss_row(found, site)
    told = (name for name, cell in row.items() if name[0] == ">" and name != ">Share" and cell)
    figures = "; ".join(f"{name[1:].lower()} {row[name]}" for name in told)
    start = f"If it is lost, and nothing new is opened or installed: {figures}."
    return " ".join(filter(None, [start, _STRANDED * bool(loss.stranded), row["Remarks"]]))


def alternatives(best: Result, most: int) -> list[Section]:
    """One section, if they were asked for and there is a plan."""
    if not (results := best.alternatives):
        return []
    proved = all(each.status == "optimal" for each in results)
    rows = [_alternative_row(best, each, proved) for each in results[:most]]
    lead = "Each opens another set of sites. "
    lead += "It is proved that no other set comes between them." * (proved and len(results) > 1)
    why = max(STOPPED[each.stopped_by] for each in results)
    hint = f"{why} Where a plan is not proved, a better one may belong in its place.".lstrip()
    hint *= not proved
    return [
        Section(
            "alternatives", "The best plans", lead.strip(), TextTable.of(rows), len(results), hint
        )
    ]


def _alternative_row(best: Result, own: Result, are_proved: bool) -> dict[str, str]:
    assert own.cost is not None and own.open is not None and best.open is not None
    total, rank = _total(best), own.alternative or 1
    extra = own.cost.total - total
    # Its bound is that of the plans that come after it, and says nothing of its own value.
    goal = own.objective and replace(own.objective, lower_bound=own.objective.value)
    opens = [site for site in own.open if site not in best.open]
    closes = [site for site in best.open if site not in own.open]
    return {
        ">Rank": Keyed(f"{rank:,}", rank),
        **_objective_cell(best, goal),
        ">Cost": Keyed(amount(own.cost.total, total or None), own.cost.total),
        ">Extra cost": Keyed(amount(extra, total or None) * (rank > 1), extra),
        ">Share": _share(best, extra) if rank > 1 else "",
        "Proved": "" if are_proved else "yes" if own.status == "optimal" else "no",
        "Against the best": "; ".join(_sites_changed(opens, closes)),
    }


def _reversal_row(found: Explanation, site: str) -> dict[str, str]:
    own, best = found.sites[site], found.result
    changes = _sites_changed(*([s for s in each if s != site] for each in (own.opens, own.closes)))
    changes += [f"moves {counted(own.moved, 'client')}"] * bool(own.moved)
    changes += ["it would serve nobody"] * _is_idle(best, own)
    return {
        "Site": site,
        **_objective_cell(best, own.objective),
        ">Extra cost": _reversal_extra(best, own),
        ">Share": _share(best, own.extra_cost) if own.status == "optimal" else "",
        "What changes": own.why or "; ".join(changes),
    }


def _loss_row(found: Explanation, site: str) -> dict[str, str]:
    own, best = found.losses[site], found.result
    total, left_out = own.cost.total if own.cost else None, own.unserved - own.stranded
    extra = found.extra_costs_of_losses[site]
    # With no gap, a better assignment may serve more, and so cost more.
    is_loose = own.status == "feasible" and own.gap is None
    status = "optimal" if is_loose else own.status
    least = total and own.gap and total * (1 - own.gap) - _total(best)
    is_trip = best.instance.objective == "longest-trip"  # the others say nothing new
    stranded = "at most " * is_loose + quantity(own.stranded)
    most = "at most " * (status == "feasible" and bool(own.stranded))  # no extra cost then says so
    cost = "" if total is None else Keyed(most + amount(total, _total(best) or None), total)
    return {
        "Site": site,
        ">Demand stranded": Keyed(stranded * bool(own.stranded), own.stranded),
        ">Demand left out": Keyed(quantity(left_out) * (left_out > 1e-9 * own.unserved), left_out),
        **(_objective_cell(best, own.objective) if is_trip else {}),
        ">Cost": cost,
        ">Extra cost": "" if own.stranded else _extra(best, least, extra, status),
        ">Share": _share(best, extra) if own.status == "optimal" else "",
        ">Clients moved": Keyed(f"{own.moved:,}", own.moved) if own.cost else "",
        "Remarks": " ".join(["Not proved."] * is_loose + [*own.breaks]),
    }


def _least_firm(found: Explanation, firmest: Sequence[str]) -> str:
    """It would be at the end of a long table, or beyond."""
    if len(firmest) < 10 or (own := found.sites[firmest[-1]]).status != "optimal":
        return ""
    extra = _reversal_extra(found.result, own)
    costs = f", with an extra cost of {extra}" * (own.objective is None)  # or it is not the reason
    return f"The least firm is {firmest[-1]}{costs}."


def _is_exact(own: Reversal) -> bool:
    """Where the objective is not proved, the cost is no bound, but just that of the plan found."""
    return own.status == "optimal" or bool(own.objective and not own.objective.is_proved)


def _reversal_extra(best: Result, own: Reversal) -> Keyed:
    status = "optimal" if _is_exact(own) else own.status
    return _extra(best, own.lower_bound, own.extra_cost, status)


def _extra(best: Result, least: float | None, found: float | None, status: str) -> Keyed:
    """An extra cost, or what is known of it."""

    def text(value: float) -> str:
        return amount(value, _total(best) or None)

    if status == "infeasible":
        return Keyed("no plan", math.inf)
    least = least if least and least > 0 else None
    if found is None:
        return Keyed(f"at least {text(least)}", least) if least else Keyed("unknown", -math.inf)
    if status == "optimal" or (least and text(least) == text(found)):
        return Keyed(text(found), found)
    return Keyed(
        f"between {text(least)} and {text(found)}" if least else f"at most {text(found)}", found
    )


def _objective_cell(best: Result, own: Objective | None) -> dict[str, str]:
    header = f">{objective_wording.label(best.instance)}"
    return {header: _objective(best, own) if own else ""} if best.objective else {}


def _objective(best: Result, own: Objective) -> Keyed:
    value, least = objective_wording.figure(best.instance, own.value), own.lower_bound
    bounds = f"between {quantity(least)} and {value}" if least > 0 else f"at most {value}"
    return Keyed(value if own.is_proved else bounds, own.value)


def _share(best: Result, extra: float | None) -> str:
    total = _total(best)
    return Keyed(percent(extra / total, signed=True), extra) if total and extra is not None else ""


def _total(best: Result) -> float:
    assert best.cost is not None
    return best.cost.total


def _is_idle(best: Result, own: Reversal) -> bool:
    """Whether the site would open only because it must. A small share may move uncounted."""
    has_plan = own.extra_cost is not None
    return has_plan and not (own.open or own.moved or best.instance.problem.split)


def _sites_changed(opens: Sequence[str], closes: Sequence[str]) -> list[str]:
    def named(sites: Sequence[str]) -> str:
        if len(sites) <= _MOST_NAMES + 1:  # "and 1 more" would be no shorter
            return ", ".join(sites)
        return f"{', '.join(sites[:_MOST_NAMES])} and {len(sites) - _MOST_NAMES:,} more"

    return [f"{verb} {named(own)}" for verb, own in (("opens", opens), ("closes", closes)) if own]
