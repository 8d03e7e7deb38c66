# An ideal Walker star in the shape of OneWeb.
constellation: {planes: 12, per_plane: 49, altitude_km: 1200, inclination_deg: 87.9, pattern: star}
