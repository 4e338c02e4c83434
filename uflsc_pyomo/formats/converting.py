"""Writes an instance in the format that a path's ending names."""

import filecmp
import os
import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, count
from pathlib import Path
from tempfile import TemporaryDirectory

from uflsc_pyomo.core import Instance, Names, WarningNote
from uflsc_pyomo.core.fields import fields_beyond
from uflsc_pyomo.core.names import site_labels
from uflsc_pyomo.core.notes import is_sampled
from uflsc_pyomo.formats.own_files import is_as_written, note_written
from uflsc_pyomo.formats.table_files import SCENARIOS, files_in
from uflsc_pyomo.formats.writing import ask_to_overwrite, check_target, is_replaceable
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.runtime import InputError, answer, ask, asking
from uflsc_pyomo.settings.reading import FileName

# Control characters but tab and line feed, and what is no character at all.
_NOT_TEXT = re.compile("[\x00-\x08\x0b-\x1f\ud800-\udfff\ufffe\uffff]")
_NAMES_SHOWN = 5
_MEANS_OTHERWISE = "a change is wrong, or would mean something else there. Sweep the input itself"
# The fields of an instance that each writer writes, or says to be lost. Any other is refused.
_HELD = (
    *("sites", "clients", "services", "opening", "installation", "wanted", "demand"),
    *("unit_costs", "coordinates", "load_limits", *STORED),
)


def check_instance_target(target: Path, inputs: Sequence[Path], overwrite: bool) -> None:
    """Refuse, before any long work, a place where an instance cannot or must not be written."""
    if (ending := _ending(target)) not in ("", ".dat", ".xlsx"):
        raise InputError(
            f"{target}: an instance is not written as {ending}. End the name in .dat or .xlsx, "
            "or give it no ending for a folder of CSV files."
        )
    if not ending and os.path.isfile(target):  # noqa: PTH113 (never raises)
        raise InputError(f"{target}: this is a file, and not a folder. Choose another name.")
    with asking():
        for file in _files_of(target):
            check_target(file, inputs)
            # One that is as we wrote it may turn out to be written the same again.
            if not (overwrite or is_replaceable(file) or is_as_written(file)):
                ask_to_overwrite(file)


def write_instance(
    instance: Instance, path: FileName, *, keep: Iterable[Path] = (), overwrite: bool = False
) -> tuple[str, ...]:
    """Write a `.dat` file, an `.xlsx` workbook, or with no ending a folder of CSV files.

    Returns a sentence for each thing that the format holds in another way. The files in `keep` are
    never overwritten. An instance is the user's data, so replacing one takes `overwrite`.
    """
    target, inputs = Path(path), [*keep, *instance.sources]
    if is_sampled(instance.notes):
        ask(
            f"{target}: only {len(instance.sites):,} of the clients' places are candidates. Once "
            "written, they would be taken for all the sites that there are.",
            answer("To write these as the list of sites", "--accept", "sample"),
            answer("Otherwise, give a table of sites with --sites"),
        )
    check_instance_target(target, inputs, overwrite)
    if not overwrite and (kept := [at for at in _own(instance, target) if not is_replaceable(at)]):
        _ask_unless_same(instance, target, kept)
    notes = _write(instance, target, inputs)
    for file in _own(instance, target):
        note_written(file)
    return notes


def _ending(target: Path) -> str:
    return "" if os.path.isdir(target) else target.suffix.lower()  # noqa: PTH112 (never raises)


def _files_of(target: Path) -> list[Path]:
    return files_in(target) if os.path.isdir(target) else [target]  # noqa: PTH112


def _own(instance: Instance, target: Path) -> list[Path]:
    """A folder's scenarios stay, unless the instance has some to put in their place."""
    file = target / f"{SCENARIOS}.csv"
    return _files_of(target) + [file] * bool(instance.scenario_table and os.path.isfile(file))  # noqa: PTH113


def _ask_unless_same(instance: Instance, target: Path, files: list[Path]) -> None:
    """So that a script can be run again, where that changes nothing."""
    with TemporaryDirectory() as scratch, asking():
        trial = Path(scratch, f"instance{_ending(target)}")
        _write(instance, trial, [])
        for file in files:
            new = trial / file.name if trial.is_dir() else trial
            if new.exists() and not filecmp.cmp(file, new, shallow=False):
                ask_to_overwrite(file)


