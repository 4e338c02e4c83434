# ruff: noqa: RUF001
"""The sentence of a limit. `totals.py` says what it means for an instance.

TOTAL [of SERVICE] [within DISTANCE] [where COLUMN is VALUE] [per COLUMN]  <= | >= | =  NUMBER[%]
"""

import re
from collections.abc import Iterable
from typing import Any, Generic, NamedTuple, Self, TypeVar

from uflsc_pyomo.core.columns import cell_text, column_key, value_key
from uflsc_pyomo.runtime import LARGEST, InputError, nearest

OF_SITES = ("sites", "opening_cost", "installation_cost", "fixed_cost")
OF_CLIENTS = ("demand", "clients", "mean_distance")
OF_CHANGES = ("changes", "closing_cost")  # these count the sites that do not open
TOTALS = (*OF_SITES, *OF_CLIENTS, *OF_CHANGES)
# Each unit that a distance may have: what it is measured in, and how many of those it is.
UNITS = {
    **dict.fromkeys(("km", "kilometres", "kilometers"), ("km", 1.0)),
    **dict.fromkeys(("m", "metres", "meters"), ("km", 0.001)),
    **dict.fromkeys(("mi", "mile", "miles"), ("km", 1.609344)),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), ("minutes", 1.0)),
    **dict.fromkeys(("h", "hour", "hours"), ("minutes", 60.0)),
}
SIGNS = {
    **dict.fromkeys(("<=", "=<", "≤", "≦", "⩽"), "<="),
    **dict.fromkeys((">=", "=>", "≥", "≧", "⩾"), ">="),
    **dict.fromkeys(("=", "=="), "="),
}
SIGN = "[<>=!≤≦⩽≥≧⩾≠]"
_EXAMPLE = "A limit reads like 'demand within 300 >= 95%' or 'sites per region <= 2'."
_CLAUSES = ("of", "within", "where", "per")
_BARE = rf"""(?!['‘])(?:(?!{SIGN})[^\s"“„])+"""
_QUOTED = r""""(?:[^"]|"")*+"|'(?:[^']|'')*+'|[“„][^“”]*[“”]|‘[^’]*’"""
_NUMERAL = r"[-+−]?[.,]?[0-9](?:[0-9.,_'’]|\s(?=[0-9]{3}(?![0-9])))*(?:[eE][-+]?[0-9]+)?"
_Sentence = TypeVar("_Sentence", bound="Sentence")


class Word(NamedTuple):
    """A name in a sentence, without its quotes."""

    text: str
    start: int
    end: int
    table: str = ""  # "sites" or "clients", where the sentence says whose column it is


class Amount(NamedTuple):
    """A number in a sentence."""

    value: float
    start: int
    end: int
    unit: str = ""  # "%", or one of UNITS


class Sentence(str):
    """A text in this language, as it was typed."""

    noun = "limit"
    place: str  # where it was given, such as "--limit" or "limits.csv, line 2"

    def error(self, at: Word | Amount | int, message: str) -> InputError:
        position = 1 + (at if isinstance(at, int) else at.start)
        which = f"{self.place}: the {self.noun}" if self.place else f"The {self.noun}"
        return InputError(f"{which} {self[:200]!r}, at character {position}: {message}")


