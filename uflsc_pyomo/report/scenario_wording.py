"""The tables of the scenarios and what is said around them, wherever they are shown."""

from collections.abc import Callable, Iterator, Sequence

from uflsc_pyomo.analysis.cause import cause
from uflsc_pyomo.analysis.scenario_figures import (
    ALONE,
    BETTER,
    BREAKS,
    FAILURES,
    STRANDS,
    UNKNOWN,
    WORSE,
    ScenarioFigures,
    why_no_regret,
)
from uflsc_pyomo.analysis.scenario_sites import SiteGrid
from uflsc_pyomo.core.scenarios import ScenarioRun, Scenarios
from uflsc_pyomo.report import limit_wording, objective_wording
from uflsc_pyomo.report.figures import amount, percent, portion, quantity
from uflsc_pyomo.report.limit_wording import TextTable
from uflsc_pyomo.report.sweep_wording import TRIPS, Column, number_format, state
from uflsc_pyomo.report.wording import site_count
from uflsc_pyomo.runtime import counted, listing

_MOST_NAMES = 12  # in a sentence
_NO_REGRET = {
    BREAKS: "The base network does not keep to the rules here.",
    WORSE: "The base network does worse in the objective, so its cost does not compare.",
    BETTER: "The base network does better here than the plan that was found.",
    ALONE: "The scenario has no plan of its own to compare with.",
    UNKNOWN: "How the base network fares here was not worked out.",
}


def columns(figures: ScenarioFigures) -> dict[str, Column]:
    """Those that have any figure, by their name in `ScenarioFigures`.

    Beside those there are "status" and "objective". The texts of "regret" are `regret_text`s.
    """
    unit, runs = figures.distance_unit, figures.runs
    trip = TRIPS.get(unit, f"trip, {unit}")
    money = number_format(figures.known("cost"))
    length = number_format(figures.known("mean_distance"))
    demand, whole = _demand_format(figures), "{:,}".format

    def difference(figure: float) -> str:
        """A real one is never rounded to none."""
        text = money(abs(figure))
        return text if text.strip("0.,") or not figure else f"{abs(figure):.2g}"

    def signed(figure: float) -> str:
        return ("+" if figure > 0 else "-") * bool(figure) + difference(figure)

    chosen: list[tuple[str, str, Callable[[float], str]]] = [
        ("cost", "Cost", money),
        ("cost_change", "Against the base", signed),
        ("cost_change_share", "In per cent", lambda share: percent(share, signed=True)),
        *((kind, kind.capitalize(), money) for kind in figures.kinds),
        *((f"{kind}_change", "Against the base", signed) for kind in figures.kinds),
        ("saving", "Saving against today", money),
        ("sites", "Sites", whole),
        ("demand_served", "Demand served", demand),
        ("demand_left_out", "Left out", demand),
        ("share_served", "Share served", portion),
        ("mean_distance", f"Mean {trip}", length),
        ("longest_distance", f"{'Highest' if 'cost' in trip else 'Longest'} {trip}", length),
        ("share_of_capacity_used", "Capacity used", portion),
        ("full_sites", "Full sites", whole),
        ("split_clients", "Split clients", whole),
        ("closed_sites", "Sites closed", whole),
        ("new_sites", "New sites", whole),
        ("suppliers", "Suppliers used", whole),
        ("kept_cost", "Base network kept", money),
        ("regret", "Regret", difference),
        ("regret_share", "In per cent", percent),
        ("kept_moved", "Clients that move", whole),
    ]
    nothing: list[float | None] = [None] * len(runs)
    gaps = figures.columns.get("gap", nothing)
    found = [Column("status", "Status", list(map(state_of, runs)), gaps)]
    if values := figures.columns.get("objective_value"):
        found.append(Column("objective", "Objective", list(map(_objective, runs)), values))
    for name, header, text in chosen:
        if figures.known(name):
            own = figures.columns[name]
            found.append(Column(name, header, ["" if x is None else text(x) for x in own], own))
    table = {column.name: column for column in found}
    if any(run.kept for run in runs):
        regret = table.get("regret", Column("regret", "Regret", [""] * len(runs), nothing))
        table["regret"] = regret._replace(texts=list(map(regret_text, runs, regret.texts)))
    return table


def _demand_format(figures: ScenarioFigures) -> Callable[[float], str]:
    most = max(figures.known("demand_served"), default=None)
    return lambda demand: quantity(demand, most if demand >= 1 else None)


def state_of(run: ScenarioRun) -> str:
    return state(run.result) if run.result else "error" if run.error else "not run"


def _objective(run: ScenarioRun) -> str:
    if not (result := run.result) or not result.cost:
        return ""
    return objective_wording.headline(result) or "Cost"


def without_plan(run: ScenarioRun) -> str:
    """Why it has none. Empty if it has one."""
    if (result := run.result) is None:
        return f"The run failed. {run.error}" if run.error else "It was not run."
    if result.plan:
        return ""
    exists = result.status != "infeasible"
    start = "No plan was found, though one may exist." if exists else "No plan exists."
    return f"{start} {cause(result)}".strip()


def regret_text(run: ScenarioRun, figure: str) -> str:
    """A few words: the `figure` and how sure it is, or why there is no regret."""
    if not (run.result and run.kept):
        return ""
    if why := why_no_regret(run):
        return why + " (not proved)" * _may_not_fail(run)
    # A better plan for the scenario would raise it, and a better assignment would lower it.
    may_rise, may_fall = run.result.status != "optimal", run.kept.status != "optimal"
    if not run.regret:
        return "none found" if may_rise else "none"
    return ["", "at least ", "at most ", "about "][may_rise + 2 * may_fall] + figure


