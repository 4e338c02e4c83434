"""From what goes by the user's names in a constructor, to what goes by position in an instance."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from uflsc_pyomo.core import Names
from uflsc_pyomo.core.arguments import by_name, names_or_numbers
from uflsc_pyomo.core.columns import cell_text
from uflsc_pyomo.core.names import site_labels
from uflsc_pyomo.runtime import InputError


class SiteEntries:
    """A site's name stands for all of its sizes, and a label such as "Leeds [large]" for one."""

    def __init__(self, names: Sequence[str], sites: Names) -> None:
        self.sites, self._labels = sites, defaultdict[str, list[str]](list)
        if names is not sites:
            for name, label in zip(names, sites, strict=True):
                self._labels[name].append(label)

    def labels(self, key: Any) -> list[str]:
        """An unknown name is passed on, for its reader to refuse."""
        return self._labels.get(str(key)) or [str(key)]

    def marked(self, given: Any) -> list[Any]:
        """The same mask, with labels in place of its names."""
        marks: list[Any] = []
        for key in [given] if isinstance(given, str) else given:
            marks += self.labels(key) if isinstance(key, str) else [key]
        return marks

    def pairs(self, table: Mapping[Any, Any], what: str) -> Iterator[tuple[str, Any, Any]]:
        for site, column, value in pairs_in(table, what):
            yield from ((label, column, value) for label in self.labels(site))

    def column(self, given: Mapping[Any, Any], blank: Any, what: str) -> list[Any]:
        """A site's value may be a dict by size."""
        cells: list[tuple[str, Any]] = []
        for site, value in given.items():
            if isinstance(value, Mapping):
                labels = site_labels([str(site)] * len(value), list(map(str, value)))
                cells += zip(labels, value.values(), strict=True)
            else:
                cells += [(label, value) for label in self.labels(site)]
        Names((label for label, _ in cells), "site")  # which refuses one that is given twice
        return by_name(dict(cells), self.sites, blank, what)

    def matrix(self, given: Mapping[Any, Any], services: Names, blank: float, what: str) -> Any:
        """By site and service. A service's figure holds at each site that has none of its own."""
        by_service, by_pair = dict[Any, Any](), dict[Any, Any]()
        for key, value in given.items():
            is_pair = isinstance(key, tuple) or isinstance(value, Mapping)
            (by_pair if is_pair else by_service)[key] = value
        usual = by_name(by_service, services, blank, what)
        return filled_matrix(usual, self.pairs(by_pair, what), self.sites, services, what)


def site_entries(sites: Iterable[Any] | None, sizes: Any, count: int) -> SiteEntries:
    """With sizes, `sites` has a site's name once for each."""
    if sizes is None or (isinstance(sizes, tuple) and not sizes):
        names = names_or_numbers(sites, count, "site")
        return SiteEntries(names, names)
    if sites is None or isinstance(sites, str) or np.ndim(sizes) != 1:
        raise InputError(
            "Give a row to each size, as in sites=['Leeds', 'Leeds', 'York'] and "
            "sizes=['small', 'large', None]; or use Instance.from_dicts."
        )
    plain, texts = list(map(str, sites)), list(map(cell_text, sizes))
    if len(plain) != len(texts):
        raise InputError(f"Give one of the sizes for each site: {len(plain)}, not {len(texts)}.")
    sized = {name for name, size in zip(plain, texts, strict=True) if size}
    for name, size in zip(plain, texts, strict=True):
        if name in sized and not size:
            raise InputError(f"The site {name!r} has sizes, and a row with none. Name that size.")
    return SiteEntries(plain, Names(site_labels(plain, texts), "site"))


def sizes_in(opening: Mapping[Any, Any]) -> tuple[list[Any], list[Any]]:
    """For each entry its site's name and its size, where a site's cost may be a dict by size."""
    entries = [
        (site, size)
        for site, cost in opening.items()
        for size in (cost if isinstance(cost, Mapping) else [None])
    ]
    return [site for site, _ in entries], [size for _, size in entries]


def pairs_in(table: Mapping[Any, Any], what: str) -> Iterator[tuple[Any, Any, Any]]:
    """Row, column and value, from `{(row, column): value}` or `{row: {column: value}}`."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from ((key, column, cell) for column, cell in value.items())
        elif isinstance(key, tuple) and len(key) == 2:
            yield key[0], key[1], value
        else:
            raise InputError(f"The key {key!r} of {what} must be a pair, or lead to a dict.")


def filled_matrix(
    default: Any, pairs: Iterable[tuple[Any, Any, Any]], rows: Names, columns: Names, where: str
) -> np.ndarray:
    """It holds the given cells unchecked, and the default elsewhere."""
    cells = np.full((len(rows), len(columns)), default, dtype=object)
    given = np.zeros(cells.shape, bool)
    for row, column, value in pairs:
        at = rows.position(row, where), columns.position(column, where)
        if given[at]:
            pair = f"{rows.kind} {str(row)!r} and {columns.kind} {str(column)!r}"
            raise InputError(f"The pair of {pair} is given twice in {where}. Keep one.")
        cells[at], given[at] = value, True
    return cells
