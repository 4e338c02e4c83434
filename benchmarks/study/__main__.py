"""Runs the study of the roundings, and writes its page."""

import argparse
from pathlib import Path

from benchmarks.study.measuring import Design, measure
from benchmarks.study.page import page_of
from uflsc_pyomo import UflscError


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.study", description=__doc__)
    add = parser.add_argument
    add("--public", type=Path, help="a folder that holds instances in ufl/")
    add("--out", type=Path, default=Path(__file__).parents[2] / "docs" / "study.md")
    given = parser.parse_args()
    if given.public and not any(given.public.glob("ufl/*")):
        parser.error(f"{given.public} has no instances in ufl/.")
    if not given.out.parent.is_dir():
        parser.error(f"There is no folder {given.out.parent}.")
    try:
        page = page_of(measure(Design(), given.public))
    except UflscError as error:
        parser.exit(1, f"{error}\n")
    given.out.write_text(page, encoding="utf-8", newline="\n")
    print(f"Wrote {given.out}")


if __name__ == "__main__":
    main()
