"""The two studies in data/. The planner's page solves them."""

import runpy
import shutil

import pytest

import uflsc_pyomo as uflsc
from tests.instances import ROOT
from uflsc_pyomo.experiments.journal import fingerprint


@pytest.mark.parametrize(
    ("script", "study"), [("make_depots.py", "depots.xlsx"), ("make_clinics.py", "clinics")]
)
def test_a_study_is_what_its_script_makes(script, study, tmp_path):
    for name in (script, "customers.csv"):
        shutil.copy(ROOT / "data" / name, tmp_path)
    runpy.run_path(str(tmp_path / script), run_name="__main__")
    assert fingerprint(uflsc.read(tmp_path / study)) == fingerprint(
        uflsc.read(ROOT / "data" / study)
    )
