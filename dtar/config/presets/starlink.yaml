# An ideal Walker delta in the shape of Starlink's first shell.
constellation: {planes: 72, per_plane: 22, altitude_km: 550, inclination_deg: 53, pattern: delta}
