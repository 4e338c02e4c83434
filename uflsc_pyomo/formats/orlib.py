"""The two layouts of the public instances: OR-Library's, and UflLib's "simple" one."""

import re
from itertools import islice
from pathlib import Path

import numpy as np

from uflsc_pyomo.core.amounts import LARGEST
from uflsc_pyomo.core.arrays import Floats
from uflsc_pyomo.core.errors import InputError, counted
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.limits import check_size, require_memory

_TITLE = re.compile(r"\s*FILE:.*", re.IGNORECASE)
_FIRST_NUMBER = re.compile(r"\s*[-+]?[0-9][^\s,;]*(\s|$)")
_COUNT = re.compile(r"([0-9]{1,18})(\.0*)?")
_WORD = re.compile(r"\S+")
_MEMORY_PER_ENTRY = 90  # bytes: the word, and the number in two arrays


def recognises(text: str) -> bool:
    return bool(_TITLE.match(text) or _FIRST_NUMBER.match(text))


def parse(text: str, path: Path, name: str) -> Instance:
    """The costs in these files cover a client's whole demand, so every demand becomes 1."""
    if title := _TITLE.match(text):
        opening, costs = _simple(_Entries(text, title.end(), path, "UflLib"))
    else:
        opening, costs = _or_library(_Entries(text, 0, path, "OR-Library"))
    return Instance.from_arrays(opening, costs, name=name)


class _Entries:
    """The words of a file. Their lines are looked up only when there is a fault to report."""

    def __init__(self, text: str, start: int, path: Path, layout: str) -> None:
        self.text, self.start, self.path, self.layout = text, start, path, layout
        self.words = [word[0] for word in islice(_WORD.finditer(text, start), 2)]
        self.sites, self.clients = self._count(0, "sites"), self._count(1, "clients")
        try:
            check_size(self.sites, self.clients)
        except InputError as error:
            raise self.error(0, str(error)) from None
        # A header that promises more than the text can hold is refused later, as cut short.
        entries = min(self.sites * self.clients, len(text) // 2)
        needed = _MEMORY_PER_ENTRY * entries + 2 * len(text)
        require_memory(needed, f"{path}: Reading this file", "Give a smaller instance.")
        self.words = text[start:].split()

    def numbers(self, needed: int) -> Floats:
        """All entries, once there are just as many as the header calls for."""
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
        sound = (numbers >= 0) & (numbers <= LARGEST)
        if not sound.all():
            at = int(sound.argmin())
            remedy = f"Give a number from 0 to {LARGEST:g}, with a point for decimals."
            raise self.error(at, f"{self.shown(at)} is not a valid entry. {remedy}")
        return numbers

    def shown(self, at: int) -> str:
        word = self.words[at]
        return repr(word if len(word) <= 30 else f"{word[:30]}...")

    def error(self, at: int, message: str) -> InputError:
        matches = _WORD.finditer(self.text, self.start)
        word = next(islice(matches, at, None), None)
        line = self.text.count("\n", 0, word.start() if word else self.start) + 1
        return InputError(f"{self.path}, line {line}: {message}")

    def _count(self, at: int, what: str) -> int:
        if at >= len(self.words):
            raise self.error(0, f"the file ends too soon: the number of {what} is missing.")
        count = _COUNT.fullmatch(self.words[at])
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
            try:
                return np.array(self.words, dtype=float)
            except ValueError:
                pass
        return np.fromiter(map(_number, self.words), float, len(self.words))


def _number(word: str) -> float:
    try:
        return np.nan if "_" in word else float(word)  # Python alone reads 1_0 as 10
    except ValueError:
        return np.nan


def _or_library(entries: _Entries) -> tuple[Floats, Floats]:
    """Sites, clients; a capacity and an opening cost a site; a demand and the costs a client."""
    sites, clients, words = entries.sites, entries.clients, entries.words
    first_client = 2 + 2 * sites
    capacities = slice(2, first_client, 2)
    words[capacities] = ["0" if each.lower() == "capacity" else each for each in words[capacities]]
    numbers = entries.numbers(first_client + clients * (1 + sites))
    return numbers[3:first_client:2], numbers[first_client:].reshape(clients, -1)[:, 1:].T


def _simple(entries: _Entries) -> tuple[Floats, Floats]:
    """Sites, clients, 0; then for each site its number, its opening cost and its costs."""
    width = 2 + entries.clients
    numbers = entries.numbers(3 + entries.sites * width)
    if numbers[2]:
        raise entries.error(2, f"the two counts must be followed by 0, not {entries.shown(2)}.")
    rows = numbers[3:].reshape(entries.sites, width)
    misplaced = rows[:, 0] != np.arange(1, entries.sites + 1)
    if misplaced.any():
        site = int(misplaced.argmax())
        at = 3 + site * width
        raise entries.error(
            at,
            f"the row of site {site + 1} must begin with that number, not {entries.shown(at)}. "
            f"Give the sites in order, each with {counted(entries.clients, 'cost')}.",
        )
    return rows[:, 1], rows[:, 2:]
