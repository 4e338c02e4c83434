"""Decides which file, sheet or frame holds which table, and reads each into a grid."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from uflsc_pyomo.formats.headers import best_ranked
from uflsc_pyomo.formats.table_files import SETTINGS, candidate_files, is_workbook
from uflsc_pyomo.formats.tables.cells.delimited import csv_grid
from uflsc_pyomo.formats.tables.cells.frames import frame_grid
from uflsc_pyomo.formats.tables.cells.geojson import geojson_grid, is_json
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.cells.layers import Book, open_book
from uflsc_pyomo.formats.tables.cells.settings import holds_settings
from uflsc_pyomo.formats.tables.name_matching import name_finder
from uflsc_pyomo.formats.text import glimpse, read_texts
from uflsc_pyomo.formats.vocabulary import names_demand, rules_first, table_named
from uflsc_pyomo.runtime import InputError, InputOptions, listing, suggestion
from uflsc_pyomo.runtime.input_options import TABLES


class Candidate(NamedTuple):
    """A file of the input folder or a sheet of the input workbook, which may hold a table."""

    kind: str  # "sheet" or "file"
    name: str
    title: str  # the name without its ending
    load: Callable[[], Grid]  # of a file, only the first line; but the top of the settings


def read_grids(
    path: Path | None, options: InputOptions
) -> tuple[dict[str, Grid], list[str], list[Candidate]]:
    """A grid for each table; notes on what was assumed; and the sheets or files left over."""
    given: dict[str, Any] = options.tables
    sheets = {table: name for table, name in options.sheet.items() if table in TABLES}
    skipped = {*given, *(table for table, name in sheets.items() if not name)}
    notes: list[str] = []
    found: list[Candidate] = []
    unused: list[Candidate] = []
    if path and path.is_dir():
        files = candidate_files(path)
        found = [Candidate("file", at.name, at.stem, partial(_first_line, at)) for at in files]
        chosen, unused = _assigned(path, found, skipped, {}, notes)
        given |= {table: files[at] for table, at in chosen.items()}
    elif path and is_workbook(path):
        book = open_book(path, options.encoding)
        found = [Candidate("sheet", name, name, partial(book.grid, name)) for name in book.sheets]
        named = {t: _sheet_named(book, sheets.pop(t)) for t in list(sheets) if t not in skipped}
        chosen, unused = _assigned(path, found, skipped, named, notes)
        for table, at in chosen.items():
            grid = found[at].load()
            if table in ("sites", "clients") or len(grid.filled_rows()):
                given[table] = grid
            else:
                notes.append(f"{grid.label} is empty, and was not used.")
    elif path:
        _check_as_clients(path, options)
        given["clients"] = path
    if "clients" not in given:
        raise _no_clients(path, [each.name for each in found])
    return _as_grids(given, sheets, options.encoding, notes), notes, unused


def plan_grid(source: Any, options: InputOptions, notes: list[str]) -> Grid:
    """The grid of a plan, from a file or a frame. In a result's workbook it is one known sheet."""
    table, sheet = "assignments", options.sheet.get("plan")
    is_book = isinstance(source, Path) and is_workbook(source)
    if is_book and not sheet and table in (book := open_book(source)).sheets:
        return book.grid(table)
    return _as_grids({"plan": source}, {"plan": sheet or ""}, options.encoding, notes)["plan"]


def _first_line(path: Path) -> Grid:
    """Not by `read_text`, which would count the file as an input that must not be overwritten."""
    line = b""
    with suppress(OSError):
        if path.is_file() and not is_workbook(path):
            with path.open("rb") as file:
                line = (file.read if path.stem.casefold() == SETTINGS else file.readline)(10_000)
    return csv_grid(path, "\n".join(glimpse(line).strip().splitlines()) + "\n")


