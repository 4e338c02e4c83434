"""A uflsc.toml that merely lies in the folder may have come from anyone, with the data.

So it may describe the problem and tune the run, but it may not run code, start a program of its
choice, write a file or reach a server. These lists say what is known to do none of that.
"""

from collections.abc import Iterator, Mapping
from pathlib import Path, PureWindowsPath
from typing import Any

from uflsc_pyomo.rounding.built_in import BUILT_IN
from uflsc_pyomo.runtime import asking
from uflsc_pyomo.runtime.questions import answer, ask
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.catalog import SOLVERS

FOUND = Path("uflsc.toml")
_OURS = ("auto", "builtin", "uflsc")
_KNOWN = {*_OURS, *(name for solver in SOLVERS.values() for name in solver.interfaces)}
# A licensed one may take a server's address from the folder too, as Gurobi does from gurobi.env.
_LOCAL = _KNOWN - {name for each in SOLVERS.values() if each.licensed for name in each.interfaces}
_TUNING = {
    *(name.casefold() for each in SOLVERS.values() for name in (each.time_option, each.gap_option)),
    *("threads", "parallel", "presolve", "cuts", "heuristics", "mipfocus", "mip_abs_gap"),
    *("seed", "random_seed", "randomseed"),
}
_SWITCHES = ("on", "off", "choose")


def refuse_unasked(config: Config, given: Mapping[str, Any]) -> None:
    """`given` has all flags of the command, which take the place of the file's keys if set."""
    with asking():
        for what in _unasked(config, given):
            ask(
                f"{FOUND}: {what}. That needs your consent, since the file only lies in this "
                "folder. Nothing was run.",
                answer("If you trust the file", "--config", str(FOUND)),
                answer("Otherwise, delete that setting, or move the file away"),
            )


def _unasked(config: Config, given: Mapping[str, Any]) -> Iterator[str]:
    def applies(key: str) -> bool:
        return key in given and not given[key]

    if applies("rounding") and config.rounding not in BUILT_IN:
        yield f"the rounding {config.rounding!r} is not built in, and would run Python code"
    solvers = {config.relaxation_solver, config.exact_solver} if applies("solver") else set()
    for solver in sorted(solvers - _LOCAL):
        yield f"the solver {solver!r} may start any program, or contact a server"
    for solver, options in config.solver_options.items() if "solver" in given else ():
        if solver not in _KNOWN:
            yield f"looking for the solver of [solver_options.{solver}] may start any program"
        elif solver not in _OURS:  # which checks its own
            for key in (key for key, value in options.items() if not _only_tunes(key, value)):
                yield f"{key!r} in [solver_options.{solver}] may write a file, or contact a server"
    if applies("roads") and isinstance(config.input.roads, str):
        yield f"the setting roads would send the coordinates to {config.input.roads}"
    for key, path in config.input.files.items():
        if applies(key) and PureWindowsPath(str(path)).drive.startswith("\\\\"):
            yield f"the setting {key} would fetch {path} from a server"


def _only_tunes(key: str, value: Any) -> bool:
    return key.casefold() in _TUNING and (isinstance(value, int | float) or value in _SWITCHES)
