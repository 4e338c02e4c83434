"""Where travel is free, drops the sites and clients that another one *dominates*.

A site dominates one that costs no less and reaches only clients that it reaches too. A client
dominates one that wants the same service and can use every site that it can. Neither the optimum
nor the LP value changes, and each removal may allow more.
"""

from dataclasses import replace
from typing import Self

import numpy as np

from uflsc_pyomo.core import Floats, Incumbent, Indices, Mask, Plan, Shares
from uflsc_pyomo.core.arrays import joined
from uflsc_pyomo.core.plan import Cost
from uflsc_pyomo.core.prices import feasible_duals
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.covering.useful_pairs import Pairs, lists, useful_pairs
from uflsc_pyomo.search.data.subsets import part_of
from uflsc_pyomo.search.jit.kernel import kernel
from uflsc_pyomo.search.repaired import to_plan

_WORTH_REPEATING = 0.99  # of the pairs; a round that leaves more is the last
_WORDS = 4  # of 64 bits, in the marks of a set
_MOST_WORK = 50_000_000  # members compared in one call; what is not found by then just stays


class Undominated(Incumbent):
    """The incumbent of what remains. It passes all that it is offered on to that of the `whole`."""

    @classmethod
    def of(cls, whole: Incumbent, clock: Clock) -> Self | None:
        """None unless it is a plain covering problem, and the pairs can be listed."""
        problem = whole.problem
        is_plain = shortcuts.DOMINANCE.holds(problem)
        pairs = useful_pairs(problem) if is_plain and problem.unit_costs.are_free else None
        return cls(whole, pairs, clock) if pairs else None

    def __init__(self, whole: Incumbent, pairs: Pairs, clock: Clock) -> None:
        self.whole, problem = whole, whole.problem
        costs = np.column_stack([problem.opening * ~problem.required, problem.installation])
        site, _, served_like = undominated(
            pairs.site, pairs.client, problem.wanted, costs, problem.required, clock
        )
        self._sites = np.union1d(site, np.flatnonzero(problem.required))
        self._clients, self._served_like = np.unique(served_like, return_inverse=True)
        super().__init__(part_of(problem, self._sites, self._clients))

    def offer_plan(self, plan: Plan) -> Cost:
        before, cost = self.total, super().offer_plan(plan)
        if self.total < before:
            problem = self.whole.problem
            installed = np.zeros(problem.installation.shape, bool)
            installed[self._sites] = plan.installed
            self.whole.offer_plan(to_plan(problem, installed))
        return cost

    def offer_bound(self, bound: float) -> None:
        super().offer_bound(bound)
        self.whole.offer_bound(bound)

    def pass_on_prices(self) -> None:
        """Lowered until they give no site a profit, so that they give a dominated one none."""
        if self.prices is not None:
            part, prices = self.problem, np.zeros(len(self.whole.problem.clients))
            unpaid = replace(part, opening=part.opening * ~part.required)
            prices[self._clients] = feasible_duals(unpaid, self.prices)
            self.whole.offer_prices(prices, prices.sum() + part.opening[part.required].sum())

    def whole_shares(self, shares: Shares) -> Shares:
        client, own = joined(shares.client, self._served_like)
        return Shares(self._sites[shares.site[own]], client, shares.share[own])


def undominated(
    site: Indices, client: Indices, wanted: Indices, costs: Floats, required: Mask, clock: Clock
) -> tuple[Indices, Indices, Indices]:
    """The pairs that remain, and for each client a remaining one whose site can serve it too.

    `costs` has a row for each site: for opening it, and for each service.
    """
    m, k, n = len(costs), costs.shape[1] - 1, len(wanted)
    served_like = np.arange(n)
    while True:
        before, facility = len(site), site * k + wanted[client]
        by = _dominated_by(client, facility, np.empty((n, 0)), m * k)
        while (by[by] != by).any():
            by = by[by]
        served_like, kept = by[served_like], (by == np.arange(n))[client]
        site, client = site[kept], client[kept]

        kept = ((_dominated_by(site, client, costs, n) == np.arange(m)) | required)[site]
        site, client = site[kept], client[kept]
        if len(site) >= _WORTH_REPEATING * before or clock.expired:
            return site, client, served_like


def _dominated_by(owner: Indices, member: Indices, costs: Floats, members: int) -> Indices:
    """For each set, one that dominates it, or else itself."""
    sets, by = lists(owner, member, len(costs)), np.arange(len(costs))
    order, marks = np.argsort(np.diff(sets[0]), kind="stable"), np.zeros((len(by), _WORDS), np.intp)
    find_dominated(*sets, *lists(member, owner, members), order, costs, marks, by)
    return by


@kernel
def find_dominated(
    first: Indices,
    members: Indices,
    first_holder: Indices,
    holders: Indices,
    order: Indices,
    costs: Floats,
    marks: Indices,
    by: Indices,
) -> None:
    """Among sets of sorted `members`, mark each that is dominated with the set that it is `by`.

    A set with `costs` is a site, and dominated by a superset that costs no more. One without is a
    client, and dominated by a subset. `holders` lists the sets that each member is in. Each member
    sets one bit of its set's `marks`, by which most other sets are ruled out at a glance.
    """
    for one in order:
        for at in range(first[one], first[one + 1]):
            marks[one, members[at] % _WORDS] |= 1 << (members[at] // _WORDS % 64)
    work = 0
    for one in order:
        if work > _MOST_WORK:
            return
        if by[one] != one or first[one] == first[one + 1]:
            continue
        rarest, fewest = 0, len(holders) + 1
        for at in range(first[one], first[one + 1]):
            if first_holder[members[at] + 1] - first_holder[members[at]] < fewest:
                rarest = members[at]
                fewest = first_holder[rarest + 1] - first_holder[rarest]
        for holder in range(first_holder[rarest], first_holder[rarest + 1]):
            other = holders[holder]
            lacking = 0
            for word in range(_WORDS):
                lacking |= marks[one, word] & ~marks[other, word]
            work += 1
            if lacking or other == one or by[other] != other:
                continue
            fits = True
            for column in range(costs.shape[1]):
                fits = fits and costs[other, column] <= costs[one, column]
            at, theirs = first[one], first[other]
            while fits and at < first[one + 1]:
                fits = first[other + 1] - theirs >= first[one + 1] - at
                if fits:
                    fits = members[theirs] <= members[at]
                    at += members[theirs] == members[at]
                    theirs += 1
            work += theirs - first[other]
            if fits and costs.shape[1]:
                by[one] = other
                break
            if fits:
                by[other] = one
