"""Constellations, cities, the traffic between them and the domain graph."""
