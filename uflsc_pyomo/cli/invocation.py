"""What the flags and the config ask of one command."""

import sys
from collections.abc import Sequence
from itertools import product
from pathlib import Path
from typing import Any

from uflsc_pyomo.api import read
from uflsc_pyomo.cli import quick_exit
from uflsc_pyomo.cli.found_settings import FOUND, refuse_unasked
from uflsc_pyomo.cli.output import Output
from uflsc_pyomo.core import Instance
from uflsc_pyomo.formats import input_files
from uflsc_pyomo.formats.reading import refuse_as_table
from uflsc_pyomo.runtime import Clock, InputError
from uflsc_pyomo.settings.config import load_config
from uflsc_pyomo.settings.input_options import INPUT
from uflsc_pyomo.settings.solving import ROUNDING
from uflsc_pyomo.settings.vary import Vary

_OUTPUT_KEYS = ("json", "out", "report", "quiet", "verbose", "overwrite")


class Invocation:
    """The config, the clock, the input files and the output of one command."""

    def __init__(
        self, kind: type, paths: Sequence[Path | None], given: dict[str, Any], **axes: Any
    ) -> None:
        """`kind` is the class of the answer. `axes` are flags that the command applies itself."""
        flags = {name: value for name, value in given.items() if value not in (None, [])}
        self.data, self.baseline = flags.pop("data", []), flags.pop("baseline", None)
        self.scenarios = flags.pop("scenarios", None)
        file = Path(flags.pop("config")) if "config" in flags else FOUND if FOUND.exists() else None
        outputs = {name: flags.pop(name) for name in _OUTPUT_KEYS if name in flags}
        inputs = {name: flags.pop(name) for name in INPUT if name in flags}
        self.config = load_config(file, **flags).with_input(**inputs)
        if given["config"] is None and file:
            refuse_unasked(self.config, given | axes)
        quick_exit.cancel_unless_built_in(self.config.rounding)
        self.files = [path for path in (file, self.baseline, self.scenarios) if path]
        for path in paths:
            self.files += input_files(path, self.data, self.config.input)
        self.clock = Clock(self.config.time_limit)
        self.output = Output(kind, self.files, self.clock, **outputs)
        unused = [f"--{name}" for name in ROUNDING if name in flags]
        if unused and "method" in given and self.config.method != "round":
            print(
                f"Without --method round, there is no use for {', '.join(unused)}.", file=sys.stderr
            )
        for target, folder in product(self.output.files, filter(None, paths)):
            refuse_as_table(target, folder)
        self.output.spare_users_files()

    def read(self, path: Path | None, plan: Path | None = None) -> Instance:
        """A `plan`, a baseline or scenarios may lie among the tables, and are no unused one."""
        others = [str(each.absolute()) for each in (plan, self.baseline, self.scenarios) if each]
        with self.clock.stage("reading"):
            instance = read(path, self.data, config=self.config, ignore=others)
        self.output.check_against(instance)
        return instance


def input_and(other: str, paths: Sequence[Path]) -> tuple[Path | None, Path]:
    """For a command of two paths, of which flags such as --sites can replace the first."""
    if len(paths) > 2:
        raise InputError(f"Give INPUT and {other}, not {len(paths)} paths.")
    return paths[0] if len(paths) == 2 else None, paths[-1]


def varied(texts: Sequence[str], given: dict[str, Any]) -> Vary:
    """What --vary asks for, unless one of the other flags that are `given` contradicts it."""
    if len(texts) > 1:
        raise InputError("A sweep varies one setting. Give --vary once, and a sweep for each.")
    vary = Vary.of(texts[0])
    if vary.limit:
        return vary
    for key in (vary.setting.key, *vary.setting.replaces):
        if given[key] is not None and (key == vary.setting.key or given[key] != INPUT[key].neutral):
            flag = f"--{'no-' * (given[key] is False)}{INPUT[key].name}"
            raise InputError(f"{flag} contradicts --vary {vary.setting.name}. Leave out {flag}.")
    return vary
