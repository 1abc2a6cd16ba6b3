"""The agent as a state machine: time and messages in, messages out.

The ROS node and the simulated network both run this object.
"""

from typing import NamedTuple

from dalrap_ros.agent.announced import Announced
from dalrap_ros.agent.briefing import brief, reserves
from dalrap_ros.agent.heartbeat import Heartbeat, Pulse, Status
from dalrap_ros.agent.optimiser import Optimiser
from dalrap_ros.agent.plant import Plant
from dalrap_ros.agent.senses import Senses
from dalrap_ros.agent.setter import Setter
from dalrap_ros.agent.timing import Timing
from dalrap_ros.agent.trust import Trust
from dalrap_ros.agent.view import View
from dalrap_ros.algorithm.gains import HEARTBEAT
from dalrap_ros.problem.inputs import BATTERY
from dalrap_ros.problem.numbers import number
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.unit import Unit
from dalrap_ros.protocol.inputs import SHARED
from dalrap_ros.protocol.link import MAIN, Link
from dalrap_ros.safety.guard import CAP

GOODBYES = 5  # how often to send the last heartbeat
LEAVING = 4.0  # seconds that a device may take to ramp down before a clean stop
_LONGEST_RESPONSE = 5.0  # and that it may then take to follow


class Output(NamedTuple):
    """What to send after a tick."""

    send: bool  # x and y
    pulse: Pulse | None
    heartbeat: Heartbeat | None
    knock: tuple[str, ...] = ()  # who gets the heartbeat directly, as they are not listening


NOTHING = Output(False, None, None)


