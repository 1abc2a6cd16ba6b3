"""The monitor's assessment as diagnostic statuses, for rqt's runtime monitor."""

import math
from collections.abc import Iterator, Mapping
from typing import Any

from diagnostic_msgs.msg import DiagnosticStatus, KeyValue

from dalrap_ros.agent.wording import describe_impossible, describe_shortfall
from dalrap_ros.errors import listed
from dalrap_ros.report.judging.heard_agent import Watched
from dalrap_ros.report.judging.observer import Assessment, Observer
from dalrap_ros.report.judging.overloads import Overloads
from dalrap_ros.report.storing.history import Cast, Sample

OK, WARN, ERROR, STALE = (
    getattr(DiagnosticStatus, key) for key in ('OK', 'WARN', 'ERROR', 'STALE')
)
Values = Mapping[str, float | str | None]
Report = tuple[str, Any, str, Values]  # a name, a level, a message and values


def statuses(
    namespace: str,
    seen: Assessment,
    observer: Observer,
    lags: Mapping[str, str],
    devices: Mapping[str, Any],
) -> list[Any]:
    """Return the statuses of the fleet, its agents, its groups and its devices.

    `lags` are `FleetNode.lag`s, and `devices` the drivers' reports, or None where none comes.
    """
    drivers = [_device(name, report) for name, report in devices.items()]
    faults = [f'{name}: {text}' for name, level, text, _ in drivers if level in (ERROR, STALE)]
    agents = _agents(seen.sample, observer.agents, lags)
    reports = [_fleet(seen, faults), *agents, *_groups(seen.sample), *drivers]
    if observer.overloads.watching:
        reports.append(_overload(observer.overloads, seen.sample.cast.unit))
    return [
        DiagnosticStatus(
            level=level,
            name=f'dalrap: {namespace.rstrip("/")}/{name}',
            message=message,
            hardware_id='dalrap',
            values=[
                KeyValue(key=key, value=value if isinstance(value, str) else f'{value:.10g}')
                for key, value in values.items()
                if value is not None
            ],
        )
        for name, level, message, values in reports
    ]


def _device(name: str, report: Any) -> Report:
    if report is None:
        return f'devices/{name}', STALE, 'its driver is not heard', {}
    values = {pair.key: pair.value for pair in report.values}
    return f'devices/{name}', report.level, report.message, values


def _fleet(seen: Assessment, faults: list[str]) -> Report:
    level = (OK, WARN, ERROR)[bool(seen.faulty or faults) + (not seen.converged)]
    verdict = 'converged' if seen.converged else 'not converged'
    message = '; '.join([verdict, *faults[:5], *seen.notes])
    values: Values = {
        'input': seen.sample.cast.input,
        'unit': seen.sample.cast.unit,
        'demand': seen.sample.demand,
        'load': seen.sample.load,
        'total': seen.sample.total,
        'supplied': seen.sample.supplied,
        'least': math.fsum(seen.sample.cast.min),
        'most': math.fsum(seen.sample.cast.max),
        'measured': _known(seen.sample.measured),
        'mismatch': seen.sample.mismatch,
        'price': seen.price,
        'cost': seen.cost,
    }
    return 'monitor (fleet)', level, message, values


def _known(value: float) -> float | None:
    return None if math.isnan(value) else value


def _overload(overloads: Overloads, unit: str) -> Report:
    """Stay raised: as a warning if every overload is past and followed a change of a limit."""
    found = overloads.found
    grave = any(overload.present or not overload.cause for overload in found)
    message = '; '.join(overload.describe(unit) for overload in found[:5])
    level = ERROR if grave else WARN if found else OK
    return 'monitor/overload', level, message or 'none so far', {'times': overloads.count}


def _groups(sample: Sample) -> Iterator[Report]:
    levels = sample.groups
    rows = zip(sample.cast.groups, sample.group_states(), sample.fullness(), strict=True)
    for i, (name, state, full) in enumerate(rows):
        values = {key: float(column[i]) for key, column in levels._asdict().items()}
        words = [f'{100 * full:.0f} % full'] * math.isfinite(full)
        words += [f'x is {state.lower()}' if ' ' in state else 'binds'] * bool(state)
        level = STALE if math.isnan(values['total']) else WARN if ' ' in state else OK
        message = 'not heard' if level == STALE else ', '.join(words) or 'within its bounds'
        yield f'groups/{name}', level, message, values | {'full': float(full)}


def _agents(
    sample: Sample, agents: Mapping[str, Watched], lags: Mapping[str, str]
) -> Iterator[Report]:
    assert sample.setpoint is not None
    for name, setpoint in zip(sample.cast.names, sample.setpoint.tolist(), strict=True):
        agent = agents[name]
        values: Values = {
            'x': agent.x,
            'setpoint': setpoint,
            'measured': _known(agent.measured),
            'limited_by': agent.limited_by,
            'price': agent.beat and -agent.beat.progress.y,
            'min': agent.limits[0],
            'max': agent.limits[1],
            'in_service': agent.beat and str(agent.beat.status.in_service).lower(),
        }
        level, message = _health(agent, sample.cast)
        if remarks := [
            *agent.notices,
            *[lags.get(name, '')] * (level == OK and bool(lags.get(name))),
        ]:
            level, message = max(level, WARN), '; '.join([message, *remarks])
        yield name, level, message, values


def _health(agent: Watched, cast: Cast) -> tuple[Any, str]:
    beat = agent.beat
    if beat is None:
        return STALE, 'not heard'
    if agent.state != 'running':
        return (ERROR, 'silent') if agent.state == 'silent' else (WARN, 'stopped')
    if agent.problems:
        return ERROR, '; '.join(agent.problems)
    if beat.status.shortfall:
        return ERROR, describe_shortfall(beat.status.shortfall, cast.unit, capped=cast.capped)
    if beat.status.impossible:
        return ERROR, describe_impossible(beat.status.impossible)
    if beat.member.silent:
        return WARN, f'has lost {listed(name for name, _ in beat.member.silent)}'
    if beat.status.fallback:
        return WARN, 'keeps to the fallback'
    if not beat.status.in_service:
        return OK, 'out of service'
    return OK, 'settled' if beat.progress.settled else 'converging'
