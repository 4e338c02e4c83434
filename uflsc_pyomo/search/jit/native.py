"""Hands a kernel to Numba, which compiles it on its first call or loads it from the cache."""

from contextlib import nullcontext, suppress
from importlib import import_module
from typing import Any

import numba
from numba.extending import typeof_impl

from uflsc_pyomo.search.jit import cache, native_simd  # noqa: F401 - importing registers it


def dispatcher(kernel: Any) -> Any:
    """Numba's function for a `Kernel`."""
    typeof_impl.register(type(kernel), _type_of_kernel)
    folder = cache.folder()
    options: dict[str, Any] = {
        "nogil": True,
        "error_model": "numpy",
        "cache": folder is not None and not kernel.inner,
        "no_cpython_wrapper": kernel.inner,
        "no_cfunc_wrapper": True,
        "_nrt": False,
    }
    settings: Any = numba.config
    usual, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)  # read once, by the decorator
    try:
        compiled: Any = numba.njit(**options)(kernel.function)
    finally:
        settings.CACHE_DIR = usual
    # On a full disk the kernel is then not kept, where Numba would raise.
    compiled._cache._guard_against_spurious_io_errors = lambda: suppress(OSError)
    return compiled


def _type_of_kernel(kernel: Any, _: Any) -> Any:
    """So that a compiled kernel calls the compiled form of another."""
    return numba.typeof(kernel.native)


def _spare_import_of_blas() -> None:
    """Before it loads anything, Numba imports all of scipy.linalg just to see if it is installed.

    It is, since we depend on it. Code that does use BLAS still imports it, when it is compiled.
    """
    with suppress(ImportError, AttributeError):  # another Numba, which then takes its time
        linalg: Any = import_module("numba.np.linalg")
        usual, linalg.ensure_blas = linalg.ensure_blas, lambda: None
        try:
            import_module("numba.np.arraymath")
        finally:
            linalg.ensure_blas = usual


_spare_import_of_blas()

# Numba makes error messages even when all goes well, and starts colorama, if that is installed,
# around each. Colorama then writes a reset code to the terminal at exit. The messages carry their
# own codes, so they stay as they are, highlighted, without it.
if hasattr(numba.core.errors, "ColorShell"):
    numba.core.errors.ColorShell = nullcontext
