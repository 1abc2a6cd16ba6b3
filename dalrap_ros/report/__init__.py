"""A run as it is judged, stored and drawn."""
