"""Tables with sizes, suppliers and the other rules of a real network read back as they were."""

import numpy as np
import pytest

from tests.network_cases import NEW_RULES, OLD_RULES, NetworkCase
from uflsc_pyomo import Instance, read, write
from uflsc_pyomo.core.fields import differences


def assert_read_back(instance, path):
    assert write(instance, path) == ()
    assert differences(read(path), instance) == []


@pytest.mark.parametrize("seed", range(12))
def test_random_studies(seed, tmp_path):
    case = NetworkCase(seed, always=[NEW_RULES[seed % len(NEW_RULES)]], maybe=OLD_RULES + NEW_RULES)
    assert differences(read(case.write(tmp_path / "in")), case.instance()) == []
    assert_read_back(case.instance(), tmp_path / ("out" if seed % 4 else "out.xlsx"))


@pytest.mark.parametrize("sites", [["a", "a", "b"], ["a", "b", "c"]])
def test_anything_may_differ_by_size(sites, tmp_path):
    instance = Instance.from_arrays(
        [1, 2, 3],
        [[1, 2], [3, np.inf], [5, 6]],
        [[1, 2], [3, 2], [1, 2]],
        ["x, y", "z"],
        sites=sites,
        services=["x, y", "z"],
        sizes=["10", "20", None],
        handling_cost=[4, 0, 0],
        service_capacity=[[5, 5], [np.inf, 5], [5, 5]],
        client_max_distance=[np.inf, None],
        service_cost_per_distance=[None, 2],
        suppliers=[{"supplier": "Total", "service": each} for each in ("x, y", "z")],
        inbound=[[1, 2, np.inf]],
    )
    assert_read_back(instance, tmp_path / "out")


def test_names_that_a_cell_cannot_hold_are_changed(tmp_path):
    keywords = {"sites": [" a", " a"], "sizes": ["S ", "L"], "inbound": {"mill ": {" a": 1}}}
    assert write(Instance.from_arrays([1, 2], [[1], [1]], **keywords), tmp_path / "out")
    instance = read(tmp_path / "out")
    assert (instance.sites, instance.suppliers.names) == (("a [S]", "a [L]"), ("mill",))
