"""Files in and out: one module or package a format."""

from uflsc_pyomo.formats.converting import write
from uflsc_pyomo.formats.reading import input_files, read

__all__ = ["input_files", "read", "write"]
