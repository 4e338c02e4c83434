"""The OR-Library, Holmberg, UflLib, plc and pmedcap layouts."""

import gzip

import pytest

import uflsc_pyomo as uflsc
from tests.formats.files import COSTS, DEMAND, OPENING, OR_LIBRARY, UFLLIB, lines, refusal, written
from tests.instances import known_values, public_file, public_folder
from tests.truth import whole_model
from uflsc_pyomo import read
from uflsc_pyomo.core.fields import differences

HEAD = "3 5\n99 30\n99 40\n99 50\n"
BY_CLIENT = [[demand, *costs] for demand, costs in zip(DEMAND, COSTS.T, strict=True)]


@pytest.mark.parametrize("text", [OR_LIBRARY, OR_LIBRARY.replace("\n", "\t"), UFLLIB])
@pytest.mark.parametrize("name", ["case.txt", "case.dat", "case"])
def test_a_layout_is_known_by_its_content(tmp_path, text, name):
    instance = read(written(tmp_path, text, name))
    assert instance.name == "case"
    assert (instance.sites, instance.clients) == (("1", "2"), ("1", "2", "3"))
    assert instance.services == ("service",) and not instance.installation.any()
    assert instance.opening.tolist() == [7500, 100]
    assert instance.unit_costs.block().tolist() == [[1, 2, 3], [4.5, 5, 6]]
    assert instance.demand.tolist() == [1, 1, 1]


@pytest.mark.parametrize(("text", "line"), [(OR_LIBRARY, 5), (UFLLIB, 4)])
@pytest.mark.parametrize("entry", ["nan", "inf", "-4.5", "4,5", "4_5", "four", "1e999"])
def test_a_bad_entry_is_named_with_its_line(tmp_path, text, line, entry):
    message = refusal(written(tmp_path, text.replace("4.5", entry)))
    assert f"line {line}: {entry!r} is not a valid entry" in message


@pytest.mark.parametrize("stem", ["cap71", "B1.1"])
def test_public_files_have_their_known_lp_value(stem):
    value = whole_model(read(public_file(stem)), integer=False)
    assert value == pytest.approx(known_values(stem)["lp"], rel=1e-7)


@pytest.mark.parametrize(
    ("body", "layout"),
    [
        (lines(DEMAND, *COSTS), "Holmberg"),
        (lines(DEMAND, *COSTS, width=3), "Holmberg"),
        (lines(*BY_CLIENT), "OR-Library"),
        (lines(*(part for row in BY_CLIENT for part in (row[:1], row[1:])), width=2), "OR-Library"),
    ],
)
def test_the_lines_show_the_layout(tmp_path, body, layout):
    instance = read(path := written(tmp_path, HEAD + body))
    assert (instance.opening.tolist(), instance.unit_costs.block().tolist()) == (
        OPENING,
        COSTS.tolist(),
    )
    assert instance.notes == (f"Read in the {layout} layout.",)
    assert instance.load_limits[0].demand.tolist() == DEMAND
    assert instance.capacity is None and instance.demand.tolist() == [1] * 5
    for asked, most in (({"capacities": True}, 99), ({"capacity": 20}, 20)):
        instance = read(path, **asked)
        assert (instance.capacity.tolist(), instance.demand.tolist()) == ([most] * 3, DEMAND)
        assert instance.unit_costs.block() * DEMAND == pytest.approx(COSTS, rel=1e-15)


def test_capacities_need_figures_and_a_cost_needs_a_demand(tmp_path):
    path = written(tmp_path, OR_LIBRARY)
    assert "line 2: site 1 has the word 'capacity'" in refusal(path, capacities=True)
    assert "line 8: client 3 has costs, but a demand of 0" in refusal(path, capacity=200)
    path = written(tmp_path, "2 2\n0 5\n0 6\n4\n8 2\n0\n0 0\n")
    assert "Give one for all sites with --capacity" in refusal(path, capacities=True)
    assert read(path, capacity=4).unit_costs.block().tolist() == [[2, 0], [0.5, 0]]


