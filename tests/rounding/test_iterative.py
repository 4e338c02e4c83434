"""The iterative rounding against a plain version, whose outcomes the lemmas are tested on."""

import copy
import math
import tracemalloc
from collections import defaultdict
from dataclasses import replace
from itertools import pairwise
from operator import attrgetter

import numpy as np
import pyomo.environ as pyo
import pytest
from scipy.stats import chisquare

import uflsc_pyomo as uflsc
import uflsc_pyomo.pyomo_plugins
from tests import command
from tests.instances import by_coordinates, free_travel
from tests.rounding import plain_iterative as plain
from tests.rounding.lp_points import named_lp, plans_of, point, random_point, rounded, same
from tests.solvers.interfaces import UNLICENSED, require
from uflsc_pyomo import Instance, Plan
from uflsc_pyomo.core.costs.base import MatrixCosts
from uflsc_pyomo.core.shares import Shares
from uflsc_pyomo.model import to_model
from uflsc_pyomo.rounding import iterative as steps
from uflsc_pyomo.rounding import neighbours as searching
from uflsc_pyomo.rounding.balls import Balls
from uflsc_pyomo.rounding.completion import Fillings, Tokens, complete
from uflsc_pyomo.rounding.iterative import TAU, R
from uflsc_pyomo.rounding.neighbours import NOWHERE, Neighbours, distance_of, site_of


def on_a_grid(seed, sites, clients, services=2, side=4, matrix=False):
    """A fractional point on places with whole coordinates, so that distances tie or are 0."""
    random = np.random.default_rng(seed)
    places = random.integers(0, side, (sites, 2))
    wanted = np.arange(clients) % services
    customers = random.integers(0, side, (clients, 2)) + 0.5
    instance = Instance.from_points(np.ones(sites), places, customers, np.ones(services), wanted)
    if matrix:
        instance = replace(instance, unit_costs=MatrixCosts(np.ceil(instance.unit_costs.block())))
    return random_point(instance, seed)


def distances(relaxation):
    """D as the manual defines it, by position among the sites that take part."""
    sites, costs = np.flatnonzero(relaxation.y), relaxation.instance.unit_costs
    if costs.points:
        places = costs.points.coordinates.sites[sites]
        D = np.linalg.norm(places[:, None] - places, axis=2)
    else:
        c, x = costs.block(sites), relaxation.x.toarray()[sites]
        D = np.where(x[:, None] > 0, c[:, None] + c, np.inf).min(axis=2)
    return np.where(np.eye(len(sites)), 0, np.maximum(D, 1e-9))


def far_copies(relaxation, count):
    """So many copies of the point, too far apart to affect one another."""
    instance, (site, client, share) = relaxation.instance, relaxation.shares
    (m, n), copy_of = instance.unit_costs.shape, np.arange(count)[:, None]
    rest = (instance.installation[0], np.tile(instance.wanted, count))
    if instance.unit_costs.points:
        places, shift = instance.coordinates, 100 * copy_of[..., None]
        apart = [(each + shift).reshape(-1, 2) for each in (places.sites, places.clients)]
        many = Instance.from_points(np.ones(m * count), *apart, *rest)
    else:
        own = np.kron(np.eye(count), instance.unit_costs.block())
        many = Instance.from_arrays(np.ones(m * count), np.where(own, own, 100), *rest)
    links = (site + m * copy_of).ravel(), (client + n * copy_of).ravel(), np.tile(share, count)
    return point(many, Shares(*links))


def some_tokens(seed):
    """A set P and four or five tokens, by place, half of them away from home."""
    random = np.random.default_rng(seed)
    relaxation = on_a_grid(seed, 5, 20)
    homes = random.permutation(5)[: random.integers(4, 6)]
    places = np.where(random.random(len(homes)) < 0.5 * (seed % 2), random.integers(5), homes)
    masses = random.choice([0.125, 0.25, 0.375, 0.625, 1.125], len(homes))
    order = np.argsort(places, kind="stable")
    tokens = Tokens(np.zeros(len(homes), int), homes[order], places[order], masses[order])
    present = random.random((1, 5)) < 0.2
    P = set(np.flatnonzero(present).tolist())
    truth = plain.complete_outcomes(distances(relaxation), P, list(zip(*tokens[1:], strict=True)))
    return present, tokens, Neighbours(relaxation), truth


