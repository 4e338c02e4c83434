"""The values of the settings of an input: those of reading it, and those of the rules."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, Self

from uflsc_pyomo.rules import RULES
from uflsc_pyomo.settings.declaring import declared_in, values_of
from uflsc_pyomo.settings.reading import TABLES, ReadSettings

READING = declared_in(ReadSettings)
OF_RULES = {setting.key: setting for rule in RULES for setting in rule.settings()}
INPUT = {key: setting for key, setting in (READING | OF_RULES).items() if key != "config"}
_Values: Any = values_of(INPUT.values())


class InputOptions(_Values):
    """Has a field for each of INPUT. A file is a `Path`, and what may be repeated is a tuple."""

    def __post_init__(self) -> None:
        super().__post_init__()
        keywords = dict(vars(self))
        for rule in RULES:
            rule.from_keywords(keywords)
        self.__dict__.update(keywords)

    @property
    def distance_limit(self) -> float:
        return math.inf if self.max_distance is None else self.max_distance

    @property
    def overrules_capacity(self) -> bool:
        """Whether the input's own capacities are replaced or left out."""
        return self.capacity is not None or self.capacities is False

    @property
    def tables(self) -> dict[str, Any]:
        return {name: given for name in TABLES if (given := getattr(self, name)) is not None}

    @property
    def files(self) -> dict[str, Path]:
        """The settings that name a file."""
        return {key: at for key, at in vars(self).items() if isinstance(at, Path)}

    def with_flags(self, **flags: Any) -> Self:
        """Flags win, or add to what there is. One that is None takes a setting back."""
        set_aside: list[str] = []
        for key, given in flags.items():
            if given is None:
                continue
            setting, own = INPUT[key], getattr(self, key)
            flags[key] = value = setting.checked(given)
            if setting.adds:
                flags[key] = setting.adds(own, value)
            for other in setting.replaces:
                if value != setting.neutral and getattr(self, other) is not None:
                    set_aside += [other, *INPUT[other].replaces]  # and those that it has set
        return replace(self, **dict.fromkeys(set_aside) | flags)

    def beside(self, folder: Path) -> Self:
        """With the files taken from this folder, as a config file means them."""
        return replace(self, **{key: folder / at for key, at in self.files.items()})
