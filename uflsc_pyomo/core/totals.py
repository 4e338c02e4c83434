"""What a limit means for an instance: a total for each group, and the rows that bound them.

A group's value is its total over its *base*, so each row is: total ≤ number × base. The base is 1
for a plain sum, a hundredth of the whole for a percentage, and the demand served for a mean. Per
site it is multiplied by y, which frees a closed site of a minimum, and tightens a maximum. A total
of changes has a part that it comes to even if no site opens, which moves the row's bounds.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from uflsc_pyomo.core.arrays import Floats, Indices, Mask
from uflsc_pyomo.core.capacity import ROUNDING
from uflsc_pyomo.core.costs.base import UnitCosts
from uflsc_pyomo.core.limit import OF_CHANGES, OF_CLIENTS, UNITS, Amount, Limit, Sentence
from uflsc_pyomo.core.places import closing_costs, in_any_size
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.rows import Rows
from uflsc_pyomo.core.scope import Scope
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.core.terms import NO_ROW, NO_TERMS, Formula, Terms
from uflsc_pyomo.runtime import LARGEST, require_memory

if TYPE_CHECKING:
    from uflsc_pyomo.core.instance import Instance

_BYTES_A_TERM = 72  # three arrays, with the copies that joining and using them take


@dataclass(frozen=True, eq=False)
class Served:
    """The factor of x in a sum of demand or of clients: the weight, if the site is near enough."""

    weight: Floats  # by client
    distances: UnitCosts
    reach: float = math.inf

    def __call__(self, sites: Indices, clients: Indices) -> Floats:
        if self.reach == math.inf:
            return self.weight[clients]
        return self.weight[clients] * self.distances.are_within(sites, clients, self.reach)


@dataclass(frozen=True, eq=False)
class Travelled:
    """The factor of x in a mean distance: the weight, times the distance beyond `allowed`."""

    weight: Floats
    distances: UnitCosts
    allowed: float = 0.0

    def __call__(self, sites: Indices, clients: Indices) -> Floats:
        apart = self.distances.distances(sites, clients)
        if self.distances.forbidden_count:
            apart = np.where(apart < np.inf, apart, self.allowed)
        return self.weight[clients] * (apart - self.allowed)


def unit_size(sentence: Sentence, amount: Amount, distances: UnitCosts) -> float:
    """How many units of the distances one unit of the amount is."""
    if amount.unit not in UNITS:
        return 1.0
    (measure, size), own = UNITS[amount.unit], distances.distance_unit
    if own == measure:
        return size
    remedy = "Distances are in the input's own unit. Write the number alone, in that unit."
    if own in ("km", "minutes"):
        remedy = f"The distances are in {own}. Give it in {own}, or use --roads and --travel."
    raise sentence.error(amount, f"{amount.unit!r} cannot be converted. {remedy}")


class Totals:
    """A limit on an instance. Raises InputError if it does not fit. The rows are made when used."""

    def __init__(self, limit: Limit, instance: "Instance") -> None:
        self.limit, self._instance = limit, instance
        self.scope = scope = Scope(limit, instance)
        self.labels = scope.labels  # by group; None if there is no `per`
        self.count = len(scope.labels) if scope.labels else 1
        pricing = Pricing.of(instance)
        self.distances = pricing.distances
        within = limit.within
        self.reach = within.value * self.unit_size(within) if within else math.inf
        self._unit = self.unit_size(limit.bound)
        if limit.kind == "mean_distance" and self.distances is not pricing.given:
            self._require_distances()

    def _require_distances(self) -> None:
        """Those beside the costs may lack a pair that has a cost."""
        instance, costs = self._instance, self._instance.unit_costs
        own = instance.service_max_distance, instance.client_max_distance
        if any(limits is not None and np.isinf(limits).any() for limits in own):
            costs = instance.unlimited_costs or costs  # the setting does not forbid those pairs
        for site, client, _ in () if self.distances.points else costs.allowed_pairs():
            if (lacking := self.distances.pairs(site, client) > LARGEST).any():
                ends = instance.sites[site[lacking][0]], instance.clients[client[lacking][0]]
                fault = f"there is a cost from {ends[0]!r} to {ends[1]!r}, but no distance"
                raise self.limit.error(0, f"{fault}. Give it one, or forbid the pair.")

    def unit_size(self, amount: Amount) -> float:
        return unit_size(self.limit, amount, self.distances)

    def with_number(self, number: float) -> "Totals":
        other = object.__new__(Totals)
        vars(other).update(vars(self), limit=self.limit.with_number(number))
        vars(other).pop("rows", None)
        return other

    def apply(self, problem: Problem) -> None:
        """Add its rows; or its capacities, for which the search is far quicker."""
        if (most := self.capacities) is not None:
            problem.limit_loads(most)
        else:
            rows = self.rows
            parts = {"y": rows.y, "z": rows.z, "x": rows.x, "labels": rows.labels}
            problem.add_rows(rows.name, len(rows), low=rows.low, high=rows.high, **parts)
        fewest = max(problem.min_sites or 0, int(problem.required.sum()))
        if fewest <= self.most_sites < math.inf:  # or the number would be blamed for a clash
            problem.add_row(str(self.limit), y=1, high=self.most_sites)

    @property
    def most_sites(self) -> float:
        """What follows from a limit on all changes. It saves a large search most of its time."""
        limit = self.limit
        if limit.kind != "changes" or limit.sense == ">=" or limit.grouped_by:
            return math.inf
        return self._changes[1].item() + max(limit.number, 0)

    @property
    def capacities(self) -> Floats | None:
        """By site, if the limit is just the most demand that a site serves."""
        limit, scope = self.limit, self.scope
        is_load = limit.kind in ("demand", "clients") and scope.per == "site" and not limit.within
        if not is_load or limit.sense != "<=" or limit.number < 0:
            return None
        if not np.array_equal(self._weight, self._instance.demand):
            return None
        return np.where(scope.sites, self._allowed[0], np.inf)

    @cached_property
    def rows(self) -> Rows:
        """Named by the sentence, with one row for each group."""
        rows, bound, slack = self._sums, self._allowed - self._if_none_opens, np.zeros(self.count)
        if self.limit.kind == "mean_distance":
            allowed = self.limit.number * self._unit
            excess = Travelled(self._weight, self.distances, allowed)
            least, most = -allowed * self._weight, self._weight * (self._farthest - allowed)
            rows = replace(rows, x=self._formula(excess, least, most))
            # What was subtracted is no longer among the terms, whose rounding is forgiven.
            bound, slack = np.zeros(self.count), ROUNDING * abs(allowed) * self._whole
        elif self.scope.per == "site":
            own = rows.y.by_position(np.ones(self.count), len(self._site_row))
            rows = replace(rows, y=Terms.of(own - bound[0], self._site_row))
            bound, slack = np.zeros(self.count), ROUNDING * np.abs(bound) * own.any()
        low = rows.low if self.limit.sense == "<=" else bound - slack
        return replace(rows, low=low, high=rows.high if self.limit.sense == ">=" else bound + slack)

    def values(self, y: Floats | Mask, z: Floats | Mask, shares: Shares) -> Floats:
        """By group, in the unit of the limit's number. NaN where the limit has nothing to bind."""
        totals, bases = self._sums.values(y, z, shares)[0], self.bases(y, z, shares)
        totals += self._if_none_opens
        if self.limit.is_percent:  # so that 19 of 20 is 95 to the last digit
            totals, bases = 100 * totals, self._whole * self._openness(y)
        return np.divide(totals, bases, out=np.full(self.count, np.nan), where=bases > 0)

    def bases(self, y: Floats | Mask, z: Floats | Mask, shares: Shares) -> Floats:
        """By group, how much room its row gains if the limit's number is eased by 1."""
        if self.limit.kind == "mean_distance":
            served = self._formula(Served(self._weight, self.distances), 0.0, self._weight)
            return self._unit * replace(self._sums, x=served).values(y, z, shares)[0]
        return self._openness(y) * (self._whole / 100 if self.limit.is_percent else 1.0)

    def _openness(self, y: Floats | Mask) -> Floats:
        is_per_site = self.scope.per == "site"
        return y[self._site_row >= 0].astype(float) if is_per_site else np.ones(self.count)

    @property
    def _allowed(self) -> Floats:
        """By group, the total that the number stands for."""
        if self.limit.is_percent:
            return self.limit.number * self._whole / 100
        return np.full(self.count, self.limit.number)

    @cached_property
    def _weight(self) -> Floats:
        """By client, what it adds to a total of demand or of clients."""
        weight = 1.0 if self.limit.kind == "clients" else self._instance.demand
        return weight * self.scope.clients.astype(float)

    @cached_property
    def _whole(self) -> Floats:
        """By group, the weight of all clients that can count in it, summed exactly."""
        if (row := self._client_row) is None:
            return np.full(self.count, math.fsum(self._weight))
        whole = np.zeros(self.count, np.longdouble)
        np.add.at(whole, row[row >= 0], self._weight[row >= 0].astype(np.longdouble))
        return whole.astype(float)

    @cached_property
    def _site_row(self) -> Indices:
        if self.scope.group is not None and self.scope.per in ("site", "sites"):
            return self.scope.group
        return np.where(self.scope.sites, 0, NO_ROW)

    @property
    def _client_row(self) -> Indices | None:
        return None if self.scope.per in ("site", "sites") else self.scope.group

    @cached_property
    def _farthest(self) -> Floats:
        return self.distances.farthest()

    def _formula(self, factor: Served | Travelled, least: Floats | float, most: Floats) -> Formula:
        site_row = self._site_row if self._site_row.any() else None
        least = np.broadcast_to(least, most.shape)
        reach = (0, factor.reach) if isinstance(factor, Served) else (factor.allowed, math.inf)
        return Formula(factor, site_row, self._client_row, (least.clip(max=0), most.clip(0)), reach)

    @cached_property
    def _sums(self) -> Rows:
        """Rows without bounds, whose left sides are the totals."""
        y, z, x = NO_TERMS, NO_TERMS, None
        if self.limit.kind == "mean_distance":
            most = self._weight * self._farthest
            x = self._formula(Travelled(self._weight, self.distances), 0.0, most)
        elif self.limit.kind in OF_CLIENTS:
            x = self._formula(Served(self._weight, self.distances, self.reach), 0.0, self._weight)
        elif self.limit.kind in OF_CHANGES:
            y = self._changes[0]
        else:
            y, z = self._of_sites()
        free, shape = np.full(self.count, np.inf), self._instance.installation.shape
        return Rows(str(self.limit), (shape[0], shape[1]), -free, free, y, z, x, self.labels)

    @property
    def _if_none_opens(self) -> Floats | float:
        return self._changes[1] if self.limit.kind in OF_CHANGES else 0.0

    @cached_property
    def _changes(self) -> tuple[Terms, Floats]:
        """The terms of y, and by group what closing all its existing sites comes to.

        Such a site is in the group of today's size, and stays whichever of its sizes opens.
        """
        instance, place = self._instance, self._instance.site_numbers
        today = np.ones(len(place), bool) if instance.existing is None else instance.existing
        row = np.full(place.max() + 1, NO_ROW)
        np.maximum.at(row, place[today], self._site_row[today])
        if_closed, if_new = np.ones(len(row)), 1.0
        if self.limit.kind == "closing_cost":
            if_closed, if_new = closing_costs(instance), 0.0
        exists = in_any_size(instance, today)
        factors = np.where(exists, -if_closed[place], if_new)
        terms = Terms.of(factors, np.where(exists, row[place], self._site_row))
        return terms, np.bincount(row[row >= 0], if_closed[row >= 0], self.count).astype(float)

    def _of_sites(self) -> tuple[Terms, Terms]:
        """The terms of y and of z."""
        instance, scope, kind = self._instance, self.scope, self.limit.kind
        by_site = np.ones(len(instance.sites)) if kind == "sites" else instance.opening
        by_site = by_site if scope.figures is None else scope.figures
        row = self._site_row[:, None]
        if kind == "fixed_cost":
            return Terms.of(by_site, self._site_row), Terms.of(instance.installation, row)
        factors = np.broadcast_to(by_site[:, None], instance.installation.shape)
        if kind == "installation_cost":
            factors = instance.installation
        elif scope.service is None and scope.per not in ("client", "service"):
            return Terms.of(by_site, self._site_row), NO_TERMS
        if scope.per == "client":
            return NO_TERMS, self._near(factors * scope.sites[:, None])
        if scope.service is not None:
            factors = factors * (np.arange(len(instance.services)) == scope.service)
        if scope.group is not None and scope.per == "service":
            row = row + scope.group
        return NO_TERMS, Terms.of(factors, row)

    def _near(self, factors: Floats) -> Terms:
        """For each client, the facilities of its service that are within reach."""
        points, wanted, row = self.distances.points, self._instance.wanted, self.scope.group
        assert row is not None
        near = points.priced(1.0, self.reach, points) if points else self.distances
        pieces, count = [], 0
        for site, client, apart in near.allowed_pairs():
            at = site * factors.shape[1] + wanted[client]
            terms = Terms(row[client], at, factors.take(at))
            pieces.append(
                terms.where((apart <= self.reach) & (terms.row >= 0) & (terms.factor != 0))
            )
            count += len(pieces[-1].at)
            what = f"A list of the sites that count for the limit {str(self.limit)!r}"
            require_memory(_BYTES_A_TERM * count, what, "Give a shorter distance.")
        return NO_TERMS.joined(*pieces)
