"""Finds the tables of an input among files, sheets and frames."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from uflsc_pyomo.core.errors import InputError, listing
from uflsc_pyomo.core.input_options import TABLES, InputOptions
from uflsc_pyomo.formats.tables.delimited import csv_grid
from uflsc_pyomo.formats.tables.grid import Grid, frame_grid
from uflsc_pyomo.formats.tables.table import filled_rows
from uflsc_pyomo.formats.tables.vocabulary import STANDARD, table_named
from uflsc_pyomo.formats.tables.workbook import WORKBOOK_SUFFIXES, Workbook, is_workbook
from uflsc_pyomo.formats.text import read_texts

_CSV_SUFFIXES = (".csv", ".tsv")


def recognises(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in _CSV_SUFFIXES or is_workbook(path)


def files_in(folder: Path) -> list[Path]:
    """The files of a folder that are named like one of the tables."""
    return [path for path in _table_files(folder) if table_named(path.stem)]


def load_grids(path: Path | None, options: InputOptions) -> tuple[dict[str, Grid], list[str]]:
    """By table; and notes on what was assumed or left out."""
    given: dict[str, Any] = options.tables
    notes: list[str] = []
    found: list[str] = []
    if path and path.is_dir():
        files = _table_files(path)
        found = [file.name for file in files]
        chosen = _assigned(path, [file.stem for file in files], found, given, "file", notes)
        given |= {table: files[at] for table, at in chosen.items()}
    elif path and is_workbook(path):
        book = Workbook(path)
        found = book.sheets
        for table, at in _assigned(path, found, found, given, "sheet", notes).items():
            grid = book.grid(found[at])
            if table in ("sites", "clients") or len(filled_rows(grid)):
                given[table] = grid
            else:
                notes.append(f"{grid.label} is empty, and was not used.")
    elif path:
        read_texts([path], options.encoding)  # a missing, empty or binary file is told as that
        raise InputError(
            f"{path}: one CSV file is only one table. Give the folder that holds sites.csv and "
            "clients.csv, or name the files with --sites and --clients."
        )
    for table in ("sites", "clients"):
        if table not in given:
            raise _no_table(path, table, found)
    return _loaded(given, options.encoding, notes), notes


def one_grid(source: Any, table: str, encoding: str | None, notes: list[str]) -> Grid:
    """A table that is no part of an instance, from a file or a frame."""
    if (
        isinstance(source, Path)
        and is_workbook(source)
        and table in (book := Workbook(source)).sheets
    ):
        return book.grid(table)
    return _loaded({table: source}, encoding, notes)[table]


def _no_table(path: Path | None, table: str, found: list[str]) -> InputError:
    if path is None:
        return InputError(f"The {table} are missing. Give their table with --{table}.")
    needed = f"file {table}.csv" if path.is_dir() else f"sheet {table!r}"
    return InputError(
        f"{path}: there is no {needed} (found: {listing(found, most=12)}). "
        f"Name one so, or give the table with --{table}."
    )


def _loaded(given: dict[str, Any], encoding: str | None, notes: list[str]) -> dict[str, Grid]:
    plain = {t: at for t, at in given.items() if isinstance(at, Path) and not is_workbook(at)}
    texts, assumed = read_texts(list(plain.values()), encoding)
    notes += assumed
    grids = {t: csv_grid(at, text) for (t, at), text in zip(plain.items(), texts, strict=True)}
    for table, source in given.items():
        if isinstance(source, Grid):
            grids[table] = source
        elif not isinstance(source, Path):
            grids[table] = frame_grid(source, table)
        elif table not in plain:
            grids[table] = _one_sheet(Workbook(source), table, notes)
    return grids


def _one_sheet(book: Workbook, table: str, notes: list[str]) -> Grid:
    """The sheet that is named for the table, or else the only one with anything in it."""
    at = _best(book.path, book.sheets, book.sheets, table)
    grids = [book.grid(name) for name in (book.sheets if at is None else [book.sheets[at]])]
    filled = [grid for grid in grids if len(filled_rows(grid))]
    if not filled:
        raise InputError(f"{book.path}: there are no {table} in the workbook; the sheet is empty.")
    if len(filled) > 1:
        raise InputError(
            f"{book.path}: the {table} could be in any of the sheets {listing(book.sheets)}. "
            f"Name the right one {table!r}."
        )
    if at is not None and len(book.sheets) > 1:
        notes.append(f"{book.path.name}: only the sheet {book.sheets[at]!r} gave the {table}.")
    return replace(filled[0], label=book.path.name)


def _table_files(folder: Path) -> list[Path]:
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot read the folder: {error.strerror}.") from None
    suffixes = (*_CSV_SUFFIXES, *WORKBOOK_SUFFIXES)
    return [
        path
        for path in paths
        if path.suffix.lower() in suffixes
        or (path.suffix.lower() == ".txt" and _named_plainly(path.stem))
    ]


def _named_plainly(title: str) -> bool:
    return title.casefold() in TABLES


def _assigned(
    path: Path,
    titles: Sequence[str],
    shown: Sequence[str],
    overridden: Collection[str],
    kind: str,
    notes: list[str],
) -> dict[str, int]:
    """For each table the position of its title."""
    best = {t: _best(path, titles, shown, t) for t in TABLES if t not in overridden}
    chosen = {table: at for table, at in best.items() if at is not None}
    if other := [
        f"{shown[at]!r} as {t}" for t, at in chosen.items() if not _named_plainly(titles[at])
    ]:
        notes.append(f"Took the {kind} {', '.join(other)}.")
    if unused := [name for at, name in enumerate(shown) if at not in chosen.values()]:
        notes.append(f"Not used: the {kind}{'s' * (len(unused) > 1)} {listing(unused)}.")
    return chosen


def _best(path: Path, titles: Sequence[str], shown: Sequence[str], table: str) -> int | None:
    fits = enumerate(map(table_named, titles))
    ranks = {at: fit[1] for at, fit in fits if fit and fit[0] == table}
    best = [at for at, rank in ranks.items() if rank == min(ranks.values())]
    if len(best) > 1:
        remedy = "Keep one" if ranks[best[0]] == STANDARD else f"Name the right one {table!r}"
        raise InputError(
            f"{path}: the {table} could be in any of {listing([shown[at] for at in best])}. "
            f"{remedy}, or give it with --{table}."
        )
    return best[0] if best else None
