"""The public names, which `dalrap_ros` loads on first use."""

from dalrap_ros.errors import InputError
from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.formats.scenario_writer import save
from dalrap_ros.problem.costs.kinds import (
    Charging,
    Cost,
    Deadband,
    Exponential,
    Logarithmic,
    PiecewiseLinear,
    Polynomial,
    Quadratic,
)
from dalrap_ros.problem.group import Group
from dalrap_ros.problem.network.graph import Graph
from dalrap_ros.problem.scenario import Scenario
from dalrap_ros.problem.settings import Settings
from dalrap_ros.problem.unit import Unit
from dalrap_ros.report.storing.out_folder import plot
from dalrap_ros.report.storing.result import Result
from dalrap_ros.simulation.fleet import SimulatedFleet
from dalrap_ros.simulation.runs import simulate, solve

__all__ = [
    'Charging',
    'Cost',
    'Deadband',
    'Exponential',
    'Graph',
    'Group',
    'InputError',
    'Logarithmic',
    'PiecewiseLinear',
    'Polynomial',
    'Quadratic',
    'Result',
    'Scenario',
    'Settings',
    'SimulatedFleet',
    'Unit',
    'load',
    'plot',
    'save',
    'simulate',
    'solve',
]
