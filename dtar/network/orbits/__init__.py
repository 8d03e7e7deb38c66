"""Satellites, their planes and their links."""
