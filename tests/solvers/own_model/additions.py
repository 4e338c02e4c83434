"""What a modeller may add to the tiny model."""

import math

import pyomo.environ as pyo
from pyomo.gdp import Disjunct, Disjunction
from pyomo.mpec import Complementarity, complements
from pyomo.network import Arc, Port

from tests.solvers.own_model.brute_force import optimum


def booleans(m):
    m.is_open = pyo.BooleanVar(m.F)
    for site in m.F:
        m.is_open[site].associate_binary_var(m.y[site])
    return m.is_open


def either(m):
    return Disjunction(expr=[[m.y["ridge"] == 1], [m.y["mill"] == 0]])


def meets_either(plan):
    return "ridge" in plan.open or "mill" not in plan.open


# Each of these changes the model, and returns the optimum that it then has.


def budget_on_the_objective(m):
    m.budget = pyo.Constraint(expr=m.cost <= 95)
    return 90


def objective_through_an_expression(m):
    m.twice = pyo.Expression(expr=2 * m.cost)
    m.floor = pyo.Constraint(expr=m.twice >= 181)
    return 92


def objective_in_another_objective(m):
    m.cost.deactivate()
    m.total = pyo.Objective(expr=2 * m.cost + 30 * m.y["mill"])
    m.range = pyo.Constraint(expr=(100, m.cost + 7, 200))
    return optimum(lambda p: p.cost >= 93, lambda p: p.cost + 30 * ("mill" in p.open))


def objective_in_a_disjunct(m):
    m.choice = Disjunction(expr=[[m.cost <= 80], [m.cost >= 97]])
    return optimum(lambda p: p.cost >= 97)


def disjunction_in_nested_blocks(m):
    m.part = pyo.Block([1, 2])
    m.part[2].inner = pyo.Block()
    m.part[2].inner.choice = either(m)
    m.part[1].choice = Disjunction(expr=[[m.cost >= 150], [m.cost >= 160]])
    m.part[1].deactivate()
    return optimum(meets_either)


def nested_and_deactivated_disjuncts(m):
    m.way = Disjunct(range(3))
    m.way[0].free = pyo.Constraint(expr=m.y["mill"] >= 0)
    m.way[0].deactivate()
    m.way[1].choice = Disjunction(expr=[[m.x["ridge", "bob"] == 1], [m.x["quay", "ann"] == 1]])
    m.way[2].all = pyo.Constraint(expr=sum(m.y.values()) == 3)
    m.choice = Disjunction(expr=list(m.way.values()))
    return optimum(lambda p: p.site["bob"] == "ridge" or p.site["ann"] == "quay" or len(p.open) > 2)


def nested_row_that_the_bounds_imply(m):
    m.usual, m.dear = Disjunct(), Disjunct()
    m.dear.row = pyo.Constraint(expr=m.cost >= 150)
    m.dear.choice = Disjunction(expr=[[m.y["mill"] <= 2], [m.y["mill"] <= 3]])
    m.choice = Disjunction(expr=[m.usual, m.dear])
    inner = sum(each.binary_indicator_var for each in m.dear.choice.disjuncts)
    m.only_then = pyo.Constraint(expr=inner == m.dear.binary_indicator_var)
    return 90


def counting_with_a_fixed_member(m):
    is_open = booleans(m)
    m.y["quay"].fix(1)
    m.rule = pyo.LogicalConstraint(expr=pyo.exactly(1, is_open["quay"]) & ~is_open["mill"])
    return optimum(lambda p: "quay" in p.open and "mill" not in p.open)


def deactivated_disjunction(m):
    m.choice = either(m)
    m.choice.deactivate()
    return 90


def disjunct_with_a_big_m_and_its_own_variable(m):
    m.fine, m.far = Disjunct(), Disjunct()
    m.fine.amount = pyo.Var(within=pyo.NonNegativeReals)
    m.fine.due = pyo.Constraint(expr=m.fine.amount >= 1.5)
    m.far.ridge = pyo.Constraint(expr=m.y["ridge"] == 1)
    m.choice = Disjunction(expr=[m.fine, m.far])
    m.BigM = pyo.Suffix()
    m.BigM[m.fine.due] = 100
    m.cost.expr += m.fine.amount
    return optimum(extra=lambda p: 1.5 * ("ridge" not in p.open))


