"""One function a target. Each yields the rows of a table, and its docstring is the heading."""

from benchmarks.sections import (
    capacities,
    commands,
    covering,
    kept,
    limits,
    medians,
    networks,
    roads,
    roundings,
    shapes,
    solving,
    startup,
    sweep,
    trees,
)

SECTIONS = {
    section.__name__: section
    for section in (
        solving.exact,
        solving.slower,
        solving.proofs,
        solving.hard,
        solving.lp,
        roundings.rounding,
        roundings.proved,
        roundings.polish,
        solving.scale,
        commands.formulation,
        commands.reading,
        commands.jobs,
        shapes.shapes,
        covering.covering,
        medians.medians,
        capacities.capacities,
        limits.limits,
        limits.puzzles,
        limits.constraints,
        networks.networks,
        networks.two_stage,
        networks.folded,
        roads.roads,
        trees.trees,
        kept.kept,
        startup.startup,
        sweep.sweep,
    )
}
