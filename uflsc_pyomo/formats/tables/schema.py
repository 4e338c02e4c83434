"""The columns of each table: those of the plain problem, and those that the rules declare."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import permutations

from uflsc_pyomo.core import Mask
from uflsc_pyomo.core.rule import Column
from uflsc_pyomo.formats.headers import ColumnSpec, key_of, word_set
from uflsc_pyomo.formats.tables.units import UNIT_WORDS
from uflsc_pyomo.formats.tables.vocabulary import (
    CLIENT_WORDS,
    COST_WORDS,
    FROM_WORDS,
    KM_WORDS,
    MONEY,
    NAME_WORDS,
    PLACE_WORDS,
    QUANTITIES,
    SERVICE_WORDS,
    SITE_WORDS,
    STATUSES,
    TO_WORDS,
    labelled,
)
from uflsc_pyomo.rules import STORED

RULE_COLUMNS = {name: each.column for name, each in STORED.items() if each.column}
YES_OR_NO = {name for name in RULE_COLUMNS if STORED[name].kind == Mask}

# Words that leave the meaning of a header as it is.
_PLAIN = UNIT_WORDS | word_set(f"total of average avg mean expected estimated {SITE_WORDS} store")
PLAIN_LOAD = _PLAIN | word_set(
    "max maximum limit storage handling throughput supply production service demand"
)


def _of_rules(table: str) -> Iterator[ColumnSpec]:
    for name, column in RULE_COLUMNS.items():
        if column.table == table:
            yield _spec(name, column, column.headers)
            if table == "clients" and column.unit == "money per unit":
                yield _spec(f"total_{name}", column, "")  # for a client's whole demand


def _spec(name: str, column: Column, headers: str) -> ColumnSpec:
    """An amount of demand is also known by a longer header, such as "Storage capacity (t)"."""
    parts = column.words if column.unit == "demand" else ""
    return ColumnSpec(name, headers, "", parts, PLAIN_LOAD, column.unit, column.if_blank)


def _of_own_site(name: str) -> ColumnSpec:
    """Among clients that are the sites too. There a "max demand" is the client's own."""
    column = RULE_COLUMNS[name]
    plain = word_set(column.headers) & word_set(column.words)
    headers = [*plain, *(site + name.replace("_", "") for site in SITE_WORDS.split())]
    return ColumnSpec(name, " ".join(headers), unit=column.unit, if_blank=column.if_blank)


