"""The grid of sites against scenarios, as its template takes it."""

from itertools import islice
from typing import NamedTuple

from uflsc_pyomo.analysis.scenario_figures import ScenarioFigures
from uflsc_pyomo.analysis.scenario_sites import OpenSite, SiteGrid
from uflsc_pyomo.report.figures import quantity
from uflsc_pyomo.report.html.tables import MOST_ROWS

_IN_FULL = 8  # up to so many plans, a cell has room for words
_NAME_END = 14  # characters at either end of a long name that stands upright
_NAMED_SERVICES = 3  # more are only counted
# Each kind of cell has a sign as well as a colour. It is also its class in scenarios.css.
_SIGNS = {
    "open": ("●", "Open"),
    "other": ("◆", "Open, with another size or other services than in the base"),
    "new": ("✚", "Open, but closed in the base"),
    "gone": ("✕", "Closed, but open in the base"),
    "closed": ("·", "Closed"),
}


class _GridCell(NamedTuple):
    kind: str
    sign: str
    load: float | None = None
    lines: tuple[str, ...] = ()  # its load, size and services


class GridView(NamedTuple):
    names: list[tuple[str, str]]  # of the scenarios, in full and as headings
    rows: list[tuple[str, int, list[_GridCell]]]  # a site, how many plans open it, and its cells
    left_out: int
    legend: dict[str, tuple[str, str]]
    in_full: bool


def grid_view(figures: ScenarioFigures, grid: SiteGrid) -> GridView:
    services, has_base = figures.answer.instance.services, 0 in grid.runs
    in_full = len(grid.runs) <= _IN_FULL

    def cell(site: OpenSite | None, base: OpenSite | None) -> _GridCell:
        if site is None:
            kind = "gone" if base else "closed"
            return _GridCell(kind, _SIGNS[kind][0])
        if base:
            kind = "open" if (site.size, site.services) == (base.size, base.services) else "other"
        else:
            kind = "new" if has_base else "open"
        offers = ", ".join(site.services) * (len(services) > 1) if site.services else "no service"
        if len(site.services) > _NAMED_SERVICES:
            offers = f"{len(site.services):,} of {len(services):,} services"
        load = quantity(round(site.load) if site.load >= 1000 else site.load)
        lines = tuple(filter(None, (load, "; ".join(filter(None, (site.size, offers))))))
        return _GridCell(kind, _SIGNS[kind][0], site.load, lines)

    rows = [
        (name, len(own), [cell(own.get(at), own.get(0)) for at in grid.runs])
        for name, own in islice(grid.sites.items(), MOST_ROWS)
    ]
    names = [figures.runs[at].name for at in grid.runs]
    used = {each.kind for *_, cells in rows for each in cells}
    return GridView(
        [(name, name if in_full else _shortened(name)) for name in names],
        rows,
        len(grid.sites) - len(rows),
        {kind: sign for kind, sign in _SIGNS.items() if kind in used},
        in_full,
    )


def _shortened(name: str) -> str:
    """In the middle, since names that are alike often differ at the end."""
    return name if len(name) <= 2 * _NAME_END + 1 else f"{name[:_NAME_END]}…{name[-_NAME_END:]}"
