"""Workbooks in the three formats, sound and damaged."""

import datetime
import io
import math
import random
import re
import zipfile
from contextlib import suppress
from types import SimpleNamespace

import pytest
import python_calamine
import xlsxwriter

import uflsc_pyomo as uflsc
from tests.formats.tables.workbooks import (
    ERROR,
    FORMULA,
    write_ods,
    write_xls,
    write_xlsx,
)
from uflsc_pyomo.runtime import limits
from uflsc_pyomo.runtime.errors import InputError
from uflsc_pyomo.runtime.questions import QuestionError


def sheets(cell=""):
    return {
        "Read me": [["Figures of March"]],
        "Facilities": [["Our sites"], [], ["Name", "Fixed cost"], [7, 100.5], ["007", "1.200,5"]],
        "CLIENTS": [["client", "demand"], ["ann", 1], ["bob", 2]],
        "costs": [["", "ann", "bob"], [7, 4, cell], ["007", 8, 3]],
    }


WRITERS = {"xlsx": write_xlsx, "xls": write_xls, "ods": write_ods}
every_format = pytest.mark.parametrize("kind", WRITERS)


def written(folder, kind, content):
    WRITERS[kind](path := folder / f"book.{kind}", content)
    return path


@every_format
def test_a_workbook_is_read(tmp_path, kind):
    instance = uflsc.read(written(tmp_path, kind, sheets()))
    assert (instance.sites, instance.opening.tolist()) == (("7", "007"), [100.5, 1200.5])
    assert instance.unit_costs.block().tolist() == [[4, math.inf], [8, 3]]
    assert "Not used: the sheet 'Read me'." in instance.notes


@every_format
@pytest.mark.parametrize("cell", [ERROR, FORMULA])
def test_a_cell_with_no_value_does_not_forbid_the_pair(tmp_path, kind, cell):
    with pytest.raises(InputError, match=r"sheet 'costs', row 2:.*'bob'"):
        uflsc.read(written(tmp_path, kind, sheets(cell)))


@pytest.mark.parametrize("cell", [True, datetime.date(2024, 5, 1), "5%"])
def test_other_values_are_no_numbers(tmp_path, cell):
    with pytest.raises(InputError, match=r"sheet 'costs', row 2:.*'bob'"):
        uflsc.read(written(tmp_path, "xlsx", sheets(cell)))


def test_a_separate_workbook_overrides_a_sheet(tmp_path):
    write_xlsx(other := tmp_path / "new.xlsx", {"Sheet1": [["id", "qty"], ["ann", 5], ["bob", 6]]})
    assert uflsc.read(written(tmp_path, "xlsx", sheets()), clients=other).demand.tolist() == [5, 6]


def test_what_would_not_fit_is_refused(tmp_path, monkeypatch):
    with xlsxwriter.Workbook(path := tmp_path / "far.xlsx") as book:
        sheet = book.add_worksheet("sites")
        sheet.write("A1", "site")
        sheet.write("XFD1048576", "stray")
    with pytest.raises(InputError, match=r"1,048,576.*16,384"):
        uflsc.read(path)
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/sharedStrings2.xml", bytes(10_000_000))
    monkeypatch.setattr(limits, "free_memory", lambda: 1e6)
    with pytest.raises(InputError, match=r"far\.xlsx.* GB"):
        uflsc.read(path)


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (b"", "empty"),
        (b"site,cost\n", "no workbook"),
        (b"PK\x03\x04abc", "cut off"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "password"),
    ],
)
def test_files_that_are_no_workbook(tmp_path, data, message):
    (path := tmp_path / "book.xlsx").write_bytes(data)
    with pytest.raises(InputError, match=message):
        uflsc.read(path)


def mutated(data, draw):
    if draw.random() < 0.15:
        return data[: draw.randrange(len(data))]
    changed = bytearray(data)
    for _ in range(draw.randint(1, 4)):
        changed[draw.randrange(len(data))] = draw.choice(b'019AZ<>"\0\xff\x7f')
    return bytes(changed)


def mutated_inside(data, draw):
    with zipfile.ZipFile(io.BytesIO(data)) as old, zipfile.ZipFile(out := io.BytesIO(), "w") as new:
        target = draw.choice([n for n in old.namelist() if re.search("sheet|content|workbook", n)])
        for name in old.namelist():
            new.writestr(name, mutated(old.read(name), draw) if name == target else old.read(name))
    return out.getvalue()


@every_format
def test_mutated_workbooks_are_read_or_refused_in_one_line(tmp_path, kind, capfd):
    path, draw, refused = written(tmp_path, kind, sheets()), random.Random(0), 0
    data = path.read_bytes()
    for trial in range(300):
        path.unlink()  # overwriting would wait for the disk
        path.write_bytes((mutated_inside if trial % 2 and kind != "xls" else mutated)(data, draw))
        try:
            uflsc.read(path)
        except InputError as error:
            refused += 1
            assert "\n" not in str(error) or isinstance(error, QuestionError)
            assert path.name in str(error)
    assert refused > 30
    assert capfd.readouterr().err == ""


@pytest.mark.parametrize("error", [python_calamine.MergedCellsNotSupported, TypeError, KeyError])
def test_a_wrong_call_of_ours_is_not_blamed_on_the_file(tmp_path, monkeypatch, error):
    def fail(*_):
        raise error

    monkeypatch.setattr(python_calamine, "CalamineWorkbook", SimpleNamespace(from_filelike=fail))
    with pytest.raises(error):
        uflsc.read(written(tmp_path, "ods", sheets()))


def test_a_panic_in_calamine_prints_nothing(tmp_path, capfd):
    data = (path := written(tmp_path, "xls", sheets())).read_bytes()
    length = data.index(b"Figures of March") - 3
    for count in range(1, 120):
        path.write_bytes(data[:length] + bytes([count]) + data[length + 1 :])
        with suppress(InputError):
            uflsc.read(path)
    assert capfd.readouterr().err == ""
