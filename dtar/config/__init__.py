"""The settings of a run: their schema, presets, files and overrides."""
