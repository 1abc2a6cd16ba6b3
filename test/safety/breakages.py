"""Each rule of the design, broken: an attribute, and what to put in its place."""

from dataclasses import replace

from dalrap_ros.agent.senses import Senses
from dalrap_ros.protocol.inputs import Inputs
from dalrap_ros.protocol.roster import Roster
from dalrap_ros.safety.agreement import Agreement
from dalrap_ros.safety.allowance import Allowance
from dalrap_ros.safety.device import Device
from dalrap_ros.safety.guard import Guard
from dalrap_ros.safety.lease import Leases
from dalrap_ros.safety.trade import Trade
from dalrap_ros.site.draw import Draw
from dalrap_ros.site.gate import Gate
from dalrap_ros.site.member import Member
from dalrap_ros.site.meter import Meter
from dalrap_ros.site.switch import Switch

FORM, TAKE_UP, HEAR = Agreement._form, Allowance._take_up, Trade.hear
MERGE, TAKE, DECIDE, DRAFT = Roster.merge, Inputs._take, Switch.decide, Guard._draft
DEVICE, LEASES, SENSES = Device.__init__, Leases.__init__, Senses.__init__


def without_reserve(self, members):
    FORM(self, members)
    self.pool = replace(self.pool, reserve=0.0)


def forgetting(self, pool):
    self._promised = False
    TAKE_UP(self, pool)


def twice(self, name, offer):
    before = self.net(name)
    HEAR(self, name, offer)
    if offer.pool == self.pool and self.net(name) == before:
        self.balance += self._theirs(offer)[0] // 100


def rejoining(self, draft, outdated, advance=Agreement.advance):
    if self.own is None and any(self._their_digests.values()):
        if not self._neighbours_agree() and self._highest_round > 1:
            return
        if (old := self._tickets.get(self._name, draft)).round:
            self.own = old
    advance(
        self, draft, outdated=outdated and self.own.session == draft.session if self.own else True
    )


def forgetful_merge(self, sender, news):
    """The file's load, in a record from after a restart, replaces the one that was heard."""
    for name, record in news.items():
        held = self.records.get(name)
        if held is not None and held.measured != record.measured:
            blank = max(held, record)._replace(load=0.0, measured=False)
            self._put(name, blank._replace(version=blank.version + 1))
    return MERGE(self, sender, news)


def never_lower(self, key, new):
    TAKE(self, key, new._replace(value=max(new.value, self._values[key])))


def hasty(self, filed):
    DEVICE(self, filed)
    self._response = 0.0


def staying(self, verdict, metered):
    return not self.holding and DECIDE(self, verdict, metered)


def no_floor(self, key):
    ticket = DRAFT(self, key)
    return ticket._replace(floor=min(ticket.floor, self.device.low), base=self.device.low)


def lapsed_alone(self, now):
    word = self._words.get(self._me)
    return frozenset(word.lapsed if word else ())


def lapsed_at_once(self, scenario, me):
    LEASES(self, scenario, me)
    self._waits = dict.fromkeys(self._waits, 0.0)


def old_pools_revive(self, *, held):
    self._leased = self._leased_ticket = held


def nothing_expires(self, scenario, name, view):
    SENSES(self, scenario, name, view)
    self._expiring, view.expired = {}, ()


def any_value(self, value, now):
    return value


def subtract_at_once(self, *_, **__):
    _, reading = self._waiting.popleft()
    return reading - sum(member.told.last or 0.0 for member in self.members.values())


def alive_on_arrival(self, topic, value, admit=Senses.admit):
    result = admit(self, topic, value)
    self._renew(topic)
    return result


# Rules 1 to 5 of docs/setpoints.md.
RULES = {
    'a pool is confirmed before the device is in it': (Allowance, '_fits', lambda *_: True),
    'a first setpoint does not wait': (Agreement, 'others_confirmed', property(lambda _: True)),
    'older pools are dropped early': (Agreement, 'complete', property(lambda a: a._confirmed)),
    'room is given while still in use': (Allowance, '_in_use', lambda *_: 0),
    'a promise ends with its round': (Allowance, '_take_up', forgetting),
}
BREAKAGES = RULES | {
    'the absent are left nothing': (Agreement, '_form', without_reserve),
    'an unknown device is taken to be off': (Device, 'level', lambda d, now: d.setpoint or 0.0),
    'a ticket is used again after a restart': (Agreement, 'advance', rejoining),
    'a repeated gift counts again': (Trade, 'hear', twice),
    'a restart forgets the load': (Roster, 'merge', forgetful_merge),
    'a lower bound is never taken': (Inputs, '_take', never_lower),
    'a device is taken to follow at once': (Device, '__init__', hasty),
    'a unit goes on without room': (Device, 'least', property(lambda device: device.low)),
    'a unit stays on without room': (Switch, 'decide', staying),
    'a unit does not rest': (Switch, 'resting', False),
    'a failsafe value is not kept free': (Guard, '_draft', no_floor),
    'a unit that is cut off goes on': (Leases, 'held', lambda *_: True),
    'a unit lapses before its watchdog acts': (Leases, '__init__', lapsed_at_once),
    'a minority calls a unit lapsed': (Leases, 'lapsed', lapsed_alone),
    'a unit returns to its old pool': (Allowance, 'lease', old_pools_revive),
    'no input expires': (Senses, '__init__', nothing_expires),
    'an absurd value counts': (Gate, 'admit', any_value),
}
METERED_BREAKAGES = {
    "today's draws are taken off a late reading": (Meter, 'estimate', subtract_at_once),
    "a stopping car's room is freed twice": (Member, 'unseen_since', lambda _, now: now),
    'the fallback ends before a reading is used': (Senses, 'admit', alive_on_arrival),
    'a device that disobeys is not made up for': (Draw, '_count', lambda *_: None),
}
# Schedules that are known to show a breakage, and so are tried first.
SHOWS = {
    'room is given while still in use': [26],
    'a promise ends with its round': [226],
    'the absent are left nothing': [23],
    'a lower bound is never taken': [53],
    'no input expires': [20],
    'an absurd value counts': [58],
}
