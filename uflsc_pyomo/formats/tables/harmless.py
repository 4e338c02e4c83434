"""Headers that may go unused. One that is missing here costs the user a question, and no more."""

import re

from uflsc_pyomo.formats.headers import ColumnSpec, all_words, key_of, word_set, words_of
from uflsc_pyomo.formats.tables.schema import COORDINATES, RULE_COLUMNS
from uflsc_pyomo.formats.tables.vocabulary import (
    IDS,
    IN_USE,
    LENGTHS,
    MONEY,
    OUT_OF_USE,
    PERIODS,
    ROLES,
)
from uflsc_pyomo.rules import STORED

# Whatever stands before one of these, as in "SAP code" or "due date".
_LABELS = IDS - {"no", "nr", "number", "index"}
_LABELS |= word_set("name date address phone note notes owner manager")
_HARMLESS = (IDS | _LABELS | PERIODS) | word_set(
    "street house housenumber line postcode postal zip zipcode plz postleitzahl kod pocztowy cedex "
    "city town village county district region zone state province country fips statefp countyfp "
    "tractce iso telephone tel mobile fax email url website contact adresse strasse "
    "hausnummer telefon ort stadt ville adres comment comments remark remarks description label "
    "version author project title elevation altitude z srid epsg accuracy precision unnamed since "
    "opened built founded created updated modified timestamp row"
)
_BESIDE = ROLES | word_set("of home billing shipping delivery account open opening last")
_OF_TOWNS = word_set("population pop inhabitants residents einwohner habitants ludnosc население")
_OF_EXPORTS = word_set(
    "shapelength shapeleng shapearea field1 level0 openinghours posalong sideofedge snapx snapy "
    "snapz distancetonetwork curbapproach bearing bearingtol navlatency demandcount demandweight "
    "entrycost networkcost exitcost destinationrank facilityrank nearrank nearangle"
)
_ROW_NAMES = re.compile(r"(\.\.\.|X\.)\d+|(\w+ ?)?#")  # as R heads them, or "Site #"
_COUNTS = re.compile(r"^number$|\b(number|no|nr) of\b|to date|^(year|month|week) \d")
_LIMITS = word_set("max maximum min minimum limit")
_SITES = word_set("site sites facility facilities warehouse warehouses depot depots standorte")
_LIMITED = LENGTHS | _SITES | word_set("clients customers drive travel trip")
_PRICED = LENGTHS | word_set("opening fixed installation handling freight transport shipping")
_RULES = (IN_USE | OUT_OF_USE) | word_set(
    "penalty strafkosten unserved cutoff radius reach within sla budget existing must required "
    "fixed assigned dedicated state"
)
# A "unit cost" is that of handling only among the sites.
_RULE_COLUMNS = [each for each in RULE_COLUMNS["sites"].values() if each.unit != "money per unit"]
_RULE_COLUMNS += RULE_COLUMNS["clients"].values()
_RULE_SETTINGS = [ColumnSpec(name) for name in STORED]
_LEAST_LOADS = word_set(
    "{min,minimum}{throughput,volume,demand,load,capacity,flow,output,units,pallets,orders} "
    "mindestmenge mindestdurchsatz"
)


def is_harmless(header: str, as_site: bool = False) -> bool:
    """Whether it heads an id, a part of an address, a date, a remark or a coordinate.

    The population of a town is harmless among sites, but may be the demand of a client.
    """
    words = [word.rstrip("0123456789") for word in words_of(header) if not word.isdigit()]
    # QGIS gives a trip an exit cost, but a site's is that of closing it.
    is_exported = key_of(header) in _OF_EXPORTS and not (as_site and "cost" in words)
    if is_exported or _ROW_NAMES.fullmatch(header):
        return True
    if not words or _LIMITS.intersection(words) or _COUNTS.search(" ".join(words_of(header))):
        return False
    if words[-1] in _LABELS or words[-1].endswith("nummer"):
        return True
    known = _HARMLESS | _OF_TOWNS if as_site else _HARMLESS
    is_plain = set(words) <= known | _BESIDE and not known.isdisjoint(words)
    return is_plain or any(each.fits(header) for each in COORDINATES)


def names_rule(header: str) -> bool:
    """Whether it speaks of something that our rules are about, such as a capacity."""
    words, plain = all_words(header), set(words_of(header))
    return bool(
        words & _RULES
        or (plain & _LIMITS and words & _LIMITED)
        or (words & _SITES and words & {"number", "open", "anzahl"} and "site" not in words)
        or (words & MONEY and words & _PRICED)
        or ("cap" not in words and any(each.is_named_in(header) for each in _RULE_COLUMNS))
        or any(each.fits(header) for each in _RULE_SETTINGS)
        or key_of(header) in _LEAST_LOADS
    )
