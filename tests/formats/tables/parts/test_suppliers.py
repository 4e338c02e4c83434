"""The tables `suppliers` and `inbound`."""

from math import inf

import geopandas as gpd
import pandas as pd
import pytest

from tests.formats.files import question, refusal
from tests.formats.folders import CLIENTS, SITES, clean_total, folder, workbook
from uflsc_pyomo import InputError, read, write

PLACED = "supplier,unit_cost,cost_per_distance,x,y\nmill,2,0.5,-4,0\nport,,1,13,0\n"
BY_PLACE = [[4, 9], [13, 3]]
FED = "site,opening_cost,x,y,Fed by\nA,100,0,0,port\nB,100,10,0,mill\n"
LIMITED = "supplier,capacity,opening_cost\nmill,40,5\nport,,\n"
LANES = "supplier,site,cost\nmill,A,1\nmill,B,2\nport,B,3\n"
BY_LANE = [[1, 2], [inf, 3]]
TWO = {
    "services": "service,installation_cost\ndry,1\nA&E,2\n",
    "clients": "client,service,demand,x,y\np,dry,20,0,1\nq,A&E,30,10,1\n",
}


def costs(path, **settings):
    return read(path, **settings).suppliers.costs.tolist()


def test_a_lane_costs_the_price_and_the_trip(tmp_path):
    path = folder(tmp_path, suppliers=PLACED)
    assert costs(path) == BY_PLACE and clean_total(path) == 250 + 20 * 4 + 30 * 3


def test_an_empty_rate_beside_others_takes_a_setting_that_was_given(tmp_path):
    path = folder(tmp_path, suppliers=PLACED.replace("port,,1,", "port,,,"))
    with pytest.raises(InputError, match=r"(?s)'port'.*--cost-per-distance"):
        read(path)
    assert costs(path, cost_per_distance=2) == [[4, 9], [26, 6]]
    write(read(path, cost_per_distance=1), tmp_path / "copy.xlsx")
    assert costs(tmp_path / "copy.xlsx") == BY_PLACE


@pytest.mark.parametrize(
    "inbound",
    [
        LANES,
        "From,To,Freight cost per pallet,km\nmill,A,1,50\nmill,B,2,60\nport,B,3,70\nport,A,,80\n",
        "supplier,A,B\nmill,1,2\nport,-,3\n",
        ",mill,port\nB,2,3\nA,1,\n",
    ],
)
@pytest.mark.parametrize("listed", [{"suppliers": LIMITED}, {}])
def test_the_inbound_costs_are_a_list_or_a_matrix(tmp_path, inbound, listed):
    suppliers = read(folder(tmp_path, inbound=inbound, **listed)).suppliers
    assert (suppliers.names, suppliers.costs.tolist()) == (("mill", "port"), BY_LANE)
    assert suppliers.capacity.tolist() == [40 if listed else inf, inf]
    assert suppliers.opening.tolist() == [5 if listed else 0, 0]


def test_inbound_distances_are_priced_by_the_rate(tmp_path):
    suppliers = "supplier,unit_cost,Cost per km\nmill,1,10\nport,,\n"
    path = folder(tmp_path, suppliers=suppliers, inbound=LANES.replace("cost", "km"))
    assert costs(path, cost_per_distance=0) == [[11, 21], [inf, 0]]


def test_a_lane_that_is_left_out_may_go_by_its_distance(tmp_path):
    path = folder(tmp_path, suppliers=PLACED, inbound="supplier,site,cost\nmill,A,1\n")
    found = [costs(path, **each) for each in question(path)[1]]
    assert found == [[[3, inf], [inf, inf]], [[3, 9], [13, 3]]]


def test_suppliers_with_no_lanes_at_all_are_asked_about(tmp_path):
    path = folder(tmp_path, suppliers="supplier,city,price\nmill,Leeds,2\n")
    free, left_out = question(path)[1]
    assert costs(path, **free) == [[2, 2]] and read(path, **left_out).suppliers is None


def test_the_clients_need_no_places(tmp_path):
    tables = {"clients": "client\np\nq\n", "costs": "site,client,cost\nA,p,1\nB,q,1\n"}
    assert costs(folder(tmp_path, suppliers=PLACED, **tables)) == BY_PLACE


def test_each_row_is_a_source_with_its_own_services(tmp_path):
    suppliers = (
        "supplier,service,capacity,opening_cost,x,y\n"
        'mill,,,7,-4,0\nMill,DRY,5,,,\nport,"dry, A&E",9,,13,0\nyard,all,,,1,1\n'
    )
    found = read(folder(tmp_path, suppliers=suppliers, **TWO)).suppliers
    assert (found.supplier.tolist(), found.opening.tolist()) == ([0, 0, 1, 2], [7, 0, 0])
    assert found.offers.astype(int).tolist() == [[0, 1], [1, 0], [1, 1], [1, 1]]
    assert found.capacity.tolist() == [inf, 5, 9, inf]


def test_lanes_may_differ_by_service_unless_a_capacity_is_shared(tmp_path):
    inbound = "supplier,site,service,cost\nmill,A,A&E,5\nmill,A,,1\n"
    found = read(folder(tmp_path, inbound=inbound, **TWO)).suppliers
    assert found.supply.least_costs.tolist() == [1, 5, inf, inf]
    assert "'mill'" in refusal(folder(tmp_path, suppliers=LIMITED, **TWO))


def test_a_service_that_nobody_supplies_is_told(tmp_path):
    instance = read(folder(tmp_path, suppliers="supplier,service,x,y\nmill,dry,1,1\n", **TWO))
    assert instance.why_infeasible and any("'A&E'" in remark for remark in instance.remarks)


