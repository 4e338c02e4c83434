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
