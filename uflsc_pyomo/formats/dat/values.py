"""From tokens to numbers, and to positions in a set."""

import re
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from decimal import Decimal
from functools import cached_property

import numpy as np

from uflsc_pyomo.core import Floats, Indices, Names
from uflsc_pyomo.formats.dat.components import IF_INFINITE, MEANINGS
from uflsc_pyomo.formats.dat.tokens import Tokens, shown
from uflsc_pyomo.runtime import LARGEST, listing, suggestion

LEFT_OUT = b"."
TRUTHS = {b"1": True, b"1.0": True, b"true": True, b"0": False, b"0.0": False, b"false": False}
_NUMBER = re.compile(rb"[-+]?(?:\d++\.?\d*+|\.\d++)(?:[eE][-+]?\d{1,9})?")
_INFINITY = (b"inf", b"+inf", b"infinity", b"+infinity")


class SetMembers:
    """A set. A token finds the member that is spelt so, or else the one that is the same number."""

    def __init__(self, tokens: Tokens, kind: str) -> None:
        self.names = Names(tokens.distinct_names(kind), kind)
        self._tokens = tokens.items
        self.known = dict(zip(tokens.items, range(len(tokens.items)), strict=True))

    def positions(self, tokens: Tokens, where: str) -> Indices:
        items, known = tokens.items, self.known
        with suppress(KeyError):
            return np.fromiter(map(known.__getitem__, items), np.intp, len(items))
        for index, token in enumerate(items):
            if token not in known:
                known[token] = self.position(tokens, index, where)
        return self.positions(tokens, where)

    def position(self, tokens: Tokens, index: int, where: str) -> int:
        """Of a token that is not `known` as it is spelt."""
        token, name, kind = tokens.items[index], tokens.name(index), self.names.kind
        if name in self.names.positions:
            return self.names.positions[name]
        equal = self._by_number.get(Decimal(name), []) if _NUMBER.fullmatch(token) else []
        if len(equal) == 1:
            return equal[0]
        if equal:
            choices = listing([self.names[position] for position in equal])
            fault = f"{name!r} in {where} could be any of the {kind}s {choices}"
            raise tokens.error(index, f"{fault}. Spell it as the set does.")
        hint = suggestion(name, self.names)
        raise tokens.error(index, f"Unknown {kind} {name[:80]!r} in {where}. {hint}")

    @cached_property
    def _by_number(self) -> dict[Decimal, list[int]]:
        members = defaultdict(list)
        for position, token in enumerate(self._tokens):
            if _NUMBER.fullmatch(token):
                members[Decimal(token.decode())].append(position)
        return members


def numbers(tokens: Tokens, param: str, describe: Callable[[int], str]) -> Floats:
    """NaN stands for a value that is left out. `describe` names the owner of each."""
    items = tokens.items
    with suppress(ValueError):
        if not tokens.file.has_underscore or b"_" not in b"".join(items):  # float reads 1_0
            try:
                found, left_out = np.fromiter(map(float, items), float, len(items)), 0
            except ValueError:
                spelt = map({LEFT_OUT: np.nan}.get, items, items)
                found = np.fromiter(map(float, spelt), float, len(items))
                left_out = items.count(LEFT_OUT)
            if np.count_nonzero((found >= 0) & (found <= LARGEST)) + left_out == len(items):
                return found
    return np.array([_number(tokens, index, param, describe) for index in range(len(items))])


def truths(tokens: Tokens, param: str, describe: Callable[[int], str]) -> Floats:
    """As `numbers`, for a param of 0 and 1."""
    values = [np.nan if each == LEFT_OUT else TRUTHS.get(each.lower()) for each in tokens.items]
    if None in values:
        index = values.index(None)
        fault = f"{shown(tokens.items[index])} in param {param} is not valid for {describe(index)}"
        raise tokens.error(index, f"{fault}. Give 1 for yes, or 0 for no.")
    return np.array(values, float)


def _number(tokens: Tokens, index: int, param: str, describe: Callable[[int], str]) -> float:
    token = tokens.items[index]
    if token == LEFT_OUT:
        return np.nan
    if _NUMBER.fullmatch(token) and 0 <= float(token) <= LARGEST:
        return float(token)
    if_blank = IF_INFINITE.get(param)
    if (param == "c" or if_blank) and token.lower() in _INFINITY:
        return np.inf
    remedy = f"Give a number from 0 to {LARGEST:g}, written as 1234.5"
    if param == "c":
        remedy += ", or a . to leave the pair out"
    elif if_blank:
        remedy += f", or inf {if_blank}"
    what = f"{MEANINGS[param]} for {describe(index)}"
    raise tokens.error(index, f"{shown(token)} in param {param} is not a valid {what}. {remedy}.")