_INSTALLATION_COST = ColumnSpec(
    "installation_cost",
    "installationcosts installcost installation setupcost servicecost fixedcost "
    "installationskosten coutdinstallation kosztinstalacji стоимостьустановки",
    f"cost costs price {COST_WORDS}",
    "installation install",
    _PLAIN | MONEY | {"service", "fixed"},
    unit="money",
)
COORDINATES = (
    ColumnSpec(
        "lat",
        "latitude intptlat breitengrad latitud szerokoscgeograficzna широта",
        "breite szerokosc",
        parts="lat latitude",
    ),
    ColumnSpec(
        "lon",
        "longitude lng long intptlon intptlong langengrad longitud długoscgeograficzna долгота",
        "lange długosc",
        parts="lon lng longitude",
    ),
    ColumnSpec("x", "easting xcoord xcoordinate coordx pointx posx", "sitex clientx east"),
    ColumnSpec("y", "northing ycoord ycoordinate coordy pointy posy", "sitey clienty north"),
)
_DEMAND = ColumnSpec(
    "demand",
    "demands weight quantity qty volume population pop bedarf nachfrage demande demanda "
    "menge quantite cantidad popyt zapotrzebowanie ilosc спрос количество",
    "units orders amount load d",
    "demand weight",
    _PLAIN | QUANTITIES | word_set(f"{CLIENT_WORDS} forecasted projected"),
)
_WANTED = ColumnSpec("service", SERVICE_WORDS, "type category needs wants")
_DEMANDS = (
    ColumnSpec("client", CLIENT_WORDS + NAME_WORDS, f"{PLACE_WORDS} objectid fid"),
    _WANTED,
    _DEMAND,
    *_of_rules("clients"),
)
COST = ColumnSpec(
    "cost",
    f"costs unitcost costperunit transportcost shippingcost assignmentcost {COST_WORDS} "
    "transportkosten frachtkosten",
    "dist time duration traveltime length km miles minutes price value c gesamtkosten "
    "entfernung distanz distancia odległosc расстояние",
    f"cost costs distance {COST_WORDS}",
    unit="money per unit",
    if_blank="to forbid the pair",
)
_OPENING_COST = ColumnSpec(
    "opening_cost",
    "openingcosts opencost opening fixedcost fixedcosts fixed setupcost fixkosten "
    "eroffnungskosten coutfixe coutsfixes coutdouverture costofijo kosztstały kosztystałe "
    "kosztotwarcia постоянныезатраты стоимостьоткрытия",
    f"cost costs price rent f {COST_WORDS} sitecost facilitycost",
    "opening fixed",
    _PLAIN | MONEY | {"operating", "running"},
    unit="money",
)
_ORIGIN = ColumnSpec("site", SITE_WORDS, f"{FROM_WORDS} {labelled('store')}")
PAIR_COLUMNS = (_ORIGIN, ColumnSpec("client", CLIENT_WORDS, TO_WORDS), COST)
DISTANCE = ColumnSpec("distance", KM_WORDS, parts="distance")
# Of a table of clients that stands alone. There a bare "cost" is more likely something else.
OWN_OPENING_COST = ColumnSpec(
    "opening_cost", " ".join(_OPENING_COST.usual - {"opening", "fixed"}), unit="money"
)
_OF_OWN_SITES = [
    _of_own_site(each.name) for each in _of_rules("sites") if each.name not in STATUSES
]
COLUMNS: Mapping[str, tuple[ColumnSpec, ...]] = {
    "sites": (
        ColumnSpec(
            "site", f"{SITE_WORDS} {labelled('store')} {NAME_WORDS}", f"{PLACE_WORDS} objectid fid"
        ),
        _OPENING_COST,
        *COORDINATES,
        ColumnSpec("status", "sitestatus", "facilitytype"),  # as ArcGIS has it
        ColumnSpec("active"),
        *_of_rules("sites"),
    ),
    "clients": (*_DEMANDS, *COORDINATES, ColumnSpec("active"), ColumnSpec("closed")),
    "demand": _DEMANDS,
    "services": (
        ColumnSpec("service", SERVICE_WORDS + NAME_WORDS, "type category code"),
        _INSTALLATION_COST,
    ),
    "costs": (*PAIR_COLUMNS, _WANTED, DISTANCE, ColumnSpec("unit_cost"), ColumnSpec("total_cost")),
    "installation": (
        ColumnSpec("site", f"{SITE_WORDS} {labelled('store')}", PLACE_WORDS),
        ColumnSpec("service", SERVICE_WORDS, "type category"),
        _INSTALLATION_COST,
    ),
}

PLAN_COLUMNS = (
    ColumnSpec("site", f"{SITE_WORDS} {labelled('store')} assignedto servedby", parts="site"),
    ColumnSpec("client", CLIENT_WORDS),
    ColumnSpec("service", f"{SERVICE_WORDS} installedservices"),
    ColumnSpec("open", "opened isopen status active installed"),
    ColumnSpec("closed", "isclosed shut"),
    ColumnSpec("name", NAME_WORDS),
)


def fields_of(table: str, alone: bool) -> tuple[ColumnSpec, ...]:
    """Clients that stand `alone` are the sites too, and may have the columns of sites."""
    return COLUMNS[table] + (OWN_OPENING_COST, *_OF_OWN_SITES) * (alone and table == "clients")


def has_axes(texts: Sequence[str]) -> bool:
    """Whether these headers have both coordinates of a place."""
    lat, lon, x, y = (each.fits(*texts) for each in COORDINATES)
    return (lat and lon) or (x and y)


@lru_cache(4096)
def is_header_word(text: str) -> bool:
    return any(each.fits(text) for fields in COLUMNS.values() for each in fields)


for _table, _columns in COLUMNS.items():  # or a new rule would change how old inputs are read
    for _own, _other in permutations(_columns, 2):
        if _own.name in RULE_COLUMNS and key_of(_own.name) in _other.usual:
            raise TypeError(f"A rule's column {_own.name!r} is a header of {_table}.{_other.name}.")
