"""A rounding, packed so that it can be told from any other and run in another process."""

import inspect
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from secrets import token_hex
from types import FunctionType
from typing import Any

from uflsc_pyomo.experiments.tasks.local_modules import LocalModules
from uflsc_pyomo.rounding import Rounding, find_rounding
from uflsc_pyomo.rounding.plugin_file import load_from_source, read_source
from uflsc_pyomo.rounding.tracebacks import source_of
from uflsc_pyomo.runtime import Config
from uflsc_pyomo.runtime.caching import digest


@dataclass(frozen=True)
class _PluginFile:
    """As it was when the batch began: it may be edited since, and a worker may not see our disk."""

    path: str
    function: str
    source: bytes
    modules: LocalModules


@dataclass(frozen=True)
class PackedRounding:
    name: str  # unique in its batch
    identity: str  # changes when the rounding's code does
    content: Rounding | _PluginFile

    @contextmanager
    def unpacked(self) -> Iterator[Rounding]:
        """The rounding, which can import its local modules for as long as the block lasts."""
        if isinstance(self.content, Rounding):
            yield replace(self.content, name=self.name)
            return
        file = self.content
        with file.modules.importable():
            yield Rounding(self.name, load_from_source(file.source, file.path, file.function))


def pack_rounding(config: Config) -> PackedRounding:
    given = config.rounding if isinstance(config.rounding, str) else ""
    file, _, function = given.rpartition(":")
    if not file.lower().endswith(".py"):
        rounding = find_rounding(config)
        return PackedRounding(rounding.name, _identity(rounding), rounding)
    path = Path(file).expanduser()
    source = read_source(path)
    modules = LocalModules.of(path, source)
    with modules.importable():
        name = find_rounding(config).name
    identity = digest(name, source, modules.sources)
    return PackedRounding(name, identity, _PluginFile(str(path), function, source, modules))


def _identity(rounding: Rounding) -> str:
    """A digest of its code, the values that it refers to, and its file; random if that fails."""
    function: Any = rounding.function
    with suppress(Exception):  # whatever the rounding holds
        path = Path((source_of(function) or ("",))[0])
        source = path.read_bytes() if path.is_file() else b""
        if inspect.isfunction(function) and function.__module__.startswith("uflsc_pyomo."):
            return digest(rounding.name, function.__qualname__, source)
        import cloudpickle

        if inspect.isfunction(function):  # a copy is pickled with all it holds, not by its name
            parts = (function.__code__, function.__globals__, None, function.__defaults__)
            copy = FunctionType(*parts, function.__closure__)
            vars(copy).update(vars(function))  # such as its guarantee
            function = copy, function.__kwdefaults__
        files = (source, LocalModules.of(path, source).sources)
        return digest(rounding.name, cloudpickle.dumps(function), files)
    return token_hex()
