"""What one agent controls: a cost, limits, a local load, and how its device behaves."""

import math
import re
from dataclasses import dataclass, replace
from typing import NamedTuple

from dalrap_ros.errors import InputError, inside
from dalrap_ros.problem.costs.kinds import Charging, Cost, Quadratic
from dalrap_ros.problem.costs.penalty import Penalised
from dalrap_ros.problem.devices.links import Link, checked_link
from dalrap_ros.problem.numbers import not_negative, number, positive
from dalrap_ros.problem.records import fields_of

MONITOR = 'monitor'
LONGEST_NAME = 64
RESPONSE = 0.1  # seconds, unless a unit says otherwise
_NAME = re.compile(r'[A-Za-z](_?[A-Za-z0-9])*_?')


def check_token(name: object) -> str:
    """Return `name` if ROS can use it for a node, or as a part of a topic's name."""
    if not isinstance(name, str) or len(name) > LONGEST_NAME or not _NAME.fullmatch(name):
        raise InputError(
            f'ROS cannot use the name {str(name)[:80]!r}: start with a letter, and go on with '
            f'letters, digits and single underscores, {LONGEST_NAME} at most'
        )
    return name


def check_name(name: object) -> str:
    """Return `name` if an agent can have it."""
    if name == MONITOR:
        raise InputError(f"the name '{MONITOR}' belongs to the monitor")
    return check_token(name)


def private(name: str) -> InputError:
    """Return the error for needing a cost that another controller keeps."""
    return InputError(f"the cost of '{name}' is private: this scenario does not hold it")


class Ramp(NamedTuple):
    """The most that a setpoint rises and falls in a second."""

    up: float = math.inf
    down: float = math.inf


class Failsafe(NamedTuple):
    """A device goes to `value` by itself once no setpoint has come for `after` seconds."""

    value: float
    after: float


class Storage(NamedTuple):
    """A battery's capacity, in the scenario's unit times hours, and the part that is to stay."""

    capacity: float
    reserve: float = 0.0