def _check_as_clients(path: Path, options: InputOptions) -> None:
    """A file that is given alone holds the clients, unless there are signs that it does not."""
    table = (table_named(path.stem) or ("clients",))[0]
    if table != "clients" or options.clients is not None:
        read_texts([path], options.encoding)  # a missing, empty or binary file is told as that
        why = "--clients gives the clients" if table == "clients" else f"its name says the {table}"
        raise InputError(
            f"{path}: one file is only one table, that of the clients, but {why}. Give the folder "
            "that holds all tables, or name each file with a flag such as --sites or --clients."
        )


def _sheet_named(book: Book, name: str) -> int:
    if (at := name_finder(book.sheets)(name)) < 0:
        hint = suggestion(name, book.sheets)
        raise InputError(f"{book.path}: there is no sheet {name!r}, which --sheet names. {hint}")
    return at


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
        is_map = table in ("sites", "clients") and (is_json(text) or "json" in path.suffix.lower())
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
        return book.grid(book.sheets[_sheet_named(book, name)])
    at = _best(book.path, book.sheets, book.sheets, table)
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


def _assigned(
    path: Path, found: list[Candidate], skipped: set[str], named: dict[str, int], notes: list[str]
) -> tuple[dict[str, int], list[Candidate]]:
    """For each table its position in `found`; and the rest, less what the user set aside.

    No candidate is taken for the `skipped` tables, and the user has chosen the `named` ones.
    """
    titles, shown = [each.title for each in found], [each.name for each in found]
    chosen, free = dict(named), ["" if at in named.values() else t for at, t in enumerate(titles)]
    others = ["" if names_demand(title) else title for title in free]
    # With no other table of clients, "demand" is that.
    has_clients = "clients" in named or bool(_fitting(others, "clients"))
    for table in (table for table in TABLES if table not in skipped and table not in named):
        if table != "demand":
            if (best := _best(path, others if has_clients else free, shown, table)) is not None:
                chosen[table] = best
        elif has_clients and len(fitting := _fitting(free, table)) == 1:
            chosen[table] = fitting[0]
    for at, each in enumerate(found):
        with suppress(InputError):
            if free[at].strip().casefold() == SETTINGS and holds_settings(each.load()):
                chosen[SETTINGS] = at
    if not {"sites", "clients"} & chosen.keys() and "clients" not in skipped:
        rest = [at for at, t in enumerate(free) if at not in chosen.values() and not table_named(t)]
        if len(rest := [at for at in rest if _is_filled(found[at])]) == 1:
            chosen["clients"] = rest[0]  # such as "Sheet1"
    renamed = {t: at for t, at in chosen.items() if t not in (titles[at].casefold(), "demand")}
    if taken := ", ".join(f"{shown[at]!r} as {table}" for table, at in renamed.items()):
        notes.append(f"Took the {found[0].kind} {taken}.")
    if unused := [at for at in range(len(found)) if at not in chosen.values()]:
        names = rules_first([shown[at] for at in unused])
        notes.append(f"Not used: the {found[0].kind}{'s' * (len(unused) > 1)} {names}.")
    aside = {at for table in {*skipped, *named} for at in _fitting(titles, table)}
    return chosen, [found[at] for at in unused if at not in aside]


def _is_filled(each: Candidate) -> bool:
    return each.kind == "file" or len(each.load().filled_rows()) > 0


def _fitting(titles: Sequence[str], table: str) -> list[int]:
    """The positions of the titles that fit the table best."""
    if table == "demand":
        found = [at for at, title in enumerate(titles) if names_demand(title)]
        return [at for at in found if titles[at].strip().casefold() == table] or found
    fits = enumerate(map(table_named, titles))
    return best_ranked({at: fit[1] for at, fit in fits if fit and fit[0] == table})


def _best(path: Path, titles: Sequence[str], shown: Sequence[str], table: str) -> int | None:
    if len(best := _fitting(titles, table)) > 1:
        flag = f"--{table}" if path.is_dir() else f"--sheet {table}=NAME"
        raise InputError(
            f"{path}: the {table} could be in any of {listing([shown[at] for at in best])}. "
            f"Keep one, or choose it with {flag}."
        )
    return best[0] if best else None
