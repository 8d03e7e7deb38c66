"""Graphs as arrays, the domain graph, and shortest paths."""
