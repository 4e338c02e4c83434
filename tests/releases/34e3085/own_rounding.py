"""A user's rounding plug-in, written against this release. It must never need an edit."""

import numpy as np

import uflsc_pyomo as uflsc


@uflsc.register_rounding("largest-first-34e3085")
def largest_first(instance, relaxation, context):
    fixed = {}
    while (undecided := relaxation.y * (relaxation.y < 1)).any():
        fixed[instance.sites[undecided.argmax()]] = 1
        relaxation = context.relax(fixed)
    return uflsc.Plan.from_assignment(instance, relaxation.x.argmax(axis=0))


def toss(instance, relaxation, context):
    chance = context.options.get("boost", 1.0) * relaxation.z
    assert instance.unit_costs.block().shape == (len(instance.opening), len(instance.demand))
    while True:
        installed = context.random.random(instance.installation.shape) < chance
        yield uflsc.Plan.from_installed(instance, installed & ~instance.closed[:, None])


if __name__ == "__main__":
    tiny = uflsc.read("tiny.dat")
    for rounding in ("largest-first-34e3085", toss):
        result = uflsc.solve(tiny, method="round", rounding=rounding, trials=200, seed=1)
        assert isinstance(result.plan.assignment, np.ndarray) and uflsc.check(tiny, result).valid
        print(result.cost.total, round(result.relaxation.value, 6))
