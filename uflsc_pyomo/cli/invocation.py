"""What the flags and the config ask of one command."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from uflsc_pyomo.cli.output import Output
from uflsc_pyomo.core.config import load_config
from uflsc_pyomo.core.errors import InputError
from uflsc_pyomo.core.input_options import INPUT_KEYS
from uflsc_pyomo.core.instance import Instance
from uflsc_pyomo.formats import input_files, read

_DEFAULT_CONFIG = Path("uflsc.toml")
_OUTPUT_KEYS = ("json", "out")


class Invocation:
    def __init__(self, paths: Sequence[Path | None], given: dict[str, Any]) -> None:
        flags = {name: value for name, value in given.items() if value not in (None, [])}
        self.data = flags.pop("data", [])
        file = flags.pop("config", _DEFAULT_CONFIG if _DEFAULT_CONFIG.exists() else None)
        outputs = {name: flags.pop(name) for name in _OUTPUT_KEYS if name in flags}
        inputs = {name: flags.pop(name) for name in INPUT_KEYS if name in flags}
        self.config = load_config(file, **flags).with_input(**inputs)
        self.files = [file] if file else []
        for path in paths:
            self.files += input_files(path, self.data, self.config.input)
        self.output = Output(self.files, **outputs)

    def read(self, path: Path | None) -> Instance:
        return read(path, self.data, config=self.config)


def input_and(other: str, paths: Sequence[Path]) -> tuple[Path | None, Path]:
    """For a command of two paths, of which flags such as --sites can replace the first."""
    if len(paths) > 2:
        raise InputError(f"Give INPUT and {other}, not {len(paths)} paths.")
    return paths[0] if len(paths) == 2 else None, paths[-1]
