"""A rounding, packed so that it can be told from any other and run in another process."""

import ast
import inspect
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from secrets import token_hex
from typing import Any

from uflsc_pyomo.core.config import Config
from uflsc_pyomo.core.errors import InputError
from uflsc_pyomo.experiments.journal import digest
from uflsc_pyomo.rounding import Rounding, find_rounding


@dataclass(frozen=True)
class Parcel:
    name: str
    identity: str  # changes when the rounding's code does
    function: Any = None  # or else the plug-in's file, first, and the neighbours that it imports
    files: tuple[tuple[str, bytes], ...] = ()

    @contextmanager
    def opened(self, remote: bool) -> Iterator[Rounding]:
        """On a `remote` worker, which need not share our disk, from copies of the files."""
        with ExitStack() as stack:
            function, source = self.function, self.name
            if self.files and remote:
                folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="uflsc-")))
                for name, content in self.files:
                    (folder / name).write_bytes(content)
                source = f"{folder / self.files[0][0]}:{self.name.rpartition(':')[2]}"
            if function is None:
                function = find_rounding(Config(rounding=source)).function
            yield Rounding(self.name, function)


def parcel_of(config: Config) -> Parcel:
    rounding = find_rounding(config)
    if isinstance(config.rounding, str) and ".py:" in config.rounding.lower():
        files = tuple(_with_neighbours(Path(config.rounding.rpartition(":")[0]).expanduser()))
        return Parcel(rounding.name, digest(rounding.name, files), files=files)
    function, identity = rounding.function, token_hex()  # what has no file is never known again
    with suppress(OSError, TypeError):
        if inspect.isfunction(function) and not function.__closure__:
            code = Path(inspect.getfile(function)).read_bytes()
            identity = digest(rounding.name, function.__qualname__, code)
    return Parcel(rounding.name, identity, function)


def _with_neighbours(path: Path) -> Iterator[tuple[str, bytes]]:
    waiting = [path]
    for file in waiting:
        try:
            content = file.read_bytes()
        except OSError as error:
            raise InputError(f"{file}: cannot read the rounding: {error.strerror}.") from None
        yield file.name, content
        for module in _imports(content):
            neighbour = path.parent / f"{module}.py"
            if neighbour not in waiting and neighbour.is_file():
                waiting.append(neighbour)


def _imports(source: bytes) -> Iterator[str]:
    with suppress(SyntaxError, ValueError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module:
                yield node.module
