"""What runs in a solver's child process."""

from pkgutil import resolve_name

import pyomo.environ  # noqa: F401  (now, while the parent is busy with the prices)
from pyomo.common.tempfiles import TempfileManager

from uflsc_pyomo.runtime import UflscError
from uflsc_pyomo.solvers.worker.licences import LicenceError


def prepare(folder: str) -> None:
    TempfileManager.tempdir = folder


def do(job: str, arguments: tuple[object, ...]) -> tuple[object, str | LicenceError | None]:
    """The job's value, or what went wrong."""
    try:
        return resolve_name(f"uflsc_pyomo.solvers.{job}")(*arguments), None
    except LicenceError as error:
        return None, error
    except UflscError as error:
        return None, str(error)
    except Exception as error:  # Pyomo and the solvers raise all kinds
        return None, f"{type(error).__name__}: {error}"
