"""Headers that may go unused. One that is missing here costs the user a question, and no more."""

from uflsc_pyomo.formats.headers import all_words, key_of, word_set, words_of
from uflsc_pyomo.formats.vocabulary import COLUMNS, COORDINATES, IDS, LENGTHS, MONEY, PERIODS

_ADDRESSES = word_set(
    "name names address street housenumber postcode postal zip zipcode zip5 plz city town village "
    "county district region zone state province country fips statefp countyfp tractce iso phone "
    "telephone tel mobile fax email url website contact manager owner adresse strasse hausnummer "
    "telefon ort stadt ville adres"
)
_REMARKS = word_set("note notes comment comments remark remarks description label version author")
_OF_PLACES = word_set("elevation altitude z srid epsg accuracy precision unnamed")
_DATES = word_set("date year since opened built founded created updated modified timestamp")
_OF_EXPORTS = word_set("shapelength shapeleng shapearea field1 openinghours rownames rownumber")
_OF_TOWNS = word_set("population pop inhabitants residents einwohner habitants ludnosc население")
_LIMITS = word_set("max maximum min minimum limit")
# Those of our rules that no field of every table stands for.
_RULES = word_set(
    "penalty unserved cutoff radius reach handling existing must assigned dedicated allowed "
    "forbidden exclude excluded inactive active closed status"
)
_SITES = word_set("site sites facility facilities warehouse warehouses depot depots clients")
_RULE_FIELDS = [
    each
    for each in (*COLUMNS["sites"], *COLUMNS["demand"])
    if each.name in ("capacity", "min_throughput", "required", "closed", "unserved_cost")
]


def is_harmless(header: str, as_site: bool = False) -> bool:
    """Whether it heads an id, a part of an address, a date, a remark or a coordinate."""
    words = [word.rstrip("0123456789") or word for word in words_of(header)]
    if not words or _LIMITS.intersection(words) or MONEY.intersection(words):
        return False
    last = next((word for word in reversed(words) if not word.isdigit()), "")
    if last in PERIODS:  # "Pallets per year" is no date
        return set(words) <= PERIODS | _DATES | {"open", "opening"}
    return (
        last in IDS | _ADDRESSES | _REMARKS | _OF_PLACES | _DATES
        or words[0] in ("id", "year", "date")
        or key_of(header) in _OF_EXPORTS
        or any(each.fits(header) for each in COORDINATES)
        or (as_site and bool(_OF_TOWNS.intersection(words)))
    )


def names_rule(header: str) -> bool:
    """Whether it speaks of something that our rules are about, such as a capacity."""
    words, last = all_words(header), (*words_of(header), "")[-2:][0]
    if last in IDS | _DATES | _REMARKS or words & {"credit", "marital", "payment"}:
        return False
    return bool(
        words & _RULES
        or (_LIMITS.intersection(words_of(header)) and words & (LENGTHS | _SITES))
        or (words & MONEY and words & {*LENGTHS, "opening", "fixed", "installation"})
        or any(each.is_named_in(header) for each in _RULE_FIELDS)
    )
