"""The sentence of a change. It is a limit, or has one of these forms:

NAME  = | * | / | + | -  VALUE  [of SERVICE] [where COLUMN is VALUE [and COLUMN is VALUE]]
no NAME [of ...] [where ...]
"""

import csv
import math
import re
from typing import Any, Self

import numpy as np

from uflsc_pyomo.core import Floats
from uflsc_pyomo.core.columns import column_key
from uflsc_pyomo.core.limit import SIGN, UNITS, Amount, Limit, Parser, Sentence, Word
from uflsc_pyomo.formats.scenarios.subjects import SUBJECTS, Figure, Subject
from uflsc_pyomo.formats.tables.vocabulary import NO, YES
from uflsc_pyomo.rules import STORED
from uflsc_pyomo.runtime import InputError, listing, nearest
from uflsc_pyomo.runtime.setting import Setting

EXAMPLES = (
    "A change reads like 'open-sites = 5', 'sites per region <= 2' or "
    "'demand * 1.2 where region is North'."
)
_OPERATORS = {"×": "*", "x": "*", "÷": "/", "−": "-", "–": "-", ":": "="}
_OPERATOR = rf"[-+*/×÷−–]=?|x(?![a-z])|:|=(?!{SIGN})"
_NONE = r"none\s*$|none(?=\s+(?:of|where)\b)"
_MOST_WORDS = 5  # of a name, as in "services.cost per distance"
_COUNTS = ("sites", "clients", "changes", "meandistance")  # totals that are no figure of the data


class Change(Sentence):
    """A sentence with its parts. A wrong one raises InputError."""

    noun = "change"
    limit: Limit | None = None  # if it is one, which then leaves only `removes` to be said
    removes = False
    name: Word
    subject: Subject | None = None  # None for a name that only the input may know
    operator = "="
    amount: Amount | None = None
    value: Any = None  # if it is no number
    service: Word | None = None
    where: tuple[tuple[Word, Word], ...] = ()

    def __new__(cls, text: str, place: str = "") -> Self:
        self = super().__new__(cls, re.sub(r"[\t-\r]", " ", text).strip())
        self.place = place
        _Parser(self).read()
        return self

    @property
    def selects(self) -> bool:
        return bool(self.service or self.where)

    @property
    def column_names(self) -> list[Word]:
        """The columns that it sums or chooses by."""
        return self.limit.column_names if self.limit else [column for column, _ in self.where]

    @property
    def figures(self) -> tuple[Figure, ...]:
        return self.subject.figures if self.subject else ()

    @property
    def setting(self) -> Setting:
        assert self.subject and self.subject.setting
        return self.subject.setting

    @property
    def is_setting(self) -> bool:
        """Or else a limit, or new data. One fixed cost for all counts as data."""
        if self.limit or not (self.subject and self.subject.setting):
            return False
        is_plain = self.operator == "=" and not (self.selects or self.removes)
        return not self.figures or (is_plain and self.figures[0].field in STORED)

    @property
    def is_factor(self) -> bool:
        """Whether it multiplies what there is."""
        return self.operator in "*/" or bool(self.amount and self.amount.unit == "%")

    def applied_to(self, old: Floats | float, unit_size: float = 1.0) -> Floats:
        assert self.amount
        number, is_percent = self.amount.value * unit_size, self.amount.unit == "%"
        if self.operator in "+-":
            number = number if self.operator == "+" else -number
            if not is_percent:
                return np.add(old, number)
            number += 100
        number /= 100 if is_percent else 1
        if self.operator == "=":
            return np.full(np.shape(old), number)
        with np.errstate(all="ignore"):
            return np.divide(old, number) if self.operator == "/" else np.multiply(old, number)

    def unknown(self) -> InputError:
        names = sorted({each.name for each in SUBJECTS.values() if "." not in each.name})
        meant = nearest(self.name.text, names, 0.7)
        hint = f"Did you mean {meant!r}?" if meant else f"Known: {listing(names, len(names))}."
        if column_key(self.name.text) == "fixedcost":
            hint = "Change opening_cost and installation_cost, or write a limit with <=."
        return self.error(self.name, f"the problem has no {self.name.text!r} to change. {hint}")

    def fault(self, message: str) -> InputError:
        """One that is not in any one word."""
        return InputError(f"{self.place}: the change {self[:200]!r}: {message}")


