"""Readers of orbit files."""
