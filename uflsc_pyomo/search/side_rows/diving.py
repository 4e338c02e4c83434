"""A *dive* makes the estimates whole: it opens what is most nearly open, and moves the prices anew.

The multipliers answer to each decision, so the rest makes up for what it does to the rows.
"""

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.search.branch_and_bound.pseudocost import fix_variable
from uflsc_pyomo.search.data.tiles import CLOSED, FREE
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE, Dual, fix_variables
from uflsc_pyomo.search.root import Root
from uflsc_pyomo.search.side_rows.planner import Planner, rounded
from uflsc_pyomo.search.side_rows.steps import PrimalDualWithRows
from uflsc_pyomo.search.side_rows.subproblem import WithRows

_WHOLE = 0.05  # an estimate so near to 0 or 1 needs no decision
_AT_ONCE, _LIKELY = (
    0.15,
    0.65,
)  # this share of the fractions is opened together, if they are so high
_NOISE = 0.2  # on the estimates, so that no two dives are alike
_RETRIES = 4  # decisions that are reversed, and rounds that are repeated, before it gives up
_DIVE_ROUNDS = 6  # of finer steps, before the clients are placed
_HEADWAY, _SHRINKING = (
    0.02,
    0.4,
)  # after a round that closes less of the gap, steps aim at this share
ROUND_WORK = 50_000  # roughly, what Python spends on one


def copy_dual(source: Dual, target: Dual) -> None:
    for name in set(Dual._fields) - {"work"}:
        getattr(target, name)[:] = getattr(source, name)


class Diver:
    def __init__(self, root: Root, beside: WithRows, planner: Planner, seed: int) -> None:
        self.root, self.planner, self.subproblem = (
            root,
            planner,
            beside.on_same_thread(),
        )
        self.dual, self._method = self.subproblem.dual, PrimalDualWithRows(self.subproblem)
        self._random = np.random.default_rng(seed)

    @property
    def work(self) -> int:
        return int(self.dual.work[0])

    def dive(self) -> None:
        """From its `dual`, until there is a plan, or no better one can come."""
        dual, tiling, planner = self.dual, self.root.tiling, self.planner
        stepper, steps, gap = self._method.at_nodes(self.root)
        retries, before = _RETRIES, None
        while retries >= 0 and not tiling.clock.expired:
            cutoff = planner.total * (1 - TOLERANCE)
            bound = stepper.ascend(tiling.tiles, dual, steps, gap, 1.0, 0.0)
            dual.work[0] += ROUND_WORK
            if bound >= cutoff:
                if before is None:
                    return
                copy_dual(before[0], dual)
                fix_variable(dual, before[1], 0)
                retries, before = retries - 1, None
                continue
            fix_variables(tiling.tiles, dual, bound, cutoff)
            values = _free_values(dual)
            if not len(chosen := self._choose(values, _WHOLE)):
                self.refine(bound, _DIVE_ROUNDS)
                if planner.try_out(rounded(dual), self.subproblem)[1]:
                    return
                retries -= 1
                if not len(chosen := self._choose(values, 0.0)):
                    continue
            before = Dual._make(part.copy() for part in dual), int(chosen[0])
            for variable in chosen.tolist():
                fix_variable(dual, variable, 1)
                fix_variable(dual, _site_of(dual, variable), 1)

    def refine(self, bound: float, rounds: int) -> float:
        """Take ever shorter steps from this bound, and keep the best prices. Returns their bound.

        Placing the clients takes far longer than these rounds, and needs exact multipliers.
        """
        dual, tiling, total = self.dual, self.subproblem.tiling, self.planner.total
        stepper, steps, gap = self._method.at_nodes(self.root)
        best, gap = (dual.price.copy(), dual.multipliers.copy()), min(gap, total - bound)
        for _ in range(rounds if tiling.rows.charges_pairs else 0):
            if bound >= total * (1 - TOLERANCE) or tiling.clock.expired:
                break
            reached = stepper.ascend(tiling.tiles, dual, steps, gap, 1.0, 0.0)
            dual.work[0] += ROUND_WORK
            if reached - bound < _HEADWAY * gap:
                gap *= _SHRINKING
            if reached > bound:
                bound, best = reached, (dual.price.copy(), dual.multipliers.copy())
        dual.price[:], dual.multipliers[:] = best
        self.subproblem.evaluate(0.0)
        return bound

    def _choose(self, values: Floats, whole: float) -> Indices:
        """The variables to open: sites and suppliers while any is a fraction, then facilities."""
        found = np.flatnonzero((values > whole) & (values < 1 - whole))
        if len(firsts := [each for each in found.tolist() if _site_of(self.dual, each) == each]):
            found = np.array(firsts)
        found = found[np.argsort(-values[found] * (1 + _NOISE * self._random.random(len(found))))]
        likely = found[1 : int(_AT_ONCE * len(found)) + 1]
        return np.append(found[:1], likely[values[likely] > _LIKELY])


def _free_values(dual: Dual) -> Floats:
    """By variable, its estimate; or 0 if it is fixed."""
    is_free = dual.facility_state.reshape(len(dual.y), -1) == FREE
    is_free &= (dual.site_state != CLOSED)[:, None]
    y, u = dual.y * (dual.site_state == FREE), dual.u * (dual.supplier_state == FREE)
    return np.concatenate([y, dual.z * is_free.ravel(), u])


def _site_of(dual: Dual, variable: int) -> int:
    """That of a facility. Any other variable stands for itself."""
    facility = variable - len(dual.y)
    return facility // (len(dual.z) // len(dual.y)) if 0 <= facility < len(dual.z) else variable