class Agent:
    """One member of a fleet. `session` is a random number that tells this run from others."""

    def __init__(self, scenario: Scenario, name: str, session: int) -> None:
        self.name = name
        self._scenario, self._settings = scenario, scenario.algorithm
        self._filed = scenario.agent(name)
        self._timing = Timing(scenario)
        self._view = View(scenario, name, session)
        self._near, self._inputs = self._view.near, self._view.inputs
        self._roster = self._near.roster
        self._optimiser = Optimiser(scenario, name, self._view)
        self._setter = Setter(scenario, name, session)
        self._guard = self._setter.guard
        self.plant = Plant(scenario, name, self._view, self._guard.device)
        self.senses = Senses(scenario, name, self._view)
        self.remarks: list[str] = []  # its node's, on who publishes its inputs
        self._heard: dict[str, Heartbeat] = {}
        self._revision = 0
        self._stale = True
        self._announced = Announced(self._view.budget, 0, False)
        self._trust = Trust(scenario, name, self._view)
        self._dozing = False
        self._take_up_unit()
        self._view.update({})
        self._optimiser.replan(saturated=False)

    @property
    def x(self) -> float:
        """The allocation that the optimiser has reached."""
        return self._optimiser.dynamics.x

    @property
    def setpoint(self) -> float | None:
        """What the device should do now, or None while it should go on as it was."""
        return self._setter.setpoint

    @property
    def limited_by(self) -> str:
        """What holds the setpoint where it is. See docs/setpoints.md."""
        reason = self._guard.held_by or self.plant.held_by(self._optimiser.held_by())
        if reason in (MAIN, CAP):
            return 'fallback' if self._view.falling_back else CAP
        return reason or ''

    @property
    def idle_ticks(self) -> int:
        """How many of the next ticks have nothing to do, unless news comes."""
        return self._timing.spare if self._dozing and not self._stale else 0

    @property
    def time(self) -> float:
        """The seconds since its start."""
        return self._timing.time

    @property
    def parked(self) -> bool:
        """Whether an agent that is leaving has released all that it can."""
        return self._setter.parked

    @property
    def y(self) -> float:
        """The paper's y: minus the price of the demand or cap."""
        return self._optimiser.dynamics.rows[MAIN].y

    @property
    def settled(self) -> bool:
        """Whether the whole fleet has settled, so that x is the optimum."""
        return self._optimiser.settling.settled

    @property
    def neighbours(self) -> dict[str, Link]:
        """The agents to listen to. Others may join."""
        return self._near.links

    def troubles(self) -> list[str]:
        """Name whatever a person should know about, as of the last heartbeat."""
        return self._trust.troubles() + self._setter.troubles() + self._notices()

    def set_demand(self, value: float) -> None:
        """Take a new shared demand or cap, and pass it on."""
        value = number(value, self._scenario.input)
        self._inputs.set(SHARED, self._steadied(value, self._inputs[SHARED]))

    def set_bound(self, group: str, side: str, value: float) -> None:
        """Take a new 'min' or 'max' for a group, and pass it on."""
        self._inputs.set(f'{group}/{side}', number(value, side))

    def set_load(self, value: float) -> None:
        """Take a new local load."""
        load = self._steadied(number(value, 'load'), self._roster.own.load)
        if (record := self._roster.own._replace(load=load, measured=True)) != self._roster.own:
            # By the clock, it outbids what a cut-off part holds from before a restart.
            self._roster.update(record, above=self._inputs.clock)
        self._stale = True

    def check(self, unit: Unit) -> None:
        """Raise InputError if `set_unit` would refuse a unit."""
        self._setter.check(unit)
        if self._settings.penalty is not None:
            unit.steepest()

    def set_unit(self, unit: Unit, *, in_service: bool = True, min_given: bool = False) -> None:
        """Take a new cost and limits. Out of service the agent supplies 0, and still relays.

        `min_given` says that the user has set the min, even if to what it was.
        """
        self.check(unit)
        self.plant.set_unit(unit, in_service=in_service, min_given=min_given)
        self._take_up_unit()
        self._stale = True

    def set_measured(self, value: float) -> None:
        """Take what the device really takes or gives."""
        self._stale |= self.plant.draw.hear(value, self._timing.time) | self.plant.advance()

    def hear_driver(self, most: float, *, ready: bool) -> None:
        """Take the limit that the device may be following, and whether it has use for one."""
        self._stale |= self.plant.hear_driver(most, ready=ready)

    def set_need(self, kind: str, value: float) -> None:
        """Take the 'energy' that is wanted, its 'deadline', or the 'battery' level."""
        if kind == BATTERY:
            self.plant.set_level(value)
        elif (charge := self.plant.charge) is not None:
            (charge.set_energy if kind == 'energy' else charge.set_deadline)(value)

    def skip(self, seconds: float) -> None:
        """Count time at rest, which a simulation does not run, towards deadlines and rests."""
        self._view.board.skip(seconds)
        self.plant.skip(seconds)

    def hear_y(self, name: str, y: float) -> None:
        """Take a neighbour's y, or raise InputError if it is absurd."""
        self._optimiser.hear_y(name, y)

    def hear_pulse(self, name: str, pulse: Pulse) -> None:
        """Take a neighbour's pulse."""
        self._dozing = False
        for group, y in pulse.ys.items():
            self._optimiser.hear_y(name, y, group)
        self._setter.hear_offers(name, pulse.offers)
        if pulse.setpoint is not None and name in self._near.links:
            self._setter.hear_setpoint(name, pulse.setpoint)

    def hear(self, beat: Heartbeat) -> None:
        """Take a neighbour's heartbeat."""
        timing = self._timing
        before = self._roster.changes, self._inputs.changes
        link = self._near.hear(
            beat.name, beat.presence, timing.patient, timing.time, timing.period
        )
        if link is None:
            return
        self._heard[beat.name] = beat
        if (
            link.theirs.seq < self._near.seq - (timing.since_beat < HEARTBEAT * timing.period)
            and timing.slow
        ):
            link.doubt(timing.patient)
        timing.slow = timing.slow and link.clean(timing.patient)
        self._inputs.hear(beat.inputs, self._settings.timeout / 3)
        link.informed &= self._view.board.hear(beat.notes)
        if link.informed:
            self._view.informed_by.add(beat.name)
        self._optimiser.hear(beat, link)
        setter, mutual = self._setter, link.up(timing.patient)
        setter.hear(beat.name, beat.permits, mutual=mutual, informed=link.informed)
        setter.hear_setpoint(beat.name, beat.status.setpoint)
        if beat.permits.words and link.theirs.session == self._near.session:
            setter.leases.hear(beat.permits.words, min(link.theirs.echo, timing.time))
        self._stale |= not (
            self._dozing
            and beat.progress.settled
            and not (link.new or self._view.board.urgent or setter.urgent or setter.restless)
            and before == (self._roster.changes, self._inputs.changes)
        )

    def tick(self, elapsed: float) -> Output:
        """Take one step, `elapsed` seconds after the last."""
        timing, optimiser, setter = self._timing, self._optimiser, self._setter
        counted, board = timing.tick(max(0.0, elapsed)), self._view.board
        self._inputs.advance(timing.time)
        board.now, board.clock = timing.time, self._inputs.clock
        self._stale |= optimiser.rephase() or self._inputs.changes != self._announced.inputs
        self._stale |= self.senses.advance()
        self._stale |= self._guard.lease(held=setter.leases.held(timing.time))
        timing.slow = timing.slow and self._dozing and not self._stale
        if self._dozing and not (self._stale or timing.due or board.urgent):
            return NOTHING
        if timing.due:
            optimiser.retune()
        if timing.due or self._stale:
            self._review()
        optimiser.advance()
        before = setter.device.setpoint
        setter.advance(self.x, counted, timing.patient, rest=optimiser.settling.quiet)
        self._stale |= self.plant.advance()
        if timing.due or setter.urgent or self._announced.outdated(self._view, self.settled):
            trusted = self._trust.review(self._heard, timing.patient)
            optimiser.judge(trusted=trusted and not self.plant.deciding)
            output = Output(
                True, None, self._heartbeat(), self._near.not_listening(timing.patient)
            )
        else:
            send = not (self.settled and self._settings.event_triggered)
            ys = optimiser.group_ys() if send else {}
            offers = setter.offers() if setter.restless else {}
            output = Output(
                send, Pulse(setter.device.setpoint, ys, offers) if ys or offers else None, None
            )
        # At rest it steps only with its heartbeats, until there is news.
        still = self.settled and before == setter.device.setpoint and output.pulse is None
        self._dozing = still and self._settings.event_triggered and not setter.busy
        return output

    def leave(self) -> float:
        """Begin a clean stop, and return the seconds for which to go on ticking until `parked`."""
        self._setter.leave()
        self.plant.leaving = self._stale = True
        # A discharge can end only once the others have come down.
        waited_for = self._scenario.agents if self._setter.device.start < 0 else [self._filed]
        return LEAVING + min(max(unit.response for unit in waited_for), _LONGEST_RESPONSE)

    def goodbye(self) -> Heartbeat:
        """Return the heartbeat that hands this agent's share to the others."""
        self._roster.update(self._roster.own._replace(left=True))
        self._optimiser.settling.disturb()
        return self._heartbeat()

    def _steadied(self, new: float, old: float) -> float:
        """Ignore jitter far below the tolerance, which would keep the fleet from settling."""
        part = self._view.budget.size / len(self._roster.records)
        return old if abs(new - old) <= 0.01 * self._settings.tolerance * part else new

    def _review(self) -> None:
        """Bring every layer up to date with what has been heard."""
        view, now, time = self._view, self._timing.patient, self._timing.time
        routine = self._dozing and not self._stale and not self._setter.busy
        self._stale, saturated, leases = False, bool(view.shortfall), self._setter.leases
        if leases:
            leases.review(self._roster.shape().reachable, time)
            self._roster.lapse(leases.lapsed(time))
        self._near.review(now, view.budget.headroom * (view.budget.extent + abs(self.x)))
        changed = view.update(reserves(self._guard))
        self.plant.review(informed=view.informed)
        if self._take_up_unit() or changed:
            view.update(reserves(self._guard))
            self._optimiser.replan(saturated=saturated)
        elif routine and all(link.up(now) for link in self._near.links.values()):
            return
        self._optimiser.rewire(now)
        brief(self._setter, view, self._heard, now)

    def _take_up_unit(self) -> bool:
        """Give the guard and the optimiser the unit as it is now, and say if that is news."""
        active, limits, device = self.plant.active, self.plant.limits, self._setter.device
        if limits != (device.low, device.high):
            self._guard.limit(*limits)
        if active is not (old := self._optimiser.dynamics.unit) and active != old:
            self._optimiser.set_unit(active)
            self._roster.update(self._roster.own._replace(min=active.min, max=active.max))
            if active.cost != old.cost and self.plant.charge is None:
                self._revision = 0 if active.cost == self._filed.cost else self._near.seq + 1
            self._timing.hurry()
            return True
        return False

    def _notices(self) -> list[str]:
        return self.remarks + self.senses.notices() + self.plant.notices()

    def _heartbeat(self) -> Heartbeat:
        view, inputs, timing = self._view, self._inputs, self._timing
        clean = all(link.clean(timing.patient) for link in self._near.links.values())
        timing.beat(slow=self._dozing and self.settled and clean, radius=view.shape.radius)
        self._announced = Announced(view.budget, inputs.changes, self.settled)
        status = Status(
            total=view.budget.total,
            shortfall=view.shortfall,
            members=len(view.shape.reachable),
            revision=self._revision,
            problems=tuple(self._trust.conflicts),
            cap=view.in_force if view.capped else None,
            fallback=view.falling_back,
            impossible=view.impossible,
            setpoint=self._guard.device.setpoint,
            limited_by=self.limited_by,
            outside=view.outside,
            idle=view.idle,
            expired=view.expired,
            measured=self.plant.measured(),
            worth=self.plant.worth if self.plant.charge else None,
            meter=self.senses.reading,
            in_service=self.plant.in_service,
            notices=tuple(self._notices()),
        )
        links = self._near.links
        heard = [beat for name, beat in self._heard.items() if name in links]
        notes = view.board.notes(
            b.notes.board for b in heard if links[b.name].audible(timing.patient)
        )
        view.delay = max((link.lag for link in links.values()), default=0.0) * timing.period
        presence = self._near.presence(timing.patient, timing.time, slow=timing.slow)
        progress, permits = self._optimiser.progress(), self._setter.permits(timing.time)
        return Heartbeat(self.name, presence, inputs.heard(), progress, status, permits, notes)