def _may_not_fail(run: ScenarioRun) -> bool:
    """Whether the base network fails here, but another assignment might do better in that."""
    why, kept = why_no_regret(run), run.kept
    if why not in FAILURES or not kept or kept.status == "optimal" or kept.gap is not None:
        return False
    return not (why == WORSE and kept.objective and kept.objective.name == "sites")


def kept_in_words(run: ScenarioRun, regret: str) -> str:
    """What becomes of the base network in this scenario. `regret` is its text in `columns`."""
    if not ((kept := run.kept) and run.result):
        return ""
    why, instance = why_no_regret(run), run.result.instance
    lines = [f"The scenario closes {listing(kept.lost)}." * bool(kept.lost)]
    if why == STRANDS:
        whom = f"{counted(kept.stranded_clients, 'client')} that must be served"
        lines.append(f"The base network strands a demand of {quantity(kept.stranded)}, of {whom}.")
    lines += [_NO_REGRET.get(why, ""), *kept.breaks]
    if why == WORSE and kept.objective:
        value = objective_wording.figure(instance, kept.objective.value)
        lines.append(f"{objective_wording.label(instance)} if it is kept: {value}.")
    if _may_not_fail(run):
        lines.append("An assignment that was not found may do better.")
    if run.regret:
        lines.append(f"Keeping the base network costs {regret} more than the best plan.")
    elif run.regret is not None:
        lines.append("The base network is as good as this scenario's plan.")
    if (left_out := kept.unserved - kept.stranded) > 1e-9 * kept.unserved:
        lines.append(f"It leaves out a demand of {quantity(left_out)} that may go unserved.")
    return " ".join(filter(None, lines))


def ending(answer: Scenarios) -> list[str]:
    """Why the comparison is not complete, if it is not."""
    lacking = f": there is no run for {listing(answer.skipped)}" * bool(answer.skipped)
    return [f"Interrupted{lacking}."] * answer.interrupted


def findings(figures: ScenarioFigures, table: dict[str, Column]) -> Iterator[str]:
    """The comparison in a few sentences. `table` is from `columns`."""
    base, runs = figures.answer.base, figures.runs
    if base.cost is None:
        yield "The base has no plan, so there is no difference from it and no regret."
    else:
        sites = counted(len(base.open or ()), "site")
        start = f"The base costs {amount(base.cost.total)} with {sites}."
        yield f"{start} {objective_wording.headline(base)}." if base.objective else start
    if changes := table.get("cost_change"):
        shares = table.get("cost_change_share", changes).texts
        for sign, word in ((1, "dearest"), (-1, "cheapest")):
            if at := _largest([x and sign * x for x in changes.figures]):
                cost, out = table["cost"].texts[at], table["demand_left_out"]
                but = f", with a demand of {out.texts[at]} left out" * bool(out.figures[at])
                yield f"The {word} scenario is {runs[at].name!r}, at {cost} ({shares[at]}){but}."
    if without := [run.name for run in runs[1:] if run.result and not run.result.plan]:
        yield f"There is no plan for {listing(without)}."
    if failed := [run.name for run in runs if run.error]:
        yield f"The run failed for {listing(failed)}."
    yield from _regrets(runs, table.get("regret"))


def _regrets(runs: Sequence[ScenarioRun], regrets: Column | None) -> Iterator[str]:
    if regrets and (at := _largest(regrets.figures)):
        yield (
            f"If the base network is kept, the largest regret is in {runs[at].name!r}: there it "
            f"costs {regrets.texts[at]} more than the best plan."
        )
    if fine := [run.name for run in runs if run.regret == 0]:
        yield f"The base network is as good as the scenario's own plan in {listing(fine)}."
    failures = {run.name: regret_text(run, "") for run in runs if why_no_regret(run) in FAILURES}
    for why in dict.fromkeys(failures.values()):
        names = [name for name, own in failures.items() if own == why]
        yield f"In {listing(names)}, the base network {why}."


def _largest(figures: Sequence[float | None]) -> int | None:
    """Its position, if it is above 0."""
    most = max(filter(None, figures), default=0)
    return figures.index(most) if most > 0 else None


def site_lines(answer: Scenarios, grid: SiteGrid) -> list[str]:
    """The sites that open in all plans, in some and in none."""
    if len(grid.runs) < 2:
        return []
    plans = "both plans" if len(grid.runs) == 2 else f"all {len(grid.runs):,} plans"
    never = site_count(answer.instance) - len(grid.sites)
    return [
        f"Open in {plans}: {listing(answer.always_open, _MOST_NAMES)}.",
        f"Open in only some: {listing(grid.in_some, _MOST_NAMES)}.",
        *[f"Open in none: {counted(never, 'site')}."] * bool(never),
    ]


def limits(answer: Scenarios) -> TextTable:
    """Limit by limit, a row for each scenario that has it and has a plan."""
    rows, headers = [], dict.fromkeys(["Limit", "Scenario"], "")
    for name, result in answer.results.items():
        own = limit_wording.of_result(result) if result.plan else TextTable((), [])
        headers |= dict.fromkeys(own.headers, "")
        rows += [dict(zip(own.headers, row, strict=True), Scenario=name) for row in own.rows]
    order = list(dict.fromkeys(row["Limit"] for row in rows))
    rows.sort(key=lambda row: order.index(row["Limit"]))
    return TextTable.of([headers | row for row in rows])
