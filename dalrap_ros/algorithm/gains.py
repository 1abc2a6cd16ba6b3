"""The constants of the step, and where it starts. `tuner` has the gains that adapt."""

import statistics

import numpy as np

from dalrap_ros.algorithm.step import Gains
from dalrap_ros.problem.costs.arrays import Fleet
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.settings import Settings

HEARTBEAT = 10  # steps between heartbeats, which carry the scales
_WIDEST_START = 3.5  # typical prices


def choose_gains(settings: Settings, *, lock_step: bool) -> Gains:
    """Return the gains that the user set, and defaults for the rest.

    Lock step is stable on every graph while 2 beta + g < 2. Timers that tick out of phase
    act as a delay of up to one step, which calls for a smaller g.
    """
    if settings.gains == 'paper':
        g, beta, k = 1.0, 1.0, 1.0
    else:
        g, beta, k = (1.06, 0.44, 4.3) if lock_step else (0.45, 0.6, 4.3)
    return Gains(settings.rho, settings.h, settings.g or g, settings.beta or beta, settings.k or k)


def slowed(g: float, lag: float) -> float:
    """Return g for a link whose messages take `lag` steps, so that it does not oscillate."""
    return g / (1 + lag / 4)


def price_scale(scenario: Scenario) -> float:
    """Return a typical marginal cost, from whichever costs the scenario holds."""
    if scenario.algorithm.price_scale is not None:
        return scenario.algorithm.price_scale
    even = scenario.total / len(scenario.agents)
    units = [unit for unit in scenario.agents if unit.cost is not None]
    # A charger's cost levels off at its max, so under a cap the worth of its first unit counts.
    first = even if scenario.cap is None else -np.inf
    for x in (first, even + scenario.size, even - scenario.size):
        slopes = [abs(unit.known_cost.derivative(unit.clip(x))) for unit in units]
        if any(slopes):
            return min(statistics.median_low(filter(None, slopes)), 1e15)
    return 1.0


def starting_point(
    fleet: Fleet, share: Array, typical_price: float, *, capped: bool
) -> tuple[Array, Array]:
    """Return the first x and y: each agent's own share, at its own marginal cost."""
    x = fleet.clip(share)
    most = _WIDEST_START * typical_price
    return x, np.clip(-fleet.marginal(x), 0.0 if capped else -most, most)
