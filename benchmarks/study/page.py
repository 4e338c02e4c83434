"""docs/study.md. Each figure and each verdict in it is computed from the runs."""

import math
import textwrap
from collections.abc import Iterable, Iterator
from statistics import fmean

from benchmarks.study.measuring import FAR, FORBIDDEN, ROUNDINGS, Case, Drawn, Study
from uflsc_pyomo import SolverError
from uflsc_pyomo.rounding.factor import published_factor
from uflsc_pyomo.rounding.iterative import FACTOR
from uflsc_pyomo.settings.solving import PAPER_GAMMA

PUBLISHED = math.ceil(1000 * published_factor(PAPER_GAMMA)) / 1000
SURE = 4  # standard errors
_SAME = 1 + 1e-6  # a ratio up to this is the optimum


def page_of(study: Study) -> str:
    if not _usual(study.cases):
        raise SolverError("No instance with a fractional LP was finished, so there is no study.")
    failures = (_hard_family, _worst_for_iterative, _far_from_metric, _repairs)
    sections = (_method, _advice, _roundings, _gamma, *failures)
    return "\n\n".join(block for section in sections for block in section(study)) + "\n"


def _method(study: Study) -> Iterator[str]:
    design, public = study.design, any(case.public for case in study.cases)
    yield "# How good the roundings are"
    yield _text(
        "This study runs [the built-in roundings](reference/roundings.md) on many instances, and",
        "compares their plans with the LP value and with the true optimum. The command",
        f"`make study{' PUBLIC=folder' * public}` repeats it, and writes this page.",
    )
    yield "## How it was measured"
    yield _text(
        f"The study generates {design.seeds} instances of each [family](reference/families.md),",
        f"with seeds from 0 on. A random rounding is run {design.trials} times on each instance,",
        "and each run is called a *trial*. Every rounding is measured both alone and with",
        "*polish*, a local search that improves its trials. The solver is the built-in one. The",
        f"paper's rounding, `xu-zhang`, has its parameter γ at {PAPER_GAMMA} unless a table says",
        "otherwise. Sizes are written as sites × clients × services. No instance has capacities,",
        "a number of sites or clients that may be left out.",
    )
    if public:
        yield _text(
            "It also uses public instances, from Martin Hoefer's UflLib and J. E. Beasley's",
            "OR-Library. These have only one service, so each is run a second time with four",
            "services laid over it, which is marked by `+4` after its name.",
        )


def _advice(study: Study) -> Iterator[str]:
    cases, usual = study.cases, _usual(study.cases)
    proved = sum(case.runs[0].optimum is not None for case in cases)
    plain, polished = (
        {rounding: _excess(usual, rounding, polish) for rounding in ROUNDINGS}
        for polish in (False, True)
    )
    optimal = sum(case.run("xu-zhang", True).cost_over_optimum <= _SAME for case in usual)
    first, best = min(plain, key=plain.get), min(polished, key=polished.get)
    aside = " We leave out [the Gap and FPP instances](#costs-far-from-metric)." * any(
        case.group == FAR for case in cases
    )
    points = [
        f"**Try the exact method first.** It proved the optimum of {proved} of the {len(cases)} "
        "instances in this study.",
        "**If you round, add `--polish`.** A rounding has work to do only when the LP's solution "
        f"is fractional, so we look at the {len(usual)} solved instances that have such a "
        f"solution and no forbidden pairs.{aside} On the {len(usual)}, the best trial of "
        f"`xu-zhang` costs on average {_percent(plain['xu-zhang'])}% more than the optimum. "
        "With polish it costs "
        f"{_percent(polished['xu-zhang'])}% more, and is optimal on {optimal} of them.",
        f"**Without polish, `{first}` does best** on the same instances, at "
        f"{_percent(plain[first])}% above the optimum. With polish, all the roundings are between "
        f"{_percent(polished[best])}% and {_percent(max(polished.values()))}% above it.",
        "**If you need a factor that is proved, use [`iterative`](mathematics/iterative.md).** "
        "Where [its assumptions](mathematics/factor.md#when-the-factor-applies) hold, its expected "
        f"cost is at most {FACTOR} times the LP value. Its "
        f"best trial is {_percent(plain['iterative'])}% above the optimum on the same instances, "
        f"and {_percent(polished['iterative'])}% with polish. These instances include the family "
        "`hard`, which is built against `xu-zhang`, so compare the two by the rows below.",
        "**Rely on the gap that your own run prints,** and not on "
        "[the factor that the paper publishes](mathematics/factor.md).",
    ]
    yield "## What we advise"
    yield "\n".join(_text(f"- {point}", indent="  ") for point in points)


