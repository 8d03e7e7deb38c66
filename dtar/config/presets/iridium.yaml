# An ideal Walker star in the shape of Iridium.
constellation: {planes: 6, per_plane: 11, altitude_km: 780, inclination_deg: 86.4, pattern: star}
