"""Which topics an agent listens to, beside its neighbours' messages. See docs/ros.md."""

from dalrap_ros.agent.senses import metered, reads
from dalrap_ros.problem.costs.kinds import Charging
from dalrap_ros.problem.inputs import BATTERY, METER, group_topic
from dalrap_ros.problem.scenario import Scenario


def inputs_of(scenario: Scenario, name: str) -> list[str]:
    """Return the topics on which users give an agent numbers."""
    topics = [scenario.input, f'{name}/load', f'{name}/measured']
    unit = scenario.agent(name)
    topics += [f'{name}/energy', f'{name}/deadline'] * isinstance(unit.cost, Charging)
    topics += [f'{name}/{BATTERY}'] * (unit.storage is not None)
    for group in scenario.groups:
        topics += [
            group_topic(group.name, side) for side in ('min', 'max') if name in group.weights
        ]
    for topic, (_, weights) in metered(scenario).items():
        if reads(name, weights):
            topics += [topic, *(f'{member}/measured' for member in weights)]
    return list(dict.fromkeys(topics))


def unread(scenario: Scenario, name: str) -> list[str]:
    """Return the topics that users may take for inputs, and on which this agent looks out."""
    topics = [group_topic(g.name, METER) for g in scenario.groups if name == next(iter(g.weights))]
    if name == scenario.names[0]:
        topics += [METER, 'cap' if scenario.cap is None else 'demand']
    return [topic for topic in topics if topic not in scenario.inputs]


def overheard_by(scenario: Scenario, name: str) -> list[str]:
    """Name the other agents whose setpoints an agent needs, in order to read a meter."""
    limits = [weights for _, weights in metered(scenario).values() if reads(name, weights)]
    return list(dict.fromkeys(other for weights in limits for other in weights if other != name))
