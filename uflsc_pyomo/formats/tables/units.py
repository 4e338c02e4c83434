"""The units that a header states, as in "Capacity (000 t per year)"."""

import re
from collections.abc import Set
from typing import NamedTuple, Self

from uflsc_pyomo.formats.headers import all_words


class Unit(NamedTuple):
    name: str
    kind: str  # units of one kind can be converted,
    size: float  # by this


def _by_word(kind: str, sizes: dict[str, float]) -> dict[str, Unit]:
    """Each text is the spellings of one unit, which goes by the first."""
    return {w: Unit(t.split()[0], kind, size) for t, size in sizes.items() for w in t.split()}


def _each_its_own(*units: str) -> dict[str, Unit]:
    return {word: to for unit in units for word, to in _by_word(unit, {unit: 1}).items()}


# A demand is seldom in these, so its header has to say that it is.
_UNUSUAL = _each_its_own(
    "m2 sqm qm area square sq",
    "sqft ft2",
    "hectares ha acres",
    "percent pct",
    "clients customers stores shops",
    "staff employees fte vehicles trucks docks",
)
_MEASURES = {
    **_by_word("mass", {"kg kilos kilograms": 1, "t tonnes tons ton tonne tonnen": 1e3, "kt": 1e6}),
    **_by_word("mass", {"lb lbs pounds": 0.45359237}),
    **_by_word("volume", {"litres litre liters liter l": 1, "hl": 100, "m3 cbm cubic": 1e3}),
    **_by_word("power", {"kw": 1, "mw": 1e3}),
    **_by_word("energy", {"kwh": 1, "mwh": 1e3}),
    **_each_its_own("pallets pallet paletten palettes", "cases case cartons carton boxes box"),
    **_each_its_own("parcels parcel", "orders order", "teu", "gallons", "hours", "visits", "beds"),
    **_each_its_own(
        "people persons patients students pupils seats", "pieces piece pcs items item stuck units"
    ),
    **_UNUSUAL,
}
_DAYS = {
    "day daily tag jour": 1,
    "week weekly wk woche": 7,
    "month monthly monat mois mo": 365 / 12,
}
_DAYS |= {"quarter quarterly": 365 / 4, "year yearly annual annually annum yr jahr": 365}
_PERIODS = _by_word("period", {"hour hourly": 1 / 24} | _DAYS)
_LENGTHS = {
    **_by_word("length", {"km kilometre kilometres kilometer kilometers kilometersatz": 1}),
    **_by_word("length", {"miles mile mi mileage": 1.609344, "m metres meters": 0.001}),
    **_by_word("time", {"minutes minute min mins": 1, "hours h hrs": 60, "seconds sec": 1 / 60}),
}
LENGTH_WORDS = frozenset({*_LENGTHS, "distance"})
_THOUSANDS = "thousands thousand 000 000s 1000 1000s x1000 k tsd tausend milliers tys тыс"
_SIZES = {_THOUSANDS: 1e3, "millions million millionen mio mn mln млн": 1e6}
_SIZES |= {"billions billion bn mrd": 1e9, "lakh lakhs": 1e5, "crore": 1e7, "cents cent ct": 0.01}
_SCALES = _by_word("scale", _SIZES)
_CURRENCIES = _each_its_own("eur euro euros", "usd", "gbp", "chf", "pln zł", "jpy", "inr", "sek")
_SIGNS = {"%": " percent ", "€": " eur ", "$": " usd ", "£": " gbp "}
_MONEY = "[€$£]|eur|usd|gbp|chf|pln|zł|sek"
# As in k€, TEUR, MUSD and $m. Alone, t is a tonne and m a metre.
_SCALED_MONEY = re.compile(
    rf"(?<![^\W_])([ktm]|mm) ?({_MONEY})(?![^\W_])|({_MONEY}) ?(mm|[km])(?![^\W_])", re.IGNORECASE
)
_SHORT_PERIODS = {r"\bp\.? ?a\b|/a\b|/y\b": " year ", r"\bpcm\b": " month ", r"/d\b": " day "}
UNIT_WORDS = frozenset({*_MEASURES, *_PERIODS, *_SCALES, *_CURRENCIES, "per", "in", "a", "p", "d"})
UNIT_WORDS |= {scale + currency for scale in "ktm" for currency in _CURRENCIES} | {"m", "mm"}

_REMARKS = {"incl", "excl", "gross", "total", "estimate", "estimated", "pro", "je", "unit", "each"}
_REMARKS |= {
    "site",
    "depot",
    "client",
    "customer",
    "lane",
    "route",
    "pair",
    "trip",
    "service",
    "supplier",
}


class Units(NamedTuple):
    measure: Unit | None
    period: Unit | None
    scale: Unit | None
    currency: Unit | None

    @classmethod
    def of(cls, header: str) -> Self:
        def spelt_out(found: re.Match[str]) -> str:
            is_million = (found[1] or found[4])[0] in "mM"
            return f" {'million' if is_million else 'thousand'} {found[2] or found[3]} "

        text = _SCALED_MONEY.sub(spelt_out, header[:200])
        for short, period in _SHORT_PERIODS.items():
            text = re.sub(short, period, text, flags=re.IGNORECASE)
        words = sorted(all_words(re.sub("[%€$£]", lambda sign: _SIGNS[sign[0]], text)))
        words += re.findall(r"\b[kM]Wh?\b", text.replace("_", " "))  # which `all_words` would split
        known = _MEASURES, _PERIODS, _SCALES, _CURRENCIES
        return cls(*(next(filter(None, map(by.get, map(str.lower, words))), None) for by in known))

    @property
    def is_unusual(self) -> bool:
        """Whether it is a unit that a demand would have to state."""
        return bool(self.currency) or self.measure in _UNUSUAL.values()


def length_unit(header: str) -> Unit | None:
    """That of a trip, or of the trip that a rate is for. A time with no unit is in minutes."""
    words = sorted(all_words(_SCALED_MONEY.sub("", header[:200])))
    words += ["minutes"] * any(word.endswith("time") for word in words)
    return next(filter(None, map(_LENGTHS.get, words)), None)


def ratio(one: Unit | None, other: Unit | None) -> float | None:
    """How many of `other` make `one`: 1 if either is not stated, and None if that is unknown."""
    if one is None or other is None:
        return 1.0
    return one.size / other.size if one.kind == other.kind else None


def may_be_total(header: str) -> bool:
    """Whether a cost that should be for one unit may be for all, as one "per year" is."""
    words, units = all_words(header), Units.of(header)
    per_unit = "unit" in words or ("per" in words and units.measure)
    return not per_unit and bool(units.period or words & {"total", "fixed"})


def has_unknown_unit(header: str, known: Set[str] = frozenset()) -> bool:
    """Whether a header of money says more in brackets, or after "per", than is understood."""
    stated = " ".join(re.findall(r"(?i)\(.*?\)|\[.*?\]|\bper\b.*", header[:200]))
    words = all_words(_SCALED_MONEY.sub("", stated)) - (UNIT_WORDS - {"m", "mm"}) - _REMARKS
    words -= known
    return any(not re.fullmatch(r"(19|20)\d\d|[a-z]{3}", word) for word in words)
