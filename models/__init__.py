"""The learned routers: encoder, heads, the RLlib adapter and stored weights."""
