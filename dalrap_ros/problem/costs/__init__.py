"""The kinds of cost."""
