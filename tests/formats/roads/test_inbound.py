"""Trips by road from the suppliers to the sites."""

import numpy as np
import pytest
from pytest import approx

import uflsc_pyomo as uflsc
from tests.formats.folders import folder
from tests.formats.roads.maps import degrees, instance_on, way
from tests.formats.roads.stand_in import StandIn, km
from uflsc_pyomo.core.fields import differences

SITE, CLIENT, MILL = (0, 0), (0, 1), (1, 0)


@pytest.fixture
def loop(draw):
    """A one-way road, on which the mill is 1 km before the site, and 5 km after it."""
    return draw(way(SITE, CLIENT, (0, 2), (1, 2), MILL, SITE, oneway="yes"))


def study(path, mill=MILL):
    site, client, mill = ("{},{}".format(*degrees(at)) for at in (SITE, CLIENT, mill))
    return folder(
        path / "in",
        sites=f"site,size,opening_cost,lat,lon\na,S,1,{site}\na,L,2,,\n",
        clients=f"client,lat,lon\nb,{client}\n",
        suppliers=f"supplier,unit_cost,cost_per_distance,lat,lon\nmill,7,3,{mill}\n",
    )


def test_lanes_go_from_the_supplier_and_are_kept_by_convert(loop, tmp_path):
    instance = uflsc.read(study(tmp_path, mill=(1, 1)), roads=loop)
    assert instance.suppliers.costs == approx(np.full((1, 2), 7 + 3 * 2), abs=1e-2)
    uflsc.write(instance, tmp_path / "out")
    assert differences(uflsc.read(tmp_path / "out"), instance) == []
    anew = uflsc.read(tmp_path / "out", roads=loop, travel="minutes")
    assert anew.suppliers.costs[0, 0] == approx(7 + 3 * 4, abs=1e-2)


def test_beside_stored_trips_a_straight_lane_is_asked_about(loop, tmp_path):
    source = study(tmp_path)
    uflsc.write(uflsc.read(source, roads=loop, ignore="suppliers.csv"), tmp_path / "out")
    with pytest.raises(uflsc.InputError, match="--accept lanes-by-distance"):
        uflsc.read(tmp_path / "out", suppliers=source / "suppliers.csv")


def test_from_points(loop):
    instance = instance_on(loop, [SITE], [CLIENT], suppliers={"mill": {"point": degrees((1, 1))}})
    assert instance.suppliers.costs[0, 0] == approx(2, abs=1e-2)


def test_a_supplier_beyond_the_map_is_named(loop, tmp_path):
    with pytest.raises(uflsc.InputError, match="the supplier 'mill'"):
        uflsc.read(study(tmp_path, mill=(40, 0)), roads=loop)


def test_a_server_is_asked_once_for_all_sizes(tmp_path):
    server = StandIn()
    try:
        instance = uflsc.read(study(tmp_path), roads=server.url)
    finally:
        server.stop()
    assert instance.suppliers.costs[0] == approx(7 + 3 * km(degrees(MILL), degrees(SITE)), abs=1e-2)
    assert max(path.partition("?")[0].count(";") for path in server.asked) == 1
