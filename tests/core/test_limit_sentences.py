# ruff: noqa: RUF001
"""The grammar of a limit: its spellings, its faults, and that no text ends in a traceback."""

import pickle
import random

import pytest

from tests.causes import mentions
from uflsc_pyomo import InputError
from uflsc_pyomo.core.limit import Limit, combined, limits_of, quoted

FULL = "clients of repair within 30 where region is North per zone >= 80%"


@pytest.mark.parametrize(
    "text",
    [
        "  CLIENTS Of Repair WITHIN 30 Where Region IS north Per ZONE>=80 %\n",
        "clients per zone where region = North within 30.0 of repair ≥ 80 percent",
        """clients of "repair" within 3e1 where 'region' is “North” per „zone“ => 80,0%""",
        "clients\xa0of repair\twithin 30 where region==North per zone ⩾ +80%",
    ],
)
def test_spellings_of_one_limit(text):
    limit = Limit(text)
    assert (limit.subject, limit.sense, limit.number) == (Limit(FULL).subject, ">=", 80)
    assert limit.is_percent
    assert limit.kind == "clients"


@pytest.mark.parametrize(
    ("numeral", "value"),
    [
        *((text, 2.5e6) for text in ("2,500,000", "2.500.000", "2 500 000", "2'500'000", "2.5e6")),
        *((text, 1234.5) for text in ("1,234.5", "1.234,5", "1234,5", "1_234.5", "1 234,50")),
        *[("450,000", 450_000), ("0,125", 0.125), ("1.125", 1.125), (".5", 0.5), ("−3", -3)],
        ("1.234,567", 1234.567),
    ],
)
def test_numbers(numeral, value):
    assert Limit(f"staff <= {numeral}").number == value


@pytest.mark.parametrize(
    ("text", "position", "facts"),
    [
        ("demand witin 200 >= 95%", 8, ["'within'"]),
        ("mean distance <= 5", 6, ["'mean_distance'"]),
        ("sites where region is North East >= 1", 29, ['"North East"']),
        ("sites where region North >= 1", 20, ["'is'"]),
        ('sites where region is "North >= 1', 23, []),
        ("sites per a per b <= 1", 13, ["'per'"]),
        ("sites < 3", 7, ["<="]),
        ("sites != 3", 7, ["<=", ">="]),
        ("sites", 6, ["<=", ">="]),
        ("sites <=", 9, []),
        ("", 1, []),
        ("1 <= sites <= 3", 6, []),
        ("sites <= 3 and demand <= 5", 12, ["and demand"]),
        ("opening_cost <= 2.5M", 17, []),
        ("opening_cost <= 250k", 20, ["'k'"]),
        ("opening_cost <= 1,500", 17, ["1500", "1.5"]),
        ("opening_cost <= 450.000", 17, ["450000", "450"]),
        ("opening_cost <= 1,50,0", 17, []),
        ("opening_cost <= 1e400", 17, []),
        ("sites <= 30%", 10, ["demand"]),
        ("demand within 5 >= 120%", 20, ["100"]),
        ("demand within -5 >= 1", 15, []),
        ("demand within far >= 1", 15, []),
        ("mean_distance within 5 <= 3", 22, ["'within'"]),
        ("fixed_cost of repair <= 3", 15, ["installation_cost"]),
    ],
)
def test_a_fault_has_its_place(text, position, facts):
    with pytest.raises(InputError) as caught:
        Limit(text, "limits.csv, line 7")
    said = str(caught.value)
    assert said.startswith("limits.csv, line 7")
    assert mentions(said.partition(f"character {position}:")[2], ".", *facts), said


def test_a_later_limit_on_the_same_thing_from_the_same_side_overrules():
    own = limits_of(["sites >= 2", "sites <= 5", "sites per region <= 2"])
    assert combined(own, limits_of("Sites ≤ 7")) == (own[0], "Sites ≤ 7", own[2])
    assert combined(own, limits_of("sites = 7")) == ("sites = 7", own[2])
    assert combined(own, limits_of("sites per zone <= 3")) == (*own, "sites per zone <= 3")


def test_any_name_and_any_number_can_be_written():
    draw = random.Random(0)
    for _ in range(300):
        name = "".join(draw.choices([*"a1 .\"'<=%“é-", "per", "sites."], k=draw.randint(0, 4)))
        number = round(draw.uniform(-1, 1) * 10 ** draw.randint(-5, 16), draw.randint(0, 9))
        limit = Limit(f"staff where {quoted(name)} is {quoted(name)} <= 0", "here")
        limit = pickle.loads(pickle.dumps(limit.with_number(number)))
        assert [word.text for word in limit.where] == [name, name]
        assert (limit.number, limit.place) == (number, "here")


def mangled(seed):
    draw, text = random.Random(seed), FULL
    pieces = [*"\"'“”<>=≤%.,-+e09 \n\0ſİ٣²", "km", "sites.", " per ", " of ", " is ", "9" * 400, ""]
    for _ in range(draw.randint(1, 4)):
        at = draw.randint(0, len(text))
        text = text[:at] + draw.choice(pieces) + text[at + draw.choice([0, 0, 1, 7, 30]) :]
    return text


def test_a_mangled_sentence_is_read_or_refused():
    read = []
    for text in map(mangled, range(1500)):
        try:
            read.append(Limit(text))
        except InputError:
            continue
        again = Limit(str(read[-1].with_number(7)))
        assert (again.subject, again.sense, again.number) == (read[-1].subject, read[-1].sense, 7)
    assert 50 < len(read) < 1400
