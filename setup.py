"""Compiles the search kernels when the package is built, as a C extension would be.

All else is in setup.cfg. With UFLSC_NO_KERNELS=1 the package is plain Python, for any machine, and
compiles them on first use.
"""

import os
import shutil
import subprocess
import sys
from configparser import ConfigParser
from pathlib import Path

from setuptools import Distribution, setup
from setuptools.command.build_py import build_py

PACKAGE = Path("uflsc_pyomo")
COMPILED = PACKAGE / "search" / "jit" / "compiled"


class BuildWithKernels(build_py):
    def run(self) -> None:
        # A module left from an earlier build would make the kernels seem out of date.
        if (built := self.build_lib / PACKAGE).exists() and not built.samefile(PACKAGE):
            shutil.rmtree(built)
        super().run()
        compiler = [sys.executable, "-X", "utf8", "-m", "uflsc_pyomo.search.jit"]
        folder = Path(subprocess.check_output(compiler, encoding="utf-8").splitlines()[-1])
        if not self.editable_mode:  # else the package runs from here, and has them already
            shutil.copytree(folder, self.build_lib / COMPILED / folder.name)


class WithMachineCode(Distribution):
    def has_ext_modules(self) -> bool:
        """So that the wheel's name says which Python and which system it is for."""
        return True


if os.environ.get("UFLSC_NO_KERNELS"):
    setup()
else:
    (config := ConfigParser()).read("setup.cfg", encoding="utf-8")
    setup(
        # Compiling runs the package, and so needs its libraries.
        setup_requires=config["options"]["install_requires"].strip().splitlines(),
        cmdclass={"build_py": BuildWithKernels},
        distclass=WithMachineCode,
    )
