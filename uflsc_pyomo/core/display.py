"""How answers show themselves in a notebook: the one module that reaches up to the report."""

from dataclasses import dataclass
from html import escape
from typing import Any


@dataclass(frozen=True, repr=False)
class Plot:
    """Shows itself as the last value of a cell. The frame keeps it apart from the notebook."""

    page: str

    def __repr__(self) -> str:
        return "<Plot: a notebook shows it; elsewhere, use uflsc.write(result, 'plan.html')>"

    def _repr_html_(self) -> str:
        return (
            '<iframe title="The plan" sandbox="allow-scripts" '
            f'style="width:100%;height:680px;border:0" srcdoc="{escape(self.page)}"></iframe>'
        )


class Displayed:
    """An answer that a notebook shows as a table. The report is imported only then."""

    def _repr_html_(self) -> str:
        from uflsc_pyomo.report.notebook import html_of

        return html_of(self)


def sweep_html(sweep: Any) -> str:
    from uflsc_pyomo.report.html.sweep import notebook_html

    return notebook_html(sweep)


def plot(result: Any) -> Plot:
    from uflsc_pyomo.report.notebook import plot_page

    return Plot(plot_page(result))