def outcomes_of(fillings, P):
    """Follows every event from here on. The masses are eighths, so u matters only by its eighth."""
    if not len(fillings.left):
        return {P: 1.0}
    nobody, events = np.empty(0, int), []
    for token, shortfall in enumerate(fillings.shortfall()):
        events += [(shortfall, P, (nobody, np.empty(0), np.array([token])))] * int(shortfall > 0)
    for place in set(fillings.place.tolist()):
        own = np.flatnonzero(fillings.place == place)
        eighths = round(8 * fillings.mass[own].sum())
        for point_u in (np.arange(eighths) + 0.5) / eighths:
            added = P | {int(fillings.cell[place])}
            events.append((1 / 8, added, (own[:1], np.array([point_u]), nobody)))
    rates, states = defaultdict(float), {}
    for rate, added, event in events:
        after = copy.deepcopy(fillings)
        after.remove(*event)
        state = (added, tuple(after.left))
        rates[state], states[state] = rates[state] + rate, after
    total = sum(rates.values())
    chances = {state: rate / total for state, rate in rates.items()}
    return plain.then(chances, lambda state: outcomes_of(states[state], state[0]))


def assert_drawn_from(truth, drawn):
    """`drawn` has a row of truth values for each sample; `truth` has sets of their positions."""
    count, bits = len(drawn), 2 ** np.arange(drawn.shape[1])
    expected = np.zeros(2 * bits[-1])
    for outcome, chance in truth.items():
        expected[bits[list(outcome)].sum()] = chance * count
    seen = np.bincount(drawn @ bits, minlength=len(expected))
    assert not seen[expected == 0].any()
    pooled = np.where(expected > 10, np.arange(len(expected)), expected.argmax())
    seen, expected = (np.bincount(pooled, each)[np.unique(pooled)] for each in (seen, expected))
    assert len(seen) == 1 or chisquare(seen, expected).pvalue > 1e-4
    sizes = drawn.sum(axis=1)
    assert abs(sizes.mean() - plain.mean(truth, len)) <= 4 * sizes.std() / count**0.5 + 1e-9


def test_complete_has_exactly_the_outcomes_of_the_plain_version():
    counts = []
    for seed in range(16):
        present, tokens, neighbours, truth = some_tokens(seed)
        P = frozenset(np.flatnonzero(present).tolist())
        assert outcomes_of(Fillings(present, tokens, neighbours), P) == pytest.approx(truth)
        counts.append(len(truth))
    assert max(counts) > 10


@pytest.mark.parametrize("seed", range(12, 24))
def test_complete_draws_its_events_in_proportion_to_their_rates(seed):
    present, tokens, neighbours, truth = some_tokens(seed)
    count = 100_000
    rows, present = np.arange(count).repeat(len(tokens.home)), present.repeat(count, axis=0)
    many = Tokens(rows, *(np.tile(column, count) for column in tokens[1:]))
    complete(present, many, neighbours, np.random.default_rng(seed))
    assert_drawn_from(truth, present)


@pytest.mark.parametrize(("seed", "matrix"), [(0, False), (1, True), (2, False), (3, True)])
def test_whole_trials_follow_the_listed_outcomes(seed, matrix):
    relaxation = on_a_grid(seed, 4, 4, matrix=matrix)
    y, z = relaxation.y.tolist(), relaxation.z.tolist()
    truth = plain.then(
        plain.plan_outcomes(distances(relaxation).tolist(), y, z),
        lambda plan: {(*sorted(plan[0]), *sorted(4 + 2 * i + s for i, s in plan[1])): 1},
    )
    plans = plans_of(far_copies(relaxation, 150), rounding="iterative", trials=700, seed=seed)
    drawn = [
        np.hstack([plan.opened.reshape(-1, 4), plan.installed.reshape(-1, 8)]) for plan in plans
    ]
    assert len(truth) > 50
    assert_drawn_from(truth, np.vstack(drawn))


