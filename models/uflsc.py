"""The exact problem: pyomo solve models/uflsc.py data/tiny.dat --solver=glpk"""

import uflsc_pyomo

model = uflsc_pyomo.abstract_model()
