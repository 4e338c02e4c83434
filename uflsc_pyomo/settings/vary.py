"""What a sweep varies: the settings that it can, and the values that it is given."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from decimal import Decimal
from itertools import islice
from typing import Any, NamedTuple

from uflsc_pyomo.core.limit import SIGN
from uflsc_pyomo.runtime.errors import InputError, suggestion
from uflsc_pyomo.runtime.setting import Setting
from uflsc_pyomo.settings.input_options import OF_RULES
from uflsc_pyomo.settings.varied_limit import VariedLimit

MOST_VALUES = 1000  # more are likely a range whose step was forgotten
_NUMBER = r"\s*([-+]?(?:\d+(?:\.\d+)?|\.\d+)(?:[eE][-+]?\d{1,3})?)\s*"
_ITEM = re.compile(rf"{_NUMBER}(?:\.\.(?!\.){_NUMBER}(?::{_NUMBER})?)?", re.ASCII)

VarySource = str | Mapping[str, Iterable[float] | str]
_NUMBERS = [each for each in OF_RULES.values() if each.plain_type in (int, float)]
SETTINGS = {each.name: each for each in _NUMBERS if each.varies}
_OF_LIMIT = replace(OF_RULES["limits"], kind=float, parse=None, bounds={})


class Vary(NamedTuple):
    """A setting, and its distinct values in the order in which they were given."""

    setting: Setting
    values: tuple[float, ...]
    limit: VariedLimit | None = None  # if the setting is `limits`
    name: str = ""  # as it was typed

    @classmethod
    def of(cls, given: VarySource) -> "Vary":
        """From a text such as "open-sites=1..12", or a dict with one key."""
        name, values = _name_and_values(given)
        limit, setting = None, SETTINGS.get(name.strip().lstrip("-").replace("_", "-"))
        if setting is None:
            if not (found := VariedLimit.of(name, values)):
                known = ", ".join(SETTINGS)
                hint = suggestion(name, SETTINGS)
                hint = f" {hint}" * hint.endswith("?")
                raise InputError(
                    f"A sweep cannot vary {name!r}.{hint} It can vary: {known}; and the number of "
                    "a limit, as in 'demand within 200 >= 90..99%'."
                )
            (limit, values), setting = found, _OF_LIMIT
        if isinstance(values, str):
            values = _parsed(values, setting)
        try:
            values = list(islice(values, MOST_VALUES + 1))
        except TypeError:
            raise InputError(
                f"The values of {setting.name} are {values!r}. Give a list or a range of them."
            ) from None
        if not values:
            raise InputError(f"There are no values of {setting.name}. Give at least one.")
        if len(values) > MOST_VALUES:
            raise InputError(
                f"There are more than {MOST_VALUES:,} values of {setting.name}. Give fewer, or a "
                "range with a step, such as 1000..5000:500."
            )
        finite = replace(setting, infinite=False, remedy="")
        numbers = [finite.checked(value, f"value of {setting.name}") for value in values]
        if twice := [number for at, number in enumerate(numbers) if number in numbers[:at]]:
            raise InputError(
                f"The value {twice[0]:.10g} of {setting.name} is given twice. Give it once."
            )
        if limit and limit.probe:
            for number in numbers:
                limit.probe.with_number(number)  # so that a wrong one costs no waiting
        return cls(setting, tuple(numbers), limit, name.strip())

    def for_reading(self, flags: dict[str, Any]) -> dict[str, Any]:
        """The flags, with what the reader has to know of the sweep."""
        if not self.limit:
            return flags | {self.setting.key: self.value_for_reading}
        return flags | {"limits": [*(flags["limits"] or ()), *self.limit.for_reading]}

    @property
    def value_for_reading(self) -> float:
        """The least with which the setting takes effect, so that the reader's checks are made."""
        return min(self.values, key=lambda value: (value == self.setting.neutral, value))


def _name_and_values(given: Any) -> tuple[str, Any]:
    if isinstance(given, str) and (found := re.fullmatch(rf"(.*)({SIGN})(.*)", given, re.DOTALL)):
        # The last sign is before the values, and belongs to the name if it is a limit's own.
        is_plain = found[2] == "=" and not re.search(f"{SIGN}$", found[1])
        return found[1] + found[2] * (not is_plain), found[3]
    if isinstance(given, Mapping) and len(given) == 1:
        return next((str(name), values) for name, values in given.items())
    if isinstance(given, Mapping) and given:
        raise InputError(f"A sweep varies one setting, not {len(given)}. Make a sweep for each.")
    raise InputError(
        f"What to vary is {given!r}. Give a setting and its values, such as 'open-sites=1..12' or "
        "'max-distance=100,200,300'."
    )


def _parsed(text: str, setting: Setting) -> Iterator[float]:
    """In decimals, so that 0.1..0.3:0.1 ends with 0.3."""
    for item in text.split(",") if text.strip() else ():
        if re.match(r"0\d", item):
            raise InputError(
                f"The values of {setting.name} include {item!r}. A comma separates two values, so "
                "write 1000 and 0.05, not 1,000 and 0,05."
            )
        if not (match := _ITEM.fullmatch(item)):
            raise InputError(
                f"The values of {setting.name} include {item.strip()!r}, which is no number or "
                "range. Give numbers such as 100,200,300, or a range such as 1..12 or 100..500:50."
            )
        first, last, step = map(Decimal, (match[1], match[2] or match[1], match[3] or "1"))
        if step <= 0:
            raise InputError(f"The step of {item.strip()} must be above 0, also on the way down.")
        if 0 < abs(last - first) < step:
            raise InputError(
                f"The range {item.strip()} is shorter than its step, {step}. Give a smaller one "
                "after a colon, as in 0.5..1:0.1."
            )
        for count in range(min(int(abs(last - first) / step), MOST_VALUES) + 1):
            value = first + count * step.copy_sign(last - first)
            yield int(value) if value == int(value) and abs(value) < 2**53 else float(value)
