"""Writes an instance as tables: a folder of CSV files, or the sheets of a workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import starmap
from pathlib import Path
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance, UnitCosts
from uflsc_pyomo.core.costs.points import Coordinates
from uflsc_pyomo.core.fields import is_set
from uflsc_pyomo.core.names import ONLY_SERVICE
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.formats import sheets
from uflsc_pyomo.formats.keeping_limits import needs_distances
from uflsc_pyomo.formats.plausibility import axes_if_degrees, doubtful_places, places_of
from uflsc_pyomo.formats.scenarios.table import own_sheet
from uflsc_pyomo.formats.sheets import Cell, Sheet
from uflsc_pyomo.formats.table_files import LIMITS, SETTINGS, files_in
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.columns.totals import MOST_ROWS_SUMMED, drop_summaries, is_summary
from uflsc_pyomo.formats.tables.cost_sheet import allowed_count, beyond_excel, cost_sheet
from uflsc_pyomo.formats.tables.limit_columns import with_named_columns
from uflsc_pyomo.formats.tables.parts.cost_meaning import no_route_mark
from uflsc_pyomo.formats.tables.parts.sizes import read_sites
from uflsc_pyomo.formats.tables.schema import COLUMNS, RULE_COLUMNS
from uflsc_pyomo.formats.tables.supply_sheets import inbound_sheet, supplier_columns, written_tariff
from uflsc_pyomo.formats.tables.vocabulary import STATUSES
from uflsc_pyomo.formats.writing import (
    check_target,
    commonest,
    named_entries,
    usual_installation,
    whole_folder,
)
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.rules.max_distance import (
    OwnDistances,
    look_like_money,
    own_pricing,
    with_own_distances_in_costs,
)
from uflsc_pyomo.rules.suppliers import measures_lanes
from uflsc_pyomo.runtime import InputError, listing
from uflsc_pyomo.settings import InputOptions

_MOST_ROUNDED = 10_000_000  # distances that are written out because they are rounded: 50 MB of CSV


def write_xlsx(instance: Instance, path: Path) -> list[str]:
    """Returns sentences on what the workbook could not hold."""
    unusual = (instance.installation != usual_installation(instance)) | instance.unavailable
    for count, what in ((len(instance.clients), "clients"), (unusual.sum(), "installation costs")):
        if count > sheets.MOST_ROWS:
            raise beyond_excel(path, f"{count:,} {what}")
    tables, notes = _tables(instance, path, for_excel=True)
    sheets.write_workbook(path, tables)
    return notes


def write_folder(instance: Instance, path: Path, keep: Sequence[Path]) -> list[str]:
    """Returns sentences on what the folder could not hold, and on the files that were replaced."""
    if path.exists() and not path.is_dir():
        raise InputError(f"{path}: this is a file, and not a folder. Choose another name.")
    tables, notes = _tables(instance, path, for_excel=False)
    files = [f"{table.name}.csv" for table in tables]
    if path.is_dir():
        notes += _check_folder(path, files, keep)
    with whole_folder(path) as draft:
        for file, table in zip(files, tables, strict=True):
            sheets.write_csv(draft / file, table.header, table.rows)
    return notes


def taken_for_summaries(instance: Instance) -> set[str]:
    """The names in the rows that the reader would leave out, as "Total" if the numbers add up."""
    names: set[str] = set()
    for table, labels in _without_summaries(instance) if _may_have_summary(instance) else ():
        for row in np.setdiff1d(np.arange(len(labels)), table.rows - 1).tolist():
            names |= {labels[row], *table.grid.cells[row + 1, table.chosen("service")]}
    return names


def _may_have_summary(instance: Instance) -> bool:
    suppliers = instance.suppliers.names if instance.suppliers else ()
    names = *instance.site_names, *instance.client_names, *instance.services, *suppliers
    return is_summary("\n".join(names))


def _without_summaries(instance: Instance) -> Iterator[tuple[InputTable, Sequence[str]]]:
    """Each table of names as the reader would have it, with the label of each row."""
    listed = [
        (_sites(instance), "opening_cost", instance.site_names),
        (_clients(instance, _is_plain(instance)), "demand", instance.clients),
        (_service_sheet(instance), "installation_cost", instance.services),
    ]
    if instance.suppliers:
        columns = supplier_columns(instance, 1.0)
        listed.append((_by_columns("suppliers", columns), "capacity", columns["supplier"]))
    for sheet, amount, labels in listed:
        if len(labels) < MOST_ROWS_SUMMED or _may_have_summary(instance):
            table = _as_read(sheet)
            drop_summaries(table, sheet.header[0], table.chosen(amount))
            yield table, labels


def _as_read(sheet: Sheet) -> InputTable:
    """It notes its doubts, and asks none."""
    rows = [["" if cell is None else cell for cell in row] for row in sheet.rows]
    grid = Grid("", "", np.array([sheet.header, *rows], object), np.arange(len(rows) + 1))
    fields = [spec for spec in COLUMNS[sheet.name] if spec.name in sheet.header]
    options = InputOptions(accept=("totals", "sizes"))
    table = InputTable(sheet.name, grid, fields, options, header=0)
    table.columns = {field: at for at, field in enumerate(sheet.header)}
    return table


def _doubts(instance: Instance, costs: UnitCosts | None) -> list[str]:
    """What the reader would ask about, though the instance has settled it."""
    doubts = [doubt for table, _ in _without_summaries(instance) for doubt in table.doubts]
    if instance.sizes:
        read_sites(table := _as_read(_sites(instance)))
        doubts += table.doubts
    if costs:
        tops = [np.unique(values)[-2:] for *_, values in costs.allowed_pairs()]
        doubts += ["costs"] * bool(no_route_mark(np.concatenate([[0], *tops])))
    if instance.suppliers and no_route_mark(written_tariff(instance.suppliers).lanes):
        doubts.append("costs")
    is_straight = measures_lanes(instance) and not instance.suppliers.tariff.by_road
    doubts += ["lanes-by-distance"] * (is_straight and Pricing.of(instance).given.by_road)
    if (places := instance.coordinates) and _are_doubtful(instance, places, matter=not costs):
        doubts.append("coordinates")
    return sorted(set(doubts))


def _are_doubtful(instance: Instance, places: Coordinates, matter: bool) -> bool:
    """They also `matter` if the suppliers' lanes go by them."""
    if instance.sizes and named_entries(instance, places.sites.__getitem__)[1] is instance.sites:
        return True
    if not (matter or measures_lanes(instance)):
        return False
    like_degrees = not places.geographic and axes_if_degrees(
        np.vstack([places.sites, places.clients])
    )
    return bool(like_degrees) or any(doubtful_places(places_of(instance), places.geographic))


