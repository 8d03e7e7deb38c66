"""The evaluation at link level, on snapshots."""
