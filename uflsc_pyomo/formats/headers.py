"""Splits a header into words, and ranks how well it fits a field."""

import re
import unicodedata
from collections.abc import Mapping, Set
from functools import lru_cache
from itertools import product

STANDARD, USUAL, VAGUE, UNKNOWN = range(4)  # how well a header fits a field; less is better

_UNITS = {"eur", "usd", "gbp", "chf", "km", "m", "mi", "miles", "meters", "metres", "deg", "dd"}
_UNITS |= {"degrees", "kg", "min", "minutes", "in"}
LABELS = ("", "id", "name", "code", "no", "number", "nr")


@lru_cache(4096)
def _split(text: str) -> tuple[str, ...]:
    bare = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    return tuple(re.findall(r"[^\W_]+", re.sub("(?<=[a-z])(?=[A-Z])", " ", bare).casefold()))


@lru_cache(4096)
def words_of(header: str) -> tuple[str, ...]:
    """In lower case, without accents, punctuation and units."""
    words = _split(re.sub(r"\([^()]*\)|\[[^\[\]]*\]", " ", header[:200]).strip() or header[:200])
    while len(words) > 1 and words[-1] in _UNITS:
        words = words[:-1]
    return words


def key_of(header: str) -> str:
    return "".join(words_of(header))


def all_words(text: str) -> set[str]:
    """As `words_of`, but with the units and what stands in brackets."""
    return set(_split(text[:200].replace("/", " per ")))


@lru_cache(256)
def word_set(text: str) -> frozenset[str]:
    """Braces give choices, as in a shell: "{min,max}load" is "minload maxload"."""
    choices = ([part.split(",") for part in re.split("[{}]", word)] for word in text.split())
    return frozenset("".join(parts) for each in choices for parts in product(*each))


class ColumnSpec:
    """A field of a table, with the `usual` and the `vague` headers for it, as `key_of` spells them.

    A longer header that has one of the words in `parts` also fits vaguely. If `beside` is given,
    its other words must be among those: "annual demand" is the demand, and "demand growth" is not.
    `unit` and `if_blank` are those of a rule's `Column`.
    """

    def __init__(
        self,
        name: str,
        usual: str = "",
        vague: str = "",
        parts: str = "",
        beside: Set[str] | None = None,
        unit: str | None = None,
        if_blank: str = "",
    ) -> None:
        self.name, self._beside, self.unit, self.if_blank = name, beside, unit, if_blank
        self.usual, self.vague, self.parts = map(word_set, (usual, vague, parts))

    def rank(self, header: str) -> int:
        key, words = key_of(header), set(words_of(header))
        keys = {key, "".join(_split(header[:200]))}  # the unit may belong to it, as in "max_km"
        if self.name.replace("_", "") in keys:
            return STANDARD
        if keys & self.usual:
            return USUAL
        rest = {word for word in words - self.parts if not word.isdigit()}
        plain = not rest & {*LABELS, "point", "type"}
        plain &= self._beside is None or rest <= self._beside
        return VAGUE if key in self.vague or (words & self.parts and plain) else UNKNOWN

    def fits(self, *headers: str) -> bool:
        """Whether any of them could head this field."""
        return any(self.rank(header) < UNKNOWN for header in headers)

    def is_named_in(self, header: str) -> bool:
        """Whether it speaks of this field at all, whatever else it says."""
        words = set(words_of(header))
        return self.fits(header) or bool(self.parts & words) or words >= {*self.name.split("_")}

    @property
    def is_money(self) -> bool:
        return self.unit in ("money", "money per unit", "rate")


def best_ranked(ranks: Mapping[int, int]) -> list[int]:
    """The positions that share the best rank."""
    best = min(ranks.values(), default=UNKNOWN)
    return [at for at, rank in ranks.items() if rank == best]