class Limit(Sentence):
    """A sentence with its parts. A wrong one raises InputError."""

    total: Word
    kind: str  # one of TOTALS, or "" for a column of the sites
    service: Word | None = None
    within: Amount | None = None
    where: tuple[Word, Word] | None = None  # a column and its value
    per: Word | None = None
    left_side: str  # all before the sign
    sense: str  # "<=", ">=" or "="
    bound: Amount

    def __new__(cls, text: str, place: str = "") -> Self:
        if isinstance(text, cls):
            return text
        self = super().__new__(cls, re.sub(r"[\t-\r]", " ", text).strip())
        self.place = place
        _Parser(self).read()
        _refuse_senseless(self)
        return self

    @property
    def number(self) -> float:
        return self.bound.value

    @property
    def is_percent(self) -> bool:
        return self.bound.unit == "%"

    @property
    def needs_distances(self) -> bool:
        return self.within is not None or self.kind == "mean_distance"

    @property
    def grouped_by(self) -> list[Word]:
        """The columns after `where` and `per`."""
        return [word for word in (self.where and self.where[0], self.per) if word]

    @property
    def column_names(self) -> list[Word]:
        return [self.total] * (not self.kind) + self.grouped_by

    @property
    def caps_sites(self) -> bool:
        """Whether it gives a most number of open sites."""
        is_plain = not (self.service or self.within or self.where or self.per)
        return self.kind == "sites" and is_plain and self.sense != ">="

    @property
    def subject(self) -> tuple[Any, ...]:
        """What it limits. That is equal for all spellings of the part before the sign."""
        columns = (self.total, self.where and self.where[0], self.per)
        values = (self.service, self.where and self.where[1])
        return (
            *(word and (word.table, column_key(word.text)) for word in columns),
            *(word and value_key(word.text) for word in values),
            self.within and (self.within.value, UNITS.get(self.within.unit)),
        )

    def overrules(self, other: "Limit") -> bool:
        """Whether it limits the same thing from the same side."""
        return self.subject == other.subject and {self.sense, other.sense} != {"<=", ">="}

    def with_number(self, number: float) -> "Limit":
        return self.reworded(self.bound, numeral(number, self.bound.unit))

    def reworded(self, part: Word | Amount, text: str) -> "Limit":
        return Limit(f"{self[: part.start]}{text}{self[part.end :]}", self.place)


def limits_of(given: Any, place: str = "") -> tuple[Limit, ...]:
    """From a sentence, several, or a data frame with the column `limit`."""
    if hasattr(given, "columns"):
        given = _in_frame(given)
    several = isinstance(given, Iterable) and not isinstance(given, str | bytes | dict)
    texts = list(given) if several else [given]
    for text in texts:
        if not isinstance(text, str):
            raise InputError(f"The limit {text!r} is no text. {_EXAMPLE}")
    return tuple(dict.fromkeys(Limit(text, place) for text in texts))


def _in_frame(frame: Any) -> list[str]:
    """As in a table, a further column must not hold figures, or yes and no."""
    columns = {str(head): [*filter(None, map(cell_text, frame[head]))] for head in frame.columns}
    own = [header for header in columns if column_key(header) in ("limit", "limits")]
    if len(own) != 1:
        raise InputError("The frame of the limits needs one column that is headed 'limit'.")
    for header, texts in columns.items():
        if any(re.fullmatch(f"yes|no|{_NUMERAL}", value_key(text)) for text in texts):
            raise InputError(
                f"The column {header!r} of the limits is not used, and may bear on the plan. Give "
                f"just the sentences that hold, as in frame[{own[0]!r}]."
            )
    return columns[own[0]]


def combined(own: Iterable[Limit], given: tuple[Limit, ...]) -> tuple[Limit, ...]:
    """All hold, but that each one `given` takes the place of those that it overrules."""
    limits: list[Limit] = []
    for old in own:
        limits += [new for new in given if new.overrules(old)] or [old]
    return tuple(dict.fromkeys([*limits, *given]))


def numeral(number: float, unit: str = "") -> str:
    """As it is written in a sentence, to the last digit."""
    digits = repr(float(number)).removesuffix(".0")
    return f"{digits} {unit}" if unit in UNITS else digits + unit


def quoted(name: str) -> str:
    """As it is written in a sentence."""
    is_plain = re.fullmatch(r"\w+", name) and name.casefold() not in _CLAUSES
    return name if is_plain else '"' + name.replace('"', '""') + '"'


