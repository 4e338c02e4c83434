"""The study, in small: its page must follow from its runs."""

import re
from dataclasses import replace
from statistics import fmean

import pytest

import uflsc_pyomo as uflsc
from benchmarks.study.measuring import FAR, FORBIDDEN, Design, Drawn, Hard, Tight, measure
from benchmarks.study.page import page_of
from tests.instances import ROOT
from tests.truth import brute_force
from uflsc_pyomo.settings.solving import PAPER_GAMMA

SMALL = Design(
    families=(("cover", 10, 30, 2),),
    seeds=2,
    gammas=(1.2, PAPER_GAMMA),
    trials=3,
    time_limit=60,
    hard_sites=(8,),
    hard_trials=50,
    tight_sites=(6,),
    detour_sites=9,
    tight_trials=3000,
)
HARD = Hard(90, Drawn(1.83, 0.002, 1.3), Drawn(1.65, 0.003, 1.0), 1.001)


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    folder = tmp_path_factory.mktemp("secret")
    (folder / "ufl").mkdir()
    (folder / "ufl" / "1GapA.txt").write_text(
        "FILE: a\n3 3 0\n1 9 1 1 99\n2 9 99 1 1\n3 9 1 99 1\n"
    )
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("platformdirs.user_cache_path", lambda *_, **__: folder / "cache")
        return measure(SMALL, folder)


def prose(study, **changes):
    return " ".join(page_of(replace(study, **changes)).split())


def test_the_table_has_the_excess_over_the_true_optimum(study):
    ratios = []
    for seed in range(2):
        instance = uflsc.generate("cover", sites=10, clients=30, services=2, seed=seed)
        plan = uflsc.solve(instance, method="round", rounding="threshold", solver="builtin")
        ratios.append(plan.cost.total / brute_force(instance))
    row = next(line for line in page_of(study).splitlines() if line.startswith("| `cover` 10"))
    shown = float(row.split("|")[6].split("/")[0])
    assert 1 < shown == pytest.approx(100 * (fmean(ratios) - 1), abs=0.5)


def test_iterative_has_a_row_with_its_mean_over_the_lp_value(study):
    ratios = []
    for seed in range(2):
        instance = uflsc.generate("cover", sites=10, clients=30, services=2, seed=seed)
        result = uflsc.solve(instance, method="round", rounding="iterative", trials=SMALL.trials)
        if not result.relaxation.is_integral:
            ratios.append(result.trials.mean / result.relaxation.value)
    assert f"| `iterative` | 1.800 | {fmean(ratios):.3f} |" in page_of(study)


def test_public_instances_are_credited_only_if_they_ran(study):
    assert [case.group for case in study.cases[2:]] == [FORBIDDEN, FORBIDDEN, FAR, FAR]
    assert all(word in prose(study) for word in ("Martin Hoefer", "J. E. Beasley", "1GapA+4"))
    assert "secret" not in prose(study)
    assert not any(word in prose(study, cases=study.cases[:4]) for word in ("Hoefer", "Gap"))


def test_a_rounding_that_was_cut_short_gives_no_figure(study):
    *others, last = study.cases
    runs = [replace(r, stopped_by="time_limit") if r.rounding == "dive" else r for r in last.runs]
    page = prose(study, cases=[*others, replace(last, runs=runs)])
    assert "| 1GapA |" in page and "| 1GapA+4 |" not in page


def test_an_unproved_optimum_is_left_out_and_counted(study):
    first, second, *others = study.cases
    page = prose(study, cases=[first, replace(second, complete=False), *others])
    assert f"The number left out is 1 ({second.name})" in page
    assert "| `cover` 10×30×2 | 1 |" in page
    assert "is left out" not in prose(study)
    with pytest.raises(uflsc.SolverError, match="no study"):
        prose(study, cases=[replace(case, complete=False) for case in study.cases])


@pytest.mark.parametrize(("mean", "broken"), [(1.7, False), (1.81, False), (1.83, True)])
def test_the_factor_is_called_broken_only_beyond_doubt(study, mean, broken):
    worst = replace(HARD, paper=Drawn(mean, 0.002, 1.3))
    page = prose(study, hard=[replace(worst, sites=8, paper=Drawn(1.5, 0.002, 1.3)), worst])
    assert f"| 90 | {mean:.3f} ± 0.002 | 1.300 | 1.650 ± 0.003 |" in page
    assert ("the theorem fails too" in page) == broken
    assert "the theorem fails" not in prose(study, hard=[replace(worst, plan=1.02)])
    assert f"is {mean:.3f}, beside the published 1.808." in page
    assert "generate hard --sites 90 " in page
    assert ("does not keep the published factor" in page) == broken


def test_the_expected_cost_of_iterative_is_what_its_trials_give(study):
    (tight,) = study.tight
    assert 0 < tight.iterative.error < 0.02
    assert tight.expected == pytest.approx(tight.iterative.mean, abs=3 * tight.iterative.error)


@pytest.mark.parametrize(("mean", "broken"), [(1.79, False), (1.805, False), (1.82, True)])
def test_the_proved_factor_is_held_to_the_trials_too(study, mean, broken):
    drawn = Drawn(mean, 0.003, 1.0)
    worst = Tight(90, Drawn(1.6, 0.002, 1.0), drawn, 1.7876)
    page = prose(study, tight=[worst, *study.tight])
    assert f"| 90 | 1.600 ± 0.002 | {mean:.3f} ± 0.003 | 1.788 |" in page
    assert "reaches 1.788 times" in page and "generate hard-iterative --sites 90 " in page
    assert ("by more than 0.013." in page) != broken
    assert ("so the factor is broken" in page) == broken
    for other in ({"hard": [replace(HARD, iterative=drawn)]}, {"detour": drawn}):
        page = prose(study, **other)
        assert f"{mean:.3f} ± 0.003" in page and ("so the factor is broken" in page) == broken


def test_the_stored_page_has_the_wording_of_the_generator(study):
    """The whole study is too slow for a test, so only the words around its findings are held."""

    def wording(page):
        text = " ".join(line for line in page.splitlines() if not line.startswith("|"))
        return re.sub(r"\d[\d.,]*|`[^`]*`|\([^)]*\)", "_", " ".join(text.split()))

    cases = [*study.cases, replace(study.cases[0], complete=False)]
    fresh = page_of(replace(study, cases=cases, hard=[HARD]))
    assert wording((ROOT / "docs" / "study.md").read_text("utf-8")) == wording(fresh)