@pytest.mark.parametrize("target", ["a.dat", "a.xlsx", "a"])
def test_convert_keeps_the_capacities_that_are_asked_for(tmp_path, target):
    path = written(tmp_path, HEAD + lines(*BY_CLIENT))
    assert (
        "not written. To have it kept, add --capacities"
        in uflsc.write(read(path), tmp_path / target)[0]
    )
    assert read(tmp_path / target).capacity is None
    uflsc.write(instance := read(path, capacities=True, split=True), tmp_path / target)
    assert differences(read(tmp_path / target), instance) == []


def test_the_plc_layout_goes_by_its_name_or_a_setting(tmp_path):
    text = "3 5\n" + lines(DEMAND, [20, 21, 22], OPENING, *COSTS)
    packed = gzip.compress(text.encode())
    path = written(tmp_path, text)
    assert "add --layout plc" in refusal(path)
    for instance in (read(path, layout="plc"), read(written(tmp_path, packed, "case.plc.gz"))):
        assert (instance.name, instance.capacity.tolist()) == ("case", [20, 21, 22])
        assert (instance.demand.tolist(), instance.opening.tolist()) == (DEMAND, OPENING)
        assert instance.unit_costs.block().tolist() == COSTS.tolist()
    assert "damaged" in refusal(written(tmp_path, packed[:-9], "case.plc.gz"))
    reordered = "3 5\n" + lines([20, 21, 22], OPENING, DEMAND, *COSTS)
    assert "each begin a line" in refusal(written(tmp_path, reordered, "a.plc"))
    assert "Holmberg" in read(written(tmp_path, HEAD + lines(DEMAND, *COSTS), "a.plc")).notes[0]


def test_in_the_pmedcap_layout_a_client_pays_its_distance_whatever_its_demand(tmp_path):
    text = " 1 713\n 3 2 9\n 1 0 0 2\n 2 3 4 4 \n 3 0 7.5 8\n"
    instance = read(path := written(tmp_path, text))
    assert (instance.min_sites, instance.max_sites, instance.capacity.tolist()) == (2, 2, [9] * 3)
    assert (instance.unit_costs.block() * instance.demand)[0].tolist() == [0, 5, 7]
    assert read(path, max_distance=5).unit_costs.block()[0].tolist() == [0, 1.25, float("inf")]
    assert "ends too soon" in refusal(written(tmp_path, text.replace("3 2 9", "4 2 9")))


@pytest.mark.parametrize("separator", [" ", "\n"])
def test_where_they_do_not_a_flag_does(tmp_path, separator):
    path = written(tmp_path, separator.join((HEAD + lines(DEMAND, *COSTS)).split()))
    assert "--layout holmberg" in read(path).warnings[0]
    told = read(path, layout="holmberg")
    assert (told.unit_costs.block().tolist(), told.warnings) == (COSTS.tolist(), ())


def test_a_client_a_line_is_not_taken_for_holmberg(tmp_path):
    instance = read(written(tmp_path, "2 3\n99 10\n99 10\n5 100 200\n6 300 100\n7 90 80\n"))
    assert instance.unit_costs.block()[0].tolist() == [100, 300, 90]
    assert "--layout" in instance.warnings[0]


def test_figures_that_fit_both_layouts_get_a_warning(tmp_path):
    text = "2 3\n500 50\n500 60\n100 120 130\n5 9 6\n40 60 45\n"
    assert "--layout or-library" in read(written(tmp_path, text)).warnings[0]


def test_the_public_files_with_capacities():
    folder = public_folder() / "capacitated"
    for path in (*folder.glob("holmberg*"), *folder.glob("cap*")):
        layout = "Holmberg" if path.name.startswith("holmberg") else "OR-Library"
        instance = read(path)
        assert f"Read in the {layout} layout." in instance.notes
        assert len(instance.warnings) == 1 + (path.stem == "holmberg47"), path
    result = uflsc.solve(read(folder / "holmberg1.txt"))
    assert result.cost.total == 8332 and "over its capacity" in result.warnings[0]
    assert result.warnings[0].endswith("add --capacities.")


def test_the_edges_of_a_graph_are_refused_as_such(tmp_path):
    (path := tmp_path / "graph.txt").write_text("4 3 2\n1 2 30\n2 3 46\n3 4 1\n")
    with pytest.raises(uflsc.InputError, match=r"edges of a graph.* Work out the shortest paths"):
        read(path)
