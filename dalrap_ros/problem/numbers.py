"""Numbers as users give them, and exact searches over floats."""

import math
import re
import struct
from collections.abc import Callable, Iterable
from numbers import Real

import numpy as np
import numpy.typing as npt

from dalrap_ros.errors import InputError

Array = npt.NDArray[np.float64]
Mask = npt.NDArray[np.bool_]
Index = npt.NDArray[np.intp]

LARGEST = 1e15  # beyond this a float cannot count whole units, so the input is a mistake
_NUMBER = re.compile(r'[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|\.?inf(inity)?)', re.IGNORECASE)


def number(value: object, *place: str | int, infinite: bool = False) -> float:
    """Return `value` as a float, so that 600, 600.0 and '6e2' are the same."""
    if isinstance(value, str):
        text = value.strip().replace('\N{MINUS SIGN}', '-')
        if not _NUMBER.fullmatch(text):
            hint = '; use a decimal point and no commas' if re.search(r'\d,\d', text) else ''
            raise InputError(f'expected a number, got {value[:60]!r}{hint}', *place)
        result = float(text.lower().replace('.inf', 'inf'))
    elif isinstance(value, float | Real) and not isinstance(value, bool):
        result = float(value)
    else:
        got = 'nothing' if value is None else repr(value)[:60]
        raise InputError(f'expected a number, got {got}', *place)
    if abs(result) <= LARGEST or (infinite and math.isinf(result)):
        return result
    raise InputError(f'expected a finite number within ±{LARGEST:g}, got {result:g}', *place)


def positive(value: object, *place: str | int) -> float:
    """Return `value` as a float above zero."""
    result = number(value, *place)
    if result < 1 / LARGEST:
        raise InputError(f'must be above 0, got {result:g}', *place)
    return result


def not_negative(value: object, *place: str | int) -> float:
    """Return `value` as a float of zero or more."""
    result = number(value, *place)
    if result < 0:
        raise InputError(f'must be at least 0, got {result:g}', *place)
    return result


def whole(value: object, *place: str | int, least: int = 0) -> int:
    """Return `value` as an integer of at least `least`."""
    result = number(value, *place)
    if result != int(result) or result < least:
        raise InputError(f'expected a whole number from {least} up, got {result:g}', *place)
    return int(result)


def boolean(value: object, *place: str | int) -> bool:
    """Return `value` as a bool."""
    word = str(value).strip().lower()
    if word not in {'true', 'yes', 'on', '1', 'false', 'no', 'off', '0'}:
        raise InputError(f'expected true or false, got {str(value)[:60]!r}', *place)
    return word in {'true', 'yes', 'on', '1'}


def demand_size(parts: Iterable[float]) -> float:
    """Return what tolerances are relative to: the total demand, or 1 if it comes to nothing."""
    terms = list(parts)
    size = abs(math.fsum(terms))
    return size if size > 1e-6 * math.fsum(map(abs, terms)) else 1.0


def first_true(holds: Callable[[float], bool], low: float, high: float) -> float:
    """Return the least float in [low, high] where a monotone test holds, or else `high`.

    Floats sort like their bit patterns, so 64 halvings are exact at any magnitude.
    """
    below, above = _rank(low) - 1, _rank(high)
    while above - below > 1:
        middle = (below + above) // 2
        if holds(_float(middle)):
            above = middle
        else:
            below = middle
    return _float(above)


def _rank(value: float) -> int:
    bits: int = struct.unpack('q', struct.pack('d', abs(value)))[0]
    return -bits if value < 0 else bits


def _float(rank: int) -> float:
    return math.copysign(struct.unpack('d', struct.pack('q', abs(rank)))[0], rank)
