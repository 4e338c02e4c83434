"""Turn restrictions, by hand and against a search that remembers the last streets."""

import heapq
import math
import random
from itertools import pairwise, product

import pytest
from pytest import approx

from tests.formats.roads.maps import trips, turn, way

# The ways 1 to 4 meet at X, from the south, west, north and east. The way 5 links the last two.
X, SOUTH, WEST, NORTH, EAST = (0, 0), (0, -1), (-1, 0), (0, 2), (3, 0)
CROSSING = way(SOUTH, X), way(X, WEST), way(X, NORTH), way(X, EAST), way(NORTH, (3, 2), EAST)


@pytest.mark.parametrize(
    ("rule", "km"),
    [
        (turn("no_left_turn", 1, X, 2), 5.5),  # on to the north, round there, and back
        (turn("only_right_turn", 1, X, 4), 7.5),
        (turn("only_left_turn", 1, X, 2), 1.5),
        (turn("no_right_turn", 1, X, 4), 1.5),
        (turn("", 1, X, 2, restriction__motorcar="no_left_turn"), 5.5),
        (turn("", 1, X, 2, restriction__hgv="no_left_turn"), 1.5),
        (turn("", 1, X, 2, restriction__conditional="no_left_turn @ (07:00-09:00)"), 1.5),
        (turn("no_left_turn", 1, X, 2, **{"except": "bus;motorcar"}), 1.5),
        (turn("no_left_turn", 1, X, 2, **{"except": "bicycle"}), 5.5),
        (turn("no_left_turn", 1, NORTH, 2), 1.5),  # these ways do not meet there
        (turn("only_right_turn", 1, X, 99), 1.5),  # the extract lacks that way
    ],
)
def test_a_forbidden_turn_is_not_taken(draw, rule, km):
    roads = draw(*CROSSING, relations=[rule])
    # Nor does the trip turn round at the snapped point of the second client.
    found = trips(roads, [SOUTH, X], [(-0.5, 0), (0, 0.1), X])
    assert (found[0, 0], found[1, 0], found[0, 2]) == approx((km, 0.5, 1), abs=1e-3)


def test_it_is_taken_if_the_map_leaves_no_other_way(draw):
    roads = draw(*CROSSING[:2], relations=[turn("no_left_turn", 1, X, 2)])
    assert trips(roads, [(0, -0.5)], [(-0.5, 0), WEST]).ravel() == approx([1, 1.5], abs=1e-3)


@pytest.mark.parametrize("seed", range(12))
def test_overlapping_restrictions_agree_with_a_search_over_walks(draw, seed):
    rng = random.Random(seed)
    at = {
        (x, y): (x + rng.random() / 3, y + rng.random() / 3) for x, y in product(range(3), repeat=2)
    }
    streets = [(a, b) for a, b in product(at, at) if a < b and math.dist(a, b) == 1]
    number = {ends: n for n, street in enumerate(streets, 1) for ends in (street, street[::-1])}
    forbidden, rules = set(), []
    while len(rules) < 10:
        walk = [rng.choice(list(at))]
        for _ in range(rng.randint(2, 4)):
            walk.append(rng.choice([b for a, b in number if a == walk[-1]]))
        if len(set(walk)) == len(walk):
            start, *via, end = map(number.get, pairwise(walk))
            rng.shuffle(via)
            is_only = rng.random() < 0.2
            rules.append(
                turn("only_left_turn" if is_only else "no_u_turn", start, via or at[walk[1]], end)
            )
            onward = [b for a, b in number if a == walk[-2] and (b == walk[-1]) != is_only]
            forbidden |= {(*walk[:-1], each) for each in onward}
    roads = draw(*(way(at[a], at[b]) for a, b in streets), relations=rules)
    found = trips(roads, list(at.values()), list(at.values()))
    for start, row in zip(at, found, strict=True):
        best, seen, heap = {}, set(), [(0, 0.0, (start,))]
        while len(best) < len(at):
            breaches, km, walk = heapq.heappop(heap)
            best.setdefault(walk[-1], km)
            for tail, head in number if walk not in seen else ():
                if tail == walk[-1]:
                    breach = any((*walk[cut:], head) in forbidden for cut in range(len(walk)))
                    further = km + math.dist(at[tail], at[head])
                    heapq.heappush(heap, (breaches + breach, further, (*walk[-3:], head)))
            seen.add(walk)
        assert row == approx([best[end] for end in at], abs=1e-3)
