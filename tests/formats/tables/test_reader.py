# ruff: noqa: RUF001
"""CSV files and frames: every spelling gives the figures that were typed, or a located error."""

import math
import random
import unicodedata

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.formats.files import written
from tests.instances import public_folder
from uflsc_pyomo.formats.tables.cells.delimited import unguarded
from uflsc_pyomo.formats.writing import guarded
from uflsc_pyomo.runtime.errors import InputError
from uflsc_pyomo.runtime.questions import QuestionError

TABLES = {
    "sites": "site,opening_cost\nnorth,1200.5\nsouth,120\n",
    "clients": "client,demand\nann,1\nbob,2\ncy,4\n",
    "costs": "site,client,cost\nnorth,ann,4\nnorth,bob,9\nsouth,ann,8\nsouth,bob,3\nsouth,cy,5\n",
}
COSTS = [[4, 9, math.inf], [8, 3, 5]]
WANTING = "client,service\nann,repair\nbob,rental\ncy,repair\n"


@pytest.fixture
def read(tmp_path):
    def reading(flags=None, codec="utf-8", **changed):
        for name, text in (TABLES | changed).items():
            if text is not None:
                data = text if isinstance(text, bytes) else text.encode(codec)
                written(tmp_path, data, f"{name}.csv")
        return uflsc.read(tmp_path, **(flags or {}))

    return reading


def assert_standard(instance):
    assert (instance.sites, instance.clients) == (("north", "south"), ("ann", "bob", "cy"))
    assert (instance.opening.tolist(), instance.demand.tolist()) == ([1200.5, 120], [1, 2, 4])
    assert instance.unit_costs.block().tolist() == COSTS


def test_clean_tables_need_no_note(read):
    assert_standard(instance := read())
    assert instance.notes == ()


@pytest.mark.parametrize(
    "changed",
    [
        {"sites": "site;opening_cost\r\nnorth;1.200,50 €\r\nsouth;120 €\r\n"},
        {"sites": "sep=;\nsite;opening_cost\nnorth;1\u202f200,5\nsouth;120,-\n"},
        {"sites": "Name\tFixed cost (CHF)\rnorth\tCHF 1’200.50\rsouth\t120\r"},
        {"sites": 'Sites, 2024\n\nOPENING COST , Site,note\n"$1,200.50" , north ,\n,,\n120,south,'},
        {"sites": "id,name,cost\n1,north,1200.5\n2,south,120\n"},
        {"sites": TABLES["sites"].encode("utf-16")},
        {"sites": TABLES["sites"].encode("utf-16-be")},
        {"sites": TABLES["sites"].encode("utf-8-sig"), "flags": {"encoding": "cp1250"}},
        {"clients": TABLES["clients"] + "Total,7\n"},
        {"clients": TABLES["clients"] + ",7\n"},
        {"costs": TABLES["costs"] + "north,ann,4.0\nnorth,cy,inf\n"},
        {"costs": TABLES["costs"].replace("site,client,cost", "to,from,distance_km")},
        {"costs": ",ann,bob,cy\nnorth,4,9,\nsouth,8,3,5\n"},
        {"costs": "Road km\nclient;south;north\ncy;5;\nann;8;4\nbob;3;9\n"},
        {"costs": ",site,ann,bob,cy,Total\n0,north,4,9,,13\n1,south,8,3,5,16\n,Total,12,12,5,29\n"},
        {"costs": "cy,bob,site,ann,Remarks\n,9,north,4,checked\n5,3,south,8,\n"},
        {"costs": None, "Distances": TABLES["costs"]},
    ],
)
def test_other_spellings_read_the_same(read, changed):
    assert_standard(read(**changed))


