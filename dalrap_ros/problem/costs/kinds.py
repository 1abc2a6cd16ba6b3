"""Convex costs. A new one needs only `value` and `derivative`."""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left, bisect_right
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import ClassVar

import numpy as np

from dalrap_ros.errors import InputError
from dalrap_ros.problem.numbers import first_true, number


class Cost(ABC):
    """A convex function of one agent's allocation.

    Subclass it as a frozen dataclass: the fields are then its keys in a scenario. The methods
    are called only within the agent's limits. The rest have general defaults, which a cost
    with a closed form may replace.
    """

    @abstractmethod
    def value(self, x: float) -> float:
        """Return f(x)."""

    @abstractmethod
    def derivative(self, x: float) -> float:
        """Return f'(x). At a kink, the slope of either side will do."""

    def check(self, low: float, high: float) -> None:
        """Raise InputError unless the cost is convex on [low, high], judging by samples."""
        start = low if math.isfinite(low) else min(high, 0.0) - 100
        end = high if math.isfinite(high) else max(low, 0.0) + 100
        try:
            points = [
                (x, float(self.value(x)), float(self.derivative(x)))
                for x in np.linspace(start, end, 65).tolist()
            ]
        except (ArithmeticError, ValueError, TypeError) as error:
            raise InputError(f'cannot be evaluated on [{start:g}, {end:g}]: {error}') from None
        if not np.isfinite(points).all():
            raise InputError(f'is not finite everywhere on [{start:g}, {end:g}]')
        for (x0, f0, slope0), (x1, f1, slope1) in pairwise(points):
            if slope1 < slope0 - 1e-9 * abs(slope0):
                raise InputError(f'is not convex: its derivative falls near x = {x0:g}')
            slack = 1e-9 * (abs(f0) + abs(f1))
            if not slope0 * (x1 - x0) - slack <= f1 - f0 <= slope1 * (x1 - x0) + slack:
                raise InputError(f'its derivative does not match its value near x = {x0:g}')

    def prox(self, z: float, t: float, low: float, high: float) -> float:
        """Return the x in [low, high] that minimises t f(x) + (x - z)^2 / 2."""
        from scipy.optimize import brentq

        def slope(x: float) -> float:
            try:
                return t * self.derivative(x) + x - z
            except OverflowError:
                return math.copysign(1e300, x)

        # The root lies within |slope| of any point. Widen towards it gently, since a steep
        # cost may overflow that far away.
        near = min(max(z, low), high)
        at_near = slope(near)
        reach = min(abs(at_near), 1 + abs(near))
        while at_near:
            far = min(max(near - math.copysign(reach, at_near), low), high)
            if slope(far) * math.copysign(1, at_near) <= 0:
                xtol = 1e-19 * reach + 1e-300
                return float(brentq(slope, near, far, xtol=xtol, maxiter=400, disp=False))
            if far in (low, high):
                return far
            reach *= 4
        return near

    def supply(self, price: float, low: float, high: float) -> float:
        """Return the least x in [low, high] whose marginal cost reaches `price`."""

        def reached(x: float) -> bool:
            try:
                return self.derivative(x) >= price
            except OverflowError:
                return x > 0

        return first_true(reached, low, high)

    def curvature(self, x: float, low: float, high: float) -> float:
        """Return roughly f''(x), for the gains and for judging rest."""
        width = 1e-3 * (abs(x) or min(high - low, 1.0))
        left, right = max(x - width, low), min(x + width, high)
        if left >= right:
            return 0.0
        return max(0.0, (self.derivative(right) - self.derivative(left)) / (right - left))

    def has_kink(self, x: float) -> bool:
        """Say whether the derivative jumps at x. It only guides the gains."""
        return False

    def _as_floats(self, *fields: str) -> None:
        for field in fields:
            object.__setattr__(self, field, number(getattr(self, field), field))


def _not_negative(value: float, field: str) -> None:
    if value < 0:
        raise InputError(f'the cost is not convex: {field} ({value:g}) is below 0', field)


