"""Whether an agent without a setpoint parks its device, or stays silent. Both are safe."""

from enum import IntEnum

from dalrap_ros.safety.device import Device


class Reluctance(IntEnum):
    """What parking would cost. Tickets carry it, so the values are part of the protocol."""

    NONE = 0
    INTERRUPTS = 1  # its device was running
    DISCHARGES = 2  # it is a battery
    BREAKS = 3  # its min has been raised since
    UNSAFE = 4  # it is a newcomer with a floor above 0, which no pool has kept for it
    BLOCKED = 5  # another limit has no room for it, so it will stay silent for now


def reluctance(device: Device, *, stuck: bool) -> Reluctance:
    """Return what parking would cost. `stuck` says that some limit has no room for a new pool."""
    if device.setpoint is not None:
        return Reluctance.NONE
    if device.park > 0 and not device.expected:
        return Reluctance.BLOCKED if stuck else Reluctance.UNSAFE
    if device.park < 0:
        cost = Reluctance.BREAKS if device.park < device.low else Reluctance.DISCHARGES
        return Reluctance.BLOCKED if stuck else cost
    running = (device.recalled or 0.0) > max(device.park, 0.0 if device.gap else device.low)
    return Reluctance.INTERRUPTS if running else Reluctance.NONE


def parks(cost: Reluctance, *, ready: bool, pressed: bool) -> bool:
    """Say whether to park: once `ready` if that costs nothing, and else when others need it."""
    return ready if cost == Reluctance.NONE else pressed and cost < Reluctance.UNSAFE
