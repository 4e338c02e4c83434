"""TSPLIB's points, and the number of sites in the simple layout: the p-median benchmarks."""

import pytest

from tests.causes import mentions
from tests.formats.files import UFLLIB, question, refusal, written
from tests.instances import public_folder
from uflsc_pyomo import InputError, read, write
from uflsc_pyomo.formats.tables import writer

TSP = (
    "NAME : three\nCOMMENT : a: b\nCOMMENT : c\nTYPE: TSP\nDIMENSION : 3\n"
    "EDGE_WEIGHT_TYPE : EUC_2D\nNODE_COORD_SECTION\n1 0 0\n 2 3.0e+00 4\n3 1.9 0\nEOF\n"
)


def test_each_point_is_a_site_and_a_client_and_distances_are_rounded_down(tmp_path):
    instance = read(written(tmp_path, TSP, "three.tsp"), open_sites=2)
    assert instance.name == "three" and instance.sites == instance.clients == ("1", "2", "3")
    assert instance.unit_costs.block().tolist() == [[0, 5, 1], [5, 0, 4], [1, 4, 0]]
    assert instance.coordinates.clients.tolist() == [[0, 0], [3, 4], [1.9, 0]]
    assert not instance.opening.any() and not instance.warnings
    assert "rounded down" in instance.notes[0]


def test_it_takes_an_opening_cost_or_a_number_of_sites(tmp_path):
    path = written(tmp_path, TSP)
    assert "--opening-cost, or a number of sites with --open-sites" in refusal(path)
    instance = read(path, opening_cost=7)
    assert instance.opening.tolist() == [7, 7, 7] and len(instance.notes) == 1
    assert "no opening costs" in refusal(path, min_sites=1)


def test_the_demands_and_the_capacity_of_a_routing_instance_are_a_question(tmp_path):
    text = TSP.replace("EOF", "DEMAND_SECTION\n1 0\n2 5\n3 6\nEOF")
    path = written(tmp_path, text.replace("DIMENSION", "CAPACITY : 9\nDIMENSION"))
    said, (settled,) = question(path, open_sites=1)
    assert "line 5" in said and "'CAPACITY', 'DEMAND_SECTION'" in said
    assert "'DEMAND_SECTION'" in question(path, open_sites=1, ignore="capacity")[0]
    for each in (settled, {"ignore": "*"}):
        instance = read(path, open_sites=1, **each)
        assert instance.demand.tolist() == [1, 1, 1] and not instance.warnings


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("EUC_2D", "GEO", ["line 6:", "'GEO'"]),
        ("EDGE_WEIGHT_TYPE : EUC_2D\n", "", ["EDGE_WEIGHT_TYPE"]),
        ("3 1.9 0\nEOF\n", "", ["line 5:", "DIMENSION", "'3'", " 2 "]),
        ("3 1.9 0", "3 1,9 0", ["line 10:", "'3 1,9 0'"]),
        ("3 1.9 0", "2 1.9 0", ["line 10:", "point 2"]),
        ("3 1.9 0", "3 nan 0", ["site '3'", "nan"]),
        ("NODE_COORD", "DISPLAY_DATA", ["NODE_COORD_SECTION"]),
        ("EOF\n", TSP, ["line 11:", "NAME"]),
    ],
)
def test_a_bad_file_is_told_where(tmp_path, old, new, said):
    assert mentions(refusal(written(tmp_path, TSP.replace(old, new)), open_sites=1), *said)


def test_the_simple_layout_gives_the_number_of_sites(tmp_path):
    free, fixed = (read(written(tmp_path, UFLLIB.replace("3 0", f"3 {p}"))) for p in (0, 2))
    assert (free.min_sites, free.max_sites, fixed.min_sites, fixed.max_sites) == (None, None, 2, 2)


def test_the_public_files_are_read():
    folder = public_folder() / "median"
    assert read(folder / "pmed1.txt").site_count == (5, 5)
    instance = read(folder / "usa13509.tsp", open_sites=5)
    assert len(instance.sites) == 13_509 and not instance.warnings


@pytest.mark.parametrize("target", ["out.dat", "out.xlsx", "out"])
def test_convert_keeps_the_rounded_distances(tmp_path, target):
    write(read(written(tmp_path, TSP), open_sites=2, cost_per_distance=2), tmp_path / target)
    back = read(tmp_path / target)
    assert back.unit_costs.block().tolist() == [[0, 10, 2], [10, 0, 8], [2, 8, 0]]
    assert back.site_count == (2, 2) and not back.warnings


def test_convert_stops_when_they_are_too_many_to_keep(tmp_path, monkeypatch):
    monkeypatch.setattr(writer, "_MOST_ROUNDED", 8)
    instance = read(written(tmp_path, TSP), open_sites=2, max_distance=9)
    with pytest.raises(InputError, match="rounded down, and 9 costs are too many"):
        write(instance, tmp_path / "out")
    assert not (tmp_path / "out").exists()
    write(read(written(tmp_path, TSP), open_sites=2, max_distance=4), tmp_path / "out")
