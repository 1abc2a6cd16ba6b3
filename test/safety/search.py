"""Every run of three real guards, up to a depth and a number of faults. See docs/setpoints.md.

    python -m test.safety.search [DEPTH [FAULTS]]

The guards step in turn. Each reads what has come, moves its setpoint, and writes to the other two.
Before any step one fault may happen. Runs that come to the same state go on as one.
"""

import pickle
import sys
from functools import cache
from itertools import permutations, product
from typing import NamedTuple

import pytest

import dalrap_ros as dr
from dalrap_ros.safety.agreement import Scope
from dalrap_ros.safety.guard import CAP, Guard

from .breakages import RULES
from .fuse import Blown

DEPTH, FAULTS = 24, 2
NAMES = 'abc'
LIMITS = (0, 10), (0, 6), (-4, 3)  # the third is a battery
SITE = dr.Scenario(
    # A device has followed by its guard's next step, and not before.
    [
        dr.Unit(n, dr.Quadratic(), *ends, response=0.9)
        for n, ends in zip(NAMES, LIMITS, strict=True)
    ],
    cap=9,
    graph=dr.Graph('complete'),
    algorithm=dr.Settings(tolerance=0.1),
)
EVERYONE = frozenset(NAMES)
# What each wishes for, before and after it has formed a pool in the run.
WISHES = [((0, 0, 0), (10, 6, 3)), ((10, 0, -4), (0, 6, 3)), ((0, 6, 3), (10, 6, 3))]


class State(NamedTuple):
    guards: tuple  # pickled
    inboxes: tuple = ((), (), ())
    setpoints: tuple = (0.0, 0.0, 0.0)
    draws: tuple = (0.0, 0.0, 0.0)
    cut: frozenset = frozenset()  # (sender, receiver) pairs
    noticed: bool = False  # the timeouts have told everyone of the cut
    late: tuple = ()  # a message that waits to be overtaken, with its sender and receiver
    formed: tuple = (False, False, False)


def frozen(guard):
    guard._scenario = None
    return pickle.dumps(guard)


@cache
def fresh(who, session):
    guard = Guard(SITE, NAMES[who], session)
    guard.introduced = True
    return frozen(guard)


@cache
def step(pickled, who, inbox, reach, wish, now):
    """Return a guard after one step, its message, its setpoint, and whether it formed a pool."""
    guard = pickle.loads(pickled)
    guard._scenario = SITE
    scope = Scope(reach, reach - {NAMES[who]}, EVERYONE, frozenset())
    guard.follow({CAP: (SITE.cap, scope)})
    allowance = guard.allowances[CAP]
    before = allowance.agreement.pool
    for sender, message in inbox:
        vote, offer = pickle.loads(message)
        allowance.agreement.hear(NAMES[sender], vote)
        allowance.hear(NAMES[sender], offer)
    guard.move(wish, guard.allow(wish, now), 1.0, now)
    message = pickle.dumps((allowance.agreement.vote(), allowance.offer()))
    return (
        frozen(guard),
        message,
        guard.device.setpoint,
        allowance.agreement.pool not in (None, before),
    )


def put(items, index, item):
    return (*items[:index], item, *items[index + 1 :])


def advance(state, depth, wishes, lost=(), delayed=None):
    who, inboxes, late = depth % 3, state.inboxes, state.late
    apart = [n for n in range(3) if state.noticed and {(who, n), (n, who)} & state.cut]
    reach = EVERYONE - {NAMES[n] for n in apart}
    wish = wishes[state.formed[who]][who]
    guard, message, setpoint, formed = step(
        state.guards[who], who, inboxes[who], reach, wish, depth // 3
    )
    inboxes = put(inboxes, who, ())
    for other in range(3):
        if other == delayed:
            late = who, other, message
        elif other != who and other not in lost and (who, other) not in state.cut:
            inboxes = put(inboxes, other, (*inboxes[other], (who, message)))
            if late[:2] == (who, other):
                inboxes, late = put(inboxes, other, (*inboxes[other], (who, late[2]))), ()
    before = state.setpoints[who]
    setpoint = before if setpoint is None else setpoint
    draws = put(state.draws, who, max(before, setpoint))
    if sum(draws) > SITE.cap + 1e-9:
        raise Blown(f'{draws} at step {depth}')
    return state._replace(
        guards=put(state.guards, who, guard),
        inboxes=inboxes,
        setpoints=put(state.setpoints, who, setpoint),
        draws=draws,
        late=late,
        formed=put(state.formed, who, state.formed[who] or formed),
    )


def restarted(state, who, depth):
    guards, inboxes = put(state.guards, who, fresh(who, depth + 2)), put(state.inboxes, who, ())
    return state._replace(guards=guards, inboxes=inboxes)


def faulty(state, depth, wishes):
    """Yield the states after this step, with each fault that can happen at it."""
    who = depth % 3
    others = [n for n in range(3) if n != who]
    for other in others:
        yield advance(state, depth, wishes, lost=[other])
        if not state.late:
            yield advance(state, depth, wishes, delayed=other)
    yield advance(restarted(state, who, depth), depth, wishes)
    if state.cut:
        yield advance(state._replace(cut=frozenset(), noticed=False), depth, wishes)
        return
    alone = frozenset(pair for pair in permutations(range(3), 2) if who in pair)
    deaf = state._replace(inboxes=put(state.inboxes, who, ()), cut=alone)
    yield advance(deaf, depth, wishes)
    yield advance(deaf._replace(noticed=True), depth, wishes)


def starts(wishes):
    """Return a cold start, and a fleet at rest in which each agent in turn has just restarted."""
    cold = state = State(tuple(fresh(who, 1) for who in range(3)))
    for depth in range(60):
        state = advance(state, depth, (wishes[0], wishes[0]))
    state = state._replace(formed=(False,) * 3)
    return [(0, cold), *((60, restarted(state, who, 59)) for who in range(3))]


STARTS = {wishes: starts(wishes) for wishes in WISHES}  # reached before any rule is broken


def search(depth=DEPTH, faults=FAULTS):
    """Return the number of states that were reached, or raise Blown."""
    count = 0
    step.cache_clear()
    for most, wishes in product(range(faults + 1), WISHES):  # the simplest failure is found first
        for first, start in STARTS[wishes]:
            layer = {start: 0}
            for at in range(first, first + depth):
                reached = {}
                for state, used in layer.items():
                    outcomes = [(advance(state, at, wishes), used)]
                    if used < most:
                        outcomes += [(each, used + 1) for each in faulty(state, at, wishes)]
                    for each, cost in outcomes:
                        reached[each] = min(cost, reached.get(each, cost))
                layer = reached
                count += len(layer) * (most == faults)
                step.cache_clear()
    return count


def main(depth=DEPTH, faults=FAULTS):
    depth, faults, missed = int(depth), int(faults), 0
    for rule, patch in RULES.items():
        with pytest.MonkeyPatch.context() as monkeypatch:
            monkeypatch.setattr(*patch)
            try:
                search(depth, faults)
                print(f'NOT caught: {rule}', flush=True)
                missed += 1
            except Blown as blown:
                print(f'caught: {rule}: {blown}', flush=True)
    print(f'{search(depth, faults):,} states in {depth} steps with {faults} faults: the cap holds')
    return missed


if __name__ == '__main__':
    sys.exit(main(*sys.argv[1:]))
