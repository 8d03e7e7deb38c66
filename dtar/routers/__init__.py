"""The Router protocol, its registry, and the routers that need no training."""
