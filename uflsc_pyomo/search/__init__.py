"""Methods that use the problem's own structure. Importing this does not import Numba."""

from uflsc_pyomo.core.clock import Clock
from uflsc_pyomo.core.incumbent import Incumbent


def find_prices(best: Incumbent, clock: Clock) -> None:
    """Offer good prices and a plan to `best`; it holds both afterwards, however short the time."""
    from uflsc_pyomo.search.root import Root

    with clock.stage("prices"):
        Root(best).improve(clock)
