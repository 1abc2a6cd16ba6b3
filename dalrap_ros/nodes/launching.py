"""What the launch files share: their arguments, and a Plan as launch_ros actions."""

import atexit
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.nodes.plan import Options, Plan, check_namespace
from dalrap_ros.problem.numbers import boolean, whole
from dalrap_ros.problem.scenario import Scenario
from launch import LaunchDescription

Arguments = Mapping[str, tuple[str | None, str]]  # each name's default and description
Values = Mapping[str, str]

_NAMESPACE = {'namespace': ('', 'A namespace that keeps this fleet apart from others.')}
_FLEET: Arguments = _NAMESPACE | {
    'demand': ('', "The shared demand. Empty for the scenario's."),
    'rho': ('', "Weight of the augmented term, in [0, 1). Empty for the scenario's."),
    'rate': ('', "Steps a second. Empty for the scenario's."),
    'until_converged': ('false', 'End once the fleet has converged.'),
    'out': ('', 'A folder for the recording and the picture.'),
    'force': ('false', "Overwrite the files of an earlier run in 'out'."),
    'plot': ('false', 'Open a live window.'),
    'processes': ('0', 'How many processes the agents share. 0 chooses.'),
    'discovery': ('localhost', "'localhost', or 'subnet' to let other machines see the fleet."),
}


def fleet_description(own: Arguments, build: Callable[[Values], Scenario]) -> Any:
    """Describe a whole fleet and its monitor. `build` makes the scenario from the arguments."""

    def actions(values: Values) -> list[Any]:
        overrides = {key: values[key] or None for key in ('demand', 'rho', 'rate')}
        options = Options(
            namespace=values['namespace'],
            until_converged=boolean(values['until_converged'], 'until_converged'),
            out=Path(values['out']) if values['out'] else None,
            force=boolean(values['force'], 'force'),
            plot=boolean(values['plot'], 'plot'),
            processes=whole(values['processes'], 'processes'),
            discovery=values['discovery'].lower(),
        )
        plan = Plan(build(values).overridden(**overrides), options)
        atexit.register(plan.close)
        return [
            Node(
                package='dalrap_ros',
                executable=process.executable,
                arguments=list(process.arguments),
                parameters=[process.parameters] if process.parameters else None,
                namespace=values['namespace'] or None,
                additional_env=plan.environment,
                output='screen',
                on_exit=Shutdown()
                if process is plan.monitor and options.until_converged
                else None,
                sigterm_timeout='30',  # the monitor may still be drawing its picture
            )
            for process in (plan.monitor, *plan.agents)
        ]

    return _description({**own, **_FLEET}, actions)


def agent_description(own: Arguments) -> Any:
    """Describe one agent. It has peers to find, so discovery is left to the environment."""

    def actions(values: Values) -> list[Any]:
        load(values['scenario']).require_costs([values['name']])
        check_namespace(values['namespace'])
        node = Node(
            package='dalrap_ros',
            executable='agent_node',
            arguments=[values['scenario'], values['name']],
            namespace=values['namespace'] or None,
            output='screen',
        )
        return [node]

    return _description({**own, **_NAMESPACE}, actions)


def _description(arguments: Arguments, actions: Callable[[Values], list[Any]]) -> Any:
    def resolve(context: Any) -> list[Any]:
        return actions({name: context.launch_configurations[name] for name in arguments})

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declared, OpaqueFunction(function=resolve)])
