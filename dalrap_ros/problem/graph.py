"""Where users' copies of earlier launch files look for `network.graph`."""

from dalrap_ros.problem.network.graph import GRAPHS

__all__ = ['GRAPHS']
