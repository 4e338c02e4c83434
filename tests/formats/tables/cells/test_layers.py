"""Shapefiles and GeoPackages."""

import sqlite3
import sys
import zipfile
from contextlib import closing

import geopandas
import numpy as np
import pandas as pd
import pyogrio
import pytest
from shapely import MultiPoint, Point

from tests.causes import mentions, refused
from tests.formats.files import question, refusal, written
from uflsc_pyomo import read

pytestmark = pytest.mark.filterwarnings("ignore:'crs' was not provided")
NAMES, PLACES = ("Łódź", "Gdańsk"), np.array([[51.76, 19.46], [54.35, 18.65]])
ENDINGS = ("shp", "gpkg", "zip")


def towns(crs=4326, **columns):
    points = geopandas.points_from_xy(*PLACES.T[::-1], z=[200, 7])
    frame = geopandas.GeoDataFrame({"name": NAMES, **columns}, geometry=points, crs=4326)
    return frame.to_crs(crs)


def saved(frame, path, **options):
    if path.suffix != ".zip":
        pyogrio.write_dataframe(frame, path, **options)
        return path
    (parts := path.parent / ".parts").mkdir(exist_ok=True)
    saved(frame, parts / f"{options.pop('layer', path.stem)}.shp", **options)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for part in parts.iterdir():
            archive.write(part, f"export/{part.name}")
            archive.writestr(f"__MACOSX/export/._{part.name}", "resource fork")
    return path


@pytest.mark.parametrize("ending", ENDINGS)
@pytest.mark.parametrize("crs", [4326, 2180])
def test_a_layer_is_read_alone_as_a_table_and_in_a_folder(tmp_path, ending, crs):
    path = saved(towns(crs, demand=[8, 2.5]), tmp_path / f"clients.{ending}")
    for given in ({"path": path}, {"path": tmp_path}, {"clients": path}):
        instance = read(**given, open_sites=1)
        assert instance.sites == instance.clients == NAMES and not instance.warnings
        assert instance.demand.tolist() == [8, 2.5] and instance.coordinates.geographic
        assert instance.coordinates.sites == pytest.approx(PLACES)
        assert path in instance.sources


@pytest.mark.parametrize("ending", ["gpkg", "zip"])
def test_layers_are_like_sheets(tmp_path, ending):
    path = tmp_path / f"study.{ending}"
    saved(towns(demand=[8, 2]), path, layer="clients")
    saved(towns(cost=[30, 40]), path, layer="sites")
    assert read(path).opening.tolist() == [30, 40]
    saved(towns(cost=[5, 6]), path, layer="later")
    assert read(clients=path, sites=path, sheet={"sites": "later"}).opening.tolist() == [5, 6]


@pytest.mark.filterwarnings("ignore:Column names longer", "ignore:Normalized/laundered")
def test_the_headers_that_a_shapefile_cuts_short_are_known(tmp_path):
    path = saved(towns(opening_cost=[5, 6], UNSERVED_COST=9), tmp_path / "towns.shp")
    instance = read(path)
    assert (instance.opening.tolist(), instance.unserved_cost.tolist()) == ([5, 6], [9, 9])


def test_a_table_in_the_zip_file_is_not_passed_over(tmp_path):
    with zipfile.ZipFile(path := saved(towns(), tmp_path / "clients.zip"), "a") as archive:
        archive.writestr("costs.csv", "site,client,cost")
    assert "costs.csv" in refusal(path, open_sites=1)


def test_a_geopackage_may_hold_a_table_of_costs(tmp_path):
    path = saved(towns(), tmp_path / "study.gpkg", layer="clients")
    costs = pd.DataFrame({"site": NAMES[0], "client": NAMES, "cost": [0, 7]})
    saved(costs, path, layer="costs")
    saved(pd.DataFrame({"styleName": ["red"], "useAsDefault": [1]}), path, layer="layer_styles")
    assert read(path, open_sites=1).unit_costs.block()[0].tolist() == [0, 7]


def test_a_map_file_in_a_folder_may_hold_any_table(tmp_path):
    saved(towns(), tmp_path / "clients.shp")
    saved(
        pd.DataFrame({"site": NAMES[0], "client": NAMES, "cost": [0, 7]}), tmp_path / "costs.gpkg"
    )
    assert read(tmp_path, open_sites=1).unit_costs.block()[0].tolist() == [0, 7]


