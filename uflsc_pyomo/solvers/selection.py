"""Which solver a name means, and whether it is installed. Probes only what is asked for."""

import importlib.util
import logging
import re
import shutil
import subprocess
import sys
import sysconfig
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from uflsc_pyomo.runtime import InputError, SolverError, listing, nearest
from uflsc_pyomo.settings import Config
from uflsc_pyomo.solvers.builtin import BUILTIN, threads
from uflsc_pyomo.solvers.catalog import SOLVERS, CatalogEntry, known_solver

_BUILTIN_IN_PYOMO = "uflsc"


@dataclass(frozen=True)
class SolverInfo:
    """A row of `uflsc solvers`."""

    name: str
    installed: bool
    version: str | None
    how_to_install: str


def choose_solver(name: str, config: Config, *, elsewhere: bool = False) -> str:
    """The solver that `name` stands for. It must be installed, unless it is to run `elsewhere`."""
    for table in config.solver_options:
        if table not in (BUILTIN, *SOLVERS) and not _known_to_pyomo(table):
            hint = _hint(str(table), [BUILTIN, *SOLVERS])
            raise InputError(f"Unknown solver {table!r} in [solver_options.{table}]. {hint}")
    needs_pyomo = config.formulation == "full"
    if name == "auto":
        name = "highs" if needs_pyomo else BUILTIN
    if name in (BUILTIN, _BUILTIN_IN_PYOMO):
        if needs_pyomo:
            raise InputError(
                "The built-in solver uses no Pyomo model, so it cannot solve the formulation "
                "'full'. Choose the solver 'auto', 'highs' or another."
            )
        threads(config)
        return BUILTIN
    if elsewhere and (name in SOLVERS or _known_to_pyomo(name)):
        return name
    if known := known_solver(name):
        if not _installed(known, name):
            remedy = known.how_to_install
            raise SolverError(f"The solver {name!r} is not installed. To get it: {remedy}")
    elif not _available_to_pyomo(name):
        if not _known_to_pyomo(name):
            raise InputError(f"Unknown solver {name!r}. {_hint(name, ['auto', BUILTIN, *SOLVERS])}")
        raise SolverError(
            f"Pyomo knows the solver {name!r}, but finds it not installed or not licensed. Install "
            "it as its maker describes, with its program on the PATH or its package in this "
            "Python. `uflsc solvers` lists the usual ones."
        )
    return name


def list_solvers() -> list[SolverInfo]:
    return [SolverInfo(BUILTIN, True, None, "comes with the package")] + [
        SolverInfo(name, _installed(solver, name), _version(solver), solver.how_to_install)
        for name, solver in SOLVERS.items()
    ]


def find_program(program: str) -> str | None:
    """On the PATH, or where pip and conda put it in an environment that is not activated."""
    folders = (
        None,
        sysconfig.get_path("scripts"),
        Path(sys.executable).parent,
        Path(sys.prefix, "Library", "bin"),
        sysconfig.get_path("scripts", sysconfig.get_preferred_scheme("user")),
    )
    found = filter(None, (shutil.which(program, path=folder) for folder in folders))
    # Windows looks in the working folder first, where the data may have brought such a program.
    return next((each for each in found if Path(each).parent != Path()), None)


def _installed(solver: CatalogEntry, name: str) -> bool:
    """A solver's plain name may run its program. Its other interfaces need its package, if any."""
    if solver.package and importlib.util.find_spec(solver.package):
        return True
    runs_program = name in SOLVERS or not solver.package
    return bool(runs_program and solver.program and find_program(solver.program))


def _version(solver: CatalogEntry) -> str | None:
    import importlib.metadata

    with suppress(importlib.metadata.PackageNotFoundError, OSError, subprocess.TimeoutExpired):
        if solver.package:
            return f"{solver.package} {importlib.metadata.version(solver.package)}"
        if program := find_program(str(solver.program)):
            command = [program, solver.version_flag]
            output = subprocess.run(command, input=b"", capture_output=True, timeout=10).stdout
            if number := re.search(rb"\d+(\.\d+)+", output):
                return number[0].decode()
    return None


def _pyomo_names() -> list[str]:
    import pyomo.environ as pyo

    return [name for name in pyo.SolverFactory if not name.startswith("_")]


def _known_to_pyomo(name: str) -> bool:
    return name in _pyomo_names() or _available_to_pyomo(name)


def _available_to_pyomo(name: str) -> bool:
    import pyomo.environ as pyo

    # Pyomo would take the name of a program, such as "glpsol", for an AMPL solver.
    if name in (solver.program for solver in SOLVERS.values()):
        return False
    logger = logging.getLogger("pyomo")
    level = logger.level
    logger.setLevel(logging.CRITICAL)
    try:
        return bool(pyo.SolverFactory(name).available(exception_flag=False))
    except Exception:  # each interface has its own way to fail without its solver
        return False
    finally:
        logger.setLevel(level)


def _hint(name: str, ours: list[str]) -> str:
    match = nearest(name, ours) or nearest(name, _pyomo_names())
    return f"Did you mean {match!r}?" if match else f"Give {listing(ours, 9)} or a Pyomo name."
