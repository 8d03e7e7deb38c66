"""From stored rows to figures: metrics, statistics, standings, and one `Table` with its writers."""
