import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests.command import TINY, refusal
from tests.command import uflsc as command
from uflsc_pyomo.settings.config import load_config


def total(*flags):
    return command("solve", TINY, "--json", *flags).json["cost"]["total"]


def test_sites_are_required_and_closed_by_name():
    assert total("--close", "mill") == 96
    assert total("--require", "mill, quay", "--require", "ridge") == 42 + 14 + 50


def test_given_costs_are_the_distances():
    instance = uflsc.read(TINY, max_distance=22, cost_per_distance=2)
    assert instance.unit_costs.block()[1].tolist() == [np.inf, 20, 20, 44]
    assert "4 of 12" in instance.remarks[-1]


def test_a_rate_of_zero_leaves_forbidden_pairs_forbidden():
    costs = uflsc.read(TINY, max_distance=10, cost_per_distance=0).unit_costs.block()
    assert costs[0].tolist() == [0, 0, np.inf, np.inf]


def test_the_config_holds_them_and_flags_win(tmp_path):
    path = tmp_path / "uflsc.toml"
    path.write_text('close = ["mill"]\nsites = "s.csv"\n[column]\nclients.demand = "POP"\n')
    options = load_config(path).with_input(column=["sites.site=a=b"]).input
    assert options.sites == tmp_path / "s.csv"
    assert options.column == {"clients.demand": "POP", "sites.site": "a=b"}
    path.write_text('close = ["mill"]')
    assert total("--config", path) == 96
    assert total("--config", path, "--close", "ridge") == 90


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        ("--close mil", "Did you mean 'mill'"),
        ("--close mill --require mill", "both required and closed"),
        ("--max-distance -1", "0 or more"),
        ("--column demand=POP", "table.field=HEADER"),
        ("--column client.demand=POP", "Did you mean 'clients'"),
        ("--encoding klingon", "Unknown encoding"),
        ("--decimal x", "'.', ','"),
        ("--sites sites.csv", "one or the other"),
    ],
)
def test_a_wrong_one_is_refused(flags, said):
    assert said in refusal("solve", TINY, *flags.split())


def test_no_input_at_all_is_refused(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert "--sites and --clients" in refusal("solve")