def _roundings(study: Study) -> Iterator[str]:
    rows = []
    for group, cases in _groups(study.cases).items():
        if done := [case for case in cases if case.complete]:
            cells = [
                " / ".join(_percent(_excess(done, rounding, polish)) for polish in (False, True))
                for rounding in ROUNDINGS
            ]
            rows.append([group, len(done), sum(case.fractional for case in done), *cells])
    yield "## Against the optimum"
    yield _text(
        "The table shows by how many per cent a rounding's best plan costs more than the proved",
        "optimum, on average over a family. The first figure in a cell is without polish, and the",
        "second is with it. Polish starts from every trial, so the random roundings give it more",
        "starting points than the others do. *Solved* is the number of instances in the row, and",
        "*Fractional LP* is the number of those that had anything to round.",
    )
    yield _table(["Family", "Solved", "Fractional LP", *(f"`{name}`" for name in ROUNDINGS)], rows)
    if left := [case.name for case in study.cases if not case.complete]:
        yield _text(
            "An instance is left out if its optimum was not proved, or if a stage was cut short by",
            f"the time limit of {study.design.time_limit:g} s. The number left out is",
            f"{len(left)} ({', '.join(left)}). A faster machine may leave out fewer.",
        )


def _gamma(study: Study) -> Iterator[str]:
    cases, gammas = [case for case in _usual(study.cases) if not case.public], study.design.gammas
    if not cases:
        return
    groups = _groups(cases)

    def means(rounding: str, gamma: float) -> list[float]:
        runs = ([case.run(rounding, gamma=gamma) for case in own] for own in groups.values())
        return [fmean(run.mean_over_lp for run in own) for own in runs]

    def row(label: object, factor: str, rounding: str, gamma: float = PAPER_GAMMA) -> list[object]:
        best = (_percent(_excess(cases, rounding, polish, gamma)) for polish in (False, True))
        return [label, factor, *(f"{m:.3f}" for m in means(rounding, gamma)), " / ".join(best)]

    rows = [row(gamma, f"{published_factor(gamma):.3f}", "xu-zhang", gamma) for gamma in gammas]
    rows.append(row("`iterative`", f"{FACTOR:.3f}", "iterative"))
    plain, polished = (
        {gamma: _excess(cases, "xu-zhang", polish, gamma) for gamma in gammas}
        for polish in (False, True)
    )
    yield "## What γ does"
    yield _text(
        "`xu-zhang` scales the LP's solution up by γ before it rounds. For several values of γ,",
        "the table shows the factor that the paper claims, and then the mean cost of a trial",
        "divided by the LP value. It covers the generated instances whose costs are",
        "[metric](mathematics/factor.md#when-the-factor-applies) and whose LP is fractional; their",
        "number is in brackets. The last column is taken over all of these. It shows by how many",
        "per cent the best plan costs more than the optimum, without and with polish. The last",
        "row is the rounding `iterative`, which has no γ and whose factor is proved.",
    )
    families = (f"{group} ({len(own)})" for group, own in groups.items())
    yield _table(["γ", "Factor", *families, "Best plan, %"], rows)
    best, theory = min(plain, key=plain.get), min(gammas, key=published_factor)
    by_family = zip(*(means("xu-zhang", gamma) for gamma in gammas), strict=True)
    lower = sum(gammas[own.index(min(own))] < theory for own in by_family)
    of_groups = f"all {lower}" if lower == len(groups) else f"{lower} of the {len(groups)}"
    yield _text(
        f"The theory picks γ = {theory}, because it guards against the worst case. In practice, a",
        f"smaller γ gives the lowest mean in {of_groups} families. Without",
        f"polish, the best plans come at `--gamma {best}`, so try that. With polish, the choice of",
        f"γ changes the result by {_percent(max(polished.values()) - min(polished.values()))}",
        "percentage points.",
    )


