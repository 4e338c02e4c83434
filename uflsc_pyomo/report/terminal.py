"""Results, relaxations, comparisons and checks on a terminal."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from uflsc_pyomo.core.baseline import Changes
from uflsc_pyomo.core.check import Check
from uflsc_pyomo.core.clock import COMPILING
from uflsc_pyomo.core.errors import counted
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.plan import Cost, Plan
from uflsc_pyomo.core.relaxation import Relaxation
from uflsc_pyomo.core.result import Compared, Result
from uflsc_pyomo.report.wording import STOPPED, above, amount, guarantee, saving, verdict
from uflsc_pyomo.solvers import SolverInfo

_MOST_ROWS = 25
_MOST_NAMES = 4


def show_result(result: Result) -> None:
    _heading(result.instance)
    if result.plan and result.cost:
        _say(f"Cost {_split(result.cost)}", style="bold")
    _say(verdict(result), style="green" if result.status == "optimal" else "yellow")
    _say(STOPPED[result.stopped_by])
    if result.plan:
        _site_table(result.instance, result.plan)
    if result.changes:
        _say(saving(result.changes), style="bold")
        _say(*_changes(result.changes))
    if (trials := result.trials) and result.relaxation and result.relaxation.value is not None:
        _say(
            f"{result.rounding}, {counted(trials.count, 'trial')}: best {amount(trials.best)}, "
            f"mean {amount(trials.mean)}, worst {amount(trials.worst)}. "
            f"LP value {amount(result.relaxation.value)}.",
            "The plan is the best after polishing these." if result.polished else "",
        )
    _say(guarantee(result), *result.notes)
    if result.solver:
        spent = result.seconds["total"] - result.seconds.get(COMPILING, 0.0)
        _say(f"Solver: {result.solver}, {spent:.2f} s.", style="dim")


def show_relaxation(relaxation: Relaxation) -> None:
    instance = relaxation.instance
    _heading(instance)
    if relaxation.cost is None or relaxation.lower_bound is None:
        _say("The LP is infeasible.", *relaxation.notes)
        return
    if relaxation.status == "optimal":
        _say(f"LP optimum {_split(relaxation.cost)}", style="bold")
    else:
        _say(f"Best LP point found {_split(relaxation.cost)}", style="bold")
        _say(f"The LP optimum is at least {amount(relaxation.lower_bound)}.", style="yellow")
    divided = np.count_nonzero(np.bincount(relaxation.shares.client) > 1)
    _say(
        f"Fractional: x* divides {counted(int(divided), 'client')} among several sites."
        if divided
        else "Integral: this point is a plan.",
        STOPPED[relaxation.stopped_by],
    )
    served = np.bincount(relaxation.shares.site, relaxation.shares.share, len(instance.sites))
    sites, rows = np.flatnonzero(relaxation.y), []
    for site in sites[:_MOST_ROWS]:
        z = relaxation.z[site]
        services = ", ".join(f"{instance.services[s]} {z[s]:.3g}" for s in np.flatnonzero(z))
        rows.append(
            (instance.sites[site], f"{relaxation.y[site]:.3g}", services, f"{served[site]:,.1f}")
        )
    _table(("Site", ">y*", "z*", ">Clients (sum of x*)"), rows)
    _say(_more_sites(len(sites)), *relaxation.notes)
    _say(f"Solver: {relaxation.solver}. --json gives every x*, y*, z* and price.", style="dim")


def show_compared(entry: Compared) -> None:
    exact = entry.exact
    if exact is None:
        return
    _heading(exact.instance)
    lp = entry.rounded[0].relaxation
    if exact.cost is None or exact.lower_bound is None or lp is None or lp.lower_bound is None:
        _say(verdict(exact), *exact.notes)
        return
    proved, lp_bound, total = exact.status == "optimal", lp.lower_bound, exact.cost.total

    def row(label: str, cost: float, seconds: float | None = None) -> tuple[str, ...]:
        spent = "" if seconds is None else f"{seconds:.2f}"
        return label, amount(cost, total), above(cost, lp_bound), above(cost, total), spent

    label = "LP bound" if lp.status == "optimal" else "LP bound, unfinished"
    rows = [row(f"{label} ({lp.solver})", lp_bound, entry.rounded[0].seconds.get("relaxation"))]
    for result in entry.rounded:
        if (trials := result.trials) is None:
            continue
        if result.polished and result.cost:
            spent = result.seconds["polishing"]
            rows.append(row(f"{result.rounding}, polished", result.cost.total, spent))
            continue
        best_of = f", best of {trials.count:,}" if trials.count > 1 else ""
        rows.append(row(f"{result.rounding}{best_of}", trials.best, result.seconds["rounding"]))
        if trials.count > 1:
            rows += [row("  mean trial", trials.mean), row("  worst trial", trials.worst)]
    label = "Optimum, proved" if proved else "Best found, not proved"
    rows.append(row(f"{label} ({exact.solver})", total, exact.seconds["exact"]))
    if not proved:
        rows.append(row("  its lower bound", exact.lower_bound))
    _table(("", ">Cost", ">vs LP", ">vs optimum" if proved else ">vs found", ">Seconds"), rows)
    results = (*entry.rounded, exact)
    lines = [STOPPED[result.stopped_by] for result in results] + list(map(guarantee, results))
    _say(*dict.fromkeys([*lines, *(note for result in results for note in result.notes)]))


def show_check(instance: Instance, check: Check) -> None:
    _heading(instance)
    if check.cost:
        _say(f"The plan is valid. It costs {_split(check.cost)}.")
        total = check.cost.total
        if check.claimed_bound is not None:
            finding = "verified" if check.bound_verified else "not verified"
            _say(f"Lower bound claimed: {amount(check.claimed_bound, total)} ({finding})")
        if check.price_bound is not None:
            _say(f"The prices prove:    {amount(check.price_bound, total)}")
        elif check.claimed_bound is not None:
            _say("The result has no prices, so there is nothing to prove its bound with.")
        if check.valid and check.price_bound is not None and not check.bound_verified:
            _say("That is no fault: branching proves more than prices can.")
    _say(*instance.notes, *check.notes, *check.faults)
    if check.faults:
        _say("The check failed.", style="bold red")
    elif check.valid:
        _say("The check passed.", style="bold green")


def show_written(instance: Instance, target: Path, notes: Iterable[str]) -> None:
    _heading(instance)
    _say(*instance.remarks, f"Written to {target}.", *notes)


def show_solvers(solvers: Iterable[SolverInfo]) -> None:
    rows = [
        (s.name, "yes", s.version or "", "")
        if s.installed
        else (s.name, "no", "", s.how_to_install)
        for s in solvers
    ]
    _table(("Solver", "Installed", "Version", "How to get it"), rows)
    _say("Any other solver that Pyomo can run works by its Pyomo name: --solver gurobi.")


def printable(text: str) -> str:
    """Names come from files, and must not steer the terminal."""
    return re.sub(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]", lambda m: repr(m[0])[1:-1], text)


def _site_table(instance: Instance, plan: Plan) -> None:
    sites, rows = np.flatnonzero(plan.opened), []
    for site in sites[:_MOST_ROWS]:
        services = [instance.services[each] for each in np.flatnonzero(plan.installed[site])]
        clients = np.flatnonzero(plan.assignment == site)
        names = ", ".join(instance.clients[client] for client in clients[:_MOST_NAMES])
        names += ", ..." if len(clients) > _MOST_NAMES else ""
        rows.append((instance.sites[site], ", ".join(services), f"{len(clients):,}", names))
    _table(("Open site", "Services", ">Clients", ""), rows)
    _say(_more_sites(len(sites)))


def _changes(changes: Changes) -> list[str]:
    def at(by_site: dict[str, list[str]]) -> list[str]:
        return [
            f"{service} at {site}" for site, services in by_site.items() for service in services
        ]

    moves = [f"{client} ({old} to {new})" for client, (old, new) in changes.moves.items()]
    lines = []
    for verb, noun, items, most in (
        ("Opens", "site", changes.opens, _MOST_ROWS),
        ("Closes", "site", changes.closes, _MOST_ROWS),
        ("Installs", "service", at(changes.installs), _MOST_ROWS),
        ("Removes", "service", at(changes.removes), _MOST_ROWS),
        ("Moves", "client", moves, _MOST_NAMES),
    ):
        if items:
            names = ", ".join(items[:most]) + (", ..." if len(items) > most else "")
            lines.append(f"  {verb} {counted(len(items), noun)}: {names}")
    return lines or ["  Nothing changes."]


def _more_sites(count: int) -> str:
    more = count - _MOST_ROWS
    return f"... and {more:,} more, of {count:,} sites; --out writes all." if more > 0 else ""


def _split(cost: Cost) -> str:
    opening, installation, assignment = (
        amount(part, cost.total) for part in (cost.opening, cost.installation, cost.assignment)
    )
    parts = f"opening {opening} + installation {installation} + assignment {assignment}"
    return f"{amount(cost.total)} = {parts}"


def _heading(instance: Instance) -> None:
    _say(f"{instance.name}: {instance.size}", style="bold")


def _say(*lines: str, style: str = "") -> None:
    console = Console()
    for line in filter(None, lines):
        console.print(Text(printable(line), style), soft_wrap=not console.is_terminal)


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """A header that starts with ">" is that of a column of figures, which are never cut."""
    table = Table(box=box.SIMPLE_HEAD)
    for header in headers:
        if header.startswith(">"):
            table.add_column(header[1:], justify="right", no_wrap=True)
        else:
            table.add_column(header, overflow="fold")
    for row in rows:
        table.add_row(*(Text(printable(cell)) for cell in row))
    console = Console()
    if not console.is_terminal:
        console.width = max(console.width, 120)
    console.print(table)
