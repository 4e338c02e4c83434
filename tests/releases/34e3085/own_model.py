"""A user's model with rules of its own, written against this release. It must never need an edit.

Its components have the names that a later release might want for itself.
"""

from pathlib import Path

import pyomo.environ as pyo

import uflsc_pyomo as uflsc

model = uflsc.abstract_model()
model.capacity = pyo.Param(model.F, within=pyo.NonNegativeReals)
model.max_sites = pyo.Param(initialize=3)
model.p = pyo.Param(initialize=1)
model.fits = pyo.Constraint(
    model.F, rule=lambda m, i: sum(m.d[j] * m.x[i, j] for j in m.D) <= m.capacity[i] * m.y[i]
)
model.count = pyo.Constraint(rule=lambda m: (m.p, sum(m.y[i] for i in m.F), m.max_sites))

Path("capacity.dat").write_text("param capacity := mill 1  quay 1  ridge 2 ;")
data = pyo.DataPortal(model=model)
data.load(filename="tiny.dat")
data.load(filename="capacity.dat")
built = model.create_instance(data)
result = uflsc.solve_model(built, solver="highs")
print(result.status, f"{result.cost.total:.2f} {pyo.value(built.cost):.2f}", *result.open)
