"""Today's network, and what it costs to give up a site of it."""

from dataclasses import dataclass
from typing import Annotated

from uflsc_pyomo.core import Floats, Mask, Problem
from uflsc_pyomo.core.rule import Column, Rule


@dataclass(frozen=True)
class ExistingSites(Rule):
    existing: Annotated[Mask | None, Column("sites", means="the sites that are open today")]
    closing_cost: Annotated[
        Floats | None, Column("sites", means="the cost if a site does not open", unit="money")
    ]

    def apply(self, problem: Problem) -> None:
        if self.closing_cost is not None:
            problem.add_closing_costs(self.closing_cost)
