"""How a scenario's devices are reached."""
