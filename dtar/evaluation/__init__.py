"""From episodes to metrics and statistics. Every router is scored by the same code."""
