"""The paper's way of holding limits."""

import math
from dataclasses import dataclass

from dalrap_ros.problem.costs.kinds import Cost


@dataclass(frozen=True)
class Penalised(Cost):
    """A cost plus the paper's smooth ε-exact penalty for leaving [low, high].

    The penalty is weight p(t) at a distance t outside, with p(t) = t^2 / 2ε up to ε and
    t - ε/2 beyond. The cost itself continues along its tangent there, as it need not be
    defined or convex outside its limits.
    """

    cost: Cost
    low: float
    high: float
    weight: float
    epsilon: float

    def check(self, low: float, high: float) -> None:
        self.cost.check(self.low, self.high)

    def value(self, x: float) -> float:
        edge = min(max(x, self.low), self.high)
        t = abs(x - edge)
        p = t * t / (2 * self.epsilon) if t <= self.epsilon else t - self.epsilon / 2
        return self.cost.value(edge) + self.cost.derivative(edge) * (x - edge) + self.weight * p

    def derivative(self, x: float) -> float:
        edge = min(max(x, self.low), self.high)
        slope = min(max((x - edge) / self.epsilon, -1.0), 1.0)
        return self.cost.derivative(edge) + self.weight * slope

    def prox(self, z: float, t: float, low: float, high: float) -> float:
        x = self.cost.prox(z, t, self.low, self.high)
        beyond = z - t * self.cost.derivative(x) - x
        if (x == self.low and beyond < 0) or (x == self.high and beyond > 0):
            size, push = abs(beyond), t * self.weight
            x += math.copysign(max(size / (1 + push / self.epsilon), size - push), beyond)
        return min(max(x, low), high)
