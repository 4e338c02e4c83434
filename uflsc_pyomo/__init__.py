"""Facility location with service installation costs.

    import uflsc_pyomo as uflsc

    result = uflsc.solve(uflsc.read("network.dat"))
    print(result.status, result.cost.total, result.open)

The names in `__all__`, and the module `pyomo_plugins`, are public. The rest may change.
"""

import lazy_loader

# A name is imported on first use, since every child process imports this module and needs none.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
__all__.remove("__version__")
