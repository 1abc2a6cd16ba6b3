"""Real devices and meters, around the guard. See docs/devices.md. Nothing here reads a clock.

- `supply`: setpoints that add up to a demand
- `gate`: whether an input's value counts, and how often one comes
- `draw`: what a device really does with its setpoint
- `meter`, with `member` and `pursuit`: what a late reading says of the other loads
- `ranking` and `switch`: which units are on, and when this one is
"""