def logic_in_a_block(m):
    is_open, m.part = booleans(m), pyo.Block()
    m.part.both = pyo.LogicalConstraint(expr=is_open["mill"].equivalent_to(is_open["ridge"]))
    m.part.two = pyo.LogicalConstraint(expr=pyo.atleast(2, *is_open.values()))
    return optimum(lambda p: p.open >= {"mill", "ridge"})


def logic_with_a_deactivated_entry(m):
    is_open = booleans(m)
    m.shut = pyo.LogicalConstraint(["mill", "quay"], rule=lambda m, i: ~is_open[i])
    m.shut["quay"].deactivate()
    m.choice = Disjunction(expr=[[m.cost >= 0], [m.cost >= 1]])
    return optimum(lambda p: "mill" not in p.open)


def one_negation_in_two_disjuncts(m):
    is_open = booleans(m)
    m.way = Disjunct([0, 1])
    m.way[0].dear = pyo.Constraint(expr=m.cost >= 150)
    for way in m.way.values():
        way.shut = pyo.LogicalConstraint(expr=~is_open["mill"])
    m.choice = Disjunction(expr=list(m.way.values()))
    return optimum(lambda p: "mill" not in p.open)


def fixed_boolean(m):
    booleans(m)["ridge"].fix(True)
    return optimum(lambda p: "ridge" in p.open)


def fixed_boolean_against_a_fixed_binary(m):
    booleans(m)["ridge"].fix(True)
    m.rule = pyo.LogicalConstraint(expr=m.is_open["ridge"] | m.is_open["mill"])
    m.y["ridge"].fix(0)
    return math.inf


def complementarity(m):
    m.apart = Complementarity(expr=complements(m.x["mill", "ann"] >= 0, m.x["mill", "dee"] >= 0))
    return optimum(lambda p: not p.site["ann"] == p.site["dee"] == "mill")


def arc(m):
    m.here, m.there = Port(), Port()
    m.here.add(m.y["mill"], "open")
    m.there.add(m.y["ridge"], "open")
    m.link = Arc(ports=(m.here, m.there))
    return optimum(lambda p: ("mill" in p.open) == ("ridge" in p.open))


def piecewise(m, pw_repn="INC"):
    m.served, m.fee = pyo.Var(bounds=(0, 4)), pyo.Var()
    m.count = pyo.Constraint(expr=m.served == sum(m.x["mill", :]))
    shape = {"pw_pts": [0, 1, 3, 4], "f_rule": [0, 9, 1, 20], "pw_constr_type": "EQ"}
    m.curve = pyo.Piecewise(m.fee, m.served, pw_repn=pw_repn, **shape)
    m.cost.expr += m.fee
    return optimum(extra=lambda p: [0, 9, 5, 1, 20][list(p.site.values()).count("mill")])


def references_suffixes_and_a_constant_function(m):
    m.at_mill = pyo.Reference(m.x["mill", :])
    m.dual, m.priority = pyo.Suffix(direction=pyo.Suffix.IMPORT), pyo.Suffix()
    m.half = pyo.ExternalFunction(lambda number: number / 2)
    m.few = pyo.Constraint(expr=sum(m.at_mill.values()) <= m.half(2))
    return optimum(lambda p: list(p.site.values()).count("mill") <= 1)


def unused_variables_with_old_values(m):
    m.old = pyo.Var(bounds=(0, 1))
    m.old.set_value(5, skip_validation=True)
    m.whole = pyo.Var(within=pyo.Integers)
    m.whole.set_value(0.5, skip_validation=True)
    m.unset = pyo.Var()
    m.unset.fix()
    return 90


def fixed_variables_and_fractional_bounds(m):
    m.y["ridge"].fix(1)
    m.y["mill"].setub(0.5)
    m.z["quay", "rental"].setlb(0.2)
    m.product = pyo.Constraint(expr=m.y["ridge"] * m.y["quay"] >= 1)
    m.constant = pyo.Constraint(expr=m.y["ridge"] >= 1)
    return optimum(lambda p: p.open == {"quay", "ridge"} and ("quay", "rental") in p.installed)


def bound_in_a_domain(m):
    m.low = pyo.RangeSet(0, 0.5, 0)
    m.x["mill", "dee"].domain = m.low
    return optimum(lambda p: p.site["dee"] != "mill")


def everything_fixed(m):
    for variable in m.component_data_objects(pyo.Var):
        variable.fix(int("quay" in variable.name))
    return 14 + 10 + 72


def broken_constant_row(m):
    m.y["ridge"].fix(0)
    m.constant = pyo.Constraint(expr=m.y["ridge"] >= 1)
    return math.inf


