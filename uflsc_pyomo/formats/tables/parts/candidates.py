"""The sites of an input that lists none: the places of its clients."""

from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Instance, Mask, Names
from uflsc_pyomo.core.costs.points import Coordinates, PointCosts
from uflsc_pyomo.core.notes import SampleNote
from uflsc_pyomo.formats import sampling
from uflsc_pyomo.formats.tables.columns.names import ListedNames
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.parts.demands import Clients, Demands
from uflsc_pyomo.formats.tables.schema import YES_OR_NO
from uflsc_pyomo.runtime import InputError, check_size, counted
from uflsc_pyomo.runtime.limits import MOST_FACILITIES
from uflsc_pyomo.settings import InputOptions

MOST_BY_ROAD = 20_000  # places, of which all are candidates; their trips are all measured and kept
SAMPLE = 5_000  # places that are tried where not all can be: close enough together to cost little
_CHOICE = 2  # places that are tried for each site that has to open, at least
_SAFELY_WITHIN = 1 - 1e-9  # of a distance, which is worked out otherwise than the tree does
_NO_SITES = "There is no table of sites, so"


class Candidates(NamedTuple):
    sites: ListedNames
    rows: Indices  # of each site, in the table of clients
    note: str


def were_chosen(instance: Instance) -> bool:
    """Whether the sites are places of clients, and not a list of the user's."""
    return any(note.startswith(_NO_SITES) for note in instance.notes)


def every_client(clients: Clients) -> Candidates:
    """Where another table goes by the names of sites, each name must be one."""
    names, table = clients.listed
    check_size(len(names))
    rows = np.unique(clients.listed.positions_in(table), return_index=True)[1]
    note = f"{_NO_SITES} each client is a candidate site too."
    return Candidates(ListedNames(Names(names, "site"), table), rows, note)


def reach_of(entries: Demands, of_services: dict[str, Floats], options: InputOptions) -> Floats:
    """By entry, the maximum distance: its own, or else its service's, or else the setting."""
    reach = np.full(len(entries.row), options.distance_limit)
    by_service = of_services.get("max_distance")
    inherited = None if by_service is None else by_service[entries.service]
    for own in (inherited, entries.stated.get("max_distance")):
        reach = reach if own is None else np.where(np.isnan(own), reach, own)
    return reach


def distinct_places(
    clients: Clients,
    places: Coordinates,
    opening: Floats,
    stated: dict[str, Floats],
    reach: Floats,
    limited: list[int],
    services: int,
    options: InputOptions,
) -> Candidates:
    """`places`, `opening` and what the columns of rules have `stated` go by the clients' rows.

    Where anything is stated, such as a capacity, each client at that place is a site of its own.
    So it is where they differ in one of the `limited` columns, which limits go by.
    """
    table = clients.listed.table
    names = table.names("client")
    closed = _named(names, options.close)
    named = closed | _named(names, options.require)
    apart = np.zeros(len(names), bool)
    for field, values in stated.items():
        apart |= ~np.isnan(values)
        # A sample must not lose a site that is marked, nor a cost that is paid without it.
        if field in YES_OR_NO or field == "closing_cost":
            named |= values > 0
    # A place goes by the name that the settings use, or else by its first that opens for least.
    order = np.lexsort((opening, ~named, *places.clients.T))
    is_first = np.append(True, np.diff(places.clients[order], axis=0).any(axis=1))
    first, place = order[is_first], np.empty(len(names), np.intp)
    place[order] = is_first.cumsum() - 1
    for column in limited:
        texts = np.array(table.texts(column), object)
        apart |= texts != texts[first[place]]
    tried, most = np.arange(len(first)), MOST_FACILITIES // services
    if len(first) > most or (options.roads and len(first) > MOST_BY_ROAD):
        points = places.clients[first]
        costs = PointCosts(Coordinates(points, points, places.geographic), 1.0, np.inf)
        tried = _sample(
            costs, clients, reach, place, closed[first], most - int(named.sum()), options
        )
    rows = np.union1d(first[tried], np.flatnonzero(named))
    if apart.any():
        client = clients.listed.positions_in(table)
        shared = np.intersect1d(tried, place[apart])
        more = np.flatnonzero(np.isin(place, shared) & ~np.isin(client, client[rows]))
        rows = np.union1d(rows, more[np.unique(client[more], return_index=True)[1]])
    note = (
        f"{_NO_SITES} the clients' own places are the candidates: {counted(len(rows), 'site')}, "
        "each named after a client there."
    )
    if len(tried) < len(first):
        cause = "by road" if options.roads else f"with {services:,} services"
        note = (
            f"{_NO_SITES} the candidates are {len(rows):,} of the clients' {len(first):,} places, "
            f"which are too many to try {cause}. They follow the demand and reach outlying clients."
        )
        if "sample" in options.accept:
            note += " As --accept sample asks, the bound and the status are for these alone."
        else:
            note = SampleNote(
                f"{note} Other places may do better, so no bound is proved. For one that holds for "
                "these alone, give --accept sample. To choose them yourself, give --sites."
            )
    return Candidates(ListedNames(_site_names(table, names, rows), table), rows, note)


