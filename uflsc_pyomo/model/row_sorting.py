"""Sorts a modeller's linear rows into the forms that the search is quickest at."""

from dataclasses import replace

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Mask, Problem
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.terms import Listed, Terms
from uflsc_pyomo.model.components import TOLERANCE, meant_value
from uflsc_pyomo.model.linear import Family, Reader, summed

_NO_SITE = -1


class RowSorter:
    """Drops the rows that every plan meets, and finds capacities and numbers of sites."""

    def __init__(self, reader: Reader, problem: Problem, integer: bool) -> None:
        self._reader, self._problem, self._integer = reader, problem, integer
        self.rows: list[Rows] = []
        self.mixed: list[tuple[Rows, Terms]] = []  # with their terms on the modeller's variables
        self.capacity = problem.capacity
        self.contradiction: str | None = None

    def add(self, family: Family) -> None:
        family = self._on_x_y_and_z(family)
        is_mixed = family.sums(family.terms.at >= self._reader.own) > 0
        if is_mixed.any():
            mixed = self._unlike_a_count(family.where(is_mixed))
            own = mixed.terms.where(mixed.terms.at >= self._reader.own)
            self.mixed.append((self._rows(mixed), own._replace(at=own.at - self._reader.own)))
        family = self._binding(_without_noise(family.where(~is_mixed)))
        family = self._without_site_counts(family)
        family = self._tied_to_their_sites(family)
        if len(family):
            self.rows.append(self._rows(self._unlike_a_count(family)))

    def _on_x_y_and_z(self, family: Family) -> Family:
        """What is left out of a client is 1 less its shares."""
        reader, terms = self._reader, self._reader.with_pairs(family.terms)
        is_unserved = (terms.at >= reader.unserved) & (terms.at < reader.assignment)
        if not is_unserved.any():
            return replace(family, terms=terms)
        row, at, factor = terms.where(is_unserved)
        term, pairs = reader.pairs_of(at - reader.unserved)
        terms = summed(terms.where(~is_unserved), Terms(row[term], pairs, -factor[term]))
        constant = np.bincount(row, factor, len(family))
        noise = 1e-13 * np.bincount(row, np.abs(factor) * (factor % 1 != 0), len(family))
        low, high = family.low - constant - noise, family.high - constant + noise
        return replace(family, low=low, high=high, terms=terms)

    def _binding(self, family: Family) -> Family:
        """Without the bounds that hold for any values from 0 to 1."""
        factor = family.terms.factor
        low = np.where(family.sums(factor.clip(max=0)) >= family.low, -np.inf, family.low)
        high = np.where(family.sums(factor.clip(min=0)) <= family.high, np.inf, family.high)
        binds = (low > -np.inf) | (high < np.inf)
        is_broken = binds & ((family.sums(np.abs(factor)) == 0) | (low > high))
        for row in np.flatnonzero(is_broken)[:1].tolist():
            self.contradiction = f"No values meet the constraint {family.name_of(row)!r}."
        return replace(family, low=low, high=high).where(binds & ~is_broken)

    def _without_site_counts(self, family: Family) -> Family:
        """Such a row has the same factor for each y, but for those that are fixed."""
        reader, (row, at, factor) = self._reader, family.terms
        fixed = [meant_value(y) or 0 for y in reader.model.y.values() if y.fixed]
        free = len(self._problem.sites) - len(fixed)
        on_y = family.sums((at >= reader.y) & (at < reader.z))
        counts = (on_y == free) & (family.sums(np.ones(len(at))) == free)
        for each in np.flatnonzero(counts).tolist():
            factors = factor[row == each]
            ends = np.sort(np.array([family.low[each], family.high[each]]) / factors[0])
            ends += sum(fixed)
            is_whole = self._integer or (ends == ends.round()).all()
            counts[each] = is_whole and (factors == factors[0]).all()
            if counts[each]:
                y, (low, high) = Terms.of(np.ones(len(self._problem.sites))), ends[:, None]
                self.rows.append(Rows(family.name_of(each), self._shape, low, high, y))
        return family.where(~counts)

    def _tied_to_their_sites(self, family: Family) -> Family:
        """A row on just one site, which holds while that is closed, is `sum <= bound * y`."""
        reader, (row, at, factor) = self._reader, family.terms
        site, is_y = self._site_of_rows(family), (at >= reader.y) & (at < reader.z)
        sign = np.where(family.high < np.inf, 1.0, -1.0)  # which makes each row a <=
        most = np.where(sign > 0, family.high, -family.low)
        is_local = (site != _NO_SITE) & np.isinf(family.high - family.low) & (most >= 0)
        room = most - sign * family.sums(factor * is_y)  # at an open site
        settled = is_local & (family.sums((sign[row] * factor * ~is_y).clip(min=0)) <= room)
        is_local &= ~settled & (family.sums(~is_y) > 0)
        may_be_capacity = is_local & (room >= 0) & (self._integer | (most == 0))
        settled |= self._capacities(family, may_be_capacity, site, sign, room)

        tied = np.flatnonzero(is_local & (most > 0) & self._integer)
        terms = summed(family.terms, Terms(tied, reader.y + site[tied], -(sign * most)[tied]))
        low, high = family.low.copy(), family.high.copy()
        low[tied[sign[tied] < 0]], high[tied[sign[tied] > 0]] = 0.0, 0.0
        return replace(family, low=low, high=high, terms=terms).where(~settled)

    def _capacities(
        self, family: Family, candidates: Mask, site: Indices, sign: Floats, room: Floats
    ) -> Mask:
        """Takes on the rows that weigh each client of their site by its demand, and marks them."""
        problem, reader, (row, at, factor) = self._problem, self._reader, family.terms
        on_x = at < reader.y
        candidates = candidates & (family.sums(at >= reader.z) == 0)
        if not candidates.any():
            return candidates
        demand = problem.demand[at % len(problem.clients)]
        candidates &= family.sums(on_x & (sign[row] * factor != demand)) == 0
        allowed = reader.problem.unit_costs.block(site[candidates]) < np.inf
        clients = allowed[:, problem.demand > 0].sum(axis=1)
        candidates[candidates] = family.sums(on_x)[candidates] == clients
        if candidates.any():
            own = self.capacity
            self.capacity = np.full(len(problem.sites), np.inf) if own is None else own.copy()
            np.minimum.at(self.capacity, site[candidates], room[candidates])
        return candidates

    def _site_of_rows(self, family: Family) -> Indices:
        """By row: the site that all its terms belong to, if there is one."""
        reader, (row, at, _) = self._reader, family.terms
        sites = np.select(
            [at < reader.y, at < reader.z],
            [at // len(self._problem.clients), at - reader.y],
            (at - reader.z) // len(self._problem.services),
        )
        site = np.full(len(family), _NO_SITE)
        site[row] = sites
        return np.where(family.sums(sites != site[row]) == 0, site, _NO_SITE)

    def _unlike_a_count(self, family: Family) -> Family:
        """Doubled, if a Problem would take it for a number of sites, and round its bounds."""
        if len(family) > 1 or not self._rows(family).counts_sites:
            return family
        terms = family.terms._replace(factor=2 * family.terms.factor)
        return replace(family, low=2 * family.low, high=2 * family.high, terms=terms)

    @property
    def _shape(self) -> tuple[int, int]:
        return len(self._problem.sites), len(self._problem.services)

    def _rows(self, family: Family) -> Rows:
        reader, terms = self._reader, family.terms

        def between(first: int, end: int) -> Terms:
            own = terms.where((terms.at >= first) & (terms.at < end))
            return own._replace(at=own.at - first)

        row, pair, factor = between(0, reader.y)
        site, client = np.divmod(pair, len(self._problem.clients))
        return Rows(
            family.name,
            self._shape,
            family.low,
            family.high,
            y=between(reader.y, reader.z),
            z=between(reader.z, reader.unserved),
            x=Listed(row, site, client, factor) if len(row) else None,
            labels=None if family.labels is None else family.labels.tolist(),
        )


def _without_noise(family: Family) -> Family:
    """Among whole factors, a bound such as 2.9999999 comes from a solver's values, and means 3."""
    is_whole = family.sums(family.terms.factor % 1 != 0) == 0

    def meant(bounds: Floats) -> Floats:
        is_near = np.isclose(bounds, bounds.round(), rtol=0, atol=TOLERANCE)
        return np.where(is_whole & is_near, bounds.round(), bounds)

    return replace(family, low=meant(family.low), high=meant(family.high))