class Parser(Generic[_Sentence]):
    """Takes the names and the numbers of a sentence, one after another."""

    def __init__(self, text: _Sentence) -> None:
        self.text, self.at = text, 0

    def _take(self, pattern: str) -> re.Match[str] | None:
        """Goes past it, if it is what follows any spaces."""
        self.at = len(self.text) - len(self.text[self.at :].lstrip())
        found = re.compile(pattern, re.IGNORECASE).match(self.text, self.at)
        self.at = found.end() if found else self.at
        return found

    def _name(self, if_missing: str) -> Word:
        if found := self._take(_QUOTED):
            mark = found[0][0]
            return Word(found[0][1:-1].replace(2 * mark, mark), *found.span())
        if found := self._take(_BARE):
            return Word(found[0], *found.span())
        if found := self._take("[\"'“„‘]"):
            raise self.text.error(found.start(), "this quotation mark is not closed. Close it.")
        raise self.text.error(self.at, if_missing)

    def _column(self, if_missing: str) -> Word:
        table = self._take(r"(?a)(site|client)s?\.")
        word = self._name(if_missing)
        return word._replace(start=table.start(), table=f"{table[1].lower()}s") if table else word

    def _amount(self, if_missing: str) -> Amount:
        if not (found := self._take(_NUMERAL)):
            raise self.text.error(self.at, if_missing)
        unit = self._take(rf"(?a)%|(?:percent|{'|'.join(UNITS)})\b")
        name = unit[0].lower().replace("percent", "%") if unit else ""
        try:
            value = _value(found[0], may_have_thousands=name != "%")
        except ValueError as fault:
            raise self.text.error(found.start(), f"{found[0][:40]!r} {fault}") from None
        return Amount(value, found.start(), (unit or found).end(), name)

    def _where(self) -> tuple[Word, Word]:
        form = "as in 'where region is North'. A name with spaces goes in quotes."
        column = self._column(f"a column must follow 'where', {form}")
        if not self._take(r"is\b|==?"):
            raise self.text.error(self.at, f"'is' must follow the column {column.text!r}, {form}")
        return column, self._name(f"a value must follow 'is', {form}")


class _Parser(Parser[Limit]):
    """Fills in the parts of a limit. The clauses may come in any order."""

    def read(self) -> None:
        limit = self.text
        limit.total = last = self._column(f"it must begin with a total. {_EXAMPLE}")
        is_bare = limit[: last.end] == last.text
        kinds = (kind for kind in TOTALS if column_key(kind) == column_key(last.text))
        limit.kind = next(kinds, "") if is_bare else ""
        left = list(_CLAUSES)
        while not (sign := self._take(f"{SIGN}+")):
            word = self._name(f"the sign is missing: <=, >= or =. {_EXAMPLE}")
            if (clause := word.text.casefold()) not in left:
                raise self._unexpected(word, last, left)
            left.remove(clause)
            last = self._clause(clause) or word
        if sign[0] not in SIGNS:
            remedy = "Write <=, >= or =."
            if sign[0] in ("<", ">"):
                remedy = f"Write {sign[0]}= and the last number that is allowed."
            raise limit.error(sign.start(), f"a limit has no sign {sign[0]!r}. {remedy}")
        limit.left_side, limit.sense = limit[: sign.start()].rstrip(), SIGNS[sign[0]]
        limit.bound = self._amount(f"a number must follow {sign[0]}. Write it alone, in digits.")
        if rest := self._take(".+"):
            raise limit.error(
                rest.start(),
                f"{rest[0][:40]!r} follows the number. End with the number, in plain digits, and "
                "give any further limit by itself.",
            )

    def _clause(self, clause: str) -> Word | None:
        """Reads what follows its first word. Returns the name with which it ends, if it does."""
        limit = self.text
        if clause == "of":
            limit.service = self._name("a service must follow 'of'.")
            return limit.service
        if clause == "per":
            limit.per = self._column("a column must follow 'per', or the word site or client.")
            return limit.per
        if clause == "within":
            limit.within = self._amount("a distance must follow 'within', as in 'within 30'.")
            return None
        limit.where = self._where()
        return limit.where[1]

    def _unexpected(self, word: Word, last: Word, left: list[str]) -> InputError:
        """`last` is the name before it, and `left` are the clauses that may still come."""
        joined = f"{last.text} {word.text}"
        total = nearest(joined, TOTALS, 0.85) if last == self.text.total else None
        if word.text.casefold() in _CLAUSES:
            remedy = f"A limit has only one {word.text!r}."
        elif last.text.casefold() == "not":
            remedy = "There is no 'is not'. Add a column that marks the others, and name that."
        elif meant := nearest(word.text, left) or total:
            remedy = f"Did you mean {meant!r}?"
        else:
            remedy = f"Next comes {''.join(f'{each!r}, ' for each in left)}<=, >= or =."
            if last.text not in (*TOTALS, *_CLAUSES):
                remedy += f" A name with spaces goes in quotes: {quoted(joined)}."
        return self.text.error(word, f"{word.text[:40]!r} is not understood here. {remedy}")


