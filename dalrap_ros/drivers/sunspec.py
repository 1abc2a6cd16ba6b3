"""Finds a SunSpec device's models, and makes a register map of them.

Offsets count from a model's first point, and are those of the SunSpec Alliance's definitions in
pysunspec2.
"""

from collections.abc import Callable

from dalrap_ros.drivers.channel import DeviceError
from dalrap_ros.problem.devices.register_map import Register, RegisterMap

_BASES, _MARK, _END = (40000, 50000, 0), [0x5375, 0x6E53], 0xFFFF  # the mark is 'SunS'
_MOST_MODELS = 100


class Models:
    """`read` takes an address and a count."""

    def __init__(self, read: Callable[[int, int], list[int]]) -> None:
        self._read, self._at = read, dict[int, int]()
        address = self._base() + 2
        for _ in range(_MOST_MODELS):
            if address > 0xFFFE or not (head := self._maybe(address)) or head[0] in (0, _END):
                break
            self._at.setdefault(head[0], address + 2)
            address += 2 + head[1]
        self.numbers = list(self._at)

    def meter(self) -> RegisterMap:
        """Return the map of its first meter. A current takes its sign from its phase's power."""
        for number, at in self._at.items():
            count = 3 if number % 10 > 2 else 1
            if 201 <= number <= 204:
                amperes, powers = (tuple(range(at + k, at + k + count)) for k in (1, 17))
                current = Register(amperes, type='int16', unit='A', exponent=at + 4)
                power = Register((at + 16,), type='int16', unit='W', exponent=at + 20)
            elif 211 <= number <= 214:
                amperes, powers = (tuple(range(at + k, at + k + 2 * count, 2)) for k in (2, 28))
                current = Register(amperes, type='float32', unit='A')
                power = Register((at + 26,), type='float32', unit='W')
            else:
                continue
            phases = power._replace(address=powers) if count == 3 else power
            signs = phases.address
            return RegisterMap(value=(current._replace(sign=signs), phases))
        raise self._lacks('meter, 201 to 214')

    def inverter(self, sign: int, failsafe: float | None) -> RegisterMap:
        """Return the map of its power limit. `failsafe` is the W to go to, if any."""
        rating, at = self._rating(), self._at

        def percent(address: int, exponent: int) -> Register:
            return Register(
                (address,), unit='W', scale=sign * rating / 100 * self._factor(exponent)
            )

        measured = self._measured(sign)
        if 704 in at:
            base, timeout = at[704], Register((at[704] + 16,), type='uint32')
            limit, enable = percent(base + 13, base + 52), Register((base + 12,))
            if failsafe is None:
                return RegisterMap(
                    limit, None, enable, measured, setup=(timeout._replace(values=(0,)),)
                )
            reverting = Register((base + 15,), values=(1,))
            keys = {'failsafe': percent(base + 14, base + 52), 'timeout': timeout}
            return RegisterMap(limit, None, enable, measured, setup=(reverting,))._replace(**keys)  # type: ignore[arg-type]
        if 123 not in at:
            raise self._lacks('power limit, 123 or 704')
        limit, timeout = percent(at[123] + 3, at[123] + 21), Register((at[123] + 5,))
        found = RegisterMap(limit, None, Register((at[123] + 7,)), measured)
        # This timer can only lift the limit, so any other failsafe is better off without it.
        if failsafe is not None and failsafe >= 0.99 * rating:
            return found._replace(timeout=timeout)
        return found._replace(setup=(timeout._replace(values=(0,)),))

    def _measured(self, sign: int) -> tuple[Register, ...]:
        for number, at in self._at.items():
            if 111 <= number <= 113:
                return (Register((at + 20,), type='float32', scale=sign, unit='W'),)
            if 101 <= number <= 103 or number == 701:
                watts, exponent = (8, 114) if number == 701 else (12, 13)
                power = Register((at + watts,), type='int16', scale=sign, unit='W')
                return (power._replace(exponent=at + exponent),)
        return ()

    def _rating(self) -> float:
        """Return the W that a limit is a percentage of: its setting, or else its nameplate."""
        for number, watts, exponent in ((702, 24, 43), (121, 0, 20), (702, 0, 43), (120, 1, 2)):
            if number in self._at:
                (raw,) = self._read(self._at[number] + watts, 1)
                if 0 < raw < 0xFFFF:
                    return raw * self._factor(self._at[number] + exponent)
        raise self._lacks('rated power, in 120, 121 or 702')

    def _factor(self, address: int) -> float:
        (word,) = self._read(address, 1)
        if abs(exponent := word - 0x10000 * (word > 0x7FFF)) > 10:
            raise DeviceError(f'the scale factor at {address} is not implemented', refused=True)
        return 10.0**exponent

    def _base(self) -> int:
        for base in _BASES:
            if self._maybe(base) == _MARK:
                return base
        raise DeviceError('it has no SunSpec mark at 40000, 50000 or 0', refused=True)

    def _maybe(self, address: int) -> list[int]:
        try:
            return self._read(address, 2)
        except DeviceError as error:
            if error.refused:
                return []
            raise

    def _lacks(self, what: str) -> DeviceError:
        models = ', '.join(map(str, self.numbers))
        return DeviceError(f'its SunSpec models ({models}) have no {what}', refused=True)