@pytest.mark.parametrize(
    ("changed", "message"),
    [
        ({"clients": "client,demand\nann,1\n\nbob,\ncy,4\n"}, "line 4: the demand is empty"),
        ({"clients": "client,demand\nann,1\nbob,1\nann,4\n"}, "line 4.*already in line 2"),
        ({"clients": "client,demand\nann,1,5\nbob,1\ncy,4\n"}, "line 2: there are 3 cells"),
        ({"clients": "client,demand\nann,5%\nbob,1\ncy,4\n"}, "line 2.*not a number"),
        ({"clients": "client,demand\nann,1_0\nbob,1\ncy,4\n"}, "line 2.*not a number"),
        ({"clients": "client,demand\nann,1\nbob,−1\ncy,4\n"}, "line 3.*0 or more"),
        ({"clients": "client,weight,qty\nann,1,2\n"}, "--column clients.demand="),
        ({"clients": WANTING}, "--installation-cost"),
        ({"clients": WANTING, "services": "service,cost\nrepair,1\nrentals,2\n"}, "3.*'rentals'"),
        ({"sites": "site;opening_cost\nnorth;1.200\nsouth;120\n"}, "line 2.*--decimal"),
        ({"sites": "site;opening_cost\nnorth;1.5\nsouth;2,5\n"}, "line 3.*another decimal mark"),
        ({"sites": "site,opening_cost\nnorth,€1\nsouth,$2\n"}, "line 3.*one currency"),
        ({"sites": "site\nnorth\nsouth\n"}, "--opening-cost"),
        ({"sites": "site,cost,status\nnorth,1,open\nsouth,1,\n"}, "--ignore status"),
        ({"sites": 'site,cost\n"north,1\nsouth,1\n'}, "line 2: a quotation mark"),
        ({"sites": ""}, "empty"),
        ({"sites": bytes(range(256))}, "not a text file"),
        ({"costs": TABLES["costs"] + "north,ann,5\n"}, "line 7.*5 here, and 4 in line 2"),
        ({"costs": TABLES["costs"] + "nort,cy,5\n"}, "line 7.*Did you mean 'north'"),
        ({"costs": ",anm,bob,cy\nnorth,4,9,\nsouth,8,3,5\n"}, "line 1.*Did you mean 'ann'"),
        ({"costs": ",ann,bob,cy\nnorth,4,9,#N/A\nsouth,8,3,5\n"}, "line 2.*under 'cy'"),
        ({"costs": ",ann,bob,cy\nnorth,4,9,\nsouth,8"}, "line 3.*cut off"),
        ({"costs": None}, "lat and lon"),
        ({"costs": TABLES["costs"] + "north,cy,1e999\n"}, "line 7: the cost is '1e999'"),
        (
            {
                "sites": "site;cost;lat;lon\nA;120.000;1.5;2.5\n",
                "clients": "client;lat;lon\nb;1.5;2.5\n",
                "costs": None,
            },
            "line 2.*--decimal",
        ),
        ({"flags": {"column": "clients.demnd=x"}}, "Did you mean 'demand'"),
    ],
)
def test_faults_are_located(read, changed, message):
    with pytest.raises(InputError, match=message):
        read(**changed)


@pytest.mark.parametrize(
    ("cell", "delimiter", "demand", "flags", "value"),
    [
        ("1.234", ",", "1", {}, 1.234),
        ('"1,234"', ",", "1", {}, 1234),
        ("1,234", ";", "1", {}, 1.234),
        ("1.234", ";", "1,5", {}, 1234),
        ("1.234", ";", "1.5", {}, 1.234),
        ("1.234", ";", "1", {"decimal": ","}, 1234),
        ("1.234", ",", "1", {"decimal": ","}, 1234),
        ("1.234.567", ";", "1", {}, 1234567),
    ],
)
def test_the_decimal_mark_follows_the_evidence(read, cell, delimiter, demand, flags, value):
    sites = f"site{delimiter}cost\nnorth{delimiter}{cell}\nsouth{delimiter}7\n"
    clients = f"client;demand\nann;{demand}\nbob;1\ncy;1\n"
    assert read(flags, sites=sites, clients=clients).opening.tolist() == [value, 7]


def with_clients(names):
    rows = "".join(f"{name},0,0\n" for name in names)
    return {"sites": "site,cost,x,y\nA,1,3,4\n", "clients": "client,x,y\n" + rows, "costs": None}


def test_names_stay_as_typed(read):
    names = ("007", "7", "060750101.00", "NA", "1e3", "123_456", "São Paulo", "'s-Hertogenbosch")
    assert read(**with_clients([*names, "'=A1"])).clients == (*names, "=A1")
    assert all(unguarded(guarded(name)) == name for name in ("'", "'s", "-1", "@a", "\tb", "''"))


@pytest.mark.parametrize(
    ("codec", "names"),
    [
        ("cp1252", ("São Paulo",)),
        ("cp1252", ("Zürich", "Århus", "Besançon", "A Coruña", "Tromsø", "Liège", "Évora")),
        ("cp1250", ("Łódź", "Kraków", "Gdańsk")),
        ("cp1250", ("Plzeň", "Přerov", "Děčín")),
        ("cp1251", ("Москва", "Київ")),
        ("cp850", ("München", "Köln", "Gießen")),
        ("mac-roman", ("München", "Köln", "São Paulo")),
    ],
)
def test_code_pages_are_recognised_and_told(read, codec, names):
    instance = read(codec=codec, **with_clients(names))
    assert instance.clients == names
    assert codec in instance.notes[0] and "--encoding" in instance.notes[0]


def test_accents_match_however_they_are_stored(read):
    costs = TABLES["costs"].replace("ann", unicodedata.normalize("NFD", "Zoë"))
    instance = read(clients=TABLES["clients"].replace("ann", "Zoë"), costs=costs)
    assert instance.unit_costs.block().tolist() == COSTS


