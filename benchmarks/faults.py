"""The six generators on the simulated network: messages at rest, bad links, and cuts."""

import statistics
from dataclasses import replace

import dalrap_ros as dr
from dalrap_ros.simulation.network import Network

from .common import heading, row

SIX = dr.load('six_generators')


def at_rest(scenario, seed=0):
    network = Network(scenario, seed)
    network.start(scenario.names)
    network.run(10)
    return network


def messages_a_second(scenario):
    """Count x, y, the heartbeat, and `settled` once a second."""
    network, beats = at_rest(scenario), []
    network.listeners.append(beats.append)
    before = sum(copies[0].sent for copies in network.processes.values())
    network.run(60)
    values = sum(copies[0].sent for copies in network.processes.values()) - before
    return (2 * values + len(beats)) / 60 / len(scenario.agents) + 1


def error_after_cut(seed, after):
    network = at_rest(SIX.overridden(demand=800), seed)
    for name in SIX.names:
        network[name].set_demand(900)
    network.run(after)
    west, east = SIX.names[:3], SIX.names[3:]
    network.cut = {pair for a in west for b in east for pair in ((a, b), (b, a))}
    network.run(15)
    return abs(float(network.values()[0].sum()) - 900)


def main():
    always = messages_a_second(replace(SIX, algorithm=dr.Settings(event_triggered=False)))
    resting = messages_a_second(SIX)
    heading('messages a second from an agent at rest', 'without event triggering', 'ratio')
    row(resting, always, resting / always)
    print()
    heading('loss', 'delay (s)', 'median steps', 'most steps', 'median against a clean network')
    clean = None
    for loss, delay in ((0, 0), (0.3, 0), (0, 0.2), (0.3, 0.2)):
        options = {'dynamics': 'live', 'loss': loss, 'delay': delay}
        steps = [dr.simulate(SIX, seed=seed, **options).steps for seed in range(11)]
        clean = clean or statistics.median(steps)
        row(loss, delay, statistics.median(steps), max(steps), statistics.median(steps) / clean)
    print()
    heading('cut after a 100 MW step (s)', 'median error (MW)', 'worst error (MW)')
    for after in (0.1, 0.2, 0.5, 1.0, 2.0):
        errors = [error_after_cut(seed, after) for seed in range(21)]
        row(after, statistics.median(errors), max(errors))
