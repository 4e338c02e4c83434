"""A rounding, packed so that it can be told from any other and run in another process."""

import ast
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from importlib.abc import Loader
from importlib.machinery import ModuleSpec, PathFinder
from importlib.util import spec_from_file_location
from pathlib import Path
from secrets import token_hex
from types import FunctionType, ModuleType
from typing import Any, Self

from uflsc_pyomo.rounding import Rounding, find_rounding
from uflsc_pyomo.rounding.plugin_file import load_from_source, read_source
from uflsc_pyomo.rounding.tracebacks import source_of
from uflsc_pyomo.runtime.caching import digest
from uflsc_pyomo.settings import Config


@dataclass(frozen=True)
class LocalModules(Loader):
    """A snapshot of the modules and packages beside a plug-in that it imports.

    Pickling them by value would miss those that are imported inside a function.
    """

    folder: str
    sources: dict[str, tuple[str, bytes]]  # by module: its file within the folder, and its text

    @classmethod
    def of(cls, path: Path, source: bytes) -> Self:
        """A package is taken whole, so its relative imports need no following."""
        folder, sources = path.resolve().parent, {}
        names = _imports(source)
        for name in names:
            for file in _files_of(name, folder):
                with suppress(OSError):
                    relative, text = file.relative_to(folder), file.read_bytes()
                    module = ".".join(relative.with_suffix("").parts).removesuffix(".__init__")
                    sources[module] = relative.as_posix(), text
                    names += [other for other in _imports(text) if other not in names]
        for module in list(sources):
            while module := module.rpartition(".")[0]:  # a package needs no __init__.py
                sources.setdefault(module, (f"{module.replace('.', '/')}/__init__.py", b""))
        return cls(str(folder), sources)

    @contextmanager
    def importable(self) -> Iterator[None]:
        """In place of any older version, or another plug-in's module of the same name."""
        hidden = {name: sys.modules.pop(name) for name in self.sources if name in sys.modules}
        sys.meta_path.insert(0, self)
        try:
            yield
        finally:
            sys.meta_path.remove(self)
            for name in self.sources:
                sys.modules.pop(name, None)
            sys.modules.update(hidden)

    # The rest is what Python asks of a finder and a loader.
    def find_spec(self, name: str, *_: Any, **__: Any) -> ModuleSpec | None:
        if name not in self.sources:
            return None
        file = Path(self.folder, self.sources[name][0])
        within = [str(file.parent)] if file.name == "__init__.py" else None
        return spec_from_file_location(name, file, loader=self, submodule_search_locations=within)

    def exec_module(self, module: ModuleType) -> None:
        exec(compile(self.sources[module.__name__][1], str(module.__file__), "exec"), vars(module))


def _files_of(name: str, folder: Path) -> list[Path]:
    """The files of a module or package; none if one that is installed would be found first."""
    elsewhere = [entry for entry in sys.path if Path(entry).resolve() != folder]
    found = PathFinder.find_spec(name, elsewhere)
    if name in (*sys.stdlib_module_names, "uflsc_pyomo") or (found and found.origin):
        return []
    package, module = folder / name, folder / f"{name}.py"
    if module.is_file() and not (package / "__init__.py").is_file():
        return [module]
    return sorted(package.rglob("*.py"))


def _imports(source: bytes) -> list[str]:
    """The top-level names of its absolute imports."""
    names: list[str] = []
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                names.append(node.module)
    return list(dict.fromkeys(name.partition(".")[0] for name in names))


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
