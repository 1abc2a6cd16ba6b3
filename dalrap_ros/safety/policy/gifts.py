"""How much of its room an agent would like to give to each neighbour."""

from collections.abc import Iterable

from dalrap_ros.safety.trade import Partner


def plan(
    partners: Iterable[Partner], spare: float, available: float, quantum: float, grain: float
) -> dict[str, float]:
    """Even out the spare with each neighbour, and meet what one must have.

    `quantum` is the room in one unit of a link's sums. Less than `grain` is not worth a message.
    """
    gifts = {}
    for name, offer, in_flight, gain in partners:
        coming = in_flight * quantum
        gift = gain * (spare - offer.spare - coming)
        if offer.strain > coming:  # with a little extra, so that it gets all the way there
            gift = max(gift, (offer.strain - coming) / max(1, len(offer.sums)) + 2 * grain)
        if min(gift, available) > grain:
            gifts[name] = gift
    if (total := sum(gifts.values())) > available:
        return {name: gift * available / total for name, gift in gifts.items()}
    return gifts
