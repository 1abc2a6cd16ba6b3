"""The distributed algorithm. Nothing here does I/O or reads a clock."""
