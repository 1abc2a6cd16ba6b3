"""What a person sees: pictures, tables, progress and log lines."""
