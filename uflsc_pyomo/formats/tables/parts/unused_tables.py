"""Asks about each sheet or file that was not read, but sets figures beside our names."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import pairwise

from uflsc_pyomo.core import Instance
from uflsc_pyomo.formats.harmless import is_harmless, names_rule
from uflsc_pyomo.formats.headers import all_words, word_set
from uflsc_pyomo.formats.tables.cells.discovery import Candidate
from uflsc_pyomo.formats.tables.cells.grid import MOST_HEADERS, Grid
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.name_matching import caseless
from uflsc_pyomo.formats.tables.parts.unused_columns import (
    distinct_texts,
    holds_figures,
    holds_switches,
)
from uflsc_pyomo.formats.vocabulary import (
    COLUMNS,
    OWN_OPENING_COST,
    SET_ASIDE,
    has_axes,
    names_site,
)
from uflsc_pyomo.runtime import Answer, InputError, InputOptions, answer, ask

_PLANS = word_set("plan plans today baseline current result results solution assignments")
_FIELDS = tuple(each for fields in COLUMNS.values() for each in fields)
_LONGEST_LABEL = 4  # words; more make a sentence, as on a sheet of instructions


def _tables(unused: Iterable[Candidate]) -> Iterator[tuple[Candidate, InputTable]]:
    for each in unused:
        if not all_words(each.title) & SET_ASIDE:
            for grid in each.grids():
                with suppress(InputError):
                    yield each, InputTable("", grid, (), InputOptions(), _header(grid), True)


def _header(grid: Grid) -> int:
    """The first row with more than a title."""
    top = grid.top_rows()
    return next((row for row, texts in top if sum(map(bool, texts)) > 1), top[0][0])


def ask_for_sites(unused: list[Candidate]) -> list[Candidate]:
    """For an input with no sites. Returns the tables that do not look like them."""
    likely = []
    for each, table in _tables(unused):
        heads = table.headers[:MOST_HEADERS]
        like_sites = has_axes(heads) or OWN_OPENING_COST.fits(*heads) or any(map(names_site, heads))
        if like_sites and not _is_plan(each, table) and each not in likely:
            likely.append(each)
            ask(
                f"{each.location}: there is no table of sites, and this one was not used.",
                each.giving("If it holds the sites", "sites"),
                each.ignoring("If the clients' own places are the candidates"),
            )
    return [each for each in unused if each not in likely]


def ask_of_tables(unused: list[Candidate], instance: Instance, used: Iterable[str]) -> None:
    if not unused:
        return
    given = {"site": instance.sites, "client": instance.client_names, "service": instance.services}
    ours = {kind: _forms(names) for kind, names in given.items()}
    asked = []
    for each, table in _tables(unused):
        if each not in asked and not _is_plan(each, table):
            kinds, has_figures = _contents(table, ours)
            if kinds and (has_figures or names_rule(each.title)):
                finding = f"it {'sets figures beside' if has_figures else 'names'} the {kinds[0]}s"
            elif rule := _rule_in(table):
                finding = f"it gives a figure for {rule!r}"
            else:
                continue
            asked.append(each)
            uses = _uses(each, kinds, set(used)) if has_figures else ()
            ask(f"{each.location}: this table is not used, but {finding}.", *uses, each.ignoring())


def _is_plan(unused: Candidate, table: InputTable) -> bool:
    """Today's network, or a result of ours, does not pose the problem."""
    is_ours = table.headers[:4] == ["client", "service", "site", "cost"]
    words = all_words(unused.title)
    return is_ours or (bool(words & _PLANS) and words <= _PLANS | {"network", "s"})


def _contents(table: InputTable, ours: dict[str, set[str]]) -> tuple[list[str], bool]:
    """The kinds of our names that it has, and whether there are figures beside them."""
    found = {kind for kind in ours if _are_among(_forms(table.headers[1:]), ours[kind])}
    has_figures = False
    for at, header in enumerate(table.headers[:MOST_HEADERS]):
        texts = distinct_texts(table, at)
        forms = _forms(table.distinct_names(at))
        kinds = {kind for kind, names in ours.items() if _are_among(forms, names)}
        # Sites and clients may be numbered, and then only its header tells names from figures.
        if kinds and all(map(str.isdecimal, texts)) and at and not _heads_names(header):
            kinds = set()
        found |= kinds
        if not kinds and not is_harmless(header) and (at or header):
            has_figures |= holds_figures(texts) or holds_switches(texts)
    return [kind for kind in ours if kind in found], has_figures


def _forms(names: Iterable[str]) -> set[str]:
    """In a name of one letter the case counts, since sites may be A, B and clients a, b."""
    return {caseless(name) if len(name) > 1 else name for name in names}


def _are_among(texts: set[str], names: set[str]) -> bool:
    shared = len(texts & names)
    return shared > 0 and 2 * shared >= min(len(texts), len(names))


def _heads_names(header: str) -> bool:
    return any(each.fits(header) for each in _FIELDS if each.name in ("site", "client", "service"))


def _rule_in(table: InputTable) -> str | None:
    """The name of one of our rules with a figure beside it, as on a sheet of assumptions."""
    for _, texts in table.grid.top_rows():
        cells = list(filter(None, texts[:MOST_HEADERS]))
        for label, value in pairwise(cells):
            is_label = len(all_words(label)) <= _LONGEST_LABEL
            if is_label and names_rule(label) and holds_figures([caseless(value)]):
                return label
    return None


def _uses(unused: Candidate, kinds: list[str], used: set[str]) -> Iterator[Answer]:
    if not kinds:
        yield answer("To have such settings read, name the table 'settings'")
    for table, needed, meaning in (
        ("costs", {"site", "client"}, "the costs between sites and clients"),
        ("installation", {"site", "service"}, "the installation costs by site"),
        ("demand", {"client"}, "the demands"),
        ("services", {"service"}, "the services"),
    ):
        if needed <= set(kinds) and table not in used:
            yield unused.giving(f"If it holds {meaning}", table)
            return
