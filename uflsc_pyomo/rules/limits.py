"""Limits: sentences such as "demand within 300 >= 95%". `core/limit.py` has their grammar."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated, Any, Self

import numpy as np

from uflsc_pyomo.core import Instance, Problem
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.limit import OF_CLIENTS, Limit, combined, limits_of, numeral
from uflsc_pyomo.core.pricing import Pricing
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.core.totals import Totals
from uflsc_pyomo.rules.max_distance import ask_what_is_distance
from uflsc_pyomo.runtime import counted
from uflsc_pyomo.runtime.setting import Setting


def _read_by_limits(instance: Instance) -> tuple[Any, ...]:
    """What decides their meaning, and is no field of the problem."""
    read: list[Any] = []
    for totals in instance.totals:
        read += [tuple(column.texts) for column in totals.scope.columns if column.is_further]
        if totals.limit.needs_distances:
            read += [totals.distances, totals.reach]
    return tuple(read)


def considered(limit: Limit) -> str:
    return f"Only plans under the limit {limit!r} are considered."


def _how_read(instance: Instance, totals: Totals) -> Iterator[str]:
    """Where the user may have meant something else."""
    limit, scope = totals.limit, totals.scope
    if limit.kind == "fixed_cost":
        yield "That is the opening and the installation costs together."
    if totals.most_sites < math.inf:
        yield f"It lets at most {counted(int(totals.most_sites), 'site')} be open."
    if limit.kind == "changes" and instance.sizes:
        yield "A site that only takes another size is no change."
    wants_several = limit.kind == "clients" and instance.count_clients() < len(instance.clients)
    if wants_several and scope.service is None:
        yield "A client counts once for each service that it wants."
    if limit.per and scope.group is not None and scope.per in ("sites", "clients"):
        counts = scope.sites if scope.per == "sites" else scope.clients
        ungrouped = counts & (scope.group < 0)
        if scope.per == "sites" and instance.sizes:
            ungrouped = np.bincount(instance.site_numbers, ungrouped) > 0
        if blank := int(ungrouped.sum()):
            left_out = counted(blank, scope.per.removesuffix("s"))
            yield f"It leaves out {left_out} with no {limit.per.text}."
    if limit.kind not in OF_CLIENTS:
        return
    for column in scope.columns:
        if column.is_further and scope.role(column) == column.table:
            yield f"It goes by the {column.header} of the {column.table}."
    if limit.within and not limit.is_percent and 0 < limit.number <= 100:
        share = float(f"{limit.number * (100 if limit.number < 1 else 1):.12g}")
        yield f"Its number is no share; for that, write {numeral(share, '%')}."


@dataclass(frozen=True)
class Limits(Rule):
    limits: Annotated[
        tuple[str, ...],
        Setting(
            "--limit",
            "A sentence that every plan must keep to, such as 'demand within 300 >= 95%', "
            "'opening_cost <= 2500000' or 'sites per region <= 2'.",
            keyword="limits",
            metavar="SENTENCE",
            in_python="It may also be a list of sentences, or a frame with the column `limit`.",
            parse=lambda given: limits_of(given, "--limit"),
            adds=combined,
        ),
        FieldSpec("limits", lambda given, _: limits_of(given), depends_on=_read_by_limits),
    ]

    @classmethod
    def of(cls, instance: Instance) -> Self | None:
        if (rule := super().of(instance)) is not None:
            vars(rule)["_totals"] = instance.totals  # a problem has no columns to make them from
        return rule

    def apply(self, problem: Problem) -> None:
        for totals in vars(self)["_totals"]:
            totals.apply(problem)

    def remarks(self, instance: Instance) -> Iterator[str]:
        for totals in instance.totals:
            yield " ".join([considered(totals.limit), *_how_read(instance, totals)])

    @classmethod
    def adjust(cls, instance: Instance, options: Any) -> Instance:
        """Those of the input stay, unless a setting limits the same thing from the same side."""
        own: tuple[Limit, ...] = limits_of(instance.limits)
        if not (limits := combined(own, options.limits)):
            return instance
        notes = [
            f"The settings overrule the limit {old!r} of the input."
            for old in own
            if old not in limits
        ]
        instance = instance.changed(limits=limits, notes=(*instance.notes, *notes))
        for totals in instance.totals:
            if totals.limit.needs_distances:
                ask_what_is_distance(instance, Pricing.of(instance), f"The limit {totals.limit!r}")
        return instance
