"""Troubles that both an agent and the monitor name."""

from collections.abc import Sequence

from dalrap_ros.errors import listed


def describe_expired(topics: Sequence[str]) -> str:
    """Word inputs that have expired."""
    return f'no good value is coming on {listed(topics, 5)}'


def describe_impossible(names: Sequence[str]) -> str:
    """Word limits that conflict."""
    return f'limits that cannot all hold: {listed(names)}'


def describe_shortfall(shortfall: float, unit: str, *, capped: bool = False) -> str:
    """Word a demand or cap that the units cannot meet."""
    amount = f'{abs(shortfall):.6g} {unit}'.strip()
    if capped:
        return f'the cap is below the minima and loads: by {amount}, with every unit at its min'
    side = 'shortfall' if shortfall > 0 else 'surplus'
    return f'the demand is out of range: {side} of {amount}, with every unit at its limit'
