"""The config keys, a module for each group."""
