"""Measures the built-in solver against its targets, and prints Markdown tables."""

import argparse
import math
from pathlib import Path

import uflsc_pyomo as uflsc
from benchmarks.families import load
from benchmarks.sections import SECTIONS, Bench


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("sections", nargs="*", help=f"any of {', '.join(SECTIONS)} (default: all)")
    add("--public", type=Path, help="a folder that holds values.tsv and ufl/")
    add("--baseline-limit", type=float, default=60.0, help="seconds (default: 60)")
    add("--cap", type=float, default=math.inf, help="cut our own limits to so many seconds")
    add("--case", action="append", default=[], help="only this case; may be repeated")
    given = parser.parse_args()
    if unknown := set(given.sections) - set(SECTIONS):
        parser.error(f"Unknown section {min(unknown)!r}. Give any of {', '.join(SECTIONS)}.")
    if given.public and not (given.public / "values.tsv").is_file():
        parser.error(f"{given.public} has no values.tsv.")
    if not (given.baseline_limit > 0 and given.cap > 0):
        parser.error("A limit must be above 0.")

    for method in ("exact", "round"):  # so that no timed run compiles or loads a kernel
        uflsc.solve(load("uniform-30x80x3"), method=method, polish=method == "round")
    uflsc.solve(load("plane-50x200x4"))
    bench = Bench(given.public, given.baseline_limit, given.cap, given.case)
    for name in given.sections or SECTIONS:
        section = getattr(bench, name)
        for number, row in enumerate(section()):
            if number == 0:
                print(f"\n## {section.__doc__}\n\n| Work | Target | Measured | Verdict |")
                print("|---|---|---|---|")
            print(f"| {' | '.join(row)} |", flush=True)


if __name__ == "__main__":
    main()