def _write(instance: Instance, target: Path, inputs: list[Path]) -> tuple[str, ...]:
    from uflsc_pyomo.formats.dat import writer as dat
    from uflsc_pyomo.formats.keeping_limits import for_writing
    from uflsc_pyomo.formats.tables import writer as tables

    ending = _ending(target)
    if lost := " or the ".join(fields_beyond(instance, _HELD)):
        raise InputError(f"{target}: this format cannot hold the {lost}. Nothing was written.")
    instance, notes = _renamed(instance, _as_text if ending == ".dat" else _as_cell)
    if ending != ".dat":
        instance, more = _without_summaries(instance)
        notes += more
    instance, more = for_writing(instance, target, ending == ".dat")
    notes += more
    if instance.load_limits:
        notes.append(WarningNote("The capacity was not written, as --no-capacities leaves it out."))
    by_ending = {".dat": dat.write_dat, ".xlsx": tables.write_xlsx}
    write = by_ending.get(ending, partial(tables.write_folder, keep=inputs))
    if table := instance.scenario_table:
        from uflsc_pyomo.formats.scenarios.carrying import keeps_scenarios

        if ending == ".dat" or not keeps_scenarios(instance, ending, partial(write, instance)):
            why = "this format cannot hold them" if ending == ".dat" else _MEANS_OTHERWISE
            notes.append(WarningNote(f"The scenarios in {table.name} were not written, as {why}."))
            instance = replace(instance, scenario_table=None)
    return (*notes, *write(instance, target))


def _as_text(name: str) -> str:
    return _NOT_TEXT.sub("_", name.replace("\r\n", "\n"))


def _as_cell(name: str) -> str:
    """As a table is read: with no spaces around a name, and no name empty."""
    return _as_text(name.strip()) or "unnamed"


def _without_summaries(instance: Instance) -> tuple[Instance, list[str]]:
    """Renames what would be read as a total. That can make the next such row add up."""
    from uflsc_pyomo.formats.tables.columns.totals import unlike_summary
    from uflsc_pyomo.formats.tables.writer import taken_for_summaries

    taken = taken_for_summaries(instance)
    why = "A row would be read as a total of others"
    instance, notes = _renamed(instance, lambda n: unlike_summary(n) if n in taken else n, why)
    instance, more = _without_summaries(instance) if notes else (instance, [])
    return instance, notes + more


def _renamed(
    instance: Instance,
    held: Callable[[str], str],
    why: str = "This format cannot hold every name as it is",
) -> tuple[Instance, list[str]]:
    suppliers = instance.suppliers
    old = [
        Names(dict.fromkeys(instance.site_names), "site"),
        Names(dict.fromkeys(filter(None, instance.sizes)), "size"),
        instance.clients,
        instance.services,
        suppliers.names if suppliers else Names((), "supplier"),
    ]
    new = [_distinct(names, held) for names in old]
    changes = [
        f"the {names.kind} {before!r} is now {after!r}"
        for names, written in zip(old, new, strict=True)
        for before, after in zip(names, written, strict=True)
        if before != after
    ]
    if not changes:
        return instance, []
    more = f", and so on for {len(changes):,} names" if len(changes) > _NAMES_SHOWN else ""
    note = f"{why}: {', '.join(changes[:_NAMES_SHOWN])}{more}."
    sites, size_names, clients, services, supplier_names = new
    if sizes := tuple(size and size_names[old[1].positions[size]] for size in instance.sizes):
        sites = Names(site_labels([sites[at] for at in instance.site_numbers], sizes), "site")
    suppliers = suppliers and replace(suppliers, names=supplier_names)
    renamed = {"sites": sites, "clients": clients, "services": services}
    return instance.changed(**renamed, sizes=sizes, suppliers=suppliers), [note]


def _distinct(names: Names, held: Callable[[str], str]) -> Names:
    """A name that can stay does so, and the others keep clear of it."""
    taken, written = set(names), []
    for name in names:
        if (wish := held(name)) != name:
            choices = chain([wish], (f"{wish}_{number}" for number in count(2)))
            wish = next(choice for choice in choices if choice not in taken)
            taken.add(wish)
        written.append(wish)
    return Names(written, names.kind)
