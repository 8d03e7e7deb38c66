"""The graph attention policy."""
