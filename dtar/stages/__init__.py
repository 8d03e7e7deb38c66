"""The stages of a run. Each reads what it needs from the run folder and writes to it."""
