"""The final table."""

import math
from collections.abc import Callable, Sequence

from dalrap_ros.errors import printable
from dalrap_ros.report.storing.history import Sample
from dalrap_ros.report.storing.result import Result, Tracking

_MOST_ROWS = 500


def summary(result: Result, verdict: str | None = None) -> str:
    """Return each allocation, each group and the fleet's totals, as text."""
    last = result.last
    unit = f' {printable(last.cast.unit)}' if last.cast.unit else ''
    digits = min(max(5 - math.floor(math.log10(last.size)), 0), 12)

    def amount(value: float) -> str:
        return '?' if math.isnan(value) else f'{round(value, digits) + 0:.{digits}f}'

    in_unit = f' ({unit[1:]})' if unit else ''
    if result.visits is not None:
        lines = _aligned(result.visits.rows(unit[1:]), '<<>>>>>', hint='')
        totals = {'cap': f'{result.demand:.10g}{unit}'} | result.visits.totals(unit[1:])
        verdict = verdict or ('played' if result.converged else 'NOT played to the end')
    else:
        lines, totals = _agents(last, amount, in_unit), _totals(result, unit)
        if last.cast.groups:
            lines += ['', *_groups(last, amount, in_unit)]
    if verdict is None:
        verdict = 'converged' if result.converged else 'NOT converged'
        verdict += '' if result.steps is None else f' after {result.steps} steps'
    lines += ['', *(f'{key:<9} {text}' for key, text in (totals | {'result': verdict}).items())]
    return '\n'.join(lines + [f'{"note":<9} {printable(note)}' for note in result.notes])


def _agents(last: Sample, amount: Callable[[float], str], in_unit: str) -> list[str]:
    cast, ran = last.cast, last.setpoint is not None
    rows = [
        ('agent', f'allocation{in_unit}', *['setpoint'] * ran, 'limit', 'label' * any(cast.labels))
    ]
    for i, name in enumerate(cast.names):
        x = float(last.x[i])
        setpoint = [] if last.setpoint is None else [amount(last.setpoint[i])]
        limit = _limit(x, cast.min[i], cast.max[i], 1e-7 * last.size)
        limit = limit or (last.limited_by[i] if last.limited_by else '')
        remark = f'{"silent" * (name in last.silent)} {printable(cast.labels[i])}'.strip()
        rows.append((name, amount(x), *setpoint, limit, remark))
    return _aligned(rows, '<>' + '>' * ran + '<<')


def _groups(last: Sample, amount: Callable[[float], str], in_unit: str) -> list[str]:
    levels = last.groups
    full, states = levels.fullness(levels.total), last.group_states()
    noise = 1e-8 * max((abs(price) for price in last.price if math.isfinite(price)), default=0.0)
    rows = [['group', f'total{in_unit}', 'min', 'max', 'full', 'price', 'binds']]
    for i, name in enumerate(last.cast.groups):
        bounds = [f'{b:.6g}' if math.isfinite(b) else '' for b in (levels.min[i], levels.max[i])]
        value = levels.price[i]
        price = '?' if math.isnan(value) else '0' if abs(value) <= noise else f'{value:.6g}'
        share = '' if math.isnan(full[i]) else f'{100 * full[i]:.0f} %'
        rows.append([name, amount(levels.total[i]), *bounds, share, price, states[i]])
    if len(rows) > _MOST_ROWS:
        rows.sort(key=lambda row: not row[-1])  # those that bind are not to be cut off
    return _aligned(rows, '<>>>>><')


def _aligned(
    rows: Sequence[Sequence[str]], sides: str, hint: str = '; --json lists them all'
) -> list[str]:
    shown, rest = rows[: _MOST_ROWS + 1], len(rows) - _MOST_ROWS - 1
    widths = [max(map(len, column)) for column in zip(*shown, strict=True)]
    formats = [f'{side}{width or ""}' for side, width in zip(sides, widths, strict=True)]
    lines = ['  '.join(map(format, row, formats)).rstrip() for row in shown]
    return lines + [f'and {rest:,} more{hint}'] * (rest > 0)


def _totals(result: Result, unit: str) -> dict[str, str]:
    last = result.last
    loads = f', and {last.load:.6g}{unit} of loads' * bool(last.load)
    totals = {last.cast.input: f'{result.demand:.10g}{unit}'}
    if last.cast.capped:
        totals['total'] = f'{last.total:.6g}{unit}{loads}'
    if not math.isnan(last.supplied):
        totals['supplied'] = f'{last.supplied:.6g}{unit}'
    if not math.isnan(last.measured):
        totals['measured'] = f'{last.measured:.6g}{unit}'
    totals |= {
        'mismatch': f'{result.mismatch:.{2 if abs(result.mismatch) < 1 else 6}g}{unit}',
        'price': 'unknown' if math.isnan(result.price) else f'{result.price + 0:.6g}',
        'cost': 'unknown' if result.cost is None else f'{result.cost:.8g}',
        'distance': 'unknown'
        if result.distance is None
        else f'{result.distance:.2g}{unit} from the central optimum',
    }
    if result.tracking is not None:
        totals['tracking'] = _tracking(result.tracking)
    return totals


def _tracking(tracking: Tracking) -> str:
    over, under, gap = ('unknown' if x is None else f'{round(100 * x, 4):.3g} %' for x in tracking)
    return f'over {over}, under {under}, cost gap {gap}'


def _limit(x: float, low: float, high: float, slack: float) -> str:
    if low == high:
        return 'fixed'
    return 'min' if x <= low + slack else 'max' if x >= high - slack else ''
