"""What the launch files share: their arguments, and a Plan as launch_ros actions."""

import atexit
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from launch.actions import DeclareLaunchArgument, EmitEvent, GroupAction, OpaqueFunction
from launch.events import matches_action
from launch.events.process import ShutdownProcess
from launch_ros.actions import Node

from dalrap_ros.drivers.fitting import drivers
from dalrap_ros.formats.scenario_reader import load
from dalrap_ros.nodes.starting.plan import Options, Plan, Process, check_namespace
from dalrap_ros.nodes.starting.stopping import Lifeline
from dalrap_ros.problem.numbers import boolean, positive, whole
from dalrap_ros.problem.scenario import Scenario
from launch import LaunchDescription

Arguments = Mapping[str, tuple[str | None, str]]  # each name's default and description
Values = Mapping[str, str]

_COMMON: dict[str, tuple[str | None, str]] = {
    'namespace': ('', 'A namespace that keeps this fleet apart from others.'),
    'devices': ('true', "Start the drivers of the scenario's devices."),
}
_FLEET: Arguments = _COMMON | {
    'demand': ('', "The shared demand. Empty for the scenario's."),
    'cap': ('', "The most that the total may be, in place of a demand. Empty for the scenario's."),
    'profile': ('', 'A table of inputs to play over time.'),
    'visits': ('', 'A table of cars that come and go, to play.'),
    'speed': ('1', 'How many times as fast to play either.'),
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
        overrides = {key: values[key] or None for key in ('demand', 'cap', 'rho', 'rate')}
        options = Options(
            namespace=values['namespace'],
            until_converged=boolean(values['until_converged'], 'until_converged'),
            out=Path(values['out']) if values['out'] else None,
            force=boolean(values['force'], 'force'),
            plot=boolean(values['plot'], 'plot'),
            processes=whole(values['processes'], 'processes'),
            discovery=values['discovery'].lower(),
            profile=Path(values['profile']) if values['profile'] else None,
            visits=Path(values['visits']) if values['visits'] else None,
            devices=boolean(values['devices'], 'devices'),
            speed=positive(values['speed'], 'speed'),
        )
        plan = Plan(build(values).overridden(**overrides), options)
        atexit.register(plan.close)
        agents = [
            _node(process, values, plan.environment) for process in plan.agents + plan.drivers
        ]
        # Only this fleet ends with its monitor. The launch ends when nothing else runs in it.
        ending = [
            EmitEvent(event=ShutdownProcess(process_matcher=matches_action(a))) for a in agents
        ]
        on_exit = ending if options.until_converged or options.profile or options.visits else None
        return [_node(plan.monitor, values, plan.environment, on_exit), *agents]

    return _description({**own, **_FLEET}, actions)


def agent_description(own: Arguments) -> Any:
    """Describe one agent. It has peers to find, so discovery is left to the environment."""

    def actions(values: Values) -> list[Any]:
        scenario, name = load(values['scenario']), values['name']
        scenario.require_costs([name])
        check_namespace(values['namespace'])
        lifeline = Lifeline()
        atexit.register(lifeline.close)
        processes = [Process('agent_node', (values['scenario'], name))]
        if boolean(values['devices'], 'devices'):  # a port's driver runs beside its first agent
            mine = [names for names in drivers(scenario) if names[0] == name]
            processes += [Process('device_node', (values['scenario'], *names)) for names in mine]
        return [_node(process, values, lifeline.environment) for process in processes]

    return _description({**own, **_COMMON}, actions)


def _node(process: Process, values: Values, environment: Values, on_exit: Any = None) -> Any:
    return Node(
        package='dalrap_ros',
        executable=process.executable,
        arguments=list(process.arguments),
        parameters=[process.parameters] if process.parameters else None,
        namespace=values['namespace'] or None,
        additional_env=environment,
        output='screen',
        on_exit=on_exit,
        sigterm_timeout='30',  # the monitor may still be drawing its picture
    )


class _Used(str):
    """An argument that one of our files has had.

    An include sets its arguments in its parent's scope, where the next include would find them.
    The parent may have use for them too, so they are marked instead of removed.
    """


def _description(arguments: Arguments, actions: Callable[[Values], list[Any]]) -> Any:
    def forget_used(context: Any) -> None:
        given = context.launch_configurations
        command_line = dict(word.split(':=', 1) for word in context.argv if ':=' in word)
        for name in [name for name in arguments if isinstance(given.get(name), _Used)]:
            del given[name]
            if name in command_line:
                given[name] = command_line[name]

    def resolve(context: Any) -> list[Any]:
        values = {name: context.launch_configurations[name] for name in arguments}
        # Parents commonly push the namespace that they were given, and pass it on as well.
        pushed = context.launch_configurations.get('ros_namespace') or ''
        if pushed.endswith('/' + values['namespace'].rstrip('/')):
            values['namespace'] = ''
        return actions(values)

    def mark_used(context: Any) -> None:
        given = context.launch_configurations
        given.update({name: _Used(given[name]) for name in arguments if name in given})

    declared = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    scoped = [OpaqueFunction(function=forget_used), *declared, OpaqueFunction(function=resolve)]
    return LaunchDescription([GroupAction(scoped), OpaqueFunction(function=mark_used)])
