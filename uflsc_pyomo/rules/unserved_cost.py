"""Clients that may be left out, at a cost."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

import numpy as np

from uflsc_pyomo.core import Floats, Instance, Problem
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.runtime.setting import Setting

_UNSERVED = (
    "{unserved,unserveddemand,notserved,unmet,unmetdemand,uncovered,lostsale,lostsales,shortage}"
)
# A bare "penalty" is not among these: it may be for lateness, or for a client's whole demand.
_HEADERS = (
    _UNSERVED + "{cost,costs,costperunit,penalty,penaltycost} "
    "{cost,costif,costof,penalty,penaltyif,penaltyfor}" + _UNSERVED + " "
    "fehlmengenkosten coutdepenurie kosztniedoboru"
)


@dataclass(frozen=True)
class UnservedCost(Rule):
    unserved_cost: Annotated[
        Floats,
        Setting(
            "--unserved-cost", "Let clients be left out, at this cost for each unit of demand."
        ),
        Column(
            "clients",
            blank=math.inf,
            blank_means="the client must be served",
            means="the cost of leaving out a unit",
            unit="money per unit",
            headers=_HEADERS,
            words="penalty unserved",
        ),
    ]

    def apply(self, problem: Problem) -> None:
        problem.set_costs(unserved=self.unserved_cost)

    def remarks(self, instance: Instance) -> Iterator[str]:
        optional = np.flatnonzero(~instance.must_serve)
        low, high = self.unserved_cost[optional].min(), self.unserved_cost[optional].max()
        some = f"{instance.count_clients(optional):,} of the clients"
        yield (
            f"{some if instance.must_serve.any() else 'Any client'} may be left out, at a cost of "
            f"{low:,.10g}{f' to {high:,.10g}' * int(low < high)} for each unit of demand."
        )
