"""The problem and its answers: `Instance`, `Problem`, `Relaxation`, `Plan` and `Result`.

The names here are those that many layers use.
"""

from uflsc_pyomo.core.arrays import Floats, Indices, Mask, chunks
from uflsc_pyomo.core.baseline import Baseline, Changes
from uflsc_pyomo.core.check import Check
from uflsc_pyomo.core.comparison import Comparison, ComparisonEntry, Failure
from uflsc_pyomo.core.cost_parts import Cost
from uflsc_pyomo.core.costs.base import UnitCosts
from uflsc_pyomo.core.incumbent import Incumbent
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.core.names import Names
from uflsc_pyomo.core.notes import WarningNote, plain_notes, warnings_in
from uflsc_pyomo.core.plan import Plan
from uflsc_pyomo.core.problem import Problem
from uflsc_pyomo.core.relaxation import LpPoint, Relaxation
from uflsc_pyomo.core.result import Guarantee, Result, Trials
from uflsc_pyomo.core.shares import LEFT_OUT, Shares
from uflsc_pyomo.core.status import OPTIMAL_GAP, relative_gap, status_of