def _hard_family(study: Study) -> Iterator[str]:
    worst, trials = max(study.hard, key=lambda hard: hard.paper.mean), study.design.hard_trials
    mean, error, _ = worst.paper
    yield "## Where the roundings do badly"
    yield "### The hard family"
    yield _text(
        "The family `hard` is built to exploit",
        "[a gap in the paper's proof](mathematics/factor.md#the-gap-in-lemma-32). It has two towns",
        "that lie far apart. Each is a set cover problem, in which a client costs 1 from some",
        "sites and 3 from the others. Installation costs far more than everything else, and the",
        "LP pays for each service once in each town.",
    )
    yield _text(
        "Between the towns lies a client with little demand. In",
        "[the algorithm](mathematics/algorithm.md#the-steps), it becomes a third centre of its",
        "service. So step 9 has three centres to pay for, where the proof counts two. (As in the",
        "paper, a trial pays for all that it installs, whether or not it is used.)",
    )
    yield _text(
        "Each instance below was checked to be metric, has a proved LP value, and got",
        f"{trials:,} trials of each rounding. The table has costs divided by the LP value. After",
        "each mean comes its standard error, which measures how far chance may have moved it.",
    )
    yield _table(
        ["Sites", "Mean of `xu-zhang`", "Its best trial", "Mean of `iterative`"],
        ([h.sites, _mean(h.paper), f"{h.paper.best:.3f}", _mean(h.iterative)] for h in study.hard),
    )
    verdict = "That does not show the factor to be broken."
    if mean - SURE * error > PUBLISHED:
        verdict = (
            f"It is {int((mean - PUBLISHED) / error)} standard errors above that, so "
            "Algorithm 2.2 does not keep the published factor on every metric instance."
        )
    if mean - SURE * error > PUBLISHED * worst.plan:
        verdict += (
            " The paper's theorem compares with the optimum, not with the LP value. But a plan "
            f"with one site in each town costs only {worst.plan:.4f} times the LP value, so "
            "[the theorem fails too](mathematics/factor.md#what-remains)."
        )
    yield _text(
        f"**The worst mean of `xu-zhang` is {mean:.3f}, beside the published",
        f"{PUBLISHED}.** {verdict} We know of no proved factor for the algorithm, since the proof",
        "for the assignment cost has a gap too. To repeat the run:",
    )
    yield _commands("hard", worst.sites, "xu-zhang", trials)


def _worst_for_iterative(study: Study) -> Iterator[str]:
    worst, trials = max(study.tight, key=lambda tight: tight.expected), study.design.tight_trials
    yield "### Where `iterative` does worst"
    yield _text(
        "We searched by reading [the proof](mathematics/iterative.md) for steps with little to",
        "spare, and building instances around them. We also let a program make small random",
        "changes to distances and fractions, and keep those that lengthened one client's expected",
        "way. The worst instances came from the bound on the opening cost, which is nearly reached",
        "when the LP opens many sites by small fractions.",
    )
    yield _text(
        "In the family `hard-iterative`, one large client needs one site in its town, and that",
        "site is nearly all of the cost. Small clients outside the town make it slightly cheaper",
        "for the LP to open an equal fraction of each of the town's sites. The rounding then often",
        "opens several of them, and pays for all.",
    )
    yield _text(
        "The instances were checked as above, and got",
        f"{trials:,} trials of each rounding. The last column does not depend on chance. It is",
        "worked out from each site's probability of opening, with every client at its nearest",
        "site, so the expected cost of `iterative` is at least that.",
    )
    yield _table(
        ["Sites", "Mean of `xu-zhang`", "Mean of `iterative`", "Expected of `iterative`"],
        ([t.sites, _mean(t.paper), _mean(t.iterative), f"{t.expected:.3f}"] for t in study.tight),
    )
    means = [study.detour, *(each.iterative for each in (*study.hard, *study.tight))]
    if any(drawn.mean - SURE * drawn.error > FACTOR for drawn in means):
        verdict = "A mean on this page is too far above that for chance, so the factor is broken."
    else:
        verdict = (
            f"So no proof could lower the factor of this rounding by more than "
            f"{math.ceil(1000 * (FACTOR - worst.expected)) / 1000:.3f}."
        )
    yield _text(
        f"**The expected cost of `iterative` reaches {worst.expected:.3f} times the LP value,",
        f"beside the proved {FACTOR}.** {verdict} A run keeps only its best trial, which costs",
        f"{worst.iterative.best:.6f} times the LP value there. To repeat the run:",
    )
    yield _commands("hard-iterative", worst.sites, "iterative", trials)
    yield _text(
        "We came less near to the bound on a client's way. In the family `hard-detour`, one such",
        "way is nearly all of the cost. The rounding often puts the client's service on open sites",
        f"that lie beyond its own. With {study.design.detour_sites} sites and as many trials as",
        f"above, the mean trial costs {_mean(study.detour)} times the LP value. This LP has many",
        "optima. We round one that its [prices](mathematics/prices.md) prove optimal, and a solver",
        "may return another.",
    )


