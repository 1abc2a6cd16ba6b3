"""Which published value each agent has to know, from what the network has delivered to it."""

import math

from dalrap_ros.agent.heartbeat import Heartbeat
from dalrap_ros.problem.network.graph import hops
from dalrap_ros.problem.profile import inputs


class Post:
    """Publishes on the fleet's inputs, and reads each heartbeat that arrives. It asks no agent.

    An agent *owes* a value once that has reached it, on its topic or in a heartbeat. It also owes
    one that has had ample time to reach it from an agent that owes it, so every excuse ends.
    """

    def __init__(self, network):
        self.network = network
        self.values = {topic: [x] for topic, x in inputs(network.scenario).items()}
        self.slowest = 0.0  # the longest delay so far
        self.calm_since = 0.0  # its user sets this at each fault
        self.disturbed = False  # and this once any agent has been out of reach
        self._step = 1 / network.scenario.algorithm.rate
        self._times = dict.fromkeys(self.values, (-math.inf, -math.inf))  # of the last two values
        self.repeated = dict.fromkeys(self.values, -math.inf)
        self._stamps = {topic: {} for topic in self.values}  # the highest seen with each value
        self._owed = {}  # by process, the index of a value on each topic
        self._live = []  # the topics that have changed
        self._deliver, network._deliver = network._deliver, self._tap
        network.listeners.append(self._note_stamps)

    def publish(self, topic, value, names):
        """Publish a value, new or repeated, to some agents."""
        values, now = self.values[topic], self.network.time
        if value != values[-1]:
            values.append(value)
            self._times[topic] = self.repeated[topic], now
            self._live += [topic] * (topic not in self._live)
        self.repeated[topic] = now
        for name in names:
            process = self.network.processes[name][-1]
            process.ports.take(topic, value)
            if self._ordered(topic):
                self.owed(process)[topic] = len(values) - 1

    def owed(self, process):
        return self._owed.setdefault(process, {})

    def spread(self):
        """Make agents owe what has had ample time to reach them."""
        network, now = self.network, self.network.time
        for topic in self._live:
            if now < max(self.calm_since, self.repeated[topic]) + self.ample:
                continue
            newest, running = len(self.values[topic]) - 1, self.running()
            knowers = [n for n, p in running.items() if self.owed(p).get(topic) == newest]
            for name in hops(knowers, self.joined):
                self.owed(network.processes[name][-1])[topic] = newest

    @property
    def ample(self):
        """Seconds in which news cross the fleet, at the worst loss and delay."""
        return len(self.network.scenario.agents) * (2 * self.slowest + 60 * self._step)

    def running(self):
        processes = self.network.processes.items()
        return {name: copies[-1] for name, copies in processes if not copies[-1].frozen}

    def joined(self, name):
        cut, running = self.network.cut, self.running()
        others = self.network.scenario.neighbours.get(name, ())
        return [n for n in others if n in running and not {(n, name), (name, n)} & cut]

    def _ordered(self, topic):
        """Say whether the last value was published long enough after the one before."""
        scenario = self.network.scenario
        skew = len(scenario.agents) * (self.slowest + self._step) + scenario.algorithm.timeout / 3
        return self.repeated[topic] - self._times[topic][0] > skew

    def _carried(self, beat, topic):
        """Return a heartbeat's stamp and value for a topic, if it has them."""
        if topic in ('cap', 'demand'):
            stamp = beat.inputs.stamp
            return None if stamp is None else (stamp, beat.inputs.demand)
        if topic.startswith('groups/'):
            return beat.inputs.bounds.get(topic.removeprefix('groups/'))
        record = beat.presence.news.get(topic.split('/')[0])
        return (record.version, record.load) if record and record.measured else None

    def _note_stamps(self, beat):
        self.slowest = max(self.slowest, self.network.delay)
        for topic in self._live:
            if carried := self._carried(beat, topic):
                stamps = self._stamps[topic]
                stamps[carried[1]] = max(carried[0], stamps.get(carried[1], 0))

    def _tap(self, sender, receiver, message):
        self._deliver(sender, receiver, message)
        if not isinstance(message, Heartbeat) or (sender, receiver) in self.network.cut:
            return
        copies = self.network.processes.get(receiver)
        if not copies or copies[-1].frozen or sender not in self.network.scenario.names:
            return
        owed, last = self.owed(copies[-1]), self.owed((copies[-1], sender))
        # A straggler, or a word from before the sender's restart, may be passed over.
        sending = self.network.processes.get(sender)
        if not sending or message.presence.seq <= last.get(message.presence.session, 0):
            return
        last[message.presence.session] = message.presence.seq
        if len(last) > 1 and message.presence.seq < 20 + 2 * self.slowest / self._step:
            return
        for topic in self._live:
            values = self.values[topic]
            if owed.get(topic) == len(values) - 1 or not (got := self._carried(message, topic)):
                continue
            rivals = [at for value, at in self._stamps[topic].items() if value != values[-1]]
            if got[1] == values[-1] and got[0] > max(rivals, default=0) and self._ordered(topic):
                owed[topic] = len(values) - 1
