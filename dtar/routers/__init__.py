"""The Router protocol, its registry, the routers that need no training, and the baselines."""
