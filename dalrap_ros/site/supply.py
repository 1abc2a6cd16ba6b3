"""Setpoints that add up to a demand while it moves.

Each agent holds its portion of the demand, and what its neighbours have given it. It supplies
all of that, if it can. Two flows move it: from those above their wish to those below, and from
those that cannot supply what they hold to those that can. Neither changes the total.
"""

from dalrap_ros.safety.trade import Offer, Trade

_QUANTUM = 2.0**-50  # sums are whole numbers of this, so that they stay exact for ever
_GROUNDING = 0.25
# Of one agent's even share: the most that a link has in flight, or pushes on an agent that is at
# a limit. Nobody supplies that, so more would move the setpoints faster and miss by more.
_SLACK = 0.015


class Supply:
    """One agent's part of the demand."""

    def __init__(self, name: str, grain: float) -> None:
        self.neighbours: frozenset[str] = frozenset()  # that trade
        self.gone: frozenset[str] = frozenset()  # neighbours whose gifts are void
        self.adrift = False  # some link does not trade, so the sums may not add up
        self._grain = grain
        self._trade = Trade(name)
        self._portion = self._slack = self._offset = 0.0
        self._spare = self._strain = self._told = 0.0

    @property
    def held(self) -> float:
        """What this agent is to supply."""
        balance = self._trade.balance - sum(map(self._trade.net, self.gone))
        return self._portion + self._offset + balance * _QUANTUM

    @property
    def restless(self) -> bool:
        """Whether the neighbours lack news of this agent's trade."""
        return self._trade.moved or abs(self._spare + self._strain - self._told) > self._grain

    def follow(self, portion: float, size: float, count: int) -> None:
        """Take this agent's portion of a demand of that size, which `count` agents share."""
        self._portion, self._slack = portion, _SLACK * size / count

    def resume(self, setpoint: float) -> None:
        """Begin where the device is, whatever a restart has lost."""
        self._offset += setpoint - self.held

    def advance(self, wish: float, low: float, high: float, *, rest: bool) -> None:
        """Give to the neighbours. The next setpoint can be anywhere from `low` to `high`.

        `rest` says that the wishes nearby have stopped moving. Only then do they add up, so
        only then can they correct what a lost link or an older neighbour has left open.
        """
        held, slack = self.held, self._slack
        if not self.adrift:
            self._offset -= min(max(self._offset, -slack / 8), slack / 8)
        elif rest:
            self._offset -= _GROUNDING * (held - wish)
        supplied = min(max(held, low), high)
        spare, strain = supplied - wish, held - supplied
        for name, offer, in_flight, gain in self._trade.partners(self.neighbours):
            coming = in_flight * _QUANTUM
            push = min(max(spare - offer.spare, -slack), slack)
            if (gift := gain * (push + strain - offer.strain - coming)) > self._grain:
                self._trade.give(name, int(gift / _QUANTUM))

    def settle(self, wish: float, setpoint: float) -> None:
        """Note the setpoint that has come of this step."""
        self._spare, self._strain = setpoint - wish, self.held - setpoint

    def hear(self, name: str, offer: Offer) -> None:
        """Take a neighbour's offer."""
        self._trade.hear(name, offer)

    def offer(self) -> Offer:
        """Return the offer to send."""
        self._told = self._spare + self._strain
        return self._trade.offer(self._spare, self._strain)
