"""The evaluation at domain level, on episodes."""
