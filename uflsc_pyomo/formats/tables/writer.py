"""Writes an instance as tables: a folder of CSV files, or the sheets of a workbook."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from uflsc_pyomo.core import Instance, Mask, UnitCosts, chunks
from uflsc_pyomo.core.fields import is_set
from uflsc_pyomo.core.names import ONLY_SERVICE
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.formats import sheets
from uflsc_pyomo.formats.keeping_limits import needs_distances
from uflsc_pyomo.formats.plausibility import axes_if_degrees, doubtful_places
from uflsc_pyomo.formats.sheets import Cell, Sheet
from uflsc_pyomo.formats.table_files import LIMITS, SETTINGS, files_in
from uflsc_pyomo.formats.tables.cells.grid import Grid
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.columns.totals import MOST_ROWS_SUMMED, drop_summaries, is_summary
from uflsc_pyomo.formats.tables.limit_columns import with_named_columns
from uflsc_pyomo.formats.tables.name_matching import same_places
from uflsc_pyomo.formats.tables.parts.cost_meaning import no_route_mark
from uflsc_pyomo.formats.tables.schema import RULE_COLUMNS
from uflsc_pyomo.formats.tables.vocabulary import STATUSES
from uflsc_pyomo.formats.writing import (
    check_target,
    require_space,
    text_size,
    usual_installation,
    whole_folder,
)
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.runtime import LARGEST, InputError, listing
from uflsc_pyomo.settings import InputOptions

_MOST_ROUNDED = 10_000_000  # distances that are written out because they are rounded: 50 MB of CSV


def write_xlsx(instance: Instance, path: Path) -> list[str]:
    """Returns sentences on what the workbook could not hold."""
    for count, what in (
        (len(instance.clients), "clients"),
        (np.count_nonzero(_unusual(instance)), "installation costs"),
    ):
        if count > sheets.MOST_ROWS:
            raise _beyond_excel(path, f"{count:,} {what}")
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
    return is_summary("\n".join((*instance.sites, *instance.client_names, *instance.services)))


def _without_summaries(instance: Instance) -> Iterator[tuple[InputTable, Sequence[str]]]:
    """Each table of names as the reader would have it, with the label of each row."""
    for sheet, amount, labels in (
        (_sites(instance), "opening_cost", instance.sites),
        (_clients(instance, _is_plain(instance)), "demand", instance.clients),
        (next(_services(instance)), "installation_cost", instance.services),
    ):
        if len(labels) < MOST_ROWS_SUMMED or _may_have_summary(instance):
            rows = [["" if cell is None else cell for cell in row] for row in sheet.rows]
            grid = Grid("", "", np.array([sheet.header, *rows], object), np.arange(len(rows) + 1))
            table = InputTable(sheet.name, grid, (), InputOptions(accept=("totals",)), header=0)
            table.columns = {field: at for at, field in enumerate(sheet.header)}
            drop_summaries(table, sheet.header[0], table.chosen(amount))
            yield table, labels


def _doubts(instance: Instance, costs: UnitCosts | None) -> list[str]:
    """What the reader would ask about, though the instance has settled it."""
    doubts = [doubt for table, _ in _without_summaries(instance) for doubt in table.doubts]
    if costs:
        tops = [np.unique(values)[-2:] for *_, values in costs.allowed_pairs()]
        doubts += ["costs"] * bool(no_route_mark(np.concatenate([[0], *tops])))
    elif places := instance.coordinates:
        points = np.vstack([places.sites, places.clients])
        like_degrees = not places.geographic and axes_if_degrees(points)
        if like_degrees or any(doubtful_places(places, instance.sites, instance.client_names)):
            doubts.append("coordinates")
    return sorted(set(doubts))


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
    plain = _is_plain(instance)
    tables = [_sites(instance), _clients(instance, plain), *([] if plain else _services(instance))]
    tables[:2] = (with_named_columns(sheet, instance, path) for sheet in tables[:2])
    priced, notes = _priced(instance, path)
    tables += _settings(instance, _doubts(instance, priced.travel_costs if priced else None))
    if instance.limits:
        tables.append(Sheet(LIMITS, ("limit",), [(str(limit),) for limit in instance.limits]))
    return [*tables, *([_costs(priced, path, for_excel)] if priced else [])], notes


def _lists_trips(instance: Instance) -> bool:
    """Whether the distances are written in place of the costs, with the settings that price them.

    Trips by road always are, so that a colleague can try other limits and rates.
    """
    pricing = Pricing.of(instance)
    are_given = pricing.distances is pricing.given and not pricing.given.from_coordinates
    return pricing.given.by_road or (are_given and needs_distances(instance))


def _priced(instance: Instance, path: Path) -> tuple[Instance | None, list[str]]:
    """The instance with the costs to write out, if any are; and what to say of that."""
    pricing = Pricing.of(instance)
    if _lists_trips(instance):
        instance = replace(instance, unit_costs=pricing.given)
    costs, notes = instance.travel_costs, []
    if costs.from_coordinates:
        return None, []
    if costs.points and costs.points.rounded_down and (count := _allowed(instance)) > _MOST_ROUNDED:
        raise InputError(
            f"{path}: tables cannot say that distances are rounded down, and {count:,} costs are "
            "too many to write out. Solve the original file, or give a lower --max-distance."
        )
    if pricing.distances.by_road and not (costs.by_road or needs_distances(instance)):
        notes = ["The costs are written out, but not the trips by road that limit them."]
    return instance, notes


def _is_plain(instance: Instance) -> bool:
    """Whether there is nothing to say of services."""
    is_free = not (instance.installation.any() or instance.unavailable.any())
    return instance.services == (ONLY_SERVICE,) and is_free


def _sites(instance: Instance) -> Sheet:
    columns: dict[str, Any] = {"site": instance.sites, "opening_cost": instance.opening}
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


def _rule_columns(instance: Instance, table: str) -> dict[str, list[Cell]]:
    return {
        name: list(map(_cell, values.tolist()))
        for name, column in RULE_COLUMNS.items()
        if column.table == table and name not in STATUSES
        if is_set(values := getattr(instance, name))
    }


def _cell(value: float | bool | None) -> Cell:
    if isinstance(value, bool):
        return "yes" if value else None
    return None if value == np.inf else value


def _settings(instance: Instance, doubts: list[str]) -> Iterator[Sheet]:
    scalars = (name for name, each in STORED.items() if each.kind in (int, float, bool))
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
    if rows := [(name, value) for name, value in settings.items() if value is not None]:
        yield Sheet(SETTINGS, ("setting", "value"), rows)


def _places(instance: Instance, table: str) -> dict[str, Any]:
    if instance.coordinates is None:
        return {}
    axes = ("lat", "lon") if instance.coordinates.geographic else ("x", "y")
    return dict(zip(axes, getattr(instance.coordinates, table).T, strict=True))


def _services(instance: Instance) -> Iterator[Sheet]:
    costs, usual = instance.installation, usual_installation(instance)
    yield _by_columns("services", {"service": instance.services, "installation_cost": usual})
    if len(unusual := np.argwhere(_unusual(instance))):
        given = np.where(instance.unavailable, None, costs)  # type: ignore[call-overload]
        rows = ((instance.sites[i], instance.services[k], given[i, k]) for i, k in unusual)
        yield Sheet("installation", ("site", "service", "installation_cost"), rows)


def _unusual(instance: Instance) -> Mask:
    return (instance.installation != usual_installation(instance)) | instance.unavailable


def _by_columns(name: str, columns: dict[str, Any]) -> Sheet:
    return Sheet(name, list(columns), zip(*columns.values(), strict=True))


def _allowed(instance: Instance) -> int:
    return len(instance.sites) * len(instance.clients) - instance.travel_costs.forbidden_count


def _costs(instance: Instance, path: Path, for_excel: bool) -> Sheet:
    """A list says beyond doubt which name is the site, so it is used as far as Excel opens it."""
    sites, clients, allowed = instance.sites, instance.clients, _allowed(instance)
    costs = instance.travel_costs
    require_space(path, text_size(costs, allowed))
    head = costs.distance_unit if costs.by_road else "cost"
    beside = None  # the distances, if limits need them and they are not the costs
    if not costs.by_road and _lists_trips(instance):
        head = "distance"
    elif not costs.by_road and needs_distances(instance):
        beside = Pricing.of(instance).distances
    by_service = instance.client_names != clients  # a client's costs may differ by service
    if by_service or beside:
        if for_excel and allowed > sheets.MOST_ROWS:
            raise _beyond_excel(path, f"{allowed:,} costs")
        header = ["site", "client", *["service"] * by_service, head, *["distance"] * bool(beside)]
        return Sheet("costs", header, _cost_list(instance, by_service, beside))
    sparse = 4 * allowed < len(sites) * len(clients)
    if allowed <= sheets.MOST_ROWS or (sparse and not for_excel):
        return Sheet("costs", ("site", "client", head), _cost_list(instance, False))
    if len(clients) < sheets.MOST_COLUMNS:
        return Sheet(
            "costs",
            (f"site/client/{head}" if head != "cost" else "site", *clients),
            _cost_matrix(instance, by_site=True),
        )
    if for_excel and len(sites) >= sheets.MOST_COLUMNS:
        raise _beyond_excel(path, f"{allowed:,} costs, as a list or as a matrix")
    corner = f"client/site/{head}" if head != "cost" else "client"
    return Sheet("costs", (corner, *sites), _cost_matrix(instance, by_site=False))


def _cost_list(
    instance: Instance, by_service: bool, distances: UnitCosts | None = None
) -> Iterator[Sequence[Cell]]:
    def row(site: int, client: int, cost: Cell, *more: Cell) -> Sequence[Cell]:
        service = [instance.services[instance.wanted[client]]] if by_service else []
        return instance.sites[site], instance.client_names[client], *service, cost, *more

    costs = instance.travel_costs
    sites, clients = same_places(list(instance.sites), list(instance.client_names))
    site_of, client_of = (
        dict(zip(*ends, strict=True)) for ends in ((clients, sites), (sites, clients))
    )
    # What a mileage chart would fill in is forbidden in so many words: each place with itself,
    # and one way back, which shows that a figure does not hold both ways.
    stated, sought = [*zip(sites, clients, strict=True)], len(sites) > 1
    for piece in costs.allowed_pairs():
        beside = [distances.pairs(*piece[:2]).clip(max=LARGEST)] if distances else []
        for site, client, *figures in zip(*piece, *beside, strict=True):
            if sought and site in client_of and site_of.get(client, site) != site:
                stated, sought = [*stated, (site_of[client], client_of[site])], False
            yield row(site, client, *figures)
    for site, client in stated or [(0, 0)] * (not _allowed(instance)):  # no rows would be refused
        if costs.pairs(np.array([site]), np.array([client]))[0] == np.inf:
            yield row(site, client, "inf", *[None] * bool(distances))


def _cost_matrix(instance: Instance, by_site: bool) -> Iterator[Sequence[Cell]]:
    costs, names = instance.travel_costs, instance.sites if by_site else instance.clients
    # Among places that are both sites and clients, an empty cell may be read as in a mileage chart.
    forbidden = "inf" if len(same_places(list(instance.sites), list(instance.clients))[0]) else None
    for part in chunks(len(names), costs.shape[by_site]):
        rows = np.arange(part.start, part.stop)
        block = costs.block(rows) if by_site else costs.block(None, rows).T
        for name, row in zip(names[part], block.tolist(), strict=True):
            yield name, *(cost if cost < np.inf else forbidden for cost in row)


def _beyond_excel(path: Path, what: str) -> InputError:
    return InputError(f"{path}: a sheet cannot hold {what}. Write a folder of CSV files instead.")
