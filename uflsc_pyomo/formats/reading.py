"""Picks the reader for an input by what is in it."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from uflsc_pyomo.core import Instance
from uflsc_pyomo.core.result import notes_for
from uflsc_pyomo.formats import capacitated_layouts, dat, orlib, tsplib
from uflsc_pyomo.formats.adjusting import adjusted
from uflsc_pyomo.formats.table_files import (
    LAYER_SUFFIXES,
    ONE_TABLE_SUFFIXES,
    SCENARIOS,
    WORKBOOK_SUFFIXES,
    files_in,
    holds_tables,
    is_read_from,
)
from uflsc_pyomo.formats.text import PLC_ENDINGS, files_opened, read_texts, refuse_other_format
from uflsc_pyomo.runtime import InputError, answer, ask, asking, listing
from uflsc_pyomo.settings import InputOptions
from uflsc_pyomo.settings.reading import FileName

_ENDINGS = (".dat", ".txt", ".tsp", *WORKBOOK_SUFFIXES, *ONE_TABLE_SUFFIXES, *LAYER_SUFFIXES)


def read_instance(
    path: FileName | None, data: FileName | Iterable[FileName], options: InputOptions
) -> Instance:
    """`data` names further `.dat` files. With tables in `options`, `path` may be None."""
    further = [data] if isinstance(data, str | os.PathLike) else list(data)
    if not isinstance(path, str | os.PathLike | None):
        remedy = "Give frames by name, as in read(sites=..., clients=...)"
        raise InputError(f"Expected a path, not a {type(path).__name__}. {remedy}.")
    if path is None and not options.tables:
        raise InputError("There is no input. Give a file or a folder, or --sites and --clients.")
    with asking(), files_opened() as files:
        if path is not None and not holds_tables(Path(path)):
            instance = _read_text_files([*map(Path, [path, *further])], options)
            distances = instance.pricing.distances if instance.pricing else None
            instance = adjusted(instance, options, distances)
        elif further:
            raise InputError("--data adds to a .dat file. Add a table with a flag such as --costs.")
        else:
            from uflsc_pyomo.formats.tables.reader import read_tables

            instance = read_tables(None if path is None else Path(path), options)
    notes = (*instance.notes, *(note for each in instance.load_limits for note in each.notes()))
    notes = notes_for(instance, None, dict.fromkeys(notes))
    return replace(instance, sources=tuple(dict.fromkeys(files)), notes=notes)


def name_of(path: Path) -> str:
    """Less an ending that only tells the format: B1.1 keeps its own."""
    if path.is_dir():
        return path.resolve().name
    if path.name.lower().endswith(PLC_ENDINGS):
        return path.name[: path.name.lower().rindex(".plc")]
    return path.stem if path.suffix.lower() in _ENDINGS else path.name


def input_files(path: Path | None, data: Iterable[Path], options: InputOptions) -> list[Path]:
    """What `read` will open, as far as that is known beforehand."""
    files = [each for each in (path, *data, *options.files.values()) if each]
    return files + (files_in(path) if path and path.is_dir() else [])


def refuse_as_table(target: Path, folder: Path) -> None:
    """A file in the input folder must not be named so that the next run takes it for a table."""
    if folder.is_dir() and is_read_from(folder, target) and target.parent.samefile(folder):
        raise InputError(
            f"{target}: this would be read as a table of {folder}. Choose another name."
        )


def _read_text_files(paths: Sequence[Path], options: InputOptions) -> Instance:
    texts, notes = read_texts(paths, options.encoding)
    files = list(zip(paths, texts, strict=True))
    first = paths[0]
    if options.tables:
        raise InputError(
            f"{first}: only a workbook or a folder can be combined with the separate table "
            f"{listing(list(options.tables))}. Give one or the other."
        )
    name = name_of(first)
    for path, text in files:
        refuse_other_format(path, text)
        if len(files) > 1 and (orlib.recognises(text) or tsplib.recognises(text)):
            raise InputError(f"{path}: only .dat files can be combined. Give this one alone.")
    text = files[0][1]
    has_numbers = orlib.recognises(text)
    _refuse_idle_settings(first, options, has_numbers)
    if has_numbers:
        instance = capacitated_layouts.parse(text, first, name, options)
        instance = instance or orlib.parse(text, first, name, options)
    elif tsplib.recognises(text):
        instance = tsplib.parse(text, first, name, options)
    else:
        instance = dat.parse(files, name, options)
    return replace(instance, notes=(*instance.notes, *notes))


def _refuse_idle_settings(path: Path, options: InputOptions, has_numbers: bool) -> None:
    """Each says how to read the input, so to pass it over would be to read another."""
    idle = {
        "--column is for tables": options.column,
        "--scale is for tables": options.scale,
        "--sheet is for workbooks": options.sheet.keys() - {"plan", SCENARIOS},
        "--decimal is for tables": options.decimal == ",",
        "--layout is for files of bare numbers": options.layout and not has_numbers,
    }
    for said in filter(idle.get, idle):
        ask(f"{path}: {said}, and cannot be applied to this file.", answer("Leave the setting out"))