def _far_from_metric(study: Study) -> Iterator[str]:
    def finished(case: Case) -> bool:
        return all(run.lp_value and run.stopped_by == "done" for run in map(case.run, ROUNDINGS))

    cases = [case for case in study.cases if case.group == FAR and finished(case)]
    if not cases:
        return
    yield "### Costs far from metric"
    yield _text(
        "Two public families by Kochetov and Ivanenko, Gap and projective planes (FPP), give a",
        "huge cost to each pair that should be forbidden. Their costs are therefore far from",
        "metric, and no factor applies. The table shows the mean cost of a trial divided by the",
        "proved LP value, for the instances on which no rounding was cut short.",
    )
    yield _table(
        ["Instance", *(f"`{name}`" for name in ROUNDINGS)],
        ([c.name, *(f"{c.run(name).mean_over_lp:.2f}" for name in ROUNDINGS)] for c in cases),
    )


def _repairs(study: Study) -> Iterator[str]:
    forbidden = [case for case in study.cases if case.complete and case.group == FORBIDDEN]
    rows = [
        [label, *(f"{fmean(_repairs_a_trial(c, name) for c in cases):.2f}" for name in ROUNDINGS)]
        for label, cases in (
            ("fractional LP, as in the advice", _usual(study.cases)),
            (FORBIDDEN, forbidden),
        )
        if cases
    ]
    yield "### Repairs"
    yield _text(
        "A trial may leave a client with no site that has its service. The service is then",
        "installed for that client, with no regard to what the installation costs. This is called",
        "a *repair*. The table shows the mean number of repairs in a trial.",
    )
    yield _table(["Instances", *(f"`{name}`" for name in ROUNDINGS)], rows)


def _repairs_a_trial(case: Case, rounding: str) -> float:
    return case.run(rounding).repairs / case.run(rounding).trials


def _usual(cases: list[Case]) -> list[Case]:
    return [c for c in cases if c.complete and c.fractional and c.group not in (FAR, FORBIDDEN)]


def _groups(cases: list[Case]) -> dict[str, list[Case]]:
    names = sorted(dict.fromkeys(case.group for case in cases), key=lambda name: name == FAR)
    return {name: [case for case in cases if case.group == name] for name in names}


def _excess(cases: list[Case], rounding: str, polished: bool, gamma: float = PAPER_GAMMA) -> float:
    return fmean(case.run(rounding, polished, gamma).cost_over_optimum for case in cases) - 1


def _mean(drawn: Drawn) -> str:
    return f"{drawn.mean:.3f} ± {drawn.error:.3f}"


def _commands(family: str, sites: int, rounding: str, trials: int) -> str:
    return (
        f"```text\nuflsc generate {family} --sites {sites} --out {family}.dat\n"
        f"uflsc solve {family}.dat --method round --rounding {rounding} --solver builtin "
        f"--trials {trials} --time-limit inf\n```"
    )


def _percent(share: float) -> str:
    return f"{100 * max(0.0, share):,.{2 if share < 0.1 else 0}f}"


def _text(*parts: str, indent: str = "") -> str:
    return textwrap.fill(" ".join(parts), 100, subsequent_indent=indent, break_on_hyphens=False)


def _table(head: list[str], rows: Iterable[list[object]]) -> str:
    lines = [f"| {' | '.join(map(str, row))} |" for row in (head, *rows)]
    return "\n".join([lines[0], "|---" + "|--:" * (len(head) - 1) + "|", *lines[1:]])
