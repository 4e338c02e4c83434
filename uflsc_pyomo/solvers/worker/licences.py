"""Tells a licence that does not allow a solve from any other failure."""

import re

from uflsc_pyomo.runtime import SolverError
from uflsc_pyomo.solvers.catalog import known_solver

# Of Gurobi, CPLEX and Xpress.
_TOO_LARGE = r"too large for size-limited|size limits exceeded|too many rows and columns"


class LicenceError(SolverError):
    """Its message is complete: the log would add nothing."""


def check_licence(solver: str, log: str, raised: Exception | None) -> None:
    """Raises LicenceError if the licence is at fault."""
    if not ((known := known_solver(solver)) and known.licensed):
        return
    if re.search(_TOO_LARGE, f"{raised}\n{log}"):
        raise LicenceError(
            f"The model is too large for the size-limited licence of the solver {solver!r}. "
            "Install a full licence, or choose the solver 'auto', which has no such limit."
        )
    # Not in the log, which may mention a licence that is in order.
    # Xpress says of an unknown option: "check name and license type".
    if raised and re.search(r"(\b|bad)licen[sc](e|ing)\b(?! type)", str(raised), re.IGNORECASE):
        message = re.split("message[=:]|not available", str(raised))[-1]
        why = " ".join(message.split()).strip("().")
        raise LicenceError(
            f"The solver {solver!r} has no valid licence ({why}). Renew it, or choose the solver "
            "'auto'. The licence of a size-limited edition is renewed by upgrading its package."
        )
