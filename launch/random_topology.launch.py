"""Random generators on a graph of your choice, and the monitor."""

from dalrap_ros.nodes.starting.launching import fleet_description
from dalrap_ros.problem.network.graph import GRAPHS
from dalrap_ros.problem.random_fleet import random_scenario


def generate_launch_description():
    arguments = {
        'agents': ('12', 'How many agents.'),
        'graph': ('small_world', f'One of {", ".join(GRAPHS)}.'),
        'seed': ('0', 'The seed for the costs and the graph.'),
    }
    return fleet_description(
        arguments, lambda values: random_scenario(*(values[name] for name in arguments))
    )
