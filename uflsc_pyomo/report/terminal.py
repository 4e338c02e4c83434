"""Results, relaxations and checks on a terminal."""

from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

import numpy as np

from uflsc_pyomo.analysis.loads import Loads
from uflsc_pyomo.analysis.network import site_changes
from uflsc_pyomo.analysis.parts import Parts
from uflsc_pyomo.core import (
    Changes,
    Check,
    Cost,
    Instance,
    Plan,
    Relaxation,
    Result,
    plain_notes,
    warnings_in,
)
from uflsc_pyomo.core.plan_names import size_of
from uflsc_pyomo.report import (
    limit_wording,
    network_wording,
    objective_wording,
    question_wording,
    wording,
)
from uflsc_pyomo.report.printing import heading, say, table
from uflsc_pyomo.report.wording import STOPPED, amount, guarantees, verdict, z_values
from uflsc_pyomo.runtime import counted
from uflsc_pyomo.runtime.clock import counted_seconds
from uflsc_pyomo.solvers import SolverInfo

_MOST_ROWS, _MOST_NAMES = 25, 4  # to fit a screen, and a line
_CLAIMS = {
    "plan": "the plan is valid",
    "cost": "its cost is as above",
    "lower_bound": "the claimed bound holds",
    "objective": "its objective has the stated value",
    "objective_bound": "no plan beats the objective's bound",
    "optimal": "the plan is optimal",
    "infeasible": "no plan exists",
    "rules": "the result holds under its own rules",
}
_MOST_CLIENTS = 10  # that are split, or left out
_ROOM_FOR_FIGURES = 52  # characters, beside a column of text on a narrow terminal
_NETWORK_ROWS = {"service loads": _MOST_ROWS, "supplier loads": _MOST_ROWS, "supplies": 10}


def show_verdict(result: Result) -> None:
    heading(result.instance, result.warnings)
    say(objective_wording.headline(result), style="bold")
    if result.plan and result.cost:
        say(f"Cost {_as_sum(result.cost)}", style="bold")
    sure = result.status == "optimal" and not result.warnings
    say(verdict(result), style="green" if sure else "yellow")
    say(wording.cause(result), style="bold")
    say(STOPPED[result.stopped_by])


def show_result(result: Result) -> None:
    show_verdict(result)
    if result.plan:
        _site_table(result.instance, result.plan)
        say(
            network_wording.empty_sites(result),
            wording.fullness(result),
            *network_wording.summary(result),
        )
        _network_tables(result.instance, result.plan)
        _split_table(result)
        say(wording.coverage(result), style="bold")
        _left_out_table(result.instance, result.plan)
        show_limits(limit_wording.of_result(result))
    say(wording.against_today(result), style="bold")
    if result.changes:
        show_changes(result.changes)
    if (trials := result.trials) and result.relaxation and result.relaxation.value is not None:
        say(
            f"{result.rounding}, {counted(trials.count, 'trial')}: best {amount(trials.best)}, "
            f"mean {amount(trials.mean)}, worst {amount(trials.worst)}. "
            f"LP value {amount(result.relaxation.value)}.",
            "The plan is the best after polishing these." if result.polished else "",
        )
    show_sections(question_wording.alternatives(result, _MOST_ROWS))
    show_notes(result)


def show_sections(sections: Iterable[question_wording.Section]) -> None:
    for section in sections:
        print()
        say(section.title, style="bold")
        say(section.lead)
        table(*section.table, _text_apart(section.table))
        if more := section.length - len(section.table.rows):
            say(f"... and {more:,} more; --out writes all.")
        say(section.hint, style="dim")


def _text_apart(own: limit_wording.TextTable) -> int:
    """The last column, if it is text and the figures leave it too little room; or else 0."""
    *others, _ = zip(own.headers, *own.rows, strict=True)
    taken = sum(max(map(len, column)) + 3 for column in others)
    is_text = not own.headers[-1].startswith(">")
    return len(others) * (is_text and len(others) > 1 and taken > _ROOM_FOR_FIGURES)


def show_notes(result: Result) -> None:
    say(*guarantees(result), *wording.other_notes(result))
    if result.solver:
        say(f"Solver: {result.solver}, {counted_seconds(result.seconds):.2f} s.", style="dim")


