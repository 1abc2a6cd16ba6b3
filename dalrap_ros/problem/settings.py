"""The `algorithm` section of a scenario."""

from dataclasses import dataclass

from dalrap_ros.errors import InputError, unknown
from dalrap_ros.problem.numbers import boolean, number, positive

CHOICES = {
    'on_silence': ('hold', 'take_over'),
    'gains': ('auto', 'paper'),
    'limits': ('exact', 'penalty'),
}
_RANGES = {'rate': (0.01, 10_000), 'tolerance': (1e-10, 0.1)}


@dataclass(frozen=True)
class Settings:
    """How the agents run. None leaves the choice to the package. See docs/scenario.md."""

    rho: float = 0.5
    rate: float = 50.0
    tolerance: float = 1e-6
    on_silence: str = 'hold'
    silence: float = 3.0
    event_triggered: bool = True
    limits: str = 'exact'
    epsilon: float = 1e-3
    gains: str = 'auto'
    step: float | None = None
    time_scale: float | None = None
    price_scale: float | None = None
    scale: float | None = None
    g: float | None = None
    beta: float | None = None
    k: float | None = None

    def __post_init__(self) -> None:
        for key, value in vars(self).items():
            if value is not None or getattr(Settings, key) is not None:
                object.__setattr__(self, key, _checked(key, value))
        if not 0 <= self.rho < 1:
            raise InputError(f'must be at least 0 and below 1, got {self.rho:g}', 'rho')
        for key, (low, high) in _RANGES.items():
            if not low <= getattr(self, key) <= high:
                raise InputError(f'must be from {low:g} to {high:g}', key)
        if self.step is not None and self.step > 1:
            raise InputError(f'must be at most 1, got {self.step:g}', 'step')
        if self.step is not None and self.time_scale is not None:
            raise InputError('give step or time_scale: time_scale = step * rate', 'time_scale')
        if self.h > 1:
            raise InputError(f'must be at most the rate ({self.rate:g})', 'time_scale')

    @property
    def h(self) -> float:
        """How far one step advances the time of equation (9)."""
        if self.time_scale is not None:
            return self.time_scale / self.rate
        return self.step or (0.1 if self.gains == 'paper' else 1.0)

    @property
    def penalty(self) -> float | None:
        """The penalty's ε, or None when limits are exact."""
        return self.epsilon if self.limits == 'penalty' else None

    @property
    def timeout(self) -> float:
        """Seconds after which a neighbour is silent. It spans ten heartbeats at least."""
        return max(self.silence, 100 / self.rate)


def _checked(key: str, value: object) -> object:
    if key in CHOICES:
        word = str(value).strip().lower()
        if word not in CHOICES[key]:
            raise InputError(unknown('choice', word, CHOICES[key]), key)
        return word
    if key == 'event_triggered':
        return boolean(value, key)
    return number(value, key) if key == 'rho' else positive(value, key)
