"""The heat-rate segments of RTS-GMLC's gen.csv, as the README of its source data defines them.

Output_pct_k is point k as a fraction of PMax. HR_avg_0 is the average heat rate up to point 0,
and HR_incr_k the incremental one from point k - 1 to point k, both in Btu/kWh.
"""

from collections.abc import Mapping
from itertools import count, pairwise

from dalrap_ros.errors import InputError
from dalrap_ros.formats.table.columns import squeezed
from dalrap_ros.formats.table.reading import Reading
from dalrap_ros.problem.costs.kinds import Cost, PiecewiseLinear, Quadratic

_MMBTU_PER_MWH = 1e-3  # in 1 Btu/kWh
FORMULA = (
    "RTS-GMLC's segments: HR_avg_0 up to Output_pct_0 x max and HR_incr_k up to Output_pct_k x "
    'max, in Btu/kWh, / 1000 x the fuel price per MMBtu, + VOM'
)


def recognise(reading: Reading) -> None:
    """Give the columns of the segments the roles 'point k' and 'rate k'."""
    columns = {squeezed(column.heading): column for column in reading.unread}
    if not {'outputpct0', 'hravg0'} <= columns.keys() or reading.roles.keys() & {'b', 'heat_rate'}:
        return
    reading.take('segments', columns['hravg0'])
    for k in count():
        point, rate = columns.get(f'outputpct{k}'), columns.get(f'hrincr{k}' if k else 'hravg0')
        if point is None or rate is None:
            break
        reading.take(f'point {k}', point)
        reading.take(f'rate {k}', rate)
    if lone := point or rate:
        raise reading.question(
            f'{lone} lacks the other half of its segment', reading.flag('', lone)
        )


def segment_cost(row: Mapping[str, float]) -> Cost:
    """Return one unit's cost. A segment that it does not use is not in `row`."""
    price, vom = row['fuel_price'] * _MMBTU_PER_MWH, row.get('vom', 0.0)
    if not price:
        return Quadratic(b=vom)
    used = [k for k in range(len(row)) if f'point {k}' in row or f'rate {k}' in row]
    if 'max' not in row or used != list(range(len(used))) or not used:
        raise InputError('its segments need a max, and no gap between them')
    if any(f'{half} {k}' not in row for k in used for half in ('point', 'rate')):
        raise InputError('a segment has only one of its output point and its heat rate')
    used = [k for k in used if k == 0 or row[f'point {k}'] or row[f'rate {k}']]
    parts = [row[f'point {k}'] for k in used]
    outputs = [part * row['max'] / (100 if max(parts) > 2 else 1) for part in parts]
    slopes = [row[f'rate {k}'] * price + vom for k in used]
    points = [(outputs[0], outputs[0] * slopes[0])]
    for (start, end), slope in zip(pairwise(outputs), slopes[1:], strict=True):
        if end != start:
            points.append((end, points[-1][1] + (end - start) * slope))
    return PiecewiseLinear(tuple(points)) if len(points) > 1 else Quadratic(b=slopes[0])
