"""Real Agent objects on a seeded network that loses, delays, repeats and reorders messages."""

import heapq
import itertools
import random
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from dalrap_ros.agent.agent import GOODBYES, Agent
from dalrap_ros.agent.heartbeat import Heartbeat, Pulse
from dalrap_ros.errors import InputError
from dalrap_ros.interface.ports import STATES, Ports
from dalrap_ros.problem.numbers import Array
from dalrap_ros.problem.scenario import Scenario

Message = float | Pulse | Heartbeat
_RESEND = 0.1  # seconds after which a reliable topic sends a lost message again


@dataclass(eq=False)
class Process:
    """A running agent. A frozen one neither ticks nor hears."""

    ports: Ports
    agent: Agent
    period: float
    last_tick: float
    frozen: bool = False
    sent: int = 0  # values of y
    leaving: float = 0.0  # the time by which a clean stop ends


class Network:
    """A discrete-event simulation. Its attributes may be changed between runs.

    Each message is lost with chance `loss`, and otherwise arrives after `delay` seconds less
    a random part of up to `spread` of that. `jitter` is how much a timer's period varies.
    `cut` holds the (sender, receiver) pairs between which nothing passes.
    """

    def __init__(
        self, scenario: Scenario, seed: int = 0, loss: float = 0.0, delay: float = 0.0
    ) -> None:
        self.scenario = scenario
        self.loss = loss
        self.delay = delay
        self.spread = 0.5
        self.jitter = 0.1
        self.duplicates = 0.0
        self.cut: set[tuple[str, str]] = set()
        self.time = 0.0
        self.processes: dict[str, list[Process]] = {}
        self.listeners: list[Callable[[Heartbeat], None]] = []
        self.watchers: list[Callable[[Agent], None]] = []  # called after each tick
        # These are given an agent's name, a topic's ending and its value.
        self.subscribers: list[Callable[[str, str, Any], None]] = []
        self._wanted: dict[str, set[str]] = {}
        self._readers: dict[str, dict[str, float]] = {}  # of each setpoint, with its last arrival
        self._random = random.Random(seed)
        self._events: list[tuple[float, int, Callable[[], object]]] = []
        self._order = itertools.count()
        self._audience: dict[str, dict[str, None]] = {}

    def __getitem__(self, name: str) -> Agent:
        return self.processes[name][-1].agent

    def values(self) -> tuple[Array, Array]:
        """Return every running agent's x and y, in the scenario's order."""
        agents = [self[name] for name in self.scenario.names if name in self.processes]
        return np.array([a.x for a in agents]), np.array([a.y for a in agents])

    def start(self, names: Iterable[str], scenario: Scenario | None = None) -> None:
        """Start agents with no memory, out of phase, from `scenario` or the network's."""
        scenario = scenario or self.scenario
        period = 1 / scenario.algorithm.rate
        for name in names:
            ports = Ports(
                scenario, name, self._random.getrandbits(48) + 1, partial(self._say, name)
            )
            process = Process(ports, agent := ports.agent, period, self.time)
            self.processes.setdefault(name, []).append(process)
            self._subscribe(agent)
            self.after(self._random.uniform(0, period), partial(self._tick, process))
            self.after(1.0, partial(self._repeat, process))
            self.want(name, 'setpoint')
            for other in ports.overheard:
                self._readers.setdefault(other, {}).setdefault(name, 0.0)

    def want(self, name: str, ending: str) -> None:
        """Have an agent publish one more of its topics to the subscribers."""
        (wanted := self._wanted.setdefault(name, set())).add(ending)
        for process in self.processes.get(name, ()):
            process.ports.states = tuple(key for key in STATES if key in wanted)

    def kill(self, name: str) -> None:
        """End the newest agent of that name without a word."""
        self.processes[name].pop()
        if not self.processes[name]:
            del self.processes[name]

    def stop(self, name: str) -> None:
        """End an agent cleanly. Under a cap, time passes while it idles its device."""
        process = self.processes[name][-1]
        self.begin_stop(name)
        while process in self.processes.get(name, ()):
            self.run(process.period)

    def begin_stop(self, name: str) -> None:
        """Ask an agent to stop cleanly, which it does as time passes."""
        process = self.processes[name][-1]
        process.leaving = process.leaving or self.time + process.agent.leave()
        if process.agent.parked:
            self.end_stop(name)

    def end_stop(self, name: str) -> None:
        """Have an agent say goodbye, and end it."""
        for _ in range(GOODBYES):
            self._publish(name, self[name].goodbye())
        self.kill(name)

    def after(self, seconds: float, action: Callable[[], object]) -> None:
        """Do something later."""
        heapq.heappush(self._events, (self.time + seconds, next(self._order), action))

    def run(self, seconds: float) -> None:
        """Let time pass."""
        end, events = self.time + seconds, self._events
        while events and events[0][0] <= end:
            self.time, _, action = heapq.heappop(events)
            action()
        self.time = end

    def _subscribe(self, agent: Agent) -> None:
        for name in agent.neighbours:
            self._audience.setdefault(name, {})[agent.name] = None

    def _tick(self, process: Process) -> None:
        agent = process.agent
        if process not in self.processes.get(agent.name, ()):
            return
        wait = process.period * (1 + self.jitter * self._random.uniform(-1, 1))
        self.after(wait, partial(self._tick, process))
        if process.frozen:
            return
        output = process.ports.tick(self.time - process.last_tick)
        process.last_tick = self.time
        for watcher in self.watchers:
            watcher(agent)
        if output.send:
            process.sent += 1
            self._publish(agent.name, agent.y)
            for ending in self._wanted[agent.name].intersection('xy'):
                self._say(agent.name, ending, float(getattr(agent, ending)))
        if output.pulse is not None:
            self._publish(agent.name, output.pulse)
        if output.heartbeat is not None:
            self._subscribe(agent)
            self._publish(agent.name, output.heartbeat)
            for name in output.knock:
                self._send(agent.name, name, output.heartbeat)
        if process.leaving and (agent.parked or self.time >= process.leaving):
            self.end_stop(agent.name)

    def _repeat(self, process: Process) -> None:
        if process in self.processes.get(process.agent.name, ()):
            self.after(1.0, partial(self._repeat, process))
            # A node that thaws takes a step before anything else.
            if not process.frozen and self.time - process.last_tick < 2 * process.period:
                process.ports.repeat()

    def _say(self, name: str, ending: str, value: Any) -> None:
        for subscriber in self.subscribers:
            subscriber(name, ending, value)
        readers = self._readers.get(name, {}) if ending == 'setpoint' else {}
        for reader, before in readers.items():
            wait = self.delay * (1 - self.spread * self._random.random())
            while self.loss < 1 and self._random.random() < self.loss:
                wait += _RESEND
            readers[reader] = max(before, self.time + wait)  # in order
            self._at(readers[reader], partial(self._overhear, name, reader, value))

    def _overhear(self, sender: str, receiver: str, setpoint: float) -> None:
        for process in self.processes.get(receiver, ()):
            if not process.frozen and (sender, receiver) not in self.cut:
                process.ports.overhear(sender, setpoint)

    def _at(self, time: float, action: Callable[[], object]) -> None:
        heapq.heappush(self._events, (time, next(self._order), action))

    def _publish(self, sender: str, message: Message) -> None:
        send = self._send if self.loss or self.delay or self.duplicates else self._deliver
        for receiver in self._audience.get(sender, ()):
            send(sender, receiver, message)
        if isinstance(message, Heartbeat):
            for listener in self.listeners:
                listener(message)

    def _send(self, sender: str, receiver: str, message: Message) -> None:
        if not (self.loss or self.delay or self.duplicates):
            self._deliver(sender, receiver, message)
            return
        chance = self._random.random
        for _ in range(1 + (chance() < self.duplicates)):
            if chance() >= self.loss:
                wait = self.delay * (1 - self.spread * chance())
                self.after(wait, partial(self._deliver, sender, receiver, message))

    def _deliver(self, sender: str, receiver: str, message: Message) -> None:
        if (sender, receiver) in self.cut:
            return
        for process in self.processes.get(receiver, ()):
            if process.frozen:
                continue
            if isinstance(message, Heartbeat):
                process.agent.hear(message)
            elif isinstance(message, Pulse):
                process.agent.hear_pulse(sender, message)
            else:
                try:
                    process.agent.hear_y(sender, message)
                except InputError:
                    continue  # a node logs it and goes on
