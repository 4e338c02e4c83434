"""Measures the built-in solver against its targets, and prints Markdown tables."""

import argparse
import math
from pathlib import Path

from benchmarks.bench import Bench
from benchmarks.measuring import warm_up
from benchmarks.sections import SECTIONS


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    add("--public", type=Path, help="a folder of public instances, with their values.tsv")
    add("--release", type=Path, help="a checkout of an earlier release, to measure beside ours")
    add("--baseline-limit", type=float, default=60.0, help="seconds (default: 60)")
    add("--cap", type=float, default=math.inf, help="cut our own limits to so many seconds")
    add("--case", action="append", default=[], help="only this case; may be repeated")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"Unknown section {min(unknown)!r}. Give any of {', '.join(SECTIONS)}.")
    if given.public and not (given.public / "values.tsv").is_file():
        parser.error(f"{given.public} has no values.tsv.")
    if given.release and not (given.release / "uflsc_pyomo" / "__init__.py").is_file():
        parser.error(f"{given.release} has no package uflsc_pyomo.")
    if not (given.baseline_limit > 0 and given.cap > 0):
        parser.error("A limit must be above 0.")

    warm_up()
    release = given.release and given.release.resolve()
    with Bench(given.public, release, given.baseline_limit, given.cap, given.case) as bench:
        for name in given.sections or SECTIONS:
            for number, row in enumerate(SECTIONS[name](bench)):
                if number == 0:
                    header = ["Work", "Target", "Measured", "Release"][: len(row) - 1]
                    print(f"\n## {SECTIONS[name].__doc__}\n\n| {' | '.join(header)} | Verdict |")
                    print("|---" * len(row) + "|")
                print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
