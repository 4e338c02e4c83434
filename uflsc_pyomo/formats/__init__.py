"""Files in, an Instance out: one module a format."""

from uflsc_pyomo.formats.reading import read

__all__ = ["read"]
