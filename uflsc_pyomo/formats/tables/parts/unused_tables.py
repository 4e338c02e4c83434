"""Asks about each sheet or file that was not read, but bears on the sites, clients or services."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress

from uflsc_pyomo.core import Instance
from uflsc_pyomo.formats.headers import ColumnSpec, all_words, key_of, word_set, words_of
from uflsc_pyomo.formats.table_files import OF_PLACES, table_named
from uflsc_pyomo.formats.tables.cells.discovery import scenario_header
from uflsc_pyomo.formats.tables.cells.grid import MOST_HEADERS
from uflsc_pyomo.formats.tables.cells.titles import Candidate
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.harmless import is_harmless, names_rule
from uflsc_pyomo.formats.tables.name_matching import caseless
from uflsc_pyomo.formats.tables.parts.limits import first_limit
from uflsc_pyomo.formats.tables.parts.unused_columns import (
    distinct_texts,
    holds_figures,
    holds_switches,
)
from uflsc_pyomo.formats.tables.schema import OWN_OPENING_COST, PLAN_COLUMNS, RULE_COLUMNS, has_axes
from uflsc_pyomo.formats.tables.vocabulary import SIZE_WORDS, labelled, names_site
from uflsc_pyomo.runtime import Answer, InputError, answer, ask
from uflsc_pyomo.settings import InputOptions

_PLANS = word_set("plan plans today baseline current result results solution assignments")
_SETTINGS = word_set("settings parameters parameter params assumptions config annahmen")
_SIZE = ColumnSpec("size", SIZE_WORDS)
_LONGEST_LABEL = 7  # words; more make a sentence, as on a sheet of instructions


def _tables(unused: Iterable[Candidate]) -> Iterator[tuple[Candidate, InputTable]]:
    for each in unused:
        words = words_of(each.title)
        if not {"unused", "backup", "bak"}.intersection(words) and words[-1:] != ("old",):
            for grid in (grid for grid in each.grids() if scenario_header(grid) < 0):
                with suppress(InputError):
                    top = grid.top_rows()
                    header = next((row for row, at in top if sum(map(bool, at)) > 1), top[0][0])
                    yield each, InputTable("", grid, (), InputOptions(), header, True)


def ask_for_sites(unused: list[Candidate]) -> list[Candidate]:
    """For an input with no sites. Returns the tables that do not look like them."""
    likely = []
    for each, table in _tables(unused):
        heads = table.headers[:MOST_HEADERS]
        like_sites = has_axes(heads) or OWN_OPENING_COST.fits(*heads) or any(map(names_site, heads))
        if like_sites and not _is_plan(each, table, ()) and each not in likely:
            likely.append(each)
            ask(
                f"{each.location}: there is no table of sites, and this one was not used.",
                each.giving("If it holds the sites", "sites"),
                each.ignoring("If the clients' own places are the candidates"),
            )
    return [each for each in unused if each not in likely]


def ask_of_tables(
    unused: list[Candidate], instance: Instance, used: Mapping[str, InputTable]
) -> None:
    if not unused:
        return
    given = {
        "site": instance.site_names,
        "client": instance.client_names,
        "service": instance.services,
        "supplier": instance.suppliers.names if instance.suppliers else (),
    }
    ours, asked = {kind: _forms(names) for kind, names in given.items()}, []
    for each, table in _tables(unused):
        if each in asked or _is_plan(each, table, ours["service"]):
            continue
        kinds, has_figures, has_more = _contents(table, ours)
        uses: Iterable[Answer] = ()
        if "suppliers" not in used and not kinds and _lists_suppliers(table):
            finding, uses = "it seems to list suppliers", [each.giving("If so", "suppliers")]
        elif more := next((t for t in OF_PLACES if _is_like(each, table, used.get(t))), ""):
            finding, uses = f"it may hold further {more}", [answer("If so, join the two tables")]
        elif found := first_limit(table.grid, [row for row, _ in table.grid.top_rows()]):
            finding = f"it has the limit {found[1]!r}"
            uses = [answer("To have it read, name the table 'limits', and head its column 'limit'")]
        elif kinds and has_figures:
            finding, uses = f"it sets figures beside the {kinds[0]}s", _uses(each, kinds, used)
        elif kinds and (names_rule(each.title) or not has_more):
            finding = f"it lists {kinds[0]}s"
        elif has_figures and _SIZE.fits(table.headers[0]):
            finding = "it gives figures by size"
            uses = [answer("To use them, give each site a row for each size, with those figures")]
        elif label := setting_in(table, bool(all_words(each.title) & _SETTINGS)):
            finding = f"it gives a figure for {label!r}"
            uses = [answer("To have such settings read, name the table 'settings'")]
        else:
            continue
        asked.append(each)
        ask(f"{each.location}: this table is not used, but {finding}.", *uses, each.ignoring())


def setting_in(table: InputTable, any_label: bool = False, last_row: int | None = None) -> str:
    """The name of one of our rules with a figure beside or below it, in the top rows."""
    rows = [
        t[:MOST_HEADERS] for row, t in table.grid.top_rows() if last_row is None or row <= last_row
    ]
    pairs = [(label, texts[at + 1 :]) for texts in rows for at, label in enumerate(texts)]
    if len(rows) == 2 and last_row is None:
        pairs += zip(rows[0], ([text] for text in rows[1]), strict=True)
    for label, others in pairs:
        is_label = 0 < len(all_words(label)) <= _LONGEST_LABEL and not holds_figures([label])
        is_setting = is_label and (any_label or names_rule(label)) and not is_harmless(label)
        if is_setting and holds_figures([*filter(None, others)][: 2 if last_row is None else 1]):
            return label
    return ""


def _is_plan(unused: Candidate, table: InputTable, services: Collection[str]) -> bool:
    """Today's network, or a result of ours, does not pose the problem."""
    if table.headers[:4] == ["client", "service", "site", "cost"]:
        return True
    return bool(all_words(unused.title) & _PLANS) and all(
        not header
        or key_of(header) in ("share", "cost", "demand")
        or _forms([header]) <= set(services)
        or is_harmless(header)
        or any(each.fits(header) for each in PLAN_COLUMNS)
        for header in table.headers
    )


