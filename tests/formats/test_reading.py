"""What holds for a text file of any format, sound or damaged."""

import numpy as np
import pytest

from tests.causes import mentions, refused
from tests.formats.files import OR_LIBRARY, TINY, UFLLIB, question, refusal, written
from tests.instances import ROOT
from uflsc_pyomo import read
from uflsc_pyomo.formats.reading import name_of
from uflsc_pyomo.runtime import limits
from uflsc_pyomo.runtime.errors import InputError, TooLargeError
from uflsc_pyomo.runtime.questions import QuestionError


def test_another_ending_is_part_of_the_name(tmp_path):
    assert read(str(written(tmp_path, UFLLIB, "B1.1"))).name == "B1.1"


@pytest.mark.parametrize(
    ("content", "code"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \r\n", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR", "no-text"),
        (bytes(100), "no-text"),
    ],
)
def test_a_file_with_no_text_is_refused(tmp_path, content, code):
    with refused(code):
        read(written(tmp_path, content))


@pytest.mark.parametrize(
    ("content", "facts"),
    [
        ("site,opening_cost\nnorth,100\n", ["--sites"]),
        ("2", ["line 1:", "clients"]),
        ("FILE: nothing more", ["line 1:", "sites"]),
        ("0 3\n", ["line 1:", "OR-Library", "sites", "'0'"]),
        ("2\n2.5\n", ["line 2:", "OR-Library", "clients", "'2.5'"]),
        ("999999999999 999999999999\n1 2\n", ["line 1:", "999,999,999,999 sites"]),
        ("50000 2000000\n1 2\n", ["line 2:", "50,000 sites", "2,000,000 clients"]),
        ("1,100\n2,120\n", ["--sites"]),
        ("name;cost\nO'Hare;100\n", ["--sites"]),
        ("Dear reader\n", [".dat"]),
        (OR_LIBRARY[:-3], ["line 9:", "2 sites", "3 clients", "15 entries"]),
        (OR_LIBRARY + "\n7\n8\n", ["line 11:", "15 entries"]),
        (OR_LIBRARY.replace("87", "capacity"), ["line 6:", "'capacity'"]),
        (UFLLIB[:-3], ["line 4:", "2 sites", "3 clients"]),
        (UFLLIB.replace("3 0", "3 9"), ["line 2:"]),
        (UFLLIB.replace(" 3\n2 100", "\n2 100 3"), ["line 4:", "site 2"]),
    ],
)
def test_a_bad_file_gets_one_line(tmp_path, content, facts):
    assert mentions(refusal(written(tmp_path, content)), *facts)


@pytest.mark.parametrize("text", [OR_LIBRARY, TINY], ids=["or-library", "dat"])
def test_a_file_too_large_for_the_memory_is_refused(tmp_path, monkeypatch, text):
    monkeypatch.setattr(limits, "_NEGLIGIBLE", 0)
    monkeypatch.setattr(limits, "free_memory", lambda: 100.0)
    with pytest.raises(TooLargeError):
        read(written(tmp_path, text))


def test_what_is_not_a_file(tmp_path):
    with refused("no-such-file"):
        read(tmp_path / "nowhere" / "case.dat")
    existing = written(tmp_path, TINY, "network.dat")
    assert str(existing) in refusal(tmp_path / "netwrok.dat")


@pytest.mark.parametrize("text", [OR_LIBRARY, TINY], ids=["or-library", "dat"])
@pytest.mark.parametrize(
    ("key", "value"), [("column", "clients.demand=pop"), ("sheet", "sites=a"), ("decimal", ",")]
)
def test_a_setting_for_tables_is_not_passed_over(tmp_path, text, key, value):
    assert f"--{key}" in question(written(tmp_path, text), **{key: value})[0]


def test_settings_that_change_nothing_pass(tmp_path):
    path = written(tmp_path, TINY)
    assert read(path, decimal=".", sheet="plan=today", ignore=["rent", "*"]).notes == ()
    assert "--layout is for" in question(path, layout="holmberg")[0]


def test_only_dat_files_combine(tmp_path):
    further = written(tmp_path, "param d default 2 ;", "more.dat")
    assert ".dat" in refusal(written(tmp_path, UFLLIB), data=further)


@pytest.mark.parametrize("text", [OR_LIBRARY, UFLLIB, TINY], ids=["or-library", "ufllib", "dat"])
def test_a_damaged_file_is_read_or_refused_in_one_line(tmp_path, capfd, text):
    random, refused = np.random.default_rng(0), 0
    for _ in range(300):
        at, cut = random.integers(len(text)), random.choice([0, 1, 5, len(text)])
        damaged = text[:at] + random.choice([*";:=.,'\"#/()[]*-9x \n\0é", ""]) + text[at + cut :]
        path = written(tmp_path, damaged)
        try:
            read(path)
        except QuestionError as error:
            assert all(each.finding.startswith(str(path)) for each in error.questions)
        except InputError as error:
            assert str(error).startswith(str(path)) and "\n" not in str(error)
            refused += 1
    assert refused > 100
    assert capfd.readouterr() == ("", "")


def test_a_batch_names_a_list_of_clients_as_solve_does():
    path = ROOT / "data" / "customers.csv"
    assert name_of(path) == read(path, open_sites=1).name == "customers"
