"""Readers of city tables and demand files."""
