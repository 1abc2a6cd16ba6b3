"""Numbers to and from Modbus words, and between the units of a scenario and of a device."""

import math
import struct
from collections.abc import Sequence

from dalrap_ros.errors import InputError
from dalrap_ros.problem.devices.links import Link
from dalrap_ros.problem.devices.register_map import FORMATS, Register

_WATTS = {'w': 1.0, 'kw': 1e3, 'mw': 1e6}
_FLOAT_STEP = 0.01  # a float32 is written in such steps, so that noise is no change


def per_unit(theirs: str | None, ours: str, link: Link) -> float:
    """Return how many A or W are in one of the scenario's unit. None is the scenario's."""
    if theirs is None:
        return 1.0
    watts = {'a': link.volts * link.phases, **_WATTS}
    if ours.lower() not in watts:
        raise InputError(f"needs the scenario's 'unit' to be A, W, kW or MW, not {ours!r}")
    return watts[ours.lower()] / watts[theirs.lower()]


def in_unit(registers: Sequence[Register], ours: str) -> Register:
    """Return the register that needs no guess at the voltage, if there is one."""
    wanted = 'A' if ours.lower() == 'a' else 'W'
    return next((each for each in registers if each.unit in (None, wanted)), registers[0])


def size(register: Register) -> int:
    """Return how many words it has."""
    return struct.calcsize(FORMATS[register.type]) // 2


def decode(register: Register, words: Sequence[int]) -> float:
    """Return the raw number in some words."""
    ordered = words[::-1] if register.words == 'little' else words
    data = struct.pack(f'>{len(words)}H', *ordered)
    return float(struct.unpack(f'>{FORMATS[register.type]}', data)[0])


def lowered(register: Register, value: float) -> float:
    """Return the highest value up to this one that a register holds."""
    step = abs(register.scale) * (_FLOAT_STEP if register.type == 'float32' else 1.0)
    return math.floor(value / step + 1e-6) * step if math.isfinite(value) else value


def encode(register: Register, value: float) -> list[int]:
    """Return the words for a value, rounded down. Raise InputError if it does not fit."""
    raw = lowered(register, value) / register.scale
    try:
        number = raw if register.type == 'float32' and math.isfinite(raw) else round(raw)
        data = struct.pack(f'>{FORMATS[register.type]}', number)
    except (struct.error, OverflowError):
        raise InputError(
            f'{value:g} does not fit a {register.type} with a scale of {register.scale:g}'
        ) from None
    words = list(struct.unpack(f'>{size(register)}H', data))
    return words[::-1] if register.words == 'little' else words
