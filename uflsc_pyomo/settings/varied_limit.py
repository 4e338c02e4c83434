"""The limit whose number a sweep varies, in each of the ways in which it may be named."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

from uflsc_pyomo.core.limit import SIGN, TOTALS, UNITS, Limit, numeral
from uflsc_pyomo.runtime import InputError, listing

_PLACE = "--vary"
_UNIT = rf"(?i)\s*(%|(?<![a-z])(?:{'|'.join(UNITS)})\b)"


class Probe(Limit):
    """Tells the reader which columns and distances a sweep needs, and displaces no other limit."""

    def overrules(self, other: Limit) -> bool:
        return False


class VariedLimit(NamedTuple):
    probe: Limit | None  # with any number; None for the only limit that the instance has
    has_sign: bool = False  # or else it is the instance's own limit on the same thing
    unit: str = ""  # of the values

    @classmethod
    def of(cls, name: str, values: Any) -> tuple["VariedLimit", Any] | None:
        """With the values, less their unit. None if the name is rather that of a setting."""
        units = {each.lower() for each in re.findall(_UNIT, values)} if type(values) is str else ()
        if len(units) > 1:
            raise InputError(f"The values {values.strip()!r} have several units. Give them in one.")
        unit, values = "".join(units), re.sub(_UNIT, "", values) if units else values
        text = re.sub(r"(?i)^\s*-*limits?\s*(?:[=:]\s*|$)", "", name).strip()
        if not text:
            return cls(None, unit=unit), values
        if re.fullmatch(r"[\w-]+", text) and text.casefold() not in TOTALS:
            return None
        if re.search(r"(?i)\bwithin\s+[\d.]*\d\.\.", text):
            raise InputError(
                "A sweep varies the number after a limit's sign, and not its distance. Make a "
                "sweep for each distance, or vary max-distance."
            )
        text = re.sub(rf"(?<={SIGN})\s*N\b", " 0", text)  # as a sweep's own name has it
        if re.search(f"{SIGN}$", text):
            return cls(Limit(f"{text} {numeral(0, unit)}", _PLACE), True, unit), values
        with suppress(InputError):
            return cls(Limit(f"{text} = {numeral(0, unit)}", _PLACE), False, unit), values
        whole = Limit(text if re.search(SIGN, text) else f"{text} = 0", _PLACE)
        unit = unit or whole.bound.unit
        return cls(whole.reworded(whole.bound, numeral(0, unit)), True, unit), values

    @property
    def for_reading(self) -> list[Limit]:
        return [Probe(str(self.probe), _PLACE)] if self.probe and self.has_sign else []

    def among(self, limits: tuple[Limit, ...], values: tuple[float, ...]) -> Limit:
        """The limit in full, given those of the instance. Values with no unit take that of one."""
        probe = self.probe
        own = [each for each in limits if probe is None or probe.overrules(each)]
        if not (probe and self.has_sign) and len(own) != 1:
            left_side = probe.left_side if probe else "demand within 200"
            sign = ">=" if " within " in left_side else "<="  # only a cover is usually a floor
            span = f"{numeral(min(values))}..{numeral(max(values), self.unit)}"
            example = f"{left_side} {sign} {span}"
            known = f" There are {listing(limits)}." * bool(limits)
            raise InputError(
                f"--vary does not say which limit is meant.{known} Write it with its sign, <=, >= "
                f"or ==, as in {example!r}."
            )
        limit = probe if probe and self.has_sign else own[0]
        unit = own[0].bound.unit if own else ""
        unit = self.unit or ("" if unit == "%" and max(values) > 100 else unit)
        return limit.reworded(limit.bound, numeral(0, unit))
