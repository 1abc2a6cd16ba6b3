"""Every agent of your own scenario, and the monitor."""

from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.nodes.starting.launching import fleet_description


def generate_launch_description():
    arguments = {'scenario': (None, 'A scenario file, or the name of a bundled one.')}
    return fleet_description(arguments, lambda values: load(values['scenario']))
