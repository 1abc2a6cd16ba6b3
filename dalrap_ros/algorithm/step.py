"""The update equation, written once for the live agent's floats and the simulator's arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from dalrap_ros.problem.numbers import Array

Value = TypeVar('Value', float, Array)


@dataclass(frozen=True)
class Gains:
    """The constants of the step. With g = beta = k = 1 they are the paper's."""

    rho: float
    h: float
    g: float
    beta: float
    k: float

    @property
    def stiffness(self) -> float:
        """The q in the step's proximal weight, t = inertia / q."""
        return 1 / (self.h * self.k) + self.rho + self.h


def step(
    x: Value,
    y: Value,
    share: Value,
    pull: Value,
    inertia: Value,
    gains: Gains,
    prox: Callable[[Value], Value],
) -> tuple[Value, Value]:
    """Advance (9b) and (9c) by one step, and return the new x and y.

    With m = `pull` = sum of c_ij (y_i - y_j), S = `inertia`, and d = `share` = b + v, where
    the caller has already advanced (9a) as v += h g m:

        S (y' - y) / h   = x' - d - beta m
        (x' - x) / (h k) = -S f'(x') - rho (x' - d) - S y'     within the limits

    For S = 1, c_ij = a_ij, unit gains and h -> 0 this is (9). It is implicit in the agent's
    own variables, so putting the first line into the second leaves one proximal step of f,
    which holds limits exactly and takes linear and kinked costs without chatter. `prox` is
    that step for t = S / gains.stiffness.
    """
    # In-place arithmetic keeps large arrays in the cache.
    h = gains.h
    balance = gains.beta * pull
    balance += share
    z = x * (1 / (h * gains.k))
    z += gains.rho * share
    z += h * balance
    z -= inertia * y
    z *= 1 / gains.stiffness
    x = prox(z)
    balance -= x
    balance *= -h
    balance /= inertia
    balance += y
    return x, balance
