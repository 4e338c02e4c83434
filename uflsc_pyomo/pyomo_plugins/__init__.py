"""Importing this registers `SolverFactory("uflsc")` and `TransformationFactory("uflsc.round")`."""

from uflsc_pyomo.pyomo_plugins import solver, transformation  # noqa: F401
