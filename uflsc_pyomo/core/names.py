"""Names of sites, clients and services: always text, and never repeated."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import Self

import numpy as np

from uflsc_pyomo.core.arrays import Indices
from uflsc_pyomo.runtime import InputError, suggestion

ONLY_SERVICE = "service"  # the name of the one free service of an input that has none


class Names(tuple[str, ...]):
    """A tuple of distinct names that finds a name's position at once."""

    kind: str

    def __new__(cls, names: Iterable[object], kind: str = "name") -> Self:
        if isinstance(names, str):
            raise InputError(f"The {kind}s must be a list of names, not the text {names!r}.")
        self = super().__new__(cls, map(str, names))
        self.kind = kind
        if len(self.positions) < len(self):
            repeated = Counter(self).most_common(1)[0][0]
            raise InputError(f"The {kind} {repeated!r} is listed twice. Give each its own name.")
        return self

    @classmethod
    def numbered(cls, count: int, kind: str) -> Self:
        return cls(range(1, count + 1), kind)

    @cached_property
    def positions(self) -> dict[str, int]:
        return dict(zip(self, range(len(self)), strict=True))

    def position(self, name: object, where: str) -> int:
        """`where` says what mentions the name, for the message if there is no such name."""
        found = self.positions.get(str(name))
        if found is None:
            hint = suggestion(str(name), self)
            raise InputError(f"Unknown {self.kind} {str(name)!r} in {where}. {hint}")
        return found

    def find(self, key: object, where: str) -> int:
        """As `position`, but only text is a name, and a whole number is a position itself."""
        if isinstance(key, str):
            return self.position(key, where)
        if isinstance(key, int | np.integer) and not isinstance(key, bool) and 0 <= key < len(self):
            return int(key)
        raise InputError(
            f"There is no {self.kind} {key} in {where}. "
            f"Give a name as text, or a position from 0 to {len(self) - 1}."
        )


def client_labels(names: Sequence[str], services: Sequence[str]) -> list[str]:
    """A client that wants several services is one client for each, such as "ann [repair]"."""
    counts = Counter(names)
    return [
        name if counts[name] == 1 else f"{name} [{service}]"
        for name, service in zip(names, services, strict=True)
    ]


def site_labels(names: Sequence[str], sizes: Sequence[str]) -> list[str]:
    """A site with sizes is one site for each, such as "Leeds [large]"."""
    return [f"{name} [{size}]" if size else name for name, size in zip(names, sizes, strict=True)]


def without_sizes(labels: Names, sizes: Sequence[str]) -> tuple[str, ...]:
    """Undoes `site_labels`."""
    if not sizes:
        return labels
    return tuple(each.removesuffix(f" [{size}]") for each, size in zip(labels, sizes, strict=True))


def numbers_of(names: Sequence[str]) -> Indices:
    """Equal names get the same number, in the order in which they first come."""
    numbers: dict[str, int] = {}
    return np.array([numbers.setdefault(name, len(numbers)) for name in names], np.intp)


def unlabelled(labels: Names, services: Sequence[str]) -> tuple[str, ...]:
    """Undoes `client_labels`. The labels say it all, so no format has to store the names."""
    stems = [
        label.removesuffix(f" [{service}]") for label, service in zip(labels, services, strict=True)
    ]
    counts = Counter(stems)
    return tuple(
        stem if counts[stem] > 1 and stem not in labels.positions else label
        for stem, label in zip(stems, labels, strict=True)
    )