def crossed_bounds(m):
    m.y["ridge"].bounds = 0.2, 0.8
    return math.inf


def one_service_at_three_sites(m):
    m.spread = pyo.Constraint(expr=sum(m.z[:, "repair"]) >= 3)
    return optimum(lambda p: sum(service == "repair" for _, service in p.installed) == 3)


def reward_for_a_service(m):
    m.cost.expr -= 9 * sum(m.z[:, "rental"])
    return optimum(extra=lambda p: -9 * sum(service == "rental" for _, service in p.installed))


def service_at_a_closed_site(m):
    m.y["ridge"].fix(0)
    m.z["ridge", "rental"].fix(1)
    return math.inf


def site_that_could_count_twice(m):
    m.y.domain = m.z.domain = pyo.NonNegativeIntegers
    m.many = pyo.Constraint(expr=sum(m.y.values()) >= 3)
    return optimum(lambda p: len(p.open) == 3)


def sos1(m):
    m.one = pyo.SOSConstraint(var=m.z, index=[("mill", "repair"), ("mill", "rental")], sos=1)
    return optimum(lambda p: not p.installed >= {("mill", "repair"), ("mill", "rental")})


def sos_with_a_fixed_member(m):
    m.y["ridge"].fix(1)
    m.one = pyo.SOSConstraint(var=m.y, sos=1)
    return optimum(lambda p: p.open == {"ridge"})


def sos_with_negative_members(m):
    m.gain = pyo.Var(range(3), bounds=(-4, 2))
    m.gain[2].setlb(-9)
    m.one = pyo.SOSConstraint(var=m.gain, sos=1)
    m.cost.expr += 3 * m.gain[0] - m.gain[1] + m.gain[2]
    return 90 - 12


def sos2_of_a_piecewise(m):
    return piecewise(m, "SOS2")


def quadratic_objective(m):
    m.cost.expr += 0.5 * sum(m.x["mill", :]) ** 2
    return optimum(extra=lambda p: 0.5 * list(p.site.values()).count("mill") ** 2)


def quadratic_in_a_disjunct(m):
    m.way = Disjunct([0, 1])
    m.way[0].both = pyo.Constraint(expr=m.y["quay"] * m.y["ridge"] >= 1)
    m.way[1].dear = pyo.Constraint(expr=m.cost >= 150)
    m.choice = Disjunction(expr=list(m.way.values()))
    return optimum(lambda p: p.open >= {"quay", "ridge"})


def logarithm_of_the_objective(m):
    m.floor = pyo.Constraint(expr=pyo.log(1 + m.cost) >= math.log(93.5))
    return optimum(lambda p: p.cost >= 93)


LINEAR = [
    budget_on_the_objective,
    objective_through_an_expression,
    objective_in_another_objective,
    objective_in_a_disjunct,
    disjunction_in_nested_blocks,
    nested_and_deactivated_disjuncts,
    nested_row_that_the_bounds_imply,
    counting_with_a_fixed_member,
    deactivated_disjunction,
    disjunct_with_a_big_m_and_its_own_variable,
    logic_in_a_block,
    logic_with_a_deactivated_entry,
    one_negation_in_two_disjuncts,
    fixed_boolean,
    fixed_boolean_against_a_fixed_binary,
    complementarity,
    arc,
    piecewise,
    references_suffixes_and_a_constant_function,
    unused_variables_with_old_values,
    fixed_variables_and_fractional_bounds,
    bound_in_a_domain,
    everything_fixed,
    broken_constant_row,
    crossed_bounds,
    one_service_at_three_sites,
    reward_for_a_service,
    service_at_a_closed_site,
    site_that_could_count_twice,
]
# The change, what its refusal names, and the solvers that take it.
BEYOND_LINEAR = [
    (sos1, "SOSConstraint 'one'", ["cbc", "scip"]),
    (sos_with_a_fixed_member, "SOSConstraint 'one'", ["cbc", "scip"]),
    (sos_with_negative_members, "SOSConstraint 'one'", ["cbc", "scip"]),
    (sos2_of_a_piecewise, "'curve.*pw_repn='INC'", ["cbc", "scip"]),
    (quadratic_objective, "quadratic term in the Objective 'cost'", ["scip"]),
    (quadratic_in_a_disjunct, r"quadratic term in the Constraint 'way\[0\].both'", ["scip"]),
    (logarithm_of_the_objective, "nonlinear term in the Constraint 'floor'", ["scip"]),
]
