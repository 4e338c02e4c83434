"""Warns of sheets and files that were not read, but look as if they should have been."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from pathlib import Path

from uflsc_pyomo.core import WarningNote
from uflsc_pyomo.formats.headers import VAGUE, all_words
from uflsc_pyomo.formats.table_files import candidate_files, is_workbook
from uflsc_pyomo.formats.tables.cells.discovery import Candidate
from uflsc_pyomo.formats.tables.cells.grid import MOST_HEADERS
from uflsc_pyomo.formats.tables.cells.layers import open_book
from uflsc_pyomo.formats.vocabulary import (
    COLUMNS,
    LENGTHS,
    OWN_OPENING_COST,
    QUANTITIES,
    SET_ASIDE,
    flags_for,
    looks_like_rule,
    names_site,
    nearly_names_sites,
    table_named,
)
from uflsc_pyomo.runtime import InputError, listing

_FREIGHT = {"freight", "lanes", "transport", "tariffs", "rates", "shipping", *LENGTHS} - {"time"}
_SETTINGS = {"settings", "parameters", "params", "assumptions", "inputs", "options", "config"}
_CONFIRM = "To have the clients' places as the candidates, add --sheet sites="
_LONGEST_LABEL = 4  # words; more make a sentence, as on a sheet of instructions


def unused_warnings(
    unused: Iterable[Candidate], has_demand: bool, has_costs: bool, services: Collection[str]
) -> Iterator[str]:
    for each in unused:
        words = all_words(each.title)
        if words & SET_ASIDE:
            continue
        # A file may be an earlier result, whose columns are those of costs.
        is_sheet = each.kind == "sheet"
        labels, what = _labels(each), f"The {each.kind} {each.name!r} was not used, but"
        heads, table = labels if is_sheet else [], None
        like_demand = words & QUANTITIES or _has_fields(heads, "demand", "client", "demand")
        like_costs = words & _FREIGHT or _has_fields(heads, "costs", "site", "client", "cost")
        if like_demand and not has_demand:
            table = "demand"
        elif like_costs and not has_costs:
            table = "costs"
        elif len(set(heads) & set(services)) > 1 and _has_fields(heads, "installation", "site"):
            table = "installation"
        if table:
            flag = f"--sheet {table}=NAME" if is_sheet else f"--{table} FILE"
            yield WarningNote(
                f"{what} it may hold the {table}. If so, give it with {flag}; if not, add 'unused' "
                "to its name."
            )
        elif rule := next(filter(looks_like_rule, [each.title, *labels]), None):
            yield WarningNote(
                f"{what} {rule!r} looks like a rule, and the plan takes no account of it."
                f"{flags_for([rule])} Mark sites in a column 'required' or 'closed' of their own "
                "table, and add other rules to the Pyomo model (uflsc.solve_model); if it is none, "
                "add 'unused' to the name."
            )


def missed_sites(path: Path | None, unused: Iterable[Candidate], clients: object) -> Iterator[str]:
    """For an input with no sites: refuses a table that looks like them, and warns of any other.

    `clients` is where these come from, if they were given apart.
    """
    doubted = []
    for each in unused:
        labels = _labels(each)
        names_clients = _has_fields(labels, "costs", "client")
        is_plan = names_clients and _has_fields(labels, "costs", "site")
        if all_words(each.title) & {*SET_ASIDE, *_SETTINGS} or is_plan:
            continue
        like_sites = any(names_site(label) or OWN_OPENING_COST.fits(label) for label in labels)
        if nearly_names_sites(each.title) or (like_sites and not names_clients):
            needed = "sheet 'sites'" if each.kind == "sheet" else "file sites.csv"
            flag = "--sheet sites=NAME" if each.kind == "sheet" else "--sites"
            raise InputError(
                f"{path}: there is no {needed}, but {each.name!r} may hold the sites. If so, "
                f"rename it, or give it with {flag}. {_CONFIRM}"
            )
        doubted += [each.name] * bool(labels or each.kind == "file")
    if isinstance(clients, Path):
        doubted += _sites_beside(clients)
    if doubted:
        yield WarningNote(
            f"No table was taken for the sites, and {listing(doubted)} went unused. If the sites "
            f"are there, give them with --sites FILE or --sheet sites=NAME. {_CONFIRM}"
        )


def _sites_beside(clients: Path) -> list[str]:
    """The sheets of its workbook, and the files of its folder, that are named like the sites."""
    titles = {name: name for name in open_book(clients).sheets} if is_workbook(clients) else {}
    if len(titles) == 1:
        titles = {}
    with suppress(InputError):
        others = (at for at in candidate_files(clients.parent) if at.name != clients.name)
        titles |= {at.name: at.stem for at in others}
    fits = {name: table_named(title) for name, title in titles.items()}
    return [name for name, fit in fits.items() if fit and fit[0] == "sites" and fit[1] < VAGUE]


def _labels(unused: Candidate) -> list[str]:
    """The short texts near the top of a sheet that has a table: headers, or names of settings."""
    with suppress(InputError):
        rows = [texts[:MOST_HEADERS] for _, texts in unused.load().top_rows()]
        rows = [list(filter(None, texts)) for texts in rows if sum(map(bool, texts)) > 1]
        # Below a header stand names, which may be any word, unless these are settings.
        is_list = all(len(row) == 2 for row in rows) or all_words(unused.title) & _SETTINGS
        labels = [*rows[0], *(row[0] for row in rows[1:] if is_list)] if rows else []
        return [label for label in labels if 0 < len(all_words(label)) <= _LONGEST_LABEL]
    return []


def _has_fields(labels: list[str], table: str, *fields: str) -> bool:
    return all(each.fits(*labels) for each in COLUMNS[table] if each.name in fields)
