"""Tables as ArcGIS, QGIS, R and pandas write them, costs alone, and points in one cell."""

import math

import pytest

import uflsc_pyomo as uflsc
from tests.formats.files import written
from tests.formats.folders import answers, clean_total, folder, outcomes, question

PLAIN = {"sites": "site,opening_cost\nA,10\nB,10\n", "clients": "client,demand\np,2\nq,3\n"}
BLOCK = [[1, 9], [8, 2]]


@pytest.mark.parametrize(
    "tables",
    [
        {
            "sites": "OID_,Name,FacilityType,opening_cost\n1,A,Candidate,10\n2,B,Chosen,10\n",
            "clients": "OBJECTID,Name,Weight,Shape_Area\n1,p,2,.5\n2,q,3,.7\n",
            "costs": "ObjectID,OriginName,DestinationName,DestinationRank,Total_Cost,Shape_Length\n"
            "1,A,p,1,1,.1\n2,A,q,2,9,.2\n3,B,q,1,2,.3\n4,B,p,2,8,.4\n",
        },
        {"costs": "InputID,TargetID,Distance\np,A,1\nq,A,9\np,B,8\nq,B,2\n"},
        {"costs": "IN_FID,NEAR_FID,NEAR_DIST,NEAR_RANK\np,A,1,1\np,B,8,2\nq,B,2,1\nq,A,9,2\n"},
        {
            "sites": "Name,FacilityType,cost,PosAlong,Status\nA,0,10,.5,OK\nB,3,10,.2,OK\n",
            "costs": ",p,q\nA,1,9\nB,8,2\n",
        },
        {"costs": "InputID,TargetID,Distance\nA,p,1\nA,q,9\nB,p,8\nB,q,2\n"},
        {"sites": "fid,site,opening_cost\n7,A,10\n9,B,10\n", "costs": "ID,p,q\nA,1,9\nB,8,2\n"},
        {
            "sites": '"","site","opening_cost","capacity"\n"1","A",10,NA\n"2","B",1e+01,99\n',
            "clients": '"X","client","demand"\n1,"p",2\n2,"q",3\n',
            "costs": '"","Var1","Var2","value"\n"1","A","p",1\n"2","B","p",8\n'
            '"3","A","q",9\n"4","B","q",2\n',
        },
        {"costs": '"p" "q"\n"A" 1 9\n"B" 8 2\n'.replace(" ", "\t")},
        {
            "sites": "Unnamed: 0,site,opening_cost\n4,A,10\n2,B,10\n",
            "costs": "site,client,km,demand,origin_lat\n"
            "A,p,1,2,5\nA,q,9,3,5\nB,p,8,2,6\nB,q,2,3,6\n",
        },
    ],
)
def test_an_export_is_read_as_it_is(tmp_path, tables):
    instance = uflsc.read(folder(tmp_path, **PLAIN | tables))
    assert instance.unit_costs.block().tolist() == BLOCK
    assert (instance.opening.tolist(), instance.demand.tolist()) == ([10, 10], [2, 3])


def test_a_time_and_a_distance_with_no_cost_are_asked_about(tmp_path):
    costs = "OriginName,DestinationName,Total_TravelTime,Total_Miles\nA,p,1,2\nA,q,1,2\n"
    found = outcomes(folder(tmp_path, **PLAIN, costs=costs))
    assert found["--column costs.cost=Total_TravelTime"] == 15
    assert found["--column costs.cost=Total_Miles"] == 20


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("any.csv", "town,Ash,Elm,Oak\nAsh,0,1,5\nElm,1,0,4\nOak,5,4,0\n"),
        ("any.csv", ",1,2,3\n1,0,1,5\n2,1,0,4\n3,5,4,0\n"),
        ("distances.csv", "Road km\n\n,Elm,Oak\nAsh,1,5\nElm,,4\n"),
        ("distances.csv", "from,to,km\nAsh,Elm,1\nAsh,Oak,5\nElm,Oak,4\n"),
        ("costs.csv", "client,D1,D2\nAsh,1,5\nElm,2,4\nOak,2,1\n"),
        ("od.csv", "site,client,km\nD1,Ash,1\nD1,Elm,4\nD2,Ash,3\nD2,Elm,3\n"),
    ],
)
def test_costs_alone_name_the_sites_and_the_clients(tmp_path, name, text):
    assert clean_total(written(tmp_path, text, name), "--open-sites 1") == 5


