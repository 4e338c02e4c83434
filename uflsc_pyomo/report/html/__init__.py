"""The report: one HTML file that needs nothing else.

`plan`, `comparison` and `sweep` gather the tables, charts and map data, and `rendering` puts them
into the templates. The scripts in assets/ draw the map and sort the tables.
"""

from uflsc_pyomo.core import Comparison, Result
from uflsc_pyomo.core.explanation import Explanation
from uflsc_pyomo.core.scenarios import Scenarios
from uflsc_pyomo.core.sweep import Sweep
from uflsc_pyomo.report.html.comparison import comparison_view
from uflsc_pyomo.report.html.explanation import explanation_page
from uflsc_pyomo.report.html.plan import plan_view
from uflsc_pyomo.report.html.rendering import render
from uflsc_pyomo.report.html.scenarios import scenarios_page
from uflsc_pyomo.report.html.sweep import sweep_page


def page(answer: Result | Comparison | Sweep | Scenarios | Explanation) -> str:
    if isinstance(answer, Explanation):
        return explanation_page(answer)
    if isinstance(answer, Scenarios):
        return scenarios_page(answer)
    if isinstance(answer, Sweep):
        return sweep_page(answer)
    if isinstance(answer, Result):
        return render("result.html", title=answer.instance.name, view=plan_view(answer))
    return render("comparison.html", **comparison_view(answer))
