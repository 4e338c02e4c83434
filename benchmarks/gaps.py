"""Repeats a gap in the proof of Xu and Zhang: runs Algorithm 2.2 on a lemma's counter-example."""

import argparse
import math
from collections.abc import Iterator
from functools import partial
from statistics import fmean, stdev

import uflsc_pyomo as uflsc
from uflsc_pyomo.experiments.generators.counterexamples import hard_assignment_optimum
from uflsc_pyomo.rounding import find_rounding, run_trials
from uflsc_pyomo.runtime import Clock, Config

_SURE = 4  # standard errors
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

    guarantee = run_trials(find_rounding(config), lp, config, Clock(), _SOLVE, each).guarantee
    if guarantee.factor is None:
        raise SystemExit(f"The lemma does not apply. {guarantee.reason}")
    mean, error = fmean(ratios), stdev(ratios) / math.sqrt(len(ratios))
    yield "The costs are metric, and the LP point is proved optimal."
    yield (
        f"Over {len(ratios):,} trials, the mean {part} cost is {mean:.3f} times "
        f"the LP's (standard error {error:.3f})."
    )
    broken = mean - _SURE * error > guarantee.factor
    verdict = "It is exceeded." if broken else "These trials do not show that it is exceeded."
    yield f"The lemma allows {guarantee.factor:.4f}. {verdict}"


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.gaps", description=__doc__)
    parser.add_argument("lemma", choices=_LEMMAS)
    for line in repeat(parser.parse_args().lemma):
        print(line, flush=True)


if __name__ == "__main__":
    main()
