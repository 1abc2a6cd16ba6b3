"""The final table."""

import math

from dalrap_ros.errors import printable
from dalrap_ros.report.result import Result

_MOST_ROWS = 500


def summary(result: Result, verdict: str | None = None) -> str:
    """Return each allocation and the fleet's totals, as text."""
    last, cast = result.last, result.last.cast
    unit = f' {printable(cast.unit)}' if cast.unit else ''
    size = abs(result.demand) or 1.0
    digits = min(max(5 - math.floor(math.log10(size)), 0), 12)
    rows = [('agent', f'allocation{f" ({unit[1:]})" if unit else ""}', 'limit', '')]
    for i, name in enumerate(cast.names[:_MOST_ROWS]):
        x = float(result.x[i])
        limit = _limit(x, cast.min[i], cast.max[i], 1e-7 * size)
        remark = ' '.join(
            filter(None, ['silent' * (name in last.silent), printable(cast.labels[i])])
        )
        rows.append(
            (name, '?' if math.isnan(x) else f'{round(x, digits) + 0:.{digits}f}', limit, remark)
        )
    first, second = (max(len(row[i]) for row in rows) for i in (0, 1))
    lines = [f'{a:<{first}}  {b:>{second}}  {c:<5}  {d}'.rstrip() for a, b, c, d in rows]
    if len(cast.names) > _MOST_ROWS:
        lines.append(f'and {len(cast.names) - _MOST_ROWS:,} more; --json lists them all')
    if verdict is None:
        verdict = 'converged' if result.converged else 'NOT converged'
        verdict += '' if result.steps is None else f' after {result.steps} steps'
    totals = {
        'demand': f'{result.demand:.10g}{unit}',
        'mismatch': f'{result.mismatch:.2g}{unit}'
        if abs(result.mismatch) < 1
        else f'{result.mismatch:.6g}{unit}',
        'price': 'unknown' if math.isnan(result.price) else f'{result.price:.6g}',
        'cost': 'unknown' if result.cost is None else f'{result.cost:.8g}',
        'distance': 'unknown'
        if result.distance is None
        else f'{result.distance:.2g}{unit} from the central optimum',
        'result': verdict,
    }
    lines += ['', *(f'{key:<9} {text}' for key, text in totals.items())]
    return '\n'.join(lines + [f'{"note":<9} {printable(note)}' for note in result.notes])


def _limit(x: float, low: float, high: float, slack: float) -> str:
    if low == high:
        return 'fixed'
    return 'min' if x <= low + slack else 'max' if x >= high - slack else ''
