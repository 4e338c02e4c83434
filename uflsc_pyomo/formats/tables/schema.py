"""The columns of each table: those of the plain problem, and those that the rules declare."""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache
from itertools import permutations

from uflsc_pyomo.core import Mask
from uflsc_pyomo.core.rule import Column
from uflsc_pyomo.formats.headers import (
    UNKNOWN,
    USUAL,
    VAGUE,
    ColumnSpec,
    all_words,
    key_of,
    word_set,
    words_of,
)
from uflsc_pyomo.formats.tables.units import LENGTH_WORDS, UNIT_WORDS, Units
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
    SIZE_WORDS,
    STATUSES,
    SUPPLIER_WORDS,
    TO_WORDS,
    labelled,
)
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.rules.suppliers import SUPPLIER_COLUMNS

# Words that leave the meaning of a header as it is.
_PLAIN = UNIT_WORDS | word_set(f"total of average avg mean expected estimated {SITE_WORDS} store")
PLAIN_LOAD = _PLAIN | word_set(
    "max maximum limit storage handling throughput supply production service demand"
)
_OF_RATE = UNIT_WORDS | LENGTH_WORDS | MONEY | word_set("unit transport travel shipping delivery")
_DECLARED = [(each.column.header or name, each) for name, each in STORED.items() if each.column]


class RuleSpec(ColumnSpec):
    """A column that a rule declares. An instance has it under the name `stored`."""

    def __init__(self, name: str, column: Column, stored: str, usual: str | None = None) -> None:
        alike = [
            column,
            *(each.column for field, each in _DECLARED if field == name and each.column),
        ]
        self.words = word_set(" ".join(each.words for each in alike))
        self.column, self.stored = column, stored
        self.is_mask: bool = name in YES_OR_NO
        # A capacity is also known by a longer header, such as "Storage capacity (t)".
        is_most = column.unit == "demand" and bool(column.if_blank) and usual is None
        usual = " ".join(each.headers for each in alike) if usual is None else usual
        parts = " ".join(self.words) * is_most
        if_blank = "if there is no limit" if column.unit == "distance" else column.if_blank
        super().__init__(name, usual, "", parts, PLAIN_LOAD, column.unit, if_blank)

    def rank(self, header: str) -> int:
        """The header of figures may add their unit, as "Handling cost per pallet" does."""
        rank = super().rank(header)
        if rank < UNKNOWN or not self.unit or (self.unit != "demand" and Units.of(header).period):
            return rank
        if self.unit == "rate":
            return VAGUE if _is_rate(header) else UNKNOWN
        bare = " ".join(word for word in words_of(header) if word not in {*UNIT_WORDS, "unit"})
        return VAGUE if super().rank(bare) <= USUAL else UNKNOWN


def _is_rate(header: str) -> bool:
    """Such as "Transport cost per pallet per km", or "EUR/km"."""
    words = all_words(header)
    is_money = words & MONEY or Units.of(header).currency
    return bool(is_money and "per" in words and words & LENGTH_WORDS) and words <= _OF_RATE


def _of_rules(*tables: str) -> dict[str, RuleSpec]:
    return {
        field: RuleSpec(field, each.column, each.name)
        for field, each in _DECLARED
        if each.column and each.column.table in tables
    }


YES_OR_NO = {field for field, each in _DECLARED if each.kind == Mask}
RULE_COLUMNS = {  # by table and field
    "sites": _of_rules("sites"),
    "clients": _of_rules("clients"),
    "services": _of_rules("services", "facilities"),
    "installation": _of_rules("facilities"),
    "suppliers": {field: RuleSpec(field, each, field) for field, each in SUPPLIER_COLUMNS.items()},
}


def _of_clients() -> Iterator[ColumnSpec]:
    for each in RULE_COLUMNS["clients"].values():
        yield each
        if each.unit == "money per unit":  # it may also be given for a client's whole demand
            yield ColumnSpec(f"total_{each.name}", unit=each.unit, if_blank=each.if_blank)


def _of_own_site(spec: RuleSpec) -> RuleSpec:
    """Among clients that are the sites too. There a "max demand" is the client's own."""
    of_site = (site + spec.name.replace("_", "") for site in SITE_WORDS.split())
    headers = " ".join([*spec.usual & spec.words, *of_site])
    return RuleSpec(spec.name, spec.column, spec.stored, headers)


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
    *_of_clients(),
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
    _of_own_site(each) for f, each in RULE_COLUMNS["sites"].items() if f not in STATUSES
]
_SIZE = ColumnSpec("size", SIZE_WORDS)
COLUMNS: Mapping[str, tuple[ColumnSpec, ...]] = {
    "sites": (
        ColumnSpec(
            "site", f"{SITE_WORDS} {labelled('store')} {NAME_WORDS}", f"{PLACE_WORDS} objectid fid"
        ),
        _OPENING_COST,
        *COORDINATES,
        ColumnSpec("status", "sitestatus", "facilitytype"),  # as ArcGIS has it
        ColumnSpec("active"),
        _SIZE,
        *RULE_COLUMNS["sites"].values(),
    ),
    "clients": (*_DEMANDS, *COORDINATES, ColumnSpec("active"), ColumnSpec("closed")),
    "demand": _DEMANDS,
    "services": (
        ColumnSpec("service", SERVICE_WORDS + NAME_WORDS, "type category code"),
        _INSTALLATION_COST,
        *RULE_COLUMNS["services"].values(),
    ),
    "costs": (
        *PAIR_COLUMNS,
        _WANTED,
        _SIZE,
        DISTANCE,
        ColumnSpec("unit_cost"),
        ColumnSpec("total_cost"),
    ),
    "installation": (
        ColumnSpec("site", f"{SITE_WORDS} {labelled('store')}", PLACE_WORDS),
        ColumnSpec("service", SERVICE_WORDS, "type category"),
        _INSTALLATION_COST,
        _SIZE,
        *RULE_COLUMNS["installation"].values(),
    ),
    "suppliers": (
        ColumnSpec("supplier", SUPPLIER_WORDS + NAME_WORDS, f"{PLACE_WORDS} {SITE_WORDS} fid"),
        ColumnSpec("service", SERVICE_WORDS),
        # A bare "cost" may as well be that of a unit.
        ColumnSpec(
            "opening_cost",
            " ".join(_OPENING_COST.usual - {"opening", "fixed"}),
            parts="opening fixed",
            beside=_PLAIN | MONEY | {"operating", "running"},
            unit="money",
        ),
        *COORDINATES,
        ColumnSpec("active"),
        *RULE_COLUMNS["suppliers"].values(),
    ),
    "inbound": (
        ColumnSpec("supplier", SUPPLIER_WORDS, FROM_WORDS),
        ColumnSpec("site", SITE_WORDS, f"{TO_WORDS} {labelled('store')}"),
        COST,
        ColumnSpec("service", SERVICE_WORDS),
        _SIZE,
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
SCENARIO = ColumnSpec("scenario", "scenario{s,name,id} szenari{o,en} escenario{,s} scenariusz{,e}")
_CHANGE = ColumnSpec("change", "changes anderung{,en} changement{,s} cambio{,s} zmian{a,y}")


def is_change(header: str) -> bool:
    """A table of scenarios may have several such columns: "change 1", "change 2"."""
    return _CHANGE.fits(header.rstrip("0123456789"))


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
        if isinstance(_own, RuleSpec) and key_of(_own.name) in _other.usual:
            raise TypeError(f"A rule's column {_own.name!r} is a header of {_table}.{_other.name}.")
