"""Studies: designs by seeds, run as Ray tasks and compared in pairs."""
