"""Handling, existing sites, minimums, and the services' and clients' own figures."""

from math import inf, nan

import numpy as np
import pytest

from tests.formats.files import question, refusal
from tests.formats.folders import CLIENTS, SITES, folder, with_column
from uflsc_pyomo import read, write

SERVICES = "service,installation_cost\ndry,1\ncold,2\n"
WANTING = "client,service,demand,x,y\np,dry,20,0,1\nq,cold,30,10,1\n"
TABLES = {"sites": SITES, "clients": WANTING, "services": SERVICES}


def added(path, table, header, *cells, **more):
    return folder(path, **TABLES | {table: with_column(TABLES[table], header, *cells)} | more)


def offered(path):
    """The fields that the one question offers."""
    return [each["column"].partition("=")[0] for each in question(path)[1] if "column" in each]


@pytest.mark.parametrize(
    ("table", "header", "field"),
    [
        ("sites", "Handling cost per pallet", "handling_cost"),
        ("sites", "Variable cost (EUR)", "handling_cost"),
        ("sites", "Umschlagkosten", "handling_cost"),
        ("sites", "Handling capacity", "capacity"),
        ("sites", "Fixed closing cost", "closing_cost"),
        ("sites", "Schließungskosten", "closing_cost"),
        ("sites", "Min. throughput", "min_throughput"),
        ("sites", "Minimum volume per year", "min_throughput"),
        ("services", "Max throughput", "service_capacity"),
        ("services", "Capacity per site", "service_capacity"),
        ("services", "Mindestmenge", "service_min_throughput"),
        ("services", "Processing cost", "service_handling_cost"),
        ("services", "Max km", "service_max_distance"),
        ("services", "Rate (EUR/km)", "service_cost_per_distance"),
        ("clients", "Maximum distance (km)", "client_max_distance"),
        ("clients", "Cost per km", "client_cost_per_distance"),
    ],
)
def test_the_usual_headers_are_known(tmp_path, table, header, field):
    instance = read(added(tmp_path, table, header, 40, 60))
    assert np.atleast_2d(getattr(instance, field))[0].tolist() == [40, 60]
    assert len(instance.rules) == 1 and instance.opening.tolist() == [100, 100]


@pytest.mark.parametrize(
    ("table", "header", "fields"),
    [
        ("sites", "Handling cost (annual)", ["sites.handling_cost", "sites.opening_cost"]),
        ("sites", "Total handling cost", ["sites.handling_cost", "sites.opening_cost"]),
        ("sites", "Unit cost", ["sites.handling_cost"]),
        ("sites", "Cost per kg", ["sites.handling_cost"]),
        ("sites", "Min", ["sites.min_throughput"]),
        ("sites", "Min capacity", ["sites.min_throughput"]),
        ("sites", "Max", ["sites.capacity", "sites.opening_cost"]),
        ("sites", "Severance cost", ["sites.closing_cost"]),
        ("services", "Min births", ["services.min_throughput"]),
        ("clients", "Cutoff", ["clients.max_distance"]),
        ("clients", "Cost per truck km", ["clients.cost_per_distance"]),
    ],
)
def test_a_header_that_may_mean_something_else_is_asked_about(tmp_path, table, header, fields):
    assert offered(added(tmp_path, table, header, 40, 60)) == fields


@pytest.mark.parametrize("header", ["Unit cost", "Variable cost", "rate", "size", "current"])
def test_these_columns_of_the_clients_are_still_passed_over(tmp_path, header):
    assert not read(added(tmp_path, "clients", header, 40, 60)).rules


@pytest.mark.parametrize(
    ("header", "field", "figure"),
    [
        ("Max distance (miles)", "client_max_distance", 16.09344),
        ("Cost per mile", "client_cost_per_distance", 10 / 1.609344),
    ],
)
def test_miles_are_not_taken_for_km(tmp_path, header, field, figure):
    path = added(tmp_path, "clients", header, 10, "")
    as_they_stand, converted = question(path)[1]
    assert getattr(read(path, **as_they_stand), field)[0] == 10
    assert getattr(read(path, **converted), field)[0] == pytest.approx(figure)
    (path / "costs.csv").write_text("site,client,miles\nA,p,1\nB,q,1\n")
    assert getattr(read(path), field)[0] == 10


