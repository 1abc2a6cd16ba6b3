"""Where users' copies of earlier launch files look for `starting.launching`."""

from dalrap_ros.nodes.starting.launching import agent_description, fleet_description

__all__ = ['agent_description', 'fleet_description']