def _sample(
    costs: PointCosts,
    clients: Clients,
    reach: Floats,
    place: Indices,
    closed: Mask,
    room: int,
    options: InputOptions,
) -> Indices:
    """The places to try, at most `room` of them."""
    points, entries = costs.client_axes.T, clients.demands
    demand = np.bincount(place[entries.row], entries.amount, len(points)).astype(float)
    opening = options.min_sites or 0
    count = max(min(SAMPLE, room // 2), min(_CHOICE * opening, room), 1)
    tried = sampling.representatives(points, demand, count)
    if reach.min() == np.inf or options.roads:  # a straight line says little of roads
        return tried
    if closed.any():  # the clients there depend on the nearest place that may open
        tried = np.union1d(tried, costs.nearest(np.flatnonzero(~closed), np.flatnonzero(closed))[0])
    must = np.zeros(len(points), bool)
    unserved = entries.stated.get("unserved_cost", np.full(len(entries.row), np.nan))
    must[place[entries.row[np.isnan(unserved)]]] = options.unserved_cost is None
    order = np.lexsort((-demand, ~must))
    least = np.full(len(points), np.inf)
    np.minimum.at(least, place[entries.row], reach)
    radius = np.where(least < np.inf, costs.chord(np.nan_to_num(least, posinf=0)), np.inf)
    added, stranded = sampling.covering(
        points,
        tried[~closed[tried]],
        order[~closed[order]],
        radius * _SAFELY_WITHIN,
        room - len(tried),
    )
    if (stranded & must & ~closed).any():  # a closed one is the settings' doing: solving names it
        is_setting = (reach == options.distance_limit).all()
        within = f"{options.max_distance:g}" if is_setting else "its maximum distance"
        raise InputError(
            f"{clients.listed.table.grid.location}: more than {room:,} of these places would have "
            f"to be candidates, for each client to have one within {within}, and "
            f"that is the most that is accepted. Raise {'--max-distance' if is_setting else 'that'}"
            ", or split the problem."
        )
    return np.append(tried, added)


def _named(names: list[str], given: tuple[str, ...]) -> Mask:
    """The rows that a setting names. As there, a text that is no name may be a list of them."""
    known = set(names) if given else set()
    wanted = {
        part.strip() for text in given for part in ([text] if text in known else text.split(","))
    }
    return np.fromiter(map(wanted.__contains__, names), bool, len(names))


def _site_names(table: InputTable, names: list[str], rows: Indices) -> Names:
    """A client may want its services in several places, each of which needs a name."""
    first: dict[str, int] = {}
    sites = (
        names[row]
        if first.setdefault(names[row], row) == row
        else f"{names[row]} ({table.row_name(row)})"
        for row in rows.tolist()
    )
    return Names(sites, "site")
