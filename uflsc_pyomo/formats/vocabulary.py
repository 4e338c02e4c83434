"""The words by which files, sheets, columns and params are recognised, in several languages."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence
from difflib import get_close_matches
from functools import lru_cache

from uflsc_pyomo.formats import headers
from uflsc_pyomo.formats.headers import ColumnSpec, all_words, key_of, words_of
from uflsc_pyomo.runtime import listing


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
_FROM, _TO = _labelled("from origin source start"), _labelled("to destination dest target end")
_INSTALLATION_COST = ColumnSpec(
    "installation_cost",
    "installationcosts installcost installation setupcost servicecost fixedcost "
    "installationskosten coutdinstallation kosztinstalacji стоимостьустановки",
    f"cost costs price {_COST}",
    "installation install",
)
_COORDINATES = (
    ColumnSpec(
        "lat",
        "latitude breitengrad latitud szerokoscgeograficzna широта",
        "breite szerokosc",
        parts="lat latitude",
    ),
    ColumnSpec(
        "lon",
        "longitude lng long langengrad longitud długoscgeograficzna долгота",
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
    "supply",
    f"{_CAPACITY} cap",
)
LOAD_LIMITS = (  # the minimum first, since "minimum capacity" is no capacity
    ColumnSpec("min_throughput", f"{_joined('min minimum', _LOADS)} mindestmenge mindestdurchsatz"),
    CAPACITY,
)
_DEMAND = ColumnSpec(
    "demand",
    "demands weight quantity qty volume population pop bedarf nachfrage demande demanda "
    "menge quantite cantidad popyt zapotrzebowanie ilosc спрос количество",
    "units orders amount load d",
    "demand weight",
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
)
COST = ColumnSpec(
    "cost",
    f"costs unitcost costperunit transportcost shippingcost assignmentcost {_COST}",
    "dist time duration traveltime length km miles minutes price value c gesamtkosten "
    "entfernung distanz distancia odległosc расстояние",
    "cost distance",
)
_OPENING_COST = ColumnSpec(
    "opening_cost",
    "openingcosts opencost opening fixedcost fixedcosts fixed setupcost fixkosten "
    "eroffnungskosten coutfixe coutsfixes coutdouverture costofijo kosztstały kosztystałe "
    "kosztotwarcia постоянныезатраты стоимостьоткрытия",
    f"cost costs price rent f {_COST} sitecost facilitycost",
    "opening fixed",
)
_ORIGIN = ColumnSpec("site", _SITE, f"{_FROM} {_labelled('store')}")
PAIR_COLUMNS = (_ORIGIN, ColumnSpec("client", _CLIENT, _TO), COST)
DISTANCE = ColumnSpec(
    "distance", "dist km miles entfernung distanz distancia odległosc расстояние", parts="distance"
)
# Of a table of clients that stands alone. There a bare "cost" is more likely something else.
OWN_OPENING_COST = ColumnSpec("opening_cost", " ".join(_OPENING_COST.usual - {"opening", "fixed"}))
# Likewise: a "max demand" there is the client's own.
OWN_CAPACITY = ColumnSpec("capacity", f"{_CAPACITY} {_joined(_SITE, 'capacity')}")
COLUMNS: Mapping[str, tuple[ColumnSpec, ...]] = {
    "sites": (
        ColumnSpec("site", f"{_SITE} {_labelled('store')} {_NAME}", f"{_PLACE} objectid fid"),
        _OPENING_COST,
        *_COORDINATES,
        ColumnSpec("status", "sitestatus"),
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
        *LOAD_LIMITS,
    ),
    "clients": (*_DEMANDS, *_COORDINATES),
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
    "assignmentcosts unitcosts traveltimes od odmatrix kosten entfernungen couts koszty "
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


def nearly_names_sites(title: str) -> bool:
    """Whether a file or sheet of this name may be the sites, misspelt or called otherwise."""
    words, names = words_of(title), _TABLES["sites"].split()
    alike = (get_close_matches(word, names, 1, 0.8) for word in set(words) - {"cities", "states"})
    return any(alike) or any(names_site(word.removesuffix("s")) for word in words)


def has_axes(texts: Sequence[str]) -> bool:
    """Whether these headers have both coordinates of a place."""
    lat, lon, x, y = (each.fits(*texts) for each in _COORDINATES)
    return (lat and lon) or (x and y)


@lru_cache(4096)
def is_header_word(text: str) -> bool:
    return any(each.fits(text) for fields in COLUMNS.values() for each in fields)


def _misspells_capacity(name: str) -> bool:
    """As "capcity" does. "Opacity" and "capability" are too far off."""
    return bool(get_close_matches("capacity", words_of(name), 1, 0.85))


def looks_like_rule(name: str) -> bool:
    """Whether a column, sheet or param of this name may say what plans are allowed, or cost."""
    words, key = set(words_of(name)), key_of(name)
    if any(each.fits(name) for each in LOAD_LIMITS) or _RULE_PARTS.search(key):
        return True
    if _SITE_COUNT.search(key) or _UNSERVED_COST.fits(name) or _misspells_capacity(name):
        return True
    if words & _HARMLESS or (words & QUANTITIES and words & _RULES == {"required"}):
        return False
    is_cost = (words - {"price", "prices"}) & MONEY and all_words(name) & _OTHER_COSTS
    return bool(words & _RULES or is_cost)


def flags_for(names: Iterable[str]) -> str:
    """For unused names that look like one of our rules, a sentence on how that one is given."""
    hints = {}
    for name in names:
        key, words = key_of(name), all_words(name)
        if _SITE_COUNT.search(key) or key == "p":
            hints["For a number of sites, give --open-sites, --min-sites or --max-sites."] = True
        elif words & {"penalty", "penalties", "unserved"} or _UNSERVED_COST.fits(name):
            hints[
                "To let clients be left out, give --unserved-cost, or that cost for a unit of each "
                "client's demand under the name unserved_cost."
            ] = True
        elif CAPACITY.fits(name) or _misspells_capacity(name) or key in _MAY_BE_CAPACITY:
            hints[
                "A capacity is used if there is one figure for each site, over all services, under "
                "the name capacity; or give one for all sites with --capacity."
            ] = True
        elif "radius" in words or (words & {"max", "maximum"} and words & LENGTHS):
            hints["For one longest trip for all, give --max-distance."] = True
    return "".join(f" {hint}" for hint in hints)


def may_be_opening_cost(name: str) -> bool:
    words = all_words(name)
    return _OPENING_COST.fits(name) or bool(words & {*MONEY, "rent", "lease", "capex", "fix"})


def rules_first(names: Sequence[str], most: int = 5, also: Sequence[str] = ()) -> str:
    """Lists unused names, never cutting off one that looks like a rule or is in `also`."""
    rules = [name for name in names if name in also or looks_like_rule(name)]
    return listing([*rules, *(name for name in names if name not in rules)], max(most, len(rules)))


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


YES = _words("1 x y yes true ja oui si sí tak да wahr vrai ✓ ✔")
NO = _words("0 - n no false nein non nie нет falsch faux") | {""}
DEMAND_TITLES = _words("demand demands volumes bedarf nachfrage demande demanda popyt спрос")
QUANTITIES = DEMAND_TITLES | _words(
    "pallets tons tonnes cases cartons parcels orders shipments deliveries visits trips sales "
    "forecast volume quantity qty"
)
MONEY = _words(
    f"cost costs price prices rate rates tariff tariffs freight fee fees gesamtkosten {_COST}"
)
LENGTHS = DISTANCE.usual | _words(
    "distance distances kilometres kilometers mileage mile metres meters length time times "
    "duration minutes hours entfernungen odległosci расстояния"
)
_RULES = _words(
    f"{_CAPACITY} max min maximum minimum limit limits budget must mandatory required forced "
    "forbidden prohibited banned allowed eligible exclude excluded exclusions closed locked "
    "constraint constraints restriction restrictions rules penalty unserved radius sla throughput"
)
_RULE_PARTS = re.compile("capacit|kapazit")
_MAY_BE_CAPACITY = _words("q u max maximum limit throughput")
_SITES = "(sites|facilities|warehouses|depots)"
_SITE_COUNT = re.compile(
    f"^(n|(max|min|maximum|minimum)?(num|numberof)?(?<=.))(open)?{_SITES}|^open{_SITES}$"
    f"|^{_SITES}toopen$"
)
_HARMLESS = _words("credit order height temperature temp age floor owner holder contact")
_OTHER_COSTS = _words("variable handling operating running closing closure inbound per unit")
