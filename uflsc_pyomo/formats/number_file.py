"""A file of bare numbers that begins with the counts of its sites and clients."""

import re
from collections.abc import Callable
from contextlib import suppress
from itertools import islice
from pathlib import Path

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.runtime import LARGEST, InputError, check_size, counted, require_memory

COUNT = re.compile(r"([0-9]{1,18})(\.0*)?")
_WORD = re.compile(r"\S+")
_MEMORY_PER_ENTRY = 90  # bytes: the word, and the number in two arrays


class NumberFile:
    """The entries of a file, as text. Their lines are looked up only for an error.

    A `square` one has a single count, of points that are both sites and clients.
    """

    def __init__(
        self, text: str, start: int, path: Path, layout: str, square: bool = False
    ) -> None:
        self.text, self.start, self.path, self.layout = text, start, path, layout
        self.words = [word[0] for word in islice(_WORD.finditer(text, start), 2)]
        self.sites, self.clients = (
            self._count(0, "sites"),
            self._count(0 if square else 1, "clients"),
        )
        try:
            check_size(self.sites, self.clients)
        except InputError as error:
            raise self.error(0, str(error)) from None
        # A header that promises more than the text can hold is refused later, as cut short.
        entries = min(self.sites * self.clients, len(text) // 2)
        needed = _MEMORY_PER_ENTRY * entries + 2 * len(text)
        require_memory(needed, f"{path}: Reading this file", "Give a smaller instance.")
        self.words = text[start:].split()

    def numbers(self, needed: int, meaning: Callable[[int], str]) -> Floats:
        """All entries, once there are as many as the header calls for. `meaning` names each."""
        found = len(self.words)
        if found != needed:
            size = f"{counted(self.sites, 'site')} and {counted(self.clients, 'client')}"
            fault = "ends too soon" if found < needed else "goes on for too long"
            raise self.error(
                min(needed, found - 1),
                f"the file {fault}: {size} take {needed:,} entries in the {self.layout} layout, "
                f"and it has {found:,}. Check the two counts, and that no row is lost or doubled.",
            )
        numbers = self._converted()
        valid = (numbers >= 0) & (numbers <= LARGEST)
        if not valid.all():
            at = int(valid.argmin())
            remedy = f"Give a number from 0 to {LARGEST:g}, with a point for decimals."
            fault = f"{self.shown(at)} is not a valid entry for {meaning(at)}"
            raise self.error(at, f"{fault}. {remedy}")
        return numbers

    def per_unit(self, costs: Floats, demand: Floats, entry_of: Callable[[int], int]) -> Floats:
        """From the costs of a whole demand. `entry_of` says where a client's demand stands."""
        if (too_small := costs.max(axis=0) > LARGEST * demand).any():
            client = int(too_small.argmax())
            raise self.error(
                entry_of(client),
                f"client {client + 1} has costs, but a demand of {demand[client]:g}. Under "
                "capacities a cost goes by the unit of demand, so give it a small demand, such as "
                "0.001, or costs of 0.",
            )
        return np.divide(costs, demand, out=np.zeros(costs.shape), where=demand > 0)

    def line_starts(self, separator: str = r"\n") -> Indices:
        """The position of each line's first entry, and the number of all entries."""
        lengths = [len(line.split()) for line in re.split(separator, self.text[self.start :])]
        return np.unique(np.cumsum([0, *lengths]))

    def shown(self, at: int) -> str:
        word = self.words[at]
        return repr(word if len(word) <= 30 else f"{word[:30]}...")

    def error(self, at: int, message: str) -> InputError:
        word = next(islice(_WORD.finditer(self.text, self.start), at, None), None)
        line = self.text.count("\n", 0, word.start() if word else self.start) + 1
        return InputError(f"{self.path}, line {line}: {message}")

    def _count(self, at: int, what: str) -> int:
        if at >= len(self.words):
            raise self.error(0, f"the file ends too soon: the number of {what} is missing.")
        count = COUNT.fullmatch(self.words[at])
        if not count or not int(count[1]):
            raise self.error(
                at,
                f"the {self.layout} layout has the number of {what} here, not {self.shown(at)}. "
                "Give a whole number, 1 or more.",
            )
        return int(count[1])

    def _converted(self) -> Floats:
        """What is not a number becomes NaN."""
        if self.text.find("_", self.start) < 0:
            with suppress(ValueError):
                return np.array(self.words, dtype=float)
        return np.fromiter(map(_number_in, self.words), float, len(self.words))


def _number_in(word: str) -> float:
    try:
        return np.nan if "_" in word else float(word)  # Python alone reads 1_0 as 10
    except ValueError:
        return np.nan
