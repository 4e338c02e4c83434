"""Results that hold a plan of the test's choosing."""

import uflsc_pyomo as uflsc


def result_of(instance, plan, **fields):
    """As a stopped search would give it."""
    usual = {
        "status": "feasible" if plan else "unknown",
        "stopped_by": "time_limit",
        "notes": instance.remarks,
        "cost": plan and plan.cost(instance),
    }
    return uflsc.Result(instance=instance, plan=plan, method="exact", solver=None, **usual | fields)


def lane(**changes):
    """a and b are 3 and 4 from west, d is 5 from east, and c is 40 from the hall, its nearest."""
    usual = {"sites": ["west", "east", "hall"], "min_sites": 3, "unserved_cost": 10}
    return uflsc.Instance.from_points(
        [10, 10, 20],
        [(-50, 0), (50, 0), (0, 20)],
        [(-50, -3), (-50, 4), (0, -20), (50, 5)],
        [0],
        demand=[1, 2, 6, 1],
        clients=[*"abcd"],
        services=["x"],
        **usual | changes,
    )


def three_depots(**changes):
    """As `lane`, but with capacities, and b is 40 from west and 60 from east."""
    usual = {"capacity": [6, 4, float("inf")], "split": True, "unserved_cost": 100}
    return uflsc.Instance.from_points(
        [10, 10, 20],
        [(-50, 0), (50, 0), (0, 20)],
        [(-50, -3), (-10, 0), (0, -20), (50, 5)],
        [0],
        demand=[4, 3, 4, 2],
        sites=["west", "east", "hall"],
        clients=[*"abcd"],
        services=["x"],
        **usual | changes,
    )


def shared_plan(instance):
    """For `three_depots`: west is full, b is split, and c is left out in part."""
    shares = {"b": {"west": 2 / 3, "east": 1 / 3}, "c": {"hall": 0.25}}
    opened = {site: ["x"] for site in instance.sites}
    return uflsc.Plan.from_names(instance, opened, {"a": "west", "d": "east"}, shares)


def network(**changes):
    """West exists, and is small. The hall exists too. Only the port has y, and reaches east."""
    usual = {
        "sites": ["west", "west", "east", "hall"],
        "sizes": ["small", "large", None, None],
        "capacity": [4, 9, None, None],
        "min_throughput": 2,
        "handling_cost": [3, 2, 1, 0],
        "existing": [True, False, False, True],
        "closing_cost": [9, 0, 0, 7],
        "service_capacity": [6, None],
        "service_min_throughput": [0, 1],
        "suppliers": {
            "mill": {"service": "x", "capacity": 4, "opening_cost": 5, "point": (-25, 10)},
            "port": {"point": (25, -10)},
        },
        "inbound": [[1, 1, float("inf"), 1], [4, 4, 4, 4]],
    }
    return uflsc.Instance.from_points(
        [10, 16, 10, 50],
        [(-50, 0), (-50, 0), (50, 0), (0, 20)],
        [(-50, -3), (-50, 2), (50, 5)],
        [1, 1],
        [0, 1, 0],
        [5, 1, 3],
        clients=[*"abc"],
        services=[*"xy"],
        **usual | changes,
    )


def network_plan(instance):
    """West grows and east opens. The trips cost 5 * 3 + 2 + 3 * 5, and the mill is full."""
    sites = {"a": "west", "b": "west", "c": "east"}
    opened = {"west": [*"xy"], "east": ["x"]}
    return uflsc.Plan.from_names(instance, opened, sites, sizes={"west": "large"})
