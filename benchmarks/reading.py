"""Reading a million costs from a `.dat` file, by Pyomo's DataPortal and by `read`."""

import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from pyomo.environ import DataPortal

import uflsc_pyomo as uflsc
from benchmarks.measuring import Run

LAYOUTS = ("table", "table-quoted", "triples", "triples-quoted")


def write_costs(path: Path, layout: str, sites: int = 500, clients: int = 2000) -> None:
    """Costs up to 1,000 with two decimals. The quoted names have a space in them."""
    spelt = '"{} {}"' if layout.endswith("quoted") else "{}{}"
    rows = [spelt.format("site", number) for number in range(sites)]
    columns = [spelt.format("client", number) for number in range(clients)]
    costs = np.random.default_rng(0).uniform(0, 1000, (sites, clients)).round(2).tolist()
    lines = [
        f"set F := {' '.join(rows)} ;\nset D := {' '.join(columns)} ;\nset S := one ;",
        f"param f := {' 100 '.join(rows)} 100 ;\nparam s := one 5 ;",
        f"param g := {' one '.join(columns)} one ;",
        f"param c : {' '.join(columns)} :=" if layout.startswith("table") else "param c :=",
    ]
    for site, row in zip(rows, costs, strict=True):
        if layout.startswith("table"):
            lines.append(f"{site} {' '.join(map(str, row))}")
        else:
            lines += [f"{site} {client} {cost}" for client, cost in zip(columns, row, strict=True)]
    path.write_text("\n".join([*lines, ";\n"]))


def run_pyomo(path: Path) -> Run:
    """The data alone: no model is built from it."""
    portal = DataPortal(model=uflsc.abstract_model())
    return _timed(lambda: portal.load(filename=str(path)), lambda _: sum(portal["c"].values()))


def run_read(path: Path) -> Run:
    return _timed(lambda: uflsc.read(path), lambda instance: instance.unit_costs.block().sum())


def _timed(read: Callable, total: Callable) -> Run:
    started = time.process_time()
    data = read()
    seconds = time.process_time() - started
    return Run(seconds, True, total(data), total(data))
