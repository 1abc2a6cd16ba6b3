"""Chargers and a battery on three feeders, under the cap of a depot's connection."""

from dalrap_ros.formats.files import bundled
from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.nodes.starting.launching import fleet_description


def generate_launch_description():
    return fleet_description({}, lambda _: load(bundled()['depot']))