@pytest.mark.parametrize("kind", ["stored", "worked out", "through clients"])
def test_searches_and_balls_agree_with_a_look_at_every_site(kind, monkeypatch):
    monkeypatch.setattr(searching, "_MOST_STORED", 0 if kind == "worked out" else math.inf)
    relaxation = on_a_grid(0, 150, 400, side=14, matrix=kind == "through clients")
    neighbours, random = Neighbours(relaxation), np.random.default_rng(0)
    count = len(neighbours.sites)
    D, rows, homes = distances(relaxation), *np.divmod(np.arange(4 * count), count)
    marked = random.random((4, count)) < np.array([[0.95], [0.3], [0.03], [0]])
    away = np.where(marked[rows], D[homes], np.inf)

    nearest = neighbours.nearest(marked, rows, homes)
    assert np.array_equal(nearest == NOWHERE, rows == 3)
    assert np.array_equal(site_of(nearest)[rows < 3], away.argmin(axis=1)[rows < 3])
    who, keys = neighbours.within(marked[::-1].copy(), rows, homes, distance_of(nearest))
    nearer = marked[::-1][rows] & (D[homes] < away.min(axis=1)[:, None])
    assert sorted(zip(who, site_of(keys), strict=True)) == list(
        zip(*np.nonzero(nearer), strict=True)
    )

    masses = marked[:3] * random.choice([0.01, 0.02, 0.3, 1], (3, count), p=[0.5, 0.4, 0.07, 0.03])
    t = random.exponential(1 / TAU, (11, count))
    expected = [
        (trial, row, home)
        for row, home in np.argwhere(masses).tolist()
        for ball in [plain.fill(R, D[home], masses[row])[0]]
        for trial in np.flatnonzero((t >= ball).all(axis=1))
    ]
    found = zip(*Balls(masses, R, neighbours).missed(t), strict=True)
    assert sorted(found) == sorted(expected) != []


def test_the_distance_through_own_clients_is_all_that_the_proof_needs():
    relaxation = named_lp("uniform-30x80x3")
    sites = np.flatnonzero(relaxation.y)
    c, D = relaxation.instance.unit_costs.block(sites), distances(relaxation)
    assert np.array_equal(searching._through_clients(relaxation, sites, sites)[D > 0], D[D > 0])
    for home, client in np.argwhere(relaxation.x.toarray()[sites]):
        assert (c[:, client] - c[home, client] <= D[home]).all()
        assert (D[home] <= c[:, client] + c[home, client]).all()


@pytest.mark.parametrize(
    ("family", "sizes", "means", "error"),
    [
        (
            "uniform",
            {"sites": 30, "clients": 80, "services": 3},
            (1.093, 1.517, 1.434, 1.016),
            0.001,
        ),
        ("hard", {"sites": 166}, (1.642, 1.694, 1.643, 1.263), 0.005),
        ("hard", {"sites": 226}, (1.656, 1.711, 1.656, 1.264), 0.006),
    ],
)
def test_the_means_are_those_of_an_independent_implementation(family, sizes, means, error):
    """The total, opening, installation and assignment cost over the LP's; the total's error."""
    instance = uflsc.generate(family, **sizes)
    relaxation = uflsc.relax(instance)
    plans = plans_of(relaxation, rounding="iterative", trials=600)
    parts = attrgetter("total", "opening", "installation", "assignment")
    ratios = np.array([parts(plan.cost(instance)) for plan in plans]) / parts(relaxation.cost)
    spread = ratios.std(axis=0)
    allowed = 3 * spread * math.hypot(error / spread[0], len(plans) ** -0.5)
    assert (np.abs(ratios.mean(axis=0) - means) < allowed).all()


def test_an_integral_point_comes_back_though_its_sites_share_one_place():
    fees = [[1, 9], [9, 1], [5, 5]]
    places = Instance.from_points([1] * 3, [[0, 0]] * 3, [[0, 0]] * 3, fees, [0, 1, 1])
    for instance in (places, Instance.from_arrays([1] * 3, np.zeros((3, 3)), fees, [0, 1, 1])):
        relaxation = point(instance, np.eye(3))
        for plan in plans_of(relaxation, rounding="iterative", trials=100):
            assert np.array_equal(plan.installed, relaxation.z)


