"""The OR-Library, Holmberg, UflLib, plc and pmedcap layouts."""

import gzip

import pytest

import uflsc_pyomo as uflsc
from tests.causes import mentions
from tests.formats.files import (
    COSTS,
    DEMAND,
    OPENING,
    OR_LIBRARY,
    UFLLIB,
    lines,
    question,
    refusal,
    written,
)
from tests.instances import known_values, public_file, public_folder
from tests.truth import whole_model
from uflsc_pyomo import read
from uflsc_pyomo.core.fields import differences

HEAD = "3 5\n20 30\n21 40\n99 50\n"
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
    assert mentions(message, f"line {line}:", repr(entry))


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
    path = written(tmp_path, HEAD + body)
    for settings, capacity in (({}, [20, 21, 99]), ({"capacity": 20}, [20] * 3)):
        instance = read(path, **settings)
        assert instance.notes[0].startswith(f"Read in the {layout} layout.")
        assert (instance.opening.tolist(), instance.demand.tolist()) == (OPENING, DEMAND)
        assert instance.unit_costs.block() * DEMAND == pytest.approx(COSTS, rel=1e-15)
        assert instance.capacity.tolist() == capacity and not instance.warnings
        assert instance.split == (layout == "OR-Library")
    assert read(path, split=True).split and not read(path, split=False).split


def test_a_plan_under_no_capacities_is_warned_of_if_it_overloads_a_site(tmp_path):
    path = written(tmp_path, "2 2\n30 1000\n30 1000\n20\n20 200\n30\n300 30\n")
    assert uflsc.solve(read(path)).cost.total == 2050
    result = uflsc.solve(read(path, capacities=False))
    assert result.cost.total == 1230 and "20 over its capacity" in result.warnings[0]


@pytest.mark.parametrize("capacity", ["0", "capacity", "35"])
def test_capacities_that_cannot_bind_leave_the_plain_problem(tmp_path, capacity):
    head = "3 5\n" + lines(*([capacity, cost] for cost in OPENING))
    instance = read(written(tmp_path, head + lines(*BY_CLIENT)))
    assert differences(instance, uflsc.Instance.from_arrays(OPENING, COSTS)) == []
    assert not instance.warnings


def test_a_word_among_capacities_is_a_question(tmp_path):
    path = written(tmp_path, OR_LIBRARY.replace("CAPACITY", "58"))
    said, (settled,) = question(path)
    assert "line 2: site 1 has the word" in said and read(path, **settled).capacity is None


def test_capacities_need_figures_and_a_cost_needs_a_demand(tmp_path):
    path = written(tmp_path, OR_LIBRARY)
    assert "line 2: site 1 has the word 'capacity'" in refusal(path, capacities=True)
    assert "line 8: client 3 has costs, but a demand of 0" in refusal(path, capacity=200)
    path = written(tmp_path, "2 2\n0 5\n0 6\n4\n8 2\n0\n0 0\n")
    assert "Give one for all sites with --capacity" in refusal(path, capacities=True)
    assert read(path, capacity=4).unit_costs.block().tolist() == [[2, 0], [0.5, 0]]
    path = written(tmp_path, "2 2\n3 5\n3 6\n4\n8 2\n0\n1 7\n")
    assert "client 2 has costs, but a demand of 0" in refusal(path)
    assert read(path, capacities=False).unit_costs.block().tolist() == [[8, 1], [2, 7]]


@pytest.mark.parametrize("target", ["a.dat", "a.xlsx", "a"])
def test_convert_keeps_the_capacities_and_the_split(tmp_path, target):
    instance = read(written(tmp_path, HEAD + lines(*BY_CLIENT)))
    uflsc.write(instance, tmp_path / target)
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


@pytest.mark.parametrize(
    "text",
    [
        "2 3 500 50 500 60 100 120 130 5 9 6 40 60 45",
        "2\n3\n500\n50\n500\n60\n100\n120\n130\n5\n9\n6\n40\n60\n45\n",
        "2 3\n500 50\n500 60\n100 120 130\n5 9 6\n40 60 45\n",
    ],
)
def test_lines_that_fit_both_layouts_are_a_question(tmp_path, text):
    _, answers = question(path := written(tmp_path, text))
    first_rows = [read(path, **each).unit_costs.block()[0].tolist() for each in answers]
    assert first_rows == [[120, 9, 60], [5, 9, 6]]


def test_numbers_after_the_last_cost_are_a_question(tmp_path):
    clean = read(written(tmp_path, text := HEAD + lines(DEMAND, *COSTS)))
    said, (settled,) = question(path := written(tmp_path, text + "7 8\n"))
    assert "line 9: the file has 2 numbers after the last cost" in said
    for each in (settled, {"ignore": "*"}):
        assert differences(read(path, **each), clean) == []


@pytest.mark.parametrize(
    ("stem", "case"),
    [("cap41", "cap41,capacity,split"), ("holmberg1", "holmberg1"), ("holmberg47", "holmberg47")],
)
def test_public_files_with_capacities_give_their_published_optima(stem, case):
    instance = read(public_folder() / "capacitated" / f"{stem}.txt", ignore="surplus")
    result = uflsc.solve(instance)
    assert result.cost.total == pytest.approx(known_values(case)["optimum"], rel=1e-9)
    assert result.status == "optimal" and not result.warnings


def test_the_layout_of_every_public_file_with_capacities_is_known():
    for path in (public_folder() / "capacitated").glob("[ch]*.txt"):
        instance = read(path, ignore="surplus")
        assert instance.is_capacitated and instance.split == path.name.startswith("cap"), path


def test_the_edges_of_a_graph_are_refused_as_such(tmp_path):
    (path := tmp_path / "graph.txt").write_text("4 3 2\n1 2 30\n2 3 46\n3 4 1\n")
    with pytest.raises(uflsc.InputError, match="pmed1"):
        read(path)
