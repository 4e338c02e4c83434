"""No more than p sites open: python models/at_most_p_sites.py data/demo.dat 3

The rule is built in, and `uflsc solve data/demo.dat --max-sites 3` is much faster. Start from this
program if you want it beside constraints of your own.
"""

import argparse

import uflsc_pyomo as uflsc

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", help="a .dat file")
    parser.add_argument("p", type=int)
    parser.add_argument("--solver", default="auto")
    flags = parser.parse_args()

    model = uflsc.abstract_model(rules=True, mutable=True).create_instance(flags.data)
    model.max_sites = flags.p
    result = uflsc.solve_model(model, solver=flags.solver)
    print(result, result.open, *result.notes, sep="\n")
