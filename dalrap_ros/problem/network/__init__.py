"""The graph over which agents talk."""
