"""Points from GeoJSON and from a GeoDataFrame."""

import json
import sys

import geopandas
import numpy as np
import pytest

from tests.causes import mentions
from tests.formats.files import refusal, written
from tests.formats.folders import folder
from uflsc_pyomo import InputError, read, solve, write

PLACES = [[53.8, -1.55], [52.92, -1.48]]
MERCATOR = {"type": "name", "properties": {"name": "urn:ogc:def:crs:EPSG::3857"}}
POLYGON = {"type": "Polygon", "coordinates": [[[0, 0], [1, 0], [1, 1], [0, 0]]]}


def mercator(lat, lon):
    return [6378137 * np.radians(lon), 6378137 * np.arcsinh(np.tan(np.radians(lat)))]


def geojson(path, first=(), second=(), name="clients.geojson", **members):
    features = [
        {"type": "Feature", "geometry": point(lon, lat), "properties": {"name": town, "pop": pop}}
        for (lat, lon), town, pop in zip(PLACES, ("Leeds", "Derby"), (8, 2.5), strict=True)
    ]
    features = [features[0] | dict(first), features[1] | dict(second)]
    collection = {"type": "FeatureCollection", "features": features, **members}
    return written(path, json.dumps(collection), name)


def point(*position):
    return {"type": "Point", "coordinates": position}


def test_geojson_is_read_as_the_input_as_a_table_and_in_a_folder(tmp_path):
    path = geojson(tmp_path)
    for given in ({"path": path}, {"path": tmp_path}, {"sites": path, "clients": path}):
        instance = read(**given, open_sites=1)
        assert instance.sites == instance.clients == ("Leeds", "Derby") and not instance.warnings
        assert instance.demand.tolist() == [8, 2.5] and instance.coordinates.geographic
        assert instance.coordinates.sites.tolist() == PLACES


def test_the_ids_that_geopandas_writes_give_way_to_a_column_of_names(tmp_path):
    points = geopandas.points_from_xy(*np.transpose(PLACES)[::-1])
    frame = geopandas.GeoDataFrame({"customer": ["Leeds", "Derby"]}, geometry=points, crs=4326)
    path = written(tmp_path, frame.to_json(), "clients.geojson")
    assert read(path, open_sites=1).clients == ("Leeds", "Derby")


def test_features_go_by_their_ids_and_may_be_a_multipoint_of_one(tmp_path):
    several = {"type": "MultiPoint", "coordinates": [[-1.48, 52.92, 60]]}
    first, second = (
        {"id": 7, "properties": None},
        {"id": "b", "properties": {}, "geometry": several},
    )
    instance = read(geojson(tmp_path, first, second), open_sites=1)
    assert instance.clients == ("7", "b") and instance.coordinates.clients.tolist() == PLACES


@pytest.mark.parametrize(
    ("second", "said"),
    [
        ({"geometry": None}, ["feature 2 ('Derby')", "geometry"]),
        ({"geometry": POLYGON}, ["feature 2 ('Derby')", "Polygon"]),
        ({"geometry": point("1", 2)}, ["feature 2", "[longitude, latitude]"]),
        ({"geometry": point(430000, 433000)}, ["EPSG:4326"]),
        ({"properties": {"name": "Derby"}}, ["feature 2 ('Derby')", "'pop'"]),
        ({"properties": [1]}, ["feature 2:"]),
    ],
)
def test_a_bad_feature_is_named(tmp_path, second, said):
    assert mentions(refusal(geojson(tmp_path, second=second), open_sites=1), *said)


def test_areas_will_do_beside_a_table_of_costs(tmp_path):
    geojson(tmp_path, second={"geometry": POLYGON})
    written(tmp_path, "from,to,km\nLeeds,Derby,99\nLeeds,Leeds,0\n", "costs.csv")
    instance = read(tmp_path, open_sites=1)
    assert instance.coordinates is None and "geometry was not used" in " ".join(instance.notes)


def test_a_projected_crs_is_honoured_or_refused(tmp_path, monkeypatch):
    moved = [{"geometry": point(*mercator(*place))} for place in PLACES]
    path = geojson(tmp_path, *moved, crs=MERCATOR)
    assert read(path, open_sites=1).coordinates.clients == pytest.approx(np.array(PLACES))
    unknown = geojson(tmp_path, name="b.json", crs={"type": "name", "properties": {"name": "mine"}})
    assert "cannot be put on the globe" in refusal(unknown, open_sites=1)
    monkeypatch.setitem(sys.modules, "pyproj", None)
    assert "takes the package pyproj" in refusal(path, open_sites=1)
    usual = {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}
    assert read(geojson(tmp_path, crs=usual), open_sites=1).coordinates.sites.tolist() == PLACES


@pytest.mark.parametrize("name", ["sites.geojson", "plan.json"])
def test_a_result_is_told_as_that_and_does_not_disturb_its_folder(tmp_path, name):
    write(solve(read(folder(tmp_path))), tmp_path / name)
    assert read(tmp_path).notes == ()
    with pytest.raises(InputError, match="a result that uflsc wrote"):
        read(clients=tmp_path / name, open_sites=1)


def frame(crs):
    x, y = np.transpose([mercator(*place) for place in PLACES])
    shapes = geopandas.points_from_xy(x, y)
    return geopandas.GeoDataFrame({"name": ["Leeds", "Derby"]}, geometry=shapes, crs=crs)


def test_a_projected_frame_is_put_on_the_globe():
    instance = read(sites=frame(3857).to_crs(4326), clients=frame(3857), open_sites=1)
    assert instance.coordinates.clients == pytest.approx(np.array(PLACES))
    assert instance.unit_costs.block()[0] == pytest.approx([0, 97.96], abs=0.01)
    assert "Pseudo-Mercator were turned into latitude" in " ".join(instance.notes)


def test_a_frame_with_no_crs_is_a_plane_if_it_cannot_be_degrees():
    instance = read(clients=frame(None), open_sites=1)
    assert not instance.coordinates.geographic and not instance.warnings
    assert "no reference system" in " ".join(instance.notes)


def test_a_frame_of_areas_needs_columns_of_coordinates():
    areas = frame(3857).assign(geometry=frame(3857).buffer(5))
    with pytest.raises(InputError, match="row 0: the geometry is a Polygon"):
        read(clients=areas, open_sites=1)
    instance = read(clients=areas.assign(x=[0, 3], y=[1, 5]), open_sites=1)
    assert instance.unit_costs.block()[0, 1] == 5
