"""The answer of `explain` as a page."""

from typing import Any

from uflsc_pyomo.core.explanation import Explanation
from uflsc_pyomo.report import question_wording
from uflsc_pyomo.report.html.changes import ChangesView
from uflsc_pyomo.report.html.costs import cost_by_kind
from uflsc_pyomo.report.html.plan import plan_view, with_tables
from uflsc_pyomo.report.html.rendering import render
from uflsc_pyomo.report.html.tables import MOST_ROWS


def explanation_page(found: Explanation) -> str:
    return render(
        "explanation.html",
        title=found.instance.name,
        view=plan_view(found.result),
        proof=question_wording.proof(found),
        is_proved=found.stopped_by == "done",
        sections=[] if found.in_full else with_tables(question_wording.sections(found, MOST_ROWS)),
        named=[site_view(found, site) for site in found.sites if found.in_full],
    )


def site_view(found: Explanation, site: str) -> dict[str, Any]:
    """Of one that was asked about by name."""
    best, other = found.result, found.sites[site].result
    view: dict[str, Any] = {
        "site": site,
        "answer": question_wording.site_in_words(found, site),
        "loss": question_wording.loss_in_words(found, site),
        "changes": None,
    }
    if best.plan and other and other.cost:
        changes = best.changes_to(other)
        view["changes"] = ChangesView.of(best.plan, other, changes, set())
        view["kinds"] = cost_by_kind(other.cost, changes, "Best plan")
    return view
