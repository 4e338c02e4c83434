"""The decorators that make a function a kernel, which Numba compiles. A kernel keeps these rules:

- It allocates nothing, since it is compiled without Numba's costly reference counting. Its arrays
  come as arguments, alone or in named tuples, and the scalars that it changes in a record array.
- Of our own functions, it calls only other kernels and those of `simd`.
- The annotations of its arguments name their named tuples, so that a change to one is noticed.
"""

from collections.abc import Callable, Iterator
from enum import EnumType
from functools import cache, cached_property, update_wrapper
from inspect import signature
from pathlib import Path
from types import CodeType, MethodType, ModuleType
from typing import Any, TypeVar, cast, get_args, get_type_hints

import numpy as np

from uflsc_pyomo.runtime.caching import digest

_Function = TypeVar("_Function", bound=Callable[..., Any])

KERNELS: dict[Callable[..., Any], "Kernel"] = {}  # all that are imported, by their function


def kernel(function: _Function) -> _Function:
    """A kernel that Python calls. `warm_up` must reach it, or each process compiles it anew."""
    return cast(_Function, Kernel(function, inner=False))


def inner_kernel(function: _Function) -> _Function:
    """A kernel for other kernels only.

    Leaving out the wrapper for Python saves much of the time that compiling takes.
    """
    return cast(_Function, Kernel(function, inner=True))


def inlined_kernel(function: _Function) -> _Function:
    """An inner kernel that is too short for a call, which copies every field of its tuples."""
    return cast(_Function, Kernel(function, inner=True, inline=True))


def hybrid_kernel(function: _Function) -> _Function:
    """Runs as Python if Python calls it, and compiled if a kernel does.

    It may be a method of a named tuple, so that one loop can serve compiled parts and others. It
    reads a record's field as `record["name"]`, and calls no inner kernel.
    """
    return cast(_Function, HybridKernel(function, inner=True))


class NotKeptError(Exception):
    """Numba has compiled a kernel, and was stopped from adding it to a finished cache."""


class Kernel:
    def __init__(self, function: Callable[..., Any], inner: bool, inline: bool = False) -> None:
        self.function, self.inner, self.inline = function, inner, inline
        self._source = _source(function.__code__)  # now, since the file may yet be edited
        update_wrapper(self, function)
        KERNELS[function] = self

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        if self.inner:  # it would crash the process
            raise TypeError(f"Only a kernel can call the inner kernel {self.function.__name__}.")
        given = list(arguments)
        for at in self._floats:
            if at < len(given):
                given[at] = float(given[at])
        while True:
            try:
                return self.native(*given, **keywords)
            except NotKeptError:  # it has not run yet, but Numba now has its code in memory
                continue

    @cached_property
    def _floats(self) -> list[int]:
        """Its parameters that are floats. Python lets an int pass, but Numba would compile anew."""
        parameters = signature(self.function).parameters.values()
        return [at for at, parameter in enumerate(parameters) if parameter.annotation is float]

    @cached_property
    def native(self) -> Any:
        """Numba's function, which loads or compiles the machine code on its first call."""
        from uflsc_pyomo.search.jit.native import dispatcher

        return dispatcher(self)

    @cached_property
    def fingerprint(self) -> str:
        """Changes with anything of ours that the machine code is made from.

        Numba itself notices a change to the kernel's own file, but not to a kernel that it calls,
        a constant that it reads, or the order of a named tuple's fields.
        """
        function = self.function
        names = sorted(set(_names(function.__code__)))
        used = [function.__globals__[name] for name in names if name in function.__globals__]
        used += [cell.cell_contents for cell in function.__closure__ or ()]
        used += function.__defaults__ or ()
        values = [_described(value, names) for value in used if value is not self]
        layouts = [_layout(hint) for hint in get_type_hints(function).values()]
        return digest(function.__module__, self._source, values, layouts)[:16]


class HybridKernel(Kernel):
    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        return self.function(*arguments, **keywords)

    def __get__(self, owner: object, kind: type) -> Any:
        return self if owner is None else MethodType(self.function, owner)


def _source(code: CodeType) -> list[str]:
    """Up to the first empty line after its last instruction. `inspect` would be slow."""
    lines = [*Path(code.co_filename).read_text("utf-8").splitlines(), ""]
    last = max(line or 0 for _, _, line in code.co_lines())
    return lines[code.co_firstlineno - 1 : lines.index("", last)]


def _names(code: CodeType) -> Iterator[str]:
    """Of the globals and the attributes that it uses."""
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)


def _described(value: Any, names: list[str]) -> object:
    """A value that a kernel uses, in a form that is the same in every process."""
    if isinstance(value, Kernel):
        return value.fingerprint
    if isinstance(value, ModuleType) and value.__name__.startswith("uflsc_pyomo."):
        return [_described(vars(value)[name], names) for name in names if name in vars(value)]
    if isinstance(value, np.ndarray):
        return value.dtype, value.shape, value.tobytes()
    if isinstance(value, tuple):
        return _layout(type(value)), [_described(each, names) for each in value]
    if isinstance(value, EnumType):
        return repr(value.__members__)
    if hasattr(value, "__name__"):  # a library's module, a function or a class
        return value.__name__, _layout(value)
    return repr(value)


def _layout(hint: Any) -> list[object]:
    """The named tuples in an annotation, each with its fields in their order, and its methods."""
    if hasattr(hint, "_fields"):
        return _fields(hint)
    return [layout for each in get_args(hint) for layout in _layout(each)]


@cache
def _fields(named_tuple: Any) -> list[object]:
    inner = [_layout(hint) for hint in get_type_hints(named_tuple).values()]
    methods = [each.fingerprint for each in vars(named_tuple).values() if isinstance(each, Kernel)]
    return [named_tuple.__module__, named_tuple.__name__, named_tuple._fields, inner, methods]
