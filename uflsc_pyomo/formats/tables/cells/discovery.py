"""Finds the file, sheet or frame of each table, and reads it into a grid."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from uflsc_pyomo.formats.own_files import has_form_of_result
from uflsc_pyomo.formats.table_files import (
    OF_PLACES,
    SCENARIOS,
    candidate_files,
    is_workbook,
    may_be_clients,
    table_named,
)
from uflsc_pyomo.formats.tables.cells.delimited import csv_grid
from uflsc_pyomo.formats.tables.cells.frames import frame_grid
from uflsc_pyomo.formats.tables.cells.geojson import geojson_grid, is_json
from uflsc_pyomo.formats.tables.cells.grid import MOST_HEADERS, Grid
from uflsc_pyomo.formats.tables.cells.layers import Book, open_book
from uflsc_pyomo.formats.tables.cells.titles import Candidate, assigned, best_titles
from uflsc_pyomo.formats.tables.name_matching import caseless, name_finder
from uflsc_pyomo.formats.tables.schema import SCENARIO, is_change
from uflsc_pyomo.formats.text import files_opened, note_opened, read_texts
from uflsc_pyomo.runtime import InputError, ask, listing, suggestion
from uflsc_pyomo.settings import InputOptions
from uflsc_pyomo.settings.reading import TABLES


class Found(NamedTuple):
    grids: dict[str, Grid]  # by table
    notes: list[str]
    unused: list[Candidate]  # less what the user has set aside
    titles: set[str]  # of all candidates
    options: InputOptions  # less the names in `ignore` that were those of tables
    scenarios: Path | None  # the workbook or the file that has that table


def read_grids(path: Path | None, options: InputOptions) -> Found:
    given: dict[str, Any] = options.tables
    sheets = {table: name for table, name in options.sheet.items() if table in TABLES}
    skipped = {*given, *(table for table, name in sheets.items() if not name)}
    notes, found, named = list[str](), list[Candidate](), dict[str, str]()
    book = open_book(path, options.encoding) if path and is_workbook(path) else None
    if path and path.is_dir():
        flagged = {at.resolve() for at in options.files.values()}
        files = [at for at in candidate_files(path) if at.resolve() not in flagged]
        found = [Candidate(at.name, at.stem, at, partial(_grids_in, at, options)) for at in files]
    elif book:
        loads = {name: partial(_readable, book, [name]) for name in book.sheets}
        found = [Candidate(name, name, book.path, loads[name], True) for name in book.sheets]
        named = {t: _sheet_named(book, sheets.pop(t)) for t in list(sheets) if t not in skipped}
        found = [each for each in found if each.name != options.sheet.get("plan")]
    elif path:
        given[_table_alone(path, options)] = path
    titles = {caseless(name) for each in found for name in (each.name, each.title)}
    of_columns = [name for name in options.ignore if not any(at.is_called(name) for at in found)]
    kept = [each for each in found if not any(map(each.is_called, options.ignore))]
    scenarios = [each for each in kept if _holds_scenarios(each, options)]
    if len(scenarios) > 1 and not book:
        finding = f"{path}: there are several tables of scenarios."
        ask(finding, *(each.ignoring(f"To leave out {each.name}") for each in scenarios))
    kept = [each for each in kept if each not in scenarios]
    chosen, unused = assigned(kept, skipped, named, notes) if kept else ({}, [])
    for table, each in chosen.items():
        grid = book.grid(each.name) if book else None
        if not grid or table in ("sites", "clients") or len(grid.filled_rows()):
            given[table] = grid or each.path
        else:
            notes.append(f"{grid.label} is empty, and was not used.")
    if not given.keys() & {"clients", "costs"}:
        raise _no_clients(path, [each.name for each in found])
    grids = _as_grids(given, sheets, options.encoding, notes)
    grids |= {t: replace(grids[t], title=each.name) for t, each in chosen.items() if t in grids}
    # By its path, only a file that is unused is left out: a plan may also be one of the tables.
    aside = {Path(name).absolute() for name in options.ignore}
    unused = [each for each in unused if each.is_sheet or each.path.absolute() not in aside]
    unused = [] if "*" in options.ignore else unused
    options = replace(options, ignore=tuple(of_columns))
    own = note_opened(scenarios[0].path).absolute() if scenarios else None
    return Found(grids, notes, unused, titles, options, own)


def _holds_scenarios(each: Candidate, options: InputOptions) -> bool:
    """A table of that name may as well give other figures, and is then asked about as unused."""
    if each.is_sheet and SCENARIOS in options.sheet:
        return caseless(each.name) == caseless(options.sheet[SCENARIOS])
    return SCENARIO.fits(each.title) and any(scenario_header(at) >= 0 for at in each.grids())


def scenario_grid(source: Any, options: InputOptions) -> Grid:
    """From a file or a frame."""
    sheet = options.sheet.get(SCENARIOS, "")
    if not (isinstance(source, Path) and is_workbook(source)):
        sheet = ""
    elif not sheet:
        book = open_book(source)
        titled = _readable(book, list(filter(SCENARIO.fits, book.sheets)))
        fitting = [grid for grid in titled if scenario_header(grid) >= 0] or titled
        if len(fitting) == 1:
            return fitting[0]
    return _as_grids({SCENARIOS: source}, {SCENARIOS: sheet}, options.encoding, [])[SCENARIOS]


def scenario_header(grid: Grid) -> int:
    """The row that heads a column of scenarios and one of changes, or -1."""
    top = grid.top_rows() if len(grid.filled_rows()) else []
    heads = ((row, texts[:MOST_HEADERS]) for row, texts in top)
    return next((row for row, at in heads if SCENARIO.fits(*at) and any(map(is_change, at))), -1)


def plan_grid(source: Any, options: InputOptions, notes: list[str]) -> Grid:
    """The grid of a plan, from a file or a frame. In a result's workbook it is one known sheet."""
    table, sheet = "assignments", options.sheet.get("plan")
    is_book = isinstance(source, Path) and is_workbook(source)
    if is_book and not sheet and table in (book := open_book(source)).sheets:
        return book.grid(table)
    return _as_grids({"plan": source}, {"plan": sheet or ""}, options.encoding, notes)["plan"]


