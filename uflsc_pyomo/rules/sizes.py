"""A site with sizes has an entry of `sites` for each, of which at most one opens."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np

from uflsc_pyomo.core import Instance, Names, Problem
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.load_bounds import ONE_SIZE
from uflsc_pyomo.core.names import numbers_of, without_sizes
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.core.terms import NO_ROW, Terms
from uflsc_pyomo.runtime import InputError


def _checked(given: Iterable[Any], noun: str, sites: Names) -> tuple[str, ...]:
    sizes = tuple("" if size is None else str(size) for size in given)
    if len(sizes) != len(sites):
        raise InputError(f"Give one of the {noun} for each site: {len(sites)}, not {len(sizes)}.")
    return sizes if any(sizes) else ()


@dataclass(frozen=True)
class Sizes(Rule):
    sizes: Annotated[tuple[str, ...], FieldSpec("sizes", _checked, ("sites",))]

    def apply(self, problem: Problem) -> None:
        names = without_sizes(problem.sites, self.sizes)
        site = numbers_of(names)
        has_choice = np.bincount(site) > 1
        row = np.where(has_choice, has_choice.cumsum() - 1, NO_ROW)[site]
        labels = np.array([*dict.fromkeys(names)], object)[has_choice].tolist()
        if labels:
            sizes = Terms.of(np.ones(len(site)), row)
            problem.add_rows(ONE_SIZE, len(labels), high=1, y=sizes, labels=labels)

    def remarks(self, instance: Instance) -> Iterator[str]:
        yield "A site opens in one of its sizes at most."
