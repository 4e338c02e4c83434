"""What a problem's rows say about the sites' sizes and loads, read back as arrays."""

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Mask
from uflsc_pyomo.core.load_rows import Loads

if TYPE_CHECKING:
    from uflsc_pyomo.core.problem import Problem

ONE_SIZE = "one size"  # the name of the rows that let at most one of a site's sizes open


class LoadBounds(NamedTuple):
    """Those of `Problem.bound_loads`. They bind an open site, or an installed service."""

    least: Floats  # by site
    service_least: Floats  # by site and service
    service_most: Floats

    @classmethod
    def of(cls, problem: "Problem") -> "LoadBounds":
        """A row whose bound was eased, as in the search for a clash, does not count."""
        shape = problem.installation.shape
        found = cls(np.zeros(shape[0]), np.zeros(shape), np.full(shape, np.inf))
        for rows in problem.side_rows:
            if rows.supply or not isinstance(rows.x, Loads):
                continue
            for least, terms in ((found.least, rows.y), (found.service_least.ravel(), rows.z)):
                np.maximum.at(least, terms.at, -terms.factor * (rows.low[terms.row] == 0))
            # A capacity of 0 has a row, but no term.
            is_capped = np.isin(rows.x.row, np.flatnonzero(rows.high == 0))
            most = -rows.z.by_position(np.ones(len(rows)), is_capped.size).reshape(shape)
            np.minimum(found.service_most, most, out=found.service_most, where=is_capped)
        return found


def has_sizes(problem: "Problem") -> bool:
    return any(rows.name == ONE_SIZE for rows in problem.rows)


def one_size_each(problem: "Problem", among: Mask, merit: Floats) -> Mask:
    """Those `among` the sites, but of a site's sizes only the required one, or else the best."""
    chosen = among.copy()
    for rows in problem.rows:
        if rows.name == ONE_SIZE:
            row, at, _ = rows.y.where(among[rows.y.at])
            order = np.lexsort((-merit[at], ~problem.required[at], row))
            chosen[at] = False
            chosen[at[order][np.unique(row[order], return_index=True)[1]]] = True
    return chosen
