"""`load` and `table`, which Pyomo reads for us. They read other files, and do nothing else."""

import json
import select
import socket
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

import uflsc_pyomo as uflsc
from tests.formats.files import TINY
from uflsc_pyomo.core.fields import differences
from uflsc_pyomo.model import from_model

REST = "set D := ann ; set S := s ; param s := s 1 ; param g := ann s ; param c := mill ann 2 ;"
FILES = {
    "rows.csv": "site,town,cost\nmill,A,3\nquay,B,4\nridge,C,5\n",
    "rows.tab": "site  cost\nmill\t3\n\nquay 4\nridge 5\n",
    "pairs.csv": "i,k,x\nmill,repair,2\nquay,rental,.\nquay,repair,7\n",
    "array.csv": "x,repair,rental\nmill,2,.\nquay,3,4\n",
    "turned.tab": "x mill quay\nrepair 2 3\nrental . 4\n",
    "set.csv": "site\nquay\nmill\n",
    "d.json": json.dumps({"d": {"ann": 2}, "s_at": [{"index": ["mill", "repair"], "value": 1}]}),
    "d.yaml": "CLOSED: [mill]\nd: {bob: 2.5}\n",
    "d.xml": "<t><r><D value='ann'/><d value='2'/></r><r><D value='cy'/><d value='3'/></r></t>",
}


@pytest.fixture(autouse=True)
def _beside_a_database(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(sqlite3.connect("sites.db")) as base:
        base.executescript("create table t (F, cost); insert into t values ('mill', 12);")


def reading(statement, base=TINY):
    Path("a.dat").write_text(f"{statement}\n{base}", "utf-8")
    return uflsc.read("a.dat")


def loading(source):
    return reading(f"load {source} : F=[F] f=cost ;", REST)


@pytest.mark.parametrize(
    "statement",
    [
        "load rows.csv : F=[site] f=cost ;",
        'load "rows.tab" : [site] f = cost ;',
        "load pairs.csv : [i, k] s_at=x ;",
        "load array.csv format=array : s_at ;",
        "load turned.tab format=transposed_array : s_at ;",
        "load set.csv format=set : REQUIRED ;",
        "load set.csv : CLOSED ;",
        "load d.json : d s_at ;",
        "load d.yaml : d CLOSED ;",
        "load d.xml : [D] d ;",
        "table d(D) : D d := ann 2 'bob' 3 /* ; */ cy . ;",
        "table columns=3 CLOSED={1} s_at(1,2)={3} := mill repair 2 quay rental 3 ;",
    ],
)
def test_the_instance_is_the_one_that_pyomo_makes(statement):
    for name, text in FILES.items():
        Path(name).write_text(text)
    Path("a.dat").write_text(f"{TINY}\n{statement}")
    ours = uflsc.read("a.dat")
    assert differences(ours, from_model(uflsc.abstract_model().create_instance("a.dat"))) == []
    assert differences(ours, reading("")) != []


@pytest.mark.parametrize("name", ["007", "1e3", "true", "store", "Łódź", 'the "hub", a;b', "*"])
@pytest.mark.parametrize("statement", ["load f.csv : F=[F] f ;", "table F={F} f(F) : F f := @ 5 ;"])
def test_a_name_stays_as_typed(statement, name):
    quoted = '"' + name.replace('"', '""') + '"'
    Path("f.csv").write_text(f"F,f\n{quoted},5\n", "utf-8")
    instance = reading(statement.replace("@", quoted), REST.replace("mill", quoted))
    assert (instance.sites, instance.opening.tolist()) == ((name,), [5])


@pytest.mark.parametrize(
    ("statement", "rows", "place", "named"),
    [
        ("load t.csv : [D] d ;", "D,d\nann,2\n\nbob,1\nann,3", "t.csv, line 5", "'ann'"),
        ("load t.csv : [D] d ;", "D,d\nann,2\nbobb,1", "t.csv, line 3", "'bobb'"),
        ("load t.csv : [D] d ;", "D,d\nann,2\nbob,", "t.csv, line 3", "'bob'"),
        ("load t.csv : [D] d ;", 'D,d\nann,"2,5"', "t.csv, line 2", "2,5"),
        ("load t.csv : [D] d ;", "D,need\nann,2", "a.dat, line 1", "'d'"),
        ("load t.csv : [D] s_at ;", "D,s_at\nmill,2", "t.csv, line 1", "2 names"),
        ("load t.csv format=array : s_at ;", "x,repair\nmill,2\nmill,3", "t.csv, line 3", "'mill'"),
        (
            "load t.csv format=array : s_at ;",
            "x,repair,repair\nmill,2,3",
            "t.csv, line 2",
            "'mill'",
        ),
        ("load t.csv format=array : s_at ;", "x,repair\nmill\nquay,1,2", "t.csv, line 2", "1 cell"),
        ("load t.csv colour=red : [D] d ;", "D,d\nann,2", "a.dat, line 1", "'colour'"),
        ("load t.csv : F=[F] f ;", "F,f\nmill,1\n,2", "t.csv, line 3", "site"),
        ("load t.csv ;", "", "a.dat, line 1", "load"),
        ("load lost.csv : [D] d ;", "", "a.dat, line 1", "lost.csv"),
        ("\ntable d(D) : D d := ann 2 ann 3 ;", "", "a.dat, line 2", "'ann'"),
        ("\ntable d(D) : D d := ann 2 bob ;", "", "a.dat, line 2", "table"),
        ("\ntable d(D) : D d := ann 2,5 ;", "", "a.dat, line 2", "comma"),
    ],
)
def test_a_fault_is_told_with_its_file_and_line(statement, rows, place, named, capfd):
    Path("t.csv").write_text(rows)
    with pytest.raises(uflsc.InputError, match=f"^{place}: [^\n]*{named}[^\n]*$"):
        reading(statement)
    assert capfd.readouterr() == ("", "")


def test_a_row_that_only_repeats_a_value_is_read():
    Path("t.csv").write_text("D,day,d\nann,1,2\nann,2,2\n")
    assert reading("load t.csv : [D] d ;").demand[0] == 2


def test_a_loaded_param_that_is_not_ours_is_asked_about():
    Path("t.csv").write_text("D,rent\nann,2\n")
    with pytest.raises(uflsc.InputError, match="--ignore rent"):
        reading("load t.csv : [D] rent ;")


@pytest.mark.parametrize("what", ["table=t", 'query="SELECT F, cost FROM t"'])
def test_a_database_in_a_file_is_read(what):
    assert loading(f"sites.db using=sqlite3 {what}").opening.tolist() == [12]


@pytest.mark.parametrize("query", ["VACUUM INTO 'copy.db'", "DROP TABLE t"])
def test_a_query_changes_nothing(query):
    before = Path("sites.db").read_bytes()
    with pytest.raises(uflsc.InputError, match="SELECT"):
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
        with pytest.raises(uflsc.InputError, match=r"reader '(pyodbc|xlsm|dat)'|filename="):
            loading(source.format(server.getsockname()[1]))
        assert select.select([server], [], [], 0)[0] == []
