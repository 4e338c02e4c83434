"""No more than p sites open: python models/at_most_p_sites.py data/demo.dat 3"""

import argparse

import pyomo.environ as pyo

import uflsc_pyomo as uflsc


def limit_sites(model, p):
    model.few_sites = pyo.Constraint(expr=sum(model.y[i] for i in model.F) <= p)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="a .dat file")
    parser.add_argument("p", type=int)
    parser.add_argument("--solver", default="auto")
    flags = parser.parse_args()

    model = uflsc.abstract_model().create_instance(flags.data)
    limit_sites(model, flags.p)
    result = uflsc.solve_model(model, solver=flags.solver)
    print(result, result.open, *result.notes, sep="\n")
