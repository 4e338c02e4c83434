"""The search for the optimum: the root node, and then a proof for each piece of the problem."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from functools import partial

from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search import shortcuts
from uflsc_pyomo.search.branch_and_bound.tree import Tree
from uflsc_pyomo.search.covering.pieces import Pieces
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE, Start
from uflsc_pyomo.search.parts import Parts
from uflsc_pyomo.search.proof import SHORT_WORK, Proof
from uflsc_pyomo.search.related import Earlier
from uflsc_pyomo.search.root import STALL, WIDEST_GAP, Root
from uflsc_pyomo.search.scaling.coarse_to_fine import improve_coarsely, started_root

_SMALL_STALL = 3 * STALL  # where nodes are cheap, branching pays sooner
_WARM_EPOCHS = 6  # for a tree that has started from a like problem
_POLL_SECONDS = 0.02  # while HiGHS has the only thread

_Start = Callable[[], Proof]


def solve_exactly(
    best: Incumbent,
    parts: Parts,
    clock: Clock,
    gap: float,
    seed: int,
    threads: int,
    earlier: Earlier | None = None,
) -> None:
    """Improve `best` until its gap is at most `gap`, or the clock expires."""

    def enough() -> bool:
        return best.gap <= max(gap, TOLERANCE) or clock.expired

    def start_piece(pieces: Pieces, piece: int) -> Proof:
        own, prices = pieces.part(piece)
        root = Root(own, parts, seed, threads, Start(prices))
        root.solve(clock)
        return Proof(Tree(root, pieces.share(piece)))

    with clock.stage("prices"):
        root = started_root(best, parts, clock, seed, threads, earlier)
        root.solve(clock, gap, STALL if root.tiling.is_large else _SMALL_STALL)
    if enough():
        return
    with clock.stage("branching"), ThreadPoolExecutor(1) as second:
        pool = second if threads > 1 else None
        improve_coarsely(root, clock, gap, pool)
        if enough():
            return
        tree, may_split = Tree(root), shortcuts.INDEPENDENT_SITES.holds(best.problem)
        epochs = _WARM_EPOCHS * root.is_warm
        while epochs > 0 or (may_split and tree.work < SHORT_WORK):
            tree.advance(pool)
            epochs -= 1
            if tree.finished or enough():
                return
        if root.is_warm and (best.gap > WIDEST_GAP or not root.tiling.is_large):
            del tree, root  # its prices may have a wrong scale, from which steps do not recover
            solve_exactly(best, parts, clock, gap, seed, threads)
            return
        whole, proofs = Proof(tree), _Proofs(clock, pool)
        if may_split and whole.pairs and (pieces := Pieces(best, whole.pairs)).count > 1:
            del whole, tree, root  # to free their memory
            starts: list[_Start] = [partial(start_piece, pieces, at) for at in pieces.unsolved()]
            proofs.run(starts, enough, pieces.offer)
        else:
            proofs.run([lambda: whole], enough)


class _Proofs:
    """Advances some proofs in turn. HiGHS takes the place of the second thread."""

    def __init__(self, clock: Clock, pool: Executor | None) -> None:
        self.clock, self.pool = clock, pool
        self.started: dict[_Start, Proof] = {}  # until it is finished
        self._running: Future[None] | None = None

    def run(
        self,
        waiting: list[_Start],
        enough: Callable[[], bool],
        gather: Callable[[], None] = lambda: None,
    ) -> None:
        """Each proof is started when its turn comes. `gather` is called after each round."""
        taking_turns = len(waiting) > 1
        highs = ThreadPoolExecutor(1)
        try:
            while waiting and not enough():
                for start in waiting.copy():
                    if not self.clock.expired and self._advance(start):
                        waiting.remove(start)
                    self._keep_busy(highs, taking_turns)
                gather()
        finally:  # what the proofs have found counts, however they were stopped
            highs.shutdown(wait=False)  # it may take seconds to notice, and then ends by itself
            for proof in self.started.values():
                if proof.program:
                    proof.program.abandoned = True
                proof.hear_program(finally_=True)
            gather()

    def _advance(self, start: _Start) -> bool:
        """True if that finishes the proof."""
        proof = self.started[start] = self.started.get(start) or start()
        if self._running and not self.pool:
            wait([self._running], _POLL_SECONDS)
        elif not proof.tree.finished:
            proof.advance(None if self._running else self.pool, self.clock)
        proof.hear_program()
        if proof.tree.finished:
            del self.started[start]
            if proof.program:
                proof.program.abandoned = True
        return proof.tree.finished

    def _keep_busy(self, highs: Executor, taking_turns: bool) -> None:
        """If HiGHS is free, give it the program that has had the fewest turns."""
        if self._running and self._running.done():
            self._running.result()  # which raises what it raised
            self._running = None
        programs = [proof.program for proof in self.started.values() if proof.program]
        programs = [program for program in programs if not (program.solved or program.abandoned)]
        if programs and not self._running:
            program = min(programs, key=lambda each: each.turns)
            self._running = highs.submit(program.solve, self.clock, taking_turns)
