"""What a site pays for each unit that it serves."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from uflsc_pyomo.core import Floats, Instance, Problem
from uflsc_pyomo.core.rule import Column, Rule


@dataclass(frozen=True)
class HandlingCosts(Rule):
    """A site's and a service's add up."""

    handling_cost: Annotated[
        Floats | None,
        Column(
            "sites",
            means="the cost of each unit that a site serves",
            unit="money per unit",
            # A bare "unit cost" is not among these: a ward or a machine is a unit too.
            headers="{,unit,variable}{handling,throughput,processing}{cost,costs,fee,rate} "
            "variable{,operating}{cost,costs} costperunit {umschlag,umschlags,handling}kosten "
            "variablekosten cout{demanutention,variable} cost{o,e}{demanipulacion,variable} "
            "kosztobsługi стоимостьобработки",
            words="handling variable unit processing",
        ),
    ]
    service_handling_cost: Annotated[
        Floats | None,
        Column(
            "facilities",
            header="handling_cost",
            means="the cost of each unit of a service",
            unit="money per unit",
        ),
    ]

    def apply(self, problem: Problem) -> None:
        by_site = 0.0 if self.handling_cost is None else self.handling_cost[:, None]
        by_service = 0.0 if self.service_handling_cost is None else self.service_handling_cost
        problem.add_unit_costs(by_site + by_service)

    def remarks(self, instance: Instance) -> Iterator[str]:
        columns = {"site": self.handling_cost, "service": self.service_handling_cost}
        if kinds := [kind for kind, costs in columns.items() if costs is not None and costs.any()]:
            whose = " and its ".join(kinds)
            yield f"Each unit that is served pays the handling cost of its {whose}."
