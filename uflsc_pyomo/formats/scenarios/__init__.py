"""Scenarios: named changes to the settings, the limits and the data of an instance.

`table` reads their names and sentences, and `change` the parts of a sentence, by the names that
`subjects` lists. `applying` makes the changed instance, with the new data from `figures`, for the
sites and clients that `selection` finds. `carrying` is for converting an input that has scenarios.
"""

from uflsc_pyomo.formats.scenarios.applying import Scenario, changed_by
from uflsc_pyomo.formats.scenarios.table import read_scenarios

__all__ = ["Scenario", "changed_by", "read_scenarios"]
