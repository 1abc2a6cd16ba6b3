"""Real devices and meters, judged by the current in the wire."""
