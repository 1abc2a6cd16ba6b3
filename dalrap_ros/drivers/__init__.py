"""Setpoints into commands, and readings into values. There is no rclpy here. See docs/drivers.md.

- `channel`: what a driver's node and its protocol's thread tell each other of one device
- `fitting`: a scenario's devices, whether their maps suit them, and which share a process
- `registers`, `bus`, `modbus` and `sunspec`: Modbus, of which only `bus` needs pymodbus
- `central`, `charger` and `samples`: OCPP 1.6J
"""
