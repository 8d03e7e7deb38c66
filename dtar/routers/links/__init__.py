"""The hand-written routers of the link level."""
