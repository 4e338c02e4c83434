"""No site serves more than a given demand: python models/capacities.py data/tiny.dat 2"""

import argparse

import pyomo.environ as pyo

import uflsc_pyomo as uflsc


def add_capacities(model, capacity):
    def within_capacity(m, i):
        load = sum(m.d[j] * m.x[i, j] for j in m.D if (i, j) in m.PAIRS)
        return load <= capacity * m.y[i]

    model.capacity = pyo.Constraint(model.F, rule=within_capacity)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="a .dat file")
    parser.add_argument("capacity", type=float)
    parser.add_argument("--solver", default="auto")
    flags = parser.parse_args()

    model = uflsc.abstract_model().create_instance(flags.data)
    add_capacities(model, flags.capacity)
    result = uflsc.solve_model(model, solver=flags.solver)
    print(result, result.open, *result.notes, sep="\n")