def test_whole_parts_are_kept_and_each_client_goes_to_its_nearest_site():
    instances = [make(seed) for seed in range(40) for make in (by_coordinates, free_travel)]
    points = [random_point(each, 1) for each in instances if not each.why_infeasible]
    mixed = on_a_grid(0, 150, 100, services=5, side=14)
    site, client, share = mixed.shares
    first = np.diff(client, prepend=-1) > 0
    share = np.where(client < 30, first, share)
    points.append(point(mixed.instance, Shares(site, client, share)))
    points.append(point(replace(mixed.instance, required=np.arange(150) == 7), mixed.shares))
    for relaxation in points:
        instance = relaxation.instance
        possible = steps._ever_installed(relaxation, Neighbours(relaxation))
        for plan in plans_of(relaxation, rounding="iterative", trials=10):
            assert plan.repairs or possible[plan.installed].all()
            assert plan.opened[relaxation.y == 1].all() and plan.installed[relaxation.z == 1].all()
            assert plan.repairs or not plan.opened[relaxation.y == 0].any()
            assert instance.unit_costs.forbidden_count or not plan.repairs
            nearest = Plan.from_installed(instance, plan.installed, plan.opened)
            assert plan.cost(instance).total == pytest.approx(nearest.cost(instance).total)


def test_a_trial_does_not_depend_on_its_batch(monkeypatch):
    relaxation = on_a_grid(0, 150, 400, side=14)
    together = plans_of(relaxation, rounding="iterative", trials=30)
    cuts = [slice(*ends) for ends in pairwise([0, 1, 4, 13, 30])]
    monkeypatch.setattr(steps, "chunks", lambda count, size: cuts)
    assert all(map(same, together, plans_of(relaxation, rounding="iterative", trials=30)))


@pytest.mark.parametrize("required", [[], [0]])
def test_no_matrix_is_made_of_five_thousand_sites_that_all_take_part(required):
    count, random = 5000, np.random.default_rng(0)
    places = random.random((count, 2))
    instance = Instance.from_points(
        np.ones(count), places, places[: count // 10], required=required
    )
    shares = Shares(np.arange(count), np.arange(count) // 10, np.full(count, 0.1))
    relaxation = point(instance, shares)
    tracemalloc.start()
    try:
        rounded(relaxation, rounding="iterative", trials=3)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert peak < count * count  # bytes


@pytest.mark.parametrize("solver", UNLICENSED)
def test_every_solver_gets_the_proved_factor(solver, worker):
    instance = uflsc.read(command.TINY)
    result = uflsc.solve(instance, method="round", rounding="iterative", solver=require(solver))
    assert (result.guarantee.factor, result.guarantee.proved, result.gamma) == (1.8, True, None)
    assert 90 <= result.trials.best < result.trials.mean < 1.8 * 84


def test_it_is_polished_and_run_in_a_batch(tmp_path):
    flags = ["--rounding", "iterative", "--polish", "--trials", 2, "--out", tmp_path / "runs.csv"]
    first, again = (
        command.uflsc("compare", command.TINY, command.DEMO, *flags, "--json").json for _ in "12"
    )
    for entry, resumed in zip(first["instances"], again["instances"], strict=True):
        drawn, polished = entry["rounded"]
        assert drawn["guarantee"]["factor"] == 1.8
        assert polished["cost"]["total"] == entry["exact"]["cost"]["total"] < drawn["cost"]["total"]
        assert resumed["rounded"][0]["trials"] == drawn["trials"]


def test_the_pyomo_transformation_applies_it():
    relaxation = named_lp("uniform-30x80x3")
    model = to_model(relaxation.instance, relaxed=True)
    pyo.SolverFactory("highs").solve(model)
    settings = {"rounding": "iterative", "trials": 3, "seed": 5}
    pyo.TransformationFactory("uflsc.round").apply_to(model, **settings)
    assert pyo.value(model.cost) == pytest.approx(rounded(relaxation, **settings).trials.best)