def _check_folder(folder: Path, files: list[str], keep: Sequence[Path]) -> list[str]:
    for file in files:
        check_target(folder / file, keep)
    if stale := sorted(file.name for file in files_in(folder) if file.name not in files):
        raise InputError(
            f"{folder}: it holds {listing(stale)}, which would be read as part of this instance. "
            "Move that away, or choose another folder."
        )
    replaced = [file for file in files if (folder / file).exists()]
    return [f"This replaced {listing(replaced)}."] if replaced else []


def _tables(instance: Instance, path: Path, for_excel: bool) -> tuple[list[Sheet], list[str]]:
    pricing, notes = Pricing.of(instance), []
    if (
        OwnDistances.of(instance)
        and pricing.distances is not pricing.given
        and np.any(own_pricing(instance).rates != 1)
    ):
        instance = with_own_distances_in_costs(instance)
        notes = ["The services' and clients' own distances and rates are written as costs."]
    plain = _is_plain(instance)
    scenarios, named = own_sheet(instance) if instance.scenario_table else (None, set())
    tables = [_sites(instance), _clients(instance, plain)]
    tables = [with_named_columns(sheet, instance, path, named) for sheet in tables]
    tables += [] if plain else [_service_sheet(instance), *_installation(instance)]
    priced, more = _priced(instance, path)
    settings = _settings(instance, _doubts(instance, priced.travel_costs if priced else None))
    if settings:
        tables.append(Sheet(SETTINGS, ("setting", "value"), list(settings.items())))
    if instance.limits:
        tables.append(Sheet(LIMITS, ("limit",), [(str(limit),) for limit in instance.limits]))
    tables += [scenarios] if scenarios else []
    if instance.suppliers:
        columns = supplier_columns(instance, settings.get("cost_per_distance", 1.0))
        tables += [_by_columns("suppliers", columns), *inbound_sheet(instance)]
    if priced:
        tables.append(cost_sheet(priced, *_headed(instance), path, for_excel))
    return tables, notes + more


def _lists_trips(instance: Instance) -> bool:
    """Whether the costs are written as they were given, with the settings that price them.

    Trips by road always are, so that a colleague can try other limits and rates.
    """
    pricing = Pricing.of(instance)
    if pricing.given.from_coordinates:
        return False
    are_needed = pricing.distances is pricing.given and needs_distances(instance)
    may_change = OwnDistances.of(instance) or instance.scenario_table
    return pricing.given.by_road or are_needed or bool(may_change)


def _headed(instance: Instance) -> tuple[str, UnitCosts | None]:
    """The header of the costs; and the distances, if they are needed and are not the costs."""
    pricing = Pricing.of(instance)
    if pricing.given.by_road:
        return pricing.given.distance_unit, None
    if _lists_trips(instance) and pricing.distances is pricing.given:
        is_money = instance.scenario_table and look_like_money(instance, pricing)
        return "cost" if is_money else "distance", None
    are_needed = needs_distances(instance) or _lists_trips(instance)
    return "cost", pricing.distances if are_needed else None


def _priced(instance: Instance, path: Path) -> tuple[Instance | None, list[str]]:
    """The instance with the costs to write out, if any are; and what to say of that."""
    pricing = Pricing.of(instance)
    if _lists_trips(instance):
        instance = replace(instance, unit_costs=pricing.given)
    costs, notes = instance.travel_costs, []
    if costs.from_coordinates:
        return None, []
    if (
        costs.points
        and costs.points.rounded_down
        and (count := allowed_count(costs)) > _MOST_ROUNDED
    ):
        raise InputError(
            f"{path}: tables cannot say that distances are rounded down, and {count:,} costs are "
            "too many to write out. Solve the original file, or give a lower --max-distance."
        )
    if pricing.distances.by_road and not (_lists_trips(instance) or needs_distances(instance)):
        notes = ["The costs are written out, but not the trips by road that limit them."]
    return instance, notes