@dataclass(frozen=True)
class Quadratic(Cost):
    """a x^2 + b x + c. With a = 0 the cost is linear."""

    a: float = 0.0
    b: float = 0.0
    c: float = 0.0

    def __post_init__(self) -> None:
        self._as_floats('a', 'b', 'c')

    def value(self, x: float) -> float:
        return (self.a * x + self.b) * x + self.c

    def derivative(self, x: float) -> float:
        return 2 * self.a * x + self.b

    def check(self, low: float, high: float) -> None:
        _not_negative(self.a, 'a')

    def prox(self, z: float, t: float, low: float, high: float) -> float:
        return min(max((z - t * self.b) / (1 + 2 * self.a * t), low), high)

    def curvature(self, x: float, low: float, high: float) -> float:
        return 2 * self.a


@dataclass(frozen=True)
class Polynomial(Cost):
    """A polynomial, with the coefficient of the highest power first."""

    coefficients: tuple[float, ...]

    def __post_init__(self) -> None:
        given = self.coefficients
        if not isinstance(given, list | tuple | np.ndarray) or not 1 <= len(given) <= 13:
            raise InputError('expected a list of 1 to 13 numbers', 'coefficients')
        values = tuple(number(item, 'coefficients', i) for i, item in enumerate(given))
        object.__setattr__(self, 'coefficients', values)

    def value(self, x: float) -> float:
        return float(np.polyval(self.coefficients, x))

    def derivative(self, x: float) -> float:
        result, degree = 0.0, len(self.coefficients) - 1
        for i, coefficient in enumerate(self.coefficients[:-1]):
            result = result * x + (degree - i) * coefficient
        return result

    def check(self, low: float, high: float) -> None:
        # f'' keeps its sign between its roots, so one probe in each gap settles it.
        second = np.polyder((0.0, 0.0, *self.coefficients), 2)
        roots = sorted(float(root.real) for root in np.roots(second))
        far = 1 + 2 * max(abs(x) for x in (0.0, low, high, *roots) if math.isfinite(x))
        ends = [max(low, -far), *(root for root in roots if low < root < high), min(high, far)]
        for x in ((left + right) / 2 for left, right in pairwise(ends) if left < right):
            if np.polyval(second, x) < -1e-9 * np.polyval(np.abs(second), abs(x)):
                raise InputError(f'the cost is not convex near x = {x:g}')


@dataclass(frozen=True)
class PiecewiseLinear(Cost):
    """Straight lines through (x, cost) points. The outer two go on beyond their ends."""

    points: tuple[tuple[float, float], ...]

    def __post_init__(self) -> None:
        given, lists = self.points, (list, tuple, np.ndarray)
        if not (
            isinstance(given, lists)
            and len(given) >= 2
            and all(isinstance(point, lists) and len(point) == 2 for point in given)
        ):
            raise InputError('expected at least two [x, cost] pairs', 'points')
        points = tuple(
            (number(x, 'points', i), number(f, 'points', i)) for i, (x, f) in enumerate(given)
        )
        for i, ((left, _), (right, _)) in enumerate(pairwise(points), 1):
            if right <= left:
                raise InputError(f'x must rise, but {right:g} follows {left:g}', 'points', i)
        object.__setattr__(self, 'points', points)

    @cached_property
    def _kinks(self) -> list[float]:
        return [x for x, _ in self.points[1:-1]]

    @cached_property
    def _slopes(self) -> list[float]:
        return [(f1 - f0) / (x1 - x0) for (x0, f0), (x1, f1) in pairwise(self.points)]

    def value(self, x: float) -> float:
        start, cost = self.points[bisect_right(self._kinks, x)]
        return cost + self.derivative(x) * (x - start)

    def derivative(self, x: float) -> float:
        return self._slopes[bisect_right(self._kinks, x)]

    def check(self, low: float, high: float) -> None:
        for x, (left, right) in zip(self._kinks, pairwise(self._slopes), strict=True):
            if right < left - 1e-12 * abs(left):
                raise InputError(
                    f'the cost is not convex: its slope falls from {left:.9g} to {right:.9g} '
                    f'at x = {x:g}',
                    'points',
                )

    def prox(self, z: float, t: float, low: float, high: float) -> float:
        x = z - t * self._slopes[0]
        for kink, slope in zip(self._kinks, self._slopes[1:], strict=True):
            if x > kink:
                x = max(kink, z - t * slope)
        return min(max(x, low), high)

    def supply(self, price: float, low: float, high: float) -> float:
        return min(max([low, *self._kinks, high][bisect_left(self._slopes, price)], low), high)

    def curvature(self, x: float, low: float, high: float) -> float:
        return 0.0

    def has_kink(self, x: float) -> bool:
        return x in self._kinks


