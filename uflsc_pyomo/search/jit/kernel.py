"""The decorators that make a function a kernel, which gives the same bits interpreted or compiled.

For that, a kernel keeps these rules:

- It allocates nothing, since it is compiled without Numba's costly reference counting. Its arrays
  come as arguments, alone or in named tuples, and the scalars that it changes in a record array.
- It reads and writes arrays entry by entry, or through `simd`. Rows and slices may be passed on.
- A loop that can run long calls a kernel, since only there can an interpreted call be broken off.
- It avoids what Python and Numba compute differently: `~` of a truth value, `**` of a float,
  arithmetic between two float32, NaN, and integers that overflow unless they are uint64.

A call that Python cannot finish, as after a division by zero, is undone and run compiled.
"""

import threading
from collections.abc import Callable
from functools import update_wrapper
from typing import Any, TypeVar, cast

from uflsc_pyomo.search.jit import changeover, interpreting

_Function = TypeVar("_Function", bound=Callable[..., Any])
_declaring = threading.Lock()


def kernel(function: _Function) -> _Function:
    """A kernel that Python calls. `warm_up` must call it too, so that it is in the cache."""
    return cast(_Function, Kernel(function, inner=False))


def inner_kernel(function: _Function) -> _Function:
    """A kernel for other kernels only.

    Leaving out the wrapper for Python saves much of the time that compiling takes.
    """
    return cast(_Function, Kernel(function, inner=True))


class Kernel:
    def __init__(self, function: Callable[..., Any], inner: bool) -> None:
        self.function, self.inner = function, inner
        self._native: Any = None
        update_wrapper(self, function)

    @property
    def native(self) -> Any:
        """Its compiled form. The first use of any imports Numba."""
        if self._native is None:
            from uflsc_pyomo.search.jit.native import dispatcher

            with _declaring:
                self._native = self._native or dispatcher(self)
        return self._native

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if interpreting.goes_on():
            return self.function(*arguments, **keywords)
        if self.inner:  # compiled, it would crash the process
            raise TypeError(f"Only a kernel can call the inner kernel {self.function.__name__}.")
        answer = changeover.interpret_if_it_pays(self.function, arguments, keywords)
        if answer is interpreting.UNDONE:
            return self.native(*arguments, **keywords)
        return answer