def show_relaxation(relaxation: Relaxation) -> None:
    instance = relaxation.instance
    heading(instance, relaxation.warnings)
    if relaxation.cost is None or relaxation.lower_bound is None:
        say(wording.lp_verdict(relaxation), style="yellow")
        say(wording.cause(relaxation), style="bold")
        say(STOPPED[relaxation.stopped_by], *wording.other_notes(relaxation))
        return
    if relaxation.status == "optimal":
        say(f"LP optimum {_as_sum(relaxation.cost)}", style="bold")
    else:
        say(f"Best LP point found {_as_sum(relaxation.cost)}", style="bold")
        say(f"The LP optimum is at least {amount(relaxation.lower_bound)}.", style="yellow")
    divided = np.count_nonzero(np.bincount(relaxation.shares.client) > 1)
    fractional = f"Fractional: x* divides {counted(int(divided), 'client')} among several sites."
    say(
        "Integral: this point is a plan." if relaxation.is_integral else fractional * bool(divided),
        wording.lp_left_out(relaxation),
        STOPPED[relaxation.stopped_by],
    )
    _point_table(relaxation)
    show_limits(limit_wording.limit_table(instance, relaxation.limits))
    say(*wording.other_notes(relaxation))
    say(f"Solver: {relaxation.solver}. --json gives every x*, y*, z* and price.", style="dim")


def show_check(instance: Instance, check: Check) -> None:
    heading(instance, check.warnings)
    if check.cost:
        say(f"The plan is valid. It costs {_as_sum(check.cost)}.")
        total = check.cost.total
        if check.claimed_bound is not None:
            verified = "verified" if check.bound_verified else "not verified"
            say(f"Lower bound claimed: {amount(check.claimed_bound, total)} ({verified})")
        if check.price_bound is not None:
            say(f"The prices prove:    {amount(check.price_bound, total)}")
    show_limits(limit_wording.limit_table(instance, check.limits))
    say(*plain_notes(dict.fromkeys((*instance.notes, *check.notes))), *check.faults)
    if check.faults:
        say("The check failed.", style="bold red")
        return
    if check.proved:
        say(f"Proved: {'; '.join(_CLAIMS[claim] for claim in check.proved)}.")
    if check.unproved:
        claims = "; ".join(_CLAIMS[claim] for claim in check.unproved)
        say(f"Neither proved nor refuted: {claims}.", style="bold yellow")
    elif check.passed:
        say("The check passed.", style="bold green")


def show_limits(limits: limit_wording.TextTable) -> None:
    if limits.rows:
        table(*limits)
    say(limits.hint, style="dim")


def show_written(instance: Instance, target: Path, notes: Sequence[str]) -> None:
    heading(instance, (*instance.warnings, *warnings_in(notes)))
    say(*plain_notes(instance.remarks), f"Written to {target}.", *plain_notes(notes))


def show_solvers(solvers: Iterable[SolverInfo]) -> None:
    rows = [
        (s.name, "yes", s.version or "", "")
        if s.installed
        else (s.name, "no", "", s.how_to_install)
        for s in solvers
    ]
    table(("Solver", "Installed", "Version", "How to get it"), rows)
    say("Any other solver that Pyomo can run works by its Pyomo name: --solver mosek.")


def _site_table(instance: Instance, plan: Plan) -> None:
    sites, loads, rows = np.flatnonzero(plan.opened), Loads.of(instance, plan), []
    figures, changes = network_wording.load_headers(instance), site_changes(instance, plan)
    load = plan.loads(instance) if figures else None
    for site in sites[:_MOST_ROWS]:
        services = [instance.services[each] for each in np.flatnonzero(plan.installed[site])]
        served = plan.shares.client[plan.shares.site == site].tolist()
        clients = list(dict.fromkeys(instance.client_names[client] for client in served))
        row = [instance.site_names[site], *[size_of(instance, site)] * bool(instance.sizes)]
        row += [changes[instance.site_numbers[site]]] * (instance.existing is not None)
        row += [", ".join(services) or "–", f"{len(clients):,}"]
        if load is None:  # a line has no room for both the loads and the names
            row.append(", ".join(clients[:_MOST_NAMES]) + ", ..." * (len(clients) > _MOST_NAMES))
        else:
            texts = [*wording.load_texts(loads, site)] if loads else [wording.quantity(load[site])]
            if instance.min_throughput is not None:
                texts.insert(1, wording.quantity(instance.min_throughput[site]))
            row += [*texts, "full" if loads and loads.full[site] else ""]
        rows.append(row)
    names = ["Open site", *["Size"] * bool(instance.sizes)]
    names += ["Change"] * (instance.existing is not None)
    if rows:
        is_wide = figures and (len(names) > 1 or len(figures) > 3)
        second = len(names) + 2 if is_wide else 0
        table((*names, "Services", ">Clients", *figures, ""), rows, second)
    say(_more_sites(len(sites)))


