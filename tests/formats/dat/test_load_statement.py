"""A data file reads other files, and does nothing else."""

import select
import socket
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import uflsc_pyomo as uflsc

REST = "set D := ann ; set S := s ; param s := s 1 ; param g := ann s ; param c := mill ann 2 ;"


@pytest.fixture(autouse=True)
def _beside_a_database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(sqlite3.connect("sites.db")) as base:
        base.executescript("create table t (F, cost); insert into t values ('mill', 12);")


def loading(source):
    Path("a.dat").write_text(f"{REST} load {source} : F=[F] f=cost ;")
    return uflsc.read("a.dat")


@pytest.mark.parametrize("what", ["table=t", 'query="SELECT F, cost FROM t"'])
def test_a_database_in_a_file_is_read(what):
    assert loading(f"sites.db using=sqlite3 {what}").opening.tolist() == [12]


@pytest.mark.parametrize("query", ["VACUUM INTO 'copy.db'", "DROP TABLE t"])
def test_a_query_changes_nothing(query):
    before = Path("sites.db").read_bytes()
    with pytest.raises(uflsc.InputError, match="may only read"):
        loading(f'sites.db using=sqlite3 query="{query}"')
    assert Path("sites.db").read_bytes() == before and not Path("copy.db").exists()


@pytest.mark.parametrize(
    "source",
    [
        '"Server=127.0.0.1;Port={}" using=pyodbc table=t',
        "a.xlsm",
        'a.csv user=":" using=dat',
        "b.dat",
        'a.csv filename="b.dat"',
    ],
)
def test_other_readers_are_refused(source):
    with socket.create_server(("127.0.0.1", 0)) as server:
        with pytest.raises(uflsc.InputError, match="may not start a program or contact a server"):
            loading(source.format(server.getsockname()[1]))
        assert select.select([server], [], [], 0)[0] == []


def test_a_fault_of_ours_is_not_blamed_on_the_file(monkeypatch):
    monkeypatch.setattr("uflsc_pyomo.formats.dat.pyomo_reader.check_load", None)
    with pytest.raises(TypeError):
        loading("sites.db using=sqlite3 table=t")
