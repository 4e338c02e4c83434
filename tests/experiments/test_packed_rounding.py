"""What a rounding keeps on its way to another process."""

import pickle
from dataclasses import replace

import cloudpickle
import pytest

from uflsc_pyomo.experiments.packed_rounding import pack_rounding
from uflsc_pyomo.rounding.built_in import BUILT_IN
from uflsc_pyomo.settings.config import Config


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_rounding_keeps_all_that_it_declares_under_a_new_name(name):
    packed = replace(pack_rounding(Config(rounding=name)), name="other")
    with pickle.loads(cloudpickle.dumps(packed)).unpacked() as rounding:
        assert rounding == replace(BUILT_IN[name], name="other")
