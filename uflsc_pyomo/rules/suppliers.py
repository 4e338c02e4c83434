"""Each unit that a site serves comes from a supplier."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Annotated

from uflsc_pyomo.core import Instance, Problem
from uflsc_pyomo.core.fields import FieldSpec
from uflsc_pyomo.core.rule import Rule
from uflsc_pyomo.core.supply import Suppliers


@dataclass(frozen=True)
class Sourcing(Rule):
    suppliers: Annotated[Suppliers, FieldSpec("suppliers")]

    def apply(self, problem: Problem) -> None:
        problem.add_suppliers(self.suppliers)

    def remarks(self, instance: Instance) -> Iterator[str]:
        yield "Each unit that a site serves comes from a supplier, and a site may use several."
