"""Decoding files: byte-order marks, line ends and legacy code pages."""

import numpy as np
import pytest

from tests.formats.files import OR_LIBRARY, TINY, UFLLIB, question, written
from uflsc_pyomo import InputError, read
from uflsc_pyomo.formats.text import read_text, read_texts


@pytest.mark.parametrize("text", [OR_LIBRARY, UFLLIB, TINY], ids=["or-library", "ufllib", "dat"])
@pytest.mark.parametrize(
    ("encoding", "line_end"),
    [
        ("utf-8-sig", "\r\n"),
        ("utf-8", "\r"),
        ("utf-16", "\r\n"),
        ("utf-16-le", "\n"),
        ("utf-16-be", "\n"),
        ("utf-32", "\n"),
    ],
)
def test_encodings_and_line_ends_change_nothing(tmp_path, text, encoding, line_end):
    clean = read(written(tmp_path, text))
    other = read(written(tmp_path, text.replace("\n", line_end).encode(encoding)))
    assert other.sites == clean.sites
    assert np.array_equal(other.opening, clean.opening)
    assert np.array_equal(other.unit_costs.block(), clean.unit_costs.block())


@pytest.mark.parametrize(
    ("codec", "names"),
    [
        ("gbk", "北京 上海 广州 深圳 成都"),
        ("gbk", "武汉仓库 天津"),
        ("shift_jis", "東京 大阪 札幌 名古屋"),
        ("cp932", "さいたま 横浜センター"),
        ("cp949", "서울 부산 인천 대구 광주 울산 수원 창원"),
        ("euc_kr", "서울 부산"),
        ("big5", "台北 高雄 台中 新竹"),
    ],
)
def test_east_asian_code_pages_are_read(tmp_path, codec, names):
    (tmp_path / "sites.csv").write_text("site,cost,x,y\nA,1,0,0\n")
    rows = "".join(f"{name},1,1\n" for name in names.split())
    (tmp_path / "clients.csv").write_bytes(f"client,x,y\n{rows}".encode(codec))
    instance = read(tmp_path)
    assert instance.clients == tuple(names.split()) and "--encoding" in instance.notes[0]
    assert read(tmp_path, encoding=codec).clients == instance.clients


def clients_named(*names):
    return "client,x,y\n" + "".join(f"{name},1,1\n" for name in names)


def test_the_note_on_a_code_page_shows_a_word(tmp_path):
    path = written(tmp_path, TINY.replace("mill", "München").encode("cp1252"), "a.dat")
    instance = read(path)
    assert "'München'" in instance.notes[0] and "--encoding" in instance.notes[0]
    assert not instance.warnings


def test_a_first_accent_far_into_the_file_is_seen(tmp_path):
    text = f"{'# 1234567890' * 30_000}\n{TINY.replace('mill', 'München')}"
    assert "München" in read(written(tmp_path, text, "a.dat")).sites
    legacy = written(tmp_path, text.encode("cp1252"), "a.dat")
    assert "--encoding" in read(legacy).notes[0]
    assert "München" in read(legacy, encoding="cp1252").sites


@pytest.mark.parametrize("name", ["é", "Ã©", "+AGEAYgBj-", "~{<:Ky2;S{#,NpJ)l6HK!#~}", "\ufffd"])
def test_valid_utf8_is_read_as_that(tmp_path, name):
    path = written(tmp_path, f"# coding: koi8-r\n{name}\n")
    assert read_text(path).split()[-1] == read_texts([path], "cp1250")[0][0].split()[-1] == name


def test_the_setting_overrides_the_guess_but_leaves_unicode_files_alone(tmp_path):
    (tmp_path / "sites.csv").write_text("site,cost,x,y\nŁódź,1,0,0\n", "utf-8")
    (tmp_path / "clients.csv").write_text(clients_named("Ħamrun", "Għarb"), "iso8859-3")
    instance = read(tmp_path, encoding="iso8859-3")
    assert (instance.sites, instance.clients) == (("Łódź",), ("Ħamrun", "Għarb"))


def test_files_that_seem_to_be_in_different_code_pages_are_a_question(tmp_path):
    (tmp_path / "sites.csv").write_text("site,cost,x,y\nŁódź,1,0,0\nGdańsk,1,0,0\n", "cp1250")
    (tmp_path / "clients.csv").write_text(clients_named("Москва", "Київ"), "cp1251")
    said, answers = question(tmp_path)
    assert "If it has 'Łódź': --encoding cp1250" in said
    assert {"encoding": "cp1251"} in answers
    assert read(tmp_path, encoding="cp1250").sites == ("Łódź", "Gdańsk")


def test_a_wrong_setting_is_told_with_the_line(tmp_path):
    path = written(tmp_path, clients_named("Bonn", "Köln").encode("cp1252"), "clients.csv")
    with pytest.raises(InputError, match=r"line 3:.*--encoding"):
        read(path, encoding="utf-8", open_sites=1)