def _network_tables(instance: Instance, plan: Plan) -> None:
    """The sites' changes have been told already."""
    tables = network_wording.shown_tables(instance, plan)
    for name, most in _NETWORK_ROWS.items():
        if own := tables.get(name):
            rows = list(zip(*map(network_wording.texts, own, own.values()), strict=True))
            table([*map(network_wording.title, own)], rows[:most])
            if len(rows) > most:
                say(f"... and {len(rows) - most:,} more {name}; --out writes all.")


def _point_table(lp: Relaxation) -> None:
    instance, sites, rows = lp.instance, np.flatnonzero(lp.y), []
    served = np.bincount(lp.shares.site, lp.shares.share, len(instance.sites))
    loads = Loads.of_shares(instance, lp.shares, lp.y > 0)
    for site in sites[:_MOST_ROWS]:
        point = f"{lp.y[site]:.3g}", z_values(lp, site), f"{served[site]:,.1f}"
        load = wording.load_texts(loads, site)[:2] if loads else ()
        rows.append((instance.sites[site], *point, *load))
    if rows:
        figures = (">Load", ">Capacity") if loads else ()
        table(("Site", ">y*", "z*", ">Clients (sum of x*)", *figures), rows)
    say(_more_sites(len(sites)))


def _split_table(result: Result) -> None:
    split = wording.split_rows(result)
    rows = [(name, wording.quantity(demand), shares) for name, demand, shares in split]
    _client_table(("Split client", ">Demand", "Shares"), rows[:_MOST_CLIENTS], len(rows))


def _left_out_table(instance: Instance, plan: Plan) -> None:
    lost = Parts.left_out(instance, plan)
    rows = [
        (
            wording.part_name(instance, client, share),
            wording.quantity(demand, lost.demand[0]),
            amount(cost, lost.cost.sum()),
        )
        for _, client, share, demand, cost in islice(zip(*lost, strict=True), _MOST_CLIENTS)
    ]
    _client_table(("Left out", ">Demand", ">Cost"), rows, len(lost.client))


def _client_table(headers: Sequence[str], rows: Sequence[Sequence[str]], count: int) -> None:
    if rows:
        table(headers, rows)
    if (more := count - len(rows)) > 0:
        say(f"... and {more:,} more, with no larger demand; --out writes all.")


def show_changes(changes: Changes, most_clients: int = _MOST_NAMES) -> None:
    def at(by_site: dict[str, list[str]]) -> list[str]:
        return [
            f"{service} at {site}" for site, services in by_site.items() for service in services
        ]

    moves, dropped, gained = wording.moves_by_kind(changes)
    resizes = [f"{site} ({old} to {new})" for site, (old, new) in changes.resizes.items()]
    lines = []
    for verb, noun, items, most in (
        ("Opens", "site", changes.opens, _MOST_ROWS),
        ("Closes", "site", changes.closes, _MOST_ROWS),
        ("Resizes", "site", resizes, _MOST_ROWS),
        ("Installs", "service", at(changes.installs), _MOST_ROWS),
        ("Removes", "service", at(changes.removes), _MOST_ROWS),
        ("Moves", "client", moves, most_clients),
        ("Newly leaves out", "client", dropped, most_clients),
        ("Newly serves", "client", gained, most_clients),
    ):
        if items:
            names = ", ".join(items[:most]) + (", ..." if len(items) > most else "")
            lines.append(f"  {verb} {counted(len(items), noun)}: {names}")
    say(*lines or ["  Nothing changes."])


def _more_sites(count: int) -> str:
    more = count - _MOST_ROWS
    return f"... and {more:,} more, of {count:,} sites; --out writes all." if more > 0 else ""


def _as_sum(cost: Cost) -> str:
    terms = (f"{name} {amount(part, cost.total)}" for name, part in cost.parts.items())
    return f"{amount(cost.total)} = {' + '.join(terms)}"