@dataclass(frozen=True)
class Unit:
    """One agent's part of the problem. `cost` is None where another controller keeps it.

    `ramp`, `failsafe`, `storage` and `device` may also be mappings. See docs/devices.md.
    """

    name: str
    cost: Cost | None
    min: float = -math.inf
    max: float = math.inf
    load: float = 0.0
    label: str = ''
    ramp: float | Ramp | None = None  # the most that its setpoint changes in a second
    min_on: float = 0.0  # its setpoint is 0, or at least this
    min_on_time: float = 0.0
    min_off_time: float = 0.0
    response: float = RESPONSE  # seconds that its device may take to follow a setpoint
    failsafe: Failsafe | None = None
    storage: Storage | None = None
    device: Link | None = None  # how its driver reaches it

    def __post_init__(self) -> None:
        check_name(self.name)
        object.__setattr__(self, 'min', number(self.min, 'min', infinite=True))
        object.__setattr__(self, 'max', number(self.max, 'max', infinite=True))
        object.__setattr__(self, 'load', number(self.load, 'load'))
        if self.ramp is not None:
            with inside('ramp'):
                object.__setattr__(self, 'ramp', _checked_ramp(self.ramp))
        if self.min > self.max:
            raise InputError(f'min ({self.min:.12g}) is above max ({self.max:.12g})')
        if self.min == math.inf or self.max == -math.inf:
            raise InputError('the limits leave no finite allocation')
        if self.is_real_device:
            self._check_device()
        if isinstance(self.cost, Cost):
            with inside('cost'):
                self.cost.check(self.min, self.max)
        elif self.cost is not None:
            raise InputError(f'expected a Cost, got {type(self.cost).__name__}', 'cost')

    @property
    def known_cost(self) -> Cost:
        """The cost, for work that cannot do without it."""
        if self.cost is None:
            raise private(self.name)
        return self.cost

    @property
    def ramps(self) -> Ramp:
        """How fast its setpoint may rise and fall."""
        if isinstance(self.ramp, Ramp):
            return self.ramp
        return Ramp(self.ramp or math.inf, self.ramp or math.inf)

    @property
    def is_real_device(self) -> bool:
        """Whether it has any of the keys that scenario format 3 added."""
        keys = self.min_on, self.min_on_time, self.min_off_time, self.response, self.failsafe
        others = isinstance(self.ramp, Ramp) or isinstance(self.cost, Charging)
        return (
            others
            or keys != (0, 0, 0, RESPONSE, None)
            or (self.storage, self.device) != (None, None)
        )

    @property
    def floor(self) -> float:
        """What a shared limit always keeps for it, as its device may go there unasked."""
        return self.min if self.failsafe is None else max(self.min, self.failsafe.value)

    @property
    def ceiling(self) -> float:
        """The most that its device can be at. Out of service it is at 0."""
        return max(self.max, 0.0)

    def clip(self, x: float) -> float:
        """Return the allocation within the limits that is nearest to x."""
        return min(max(x, self.min), self.max)

    def switched_off(self) -> 'Unit':
        """Return this unit out of service: it supplies nothing and costs nothing."""
        return Unit(self.name, Quadratic(), 0.0, 0.0, self.load, self.label, self.ramp)

    def within(self, low: float, high: float) -> 'Unit':
        """Return what the optimiser sees of this unit: its cost, between other limits."""
        return Unit(self.name, self.cost, low, high, self.load, self.label, self.ramp)

    def switched(self, *, on: bool) -> 'Unit':
        """Return this unit held on or off, if it has a `min_on`."""
        if not self.min_on:
            return self
        return self.within(self.min_on, self.max) if on else self.within(0.0, 0.0)

    def steepest(self) -> float:
        """Return the largest |f'| within the limits, which the penalty's weight depends on."""
        if math.isinf(self.max - self.min):
            raise InputError('limits by penalty need a finite min and max')
        return max(abs(self.known_cost.derivative(x)) for x in (self.min, self.max))

    def softened(self, steepest: float, epsilon: float) -> 'Unit':
        """Return this unit with a penalty in place of its limits.

        No limit's multiplier exceeds twice the fleet's steepest slope. A weight above that
        keeps the optimum within ε of the limits.
        """
        cost = Penalised(self.known_cost, self.min, self.max, 2.5 * (steepest or 1.0), epsilon)
        return replace(self, cost=cost, min=-math.inf, max=math.inf)

    def _check_device(self) -> None:
        for key in ('min_on', 'min_on_time', 'min_off_time', 'response'):
            object.__setattr__(self, key, not_negative(getattr(self, key), key))
        if self.min_on > self.ceiling:
            raise InputError(f'{self.min_on:.12g} is above max ({self.max:.12g})', 'min_on')
        if self.min_on and self.min != 0:
            raise InputError(f"needs 'min: 0', which is off, not {self.min:.12g}", 'min_on')
        for key in ('min_on_time', 'min_off_time'):
            if getattr(self, key) and not self.min_on:
                raise InputError("needs a 'min_on'", key)
        if self.failsafe is not None:
            with inside('failsafe'):
                object.__setattr__(self, 'failsafe', self._checked_failsafe())
        if self.device is not None:
            with inside('device'):
                object.__setattr__(self, 'device', checked_link(self.device))
        if self.storage is not None:
            with inside('storage'):
                object.__setattr__(self, 'storage', self._checked_storage())

    def _checked_storage(self) -> Storage:
        keys = fields_of(Storage, self.storage)
        if not 0 <= (reserve := number(keys.get('reserve', 0.0), 'reserve')) < 1:
            raise InputError(
                f'is a part of the capacity, from 0 to under 1, not {reserve:g}', 'reserve'
            )
        if not -math.inf < self.min <= 0 <= self.max < math.inf:
            raise InputError('needs a finite min and max, between which it can be idle at 0')
        return Storage(positive(keys['capacity'], 'capacity'), reserve)

    def _checked_failsafe(self) -> Failsafe:
        keys = fields_of(Failsafe, self.failsafe)
        value, after = number(keys['value'], 'value'), number(keys['after'], 'after')
        if not min(self.min, 0.0) <= value <= self.ceiling:
            raise InputError(
                f'{value:.12g} is outside {self.min:.12g} to {self.max:.12g}', 'value'
            )
        if 0 < value < self.min_on:
            raise InputError(f'{value:.12g} is between 0 and min_on ({self.min_on:.12g})', 'value')
        if after < 2:
            raise InputError('must be at least 2 s, as a setpoint comes each second', 'after')
        return Failsafe(value, after)


def _checked_ramp(given: object) -> float | Ramp:
    if not isinstance(given, dict | tuple | list):
        return positive(given)
    keys = {key: x for key, x in fields_of(Ramp, given).items() if x != math.inf}
    if not keys:
        raise InputError("expected a number, or 'up' and 'down'")
    return Ramp(**{key: positive(x, key) for key, x in keys.items()})