@pytest.mark.parametrize(
    ("tables", "said"),
    [
        ({"inbound": LANES + "mil,A,1\n"}, "line 5: the supplier 'mil'"),
        ({"inbound": LANES + "port,C,1\n"}, "line 5: the site 'C'"),
        ({"inbound": LANES + "port,B,4\n"}, "4 here, and 3 in line 4"),
        ({"inbound": LANES + "port,A,-4\n"}, "line 5"),
        ({"suppliers": PLACED + "mill,3,,,\n"}, "line 4: another row of 'mill'"),
        ({"suppliers": PLACED + "yard,3,,,\n"}, "line 4: the x is empty"),
        ({"suppliers": PLACED.replace("x,y", "lat,lon")}, "the same coordinates"),
        ({"suppliers": "supplier,service,x,y\nmill,wet,1,1\n"} | TWO, "line 2: the service 'wet'"),
        ({"suppliers": "supplier,service,x,y\nm,dry,1,1\nm,A&E,2,2\n"} | TWO, "another place"),
        ({"suppliers": "supplier,service,fixed cost,x,y\nm,dry,5,1,1\nm,A&E,6,,\n"} | TWO, "cost"),
    ],
)
def test_contradictions_are_refused(tmp_path, tables, said):
    assert said in refusal(folder(tmp_path, **{"suppliers": LIMITED} | tables))


@pytest.mark.parametrize(
    ("tables", "first"),
    [
        ({"inbound": LANES.replace("cost", "Annual cost")}, {"accept": "costs"}),
        ({"inbound": LANES.replace("cost", "Cost per truck")}, {"accept": "units"}),
        ({"inbound": LANES.replace("cost", "miles")}, {"accept": "units"}),
        ({"inbound": LANES + "port,A,999999\n"}, {"accept": "no-route"}),
        ({"suppliers": PLACED.replace("unit_", "")}, {"column": "suppliers.unit_cost=cost"}),
        ({"suppliers": PLACED.replace("unit_cost", "Capacity (000 t)")}, {"accept": "units"}),
        ({"suppliers": "supplier,service,To,x,y\nm,dry,B,1,1\n"} | TWO, {"ignore": ("To",)}),
        ({"suppliers": "supplier,Has,x,y\nm,dry,1,1\n"} | TWO, {"column": "suppliers.service=Has"}),
        ({"suppliers": PLACED, "sites": FED}, {"ignore": ("Fed by",)}),
    ],
)
def test_doubts(tmp_path, tables, first):
    path = folder(tmp_path, **tables)
    assert question(path)[1][0] == first and read(path, **first).suppliers


def test_columns_are_named_scaled_and_left_out(tmp_path):
    path = folder(tmp_path, suppliers="name,Tons,price\nmill,4,7\nport,,7\n", inbound=LANES)
    settings = {"column": "suppliers.capacity=Tons", "ignore": "suppliers.price"}
    found = read(path, scale={"suppliers.capacity": 10, "inbound.cost": 2}, **settings).suppliers
    assert (found.capacity.tolist(), found.costs.tolist()) == ([40, inf], [[2, 4], [inf, 6]])


def test_a_supplier_at_sea_is_asked_about(tmp_path):
    sites, clients = "site,lat,lon\nA,41.88,-87.63\n", "client,lat,lon\np,39.74,-104.99\n"
    suppliers = "supplier,lat,lon\nmill,-33.75,-84.39\n"
    path = folder(tmp_path, sites=sites, clients=clients, suppliers=suppliers)
    with pytest.raises(ValueError, match="the supplier 'mill' out at sea"):
        read(path, open_sites=1)


@pytest.mark.parametrize("title", ["Plants", "Factories", "Sources", "Suppliers_2027"])
def test_the_usual_titles_are_known(tmp_path, title):
    sheets = {"Warehouses": SITES, "Customers": CLIENTS, title: PLACED.replace("supplier", "Plant")}
    assert costs(workbook(tmp_path / "a.xlsx", **sheets)) == BY_PLACE


def test_titles_keep_their_other_meanings(tmp_path):
    sheets = {"Plants": SITES, "Customers": CLIENTS, "Sources": "what,where\ndemand,ERP"}
    instance = read(workbook(tmp_path / "a.xlsx", **sheets))
    assert (instance.sites, instance.suppliers) == (("A", "B"), None)
    (path := tmp_path / "factories.csv").write_text(CLIENTS)
    assert read(path, open_sites=1).clients == ("p", "q")


def test_with_no_sites_the_suppliers_may_be_those(tmp_path):
    path = workbook(tmp_path / "a.xlsx", Suppliers="name,x,y\nA,0,0", Customers=CLIENTS)
    found = [read(path, open_sites=1, **each) for each in question(path, open_sites=1)[1]]
    assert [(each.sites[0], bool(each.suppliers)) for each in found] == [
        ("A", False),
        ("p", True),
        ("p", False),
    ]


def test_a_table_of_another_name_is_asked_about(tmp_path):
    path = folder(tmp_path, origins=PLACED)
    assert costs(path, **question(path)[1][0]) == BY_PLACE


def test_frames(tmp_path):
    matrix = pd.DataFrame([[1, 2], [None, 3]], ["mill", "port"], ["A", "B"])
    assert costs(folder(tmp_path), inbound=matrix) == BY_LANE
    places = gpd.points_from_xy([-4, 13], [0, 0])
    suppliers = gpd.GeoDataFrame({"name": ["mill", "port"]}, geometry=places)
    assert costs(tmp_path, suppliers=suppliers) == [[4, 14], [13, 3]]