@pytest.mark.parametrize("name", ["north", "Depot", "x", "km"])
@pytest.mark.parametrize("is_listed", [False, True])
def test_a_first_site_may_be_called_like_a_header(tmp_path, name, is_listed):
    if is_listed and name != "km":  # which below a user's header is its unit
        (tmp_path / "sites.csv").write_text(f"site\n{name}\nsouth\n")
    (tmp_path / "costs.csv").write_text(f"site,client,cost\n{name},ann,4\nsouth,ann,5\n")
    assert list(uflsc.read(tmp_path, open_sites=1).sites) == [name, "south"]


def test_a_matrix_that_does_not_show_its_sites_is_asked_about(tmp_path):
    path = written(tmp_path, "town,D1,D2\nAsh,1,5\nElm,2,4\nOak,9,1\n", "times.csv")
    assert list(outcomes(path, "--open-sites 1").values()) == [6, 10]
    numbered = {"sites": "site,cost\n1,0\n2,99\n", "clients": "client\n1\n2\n"}
    path = folder(tmp_path / "in", **numbered, costs=",1,2\n1,1,5\n2,7,1\n")
    assert list(outcomes(path).values()) == [6, 8]


@pytest.mark.parametrize(
    ("header", "cell"),
    [
        ("WKT", "Point Z ({lon} {lat} 0)"),
        ("geometry", "c({lon}, {lat})"),
        ("lon/lat", "{lon};{lat}"),
        ("LatLng", "[{lat}, {lon}]"),
        ("Location", "{lat}, {lon}"),
        ("Location", "{lon}, {lat}"),
    ],
)
def test_coordinates_in_one_cell(tmp_path, header, cell):
    cells = [cell.format(lat=lat, lon=-104.99) for lat in (39.74, 40.74)]
    path = written(tmp_path, f'name,{header}\na,"{cells[0]}"\nb,"{cells[1]}"\n', "a.csv")
    assert clean_total(path, "--open-sites 1") == round(math.radians(6371.0088), 2)


def test_two_coordinates_that_fit_either_way_are_asked_about(tmp_path):
    path = written(tmp_path, 'name,position\na,"48.5, 9.5"\nb,"49.5, 9.5"\n', "a.csv")
    by_latitude, by_longitude, flat = answers(question(path, "--open-sites 1"))
    assert clean_total(path, f"--open-sites 1 {by_latitude}") == 111.2
    assert clean_total(path, f"--open-sites 1 {by_longitude} --accept coordinates") == 109.67
    assert clean_total(path, f"--open-sites 1 {flat}") == 1


def test_an_id_does_not_turn_the_years_of_one_client_into_clients(tmp_path):
    text = "id,name,year,demand,x,y\n1,Ash,2030,4,0,0\n2,Ash,2031,5,0,0\n"
    assert "'year'" in question(written(tmp_path, text, "a.csv"), "--open-sites 1")


@pytest.mark.parametrize(
    ("text", "said"),
    [
        (
            "site,p,q,Supply\nA,3,9,50\nB,8,4,10\nDemand,10,20,\n",
            "'Supply'",
        ),
        ("client,A,B,demand\np,3,8,10\nq,9,4,20\n", "'demand'"),
        ("0,2,5\n2,0,4\n5,4,0\n", "costs.csv, line 1:"),
    ],
)
def test_other_figures_in_a_matrix_alone_are_not_taken_for_names(tmp_path, text, said):
    assert said in question(written(tmp_path, text, "costs.csv"), "--open-sites 1")


def test_numbered_sites_are_not_the_clients_of_the_same_numbers(tmp_path):
    text = "warehouse,customer,distance\n1,2,9\n1,3,5\n2,1,8\n2,3,4\n"
    assert clean_total(written(tmp_path, text, "any.csv"), "--open-sites 2") == 21


def test_a_list_alone_may_repeat_the_demands(tmp_path):
    text = "site,client,distance,demand\nA,p,3,10\nA,q,9,20\nB,p,8,10\nB,q,4,20\n"
    assert clean_total(written(tmp_path, text, "any.csv"), "--open-sites 1") == 160


@pytest.mark.parametrize(
    "costs", [",A,B\np,1,8\nq,9,2\n", "from,to,km\np,A,1\np,B,8\nq,A,9\nq,B,2\n"]
)
def test_the_sites_show_which_names_are_the_clients(tmp_path, costs):
    sites, costs = written(tmp_path, PLAIN["sites"], "a.csv"), written(tmp_path, costs, "b.csv")
    assert uflsc.read(sites=sites, costs=costs).unit_costs.block().tolist() == BLOCK


def test_an_empty_distance_is_named_if_the_objective_needs_it(tmp_path):
    path = folder(tmp_path, costs="site,client,cost,distance\nA,p,4,1\nA,q,5,\nB,p,3,2\nB,q,1,1\n")
    assert "line 3" in question(path, "--objective longest-trip")
