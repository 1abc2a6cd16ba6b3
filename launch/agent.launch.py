"""One agent, for one controller."""

from dalrap_ros.nodes.starting.launching import agent_description


def generate_launch_description():
    arguments = {
        'scenario': (None, 'A scenario file, or the name of a bundled one.'),
        'name': (None, "The agent's name in the scenario."),
    }
    return agent_description(arguments)
