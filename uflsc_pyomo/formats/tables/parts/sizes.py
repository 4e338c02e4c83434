"""Rows of the same site are its sizes. What other tables say of the site reaches them all."""

from collections import Counter
from typing import NamedTuple, Self

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Names
from uflsc_pyomo.core.arrays import joined
from uflsc_pyomo.core.names import numbers_of, site_labels
from uflsc_pyomo.formats.headers import USUAL, best_ranked
from uflsc_pyomo.formats.tables.columns.names import (
    ListedNames,
    NameColumn,
    own_names,
    unify_spellings,
)
from uflsc_pyomo.formats.tables.columns.table import InputTable
from uflsc_pyomo.formats.tables.parts import rule_columns
from uflsc_pyomo.formats.tables.parts.unused_columns import holds_figures
from uflsc_pyomo.runtime import answer

_OF_WHOLE_SITE = ("existing", "closing_cost")  # their rule reads one row for all


class Sites(NamedTuple):
    """An *entry* is a site with one size, and is a site of the instance."""

    listed: ListedNames  # all that other tables may name: the sites, and then the labels of sizes
    labels: Names  # by entry
    sizes: tuple[str, ...]  # by entry; empty if no site has any
    site: Indices  # by entry, the position of its site in `listed`
    own: Indices  # and that of its label

    @classmethod
    def without_sizes(cls, listed: ListedNames) -> Self:
        entries = np.arange(len(listed.names))
        return cls(listed, listed.names, (), entries, entries)

    def spread(self, values: Floats) -> Floats:
        """By entry, from a row for each of `listed` with NaN where nothing is said."""
        return np.where(np.isnan(values[self.own]), values[self.site], values[self.own])

    def spread_pairs(self, named: Indices, other: Indices) -> tuple[Indices, Indices]:
        """For pairs of one of `listed` and an `other`: each pair with each entry that it is for."""
        order, entry_of = np.argsort(self.site, kind="stable"), np.full(len(self.listed.names), -1)
        pair, at = joined(self.site[order], named)
        entry = order[at]
        entry_of[self.own] = np.arange(len(self.own))
        if len(of_size := np.flatnonzero(named > self.site.max())):
            sized, width = entry_of[named[of_size]], other.max() + 1
            kept = ~np.isin(entry * width + other[pair], sized * width + other[of_size])
            pair, entry = np.append(pair[kept], of_size), np.append(entry[kept], sized)
        return pair, entry


def choose_size(sites: NameColumn) -> None:
    """Only if a name repeats. Otherwise a size, as in square metres, is any other column."""
    table = sites.table
    if not (sizes := best_ranked(table.ranks("size", USUAL))):
        return
    named = [at for at, rank in sites.ranks.items() if rank <= USUAL] or best_ranked(sites.ranks)
    for column in named:
        unify_spellings(table, column, sizes[0])
    repeating = [at for at in named if _repeats(table, at)]
    if len(repeating) < len(named):  # beside an id, a name that repeats may be that of a town
        repeating = [at for at in repeating if _keeps_its_place(table, at)]
    if repeating or "sizes" in table.options.accept:
        table.choose("size", USUAL)


def _repeats(table: InputTable, column: int) -> bool:
    names = list(filter(None, table.names_in(column)))
    return len(set(names)) < len(names)


def _keeps_its_place(table: InputTable, column: int) -> bool:
    axes = map(table.texts, table.chosen("lat", "lon", "x", "y"))
    rows = {row for row in zip(table.names_in(column), *axes, strict=True) if all(row)}
    return len(rows) == len({row[0] for row in rows})


def read_sites(table: InputTable) -> Sites:
    if "size" not in table.columns:
        return Sites.without_sizes(own_names(table, "site"))
    names, sizes = table.names("site"), table.optional_names("size")
    counts = Counter(names)
    if len(counts) == len(names) and "size" not in table.settings:
        _ask_if_sizes(table)
    for row, (name, size) in enumerate(zip(names, sizes, strict=True)):
        if counts[name] > 1 and not size:
            raise table.error(row, f"{name!r} has several rows, and this one no size. Give it one.")
    labels = own_names(table, "site", site_labels(names, sizes)).names
    listed = Names(dict.fromkeys([*names, *labels]), "site")
    own = np.array([listed.positions[label] for label in labels])
    _ask_if_capacity(table, sizes)
    _ask_of_first_rows(table, site := numbers_of(names))
    return Sites(ListedNames(listed, table), labels, tuple(sizes), site, own)


def _ask_if_sizes(table: InputTable) -> None:
    """A name repeats, but the sites go by another column, such as an id."""
    site, size = table.label(table.columns["site"]), table.columns["size"]
    table.doubts.add("sizes")
    if "sizes" not in table.options.accept:
        table.ask(
            None,
            f"rows of the same name may be sizes of one site, but the sites go by {site!r}.",
            answer(f"If they are, give them the same {site!r}"),
            table.ignoring(size, meaning="If each row is a site of its own"),
        )


def _ask_if_capacity(table: InputTable, sizes: list[str]) -> None:
    """Sizes that differ in nothing but their costs would leave their own figures unused."""
    column, options = table.columns["size"], table.options
    if not holds_figures(sizes) or "capacity" in table.columns or options.overrules_capacity:
        return
    table.doubts.add("sizes")
    if "size" not in table.settings and "sizes" not in options.accept:
        as_name = table.naming("If they only name the sizes", "size", column)
        capacity = table.naming("", "capacity", column).flags
        both = answer("If they are the most demand that a size serves", *as_name.flags, *capacity)
        table.ask(None, f"the sizes under {table.label(column)!r} are figures.", both, as_name)


def _ask_of_first_rows(table: InputTable, site: Indices) -> None:
    """A column that is filled in only each site's first row may be meant for all its rows."""
    first = np.unique(site, return_index=True)[1]
    fields = [each.name for each in rule_columns.chosen(table) if each.name not in _OF_WHOLE_SITE]
    for column in table.chosen(*fields, "status", "active"):
        texts = table.texts(column)
        said = np.array([text.casefold() not in ("", "0", "no", "existing") for text in texts])
        in_later_rows = any(np.delete(np.array(texts, object), first))
        if (alone := said[first] & (np.bincount(site) > 1)).any() and not in_later_rows:
            row = int(first[alone.argmax()])
            table.doubt(
                "sizes",
                row,
                f"{table.label(column)!r} is filled in for only the first size of "
                f"{table.names('site')[row]!r}.",
                "If it holds for that size alone",
                answer("If it holds for all, fill it in for each"),
            )


def name_sizes(table: InputTable, sites: Sites) -> None:
    """In a list with a column `size`, a row that has one names that size of its site."""
    if sites.sizes and "site" in table.columns and table.choose("size", USUAL) is not None:
        labels = site_labels(table.names("site"), table.optional_names("size"))
        table.grid.cells[table.rows, table.columns["site"]] = labels