def _grids_in(path: Path, options: InputOptions) -> list[Grid]:
    """Of a file that is only looked at, and is thus no input that must not be overwritten."""
    with suppress(InputError), files_opened():
        if not path.is_file() or has_form_of_result(path):
            return []
        if is_workbook(path):
            return _readable(book := open_book(path, options.encoding), book.sheets)
        return [_as_grids({"sites": path}, {}, options.encoding, [])["sites"]]
    return []


def _readable(book: Book, sheets: Sequence[str]) -> list[Grid]:
    grids = []
    for name in sheets:
        with suppress(InputError):
            grids.append(book.grid(name))
    return [grid for grid in grids if len(grid.filled_rows())]


def _table_alone(path: Path, options: InputOptions) -> str:
    """A file that is given alone holds the clients, or costs that name everyone."""
    table = "clients" if may_be_clients(path.stem) else (table_named(path.stem) or ("",))[0]
    if table in ("clients", "costs") and table not in options.tables:
        return table
    read_texts([path], options.encoding)  # a missing, empty or binary file is told as that
    why = f"--{table} gives those" if table in options.tables else f"its name says the {table}"
    raise InputError(
        f"{path}: one file is only one table, that of the clients or the costs, but {why}. Give "
        "the folder that holds all tables, or name each file with a flag such as --sites."
    )


def _sheet_named(book: Book, name: str) -> str:
    if (at := name_finder(book.sheets)(name)) < 0:
        hint = suggestion(name, book.sheets)
        raise InputError(f"{book.path}: there is no sheet {name!r}, which --sheet names. {hint}")
    return book.sheets[at]


def _no_clients(path: Path | None, found: list[str]) -> InputError:
    if path is None:
        return InputError("The clients are missing. Give their table with --clients.")
    needed = "file clients.csv" if path.is_dir() else "sheet 'clients'"
    flag = "--clients" if path.is_dir() else "--sheet clients=NAME"
    return InputError(
        f"{path}: there is no {needed} (found: {listing(found, most=12)}). "
        f"Name one so, or give the table with {flag}."
    )


def _as_grids(
    given: dict[str, Any], sheets: Mapping[str, str], encoding: str | None, notes: list[str]
) -> dict[str, Grid]:
    plain = {t: at for t, at in given.items() if isinstance(at, Path) and not is_workbook(at)}
    for table, name in sheets.items():
        if name and (table in plain or not isinstance(given.get(table), Path)):
            raise InputError(
                f"--sheet names {name!r} for the {table}, but they are in no workbook."
            )
    texts, assumed = read_texts(list(plain.values()), encoding)
    notes += assumed
    grids = {}
    for (table, path), text in zip(plain.items(), texts, strict=True):
        is_map = table in OF_PLACES and (is_json(text) or "json" in path.suffix.lower())
        grids[table] = (geojson_grid if is_map else csv_grid)(path, text)
    for table, source in given.items():
        if isinstance(source, Grid):
            grids[table] = source
        elif not isinstance(source, Path):
            grids[table] = frame_grid(source, table)
        elif table not in plain:
            grids[table] = _one_sheet(open_book(source, encoding), table, sheets.get(table), notes)
    return grids


def _one_sheet(book: Book, table: str, name: str | None, notes: list[str]) -> Grid:
    """The sheet that is named for the table, or else the only one with anything in it."""
    if name:
        return book.grid(_sheet_named(book, name))
    fitting = best_titles(book.sheets, table)
    at = fitting[0] if len(fitting) == 1 else None
    grids = [book.grid(name) for name in (book.sheets if at is None else [book.sheets[at]])]
    filled = [grid for grid in grids if len(grid.filled_rows())]
    if not filled:
        raise InputError(f"{book.path}: there are no {table} in the workbook; the sheet is empty.")
    if len(filled) > 1:
        raise InputError(
            f"{book.path}: the {table} could be in any of the sheets {listing(book.sheets)}. "
            f"Choose one with --sheet {table}=NAME."
        )
    if at is not None and len(book.sheets) > 1:
        notes.append(f"{book.path.name}: only the sheet {book.sheets[at]!r} gave the {table}.")
    return replace(filled[0], label=book.path.name)
