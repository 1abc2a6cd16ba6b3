"""Where a Modbus device keeps its values. See docs/drivers.md."""

from typing import NamedTuple

from dalrap_ros.errors import InputError, inside, unknown
from dalrap_ros.problem.numbers import number, whole
from dalrap_ros.problem.records import fields_of

FORMATS = {'uint16': 'H', 'int16': 'h', 'uint32': 'I', 'int32': 'i', 'float32': 'f'}  # struct's
_CHOICES = {
    'table': ('holding', 'input'),
    'type': tuple(FORMATS),
    'words': ('big', 'little'),
    'unit': ('A', 'W'),
    'fed_by': ('writes', 'anything'),
}
_WRITTEN = ('setpoint', 'switch', 'enable', 'failsafe', 'timeout', 'setup')
_SEVERAL = ('measured', 'value', 'setup')


class Register(NamedTuple):
    """One value, which is the raw number times `scale`."""

    address: tuple[int, ...]  # one, or one for each phase
    table: str = 'holding'
    type: str = 'uint16'
    scale: float = 1.0
    words: str = 'big'
    unit: str | None = None  # if not the scenario's
    sign: tuple[int, ...] = ()  # where the power is, for a current that has no sign
    exponent: int | None = None  # where SunSpec's scale factor is
    echo: int | None = None  # where a register that cannot be read is shown, as a uint32
    values: tuple[float, ...] = ()  # that mean a car, or the one to set up


class RegisterMap(NamedTuple):
    """Of several registers for `measured` or `value`, the one in the scenario's unit is read."""

    setpoint: Register | None = None
    switch: Register | None = None  # 0 is written here in place of a setpoint of 0, and else 1
    enable: Register | None = None  # 1 is written here after each setpoint
    measured: tuple[Register, ...] = ()
    battery: Register | None = None
    car: Register | None = None
    value: tuple[Register, ...] = ()
    failsafe: Register | None = None
    timeout: Register | None = None
    fed_by: str = 'writes'
    setup: tuple[Register, ...] = ()


def choice(value: object, key: str, known: tuple[str, ...]) -> str:
    """Return the one of some words that a value is, in any case."""
    for word in known:
        if word.lower() == str(value).lower():
            return word
    raise InputError(unknown(key, str(value), known), key)


def checked_map(given: object) -> RegisterMap:
    """Return a map, given as a mapping."""
    keys = fields_of(RegisterMap, given)
    for role, value in keys.items():
        if role == 'fed_by':
            keys[role] = choice(value, role, _CHOICES[role])
            continue
        with inside(role):
            several = role in _SEVERAL and isinstance(value, list | tuple)
            items = value if several and not isinstance(value, Register) else [value]
            registers = tuple(_register(item, role) for item in items)
            keys[role] = registers if role in _SEVERAL else registers[0]
    if ('failsafe' in keys) > ('timeout' in keys):
        raise InputError("needs a 'timeout', after which the device goes there", 'failsafe')
    return RegisterMap(**keys)


def _register(given: object, role: str) -> Register:
    keys = fields_of(Register, given)
    for key, value in keys.items():
        items = value if isinstance(value, list | tuple) else [value]
        if key in _CHOICES:
            keys[key] = choice(value, key, _CHOICES[key])
        elif key in ('address', 'sign'):
            keys[key] = tuple(_address(item, key) for item in items)
        elif key == 'values':
            keys[key] = tuple(number(item, key) for item in items)
        else:
            keys[key] = number(value, key) if key == 'scale' else _address(value, key)
    register = Register(**keys)
    if not register.scale:
        raise InputError('cannot be 0', 'scale')
    if len(register.address) not in ((1, 3) if role in ('measured', 'value') else (1,)):
        raise InputError('expected one, or for a reading one for each of three phases', 'address')
    if len(register.sign) not in (0, len(register.address)):
        raise InputError('expected one for each address', 'sign')
    if register.exponent is not None and not 0 < register.exponent - register.address[-1] < 120:
        raise InputError('has to follow the address within 120, to be read with it', 'exponent')
    if role in _WRITTEN and register.table == 'input':
        raise InputError('an input register cannot be written', 'table')
    if role in ('car', 'setup') and not register.values:
        raise InputError("'values' is missing")
    return register


def _address(value: object, key: str) -> int:
    text = str(value).strip().lower()
    hexadecimal = text.startswith('0x') and text[2:] and not text[2:].strip('0123456789abcdef')
    address = int(text, 16) if hexadecimal else whole(value, key)
    if address > 0xFFFF:
        raise InputError(
            f"{address} is over 65535. It counts from 0 as on the wire, so a manual's 400001 is 0",
            key,
        )
    return address
