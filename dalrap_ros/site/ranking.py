"""Which units should be on. Every agent works this out alike, from the same bids."""

from collections.abc import Sequence
from enum import IntEnum
from functools import lru_cache
from typing import NamedTuple

from dalrap_ros.problem.costs.kinds import Charging

FADE = Charging.FADE  # a bid is one number, so every cost is taken to have this shape
_BONUS = 1.3  # for a unit that is on, so that near ties swap nothing
_TO_START, _TO_STAY = 1.1, 1.7  # how far the price may be above a unit's worth


class State(IntEnum):
    """What a bidder has."""

    OUT = 0
    IN = 1  # it is on, or holds the room to go on
    STAYING = 2  # and its `min_on_time` is not over
    ALWAYS = 3  # it has no `min_on`


class Bid(NamedTuple):
    """What a unit tells the fleet."""

    worth: float  # what the first of its draw saves, for each unit. 0 if it wants none.
    least: float
    most: float
    state: float


class Entry(NamedTuple):
    """A bid, and its weight in each limit that it is under."""

    name: str
    bid: Bid
    weights: tuple[tuple[int, float], ...]


class Verdict(NamedTuple):
    """Names."""

    kept: frozenset[str]  # of those that are in, as many as fit
    chosen: frozenset[str]  # those that should be in
    clear: frozenset[str]  # the chosen that fit even before any other has left


@lru_cache(maxsize=4)  # the agents in one process ask the same
def rank(entries: tuple[Entry, ...], rooms: tuple[float, ...]) -> Verdict:
    """Admit the worthiest while their minima fit, and while others would not make more of it."""
    left = list(rooms)
    always = [entry for entry in entries if entry.bid.state == State.ALWAYS]
    for entry in always:
        _take(left, entry, entry.bid.least)
    queue = [e for e in entries if e.bid.state != State.ALWAYS and (e.bid.worth or e.bid.state)]
    queue.sort(key=_place)
    kept = _admit([entry for entry in queue if entry.bid.state], list(left), None)
    chosen = _admit(queue, list(left), always)
    for entry in queue:
        if entry.bid.state:
            _take(left, entry, entry.bid.least)
    clear = _admit([entry for entry in chosen if not entry.bid.state], left, None)
    return Verdict(*(frozenset(entry.name for entry in each) for each in (kept, chosen, clear)))


def _place(entry: Entry) -> tuple[bool, float, str]:
    worth, _, _, state = entry.bid
    return state != State.STAYING, -worth * (_BONUS if state else 1), entry.name


def _admit(queue: Sequence[Entry], left: list[float], rivals: list[Entry] | None) -> list[Entry]:
    admitted: list[Entry] = []
    for entry in queue:
        if _space(left, entry) >= entry.bid.least * (1 - 1e-9) and (
            rivals is None or _worthwhile(entry, [*rivals, *admitted], left)
        ):
            _take(left, entry, entry.bid.least)
            admitted.append(entry)
    return admitted


def _worthwhile(entry: Entry, rivals: Sequence[Entry], left: Sequence[float]) -> bool:
    """Say whether half of its minimum is left, once the others have all that is worth more."""
    worth, least, _, state = entry.bid
    if state == State.STAYING or not least:
        return True
    price, rest = worth * (_TO_STAY if state else _TO_START), list(left)
    for rival in rivals if worth else ():
        if (bid := rival.bid).worth > price:
            start = min(bid.least, 0.0)
            wanted = start + (bid.most - start) * min(1.0, (1 - price / bid.worth) / FADE)
            _take(rest, rival, max(0.0, min(wanted - bid.least, _space(rest, rival))))
    return worth > 0 and _space(rest, entry) >= least / 2


def _space(left: Sequence[float], entry: Entry) -> float:
    return min(left[limit] / weight for limit, weight in entry.weights)


def _take(left: list[float], entry: Entry, amount: float) -> None:
    for limit, weight in entry.weights:
        left[limit] -= weight * amount
