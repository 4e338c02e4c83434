"""The model of data/tiny.dat, and its optimum under any rule, by trying every plan."""

import itertools
import math
from functools import cache
from typing import NamedTuple

import pytest

import uflsc_pyomo as uflsc
from tests.instances import ROOT

OPENING = {"mill": 12, "quay": 14, "ridge": 16}
FEES = {"repair": 4, "rental": 6}
WANTS = {"ann": "repair", "bob": "repair", "cy": "repair", "dee": "rental"}
COSTS = {"mill": (10, 10, 30, 20), "quay": (30, 10, 10, 22), "ridge": (10, 30, 10, 24)}


class Plan(NamedTuple):
    open: frozenset
    installed: frozenset
    site: dict
    cost: int


def tiny_model(**keywords):
    return uflsc.abstract_model(**keywords).create_instance(str(ROOT / "data" / "tiny.dat"))


def _supersets(needed, members):
    others = [member for member in members if member not in needed]
    for count in range(len(others) + 1):
        for more in itertools.combinations(others, count):
            yield frozenset((*needed, *more))


@cache
def _plans():
    plans = []
    for sites in itertools.product(OPENING, repeat=len(WANTS)):
        site = dict(zip(WANTS, sites, strict=True))
        serving = sum(COSTS[i][at] for at, i in enumerate(sites))
        needed = {(site[client], service) for client, service in WANTS.items()}
        for opened in _supersets(set(sites), OPENING):
            for installed in _supersets(needed, itertools.product(sorted(opened), FEES)):
                fixed = sum(OPENING[i] for i in opened) + sum(FEES[k] for _, k in installed)
                plans.append(Plan(opened, installed, site, serving + fixed))
    return plans


def optimum(allowed=lambda plan: True, extra=lambda plan: 0):
    return min((plan.cost + extra(plan) for plan in _plans() if allowed(plan)), default=math.inf)


def solve(model, solver="auto", **keywords):
    try:
        return uflsc.solve_model(model, solver=solver, **keywords)
    except uflsc.SolverError as error:
        if "is not installed" in str(error):
            pytest.skip(str(error))
        raise
