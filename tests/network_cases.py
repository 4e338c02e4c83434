"""Small random studies with any mix of the rules, as the tables that a planner would type.

`network_milp` finds their optima from those tables alone. A cell that is left out is empty.
"""

import csv
import math
import random
from typing import NamedTuple

import pytest

import uflsc_pyomo as uflsc
from tests.network_milp import Milp

OLD_RULES = ("capacity", "split", "unserved", "status", "count", "reach", "limits")
NEW_RULES = (
    *("handling", "existing", "minimum", "service_loads", "distances", "sizes"),
    *("suppliers", "supplier_limits"),
)


class Said(NamedTuple):
    """A limit. `network_milp` knows each `total` that is used here."""

    total: str
    sense: str
    number: float

    def __str__(self):
        return f"{self.total} {self.sense} {self.number:g}{'%' * ('within' in self.total)}"


class NetworkCase:
    """It has each rule of `always`, and each of `maybe` by chance. About a fifth have no plan."""

    def __init__(self, seed, always=(), maybe=OLD_RULES + NEW_RULES, sites=4, clients=7):
        self.draw = draw = random.Random(seed)
        self.rules = {*always, *(rule for rule in maybe if draw.random() < 0.35)}
        self.services = [
            {"service": name, "installation_cost": draw.randint(0, 15)}
            for name in ("dry", "cold")[: draw.randint(1, 2)]
        ]
        self.sites = [
            {"site": f"s{at}", **self._place(), "opening_cost": draw.randint(0, 60)}
            | {"region": ("North", "South")[at % 2]}
            for at in range(draw.randint(2, sites))
        ]
        self.clients = [
            {"client": f"c{at}", **self._place(), "demand": draw.choice([0, *range(1, 10)])}
            | {"service": self.services[at % len(self.services)]["service"]}
            for at in range(draw.randint(3, clients))
        ]
        self.clients[0]["demand"] += 1
        self.installation, self.suppliers, self.inbound, self.limits = [], [], [], []
        self.settings = {"cost_per_distance": draw.choice([1, 1, 0.5])}
        self._demand = sum(client["demand"] for client in self.clients)
        for rule in ("capacity", *NEW_RULES, *OLD_RULES[1:]):
            if rule in self.rules:
                getattr(self, f"_add_{rule}")()

    def optimum(self, integer=True):
        """Infinite if there is no plan, or no point of the LP."""
        return Milp(self).optimum(integer)

    def check(self, result):
        """The result of an exact solve has the true status and cost."""
        optimum = self.optimum()
        assert result.status == ("optimal" if optimum < math.inf else "infeasible"), result.notes
        assert optimum == math.inf or result.cost.total == pytest.approx(optimum, rel=2e-6)

    def instance(self):
        """By `Instance.from_points`."""
        sites, services, clients = self.sites, self.services, self.clients
        keywords = {
            "sizes": _column(sites, "size", ""),
            "capacity": _column(sites, "capacity", math.inf),
            "unserved_cost": _column(clients, "unserved_cost", math.inf),
        }
        for name in ("handling_cost", "closing_cost", "min_throughput"):
            keywords[name] = _column(sites, name, 0)
        for name in ("existing", "required", "closed"):
            keywords[name] = _column(sites, name, False)
        for name, blank in {"handling_cost": 0, "capacity": math.inf, "min_throughput": 0}.items():
            if any(name in row for row in services + self.installation):
                keywords[f"service_{name}"] = self.by_facility(name, blank)
        for name in ("max_distance", "cost_per_distance"):
            keywords[f"service_{name}"] = _column(services, name, math.nan)
            keywords[f"client_{name}"] = _column(clients, name, math.nan)
        keywords["suppliers"] = [
            {key: cell for key, cell in row.items() if key not in ("x", "y")}
            | {"point": (row["x"], row["y"]) if "x" in row else None}
            for row in self.suppliers
        ]
        keywords["inbound"] = {(row["supplier"], row["site"]): row["cost"] for row in self.inbound}
        return uflsc.Instance.from_points(
            _column(sites, "opening_cost"),
            [(row["x"], row["y"]) for row in sites],
            [(row["x"], row["y"]) for row in clients],
            self.by_facility("installation_cost", 0),
            _column(clients, "service"),
            _column(clients, "demand"),
            sites=_column(sites, "site"),
            clients=_column(clients, "client"),
            services=_column(services, "service"),
            site_columns={"region": _column(sites, "region")},
            limits=list(map(str, self.limits)),
            **self.settings,
            **{name: value for name, value in keywords.items() if value},
        )

    def write(self, folder):
        """As CSV files, for `uflsc.read(folder)`."""
        names = "sites", "clients", "services", "installation", "suppliers", "inbound"
        tables = {name: getattr(self, name) for name in names}
        tables["limits"] = [{"limit": str(limit)} for limit in self.limits]
        tables["settings"] = [{"setting": key, "value": to} for key, to in self.settings.items()]
        tables["settings"] += [{"setting": "accept", "value": "sizes"}] * ("sizes" in self.rules)
        folder.mkdir(parents=True, exist_ok=True)
        for name, rows in tables.items():
            if rows:
                with (folder / f"{name}.csv").open("w", newline="") as file:
                    writer = csv.DictWriter(file, [*{key: 0 for row in rows for key in row}])
                    writer.writeheader()
                    writer.writerows(rows)
        return folder

    def by_facility(self, column, blank):
        """By row of the sites, and by service. The installation table overrules the services."""
        own = {(row["site"], row["service"]): row for row in self.installation}
        return [
            [
                (service | own.get((site["site"], service["service"]), {})).get(column, blank)
                for service in self.services
            ]
            for site in self.sites
        ]

    def _place(self):
        return {"x": self.draw.randint(0, 12), "y": self.draw.randint(0, 12)}

    def _fill(self, rows, column, low, high, chance=0.7):
        for row in rows:
            if self.draw.random() < chance:
                row[column] = self.draw.randint(math.ceil(low), math.ceil(high))

    def _facilities(self):
        """A few rows of the installation table."""
        if not self.installation:
            self.installation = [
                {"site": site, "service": service["service"]}
                | {"installation_cost": self.draw.randint(0, 15)}
                for site in dict.fromkeys(_column(self.sites, "site"))
                for service in self.services
            ]
        return [row for row in self.installation if self.draw.random() < 0.3]

    def _add_capacity(self):
        self._fill(self.sites, "capacity", 0.3 * self._demand, 0.9 * self._demand, 0.85)

    def _add_split(self):
        self.settings["split"] = True

    def _add_unserved(self):
        self._fill(self.clients, "unserved_cost", 3, 30)

    def _add_status(self):
        name = self.draw.choice(_column(self.sites, "site"))
        column = self.draw.choice(["required", "closed"])
        rows = [row for row in self.sites if row["site"] == name]
        for row in rows[: self.draw.choice([1, 9])]:  # one of its sizes, or all
            row[column] = True

    def _add_count(self):
        self.settings |= self.draw.choice([{"min_sites": 2}, {"max_sites": 1}, {"max_sites": 2}])

    def _add_reach(self):
        self.settings["max_distance"] = self.draw.randint(8, 13) + 0.3

    def _add_limits(self):
        draw, service = self.draw, self.services[-1]["service"]
        choices = [
            Said("sites per region", draw.choice(["<=", ">="]), 1),
            Said(f"sites of {service}", ">=", 2),
            Said("opening_cost", "<=", draw.randint(30, 90)),
            Said("demand within 6.5", ">=", draw.randint(30, 80)),
            Said("clients per site", "<=", draw.randint(2, 4)),
            Said("demand per site", "<=", math.ceil(0.7 * self._demand)),
            Said("demand per site", ">=", math.ceil(0.2 * self._demand)),
            Said("mean_distance", "<=", draw.randint(4, 7)),
        ]
        if "existing" in self.rules:
            choices += [Said("changes", "<=", draw.randint(0, 2))] * 3
        self.limits = list({said.total: said for said in draw.sample(choices, 2)}.values())
        del self.limits[draw.randint(1, 2) :]

    def _add_handling(self):
        self._fill(self.sites, "handling_cost", 0, 6)
        self._fill(self.services, "handling_cost", 0, 3, 0.4)
        if self.draw.random() < 0.4:
            self._fill(self._facilities(), "handling_cost", 0, 6)

    def _add_existing(self):
        for row in self.draw.sample(self.sites, self.draw.randint(1, 2)):
            row["existing"] = True
            self._fill([row], "closing_cost", 0, 90)

    def _add_minimum(self):
        self._fill(self.sites, "min_throughput", 0.1 * self._demand, 0.45 * self._demand)

    def _add_service_loads(self):
        usual = self._demand / len(self.services)
        for rows in (self.services, self._facilities() if self.draw.random() < 0.4 else []):
            self._fill(rows, "capacity", 0.6 * usual, usual, 0.5)
            self._fill(rows, "min_throughput", 0, 0.4 * usual, 0.5)

    def _add_distances(self):
        for rows, chance in ((self.services, 0.5), (self.clients, 0.25)):
            self._fill(rows, "cost_per_distance", 0, 3, chance)
            self._fill(rows, "max_distance", 8, 14, chance)

    def _add_sizes(self):
        """It comes after the rules that fill the sites' columns, and varies those."""
        rows = []
        for at, site in enumerate(self.sites):
            sizes = ("small", "medium", "large")[: self.draw.choice([0, 2, 2, 3] if at else [2])]
            today = self.draw.choice([None, *sizes])
            rows += [] if sizes else [site]
            for step, size in enumerate(sizes):
                row = site | {"size": size, "opening_cost": site["opening_cost"] + 9 * step}
                row["capacity"] = math.ceil(self._demand * (0.3 + 0.25 * step))
                if "handling" in self.rules:
                    self._fill([row], "handling_cost", 0, 6)
                if "min_throughput" in row:
                    row["min_throughput"] = row["capacity"] // 3
                if "existing" in row and today:
                    row["existing"] = size == today
                rows.append(row)
        self.sites = rows

    def _add_suppliers(self):
        """Either all have coordinates, or the table `inbound` lists their lanes."""
        draw, has_lanes = self.draw, self.draw.random() < 0.5
        for name in ("p", "q", "r")[: draw.randint(2, 3)]:
            supplier = {"supplier": name} | ({} if has_lanes else self._place())
            rows = [supplier]
            if len(self.services) > 1 and draw.random() < 0.4:
                own = draw.sample(self.services, draw.randint(1, 2))
                rows = [supplier | {"service": service["service"]} for service in own]
            self._fill(rows, "unit_cost", 0, 4, 0.5)
            self._fill([] if has_lanes else rows, "cost_per_distance", 0, 2, 0.5)
            self.suppliers += rows
            self.inbound += [
                {"supplier": name, "site": site, "cost": draw.randint(0, 9)}
                for site in dict.fromkeys(_column(self.sites, "site"))
                if has_lanes and (site == "s0" or draw.random() < 0.8)
            ]

    def _add_supplier_limits(self):
        if not self.suppliers:
            self._add_suppliers()
        has_capacities, has_costs = self.draw.choice([(1, 0), (1, 1), (0, 1)])
        self._fill(self.suppliers * has_capacities, "capacity", 0.3 * self._demand, self._demand)
        opening = {name: self.draw.randint(0, 40) for name in "pqr"}
        for row in self.suppliers * has_costs:
            row["opening_cost"] = opening[row["supplier"]]


def _column(rows, name, blank=None):
    """None if no row has it."""
    return [row.get(name, blank) for row in rows] if any(name in row for row in rows) else None
