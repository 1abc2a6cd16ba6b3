"""What an OCPP charger's meter values say of its draw, its car's battery and its own clock."""

import math
import time
from collections import deque
from collections.abc import Iterable, Mapping
from datetime import datetime, timezone
from typing import Any

from dateutil.parser import isoparse

from dalrap_ros.drivers.registers import per_unit
from dalrap_ros.problem.devices.links import Ocpp

_IN_STEP = 1.5  # seconds. Many chargers give whole ones, so less is no sign of a drift.
_KEPT = 300.0  # seconds for which a timestamp tells of the clock


class Clock:
    """The charger's, in which a profile's start is given.

    No timestamp is ahead of that clock, so the latest errs towards a profile that ends early.
    """

    def __init__(self) -> None:
        self._leads = deque[tuple[float, float]](maxlen=30)

    @property
    def lead(self) -> float:
        """Seconds by which it is ahead of ours."""
        since = self._leads[-1][0] - _KEPT if self._leads else 0.0
        lead = max((lead for at, lead in self._leads if at >= since), default=0.0)
        return lead * (abs(lead) > _IN_STEP)

    def age(self, timestamp: object) -> float:
        """Take a timestamp, and return how old it is."""
        try:
            moment = isoparse(str(timestamp))
            lead: float = (
                moment.replace(tzinfo=moment.tzinfo or timezone.utc).timestamp() - time.time()
            )
        except (ValueError, OverflowError):
            return 0.0
        self._leads.append((time.monotonic(), lead))
        return self.lead - lead

    def reset(self) -> None:
        """Note that it has been told the time at its boot."""
        self._leads.clear()


def stamp(offset: float = 0.0) -> str:
    """Return the time some seconds from now, as OCPP writes it."""
    moment = datetime.fromtimestamp(min(max(time.time() + offset, 0.0), 2.0**37), timezone.utc)
    return moment.isoformat(timespec='milliseconds').replace('+00:00', 'Z')


def readings(samples: Iterable[Mapping[str, Any]], label: str, link: Ocpp) -> dict[str, float]:
    """Return 'measured' in the scenario's unit, and 'battery', as far as the samples have them."""
    found: dict[str, dict[str | None, float]] = {}
    for sample in samples:
        try:
            value = float(sample['value']) * (1e3 if sample.get('unit') == 'kW' else 1.0)
        except (KeyError, TypeError, ValueError):
            continue
        if math.isfinite(value) and sample.get('phase') != 'N':
            found.setdefault(str(sample.get('measurand')), {})[sample.get('phase')] = value
    amounts = {}
    if currents := found.get('Current.Import'):
        # Beside the phases, a figure without one is their sum on some chargers.
        phases = [value for phase, value in currents.items() if phase] or [currents[None]]
        amounts['A'] = max(phases)
    if powers := found.get('Power.Active.Import'):
        amounts['W'] = powers.get(None, sum(powers.values()))
    result = {}
    for kind in sorted(amounts, key=lambda kind: (kind == 'A') == (label.lower() == 'a')):
        result['measured'] = amounts[kind] / per_unit(kind, label, link)
    if levels := found.get('SoC'):
        result['battery'] = max(levels.values()) / 100
    return result
