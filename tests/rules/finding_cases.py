"""Holds what a result says of its limits against a list of all plans."""

import itertools
import math
import re
from fractions import Fraction

import uflsc_pyomo as uflsc
from tests.rules.limit_cases import Case


class AllPlans:
    """Of a case with three limits, each of which some plan meets, and perhaps other rules."""

    def __init__(self, seed):
        self.case = case = Case(seed, clients=3)
        limits = [case.sentence() for _ in range(3)]
        if seed % 3 == 0:  # so that it may be impossible by itself
            limits[0] = limits[0]._replace(number=limits[0].number * Fraction(3, 4))
        self.limits = {str(said): said for said in limits}
        self.rules = case.random.choice([{}, {}, {"max_sites": 2}, {"closed": ["s1"]}])
        self.plans = list(case.plans())

    def instance(self):
        return self.case.instance(self.limits, **self.rules)

    def under(self, limits, with_rules=True):
        rules = self.rules if with_rules else {}
        for plan in self.plans:
            allowed = len(plan[0]) <= rules.get("max_sites", 3)
            allowed &= not ("closed" in rules and 1 in plan[0])
            if allowed and all(self.case.keeps(said, plan) for said in limits):
                yield plan

    def have_one(self, limits, with_rules=True):
        return next(self.under(limits, with_rules), None) is not None

    def but(self, *sentences):
        return [said for text, said in self.limits.items() if text not in sentences]

    def reread(self, old, new):
        sense, number = re.search(r"([<>]?=) (\S+?)%?$", new).groups()
        return self.limits[old]._replace(sense=sense, number=Fraction(number))


def check_findings(seed, **settings):
    """Returns what kinds of finding there were."""
    truth = AllPlans(seed)
    result = uflsc.solve(truth.instance(), **settings)
    assert (result.status == "optimal") == truth.have_one(truth.limits.values())
    return _check_clash(truth, result.clash) if result.plan is None else _check_each(truth, result)


def _check_each(truth, result):
    kinds, plan = set(), result.plan
    own = (
        set(plan.opened.nonzero()[0]),
        {
            (at, result.instance.services[s])
            for at, s in zip(*plan.installed.nonzero(), strict=True)
        },
        [None if site < 0 else site for site in plan.assignment.tolist()],
    )
    for found in result.limits:
        said = truth.limits[found.limit]
        values = [value for value in truth.case.values(said, own) if value is not None]
        tightest = (min if said.sense == ">=" else max)(values, default=None)
        assert found.value is tightest is None or math.isclose(found.value, tightest, abs_tol=1e-9)
        saving = result.cost.total - min(map(truth.case.cost, truth.under(truth.but(found.limit))))
        assert (found.saving or 0) - 1e-6 <= saving
        assert found.most_saving is None or saving <= found.most_saving + 1e-6
        if found.proved:
            assert found.binding == (saving > 1e-6) == bool(found.multiplier)
            kinds.add("binds" if found.binding else "idle")
    return kinds


def _check_clash(truth, clash):
    limits = [truth.limits[text] for text in clash.limits]
    assert not truth.have_one(limits, bool(clash.rules)), clash
    assert not clash.rules or truth.have_one(limits, False), clash
    for fewer in itertools.combinations(limits, len(limits) - 1):
        assert truth.have_one(fewer, bool(clash.rules)), clash
    assert clash.remedies, clash
    for remedy in clash.remedies:
        pasted = [*map(str, truth.but(*remedy)), *itertools.chain(*remedy.values())]
        assert uflsc.solve(truth.case.instance(pasted, **truth.rules), gap=0.9).plan, clash
        if len(remedy) == 1:
            ((old, (new, *_)),) = remedy.items()
            _check_nearest(truth, truth.limits[old], truth.reread(old, new))
    several = any(len(remedy) > 1 for remedy in clash.remedies)
    return {f"clash of {len(limits)}", *["rule"] * bool(clash.rules), *["several"] * several}


def _check_nearest(truth, old, new):
    """No plan has a value that is nearer by more than the last of four digits."""
    sign = 1 if new.number > old.number else -1
    nearer = new.number - sign * max(abs(old.number), abs(new.number)) / 999
    sense, other_sense = ("<=", ">=")[::sign]
    limits = [*truth.but(str(old)), old._replace(sense=sense, number=nearer)]
    limits += [old._replace(sense=other_sense)] * (old.sense == "=")
    assert not truth.have_one(limits), (str(old), str(new))
