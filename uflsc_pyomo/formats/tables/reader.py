"""Reads an instance from tables: finds them, has them built, and applies the settings."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from uflsc_pyomo.core import Instance, Mask
from uflsc_pyomo.core.costs.facilities import FacilityCosts
from uflsc_pyomo.formats.adjusting import adjusted
from uflsc_pyomo.formats.tables.builder import TableBuilder
from uflsc_pyomo.formats.tables.cells.discovery import read_grids
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.cells.titles import Candidate
from uflsc_pyomo.formats.tables.parts.bare_costs import holds_costs, implied_tables
from uflsc_pyomo.formats.tables.parts.unused_tables import ask_for_sites, ask_of_tables
from uflsc_pyomo.formats.tables.questions import ask_of_columns, ask_of_instance
from uflsc_pyomo.formats.tables.schema import COLUMNS, fields_of
from uflsc_pyomo.runtime import InputError, listing, suggestion
from uflsc_pyomo.settings import InputOptions


def read_tables(path: Path | None, options: InputOptions) -> Instance:
    """From a folder or a workbook, and from the tables that the options name."""
    for key in (*options.column, *options.scale):
        table, _, field = key.partition(".")
        if field not in (known := [each.name for each in fields_of(table, alone=True)]):
            raise InputError(f"Unknown field {field!r} in {key!r}. {suggestion(field, known)}")
    if options.layout:
        raise InputError("--layout is for files of bare numbers, and not for tables. Leave it out.")
    grids, notes, unused, titles, options, scenarios = read_grids(path, options)
    if "costs" not in grids and holds_costs(grids["clients"]):
        grids["costs"] = grids.pop("clients")
    if "sites" not in grids and "sites" not in options.sheet:
        unused = ask_for_sites(unused)
    if "costs" in grids and not {"sites", "clients"} <= grids.keys():
        grids |= implied_tables(grids, options)
    if idle := [key for key in options.column if key.partition(".")[0] not in grids]:
        raise InputError(f"--column names {listing(idle)}, but the input has no such table.")
    for each in fields_of("clients", alone=True) if "sites" in grids else ():
        if (key := f"clients.{each.name}") in options.column and each not in COLUMNS["clients"]:
            raise InputError(f"--column names {key!r}, but the sites have their own table.")
    builder = None
    try:
        builder = TableBuilder(grids, options, titles)
        for places in builder.places:  # read only if a column would be asked about
            places.in_scenarios = cache(partial(_named_by_scenarios, scenarios, options))
        instance = builder.instance(_name(path, options))
    except InputError as error:
        if builder:  # so that one run shows all that there is to mend
            ask_of_columns(builder, ("sites", "clients", "services", "suppliers"))
        raise InputError(f"{error}{_hint(str(error), grids, options, unused)}") from None
    ask_of_instance(builder, instance)
    ask_of_tables(unused, instance, builder.tables)
    notes += [note for table in builder.tables.values() for note in table.report()]
    instance = replace(instance, notes=(*notes, *instance.notes), scenario_table=scenarios)
    in_money = bool(builder.costs and not builder.costs.holds_distances)
    instance = adjusted(instance, builder.options, builder.distances, in_money)
    return with_unavailable(instance, builder.unavailable)


def _named_by_scenarios(own: Path | None, options: InputOptions) -> set[str]:
    """A command sets its file of scenarios aside, by its whole path."""
    from uflsc_pyomo.formats.scenarios.table import columns_named

    files = [own, *filter(Path.is_absolute, map(Path, options.ignore))]
    return {key for file in files if file for key in columns_named(file, options)}


def _hint(
    message: str, grids: dict[str, Grid], options: InputOptions, unused: list[Candidate]
) -> str:
    """The cause of an error may be that a table was not found, or taken for the wrong one."""
    if "sites" not in grids and ": the site " in message and " is not in " in message:
        return " With no table of sites, only clients can be sites. Give that table with --sites."
    if unused and "Without a table of costs" in message:
        flag = "--sheet costs=NAME" if unused[0].is_sheet else "--costs FILE"
        return f" If the costs are in {listing([each.name for each in unused])}, give {flag}."
    for table, grid in grids.items():
        guessed = grid.label.startswith("Sheet '") and grid.label.casefold() != f"sheet {table!r}"
        if guessed and table not in options.sheet and message.startswith(grid.location):
            return f" The sheet was taken as the {table}; --sheet TABLE=NAME says otherwise."
    return ""


def with_unavailable(instance: Instance, unavailable: Mask) -> Instance:
    if not unavailable.any():
        return instance
    costs, unlimited = (
        each and FacilityCosts(each, instance.wanted, unavailable=unavailable)
        for each in (instance.unit_costs, instance.unlimited_costs)
    )
    assert costs
    return replace(instance, unit_costs=costs, unlimited_costs=unlimited)


def _name(path: Path | None, options: InputOptions) -> str:
    if path is not None:
        return path.resolve().name if path.is_dir() else path.stem
    if options.sites is None and isinstance(options.clients, Path):
        return options.clients.stem
    beside = options.sites.resolve().parent.name if isinstance(options.sites, Path) else ""
    return beside or "instance"
