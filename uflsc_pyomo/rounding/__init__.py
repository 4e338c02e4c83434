"""From a point of the LP to plans.

`registry` finds a rounding by name, `built_in` declares ours, and `protocol` says what one is.
`trials` runs it and verifies each plan, after `repairing` has made that meet the rules, and
`guarantee` tells whether its factor applies.
`xu_zhang` and `two_scale` are both made of the steps in `copies`, `clusters` and `drawing`;
`iterative` of those in `balls` and `completion`, which search by `neighbours`. `filtering` hides
from all three the rules that the paper does not have, and `connection` is their last step.
"""

from uflsc_pyomo.rounding.declaration import declare_guarantee
from uflsc_pyomo.rounding.protocol import Rounding, RoundingContext, RoundingFunction
from uflsc_pyomo.rounding.registry import find_rounding, options_for, register_rounding
from uflsc_pyomo.rounding.trials import run_trials
