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
