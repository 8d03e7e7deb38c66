"""The routers of each level, the adapters that give users' routers to the engine, and the names."""
