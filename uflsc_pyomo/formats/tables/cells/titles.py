"""Decides by their titles which of the files or sheets holds which table."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

from uflsc_pyomo.formats.headers import best_ranked, key_of, word_set
from uflsc_pyomo.formats.table_files import (
    LIMITS,
    SETTINGS,
    holds_layers,
    may_be_clients,
    names_demand,
    table_named,
)
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.name_matching import caseless
from uflsc_pyomo.formats.tables.schema import RULE_COLUMNS, has_axes
from uflsc_pyomo.runtime import Answer, answer, ask, listing
from uflsc_pyomo.settings.reading import TABLES

_SUPPLY = ("suppliers", "inbound")


class Candidate(NamedTuple):
    """A file of the input folder or a sheet of the input workbook, which may hold a table."""

    name: str
    title: str  # the name without its ending
    path: Path
    grids: Callable[[], list[Grid]]  # all that can be read of it
    is_sheet: bool = False

    @property
    def location(self) -> str:
        return f"{self.path}, sheet {self.name!r}" if self.is_sheet else str(self.path)

    def giving(self, meaning: str, table: str) -> Answer:
        flags = ("--sheet", f"{table}={self.name}") if self.is_sheet else (f"--{table}", self.path)
        return answer(meaning, *map(str, flags))

    def ignoring(self, meaning: str = "To leave it out") -> Answer:
        return answer(meaning, "--ignore", self.name)

    def is_called(self, name: str) -> bool:
        return caseless(name) in map(caseless, (self.name, self.title))


def assigned(
    found: list[Candidate], skipped: set[str], named: dict[str, str], notes: list[str]
) -> tuple[dict[str, Candidate], list[Candidate]]:
    """The candidate for each table; and the rest, less the rivals of what the user has chosen.

    None is taken for the `skipped` tables, and the user has chosen the `named` sheets.
    """
    chosen = {table: each for table, name in named.items() for each in found if each.name == name}
    free = [each for each in found if each not in chosen.values()]
    chosen |= _of_supply(free, skipped, named)
    free = [each for each in free if each not in chosen.values()]
    others = [each for each in free if not names_demand(each.title)]
    # With no other table of clients, "demand" is that.
    has_clients = "clients" in named or bool(_fit(others, "clients"))
    rivals = [each for table in {*skipped, *named} for each in _fit(free, table)]
    for table in [table for table in TABLES if table not in {*skipped, *named, *_SUPPLY}]:
        fitting = _fit(others if has_clients and table != "demand" else free, table)
        if fitting and (has_clients or table != "demand"):
            chosen[table] = fitting[0]
            rivals += fitting
            if len(fitting) > 1:
                _ask_which(table, fitting)
    for table in (SETTINGS, LIMITS):
        if fitting := [each for each in free if caseless(each.title) == table]:
            chosen[table] = fitting[0]
    if not {"sites", "clients"} & chosen.keys() and "clients" not in skipped:
        rest = [at for at in free if at not in chosen.values() and may_be_clients(at.title)]
        filled = [at for at in rest if not at.is_sheet or len(rest) == 1 or at.grids()]
        if len(filled) == 1:
            chosen["clients"] = filled[0]  # such as "Sheet1"
    kind = "file" if not found[0].is_sheet else "layer" if holds_layers(found[0].path) else "sheet"
    renamed = {t: each for t, each in chosen.items() if t not in (each.title.casefold(), "demand")}
    if taken := ", ".join(f"{each.name!r} as {table}" for table, each in renamed.items()):
        notes.append(f"Took the {kind} {taken}.")
    if unused := [each for each in found if each not in chosen.values()]:
        names = listing([each.name for each in unused], 12)
        notes.append(f"Not used: the {kind}{'s' * (len(unused) > 1)} {names}.")
    return chosen, [each for each in unused if each not in rivals]


def _of_supply(
    free: list[Candidate], skipped: set[str], named: dict[str, str]
) -> dict[str, Candidate]:
    """The suppliers and the inbound costs, unless the user has decided on those.

    Their titles have other meanings too, so the other tables and the headers count as well.
    """
    given, plants = {*skipped, *named}, _titled(free, "plants")
    has_sites = "sites" in named or bool(_fit([at for at in free if at not in plants], "sites"))
    suppliers, inbound = _fit(free, "suppliers") or plants * has_sites, _fit(free, "inbound")
    if not inbound and "inbound" not in given:
        suppliers = list(filter(_may_hold_suppliers, suppliers))
        if suppliers and not (has_sites or plants or given & {"sites", "suppliers"}):
            if "clients" not in given and not _fit(free, "clients"):
                return {}  # they are the clients
            _ask_if_sites(suppliers[0])
    if suppliers or "suppliers" in given:
        inbound = inbound or _titled(free, "{supply,supplier,sourcing}{cost,costs}")
    chosen = {}
    for table, fitting in zip(_SUPPLY, (suppliers, inbound), strict=True):
        if fitting and table not in given:
            chosen[table] = fitting[0]
            if len(fitting) > 1:
                _ask_which(table, fitting)
    return chosen


def _titled(found: list[Candidate], titles: str) -> list[Candidate]:
    return [each for each in found if key_of(each.title) in word_set(titles)]


def _ask_if_sites(suppliers: Candidate) -> None:
    ask(
        f"{suppliers.location}: there is no table of sites, and this one may be meant.",
        suppliers.giving("If it holds the sites", "sites"),
        suppliers.giving("If it holds the suppliers of sites at the clients' places", "suppliers"),
        suppliers.ignoring(),
    )


def _may_hold_suppliers(each: Candidate) -> bool:
    """Unlike a sheet "Sources" that says where the data came from."""
    rows = (texts for grid in each.grids() for _, texts in grid.top_rows(5))
    figures = RULE_COLUMNS["suppliers"].values()
    has_figures = (has_axes(row) or any(spec.fits(*row) for spec in figures) for row in rows)
    return caseless(each.title) == "suppliers" or any(has_figures)


def _ask_which(table: str, fitting: list[Candidate]) -> None:
    where = fitting[0].path if fitting[0].is_sheet else fitting[0].path.parent
    ask(
        f"{where}: the {table} could be in any of {listing([each.name for each in fitting])}.",
        *(each.giving(f"If it is {each.name!r}", table) for each in fitting),
    )


def _fit(found: list[Candidate], table: str) -> list[Candidate]:
    return [found[at] for at in best_titles([each.title for each in found], table)]


def best_titles(titles: Sequence[str], table: str) -> list[int]:
    """The positions of the titles that fit the table best."""
    if table == "demand":
        found = [at for at, title in enumerate(titles) if names_demand(title)]
        return [at for at in found if titles[at].strip().casefold() == table] or found
    fits = enumerate(map(table_named, titles))
    return best_ranked({at: fit[1] for at, fit in fits if fit and fit[0] == table})
