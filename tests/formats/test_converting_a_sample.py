"""A sample of the places, once stored, would give an optimum that is none for all of them."""

import pytest

from tests.command import refusal, uflsc
from uflsc_pyomo.formats.tables.parts import candidates


@pytest.mark.parametrize("name", ["a.dat", "tables"])
def test_a_sample_is_written_only_if_it_is_accepted(name, tmp_path, monkeypatch):
    monkeypatch.setattr(candidates, "MOST_FACILITIES", 10)
    (towns := tmp_path / "towns.csv").write_text(
        "x,y\n" + "".join(f"{at}00,0\n" for at in range(30))
    )
    command = "convert", towns, tmp_path / name, "--open-sites", 2
    assert "--accept sample" in refusal(*command) and not (tmp_path / name).exists()
    assert uflsc(*command, "--accept", "sample").code == 0
    assert uflsc("solve", tmp_path / name, "--json").json["status"] == "optimal"
