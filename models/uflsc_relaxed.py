"""The LP relaxation: pyomo solve models/uflsc_relaxed.py data/tiny.dat --solver=glpk"""

import uflsc_pyomo

model = uflsc_pyomo.abstract_model(relaxed=True)