class _Parser(Parser[Change]):
    def read(self) -> None:
        change = self.text
        self._take(r"-*(?:limits?\s*[=:]\s*)?")
        change.removes = bool(self._take(r"(?:no|without|remove)[\s_-]+"))
        start, change.name = self.at, self._subject()
        setting = change.subject and change.subject.setting
        if setting and setting.plain_type in (list, str):
            self._texts(setting.plain_type is list)
            return
        self._clauses()
        operator = found[0].lower() if (found := self._take(_OPERATOR)) else ""
        if self._is_limit(operator):
            self._limit(start)
        else:
            self._figure(operator)

    def _figure(self, operator: str) -> None:
        change = self.text
        if operator and not change.removes:
            change.operator = _OPERATORS.get(operator[0], operator[0])
        is_after_clause = operator == "=" and change.selects
        self._value(has_operator=bool(operator))
        if is_after_clause and change.amount and column_key(change.name.text) == "demand":
            raise change.fault(
                "this may set each client's demand, or limit their sum. For the first, put 'of' "
                "and 'where' after the number. For a limit, write ==."
            )
        self._clauses()
        if rest := self._take(".+"):
            raise change.error(
                rest.start(),
                f"{rest[0][:40]!r} is not understood here. Only 'of' and 'where' may follow. Put "
                "a name with spaces in quotes, and each change in a row of its own.",
            )

    def _subject(self) -> Word:
        """The longest run of words that is a name of ours; or else one name."""
        change, start = self.text, self.at
        words = self._take(r"[^\W\d]\w*(?:[-. ]+[^\W\d]\w*)*")
        ends = [start + each.end() for each in re.finditer(r"\w+", words[0] if words else "")]
        for self.at in reversed(ends[:_MOST_WORDS]):
            if subject := SUBJECTS.get(column_key(change[start : self.at])):
                change.subject = subject
                return Word(change[start : self.at], start, self.at)
        self.at = start
        if found := self._take(r"[^\W\d]\w*(?:[-.][^\W\d]\w*)*"):
            return Word(found[0], *found.span())
        name = self._column(f"it must begin with a name. {EXAMPLES}")
        change.subject = SUBJECTS.get(column_key(name.table + name.text))
        return name

    def _texts(self, are_names: bool) -> None:
        """The value of a setting that is no number, which goes to the end of the sentence."""
        change = self.text
        self._take("[=:]?")
        change.value = text = change[self.at :].strip()
        if bool(text) == change.removes or (are_names and re.match(r"(?i)where\s", text)):
            raise change.error(
                self.at,
                "write it like 'close = Warsaw' or 'objective = sites'. To choose sites, or to "
                "free one, write 'closed = yes where region is North' or 'required = no where "
                "site is Warsaw'.",
            )
        if text.casefold() == "none":
            change.removes = True
        elif are_names and re.search('["“„]', text):
            change.value = next(csv.reader([re.sub("[“”„]", '"', text)], skipinitialspace=True))
        elif not are_names:
            change.value = re.sub(r"[\s_]+", "-", text.strip("\"'").casefold())

    def _clauses(self) -> None:
        change = self.text
        while clause := self._take(r"(?:of|where)\b" + r"|and\b" * bool(change.where)):
            if clause[0].casefold() != "of":
                change.where += (self._where(),)
            elif change.service:
                raise change.error(clause.start(), "a change has only one 'of'.")
            else:
                change.service = self._name("a service must follow 'of'.")

    def _is_limit(self, operator: str) -> bool:
        change, rest = self.text, self.text[self.at :].lstrip()
        is_count = column_key(change.name.text) in _COUNTS
        if operator:
            return operator == "=" and is_count
        if change.removes and not rest:
            return is_count or (not change.subject and column_key(change.name.text) == "fixedcost")
        is_unknown = not change.subject and re.search("[<>≤≥]", rest)
        return bool(is_unknown or re.match(rf"(?i){SIGN}|(within|per)\b", rest))

    def _limit(self, start: int) -> None:
        """To take one away, its left side will do."""
        change, text = self.text, self.text[start:]
        if (subject := change.subject) and subject.setting and not subject.of("sites"):
            remedy = f"{subject.name} is a setting, which takes '=' and one value."
            raise change.error(self.at, f"{remedy} For a range, see min-sites and max-sites.")
        text, count = re.subn(rf"(?i)(?<={SIGN})\s*none$", " 0", text)
        change.removes |= bool(count)
        if change.removes and not re.search(rf"{SIGN}\s*[-+.,\d]", text):
            text += " = 0"
        change.limit = Limit(text, change.place)

    def _value(self, has_operator: bool) -> None:
        change, subject = self.text, self.text.subject
        setting = subject and subject.setting
        is_switch = any(each.is_mask for each in change.figures)
        is_switch |= bool(setting and setting.plain_type is bool)
        if change.removes or (change.operator == "=" and self._take(_NONE)):
            change.removes, change.value = not is_switch, False
        elif is_switch:
            word = self._take(r"\S+") if has_operator or self.at < len(change) else None
            text = word[0].casefold() if word else "" if has_operator else "yes"
            if change.operator != "=" or not text or text not in YES | NO:
                raise change.error(change.name, f"write '{change.name.text} = yes', or no.")
            change.value = text in YES
        elif not (subject or (has_operator and re.match(r"\W*\d", change[self.at :]))):
            raise change.unknown()
        elif not (has_operator or setting):
            raise change.error(self.at, f"a sign must follow the name. {EXAMPLES}")
        elif found := change.operator == "=" and self._take(r"inf\b|unlimited\b"):
            change.amount = Amount(math.inf, *found.span())
        else:
            change.amount = self._amount("a number must follow. Write it in digits.")
            self._refuse_senseless(change.amount)

    def _refuse_senseless(self, amount: Amount) -> None:
        change, name = self.text, self.text.name.text
        if amount.unit == "%" and change.operator == "=":
            remedy = f"Write '{name} + 20%' or '{name} * 1.2'; or for a limit <=, >= or ==."
            raise change.error(amount, f"a percentage cannot be set. {remedy}")
        if change.operator == "/" and not amount.value:
            raise change.error(amount, "nothing can be divided by 0.")
        is_distance = any(each.column.unit == "distance" for each in change.figures)
        if amount.unit in UNITS and (change.is_factor or not is_distance):
            raise change.error(amount, "this is no distance. Write the number alone, in digits.")