def test_services_statuses_and_costs_by_site(read):
    instance = read(
        {"installation_cost": 20},
        sites="site,cost,status\nnorth,1,Closed\nsouth,1,required\n",
        clients=WANTING,
        installation="site,service,installation_cost\nsouth,rental,35\n",
    )
    assert (instance.services, instance.wanted.tolist()) == (("repair", "rental"), [0, 1, 0])
    assert instance.installation.tolist() == [[20, 20], [20, 35]]
    assert (instance.closed.tolist(), instance.required.tolist()) == ([True, False], [False, True])


def test_coordinates_give_distances_and_are_checked(read):
    tables = {"sites": "name;lng;Latitude;cost\nA;0;0;1\n", "costs": None}
    tables["flags"] = {"accept": ["coordinates", "totals"]}
    instance = read(clients="id;lat;lon\nb;1,000;0\n", **tables)
    assert instance.unit_costs.block()[0, 0] == pytest.approx(math.radians(6371.0088))
    assert "'lng' as longitude" in " ".join(instance.notes)
    with pytest.raises(InputError, match="line 2: the latitude"):
        read(clients="id;lat;lon\nb;91;0\n", **tables)
    assert read(clients="id;name;lat;lon\n7;b;1;0\n", **tables).clients == ("b",)
    total = read(clients="id;demand;lat;lon\na;1;0;0\nb;2;0;0\nTotal;3;1;0\n", **tables)
    assert total.clients == ("a", "b", "Total")
    assert read(clients="id;customer;lat;lon\n7;b;1;0\n", **tables).clients == ("b",)


def test_a_square_matrix_has_sites_in_rows_unless_its_corner_says_otherwise(read):
    tables = {"sites": "site,cost\n1,1\n2,1\n", "clients": "client\n1\n2\n"}
    instance = read(costs=",1,2\n1,0,5\n2,7,0\n", **tables)
    assert instance.unit_costs.block().tolist() == [[0, 5], [7, 0]]
    assert "not symmetric" in instance.notes[-1]
    turned = read(costs="client,1,2\n1,0,5\n2,7,0\n", **tables)
    assert turned.unit_costs.block().tolist() == [[0, 7], [5, 0]]


def test_columns_that_were_not_used_are_told(read):
    instance = read({"ignore": "*"}, sites="site,opening_cost,floors,\nnorth,1,9,\nsouth,1,9,5\n")
    assert mentions(instance.notes[0], "'floors'", "'column 4'")


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_frames(library):
    frame = pytest.importorskip(library).DataFrame
    sites = frame({"site": ["north", "south"], "opening_cost": [1200.5, 120.0]})
    clients = frame({"client": ["ann", "bob", "cy"], "demand": [1, 2, 4]})
    costs = frame({"site": ["north", "south"], "ann": [4, 8], "bob": [9, 3], "cy": [np.nan, 5.0]})
    if library == "pandas":
        sites, costs = sites.set_index("site"), costs.set_index("site").rename_axis(None).T
    assert_standard(uflsc.read(sites=sites, clients=clients, costs=costs))
    clients = frame({"client": ["ann", "bob", "cy"], "demand": [1, None, 4]})
    with pytest.raises(InputError, match=r"clients frame, row 1:.*demand"):
        uflsc.read(sites=sites, clients=clients, costs=costs)


def test_mutated_files_are_read_or_refused_in_one_line(read):
    draw, refused = random.Random(0), 0
    tables = TABLES | {"clients": WANTING, "services": "service,cost\nrepair,1\nrental,2\n"}
    for trial in range(300):
        if trial == 150:
            tables["costs"] = ",ann,bob,cy\nnorth,4,9,\nsouth,8,3,5\n"
        name = draw.choice(list(tables))
        data = bytearray(tables[name].encode())
        for _ in range(draw.randint(1, 3)):
            at = draw.randrange(len(data) + 1)
            length = draw.choice([0, 0, 1, 1, 5, 99])
            data[at : at + length] = draw.choices(b',;"\n\t .-e01\xe9\x81\0', k=draw.randrange(3))
        try:
            read(**tables | {name: bytes(data)})
        except InputError as error:
            refused += 1
            assert "\n" not in str(error) or isinstance(error, QuestionError)
            assert ".csv" in str(error)
    assert 100 < refused < 300


def test_san_francisco_unedited():
    folder = public_folder() / "san-francisco"
    words = {"sites": "store", "clients": "demand", "costs": "network"}
    files = {table: next(folder.glob(f"SF_{word}*.csv")) for table, word in words.items()}
    instance = uflsc.read(**files, opening_cost=2e8, column="clients.demand=POP2000")
    stores = np.array([instance.sites.index(f"Store_{n}") for n in (2, 7, 11, 12, 14, 15)])
    assignment = instance.cost_block(stores, np.arange(205)).min(axis=0).sum()
    assert instance.opening[stores].sum() + assignment == pytest.approx(3547055166.68, abs=0.01)
    assert instance.coordinates.geographic


