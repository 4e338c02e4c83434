"""A user's own rounding declares its guarantee, and results say whose it is and what it bounds."""

import csv
import re
import signal
import time
from dataclasses import replace
from functools import partial, wraps

import numpy as np
import pytest

import uflsc_pyomo as uflsc
from tests import command
from tests.instances import ROOT
from tests.rounding.lp_points import rounded, scipy_lp
from uflsc_pyomo import InputError, Instance, Plan, declare_guarantee
from uflsc_pyomo.report.wording import guarantees
from uflsc_pyomo.runtime import clock as clocks

TINY = ROOT / "data" / "tiny.dat"
PLUG_IN = """
import uflsc_pyomo as uflsc

def few_sites(instance):
    return len(instance.sites) < 9

@uflsc.declare_guarantee(2.5, assumptions=["metric", few_sites], proved=True)
def mine(instance, relaxation, context):
    return uflsc.Plan.from_installed(instance, relaxation.z > 0)
"""


def tiny():
    return uflsc.read(TINY)


def declared(*arguments, **keywords):
    @declare_guarantee(*arguments, **keywords)
    def mine(instance, relaxation, context):
        return Plan.from_installed(instance, relaxation.z > 0)

    return mine


def guarantee(rounding, instance=None, **settings):
    return rounded(scipy_lp(instance or tiny()), rounding=rounding, **settings).guarantee


@pytest.mark.parametrize("proved", [False, True])
def test_the_factor_is_passed_on_as_its_authors_word(proved):
    found = guarantee(declared(3, proved=proved))
    assert (found.factor, found.proved) == (3.0, proved)
    assert "author declares" in found.reason and "'same-installation', 'metric'" in found.reason


@pytest.mark.parametrize(
    ("costs", "installation", "broken"),
    [
        ([[1, 1], [1, 1]], [[1], [2]], {"same-installation"}),
        ([[1, 1], [9, 1]], [1], {"metric"}),
        ([[1, 1], [1, np.inf]], [1], {"metric", "no-forbidden-pairs"}),
    ],
)
def test_each_assumption_is_checked_only_if_it_is_named(costs, installation, broken):
    instance = Instance.from_arrays([1, 1], costs, installation, [0, 0])
    for name in ("same-installation", "metric", "no-forbidden-pairs"):
        found = guarantee(declared(3, assumptions=name, proved=True), instance)
        assert (found.factor, found.proved) == ((None, False) if name in broken else (3, True))
    assert guarantee(declared(3), instance).factor is None
    assert guarantee(declared(3, assumptions=[]), instance).factor == 3


def test_the_lp_must_be_solved_whatever_is_declared():
    unsolved = replace(scipy_lp(tiny()), status="feasible")
    assert rounded(unsolved, rounding=declared(3, assumptions=[])).guarantee.factor is None


def test_a_factor_may_follow_the_instance_and_the_options():
    mine = declared(lambda instance, options: options["boost"] * len(instance.sites))
    assert guarantee(mine, rounding_options={"boost": 2}).factor == 6


@pytest.mark.parametrize(
    ("factor", "assumption", "reason"),
    [
        (3, lambda instance: instance.opening.max() < 0, r"'<lambda>' \(.*py, line \d+\) does not"),
        (3, lambda instance: "it fails", "gave str, not True or False"),
        (3, lambda instance: None, "gave NoneType, not True or False"),
        (3, lambda instance: 1 / 0, r"test_declaration.py, line \d+\): ZeroDivisionError"),
        (lambda instance, options: None, "metric", "No factor is declared for this instance"),
        (lambda instance, options: 0.5, "metric", "is 0.5, not a number of 1 or more"),
        (lambda gamma: 2, "metric", "The check of the guarantee failed"),
    ],
)
def test_a_check_that_fails_costs_the_factor_but_not_the_plan(factor, assumption, reason):
    outcome = rounded(
        scipy_lp(tiny()), rounding=declared(factor, assumptions=assumption, proved=True)
    )
    assert outcome.plan and (outcome.guarantee.factor, outcome.guarantee.proved) == (None, False)
    assert re.search(reason, outcome.guarantee.reason)


@pytest.mark.skipif(not hasattr(signal, "SIGALRM"), reason="the system has no alarm")
def test_an_endless_check_is_broken_off(monkeypatch):
    monkeypatch.setattr(clocks, "_GRACE", 0.05)
    mine = declared(3, assumptions=lambda instance: time.sleep(60))
    outcome = rounded(scipy_lp(tiny()), clocks.Clock(limit=0), rounding=mine)
    assert outcome.plan and "not checked" in outcome.guarantee.reason


