"""The integer program of a `NetworkCase`, from its tables. It uses nothing of the package."""

import math
from collections import defaultdict
from copy import copy

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp


class Milp:
    """A variable is a number, and a sum is a list of factors and variables."""

    def __init__(self, case):
        self.case, self.constant = case, 0.0
        self._costs, self._upper, self._whole, self._rows = [], [], [], []
        self._services = [row["service"] for row in case.services]
        self._demand = sum(client["demand"] for client in case.clients)
        self._sizes = defaultdict(list)  # by the name of a site, its rows
        for at, site in enumerate(case.sites):
            self._sizes[site["site"]].append(at)
        self.y = [self.variable(site["opening_cost"]) for site in case.sites]
        self.z = [list(map(self.variable, row)) for row in case.by_facility("installation_cost", 0)]
        self.x = {}
        self._add_clients()
        self._add_sites()
        self._add_loads()
        if case.suppliers:
            self._add_suppliers()
        for limit in case.limits:
            for terms, most in self._sides_of(limit):
                self.row(terms, *((most, math.inf) if limit.sense == ">=" else (-math.inf, most)))

    def optimum(self, integer=True):
        matrix = np.zeros((len(self._rows), len(self._costs)))
        for row, (terms, _, _) in zip(matrix, self._rows, strict=True):
            for factor, variable in terms:
                row[variable] += factor
        _, low, high = zip(*self._rows, strict=True)
        found = milp(
            self._costs,
            constraints=LinearConstraint(matrix, low, high),
            bounds=Bounds(0, self._upper),
            integrality=np.array(self._whole) * integer,
            options={"mip_rel_gap": 0, "presolve": False},
        )
        assert found.status in (0, 2), found.message
        return math.inf if found.status == 2 else found.fun + self.constant

    def least(self, terms):
        """Of this sum, whatever it costs."""
        other = copy(self)
        other._costs, other.constant = np.zeros(len(self._costs)), 0.0
        for factor, variable in terms:
            other._costs[variable] += factor
        return other.optimum()

    def variable(self, cost, whole=True, upper=1):
        self._costs.append(cost)
        self._whole.append(whole)
        self._upper.append(upper)
        return len(self._costs) - 1

    def row(self, terms, low=-math.inf, high=math.inf):
        self._rows.append((terms, low, high))

    def _opened(self, sites, factor=1):
        return [(factor, self.y[site]) for site in sites]

    def _served(self, sites, weight):
        """The sum of `weight(client, site)` over what these sites serve."""
        return [
            (weight(self.case.clients[client], self.case.sites[site]), x)
            for (site, client), x in self.x.items()
            if site in sites
        ]

    def _load(self, sites, service=None):
        def weight(client, _):
            return client["demand"] * (service in (None, client["service"]))

        return self._served(sites, weight)

    def _add_clients(self):
        case, whole = self.case, not self.case.settings.get("split")
        handling = case.by_facility("handling_cost", 0)
        for j, client in enumerate(case.clients):
            service = self._services.index(client["service"])
            own, shares = case.settings | case.services[service] | client, []
            for i, site in enumerate(case.sites):
                is_near = _apart(site, client) <= own.get("max_distance", math.inf)
                if is_near and self._is_supplied(site, client["service"]):
                    unit = own["cost_per_distance"] * _apart(site, client)
                    unit += site.get("handling_cost", 0) + handling[i][service]
                    self.x[i, j] = self.variable(unit * client["demand"], whole)
                    self.row([(1, self.x[i, j]), (-1, self.z[i][service])], high=0)
                    shares.append(self.x[i, j])
            if "unserved_cost" in client:
                shares.append(self.variable(client["unserved_cost"] * client["demand"], whole))
            self.row([(1, share) for share in shares], 1, 1)

    def _add_sites(self):
        sites, settings = self.case.sites, self.case.settings
        for at, site in enumerate(sites):
            self._upper[self.y[at]] = 0 if site.get("closed") else 1
            for z in self.z[at]:
                self.row([(1, z), (-1, self.y[at])], high=0)
        for rows in self._sizes.values():
            self.row(self._opened(rows), high=1)
            if required := [at for at in rows if sites[at].get("required")]:
                self.row(self._opened(required), low=1)
            closing = sites[rows[0]].get("closing_cost", 0)
            self.constant += closing
            for at in rows:
                self._costs[self.y[at]] -= closing
        counts = settings.get("min_sites", 0), settings.get("max_sites", math.inf)
        self.row(self._opened(range(len(sites))), *counts)

    def _add_loads(self):
        def bound(load, switch, least, most):
            self.row([*load, (-least, switch)], low=0)
            self.row([*load, (-min(most, self._demand), switch)], high=0)

        least = self.case.by_facility("min_throughput", 0)
        most = self.case.by_facility("capacity", math.inf)
        for at, site in enumerate(self.case.sites):
            own = site.get("min_throughput", 0), site.get("capacity", math.inf)
            bound(self._load([at]), self.y[at], *own)
            for k, service in enumerate(self._services):
                bound(self._load([at], service), self.z[at][k], least[at][k], most[at][k])

    def _add_suppliers(self):
        case, received = self.case, defaultdict(list)
        opening = {row["supplier"]: row.get("opening_cost", 0) for row in case.suppliers}
        self.used = {name: self.variable(cost) for name, cost in opening.items()}
        self.sent = defaultdict(list)
        for row in case.suppliers:
            sent, services = [], [row["service"]] if "service" in row else self._services
            for at, site in enumerate(case.sites):
                for service in services:
                    if (cost := self._lane(row, site)) is not None:
                        flow = self.variable(cost + row.get("unit_cost", 0), False, math.inf)
                        received[at, service].append((-1, flow))
                        sent.append((1, flow))
            wanted = (c["demand"] for c in case.clients if c["service"] in services)
            most = min(row.get("capacity", math.inf), sum(wanted))
            self.row([*sent, (-most, self.used[row["supplier"]])], high=0)
            self.sent[row["supplier"]] += sent
        for at in range(len(case.sites)):
            for service in self._services:
                self.row(self._load([at], service) + received[at, service], 0, 0)

    def _is_supplied(self, site, service):
        """With no lane, a site does not even serve a client that has no demand."""
        offering = [row for row in self.case.suppliers if row.get("service", service) == service]
        return not self.case.suppliers or any(self._lane(row, site) is not None for row in offering)

    def _lane(self, supplier, site):
        """What a unit costs on it, if there is one."""
        if not self.case.inbound:
            return (self.case.settings | supplier)["cost_per_distance"] * _apart(supplier, site)
        lanes = {(row["supplier"], row["site"]): row["cost"] for row in self.case.inbound}
        return lanes.get((supplier["supplier"], site["site"]))

    def _sides_of(self, limit):
        """Each sum that the limit bounds, with its bound."""
        sites, number = self.case.sites, limit.number
        every = range(len(sites))
        match limit.total.split():
            case ["sites", "per", column]:
                for value in {site[column] for site in sites}:
                    yield self._opened(at for at in every if sites[at][column] == value), number
            case ["sites", "of", service]:
                yield [(1, z[self._services.index(service)]) for z in self.z], number
            case ["opening_cost"]:
                yield [(sites[at]["opening_cost"], self.y[at]) for at in every], number
            case ["demand", "within", reach]:
                near = self._served(
                    every, lambda c, s: c["demand"] * (_apart(c, s) <= float(reach))
                )
                yield near, number / 100 * self._demand
            case ["mean_distance"]:
                yield self._served(every, lambda c, s: c["demand"] * (_apart(c, s) - number)), 0
            case [total, "per", "site"]:  # it holds for whichever size opens
                for at in every:
                    load = self._served([at], lambda client, _: client.get(total, 1))
                    yield load + self._opened([at], -number), 0
            case ["changes"]:
                terms = []
                for rows in self._sizes.values():
                    exists = any(sites[at].get("existing") for at in rows)
                    terms += self._opened(rows, -1 if exists else 1)
                    number -= exists
                yield terms, number
            case _:
                raise ValueError(limit)


def _apart(one, other):
    return math.hypot(one["x"] - other["x"], one["y"] - other["y"])
