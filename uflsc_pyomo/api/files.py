"""`read` and `write`."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from uflsc_pyomo import formats
from uflsc_pyomo.api.keywords import other_keywords
from uflsc_pyomo.api.saving import Answer, save
from uflsc_pyomo.core import Comparison, Instance
from uflsc_pyomo.core.instance import checked_instance
from uflsc_pyomo.formats.writing import check_target
from uflsc_pyomo.settings import Config
from uflsc_pyomo.settings.config import ConfigSource, load_config
from uflsc_pyomo.settings.input_options import (
    INPUT_KEYS,
    DistanceFrom,
    FileLayout,
    FileName,
    TableSource,
    Travel,
)


@other_keywords(Config().with_input)
def read(
    path: FileName | None = None,
    data: FileName | Iterable[FileName] = (),
    *,
    config: ConfigSource = None,
    sites: TableSource | None = None,
    clients: TableSource | None = None,
    services: TableSource | None = None,
    costs: TableSource | None = None,
    installation: TableSource | None = None,
    demand: TableSource | None = None,
    sheet: Mapping[str, str] | Sequence[str] | None = None,
    column: Mapping[str, str | Mapping[str, str]] | Sequence[str] | None = None,
    scale: Mapping[str, float] | Sequence[str] | None = None,
    ignore: str | Iterable[str] | None = None,
    accept: str | Iterable[str] | None = None,
    opening_cost: float | None = None,
    installation_cost: float | None = None,
    cost_per_distance: float | None = None,
    max_distance: float | None = None,
    distance_from: DistanceFrom | None = None,
    roads: FileName | None = None,
    travel: Travel | None = None,
    require: Iterable[str | int] | None = None,
    close: Iterable[str | int] | None = None,
    open_sites: int | None = None,
    min_sites: int | None = None,
    max_sites: int | None = None,
    unserved_cost: float | None = None,
    capacity: float | None = None,
    capacities: bool | None = None,
    split: bool | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    layout: FileLayout | None = None,
) -> Instance:
    """Read an instance from files, or from data frames.

    A table is given as a path, or as a pandas or Polars frame. The sites and the clients may also
    be points of a map: GeoJSON, a shapefile, a GeoPackage or a GeoDataFrame. A keyword that is None
    comes from `config`.

    Args:
        path: A `.dat` file, a workbook, a folder of CSV files, a CSV or map file of clients,
            or a public benchmark file. It may be left out if the tables are given one by one.
        data: Further `.dat` files of the same instance.
        config: Settings: the path of a TOML file, or a dict of the same shape.
        sites: The table of sites. With none, the clients' own places are the candidates.
        clients: The table of clients.
        services: The table of services, with their installation costs.
        costs: The table of costs or distances: a list of pairs, or a matrix.
        installation: The table of installation costs that differ by site.
        demand: The table of demands, if that of the clients lacks them.
        sheet: Which sheet holds a table, such as `{"sites": "Candidates"}`.
        column: Which column holds a field, such as `{"clients.demand": "POP2000"}`.
        scale: A factor for the figures of a field, such as `{"sites.capacity": 1000}`.
        ignore: Headers, tables or params to leave out. "*" stands for all that would be unused.
        accept: Confirms what a question doubts, such as "coordinates" or "units".
        opening_cost: For all sites, in place of the input's. With a most number of sites, an input
            needs none, and opening is then free.
        installation_cost: For all services, in place of the input's.
        cost_per_distance: What a unit of demand pays for a unit of distance, which on the globe
            is a kilometre, or with `travel="minutes"` a minute; 1 by default.
        max_distance: Pairs that are further apart are forbidden.
        distance_from: What `max_distance` goes by, where there are both coordinates and costs.
        roads: A file of OpenStreetMap, or the address of an OSRM server. Distances between
            coordinates are then by road.
        travel: What is measured by road: "km", by default, or "minutes".
        require: The names of sites that must open, whatever the input says.
        close: The names of sites that must not open, likewise.
        open_sites: Exactly so many sites open, the required ones included.
        min_sites: At least so many sites open.
        max_sites: At most so many sites open.
        unserved_cost: Any client may be left out, at this cost for each unit of its demand.
        capacity: The most demand that any site serves, in place of the input's capacities.
            `math.inf` is unlimited.
        capacities: Whether the input's capacities are used. By default they are.
        split: Whether a client's demand may be shared between sites. In an OR-Library file it may.
        encoding: The code page of text files that are not Unicode, such as "cp1250".
        decimal: The decimal mark, "." or ",", where a table leaves it open.
        layout: That of a file of bare numbers, where its lines do not show it.

    Returns:
        The instance. Its `notes` say how the input was read.

    Raises:
        InputError: The input or a keyword is wrong, or the input leaves a question open. The
            message names the place and the remedy. A flag in it is a keyword here: `--ignore rent`
            is `ignore="rent"`.
    """
    given = locals()
    settings = load_config(config).with_input(**{key: given[key] for key in INPUT_KEYS})
    return settings.named_in(formats.read_instance(path, data, settings.input))


def write(what: Instance | Answer, path: FileName) -> tuple[str, ...]:
    """Write an instance or an answer in the format that the path's ending names.

    Unlike the command, it replaces any file of that name, unless the instance was read from it.

    Args:
        what: An instance, a result, a relaxation, a comparison or a sweep.
        path: For an instance `.dat`, `.xlsx`, or no ending for a folder of CSV files. For a result
            `.json`, `.csv`, `.xlsx`, `.geojson`, or `.html` for the report. For a relaxation
            `.json`. For a comparison `.json`, `.csv` or `.html`; for a sweep `.xlsx` too.

    Returns:
        A sentence for each thing that you should know of the file, such as what it cannot hold.

    Raises:
        InputError: The ending does not suit, the file cannot be written, or it is one that the
            instance was read from.
    """
    if not isinstance(what, Answer):
        return formats.write_instance(checked_instance(what), path, overwrite=True)
    entries = what.instances if isinstance(what, Comparison) else ()
    parts = [part for entry in entries for part in (entry.exact, *entry.rounded) if part]
    answers = parts if isinstance(what, Comparison) else [what]
    check_target(Path(path), {file for each in answers for file in each.instance.sources})
    return save(what, Path(path))
