"""What the root, the tree and the proof ask of their parts. `assembly` chooses the parts."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from concurrent.futures import Executor
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol, Self

from uflsc_pyomo.core import Floats, Incumbent, Mask, Plan, Problem
from uflsc_pyomo.runtime import Clock

if TYPE_CHECKING:
    from uflsc_pyomo.search.branch_and_bound.node_loop import Branching, NodeMethod, NodePlans
    from uflsc_pyomo.search.branch_and_bound.tree import Tree
    from uflsc_pyomo.search.branch_and_bound.worker import Worker
    from uflsc_pyomo.search.data.tiling import Tiling
    from uflsc_pyomo.search.lagrangian.pricing import SitePrices
    from uflsc_pyomo.search.lagrangian.subproblem import Dual, Start
    from uflsc_pyomo.search.proof import Proof
    from uflsc_pyomo.search.root import Root


class Parts(NamedTuple):
    """A root, a worker or a proof calls these to make parts of its own."""

    subproblem: Callable[[Incumbent, Start, int], Subproblem]  # the last is the number of threads
    method: Callable[..., PriceMethod]  # given a subproblem of that kind
    plans: Callable[[Root], PlanMaker]
    aids: tuple[Callable[[Tree], Aid], ...]
    coarsening: Coarsening | None
    explore: Callable[[Branching, Any, Any, float], None]  # the node loop, for these parts
    polish: Callable[[Incumbent, Parts, Floats | None, Iterable[Mask], Clock, int], bool] | None


class Subproblem(Protocol):
    """What the prices pay each site, and the bound that follows from that."""

    dual: Dual  # the prices, and the variables that a node has fixed
    bound: float  # as of the last evaluation, for plans within `tiling.sites`

    @property
    def tiling(self) -> Tiling: ...

    def evaluate(self, gap: float) -> float:
        """The bound afresh. It may be too low by a small share of this gap."""

    def make_exact(self) -> None:
        """Bring `bound` to what anyone would find who checks the prices."""

    def price_sites(self) -> SitePrices:
        """All of them, with tiles or without."""

    def copy(self) -> Self:
        """For a worker: on the same tiling, but with a dual of its own."""


class PriceMethod(Protocol):
    """Moves the prices of a subproblem so that its bound rises, and estimates the LP's y and z."""

    def start(self, best: Incumbent, has_prices: bool) -> None:
        """Evaluate the first prices. Unless the root was given some, find them."""

    def restart(self, sites_joined: bool) -> None:
        """Before the root's rounds begin, or go on with more sites."""

    def run_round(self, best: Incumbent) -> bool:
        """Take a round of steps at the root. True if they were taken back."""

    def leave_stall(self, best: Incumbent) -> bool:
        """Try prices that steps would not find. True if further rounds are worth their time."""

    def at_nodes(self, root: Root) -> NodeMethod:
        """For a worker's next epoch."""


class PlanMaker(Protocol):
    """Makes plans for a root, and offers them to its incumbent."""

    @property
    def work(self) -> int: ...

    def try_estimates(self, clock: Clock) -> None:
        """Round the root's y and z."""

    def try_installations(self, installed: Mask, clock: Clock) -> None: ...

    def mend(self, clock: Clock) -> None:
        """After the root's last round, in case the estimates have made no good plan."""

    def at_nodes(self, subproblem: Subproblem, seed: int) -> NodePlans:
        """For the worker that has this subproblem."""

    def epoch_limits(self, tree: Tree) -> tuple[float, float]:
        """The least and the most work of an epoch."""

    def improve(self, tree: Tree, index: int, offered: float, work: float) -> float:
        """Search for a better plan, on the thread of the worker with this index.

        It may take more than is `offered` of the epoch's `work`, and returns what it took.
        """

    def best_of(self, workers: list[Worker]) -> Plan | None:
        """The best of what the threads have found, if that beats the incumbent."""


class Aid(Protocol):
    """Helps a tree that would be slow by itself."""

    def advance(self, proof: Proof, pool: Executor | None, clock: Clock) -> None:
        """After each epoch."""


class Coarsening(NamedTuple):
    """How a maker of plans works with merged clients."""

    assign: Callable[[Problem, Mask, Clock], Plan | None]  # a plan from installations
    search: Callable[[Tree, Executor | None, Callable[[], bool]], None]  # until the last is true
    search_share: float  # of the time that is left
    dive: Callable[[Root], None] | None = None  # for a good plan, in half the time of the start
    few_clients: int = 0  # merging so few saves little time
    enough_sites: float = float("inf")  # of very many, for the merged clients
    far_too_many: float = float("inf")  # times the sites that are likely to open, in a first plan
    set_share: float = 1.0  # of the usual size of a working set
    takes_all_sites: bool = False  # into the first working set as far as they fit, paid or not
    joins_services: bool = False  # where sites get nearly all, one may stand for them
