# An ideal Walker delta in the shape of Kuiper's 630 km shell.
constellation: {planes: 34, per_plane: 34, altitude_km: 630, inclination_deg: 51.9, pattern: delta}