def _lists_suppliers(table: InputTable) -> bool:
    heads = table.headers[:MOST_HEADERS]
    has_figures = has_axes(heads) or RULE_COLUMNS["suppliers"]["capacity"].fits(*heads)
    return has_figures and any(key_of(head) in labelled("supplier").split() for head in heads)


def _is_like(unused: Candidate, table: InputTable, other: InputTable | None) -> bool:
    """Whether it has the columns of a table that is used, or its name and places or figures."""
    if not other or not len(table.rows):
        return False
    heads = set(map(key_of, table.headers[:MOST_HEADERS]))
    same = heads & {key_of(other.headers[at]) for at in other.columns.values()}
    is_named = (table_named(unused.title) or ("",))[0] == other.name
    return len(same) > 1 and (len(same) == len(other.columns) or (is_named and has_axes([*same])))


def _contents(table: InputTable, ours: dict[str, set[str]]) -> tuple[list[str], bool, bool]:
    """The kinds of our names that it has; whether it has figures; and whether any other column."""
    found = {kind for kind in ours if _are_among(_forms(table.headers[1:]), ours[kind])}
    has_figures = has_more = False
    # It may have no header, and then that row is data too.
    is_data = any(_forms(table.headers[:1]) <= names for names in ours.values())
    for at, header in enumerate(table.headers[:MOST_HEADERS]):
        texts = distinct_texts(table, at) | ({caseless(header)} if is_data else set())
        forms = _forms(table.distinct_names(at) | ({header} if is_data else set()))
        kinds = {kind for kind, names in ours.items() if _are_among(forms, names)}
        # Sites and clients may be numbered, and then only its header tells names from figures.
        if at and all(map(str.isdecimal, texts)) and not any(c.fits(header) for c in PLAN_COLUMNS):
            kinds = set()
        found |= kinds
        if texts and not kinds and (at or header):
            has_more = True
            has_figures |= not is_harmless(header) and (
                holds_figures(texts) or holds_switches(texts)
            )
    return [kind for kind in ours if kind in found], has_figures, has_more


def _forms(names: Iterable[str]) -> set[str]:
    """In a name of one letter the case counts, since sites may be A, B and clients a, b."""
    return {caseless(name) if len(name) > 1 else name for name in names}


def _are_among(texts: set[str], names: set[str]) -> bool:
    shared = len(texts & names)
    return shared > 0 and 2 * shared >= min(len(texts), len(names))


def _uses(unused: Candidate, kinds: list[str], used: Collection[str]) -> Iterator[Answer]:
    for table, needed, meaning in (
        ("costs", {"site", "client"}, "the costs between sites and clients"),
        ("inbound", {"site", "supplier"}, "the costs from the suppliers to the sites"),
        ("installation", {"site", "service"}, "the installation costs by site"),
        ("demand", {"client"}, "the demands"),
        ("services", {"service"}, "the services"),
    ):
        if needed <= set(kinds):
            yield from [unused.giving(f"If it holds {meaning}", table)] * (table not in used)
            return
