"""The least that an open site serves, and the least and the most of an installed service."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from uflsc_pyomo.core import Floats, Instance, Problem
from uflsc_pyomo.core.rule import Column, Rule
from uflsc_pyomo.runtime.setting import Setting


@dataclass(frozen=True)
class MinimumThroughput(Rule):
    min_throughput: Annotated[
        Floats,
        Setting("--min-throughput", "The least demand that an open site serves.", neutral=0),
        Column(
            "sites",
            means="the least demand that an open site serves",
            unit="demand",
            # A "minimum capacity" may as well be the smallest size that can be built.
            headers="{min,minimum}{throughput,volume,demand,load,flow,output,units,caseload} "
            "{throughput,volume}{min,minimum} mindest{menge,durchsatz,fallzahl} "
            "{debit,volume}minimal volumenminimo minimalnyprzepływ минимальныиобъем",
            words="min minimum least",
        ),
    ]

    def apply(self, problem: Problem) -> None:
        problem.bound_loads(self.name(), low=self.min_throughput)

    def remarks(self, instance: Instance) -> Iterator[str]:
        if self.min_throughput.any():
            yield "Each open site serves at least its minimum throughput."


@dataclass(frozen=True)
class ServiceMinimum(Rule):
    service_min_throughput: Annotated[
        Floats,
        Column(
            "facilities",
            header="min_throughput",
            means="the least demand that a service has where it is installed",
            unit="demand",
        ),
    ]

    def apply(self, problem: Problem) -> None:
        problem.bound_loads(self.name(), low=self.service_min_throughput)

    def remarks(self, instance: Instance) -> Iterator[str]:
        if self.service_min_throughput.any():
            yield "Each installed service has at least its minimum throughput."


@dataclass(frozen=True)
class ServiceCapacity(Rule):
    service_capacity: Annotated[
        Floats,
        Column(
            "facilities",
            header="capacity",
            blank=math.inf,
            blank_means="the service is unlimited",
            means="the most demand that a service has at one site",
            unit="demand",
        ),
    ]

    def apply(self, problem: Problem) -> None:
        problem.bound_loads(self.name(), high=self.service_capacity)

    def remarks(self, instance: Instance) -> Iterator[str]:
        yield "No installed service has more demand than its capacity."
