"""The lists, slices and tables in which a statement gives a param's values."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from uflsc_pyomo.formats.dat.tokens import DatFile, Tokens, shown
from uflsc_pyomo.runtime import InputError, counted

_MARK_BYTES = b":()[]{}="
MARK = re.compile(rb"[:()\[\]{}=]")
_WHOLE_MARK = re.compile(rb":=|\([^:()\[\]]*\)|\[[^:()\[\]]*\]|.")


class DataRecord(NamedTuple):
    """A list or table of a param's values. Each key has a name by row, by column, or for all."""

    keys: list[Tokens]
    values: Tokens
    across: int | None = None  # which of the keys names the columns


def pieces(file: DatFile, start: int, end: int) -> Iterator[tuple[bytes, int, Tokens]]:
    """Each mark (a colon, :=, or something in brackets), its offset, and the tokens after it."""
    data, mark, offset = file.data, b"", start
    last = max(data.rfind(each, start, end) for each in _MARK_BYTES)
    while found := MARK.search(data, start, last + 1):
        yield mark, offset, file.tokens(start, found.start())
        whole = _WHOLE_MARK.match(data, found.start(), end) or found
        mark, offset, start = whole[0], whole.start(), whole.end()
    yield mark, offset, file.tokens(start, end)


def unexpected(file: DatFile, mark: bytes, offset: int) -> InputError:
    return file.error(
        offset,
        f"unexpected {shown(mark)}, in {file.entry(offset)}. Check the := and the brackets of "
        "this statement, and put a name with such a character in quotes.",
    )


def records_of(file: DatFile, name: str, size: int, start: int, end: int) -> Iterator[DataRecord]:
    fixed: dict[int, Tokens] = {}  # by the latest slice
    columns, transposed, previous = None, False, b""
    for mark, offset, tokens in pieces(file, start, end):
        if columns is not None:
            if mark != b":=":
                raise unexpected(file, mark, offset)
            yield _table(columns, tokens, transposed)
            columns = None
        elif mark == b":" or (mark == b"(tr)" and tokens.items):
            if size - len(fixed) != 2 or not tokens.items:
                layout = f"param {name} := {'name ' * size}value ... ;"
                raise file.error(offset, f"no table can begin like this. Write {layout}")
            columns, transposed = tokens, transposed or mark == b"(tr)"
        elif mark == b"(tr)":
            transposed = True
        elif mark == b":=" and previous not in (b"", b"(tr)"):
            raise unexpected(file, mark, offset)
        else:
            if mark not in (b"", b":="):
                fixed, transposed = fixed_by(file, mark, offset, size), False
            if tokens.items and transposed:
                raise tokens.error(0, "(tr) goes with a table. Name its columns before the :=.")
            if tokens.items:
                keys = keys_of(tokens, fixed, size, 1)
                yield DataRecord(keys, tokens.picked(size - len(fixed), size - len(fixed) + 1))
            elif len(fixed) == size:
                raise file.error(offset, f"{shown(mark)} has no value. Give one after it.")
        previous = mark
    if columns is not None:
        raise columns.error(0, "the names of the columns must end with :=.")


def fixed_by(file: DatFile, mark: bytes, offset: int, size: int) -> dict[int, Tokens]:
    """The names that [north,*] or (north,ann) fixes, by position."""
    if len(mark) < 2 or mark == b":=":
        raise unexpected(file, mark, offset)
    inner = file.tokens(offset + 1, offset + len(mark) - 1)
    if len(inner.items) != size:
        fault = f"{shown(mark)} must hold {counted(size, 'name')} or *"
        raise file.error(offset, f"{fault}, in {file.entry(offset)}.")
    return {at: inner.picked(at, size) for at in range(size) if inner.items[at] != b"*"}


def keys_of(tokens: Tokens, fixed: dict[int, Tokens], size: int, values: int) -> list[Tokens]:
    """For each of `size` indexes its names, in rows that end with so many `values`."""
    free = [at for at in range(size) if at not in fixed]
    _require_whole_rows(tokens, len(free), values)
    keys = fixed | {at: tokens.picked(n, len(free) + values) for n, at in enumerate(free)}
    return [keys[at] for at in range(size)]


def _table(columns: Tokens, tokens: Tokens, transposed: bool) -> DataRecord:
    count = len(columns.items)
    _require_whole_rows(tokens, 1, count)
    rows = tokens.picked(0, count + 1)
    keys = [columns, rows] if transposed else [rows, columns]
    return DataRecord(keys, tokens.without_row_names(count), across=0 if transposed else 1)


def _require_whole_rows(tokens: Tokens, names: int, values: int) -> None:
    width = names + values
    if not len(tokens.items) % width:
        return
    data, before = tokens.file.data, 0
    last_token = tokens.offset(len(tokens.items) - 1)
    for line in data[tokens.start : last_token].split(b"\n")[:-1]:
        if (count := len(line.replace(b",", b" ").split())) % width:
            break
        before += count
    entry = tokens.file.entry(tokens.offset(before), whole=True)
    raise tokens.error(
        before,
        f"an entry is missing or extra, in {entry}: each row takes {counted(names, 'name')} and "
        f"{counted(values, 'value')}. Write a . where a value is left out, put a name with a "
        "space in quotes, and end the statement with ;.",
    )
