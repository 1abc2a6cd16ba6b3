"""Random scenarios that are always feasible."""

import random

from dalrap_ros.errors import InputError
from dalrap_ros.problem.costs.kinds import Quadratic
from dalrap_ros.problem.network.graph import Graph
from dalrap_ros.problem.numbers import whole
from dalrap_ros.problem.scenario import MOST_AGENTS, Scenario
from dalrap_ros.problem.unit import Unit


def random_scenario(agents: int, graph: str = 'small_world', seed: int = 0) -> Scenario:
    """Return generators with quadratic costs, and a demand well inside their range."""
    count = whole(agents, 'agents', least=1)
    if count > MOST_AGENTS:
        raise InputError(f'expected at most {MOST_AGENTS:,}, got {count:,}', 'agents')
    topology = Graph(graph, seed)
    rng = random.Random(topology.seed)
    units = []
    for index in range(1, count + 1):
        cost = Quadratic(round(10 ** rng.uniform(-2.5, -1.3), 5), round(rng.uniform(8, 20), 2))
        low = rng.randint(0, 50)
        units.append(Unit(f'gen_{index}', cost, low, low + rng.randint(50, 300)))
    usage = rng.uniform(0.35, 0.65)
    demand = round(sum(unit.min + usage * (unit.max - unit.min) for unit in units))
    return Scenario(units, demand, graph=topology, name=f'random_{count}', unit='MW')
