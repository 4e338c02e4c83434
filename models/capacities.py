"""No site serves more than a given demand: python models/capacities.py data/tiny.dat 2

The rule is built in, and `uflsc solve data/tiny.dat --capacity 2` is much faster. Start from this
program if you want it beside constraints of your own.
"""

import argparse

import uflsc_pyomo as uflsc

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="a .dat file")
    parser.add_argument("capacity", type=float)
    parser.add_argument("--split", action="store_true", help="let sites share a client's demand")
    parser.add_argument("--solver", default="auto")
    flags = parser.parse_args()

    model = uflsc.abstract_model(rules=True, mutable=True).create_instance(flags.data)
    for site in model.F:
        model.capacity[site] = flags.capacity
    model.split = int(flags.split)
    result = uflsc.solve_model(model, solver=flags.solver)
    print(result, result.open, *result.notes, sep="\n")