def test_row_numbers_are_not_taken_for_names_beside_a_column_of_names(read):
    flags = {"column": {"sites.site": "Lieu-dit"}}
    sites = ",Lieu-dit,opening_cost,x,y\n1,north,5,0,0\n3,south,6,1,1\n"
    tables = {"sites": sites, "clients": "client,x,y\nann,0,1\n", "costs": None}
    assert read(**tables).sites == read(flags, **tables).sites == ("north", "south")


def test_max_distance_goes_by_the_distances_beside_the_costs(read):
    costs = "site,client,Distance (km),cost\nnorth,ann,10,400\nnorth,bob,200,9\nsouth,bob,150,3\n"
    instance = read({"max_distance": 150, "close": ["north"]}, costs=costs)
    assert instance.unit_costs.block()[:, :2].tolist() == [[400, math.inf], [math.inf, 3]]
    assert instance.closed.tolist() == [True, False]
    assert "'Distance (km)' as distance" in instance.notes[0]


@pytest.mark.parametrize(
    ("amount", "zero"),
    [(" $1,200.50 ", " $-   "), (" 1.200,50 € ", " -   € "), ("1 200,50 р.", " -   р. ")],
)
def test_the_accounting_format_shows_zero_as_a_dash(read, amount, zero):
    instance = read(sites=f"site;opening_cost\nnorth;{amount}\nsouth;{zero}\n")
    assert instance.opening.tolist() == [1200.5, 0]


@pytest.mark.parametrize(
    ("sites", "clients", "total"),
    [
        ("Lager;Eröffnungskosten;Breite;Länge", "Kunde;Menge;Breite;Länge", "Ergebnis"),
        ("Nom;Coût fixe;Latitude;Longitude", "Client;Quantité;Latitude;Longitude", "Total"),
        ("Nazwa;Koszt stały;Szerokość;Długość", "Klient;Popyt;Szerokość;Długość", "Ogółem"),
        ("Склад;Постоянные затраты;Широта;Долгота", "Клиент;Спрос;Широта;Долгота", "Общий итог"),
    ],
)
def test_headers_and_totals_in_other_languages(read, sites, clients, total):
    instance = read(
        {"accept": "coordinates"},
        sites=f"{sites}\nnorth;7;0;0\n",
        clients=f"{clients}\nann;2;0;0\nbob;3;90;0\n{total};5;;\n",
        costs=None,
    )
    assert (instance.opening.tolist(), instance.demand.tolist()) == ([7], [2, 3])
    assert instance.unit_costs.block()[0] == pytest.approx([0, 6371.0088 * math.pi / 2])


@pytest.mark.parametrize("layout", ["bare", "named columns", "pivot", "series"])
def test_pandas_costs_with_integer_names(layout):
    pd = pytest.importorskip("pandas")
    matrix = pd.DataFrame([[1, 7], [0, 4]])
    stacked = matrix.rename_axis(index="site", columns="client").stack()
    costs = {
        "bare": matrix,
        "named columns": matrix.T.rename_axis(columns="site"),
        "pivot": stacked.to_frame("cost").unstack("site"),
        "series": stacked,
    }[layout]
    sites = pd.DataFrame({"site": [0, 1], "opening_cost": [10, 20]})
    instance = uflsc.read(sites=sites, clients=pd.DataFrame({"client": [0, 1]}), costs=costs)
    assert instance.unit_costs.block().tolist() == [[1, 7], [0, 4]]


def test_a_remark_beside_the_table_is_no_row(read):
    instance = read(sites="site,opening_cost,,\nnorth,1200.5,,\nsouth,120,,\n,,,\n,,,ask again\n")
    assert_standard(instance)
    assert "line 5" in instance.notes[-1]


def test_the_margins_of_a_pandas_pivot_are_left_out(read):
    assert_standard(
        read(costs="site,ann,bob,cy,All\nnorth,4,9,,13\nsouth,8,3,5,16\nAll,12,12,5,29\n")
    )


def test_too_many_rows_are_counted_rightly(read, monkeypatch):
    monkeypatch.setattr("uflsc_pyomo.runtime.limits.MOST_SITES", 50)
    with pytest.raises(InputError, match="52 sites"):
        read(sites="site,opening_cost\n" + "".join(f"{n},1\n" for n in range(52)))


def test_costs_that_are_distances_are_held_to_max_distance_themselves(read):
    costs = "site,client,km,miles\nnorth,ann,160,100\nsouth,ann,16,10\n"
    instance = read({"max_distance": 150, "column": {"costs.cost": "km"}}, costs=costs)
    assert instance.unit_costs.block()[:, 0].tolist() == [math.inf, 16]
