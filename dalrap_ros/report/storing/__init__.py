"""What a run leaves: its samples, its result and its files."""