@dataclass(frozen=True)
class Exponential(Cost):
    """a exp(k x) + b x + c."""

    a: float
    k: float
    b: float = 0.0
    c: float = 0.0

    def __post_init__(self) -> None:
        self._as_floats('a', 'k', 'b', 'c')

    def _growth(self, x: float) -> float:
        return self.a * math.exp(min(self.k * x, 400))  # far past any price, short of overflow

    def value(self, x: float) -> float:
        return self._growth(x) + self.b * x + self.c

    def derivative(self, x: float) -> float:
        return self.k * self._growth(x) + self.b

    def check(self, low: float, high: float) -> None:
        _not_negative(self.a, 'a')


@dataclass(frozen=True)
class Logarithmic(Cost):
    """-weight ln(x + offset): a utility to maximise, written as a cost."""

    weight: float = 1.0
    offset: float = 0.0

    def __post_init__(self) -> None:
        self._as_floats('weight', 'offset')

    def value(self, x: float) -> float:
        return -self.weight * math.log(x + self.offset)

    def derivative(self, x: float) -> float:
        return -self.weight / (x + self.offset)

    def check(self, low: float, high: float) -> None:
        _not_negative(self.weight, 'weight')
        if low + self.offset <= 0:
            raise InputError(f'ln(x + offset) needs a min above {0 - self.offset:g}')


@dataclass(frozen=True)
class Deadband(Cost):
    """a d^2 + b x + c, where d is the distance of x from [start, end]: flat in between."""

    a: float
    start: float
    end: float
    b: float = 0.0
    c: float = 0.0

    def __post_init__(self) -> None:
        self._as_floats('a', 'start', 'end', 'b', 'c')

    def _distance(self, x: float) -> float:
        return x - min(max(x, self.start), self.end)

    def value(self, x: float) -> float:
        return self.a * self._distance(x) ** 2 + self.b * x + self.c

    def derivative(self, x: float) -> float:
        return 2 * self.a * self._distance(x) + self.b

    def check(self, low: float, high: float) -> None:
        _not_negative(self.a, 'a')
        if self.start > self.end:
            raise InputError(f'start ({self.start:g}) is above end ({self.end:g})')


@dataclass(frozen=True)
class Charging(Cost):
    """A car or robot that wants some energy by some time. See docs/charging.md.

    Its agent puts `at` its present worth in the place of this, which only tells the prices' size.
    """

    FADE: ClassVar[float] = 0.3  # by how much the marginal worth falls from 0 to the unit's max

    @staticmethod
    def worth(urgency: float) -> float:
        """Return the worth of a first unit of power, at an urgency from 0 to 1."""
        return 1 + 3 * urgency

    @classmethod
    def at(cls, worth: float, most: float) -> Quadratic:
        """Return the cost whose marginal worth is worth (1 - FADE x / most)."""
        return Quadratic(cls.FADE * worth / (2 * most), -worth)

    def value(self, x: float) -> float:
        return -self.worth(0.5) * x

    def derivative(self, x: float) -> float:
        return -self.worth(0.5)

    def check(self, low: float, high: float) -> None:
        if low != 0 or not 0 <= high < math.inf:
            raise InputError("a charging cost needs 'min: 0' and a finite max")
