"""Rows of the same site."""

from math import inf

import pytest

from tests.formats.files import question, refusal
from tests.formats.folders import CLIENTS, SITES, clean_total, folder, with_column, workbook
from uflsc_pyomo import read

SIZED = "site,size,opening_cost,capacity,x,y\nA,S,10,20,0,0\nB,,100,,10,0\nA,L,30,50,,\n"
LABELS = ("A [S]", "B", "A [L]")


def test_one_row_gives_the_place_and_the_region_for_all(tmp_path):
    path = folder(tmp_path, sites=with_column(SIZED, "region", "", "South", "North"))
    instance = read(path)
    assert (instance.sites, instance.sizes) == (LABELS, ("S", "", "L"))
    assert instance.coordinates.sites.tolist() == [[0, 0], [10, 0], [0, 0]]
    assert clean_total(path) == 10 + 100 + 20 + 30
    assert clean_total(path, "--limit 'sites where region is North = 0'") == 331


def test_letter_case_does_not_make_a_size_another_site(tmp_path):
    sites = "site,size,opening_cost,x,y\nYork,S,1,0,0\nYORK,L,2,0,0\n"
    assert read(folder(tmp_path, sites=sites)).sites == ("York [S]", "York [L]")


def test_a_merged_name_counts_for_each_size(tmp_path):
    sites = "site,size,opening_cost,x,y\nA,S,10,0,0\n,L,30,,"
    path = workbook(tmp_path / "a.xlsx", [("sites", "A2:A3")], sites=sites, clients=CLIENTS)
    assert read(path).sites == ("A [S]", "A [L]")


@pytest.mark.parametrize(
    ("costs", "large"),
    [
        ("site,client,cost\nA,p,1\nB,q,2\nA,q,3", [1, 3]),
        ("site,p,q\nB,,2\nA,1,3", [1, 3]),
        ("client,A,B\np,1,\nq,3,2", [1, 3]),
        ("site,client,cost\nA [L],q,4\nA,p,1\nB,q,2\nA,q,3", [1, 4]),
        ("site,size,client,cost\nA,,p,1\nB,,q,2\nA,,q,3\nA,L,p,", [inf, 3]),
    ],
)
def test_costs_reach_every_size_unless_they_name_one(tmp_path, costs, large):
    instance = read(folder(tmp_path, sites=SIZED, costs=f"{costs}\n"))
    assert instance.unit_costs.block().tolist() == [[1, 3], [inf, 2], large]


def test_so_do_installations_and_lanes(tmp_path):
    installation = "site,size,service,cost,capacity\nA,,s,5,7\nB,,s,6,\nA,L,s,,9\n"
    inbound = "supplier,site,cost\nmill,A,1\nmill,B,2\nport,A [L],3\n"
    instance = read(folder(tmp_path, sites=SIZED, installation=installation, inbound=inbound))
    assert instance.installation.ravel().tolist() == [5, 6, 5]
    assert instance.service_capacity.ravel().tolist() == [7, inf, 9]
    assert instance.suppliers.costs.tolist() == [[1, 2, 1], [inf, inf, 3]]


def test_with_no_site_twice_a_size_is_any_other_column(tmp_path):
    assert read(folder(tmp_path, sites=with_column(SITES, "size", "S", "L"))).sites == ("A", "B")
    path = folder(tmp_path, sites=with_column(SITES, "Size (m2)", 500, 900))
    assert {"ignore": ("Size (m2)",)} in question(path)[1]


def test_beside_an_id_a_name_is_one_site_only_at_one_place(tmp_path):
    sites = "id,name,size,opening_cost,x,y\n1,A,S,10,0,0\n2,A,L,30,{},0\n"
    assert read(folder(tmp_path, sites=sites.format(0))).sites == ("A [S]", "A [L]")
    assert read(folder(tmp_path, sites=sites.format(5))).sites == ("1", "2")
    path = folder(tmp_path, sites=sites.format(0), costs="site,client,cost\n1,p,1\n2,q,1\n")
    assert read(path, **question(path)[1][0]).sites == ("1", "2")


def test_sizes_that_are_figures_may_be_the_capacities(tmp_path):
    path = folder(tmp_path, sites="site,size,opening_cost,x,y\nA,20,10,0,0\nA,50,30,0,0\n")
    assert "--column sites.size=size --column sites.capacity=size" in question(path)[0]
    instance = read(path, column=["sites.size=size", "sites.capacity=size"])
    assert (instance.sites, instance.capacity.tolist()) == (("A [20]", "A [50]"), [20, 50])


def test_a_figure_in_the_first_row_alone_may_be_for_all_sizes(tmp_path):
    path = folder(tmp_path, sites=with_column(SIZED, "handling_cost", 2, 3, ""))
    said, (accepted,) = question(path)
    assert "line 2" in said and read(path, **accepted).handling_cost.tolist() == [2, 3, 0]


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("A,L,", "A,S,", "line 4: the site 'A [S]' is already in line 2"),
        ("A,L,", "A,,", "line 4: 'A'"),
        ("size", "variant", "--column sites.size=HEADER"),
    ],
)
def test_each_row_of_a_site_needs_its_own_size(tmp_path, old, new, said):
    assert said in refusal(folder(tmp_path, sites=SIZED.replace(old, new)))


def test_a_site_in_two_places_is_asked_about(tmp_path):
    path = folder(tmp_path, sites=SIZED.replace("50,,", "50,7,0"))
    assert question(path)[1] == [{"accept": "coordinates"}]


def test_a_table_of_figures_by_size_is_asked_about(tmp_path):
    path = folder(tmp_path, sizes="size,capacity,opening_cost\nsmall,20,10\nlarge,60,20\n")
    assert question(path)[1] == [{"ignore": ("sizes.csv",)}]


def test_an_exit_cost_is_not_taken_for_a_column_of_arcgis(tmp_path):
    path = folder(tmp_path, sites="site,opening_cost,x,y,Exit cost\nA,9,0,0,50\nB,9,10,0,0\n")
    assert read(path, **question(path)[1][0]).closing_cost.tolist() == [50, 0]
