"""Hands a kernel to Numba, and tells Numba where its machine code is."""

import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Any

import llvmlite
import numba
from llvmlite import binding as llvm
from numba.extending import overload_method, typeof_impl

from uflsc_pyomo.runtime import SolverError
from uflsc_pyomo.search.jit import cache, native_simd
from uflsc_pyomo.search.jit.kernel import KERNELS, Kernel, NotKeptError

_OPTIONS = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}
_config: Any = numba.config
_configuring = threading.Lock()
_method_names: set[str] = set()


def target() -> tuple[object, ...]:
    """All that the machine code depends on, besides the kernels themselves."""
    if _config.DISABLE_JIT:
        raise SolverError("The solver needs Numba's compiler. Unset NUMBA_DISABLE_JIT.")
    features = _config.CPU_FEATURES
    if features is None:
        with suppress(RuntimeError):  # LLVM cannot tell them on every system
            features = llvm.get_host_cpu_features().flatten()
    return (
        (llvm.get_process_triple(), _config.CPU_NAME or llvm.get_host_cpu_name(), features),
        (_config.ENABLE_AVX, _config.OPT, _config.BOUNDSCHECK, _OPTIONS),
        (sys.implementation.cache_tag, getattr(sys, "abiflags", "")),
        (numba.__version__, llvmlite.__version__),
        Path(native_simd.__file__).read_text("utf-8"),
    )


def dispatcher(kernel: Kernel) -> Any:
    """Numba's function for a kernel."""
    is_cached = not kernel.inner and cache.folder() is not None
    options: dict[str, Any] = {**_OPTIONS, "cache": is_cached, "no_cpython_wrapper": kernel.inner}
    options["forceinline"] = kernel.inline
    # Only the decorator reads the setting. Numba's own locators serve any other thread meanwhile.
    locators = f"{__name__}.Locator,InTreeCacheLocator,UserWideCacheLocator"
    with _configuring:
        _declare_methods()
        usual, _config.CACHE_LOCATOR_CLASSES = _config.CACHE_LOCATOR_CLASSES, locators
        try:
            return numba.njit(**options)(kernel.function)
        finally:
            _config.CACHE_LOCATOR_CLASSES = usual


def _declare_methods() -> None:
    """Lets a kernel call the hybrid kernels of a named tuple. Numba wants each name only once."""
    for function in list(KERNELS):
        name, is_method = function.__name__, function.__code__.co_varnames[:1] == ("self",)
        if is_method and name not in _method_names:
            _method_names.add(name)

            @overload_method(numba.types.BaseNamedTuple, name, jit_options=_OPTIONS)  # type: ignore[call-arg]
            @wraps(function)
            def _(self: Any, *_: Any, name: str = name) -> Any:
                return getattr(self.instance_class, name).function


@typeof_impl.register(Kernel)
def _(kernel: Kernel, context: Any) -> Any:
    """So that a compiled kernel calls the compiled form of another."""
    return numba.typeof(kernel.native)


@dataclass
class Locator:
    """For NUMBA_CACHE_LOCATOR_CLASSES. Numba's own locators pass over a read-only folder."""

    kernel: Kernel

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "Locator | None":
        return cls(KERNELS[function]) if function in KERNELS else None

    def get_cache_path(self) -> str:
        return str(cache.folder())

    def get_source_stamp(self) -> str:
        return self.kernel.fingerprint

    def get_disambiguator(self) -> str:
        """A part of the files' names."""
        return self.kernel.fingerprint

    def ensure_cache_path(self) -> None:
        """Numba calls this before it writes."""
        if not cache.is_filling():
            raise NotKeptError
