import itertools

import numpy as np
import pytest

from uflsc_pyomo import InputError
from uflsc_pyomo.settings.vary import Vary


@pytest.mark.parametrize(
    ("given", "values"),
    [
        ("open-sites=1..4", [1, 2, 3, 4]),
        ("open_sites = 3..1, 10", [3, 2, 1, 10]),
        ("open-sites=1..10:4", [1, 5, 9]),
        ("open-sites=2..2", [2]),
        ("max-distance=300,100,2e3", [300.0, 100.0, 2000.0]),
        ("cost-per-distance=0.1..0.3:0.1", [0.1, 0.2, 0.3]),
        ("unserved-cost=1..0:.5", [1.0, 0.5, 0.0]),
        ({"open_sites": range(1, 3)}, [1, 2]),
        ({"max-sites": np.array([2.0, 5.0])}, [2, 5]),
        ({"max_distance": "1..2"}, [1.0, 2.0]),
    ],
)
def test_values(given, values):
    assert repr(list(Vary.of(given).values)) == repr(values)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("open-sites", "Give a setting and its values"),
        ({}, "Give a setting and its values"),
        ({"open_sites": [1], "max_distance": [1]}, "one setting, not 2"),
        ("opensites=1", "Did you mean 'open-sites'?"),
        ("gamma=1.5", "cannot vary 'gamma'. It can vary: "),
        ("open-sites=", "no values"),
        ({"open_sites": range(0)}, "no values"),
        ({"open_sites": 3}, "Give a list or a range"),
        ("open-sites=1-12", "'1-12', which is no number or range"),
        ("open-sites=1...12", "no number or range"),
        ("open-sites=1,,2", "no number or range"),
        ("max-distance=100km", "no number or range"),
        ("max-distance=100,inf", "no number or range"),
        ({"max_distance": [np.nan]}, "Give a finite number"),
        ("max-distance=1,000", "A comma separates two values"),
        ("open-sites=1.5", "is 1.5. Give a whole number"),
        ("max-distance=-5", "is -5. Give a finite number, 0 or more"),
        ("max-distance=1e999", "Give a finite number"),
        ("open-sites=1..5:0", "must be above 0"),
        ("cost-per-distance=0.1..0.5", "shorter than its step"),
        ("open-sites=1..3,2", "The value 2 of open-sites is given twice"),
        ("max-distance=1..1e50", "more than 1,000 values"),
        ({"open_sites": itertools.count()}, "more than 1,000 values"),
    ],
)
def test_each_fault_has_its_message(given, message):
    with pytest.raises(InputError) as refusal:
        Vary.of(given)
    assert message in str(refusal.value)
