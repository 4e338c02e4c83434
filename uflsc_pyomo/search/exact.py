"""The search for the optimum: the root node, and then a proof for each piece of the problem."""

from collections.abc import Callable
from concurrent.futures import Executor, Future, ThreadPoolExecutor, wait
from functools import partial

from uflsc_pyomo.core import Incumbent
from uflsc_pyomo.runtime import Clock
from uflsc_pyomo.search.branch_and_bound.parallel_tree import Tree
from uflsc_pyomo.search.covering.pieces import Pieces
from uflsc_pyomo.search.data.tiling import Tiling
from uflsc_pyomo.search.lagrangian.subproblem import TOLERANCE
from uflsc_pyomo.search.proof import SHORT_WORK, Proof
from uflsc_pyomo.search.root_node import STALL, RootNode
from uflsc_pyomo.search.scaling.coarse_to_fine import started_root

_SMALL_STALL = 3 * STALL  # where nodes are cheap, branching pays sooner
_POLL_SECONDS = 0.02  # while HiGHS has the only thread

_Start = Callable[[], Proof]


def solve_exactly(best: Incumbent, clock: Clock, gap: float, seed: int, threads: int) -> None:
    """Improve `best` until its gap is at most `gap`, or the clock expires."""

    def enough() -> bool:
        return best.gap <= max(gap, TOLERANCE) or clock.expired

    start_root, new_tree, new_proof = _stages(best)
    with clock.stage("prices"):
        root = start_root(best, clock, seed, threads)
        root.solve(clock, gap, STALL if root.is_large else _SMALL_STALL)
    if enough():
        return
    with clock.stage("branching"), ThreadPoolExecutor(1) as second:
        pool = second if threads > 1 else None
        root.improve_coarsely(clock, gap, seed, pool)
        if enough():
            return
        tree = new_tree(root, seed)
        # Under capacities, a small problem may need the proof's aids at once.
        while tree.work < SHORT_WORK and (root.is_large or not best.problem.is_capacitated):
            tree.advance(pool)
            if tree.finished or enough():
                return
        whole, proofs = new_proof(tree), _Proofs(clock, pool)
        # A number of sites ties all together, and with capacities any pair may be of use.
        pairs = None if best.problem.site_count or best.problem.is_capacitated else whole.pairs
        if pairs and (pieces := Pieces(best, pairs)).count > 1:
            del whole, tree, root  # to free their memory
            start = partial(_start_piece, pieces, clock, seed, threads)
            proofs.run([partial(start, piece) for piece in pieces.unsolved()], enough, pieces.offer)
        else:
            proofs.run([lambda: whole], enough)


def _stages(
    best: Incumbent,
) -> tuple[Callable[..., RootNode], Callable[..., Tree], Callable[..., Proof]]:
    if not best.problem.is_capacitated:
        return started_root, Tree, Proof
    from uflsc_pyomo.search.capacitated import coarse_to_fine, proof, tree

    return coarse_to_fine.started_root, tree.CapacitatedTree, proof.CapacitatedProof


def _start_piece(pieces: Pieces, clock: Clock, seed: int, threads: int, piece: int) -> Proof:
    best, prices = pieces.part(piece)
    root = RootNode(best, Tiling(best.problem, None, prices, threads), seed, prices)
    root.solve(clock)
    return Proof(Tree(root, seed, pieces.share(piece)))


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
