"""The answer of `explain` on a terminal."""

from uflsc_pyomo.core import Cost
from uflsc_pyomo.core.explanation import Explanation
from uflsc_pyomo.report import question_wording, terminal, wording
from uflsc_pyomo.report.figures import amount
from uflsc_pyomo.report.printing import say, table
from uflsc_pyomo.runtime import counted

_MOST_ROWS = 15  # of each of three tables
_MOST_CLIENTS = 25


def show_explanation(found: Explanation) -> None:
    best = found.result
    terminal.show_verdict(best)
    if best.open is not None:
        count = counted(wording.site_count(best.instance), "site")
        say(f"It opens {len(best.open):,} of {count}.", wording.coverage(best))
    say(wording.against_today(best))
    if found.in_full:
        for site in found.sites:
            _show_site(found, site)
        print()
    else:
        terminal.show_sections(question_wording.sections(found, _MOST_ROWS))
    say(question_wording.proof(found), style="" if found.stopped_by == "done" else "yellow")
    terminal.show_notes(best)


def _show_site(found: Explanation, site: str) -> None:
    best, other = found.result, found.sites[site].result
    print()
    say(question_wording.site_in_words(found, site), style="bold")
    if best.cost and other and other.cost:
        terminal.show_changes(best.changes_to(other), _MOST_CLIENTS)
        _cost_table(best.cost, other.cost)
    say(question_wording.loss_in_words(found, site))


def _cost_table(best: Cost, other: Cost) -> None:
    def row(kind: str) -> list[str]:
        old, new = getattr(best, kind), getattr(other, kind)
        texts = [amount(each, best.total or None) for each in (old, new, new - old)]
        return [kind.capitalize(), *texts[:2], "+" * (new > old) + texts[2]]

    table(("Cost", ">Best plan", ">That plan", ">Change"), map(row, (*best.kinds, "total")))
