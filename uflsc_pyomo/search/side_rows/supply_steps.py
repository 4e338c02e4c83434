"""The primal-dual steps for the suppliers. Each source has a price, its capacity's multiplier.

An outlet's supply price is the least sum of a lane's cost and its source's price. Its *shares* move
towards that lane, and a source's price moves with what they draw beyond its capacity.
"""

from typing import Any, NamedTuple

import numpy as np

from uflsc_pyomo.core import Floats, Indices
from uflsc_pyomo.search.data.tiles import CLOSED, FREE
from uflsc_pyomo.search.jit.kernel import inner_kernel
from uflsc_pyomo.search.lagrangian.subproblem import Dual
from uflsc_pyomo.search.side_rows.live_rows import new_gain
from uflsc_pyomo.search.side_rows.outlets import Outlets
from uflsc_pyomo.search.side_rows.sources import Sources

_PACE = 3  # times the clients' rate, for a source that is asked for twice its capacity
_LEAST_SIZE = 0.1  # of the mean; a smaller source would overshoot with each client
_TRUSTED_RATES = 10  # of the clients: so far may a price move in a round, times its gain
_BOLDNESS = 0.5  # the product of the rates of a source's price and of the shares
_LEAST_SHARE = 0.2  # a lane counts so much, since it may come to have more

_SOURCE = np.dtype(
    [
        ("price", "f8"),  # for a unit; infinite if its supplier is closed
        ("mean_price", "f8"),
        ("lowest", "f8"),  # price in this round
        ("highest", "f8"),
        ("move", "f8"),  # in the last step
        ("sent", "f8"),  # in the last step
        ("mean_sent", "f8"),
        ("rate", "f8"),  # the move for a unit beyond its capacity
        ("gain", "f8"),  # multiplies the rate; it is kept from round to round
        ("contested", "f8"),  # what it sends to outlets that have other lanes too
    ]
)


class LiveSupply(NamedTuple):
    """The *live* lanes are those that can be a live outlet's cheapest in this round."""

    source: Any  # by source, of the type _SOURCE
    lane_source: Indices
    trial: Floats  # by lane: scratch


def new_live_supply(sources: Sources) -> LiveSupply:
    source = np.zeros(len(sources.capacity), _SOURCE)
    source["gain"] = 1.0
    return LiveSupply(source, np.zeros(sources.cost.size, np.intp), np.zeros(sources.cost.size))


@inner_kernel
def start_supply(
    sources: Sources, dual: Dual, live: LiveSupply, outlets: Outlets, count: int, rate: float
) -> None:
    """Before a round on so many outlets. `rate` is that of the clients' prices, for a unit."""
    for source in range(len(live.source)):
        own, state = live.source[source], dual.supplier_state[sources.supplier[source]]
        # Until its supplier is surely open, a unit pays its part of the opening cost.
        least = sources.unit_opening[source] if state == FREE else 0.0
        own.price, reach = max(dual.margin[source], least), _TRUSTED_RATES * rate * max(own.gain, 1)
        own.lowest = max(own.price - reach, least)
        own.highest = max(min(own.price + reach, sources.most_price), least)
        if state == CLOSED:
            own.price = own.lowest = own.highest = np.inf
        size = min(
            max(sources.capacity[source], _LEAST_SIZE * sources.demand / len(live.source)),
            sources.demand,
        )
        own.rate, own.mean_price = _PACE * rate / size, own.price
        own.move = own.contested = 0.0
    lanes = 0
    for outlet in outlets.live[:count]:
        costs, shares = sources.cost[outlet.number], dual.lane_share[outlet.number]
        outlet.supply_price = dual.multipliers[sources.first + outlet.number]
        outlet.first_lane, most = lanes, np.inf
        for source in range(len(costs)):
            most = min(most, costs[source] + live.source[source].highest)
        for source in range(len(costs)):
            if costs[source] + live.source[source].lowest <= most < np.inf:
                live.lane_source[lanes], lanes = source, lanes + 1
            else:
                shares[source] = 0.0
        for lane in range(outlet.first_lane, lanes if lanes > outlet.first_lane + 1 else 0):
            source = live.lane_source[lane]
            live.source[source].contested += outlet.load * max(shares[source], _LEAST_SHARE)
    outlets.live[count].first_lane = lanes
    dual.work[0] += 2 * count * len(live.source)