def _is_plain(instance: Instance) -> bool:
    """Whether there is nothing to say of services."""
    is_free = not (instance.installation.any() or instance.unavailable.any())
    return instance.services == (ONLY_SERVICE,) and is_free and not _stated(instance, "services")


def _sites(instance: Instance) -> Sheet:
    columns: dict[str, Any] = {"site": instance.site_names}
    if instance.sizes:
        columns["size"] = [size or None for size in instance.sizes]
    columns["opening_cost"] = instance.opening
    columns |= _rule_columns(instance, "sites") | _places(instance, "sites")
    if (instance.required | instance.closed).any():
        marks = zip(instance.required, instance.closed, strict=True)
        columns["status"] = ["required" if r else "closed" if c else None for r, c in marks]
    return _by_columns("sites", columns)


def _clients(instance: Instance, plain: bool) -> Sheet:
    columns: dict[str, Any] = {"client": instance.client_names}
    if not plain:
        columns["service"] = [instance.services[service] for service in instance.wanted]
    columns["demand"] = instance.demand
    columns |= _rule_columns(instance, "clients")
    return _by_columns("clients", columns | _places(instance, "clients"))


def _stated(instance: Instance, table: str) -> dict[str, np.ndarray]:
    """By field, the rules' columns that the instance has. The statuses have a column in common."""
    specs = (spec for field, spec in RULE_COLUMNS[table].items() if field not in STATUSES)
    return {spec.name: values for spec in specs if is_set(values := getattr(instance, spec.stored))}


def _rule_columns(instance: Instance, table: str) -> dict[str, Any]:
    columns = {}
    for field, values in _stated(instance, table).items():
        cells = (commonest(values) if values.ndim > 1 else values).tolist()
        is_blank = RULE_COLUMNS[table][field].column.blank == np.inf
        columns[field] = list(map(_cell if is_blank or values.dtype == bool else _figure, cells))
    return columns


def _cell(value: float | bool | None) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else None
    return None if value == np.inf else value


def _figure(value: float) -> Cell:
    """For a column in which an empty cell does not mean infinity."""
    return None if np.isnan(value) else "inf" if value == np.inf else value


def _settings(instance: Instance, doubts: list[str]) -> dict[str, Any]:
    scalars = (name for name, each in STORED.items() if each.is_single)
    settings = {name: _cell(getattr(instance, name)) for name in scalars}
    if instance.min_sites == instance.max_sites:
        settings = {"open_sites": settings.pop("max_sites"), **settings, "min_sites": None}
    settings["accept"] = " ".join(doubts) or None
    if _lists_trips(instance):
        trips = Pricing.of(instance)
        settings["travel"] = trips.given.distance_unit if trips.given.by_road else None
        settings["cost_per_distance"] = trips.rate if trips.rate != 1 else None
        settings["max_distance"] = trips.limit if trips.limit < np.inf else None
    elif instance.travel_costs.from_coordinates:
        settings |= instance.travel_costs.settings
    return {name: value for name, value in settings.items() if value is not None}


def _places(instance: Instance, table: str) -> dict[str, Any]:
    if instance.coordinates is None:
        return {}
    axes = ("lat", "lon") if instance.coordinates.geographic else ("x", "y")
    return dict(zip(axes, getattr(instance.coordinates, table).T, strict=True))


def _service_sheet(instance: Instance) -> Sheet:
    columns = {"service": instance.services, "installation_cost": usual_installation(instance)}
    return _by_columns("services", columns | _rule_columns(instance, "services"))


def _installation(instance: Instance) -> Iterator[Sheet]:
    """The sites and services whose figures are not those that most sites have."""
    stated = _stated(instance, "installation")
    costs = np.where(instance.unavailable, np.inf, instance.installation)
    entries, sites = named_entries(
        instance, *(each.__getitem__ for each in (costs, *stated.values()))
    )
    unusual = {field: values != commonest(values) for field, values in stated.items()}
    unusual = {field: differs for field, differs in unusual.items() if differs.any()}
    listed = np.any([costs != usual_installation(instance), *unusual.values()], axis=0)

    def row(at: int, service: int) -> Sequence[Cell]:
        cell = entries[at], service
        own = [_figure(stated[field][cell]) if to[cell] else None for field, to in unusual.items()]
        cost = costs[cell] if costs[cell] < np.inf else "n/a" if unusual else None
        return sites[at], instance.services[service], cost, *own

    if len(pairs := np.argwhere(listed[entries])):
        header = "site", "service", "installation_cost", *unusual
        yield Sheet("installation", header, starmap(row, pairs))


def _by_columns(name: str, columns: dict[str, Any]) -> Sheet:
    return Sheet(name, list(columns), zip(*columns.values(), strict=True))
