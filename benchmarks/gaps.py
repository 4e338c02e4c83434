"""Repeats a gap in the proof of Xu and Zhang: runs Algorithm 2.2 on a lemma's counter-example."""

import argparse
import math
from collections.abc import Iterator
from functools import partial
from statistics import fmean, stdev

import uflsc_pyomo as uflsc
from benchmarks.study.page import PUBLISHED, SURE
from uflsc_pyomo.experiments.generators.counterexamples import hard_assignment_optimum, hard_plan
from uflsc_pyomo.rounding import find_rounding, run_trials
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.settings import Config

_SOLVE = partial(uflsc.relax, solver="builtin")
# By lemma: the family, its sites, its LP optimum, the cost that the lemma bounds, and the trials.
_LEMMAS = {
    "3.2": ("hard", 166, _SOLVE, "installation", 5_000),
    "3.3": ("hard-assignment", 801, hard_assignment_optimum, "assignment", 100_000),
}


def repeat(lemma: str, trials: int | None = None) -> Iterator[str]:
    """The lines of the report."""
    family, sites, optimum_of, part, enough = _LEMMAS[lemma]
    instance, config = uflsc.generate(family, sites=sites), Config(trials=trials or enough)
    lp, ratios = optimum_of(instance), []
    yield f"Lemma {lemma}, on {instance.name}:"

    def each(plan: uflsc.Plan, _: float) -> None:
        ratios.append(getattr(plan.cost(instance), part) / getattr(lp.cost, part))

    outcome = run_trials(find_rounding(config), lp, config, Clock(), _SOLVE, each)
    if (factor := outcome.guarantee.factor) is None:
        raise SystemExit(f"The lemma does not apply. {outcome.guarantee.reason}")
    yield "The costs are metric, and the LP point is proved optimal."
    mean = _times(ratios, "the LP's")
    yield f"Over {len(ratios):,} trials, the mean {part} cost is {mean}."
    yield f"The lemma allows {factor:.4f}. {_verdict(ratios, factor)}"
    if family == "hard":
        known = hard_plan(instance).cost(instance).total
        totals = [cost / known for cost in outcome.trials.costs]
        yield f"A plan with two sites costs {known:,.2f}, so the optimum is no higher."
        yield f"The mean total cost is {_times(totals, 'that')}."
        yield f"Theorem 3.4 allows {PUBLISHED}. {_verdict(totals, PUBLISHED)}"


def _error(ratios: list[float]) -> float:
    return stdev(ratios) / math.sqrt(len(ratios))


def _times(ratios: list[float], base: str) -> str:
    return f"{fmean(ratios):.3f} times {base} (standard error {_error(ratios):.3f})"


def _verdict(ratios: list[float], factor: float) -> str:
    broken = fmean(ratios) - SURE * _error(ratios) > factor
    return "It is exceeded." if broken else "These trials do not show that it is exceeded."


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gaps", description=__doc__)
    parser.add_argument("lemma", choices=_LEMMAS)
    for line in repeat(parser.parse_args().lemma):
        print(line, flush=True)


if __name__ == "__main__":
    main()
