"""Turn restrictions, as copies of the junctions where it matters how a car came.

An arc is an edge in one direction: twice the edge's number, plus 1 if it is driven backward. A
restriction forbids a sequence of arcs. Each beginning of such a sequence gets a copy of the
junction that it leads to, as in the automaton of Aho and Corasick. So restrictions may overlap.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from uflsc_pyomo.core import Indices, Mask
from uflsc_pyomo.formats.roads.extract import Restriction

Arcs = tuple[int, ...]


class Edges(NamedTuple):
    ends: Indices  # the junctions
    nodes: Indices  # the numbers of those in the file
    way: Indices  # and that of its way; the edges of a way follow each other
    allowed: Mask  # forward and backward


def turns(restrictions: list[Restriction], edges: Edges) -> tuple[Indices, Indices]:
    """The junction of each copy; and rows of tail, head, arc, and 1 if the turn is forbidden.

    The copies are numbered on from the junctions. A row whose tail is no copy replaces its arc.
    """
    if not restrictions:
        return np.empty(0, np.intp), np.empty((0, 4), np.intp)
    graph = _Graph(edges)
    forbidden = {arcs for each in restrictions for arcs in graph.forbidden_by(each)}
    begun = sorted({arcs[:size] for arcs in forbidden for size in range(1, len(arcs))})
    copy = {arcs: number for number, arcs in enumerate(begun, edges.ends.max(initial=0) + 1)}
    rows = [(graph.tail[arcs[0]], copy[arcs], arcs[0], False) for arcs in begun if len(arcs) == 1]
    for arcs in begun:
        for arc in graph.after(arcs[-1]):
            endings = [(*arcs[at:], arc) for at in range(len(arcs) + 1)]
            head = next((copy[each] for each in endings if each in copy), graph.head[arc])
            rows.append((copy[arcs], head, arc, not forbidden.isdisjoint(endings)))
    return graph.head[[arcs[-1] for arcs in begun]], np.array(rows, np.intp).reshape(-1, 4)


class _Graph:
    def __init__(self, edges: Edges) -> None:
        self.tail, self.head = edges.ends.ravel(), edges.ends[:, ::-1].ravel()
        self._head_node, self._allowed = edges.nodes[:, ::-1].ravel(), edges.allowed.ravel()
        self._by_tail, self._by_way = np.argsort(self.tail), np.argsort(edges.way, kind="stable")
        self._tails, self._ways = self.tail[self._by_tail], edges.way[self._by_way]

    def after(self, arc: int) -> list[int]:
        first, last = self._tails.searchsorted((self.head[arc], self.head[arc] + 1))
        return [each for each in self._by_tail[first:last].tolist() if self._allowed[each]]

    def forbidden_by(self, rule: Restriction) -> Iterator[Arcs]:
        """Nothing, if its ways do not meet as it says, or a car may not use one of them."""
        onward = [arcs[0] for arcs in self._along(rule.end)]
        for start in self._along(rule.start):
            if rule.node not in (None, self._head_node[start[-1]]):
                continue
            arcs = self._through(start[-1:], rule.via)
            after = self.after(arcs[-1]) if arcs else []
            if named := set(after).intersection(onward):
                yield from ((*arcs, arc) for arc in after if (arc in named) != rule.is_only)

    def _through(self, arcs: Arcs, ways: list[int]) -> Arcs:
        """These arcs, continued along all of the ways, which may be listed in any order."""
        while ways:
            onward = ((way, more) for way in ways for more in self._along(way))
            fitting = [each for each in onward if self.tail[each[1][0]] == self.head[arcs[-1]]]
            if not fitting:
                return ()
            arcs, ways = arcs + fitting[0][1], [way for way in ways if way != fitting[0][0]]
        return arcs

    def _along(self, way: int) -> list[Arcs]:
        """Its arcs, in each direction that is allowed."""
        first, last = self._ways.searchsorted((way, way + 1))
        forward = (2 * self._by_way[first:last]).tolist()
        both = tuple(forward), tuple(arc + 1 for arc in reversed(forward))
        return [arcs for arcs in both if arcs and self._allowed[arcs[0]]]
