import math

import pytest

import uflsc_pyomo as uflsc
from tests.instances import tiny
from uflsc_pyomo.settings.config import load_config


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_is_read_however_it_was_saved(encoding, tmp_path):
    path = tmp_path / "uflsc.toml"
    path.write_text("time_limit = inf\r\n[rounding]\r\ntrials = 5\r\n", encoding, newline="")
    config = load_config(path, trials=None, seed=3)
    assert (config.time_limit, config.trials, config.seed) == (math.inf, 5, 3)


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ('solvr = "glpk"', "Did you mean 'solver'"),
        ("time-limit = 3", "Did you mean 'time_limit'"),
        ('[exakt]\nsolver = "cbc"', "Did you mean 'exact'"),
        ("[exact]\ntime_limit = 3", "top of the file"),
        ("[input]\nmax_site = 5", r"\[input\].*'max_sites'"),
        ("solver = glpk", "line 1"),
        ("solver = 3", "as text"),
        ('gap = "5%"', "0.05 is 5%"),
        ("seed = true", "whole number"),
        ("[solver_options]\nthreads = 2", "must be a table"),
    ],
)
def test_a_wrong_setting_is_refused_with_its_file(text, said, tmp_path):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(uflsc.InputError, match=f"mine.toml.*{said}"):
        load_config(tmp_path / "mine.toml")


def test_python_reads_only_the_config_it_is_given(tmp_path, monkeypatch):
    (tmp_path / "uflsc.toml").write_text("not even TOML")
    monkeypatch.chdir(tmp_path)
    assert uflsc.solve(tiny()).cost.total == 192


def test_a_key_of_the_rounding_is_for_the_one_that_runs():
    with pytest.raises(uflsc.InputError, match="Did you mean 'gamma'"):
        uflsc.solve(tiny(), config={"rounding": {"gama": 1.5}})
    for table in ({"level": 0.2}, {"name": "mine.py:other", "depth": 3}):
        assert uflsc.solve(tiny(), config={"rounding": table}, rounding="threshold").plan


def test_a_misspelt_keyword_is_refused():
    with pytest.raises(uflsc.InputError, match=r"'timelimit'.*'time_limit'"):
        uflsc.solve(tiny(), timelimit=3)


def test_a_path_in_place_of_an_instance_gets_the_remedy():
    with pytest.raises(uflsc.InputError, match=r"uflsc\.read"):
        uflsc.solve("network.dat")
