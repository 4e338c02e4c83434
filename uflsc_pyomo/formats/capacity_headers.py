"""Tells a capacity that can be used unasked from one that may be something else."""

import re
from collections.abc import Iterable, Sequence

from uflsc_pyomo.formats.headers import USUAL, all_words, words_of
from uflsc_pyomo.formats.vocabulary import CAPACITY, names_site

IF_MEANT = "If it is the most demand that a site serves, add --capacities."


def _by_word(*units: str) -> dict[str, str]:
    """Each text is the spellings of one unit, which goes by the first."""
    return {word: unit.split()[0] for unit in units for word in unit.split()}


# A demand is seldom in these, so its header has to say that it is.
_UNUSUAL = _by_word(
    "area m2 sqm qm sqft ft2 sq square ha hectares acres",
    "percent pct",
    "money eur usd gbp chf",
    "clients customers stores shops",
    "staff employees fte vehicles trucks docks",
)
_MEASURES = _UNUSUAL | _by_word(
    *("kg kilos kilograms", "tonnes tons ton tonne tonnen t", "lb lbs pounds", "kt", "teu"),
    *("pallets pallet paletten palettes", "cases cartons boxes", "parcels", "orders", "hours"),
    *("m3 cbm cubic", "litres liters l", "hl", "gallons", "kw", "mw", "kwh", "mwh"),
)
_PERIODS = _by_word(
    *("hour hourly", "day daily tag jour", "week weekly wk woche", "month monthly monat mois"),
    *("quarter quarterly", "year yearly annual annum yr jahr"),
)
_SCALES = _by_word("thousands thousand 000 000s 1000 1000s x1000 k tsd", "millions million mio mn")
_SIGNS = {"%": " percent ", "€": " money ", "$": " money ", "£": " money "}
_QUALIFIERS = {"max", "maximum", "total", "limit", "storage", "handling", "throughput", "supply"}
_QUALIFIERS |= {"production", "service", "demand", "store", "units", "per", "in", "of", "a"}
_OTHER_FIGURES = {"used", "utilisation", "utilization", "free", "spare", "remaining", "cost", "min"}


def is_plainly_capacity(header: str) -> bool:
    """Unlike "capacity used", "parking capacity", or "CAP", which is the postcode in Italy."""
    words = set(words_of(header))
    if all_words(header) & _OTHER_FIGURES:
        return False
    if CAPACITY.rank(header) <= USUAL:
        return True
    rest = words - CAPACITY.parts - _QUALIFIERS - {*_MEASURES, *_PERIODS, *_SCALES}
    is_named = bool(words & CAPACITY.parts) and all_words(header) != {"cap"}
    return is_named and all(names_site(word) or word.isdigit() for word in rest)


def is_for_one_service(header: str, services: Sequence[str]) -> bool:
    named = (set(words_of(service)) for service in services if len(services) > 1)
    return header != "capacity" and any(words and words <= all_words(header) for words in named)


def is_in_other_unit(header: str, demand_headers: Iterable[str]) -> bool:
    """Whether the headers show that the capacity and the demand cannot be compared."""
    measure, period, scale = _units(header)
    return any(
        scale != its_scale
        or (period and its_period and period != its_period)
        or (measure and not measure & its_measure and (its_measure or measure & _UNUSUAL.keys()))
        for its_measure, its_period, its_scale in map(_units, demand_headers)
    )


def _units(header: str) -> list[set[str]]:
    words = all_words(re.sub("[%€$£]", lambda sign: _SIGNS[sign[0]], header))
    return [{by[word] for word in words & by.keys()} for by in (_MEASURES, _PERIODS, _SCALES)]
