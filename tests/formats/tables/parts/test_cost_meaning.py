"""Costs that are totals for a client, or money where a distance is meant."""

import pytest

from tests.command import refusal, uflsc
from tests.formats.folders import clean_total, folder, outcomes

TOTALS = "A,p,20\nA,q,270\nB,p,180\nB,q,30\n"
BOTH = "A,p,1,20\nA,q,9,270\nB,p,9,180\nB,q,1,30\n"


@pytest.mark.parametrize(
    ("tables", "flags"),
    [
        ({"costs": "site,client,Total cost (EUR)\n" + TOTALS}, ""),
        ({"costs": "site,client,rate,cost\n" + BOTH}, ""),
        ({"costs": "site,client,unit cost,total cost\n" + BOTH}, ""),
        (
            {"costs": "site,client,km,cost\n" + BOTH.replace(",1,", ",2,").replace(",9,", ",18,")},
            "",
        ),
        ({"costs": "Total cost,p,q\nA,20,270\nB,180,30\n"}, ""),
        ({"Total_costs": ",p,q\nA,20,270\nB,180,30\n"}, ""),
        ({"costs": ",p,q\nA,20,270\nB,180,30\n"}, "--column costs.total_cost="),
        ({"costs": "site,client,sum\n" + TOTALS}, "--column costs.total_cost=sum"),
        ({"costs": "site,client,total cost per pallet\nA,p,1\nB,q,1\n"}, ""),
        (
            {"costs": "site,client,total cost\nA,p,1\nB,q,1\n"},
            "--column 'costs.unit_cost=total cost'",
        ),
        ({"costs": "site,client,Total cost (EUR pro Stück)\nA,p,1\nB,q,1\n"}, ""),
        ({"costs": "Total Logistics Ltd\n,p,q\nA,1,9\nB,9,1\n"}, ""),
        ({"costs": "site,client,total distance\nA,p,1\nB,q,1\n"}, ""),
    ],
)
def test_a_total_cost_is_not_multiplied_again(tmp_path, tables, flags):
    assert clean_total(folder(tmp_path, **tables), flags) == 250


@pytest.mark.parametrize(
    "costs",
    [
        "site,client,annual cost\n" + TOTALS,
        "Transport cost by lane; total network\n,p,q\nA,1,9\nB,9,1\n",
        "site,client,freight,toll fee,total cost\nA,p,1,2,3\nB,q,2,2,4\n",
    ],
)
def test_a_cost_that_may_be_either_is_asked_about(tmp_path, costs):
    per_unit, for_all = outcomes(folder(tmp_path, costs=costs)).values()
    assert per_unit > for_all


@pytest.mark.parametrize(
    ("tables", "flags", "asked"),
    [
        ({"costs": "site,client,price\nA,p,3\nB,q,3\n"}, "--max-distance 5", True),
        ({"costs": "site,client,cost\nA,p,3\nB,q,3\n"}, "--cost-per-distance 5", True),
        ({"costs": "site,client,cost\nA,p,1\nB,q,1\n"}, "--max-distance 5", False),
        ({"costs": "site,client,minutes\nA,p,3\nB,q,3\n"}, "--max-distance 5", False),
        ({"costs": "km,p,q\nA,3,9\nB,9,3\n"}, "--max-distance 5", False),
        ({"distances": "site,client,cost\nA,p,3\nB,q,3\n"}, "--max-distance 5", False),
    ],
)
def test_a_setting_for_distances_on_money_is_asked_about(tmp_path, tables, flags, asked):
    ran = uflsc("solve", folder(tmp_path, **tables), *flags.split())
    assert (ran.code, "like money" in ran.err) == (2 * asked, asked)


def test_the_distance_cannot_come_from_coordinates_that_are_missing(tmp_path):
    path = folder(tmp_path, clients="client\np\n", costs="site,client,cost\nA,p,1\n")
    flags = ("--max-distance", 5, "--distance-from", "coordinates")
    assert "--distance-from coordinates" in refusal("solve", path, *flags)
