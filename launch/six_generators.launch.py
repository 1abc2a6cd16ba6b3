"""The paper's six generators, each in a process of its own, and the monitor."""

from dalrap_ros.formats.files import bundled
from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.nodes.starting.launching import fleet_description
from dalrap_ros.problem.numbers import boolean


def six_generators(values):
    scenario = load(bundled()['six_generators'])
    return scenario if boolean(values['limits'], 'limits') else scenario.without_limits()


def generate_launch_description():
    arguments = {'limits': ('true', "Keep the units' limits. false is the paper's own problem.")}
    return fleet_description(arguments, six_generators)
