"""Keeps mutable params and the algebra in step, by callbacks that run on each assignment."""

from typing import Any

import pyomo.environ as pyo

from uflsc_pyomo.runtime import InputError


def link_fees(m: Any) -> None:
    """Pyomo copies a mutable default once, so note the cells of s_at that are to follow s."""
    given = set(m.s_at.sparse_keys())
    usual = {key: pyo.value(m.s_at[key]) for key in m.F * m.S if key not in given}
    _following(m).update(usual)


def _following(m: Any) -> dict[Any, float]:
    """By site and service: the value that s_at last took from s."""
    return m.private_data()


def pass_fee_on(m: Any, fee: float, service: Any) -> bool:
    following = _following(m)
    changed = {(i, service): fee for i in m.F if (i, service) in following}
    if changed:
        m.s_at.store_values(changed, check=False)  # or they would count as the sites' own
        following.update(changed)
    return True


def keep_own_fee(m: Any, _: float, site: Any, service: Any) -> bool:
    _following(m).pop((site, service), None)
    return True


def keep_pairs(m: Any, cost: float, i: Any, j: Any) -> bool:
    """A cost cannot allow or forbid a pair, since the variables x exist by now."""
    if not m.x.is_constructed() or m.x.assignment_cost.allows(i, j, cost) == ((i, j) in m.PAIRS):
        return True
    if (i, j) not in m.PAIRS:
        raise InputError(
            f"The pair of site {i!r} and client {j!r} was forbidden when the model was built, so "
            "it has no variable x for this cost. Build the model with a cost for that pair."
        )
    raise InputError(
        f"The cost of site {i!r} and client {j!r} is {cost}. Give a finite number, within any "
        f"maximum distance, or forbid the pair with model.x[{i!r}, {j!r}].fix(0)."
    )


def check_stored_values(m: Any) -> None:
    """Refuses what was set by `store_values(check=False)`, which bypasses the callbacks."""
    if m.c.mutable:
        for (i, j), cost in m.c.sparse_items():
            keep_pairs(m, pyo.value(cost), i, j)
    for (i, service), fee in _following(m).items():
        if pyo.value(m.s_at[i, service]) == fee != pyo.value(m.s[service]):
            raise InputError(
                f"The new value of s[{service!r}] has not reached s_at, which the objective uses. "
                f"Assign it, as in model.s[{service!r}] = {pyo.value(m.s[service])}."
            )