def test_a_time_is_not_taken_for_a_distance(tmp_path):
    assert "'Max drive time'" in question(added(tmp_path, "services", "Max drive time", 5, 9))[0]


def test_a_client_may_lift_the_limit_of_its_service(tmp_path):
    instance = read(added(tmp_path, "clients", "max_distance", "unlimited", ""))
    np.testing.assert_equal(instance.client_max_distance, [inf, nan])


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("existing", ("x", "")),
        ("Initially open", ("TRUE", "FALSE")),
        ("Status", ("Existing", "Candidate")),
        ("Type", ("existing", "new")),
        ("Initial state", ("Existing", "Potential")),
    ],
)
def test_existing_sites(tmp_path, header, cells):
    instance = read(added(tmp_path, "sites", header, *cells))
    assert instance.existing.tolist() == [True, False]
    assert not (instance.required | instance.closed).any()


def test_open_may_mean_today_or_in_every_plan(tmp_path):
    path = added(tmp_path, "sites", "Status", "Open", "Candidate")
    assert {"sites.required", "sites.existing"} <= {*offered(path)}
    assert read(path, column="sites.existing=Status").existing.tolist() == [True, False]


def test_a_status_that_a_limit_names_is_written(tmp_path):
    path = added(tmp_path / "in", "sites", "status", "existing", "potential")
    write(read(path, limits="sites where status is potential <= 0"), tmp_path / "out")
    assert read(tmp_path / "out").existing.tolist() == [True, False]


def test_a_closing_cost_is_for_a_site_that_exists(tmp_path):
    sites = with_column(with_column(SITES, "existing", "yes", "no"), "closing_cost", 5, 5)
    assert "line 3: 'B'" in refusal(folder(tmp_path, sites=sites))


def test_a_minimum_above_the_capacity_is_told(tmp_path):
    sites = with_column(with_column(SITES, "capacity", 60, 60), "min_throughput", 0, 70)
    assert any("line 3" in note for note in read(folder(tmp_path, sites=sites)).notes)


def test_clients_alone_have_the_columns_of_sites(tmp_path):
    clients = with_column(with_column(CLIENTS, "existing", "", "yes"), "handling_cost", 2, 3)
    (path := tmp_path / "towns.csv").write_text(clients)
    instance = read(path, open_sites=1)
    assert (instance.existing.tolist(), instance.handling_cost.tolist()) == ([False, True], [2, 3])


@pytest.mark.parametrize(
    ("installation", "costs", "unavailable"),
    [
        ("site,service,capacity\nA,dry,7\nB,dry,unlimited\nB,cold,", [[1, 2], [1, 2]], 0),
        ("site,service,cost,capacity\nA,dry,,7\nB,dry,9,inf\nB,cold,,", [[1, 2], [9, 2]], 1),
        ("site,service,cost,capacity\nA,dry,3,7\nB,dry,,inf\nB,cold,n/a,60", [[3, 2], [1, 2]], 1),
    ],
)
def test_an_installation_overrules_its_service(tmp_path, installation, costs, unavailable):
    path = added(tmp_path, "services", "capacity", 40, 60, installation=f"{installation}\n")
    instance = read(path)
    assert instance.service_capacity.tolist() == [[7, 60], [inf, 60]]
    assert instance.installation.tolist() == costs
    assert instance.unavailable.tolist() == [[False, False], [False, bool(unavailable)]]


def test_an_installation_has_one_figure(tmp_path):
    path = folder(tmp_path, **TABLES, installation="site,service,capacity\nA,dry,7\nA,dry,8\n")
    assert "line 3" in refusal(path)
