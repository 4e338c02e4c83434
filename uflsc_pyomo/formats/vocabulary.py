"""The words by which files, sheets and columns are recognised, in several languages."""

from collections.abc import Collection, Mapping, Sequence
from functools import lru_cache

from uflsc_pyomo.formats import headers
from uflsc_pyomo.formats.headers import ColumnSpec, key_of, word_set, words_of
from uflsc_pyomo.formats.units import UNIT_WORDS


def _labelled(nouns: str) -> str:
    """Each noun alone, and as in "siteid" or "sitename"."""
    return f"{nouns} {_joined(nouns, ' '.join(headers.LABELS))}"


def _joined(firsts: str, seconds: str) -> str:
    return " ".join(first + second for first in firsts.split() for second in seconds.split())


_SITE = _labelled("site sites facility warehouse depot plant candidate hub dc standort")
_SITE += " lager entrepot lokalizacja magazyn склад"
_CLIENT = _labelled("client clients customer customers demandpoint tract kunde cliente")
_CLIENT += " klient odbiorca клиент"
_SERVICE = _labelled("service services product") + " servicetype requiredservice"
_SERVICE += " dienst leistung servicio usługa услуга"
_PLACE = _labelled("store location city town place point node zone shop") + " code label key"
_NAME = " name id nom nombre nazwa название наименование"
_COST = "kosten cout couts costo coste koszt стоимость затраты"  # in other languages
_FROM = _labelled("from origin source start input") + " nearfid von origine"
_TO = _labelled("to destination dest target end") + " infid nach"
ROLES = word_set(f"{_SITE} {_CLIENT} {_SERVICE} {_PLACE} {_FROM} {_TO}")
MONEY = word_set(
    f"cost costs price prices rate rates tariff tariffs freight fee fees gesamtkosten {_COST}"
)
_KM = "dist km miles entfernung distanz distancia odległosc расстояние"
_DISTANCES = f"distance distances {_KM} kilometres kilometers mileage mile mi metres meters"
DISTANCES = word_set(f"{_DISTANCES} entfernungen odległosci расстояния")
LENGTHS = DISTANCES | word_set(
    "length time times duration durations minutes hours seconds traveltime drivetime duree dauer "
    "fahrzeit czas"
)
DEMAND_TITLES = word_set("demand demands volumes bedarf nachfrage demande demanda popyt спрос")
QUANTITIES = DEMAND_TITLES | word_set(
    "pallets tons tonnes cases cartons parcels orders shipments deliveries visits trips sales "
    "forecast volume quantity qty"
)
# Words that leave the meaning of a header as it is.
_PLAIN = UNIT_WORDS | word_set(f"total of average avg mean expected estimated {_SITE} store")
PLAIN_CAPACITY = _PLAIN | word_set(
    "max maximum limit storage handling throughput supply production service demand"
)
_INSTALLATION_COST = ColumnSpec(
    "installation_cost",
    "installationcosts installcost installation setupcost servicecost fixedcost "
    "installationskosten coutdinstallation kosztinstalacji стоимостьустановки",
    f"cost costs price {_COST}",
    "installation install",
    _PLAIN | MONEY | {"service", "fixed"},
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
_LOADS = "throughput volume demand load capacity flow output units pallets orders"
_CAPACITY = (
    "capacity capacities kapazitat kapazitaet capacite capacidad capacidade capacita capaciteit "
    "pojemnosc przepustowosc мощность вместимость"
)
CAPACITY = ColumnSpec(
    "capacity",
    f"{_CAPACITY} {_joined('max maximum', _LOADS)} {_joined(_LOADS, 'limit')} sitecapacity "
    f"maxcap {_joined('lager umschlag', 'kapazitat kapazitaet')}",
    parts=f"{_CAPACITY} cap",
    beside=PLAIN_CAPACITY,
)
MIN_THROUGHPUT = ColumnSpec(
    "min_throughput", f"{_joined('min minimum', _LOADS)} mindestmenge mindestdurchsatz"
)
_DEMAND = ColumnSpec(
    "demand",
    "demands weight quantity qty volume population pop bedarf nachfrage demande demanda "
    "menge quantite cantidad popyt zapotrzebowanie ilosc спрос количество",
    "units orders amount load d",
    "demand weight",
    _PLAIN | QUANTITIES | word_set(f"{_CLIENT} forecasted projected"),
)
_WANTED = ColumnSpec("service", _SERVICE, "type category needs wants")
_UNSERVED = (
    "unserved unserveddemand notserved unmet unmetdemand uncovered lostsale lostsales shortage"
)
# A bare "penalty" is not among these: it may be for lateness, or for a client's whole demand.
_UNSERVED_COST = ColumnSpec(
    "unserved_cost",
    f"{_joined(_UNSERVED, 'cost costs costperunit penalty penaltycost')} "
    f"{_joined('cost costif costof penalty penaltyif penaltyfor', _UNSERVED)} "
    "fehlmengenkosten coutdepenurie kosztniedoboru",
)
_DEMANDS = (
    ColumnSpec("client", _CLIENT + _NAME, f"{_PLACE} objectid fid"),
    _WANTED,
    _DEMAND,
    _UNSERVED_COST,
    ColumnSpec("total_unserved_cost"),
)
COST = ColumnSpec(
    "cost",
    f"costs unitcost costperunit transportcost shippingcost assignmentcost {_COST} "
    "transportkosten frachtkosten",
    "dist time duration traveltime length km miles minutes price value c gesamtkosten "
    "entfernung distanz distancia odległosc расстояние",
    f"cost costs distance {_COST}",
)
_OPENING_COST = ColumnSpec(
    "opening_cost",
    "openingcosts opencost opening fixedcost fixedcosts fixed setupcost fixkosten "
    "eroffnungskosten coutfixe coutsfixes coutdouverture costofijo kosztstały kosztystałe "
    "kosztotwarcia постоянныезатраты стоимостьоткрытия",
    f"cost costs price rent f {_COST} sitecost facilitycost",
    "opening fixed",
    _PLAIN | MONEY | {"operating", "running"},
)
_ORIGIN = ColumnSpec("site", _SITE, f"{_FROM} {_labelled('store')}")
PAIR_COLUMNS = (_ORIGIN, ColumnSpec("client", _CLIENT, _TO), COST)
DISTANCE = ColumnSpec("distance", _KM, parts="distance")
# Of a table of clients that stands alone. There a bare "cost" is more likely something else.
OWN_OPENING_COST = ColumnSpec("opening_cost", " ".join(_OPENING_COST.usual - {"opening", "fixed"}))
# Likewise: a "max demand" there is the client's own.
OWN_CAPACITY = ColumnSpec("capacity", f"{_CAPACITY} {_joined(_SITE, 'capacity')}")
COLUMNS: Mapping[str, tuple[ColumnSpec, ...]] = {
    "sites": (
        ColumnSpec("site", f"{_SITE} {_labelled('store')} {_NAME}", f"{_PLACE} objectid fid"),
        _OPENING_COST,
        *COORDINATES,
        ColumnSpec("status", "sitestatus", "facilitytype"),  # as ArcGIS has it
        ColumnSpec(
            "required",
            "isrequired require mustopen mustbeopen muststayopen mustremainopen mustuse keepopen "
            "stayopen forceopen forcedopen fixedopen alwaysopen lockedopen mandatory pflicht "
            "obligatoire obligatorio wymagany обязательный",
        ),
        ColumnSpec(
            "closed",
            "isclosed close mustclose mustbeclosed muststayclosed mustnotopen forceclose "
            "forceclosed forcedclosed exclude excluded forbidden blocked unavailable geschlossen "
            "gesperrt ferme cerrado zamkniety закрыт",
        ),
        ColumnSpec("active"),
        MIN_THROUGHPUT,
        CAPACITY,
    ),
    "clients": (*_DEMANDS, *COORDINATES, ColumnSpec("active"), ColumnSpec("closed")),
    "demand": _DEMANDS,
    "services": (ColumnSpec("service", _SERVICE + _NAME, "type category code"), _INSTALLATION_COST),
    "costs": (*PAIR_COLUMNS, _WANTED, DISTANCE, ColumnSpec("unit_cost"), ColumnSpec("total_cost")),
    "installation": (
        ColumnSpec("site", f"{_SITE} {_labelled('store')}", _PLACE),
        ColumnSpec("service", _SERVICE, "type category"),
        _INSTALLATION_COST,
    ),
}

PLAN_COLUMNS = (
    ColumnSpec("site", f"{_SITE} {_labelled('store')} assignedto servedby", parts="site"),
    ColumnSpec("client", _CLIENT),
    ColumnSpec("service", f"{_SERVICE} installedservices"),
    ColumnSpec("open", "opened isopen status active installed"),
    ColumnSpec("closed", "isclosed shut"),
    ColumnSpec("name", _NAME),
)

_TABLES = {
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
SET_ASIDE = {"old", "backup", "bak", "unused", "notes"}  # in a name: not meant as input


def table_named(title: str) -> tuple[str, int] | None:
    """The table that a file or sheet of this name holds, and how well the name fits."""
    key, words = key_of(title), set(words_of(title))
    for table, names in _TABLES.items():
        if key in names.split():
            return table, headers.STANDARD if title.strip().casefold() == table else headers.USUAL
    if words & SET_ASIDE:
        return None
    words -= {"times"}
    partly = [table for table, names in _TABLES.items() if words & set(names.split())]
    return (partly[0], headers.VAGUE) if len(partly) == 1 else None


def names_demand(title: str) -> bool:
    """Whether a file or sheet is named like "demand". With no other, it may be the clients."""
    words = set(words_of(title))
    return bool(words & DEMAND_TITLES) and not words & {*SET_ASIDE, "points"}


def names_site(text: str) -> bool:
    """Whether it is a word such as "depot", which no one would call a client."""
    return key_of(text) in _SITE.split()


def names_both_roles(texts: Collection[str]) -> bool:
    return any(map(names_site, texts)) and any(key_of(text) in _CLIENT.split() for text in texts)


def has_axes(texts: Sequence[str]) -> bool:
    """Whether these headers have both coordinates of a place."""
    lat, lon, x, y = (each.fits(*texts) for each in COORDINATES)
    return (lat and lon) or (x and y)


@lru_cache(4096)
def is_header_word(text: str) -> bool:
    return any(each.fits(text) for fields in COLUMNS.values() for each in fields)


YES = word_set("1 x y yes t true ja oui si sí tak да wahr vrai ✓ ✔")
NO = word_set("0 - n no f false nein non nie нет falsch faux na") | {""}
IDS = word_set("id ids fid gid oid objectid uuid guid geoid code key ref no nr number index")
PERIODS = word_set("year month week day date period quarter season scenario jahr monat")
STATUSES = {
    "required": frozenset({"required", "must open", "mandatory", "forced open"}),
    "closed": frozenset({"closed", "must close", "excluded", "forbidden", "competitor"}),
}
FREE = word_set("optional candidate free chosen maybe na") | {""}  # of a site that has neither
IN_USE = word_set(
    "active open available enabled include included eligible allowed keep ok status aktiv offen "
    "verfugbar actif ouvert disponible aktywny"
)
OUT_OF_USE = word_set(
    "inactive closed disabled exclude excluded forbidden banned blocked unavailable drop sold shut "
    "inaktiv geschlossen gesperrt inactif ferme fermé"
)
# By field, the further words for yes and for no.
SWITCHES = {
    "required": (STATUSES["required"] | {"open"}, FREE),
    "closed": (STATUSES["closed"] | OUT_OF_USE, FREE | IN_USE),
    "active": (IN_USE, STATUSES["closed"] | OUT_OF_USE),
}
