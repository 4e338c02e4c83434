"""The words by which files, sheets and cells are recognised, in several languages."""

from collections.abc import Collection

from uflsc_pyomo.formats import headers
from uflsc_pyomo.formats.headers import key_of, word_set, words_of


def labelled(nouns: str) -> str:
    """Each noun alone, and as in "siteid" or "sitename"."""
    return " ".join(noun + label for noun in nouns.split() for label in headers.LABELS)


SITE_WORDS = labelled("site sites facility warehouse depot plant candidate hub dc standort")
SITE_WORDS += " lager entrepot lokalizacja magazyn склад"
CLIENT_WORDS = labelled("client clients customer customers demandpoint tract kunde cliente")
CLIENT_WORDS += " klient odbiorca клиент"
SERVICE_WORDS = labelled("service services product") + " servicetype requiredservice"
SERVICE_WORDS += " dienst leistung servicio usługa услуга"
PLACE_WORDS = labelled("store location city town place point node zone shop") + " code label key"
NAME_WORDS = " name id nom nombre nazwa название наименование"
COST_WORDS = "kosten cout couts costo coste koszt стоимость затраты"  # in other languages
FROM_WORDS = labelled("from origin source start input") + " nearfid von origine"
TO_WORDS = labelled("to destination dest target end") + " infid nach"
ROLES = word_set(
    f"{SITE_WORDS} {CLIENT_WORDS} {SERVICE_WORDS} {PLACE_WORDS} {FROM_WORDS} {TO_WORDS}"
)
MONEY = word_set(
    f"cost costs price prices rate rates tariff tariffs freight fee fees gesamtkosten {COST_WORDS}"
)
KM_WORDS = "dist km miles entfernung distanz distancia odległosc расстояние"
_DISTANCES = f"distance distances {KM_WORDS} kilometres kilometers mileage mile mi metres meters"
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
    return key_of(text) in SITE_WORDS.split()


def names_both_roles(texts: Collection[str]) -> bool:
    return any(map(names_site, texts)) and any(
        key_of(text) in CLIENT_WORDS.split() for text in texts
    )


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