@pytest.mark.parametrize(
    ("factor", "keywords", "message"),
    [
        *((bad, {}, "Give a number, 1 or more") for bad in (0.9, "2", True, None, np.nan, np.inf)),
        pytest.param(10**400, {}, "Give a number, 1 or more", id="huge"),
        (2, {"proved": "no"}, "True or False"),
        (2, {"assumptions": ["metrik"]}, "'metric'"),
        (2, {"assumptions": None}, "Unknown assumption None"),
    ],
)
def test_a_wrong_declaration_is_refused(factor, keywords, message):
    with pytest.raises(InputError, match=message):
        declare_guarantee(factor, **keywords)


def test_a_decorator_that_is_misplaced_says_what_to_do():
    with pytest.raises(uflsc.SolverError, match=r"@declare_guarantee\(2\.5\)"):
        guarantee(declare_guarantee(declared(2)))
    with pytest.raises(InputError, match="'count_clients'"):
        declare_guarantee(2)(tiny().count_clients)
    with pytest.raises(InputError, match="'xu-zhang'"):
        declare_guarantee(2)("xu-zhang")
    with pytest.raises(InputError, match=repr((marked := declared(3)).__name__)):
        declare_guarantee(2)(marked)


@pytest.mark.parametrize("wrap", [partial, lambda inner: wraps(inner)(lambda *all: inner(*all))])
def test_a_wrapper_has_only_its_own_guarantee(wrap):
    assert guarantee(wrap(declared(2))).factor is None
    assert guarantee(declare_guarantee(4)(wrap(declared(2)))).factor == 4


def test_a_class_and_a_method_have_their_guarantee_and_a_subclass_has_none():
    @declare_guarantee(2)
    class Mine:
        __call__ = staticmethod(declared(3))

        @declare_guarantee(4)
        def method(self, *arguments):
            return self(*arguments)

    class Other(Mine): ...

    assert [guarantee(each).factor for each in (Mine(), Mine().method, Other())] == [2, 4, None]


def rows_of(path):
    with path.open(encoding="utf-8-sig") as file:
        return [(row["factor"][:4], row["factor_proved"]) for row in csv.DictReader(file)]


def test_a_batch_is_not_resumed_with_an_outdated_guarantee(tmp_path):
    for factor in (2, 3):
        uflsc.compare(tiny(), rounding=declared(factor), out=tmp_path / "runs.csv")
        assert rows_of(tmp_path / "runs.csv") == [(str(factor), "false")]


def test_every_output_says_whose_factor_is_proved_and_what_it_bounds(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "plug.py").write_text(PLUG_IN)
    roundings = ("xu-zhang", "two-scale", "plug.py:mine", "dive", "threshold")
    flags = ["compare", TINY, *(f"--rounding={name}" for name in roundings), "--out", "runs.csv"]
    terminal = command.uflsc(*flags, "--report", "page.html").out
    bounds = "the expected cost of a trial is at most"
    for text in (terminal, (tmp_path / "page.html").read_text("utf-8")):
        for sentence in (
            f"Published factor 1.8072 for xu-zhang: it is claimed, but not proved, that {bounds}",
            f"Proved factor 1.99 for two-scale: {bounds} 1.99 times the LP value.",
            f"Proved factor 2.5 for plug.py:mine: {bounds}",
            "No guarantee for dive, threshold.",
        ):
            assert sentence in " ".join(text.split())
    proved = [("1.80", "false"), ("1.99", "true"), ("2.5", "true"), ("", ""), ("", "")]
    assert rows_of(tmp_path / "runs.csv") == proved
    (entry,) = command.uflsc(*flags, "--json").json["instances"]  # from the journal
    flags = [each["guarantee"]["proved"] for each in entry["rounded"]]
    assert flags == [False, True, True, False, False]


def test_the_summary_of_a_large_batch_has_the_factors(tmp_path):
    files = [tmp_path / f"case{number}.dat" for number in range(5)]
    for far, path in enumerate(files, 1):  # metric while it is 3 or less
        uflsc.write(Instance.from_arrays([1, 1], [[1, 1], [far, 1]]), path)
    flags = ["--rounding=xu-zhang", "--rounding=two-scale", "--gamma=1.2", "--gamma=1.9"]
    terminal = command.uflsc("compare", *files, *flags, "--report", tmp_path / "page.html").out
    for text in (terminal, (tmp_path / "page.html").read_text("utf-8")):
        assert "Proved factor 1.99 for two-scale, on 3 of 5 instances." in text
        assert "Published factor 2.0496 to 5.2" in text
        assert "bounds the expected cost of a trial" in text


def test_each_gamma_has_its_own_line_and_a_proved_factor_is_not_rounded_down():
    mine = declared(lambda instance, options: 2 + options["gamma"] / 1e5, proved=True)
    (entry,) = uflsc.compare(tiny(), rounding=mine, gamma=[1.2, 1.6], polish=True).instances
    assert [line.split(":")[0] for line in guarantees(*entry.rounded)] == [
        "Proved factor 2.000012 for mine γ=1.2",
        "Proved factor 2.000016 for mine γ=1.6",
    ]
