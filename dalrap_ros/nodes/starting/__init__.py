"""How processes start, stop and start again."""
