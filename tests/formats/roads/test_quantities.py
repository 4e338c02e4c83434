"""The figures in tags, as mappers write them."""

import pytest
from pytest import approx

from uflsc_pyomo.formats.roads import quantities

MILE = 1.609344


@pytest.mark.parametrize(
    ("read", "value", "texts"),
    [
        (
            quantities.kmh,
            50,
            ["50", " 50 km/h", "50kph", "RO:urban", "ro:urban", "KE:urban", "urban"],
        ),
        (quantities.kmh, 30, ["DE:zone30", "DE:zone:30", "DE:30", "AT:shared_zone30", "zone30"]),
        (quantities.kmh, 30, ["BE-BRU:urban", "DE:bicycle_road", "30;50", "GB:30 km/h"]),
        (quantities.kmh, 60, ["RU:urban", "JP:nsl", "AR:urban:primary"]),
        (quantities.kmh, 80, ["FR:rural", "CA-ON:rural", "CZ:urban_motorway"]),
        (quantities.kmh, 90, ["PL:rural", "BE-WAL:rural", "RO:rural"]),
        (quantities.kmh, 140, ["PL:motorway"]),
        (quantities.kmh, 7, ["DE:living_street"]),
        (
            quantities.kmh,
            20 * MILE,
            ["20 mph", "GB:zone20", "UK:zone:20 mph", "GB-WLS:nsl_restricted"],
        ),
        (quantities.kmh, 60 * MILE, ["GB:nsl_single", "UK:rural"]),
        (quantities.kmh, 70 * MILE, ["GB:nsl_dual", "GB:motorway"]),
        (
            quantities.kmh,
            0,
            ["", "none", "signals", "sign", "DE:motorway", "DE:", "fast\n1", "5 m"],
        ),
        (quantities.metres, 1.8, ["1.8", "1,8", "1.8 m", "1.80m", "180 cm", "1.8;2.4"]),
        (quantities.metres, 1.9812, ["6'6\"", "6' 6''", "6'6", "6 ft 6 in", "6.5 ft", "78 in"]),
        (quantities.metres, 0, ["", "default", "below_default", "2 lanes"]),
        (quantities.tonnes, 1.5, ["1.5", "1,5 t", "1500 kg", "1,500 kg"]),
        (quantities.tonnes, 1.814, ["4000 lbs", "4,000 lbs", "2 st"]),
        (quantities.hours, 1.5, ["90", "1:30", "01:30:00", "00:90", "1:30 h", "90 min", "60-90"]),
        (quantities.hours, 1.5, ["PT1H30M", "PT90M", "PT1.5H", "PT1,5H", "PT5400S", "PT01:30:00"]),
        (quantities.hours, 1.5, ["1h30", "1h 30m", "1.5 hours", "1 hour 30 minutes", "ca. 90 min"]),
        (quantities.hours, 26, ["P1DT2H", "P0Y0M1DT2H0M0S", "P0000-00-01T02:00:00", "26:00"]),
        (quantities.hours, 26, ["1:02:00:00", "1 day 2 hours", "26:00;28:00"]),
        (quantities.hours, 168, ["P1W", "P7D"]),
        (quantities.hours, 0, ["", "soon", "P", "permanent", "5 parsecs"]),
    ],
)
def test_each_form_is_read(read, value, texts):
    assert {text: read(text) for text in texts} == approx(dict.fromkeys(texts, value), rel=1e-3)
