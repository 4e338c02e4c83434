"""Tells which paths and sheets hold tables, without loading the code that reads them."""

import zipfile
from pathlib import Path, PurePath

from uflsc_pyomo.formats.headers import STANDARD, USUAL, VAGUE, key_of, word_set, words_of
from uflsc_pyomo.runtime import InputError
from uflsc_pyomo.settings.reading import TABLES

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
_CSV_SUFFIXES = (".csv", ".tsv")
LAYER_SUFFIXES = (".shp", ".gpkg", ".zip")
SETTINGS = "settings"  # the name of the table that holds the number of sites
LIMITS = "limits"  # and of the one that holds the limits
SCENARIOS = "scenarios"  # this one is not part of the instance, but changes it
OF_PLACES = ("sites", "clients", "suppliers")  # the tables that may be points of a map
ONE_TABLE_SUFFIXES = (*_CSV_SUFFIXES, ".geojson", ".json")
ZIP_FILE, COMPOUND_FILE = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"  # how .xlsx or .ods, and .xls begin

DEMAND_TITLES = word_set("demand demands volumes bedarf nachfrage demande demanda popyt спрос")
_TITLES = {
    "sites": "sites site facilities facility candidates warehouses depots stores plants locations "
    "candidatesites standorte entrepots lokalizacje magazyny склады",
    "clients": "clients client customers customer demand demands demandpoints kunden clientes "
    "klienci клиенты",
    "services": "services service products servicecosts dienste leistungen usługi услуги",
    "costs": "costs cost distances distance matrix costmatrix distancematrix transportcosts "
    "assignmentcosts unitcosts traveltimes times od odmatrix kosten entfernungen couts koszty "
    "odległosci затраты расстояния",
    "installation": "installation installations installationcosts installationcost",
}
# These are common words, so they count only as a whole title: "factory sites" are sites.
_WHOLE_TITLES = {
    "suppliers": "{supplier,vendor,source,producer,manufacturer}{,s} factory factories lieferanten "
    "werke fournisseurs usines proveedores dostawcy поставщики",
    "inbound": "inbound{,transport,transportation,freight}{,cost,costs,rates,lanes,distances} "
    "{supply,supplier}lanes vorlauf zulauf",
    "costs": "outbound{,lanes,rates,freight}",
}
_SET_ASIDE = {"old", "backup", "bak", "unused", "notes"}  # in a name: not meant as input


def table_named(title: str) -> tuple[str, int] | None:
    """The table that a file or sheet of this name holds, and how well the name fits."""
    key, words = key_of(title), set(words_of(title))
    for table, names in (*_TITLES.items(), *_WHOLE_TITLES.items()):
        if key in word_set(names):
            return table, STANDARD if title.strip().casefold() == table else USUAL
    if words & _SET_ASIDE:
        return None
    if (undated := key.strip("0123456789")) != key and undated.startswith(("inbound", "suppliers")):
        return (found := table_named(undated)) and (found[0], VAGUE)
    words -= {"times"}
    partly = [table for table, names in _TITLES.items() if words & set(names.split())]
    return (partly[0], VAGUE) if len(partly) == 1 else None


def may_be_clients(title: str) -> bool:
    """Whether a table that stands alone could be the clients, as "Sheet1" or "factories" could."""
    return (table_named(title) or ("clients",))[0] in ("clients", "suppliers")


def names_demand(title: str) -> bool:
    """Whether a file or sheet is named like "demand". With no other, it may be the clients."""
    words = set(words_of(title))
    return bool(words & DEMAND_TITLES) and not words & {*_SET_ASIDE, "points"}


def holds_tables(path: Path) -> bool:
    return path.is_dir() or path.suffix.lower() in ONE_TABLE_SUFFIXES or is_workbook(path)


def holds_layers(path: Path) -> bool:
    """Whether it is a GeoPackage, a shapefile, or a zip file of shapefiles."""
    if path.suffix.lower() != ".zip" or not path.is_file():
        return path.suffix.lower() in (".shp", ".gpkg")
    try:
        with zipfile.ZipFile(path) as archive:
            return any(name.lower().endswith(".shp") for name in archive.namelist())
    except (OSError, zipfile.BadZipFile):
        return False


def is_workbook(path: Path) -> bool:
    """Whether it has sheets, or layers, which are read like them."""
    if path.suffix.lower() in WORKBOOK_SUFFIXES or holds_layers(path):
        return True
    try:
        if not path.is_file():  # a pipe can be read only once
            return False
        with path.open("rb") as file:
            return file.read(8).startswith((ZIP_FILE, COMPOUND_FILE))
    except OSError:
        return False


def candidate_files(folder: Path, *more: Path) -> list[Path]:
    """The files of a folder that are in a format for tables, if it also had `more`."""
    try:
        paths = sorted(path for path in folder.iterdir() if not path.name.startswith((".", "~$")))
    except OSError as error:
        raise InputError(f"{folder}: cannot read the folder: {error.strerror}.") from None
    paths += more
    tables = [
        path
        for path in paths
        if path.suffix.lower() in (*_CSV_SUFFIXES, *WORKBOOK_SUFFIXES)
        or (path.suffix.lower() == ".txt" and path.stem.casefold() in (*TABLES, LIMITS, SCENARIOS))
    ]
    # A map may be a result or a backdrop, so it counts only for a table that is lacking.
    lacking = {*TABLES} - {*map(_table_in, tables)}
    if lacking & {"sites", "clients"}:
        lacking.add("")  # any name will do
    maps = [path for path in paths if path.suffix.lower() == ".geojson" or holds_layers(path)]
    return sorted(tables + [at for at in maps if _table_in(at) in lacking or names_demand(at.stem)])


def files_in(folder: Path) -> list[Path]:
    """The files of a folder that are named like one of the tables."""
    paths = candidate_files(folder)
    return [path for path in paths if _is_named(path) or _is_of_rules(path)]


def is_read_from(folder: Path, path: Path) -> bool:
    """Whether a file of this name would be taken for a table, if it were in the folder."""
    is_table = _is_named(path) or _is_of_rules(path) or path.stem.casefold() == SCENARIOS
    return is_table and path in candidate_files(folder, path)


def is_named_table(path: PurePath) -> bool:
    """Whether it is a CSV file or a workbook with the name of one of the tables."""
    return path.suffix.lower() in (*_CSV_SUFFIXES, *WORKBOOK_SUFFIXES) and _is_named(path)


def _is_named(path: PurePath) -> bool:
    return bool(_table_in(path)) or names_demand(path.stem)


def _is_of_rules(path: PurePath) -> bool:
    return path.stem.casefold() in (SETTINGS, LIMITS)


def _table_in(path: PurePath) -> str:
    return (table_named(path.stem) or ("",))[0]