@inner_kernel
def move_supply(
    sources: Sources,
    dual: Dual,
    live: LiveSupply,
    outlets: Outlets,
    count: int,
    scale: float,
    newest: float,
) -> None:
    """One step, which sets each outlet's `move`. `newest` is its weight in the means."""
    for own in live.source:
        own.sent = 0.0
    for index in range(count):
        _move_shares(sources, dual, live, outlets, index)
    for source in range(len(live.source)):
        own = live.source[source]
        own.mean_sent += newest * (own.sent - own.mean_sent)
        if own.price < np.inf:
            price = own.price + own.gain * own.rate * (own.sent - sources.capacity[source])
            move = min(max(price, own.lowest), own.highest) - own.price
            own.gain = new_gain(own.gain, move * own.move)
            own.price, own.move = own.price + move, move
            own.mean_price += newest * (own.price - own.mean_price)
    for index in range(count):
        outlet, price = outlets.live[index], sources.most_price
        for lane in range(outlet.first_lane, outlets.live[index + 1].first_lane):
            source = live.lane_source[lane]
            price = min(price, sources.cost[outlet.number, source] + live.source[source].price)
        outlet.supply_price, outlet.move = price, scale * (price - outlet.supply_price)
    dual.work[0] += 3 * outlets.live[count].first_lane


@inner_kernel
def _move_shares(
    sources: Sources, dual: Dual, live: LiveSupply, outlets: Outlets, index: int
) -> None:
    """Project them, less their costs, onto those that add up to 1. Adds to what is sent."""
    outlet, trial = outlets.live[index], live.trial
    begin, end = outlet.first_lane, outlets.live[index + 1].first_lane
    shares, inertia, least = dual.lane_share[outlet.number], 0.0, np.inf
    for lane in range(begin, end):
        own = live.source[live.lane_source[lane]]
        inertia = max(inertia, own.gain * own.rate * max(own.contested, outlet.load) / _BOLDNESS)
        trial[lane] = sources.cost[outlet.number, live.lane_source[lane]] + own.price
        least = min(least, trial[lane])
    for lane in range(begin, end):
        trial[lane] = shares[live.lane_source[lane]] - (trial[lane] - least) / (inertia or 1.0)
    level, counted = -1.0, end - begin + 1
    while True:  # Michelot's method
        above, summed = 0, -1.0
        for lane in range(begin, end):
            if trial[lane] > level:
                above, summed = above + 1, summed + trial[lane]
        if not 0 < above < counted:
            break
        level, counted = max(level, summed / above), above
    for lane in range(begin, end):
        source, share = live.lane_source[lane], max(trial[lane] - level, 0.0)
        live.source[source].sent += outlet.load * (2 * share - shares[source])
        shares[source] = share


@inner_kernel
def end_supply(
    sources: Sources, dual: Dual, live: LiveSupply, outlets: Outlets, count: int, scale: float
) -> None:
    """Put the means into `dual`, and set each outlet's `move` to that of the whole round."""
    prices = dual.multipliers[sources.first :]
    for outlet in outlets.live[:count]:
        outlet.supply_price = prices[outlet.number]
    for number in range(len(prices)):
        prices[number] = sources.most_price
        for source in range(len(live.source)):
            price = sources.cost[number, source] + live.source[source].mean_price
            prices[number] = min(prices[number], price)
    for outlet in outlets.live[:count]:
        outlet.move = scale * (prices[outlet.number] - outlet.supply_price)
    for supplier in range(len(dual.u)):
        dual.u[supplier] = 0.0
    for source in range(len(live.source)):
        supplier, capacity = sources.supplier[source], sources.capacity[source]
        used = live.source[source].mean_sent / capacity if capacity else 0.0
        dual.u[supplier] = max(dual.u[supplier], min(used, 1.0))
    dual.work[0] += sources.cost.size // 2