def _value(text: str, may_have_thousands: bool) -> float:
    """Of a number with either decimal mark. A ValueError has the words for a message."""
    text = text.replace("−", "-")
    # Nobody means decimals by ",000". A program may well print 1.500 or 2.000 for them.
    if re.fullmatch(r"[-+]?[1-9]\d{0,2}(,(?!000)\d{3}|\.\d00)", text) and may_have_thousands:
        whole, decimal = re.sub("[.,]", "", text), numeral(float(text.replace(",", ".")))
        raise ValueError(f"may have thousands or decimals. Write {whole} or {decimal}.")
    grouped = re.fullmatch(r"([-+]?[1-9]\d{0,2}([.,_'’\s])\d{3}(?:\2\d{3})*)((?!\2)[.,]\d+)?", text)
    if grouped and may_have_thousands and not re.fullmatch(r"[-+]?\d+\.\d{3}", text):
        text = grouped[1].replace(grouped[2], "") + (grouped[3] or "")
    if not re.fullmatch(r"[-+]?(\d+[.,]?\d*|[.,]\d+)([eE][-+]?\d+)?", text):
        raise ValueError("is not a number. Write one such as 2500000 or 12.5.")
    if abs(value := float(text.replace(",", "."))) > LARGEST:
        raise ValueError(f"is too large. Give a number up to {LARGEST:g}.")
    return value


def _refuse_senseless(limit: Limit) -> None:
    """What has no meaning, whatever the instance is."""
    kind, within, bound = limit.kind, limit.within, limit.bound
    if limit.is_percent and kind not in ("demand", "clients"):
        if meant := not kind and nearest(limit.total.text, ("demand", "clients")):
            raise limit.error(0, f"there is no total {limit.total.text!r}. Did you mean {meant!r}?")
        raise limit.error(bound, "only demand and clients take a percentage. Give a plain number.")
    if limit.is_percent and not 0 <= limit.number <= 100:
        raise limit.error(bound, "a percentage goes from 0 to 100.")
    if bound.unit in UNITS and kind != "mean_distance":
        raise limit.error(bound, "this total is no distance. Write the number alone, in digits.")
    if within and (within.unit == "%" or within.value < 0):
        raise limit.error(within, "give a distance of 0 or more, as in 'within 30'.")
    if within and kind == "mean_distance":
        raise limit.error(within, "a mean is over all distances. Leave out 'within'.")
    if kind in OF_CHANGES and (part := limit.service or within):
        remedy = "Select sites with 'where', as in 'changes where region is North'."
        raise limit.error(part, f"a whole site opens or closes, for all its clients. {remedy}")
    if limit.service and kind == "fixed_cost":
        raise limit.error(
            limit.service,
            "the services of a site share its opening cost. Limit installation_cost instead.",
        )
