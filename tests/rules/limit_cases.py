"""Small instances with limits, and what the limits mean in plain Python, which shares no code."""

import itertools
import math
import random
from fractions import Fraction
from typing import NamedTuple

import numpy as np

import uflsc_pyomo as uflsc
from uflsc_pyomo.core import Plan

SERVICES = ("repair", "rental")
OF_CLIENTS = ("demand", "clients", "mean_distance")


class Said(NamedTuple):
    total: str
    service: str | None
    within: int | None
    where: tuple[str, str] | None
    per: str | None
    sense: str
    number: Fraction
    percent: bool

    def __str__(self):
        clauses = {"of": self.service, "within": self.within, "per": self.per}
        clauses["where"] = self.where and " is ".join(self.where)
        words = [f"{word} {name}" for word, name in clauses.items() if name is not None]
        number = f"{float(self.number):.12g}{'%' * self.percent}"
        return " ".join([self.total, *words, self.sense, number])


class Case:
    """Places are on a line, so that distances are whole. Figures are tenths, which floats lack."""

    def __init__(self, seed, sites=3, clients=4):
        self.random = draw = random.Random(seed)

        def tenths(low, high):
            return Fraction(draw.randint(10 * low, 10 * high), 10)

        self.sites = [
            {"site": f"s{at}", "x": draw.randint(0, 9), "opening_cost": tenths(0, 9)}
            | {
                "staff": tenths(-1, 4),
                "region": ("North", "South", draw.choice(["North", ""]))[at % 3],
            }
            | {service: tenths(0, 3) for service in SERVICES}
            for at in range(sites)
        ]
        unit = draw.random() < 0.2
        self.clients = [
            {"client": f"c{at}", "x": draw.randint(0, 9), "demand": 1 if unit else tenths(0, 3)}
            | {"service": SERVICES[at % 2], "tier": "ab"[at // 2 % 2]}
            for at in range(clients)
        ]
        self.rate, self.unserved = draw.choice([1, 0, 2]), draw.choice([None, None, 6])

    def instance(self, limits, **rules):
        sites, clients = (
            {
                key: [row[key] if isinstance(row[key], str) else float(row[key]) for row in rows]
                for key in rows[0]
            }
            for rows in (self.sites, self.clients)
        )
        return uflsc.Instance.from_points(
            sites["opening_cost"],
            *([(x, 0) for x in own["x"]] for own in (sites, clients)),
            np.transpose([sites[service] for service in SERVICES]),
            clients["service"],
            clients["demand"],
            sites=sites["site"],
            clients=clients["client"],
            services=SERVICES,
            cost_per_distance=self.rate,
            unserved_cost=self.unserved,
            site_columns={key: sites[key] for key in ("staff", "region")},
            client_columns={"tier": clients["tier"]},
            limits=list(map(str, limits)),
            **rules,
        )

    def sentence(self):
        """One that has a meaning. Its number is often just what some plan comes to."""
        pick = self.random.choice
        total = pick(
            [
                *OF_CLIENTS,
                "demand",
                "sites",
                "staff",
                "opening_cost",
                "fixed_cost",
                "installation_cost",
            ]
        )
        pers, wheres = [None, None, "site", "region"], [None, None, ("region", "North")]
        if total != "fixed_cost":
            pers += ["service", "client", *["tier"] * (total in OF_CLIENTS)]
        per = pick(pers)
        wheres += [("tier", "a")] * (total in OF_CLIENTS or per == "client")
        within = pick([None, 2, 4]) if total in OF_CLIENTS[:2] else None
        if per == "client" and total not in OF_CLIENTS:
            within = pick([3, 6])
        service = None if total == "fixed_cost" else pick([None, None, *SERVICES])
        percent = total in OF_CLIENTS[:2] and pick([False, True])
        said = Said(
            total,
            service,
            within,
            pick(wheres),
            per,
            pick(["<=", "<=", ">=", ">=", "="]),
            0,
            percent,
        )
        values = [value for value in self.values(said, self.any_plan()) if value is not None]
        value = {"<=": max, ">=": min, "=": max}[said.sense](values, default=1)
        return said._replace(number=Fraction(round(value * 100), 100))

    def any_plan(self):
        """The open sites, the installed pairs of site and service, and each client's site."""
        pick, sites = self.random.choice, range(len(self.sites))
        served = [pick([*sites, *[None] * bool(self.unserved)]) for _ in self.clients]
        installed = self.needed(served) | {
            (pick(sites), pick(SERVICES)) for _ in range(pick([0, 1]))
        }
        return {site for site, _ in installed} | {*pick([(), (pick(sites),)])}, installed, served

    def needed(self, served):
        pairs = zip(served, self.clients, strict=True)
        return {(site, client["service"]) for site, client in pairs if site is not None}

    def as_plan(self, plan):
        opened, installed, served = plan
        sites = range(len(self.sites))
        return Plan(
            np.array([site in opened for site in sites]),
            np.array([[(site, each) in installed for each in SERVICES] for site in sites]),
            np.array([-1 if site is None else site for site in served]),
        )

    def values(self, said, plan):
        """By group. None where the limit has nothing to bind."""
        column, value = said.where or (None, None)
        sites = [at for at, row in enumerate(self.sites) if row.get(column, value) == value]
        clients = [
            at
            for at, row in enumerate(self.clients)
            if row.get(column, value) == value and said.service in (None, row["service"])
        ]
        if said.per in ("site", "region"):
            for own in _groups(self.sites, sites, said.per):
                is_shut = said.per == "site" and own[0] not in plan[0]
                yield None if is_shut else self._value(said, plan, own, clients)
        elif said.per and said.total in OF_CLIENTS:
            for own in _groups(self.clients, clients, said.per):
                yield self._value(said, plan, sites, own)
        elif said.per == "service":
            for service in [said.service] if said.service else SERVICES:
                yield self._value(said._replace(service=service), plan, sites, clients)
        elif said.per == "client":
            for at in clients:
                near = [site for site in sites if self._apart(site, at) <= said.within]
                yield self._value(
                    said._replace(service=self.clients[at]["service"]), plan, near, []
                )
        else:
            yield self._value(said, plan, sites, clients)

    def _apart(self, site, client):
        return abs(self.sites[site]["x"] - self.clients[client]["x"])

    def _value(self, said, plan, sites, clients):
        opened, installed, served = plan
        if said.total not in OF_CLIENTS:
            own = [
                (at, name) for at, name in installed if at in sites and said.service in (None, name)
            ]
            fees = sum(self.sites[at][name] for at, name in own)
            counted = [at for at, _ in own] if said.service else opened.intersection(sites)
            if said.total in ("installation_cost", "fixed_cost"):
                opening = sum(self.sites[at]["opening_cost"] for at in counted)
                return fees + opening * (said.total == "fixed_cost")
            return sum(self.sites[at].get(said.total, 1) for at in counted)
        weight = {
            at: 1 if said.total == "clients" else self.clients[at]["demand"] for at in clients
        }
        trips = {at: self._apart(served[at], at) for at in clients if served[at] in sites}
        total = Fraction(sum(weight[at] for at in trips if trips[at] <= (said.within or math.inf)))
        if said.total == "mean_distance":
            return sum(weight[at] * trips[at] for at in trips) / total if total else None
        if said.percent:
            return 100 * total / sum(weight.values()) if any(weight.values()) else None
        return total

    def keeps(self, said, plan):
        values = (value for value in self.values(said, plan) if value is not None)
        signs = {"<=": (-1, 0), ">=": (0, 1), "=": (0,)}[said.sense]
        return all((value > said.number) - (value < said.number) in signs for value in values)

    def cost(self, plan):
        opened, installed, served = plan
        total = sum(self.sites[at]["opening_cost"] for at in opened)
        total += sum(self.sites[at][service] for at, service in installed)
        for at, site in enumerate(served):
            unit = self.unserved if site is None else self.rate * self._apart(site, at)
            total += unit * self.clients[at]["demand"]
        return total

    def plans(self):
        """Every one that there is, whatever the limits are."""
        sites = range(len(self.sites))
        choices = [*sites, *[None] * bool(self.unserved)]
        for served in itertools.product(choices, repeat=len(self.clients)):
            for installed in _supersets(self.needed(served), itertools.product(sites, SERVICES)):
                for opened in _supersets({site for site, _ in installed}, sites):
                    yield opened, installed, served

    def optimum(self, limits):
        """None if there is no plan."""
        best = None
        for plan in self.plans():
            cost = self.cost(plan)
            if (best is None or cost < best) and all(self.keeps(said, plan) for said in limits):
                best = cost
        return best


def _groups(rows, members, column):
    labels = dict.fromkeys(rows[at][column] for at in members)
    return [[at for at in members if rows[at][column] == label] for label in labels if label]


def _supersets(needed, everything):
    rest = [each for each in everything if each not in needed]
    for count in range(len(rest) + 1):
        yield from (needed.union(more) for more in itertools.combinations(rest, count))


def check_meaning(seed, plans=12):
    """The product gives each plan the same values, and the same verdict."""
    case = Case(seed)
    said = case.sentence()
    instance = case.instance([said])
    (totals,), verdicts = instance.totals, []
    for plan in (case.any_plan() for _ in range(plans)):
        own = case.as_plan(plan)
        expected = [math.nan if each is None else float(each) for each in case.values(said, plan)]
        found = totals.values(own.opened, own.installed, own.shares)
        assert np.allclose(found, expected, equal_nan=True), (str(said), plan)
        try:
            verdicts.append(own.cost(instance) is not None)
        except uflsc.PlanError:
            verdicts.append(False)
        assert verdicts[-1] == case.keeps(said, plan), (str(said), plan)
    for rows in instance.problem.rows_on_x:
        factors = rows.x.factor(np.arange(len(case.sites))[:, None], np.arange(len(case.clients)))
        least, most = rows.x.limits
        assert (least <= factors).all(), str(said)
        assert (factors <= most).all(), str(said)
    return verdicts


def check_optimum(seed, clients=3, **settings):
    case = Case(seed, clients=clients)
    limits = [case.sentence() for _ in range(1 + seed % 2)]
    result, optimum = uflsc.solve(case.instance(limits), **settings), case.optimum(limits)
    assert result.status == ("infeasible" if optimum is None else "optimal"), list(map(str, limits))
    assert optimum is None or math.isclose(result.cost.total, optimum, abs_tol=1e-6), limits
