"""The search for the optimum: the root node, and then a proof for each piece of the instance."""

from collections.abc import Callable, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait

from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import Clock, OutOfTimeError
from uflsc_pyomo.search.branch_and_bound.parallel_tree import Tree
from uflsc_pyomo.search.covering.pieces import Pieces
from uflsc_pyomo.search.covering.useful_pairs import useful_pairs
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE
from uflsc_pyomo.search.proof import SHORT_WORK, SPARSE, Proof
from uflsc_pyomo.search.root_node import STALL, RootNode
from uflsc_pyomo.search.scaling.coarse_to_fine import improve_coarsely, started_root

_SMALL_STALL = 3 * STALL  # where nodes are cheap, branching pays sooner
_POLL_SECONDS = 0.02  # while HiGHS has the only thread


def solve_exactly(best: Incumbent, clock: Clock, gap: float, seed: int, threads: int) -> None:
    """Improve `best` until its gap is at most `gap`, or the clock expires."""

    def enough() -> bool:
        return best.gap <= max(gap, TOLERANCE) or clock.expired

    with clock.stage("prices"):
        root = started_root(best, clock, seed, threads)
        root.solve(clock, gap, STALL if root.is_large else _SMALL_STALL)
    if enough():
        return
    with clock.stage("branching"), ThreadPoolExecutor(1) as second:
        pool = second if threads > 1 else None
        improve_coarsely(root, clock, gap, seed, pool)
        if enough():
            return
        tree = Tree(root, seed)
        while tree.work < SHORT_WORK:
            tree.advance(pool)
            if tree.finished or enough():
                return
        pairs = useful_pairs(best.instance, SPARSE)
        pieces = Pieces(best, pairs) if pairs else None
        proofs = _Proofs(clock, seed, threads, pool)
        if pieces and pieces.count > 1:
            del tree, root  # to free their memory
            proofs.run(pieces.unsolved(), enough, pieces)
        else:
            proofs.started[0] = Proof(tree, pairs)
            proofs.run([0], enough, None)


class _Proofs:
    """Advances the pieces' proofs in turn. HiGHS takes the place of the second thread."""

    def __init__(self, clock: Clock, seed: int, threads: int, pool: Executor | None) -> None:
        self.clock, self.seed, self.threads, self.pool = clock, seed, threads, pool
        self.started: dict[int, Proof] = {}  # by piece, until it is finished
        self._running: Future[None] | None = None

    def run(
        self, numbers: Iterable[int], enough: Callable[[], bool], pieces: Pieces | None
    ) -> None:
        """`pieces` is None if the only proof is that of the whole."""
        waiting = list(numbers)
        taking_turns = len(waiting) > 1
        highs = ThreadPoolExecutor(1)
        try:
            while waiting and not enough():
                for piece in waiting.copy():
                    if not self.clock.expired and self._advance(piece, pieces):
                        waiting.remove(piece)
                    self._keep_busy(highs, taking_turns)
                if pieces:
                    pieces.offer()
        except OutOfTimeError:
            pass  # what the proofs have found still counts
        finally:
            for proof in self.started.values():
                if proof.program:
                    proof.program.abandoned = True
            highs.shutdown(wait=False)  # it may take seconds to notice, and then ends by itself
        for piece, proof in self.started.items():
            proof.hear_program(finally_=True)
            if pieces:
                pieces.take(piece, proof.best)
        if pieces:
            pieces.offer()

    def _advance(self, piece: int, pieces: Pieces | None) -> bool:
        """True if that finishes the piece."""
        if piece not in self.started:
            assert pieces is not None
            own, prices = pieces.part(piece)
            root = RootNode(own, self.seed, self.threads, prices=prices)
            root.solve(self.clock)
            self.started[piece] = Proof(Tree(root, self.seed, pieces.share(piece)))
        proof = self.started[piece]
        if self._running and not self.pool:
            wait([self._running], _POLL_SECONDS)
        elif not proof.tree.finished:
            proof.advance(None if self._running else self.pool, self.clock)
        proof.hear_program()
        if pieces:
            pieces.take(piece, proof.best)
        if proof.tree.finished:
            del self.started[piece]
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
