"""How much of its room an agent would like to give to each neighbour."""

from collections.abc import Sequence

from dalrap_ros.safety.trade import Partner

_EVEN_ENOUGH = 0.02  # of a neighbour's spare: while it lacks nothing, less is not worth a message
_ECHO = 0.7  # of a neighbour's lack, which an idle agent shows as its own


def is_news(spare: float, told: float, grain: float) -> bool:
    """Say whether a change of spare room cannot wait for the next heartbeat."""
    return abs(spare - told) > grain + _EVEN_ENOUGH * abs(told)


def echo(partners: Sequence[Partner]) -> float:
    """Return what an agent that wants nothing adds to its spare, which is 0 or less.

    It has nothing to lend, so without this, room would find those who lack it only by chance.
    """
    return _ECHO * min([0.0, *[offer.spare for _, offer, _, _ in partners]])


def plan(
    partners: Sequence[Partner], spare: float, available: float, quantum: float, grain: float
) -> dict[str, float]:
    """Even out the spare with each neighbour, and meet what one must have.

    `quantum` is the room in one unit of a link's sums. Less than `grain` is not worth a message.
    """
    gifts: dict[str, float] = {}
    if available <= grain:
        return gifts
    for name, offer, in_flight, gain in partners:
        coming = in_flight * quantum
        gift = gain * (spare - offer.spare - coming)
        if offer.strain > coming:  # with a little extra, so that it gets all the way there
            gift = max(gift, (offer.strain - coming) / max(1, len(offer.sums)) + 2 * grain)
        if gift > grain and gift > _EVEN_ENOUGH * offer.spare:
            gifts[name] = gift
    if (total := sum(gifts.values())) > available:
        return {name: gift * available / total for name, gift in gifts.items()}
    return gifts
