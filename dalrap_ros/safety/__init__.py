"""A wish in, a setpoint out. It knows no costs or prices. docs/setpoints.md has the argument.

Read it in this order:

- `device`: the most that a device can be using
- `pool`: one division of a limit, and what it allows a member
- `agreement`: how everyone comes to hold the same pool
- `trade`: how parts of a pool change hands, never twice
- `allowance`: rules 1 to 5, for one limit
- `lease`: rules 6 and 7, for devices with a failsafe
- `guard`: the lowest of what every limit allows

`policy/` holds the choices that decide how well the room is used. No choice there is unsafe.
"""
