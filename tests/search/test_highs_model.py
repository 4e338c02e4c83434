"""Every model keeps to rows of any kind: against brute force, or SciPy where x has fractions."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from uflsc_pyomo import Instance
from uflsc_pyomo.core import Incumbent, Plan
from uflsc_pyomo.core.terms import Listed
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search import highs_model
from uflsc_pyomo.search.capacitated.core_program import Core, CoreProgram
from uflsc_pyomo.search.covering.integer_program import IntegerProgram
from uflsc_pyomo.search.covering.useful_pairs import Pairs
from uflsc_pyomo.search.highs_model import HighsModel
from uflsc_pyomo.search.lp.master_problem import MasterProblem
from uflsc_pyomo.search.lp.restricted_lp import RestrictedLp
from uflsc_pyomo.search.lp.separation import SortedPairs

M, K, N = 3, 2, 4
SITE, CLIENT = np.indices((M, N)).reshape(2, -1)
SHAPES = {"y": (M,), "z": (M, K), "x": (M, N)}


class Case:
    """A problem with two random rows that `start` keeps to. A *point* is y, z and x end to end."""

    def __init__(self, seed, variables, capacities=False, split=False):
        random = np.random.default_rng(seed)
        costs, fees = random.integers(0, 9, (M, N)), random.choice([0, 4, 9], (M, K))
        wanted, demand = np.arange(N) % K, random.integers(1, 6, N)
        home = random.integers(0, M, N)
        rules = {"unserved_cost": np.where(random.random(N) < 0.3, 3, np.inf)}
        if capacities:
            room = np.bincount(home, demand, M) + random.integers(0, 5, M)
            rules |= {"capacity": room, "split": split}
        opening = random.integers(1, 20, M)
        instance = Instance.from_arrays(opening, costs, fees, wanted, demand, **rules)
        self.problem = replace(instance.problem)
        opened = np.isin(range(M), home) | (random.random(M) < 0.5)
        installed = opened[:, None] & (random.random((M, K)) < 0.5)
        installed[home, wanted] = True
        self.start = Plan(opened, installed, home)
        at_start = np.concatenate([opened, installed.ravel(), home[CLIENT] == SITE])
        self.rows = []
        for scale in 10.0 ** random.choice([-9, 0, 0, 12], 2):
            terms = {name: random.integers(-3, 6, SHAPES[name]) for name in variables}
            flat = np.concatenate(
                [terms.get(name, np.zeros(shape)).ravel() for name, shape in SHAPES.items()]
            )
            low, high = flat @ at_start + random.choice([0, 2, np.inf], 2) * [-1, 1]
            self.rows.append(LinearConstraint(flat, low, high))
            terms = {name: own * scale for name, own in terms.items()}
            self.problem.add_row("own", **terms, low=low * scale, high=high * scale)
        self.penalties = np.where(self.problem.must_serve, 0, self.problem.penalties)
        paid = costs * demand - self.penalties
        self.objective = np.concatenate([opening, fees.ravel(), paid.ravel()])

    def constraints(self):
        problem = self.problem
        y, z, x = np.split(np.eye(len(self.objective)), [M, M + M * K])
        by_pair = x.reshape(M, N, -1)
        load = (by_pair * problem.demand[:, None]).sum(axis=1)
        return [
            *self.rows,
            LinearConstraint(z - y.repeat(K, axis=0), ub=0),
            LinearConstraint(x - z[SITE * K + problem.wanted[CLIENT]], ub=0),
            LinearConstraint(by_pair.sum(axis=0), problem.must_serve, 1),
            LinearConstraint(load - problem.finite_capacity[:, None] * y, ub=0),
        ]

    def brute_force(self):
        switches = np.array(list(itertools.product([0, 1], repeat=M + M * K)))
        switches = switches[(switches[:, M:] <= switches[:, :M].repeat(K, axis=1)).all(axis=1)]
        x = np.array(list(itertools.product(range(-1, M), repeat=N)))[:, CLIENT] == SITE
        points = np.hstack([switches.repeat(len(x), axis=0), np.tile(x, (len(switches), 1))])
        for each in self.constraints():
            values = points @ each.A.T
            points = points[((each.lb <= values) & (values <= each.ub)).all(axis=1)]
        return (points @ self.objective).min() + self.penalties.sum()

    def by_scipy(self, integer):
        whole = (np.arange(len(self.objective)) < M + M * K) * integer
        options = {"mip_rel_gap": 0}
        answer = milp(
            self.objective,
            constraints=self.constraints(),
            integrality=whole,
            bounds=Bounds(0, 1),
            options=options,
        )
        return answer.fun + self.penalties.sum()


def value_of(model):
    return model.highs.getObjectiveValue() / model.scale


def assert_proves(program, case, optimum):
    program.solve(Clock())
    assert program.solved
    assert program.plan.cost(case.problem).total == pytest.approx(optimum, rel=1e-6)
    assert program.bound == pytest.approx(optimum, rel=1e-6)


@pytest.mark.parametrize("split", [False, True])
@pytest.mark.parametrize("variables", ["y", "z", "yz", "x", "yzx"])
def test_the_core_program_keeps_to_any_row(variables, split):
    for seed in range(6):
        case = Case(seed, variables, capacities=True, split=split)
        program = CoreProgram(case.problem, Core.whole(case.problem), case.start)
        assert_proves(program, case, case.by_scipy(True) if split else case.brute_force())


@pytest.mark.parametrize("variables", ["y", "z", "yz"])
def test_the_covering_program_keeps_to_rows_without_x(variables):
    for seed in range(6):
        case = Case(seed, variables)
        (best := Incumbent(case.problem)).offer_plan(case.start)
        pairs = Pairs(SITE, CLIENT, case.problem.cost_block(np.arange(M), np.arange(N)).ravel())
        useful = pairs.cost <= case.problem.penalties[CLIENT]
        program = IntegerProgram(best, Pairs(*(part[useful] for part in pairs)))
        assert_proves(program, case, case.brute_force())


@pytest.mark.parametrize("tied", [False, True])
@pytest.mark.parametrize("variables", ["y", "x", "yzx"])
def test_the_restricted_lp_keeps_to_any_row(variables, tied):
    for seed in range(6):
        case = Case(seed, variables, capacities=True)
        lp = RestrictedLp(case.problem, Clock(), (SITE[:N], CLIENT[:N]))
        has_room = case.problem.finite_capacity[SITE] > 0
        site, client = SITE[has_room], CLIENT[has_room]
        lp.add(site, client, lp.may_tie(site, client) & tied)
        sizes = np.append(np.ones(N), 1 / lp._model.side_rows()[1])
        limits = -1e4 / sizes, 1e4 / sizes, 100, 1e6
        while lp.release(lp.solve(*limits).prices):
            pass
        assert value_of(lp._model) == pytest.approx(case.by_scipy(False), rel=1e-6)


def test_the_master_problem_keeps_to_rows_without_x():
    for seed in range(6):
        case = Case(seed, "yz")
        problem, clients = case.problem, np.arange(N)
        costs = problem.cost_block(np.arange(M), clients).ravel()
        order = np.lexsort((costs, CLIENT))
        facility = SITE * K + problem.wanted[CLIENT]
        pairs = SortedPairs(CLIENT[order], facility[order], costs[order])
        master = MasterProblem(problem, np.zeros(N), 1e4, Clock())
        master.add_sites(np.ones(M, bool), pairs)
        ceilings = np.minimum(problem.penalties, 1e4)
        for radii in (*costs.reshape(M, N), ceilings):  # every cut that there is
            master.add_cuts(clients, np.minimum(radii, ceilings), pairs)
        assert master.solve()
        assert value_of(master._model) == pytest.approx(case.by_scipy(False), rel=1e-6)


def test_a_model_without_x_refuses_a_row_on_x():
    with pytest.raises(ValueError, match="'own'"):
        HighsModel(Case(0, "yx").problem, integer=True)


def test_a_row_on_one_pair_is_scaled_though_a_sample_misses_it(monkeypatch):
    monkeypatch.setattr(highs_model, "_SAMPLED_PAIRS", 1)
    problem = Instance.from_arrays([1, 2, 4], np.zeros((M, N))).problem
    problem.add_row("formula", x=lambda i, j: 1e-12 * (i == 2) * (j == 0), low=1e-12)
    one = [np.array([each]) for each in (0, 1, 2, 1e20)]
    problem.add_rows("listed", 1, x=Listed(*one), low=1e20)
    program = CoreProgram(problem, Core.whole(problem), Plan.from_assignment(problem, [2, 0, 1, 0]))
    program.solve(Clock())
    assert (program.total, program.bound) == (6, pytest.approx(6))


def test_a_huge_gain_that_is_capped_leaves_the_objective_as_it_is():
    problem = Instance.from_arrays([1, 2, 4], np.zeros((M, N))).problem
    model = HighsModel(replace(problem, opening=np.array([-1e9, 2, -3]), constant=1e9 + 8), False)
    model.add_sites(np.arange(M))
    model.scale_costs(2.0, 100)
    assert model.solve_lp(Clock())[0].tolist() == [1, 0, 1] and value_of(model) == 5


def test_a_far_limit_does_not_scale_the_near_one_away():
    problem = Instance.from_arrays([1, 2, 4], np.zeros((M, N))).problem.with_site_count(2, 10**14)
    model = HighsModel(problem, integer=False)
    model.add_sites(np.arange(M))
    model.scale_costs(1.0, 100)
    assert model.solve_lp(Clock())[0].tolist() == [1, 1, 0]