def test_the_edits_in_a_geopackage_that_is_still_open_count(tmp_path):
    path = saved(towns(demand=[8, 2]), tmp_path / "clients.gpkg", SPATIAL_INDEX="NO")
    with closing(sqlite3.connect(path, isolation_level=None)) as editor:
        editor.execute("pragma journal_mode = wal")
        editor.execute("update clients set demand = 5")
        assert read(path, open_sites=1).demand.tolist() == [5, 5]


@pytest.mark.parametrize(
    ("codec", "declared", "setting"),
    [
        ("cp1250", True, None),
        ("utf-8", False, None),
        ("cp1250", False, None),
        ("iso8859-2", False, "iso8859_2"),
        ("utf-8", True, "cp1250"),
    ],
)
def test_a_shapefile_may_or_may_not_name_its_code_page(tmp_path, codec, declared, setting):
    path = saved(towns(), tmp_path / "towns.shp", encoding=codec)
    if not declared:
        path.with_suffix(".cpg").unlink()
    assert read(path, open_sites=1, encoding=setting).clients == NAMES


@pytest.mark.parametrize("ending", ["shp", "gpkg"])
def test_points_with_no_reference_system_are_x_and_y(tmp_path, ending):
    frame = towns(2180)
    path = saved(frame.set_crs(None, allow_override=True), tmp_path / f"towns.{ending}")
    instance = read(path, open_sites=1)
    assert instance.unit_costs.block()[0, 1] == pytest.approx(frame.distance(frame.geometry[0])[1])
    assert not instance.coordinates.geographic and not instance.warnings


def test_points_with_no_reference_system_that_may_be_degrees_are_a_question(tmp_path):
    path = saved(towns().set_crs(None, allow_override=True), tmp_path / "towns.shp")
    assert "--column clients.lon=x --column clients.lat=y" in question(path, open_sites=1)[0]
    in_degrees = read(path, open_sites=1, column=["clients.lon=x", "clients.lat=y"])
    assert in_degrees.coordinates.sites == pytest.approx(PLACES)
    assert not read(path, open_sites=1, accept="coordinates").coordinates.geographic


@pytest.mark.parametrize(
    ("shape", "said"),
    [
        (None, "geometry"),
        (Point(), "geometry"),
        (Point(1, 2).buffer(1), "Polygon"),
        (MultiPoint([(1, 2), (3, 4)]), "MultiPoint"),
    ],
)
def test_a_feature_that_is_no_point_is_named(tmp_path, shape, said):
    path = saved(towns().set_geometry([MultiPoint([(1, 2)]), shape], crs=4326), tmp_path / "a.gpkg")
    assert mentions(refusal(path, open_sites=1), "layer 'a', feature 2 ('Gdańsk')", said)


@pytest.mark.parametrize("ending", [".shx", ".dbf"])
def test_a_missing_part_of_a_shapefile_is_named(tmp_path, ending):
    path = saved(towns(), tmp_path / "towns.shp")
    path.with_suffix(ending).unlink()
    assert f"towns{ending}" in refusal(path, open_sites=1)


@pytest.mark.parametrize("ending", ["shp", "dbf", "gpkg"])
def test_a_file_that_was_cut_short_is_refused(tmp_path, ending):
    path = saved(towns(), tmp_path / f"towns.{ending.replace('dbf', 'shp')}")
    part = path.with_suffix(f".{ending}")
    part.write_bytes(part.read_bytes()[: part.stat().st_size * 4 // 5])
    with refused("damaged"):
        read(path, open_sites=1)


@pytest.mark.parametrize(("ending", "said"), [("gpkg", "no GeoPackage"), ("shp", "no shapefile")])
def test_no_other_format_is_opened_under_these_endings(tmp_path, ending, said):
    other = saved(towns(), tmp_path / "other.gpkg")
    pointer = (
        f"<OGRVRTDataSource><OGRVRTLayer name='other'><SrcDataSource>{other}</SrcDataSource>"
        "</OGRVRTLayer></OGRVRTDataSource>"
    )
    assert said in refusal(written(tmp_path, pointer, f"towns.{ending}"), open_sites=1)


def test_a_path_is_only_ever_a_local_file(tmp_path):
    path = saved(towns(), tmp_path / "towns.zip")
    assert "no such file" in refusal(f"/vsizip{path}/export/towns.shp", open_sites=1)
    assert read(path.rename(tmp_path / "new! towns?.zip"), open_sites=1).clients == NAMES


def test_without_the_extra_the_message_names_it(tmp_path, monkeypatch):
    path = saved(towns(), tmp_path / "towns.shp")
    monkeypatch.setitem(sys.modules, "pyogrio.raw", None)
    assert "pip install pyogrio" in refusal(path, open_sites=1)
