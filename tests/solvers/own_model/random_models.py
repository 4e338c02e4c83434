"""Small models with random linear additions, and their optimum by HiGHS on the whole model."""

import math

import numpy as np
import pyomo.environ as pyo

import uflsc_pyomo as uflsc


def random_instance(random):
    sites, clients, services = random.integers(2, 8), random.integers(2, 9), random.integers(1, 3)
    costs = random.integers(0, 30, (sites, clients)).astype(float)
    costs[random.random(costs.shape) < random.choice([0, 0.2])] = np.inf
    demand = random.integers(random.choice([0, 1, 1]), 5, clients)
    rules = {
        "max_sites": int(random.integers(1, sites + 1)),
        "capacity": random.integers(4, 16, sites),
        "unserved_cost": np.where(random.random(clients) < 0.7, 15.0, np.inf),
        "split": True,
        "required": ["1"],
        "limits": [f"clients per site <= {clients // 2 + 1}"],
    }
    return uflsc.Instance.from_arrays(
        random.integers(0, 40, sites),
        costs,
        random.integers(0, 15, (sites, services)),
        random.integers(0, services, clients).tolist(),
        demand,
        **{name: value for name, value in rules.items() if random.random() < 0.2},
    )


def random_model(seed, own=False, relaxed=False):
    """With `own`, it has variables of the modeller's."""
    random = np.random.default_rng(seed)
    m = uflsc.to_model(random_instance(random), relaxed)
    if random.random() < 0.15:
        m.x.domain = pyo.NonNegativeReals
    m.part = pyo.Block()
    m.part.rows, m.more = pyo.ConstraintList(), pyo.ConstraintList()
    m.p = pyo.Param(mutable=True, initialize=9)
    kinds = [[m.x[pair] for pair in m.PAIRS], [*m.y.values()], [*m.z.values()]]
    kinds += [[*m.unserved.values()]] if hasattr(m, "unserved") else []
    kinds = [kind for kind in kinds if kind]
    if own:
        domains = pyo.Binary, pyo.NonNegativeReals, pyo.NonNegativeIntegers, pyo.Reals
        m.w = pyo.Var(range(random.integers(1, 4)))
        for w in m.w.values():
            w.domain = _one_of(random, domains)
            w.bounds = (-2, 3.5) if w.domain is pyo.Reals else (None, None)

    def some_terms():
        chosen = [each for kind in kinds if random.random() < 0.5 for each in kind]
        chosen = [each for each in chosen if random.random() < 0.5] or [_one_of(random, kinds[0])]
        low, unit = random.choice([-3, 1]), float(random.choice([1, 1, 0.1, 1000]))
        return sum(unit * int(random.integers(low, 5)) * each for each in chosen), unit

    for _ in range(random.integers(0, 4)):
        rows, site = _one_of(random, (m.part.rows, m.more)), _one_of(random, list(m.F))
        own_pairs = [(i, j) for i, j in m.PAIRS if i == site]
        body, unit = _one_of(
            random,
            [
                some_terms(),
                some_terms(),
                (-2 * sum(m.y.values()), -1),
                (sum(m.d[j] * m.x[i, j] for i, j in own_pairs), 1),
                (sum(m.x[pair] for pair in own_pairs) - m.y[site], 1),
                (m.cost / 40, 1),
            ],
        )
        if own and random.random() < 0.8:
            body = body + unit * sum(int(random.integers(-4, 3)) * w for w in m.w.values())
        bound = unit * int(random.integers(0, 7))
        if pyo.is_potentially_variable(body):
            forms = body <= bound, body <= bound + m.p, body >= bound, body == bound
            added = rows.add(_one_of(random, [*forms, (bound - 1, body + 1, bound + 4)]))
            if random.random() < 0.1:
                added.deactivate()
    m.p = 2
    for _ in range(random.choice([0, 0, 1, 3])):
        variable, value = _one_of(random, _one_of(random, kinds)), int(random.random() < 0.4)
        if not variable.fixed and variable.lb <= value and variable.ub != 0:
            _one_of(random, [variable.fix, variable.setub, variable.setlb])(value)
    _change_objective(m, random, some_terms()[0], own)
    return m


def _change_objective(m, random, terms, own):
    if own:
        m.cost.expr += sum(int(random.integers(0, 20)) * w for w in m.w.values())
    changes = [None, None, m.cost.expr + 5 * terms, 3 * m.cost - 200, terms + 1, terms - m.cost]
    if (changed := _one_of(random, changes)) is not None:
        m.cost.deactivate()
        m.aim = pyo.Objective(expr=changed)
        if changed is changes[-1]:
            m.aim.sense = pyo.maximize


def _one_of(random, choices):
    return choices[random.integers(len(choices))]


def objective_of(model):
    return next(model.component_data_objects(pyo.Objective, active=True))


def by_highs(model):
    """Of its negative, if the objective is maximised. Infinite if there is no solution."""
    copy = model.clone()
    options = {"mip_rel_gap": 0, "presolve": "off"}
    results = pyo.SolverFactory("highs").solve(copy, load_solutions=False, options=options)
    if not pyo.check_optimal_termination(results):
        assert results.solver.termination_condition == "infeasible"
        return math.inf
    copy.solutions.load_from(results)
    return objective_of(copy).sense * pyo.value(objective_of(copy))


def assert_is_solution(model):
    """Builds every row, and evaluates it."""
    for row in model.component_data_objects(pyo.Constraint, active=True):
        assert min(row.lslack(), row.uslack()) >= -1e-5, row.name
    for variable in model.component_data_objects(pyo.Var):
        if variable.value is not None:
            assert variable.lb is None or variable.value >= variable.lb - 1e-7, variable.name
            assert variable.ub is None or variable.value <= variable.ub + 1e-7, variable.name
            assert variable.is_continuous() or variable.value % 1 == 0, variable.name
