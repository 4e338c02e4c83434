"""The words by which headers and cells are recognised, in several languages."""

from collections.abc import Collection

from uflsc_pyomo.formats import headers
from uflsc_pyomo.formats.headers import key_of, word_set
from uflsc_pyomo.formats.table_files import DEMAND_TITLES


def labelled(nouns: str) -> str:
    """Each noun alone, and as in "siteid" or "sitename"."""
    return " ".join(noun + label for noun in nouns.split() for label in headers.LABELS)


SITE_WORDS = labelled("site sites facility warehouse depot plant candidate hub dc standort")
SITE_WORDS += " lager entrepot lokalizacja magazyn склад"
CLIENT_WORDS = labelled("client clients customer customers demandpoint tract kunde cliente")
CLIENT_WORDS += " klient odbiorca клиент"
SERVICE_WORDS = labelled("service services product") + " servicetype requiredservice"
SERVICE_WORDS += " dienst leistung servicio usługa услуга"
SUPPLIER_WORDS = labelled("supplier suppliers vendor factory plant source producer manufacturer")
SUPPLIER_WORDS += " lieferant werk fournisseur usine proveedor dostawca поставщик"
SIZE_WORDS = (
    "sizes {site,facility,warehouse,depot,dc}size size{name,option,class} "
    "capacity{level,option,tier} {,ausbau}{grosse,groesse} ausbaustufe taille tamano rozmiar размер"
)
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
QUANTITIES = DEMAND_TITLES | word_set(
    "pallets tons tonnes cases cartons parcels orders shipments deliveries visits trips sales "
    "forecast volume quantity qty"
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
EXISTING = word_set("existing exists current bestehend bestand existant existente istniejący")
NOT_YET = word_set("potential new proposed planned consider greenfield neu nouveau nuevo nowy")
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
    "existing": (EXISTING | {"open"}, FREE | NOT_YET | {"closed"}),
    "active": (IN_USE, STATUSES["closed"] | OUT_OF_USE),
}


def names_site(text: str) -> bool:
    """Whether it is a word such as "depot", which no one would call a client."""
    return key_of(text) in SITE_WORDS.split()


def names_both_roles(texts: Collection[str]) -> bool:
    return any(map(names_site, texts)) and any(
        key_of(text) in CLIENT_WORDS.split() for text in texts
    )
