# An operator's network on the paper's orbits: most traffic runs between users and gateways, and
# comes and goes while the satellites move. These are the defaults.
links: {capacity_gbps: 10, widenings: 3, window_seconds: 240}
ground: {min_elevation_deg: 25, capacity_gbps: 50, access: joint, gateways: builtin}
traffic: {gateway_share: 0.8, upload_share: 0.1, load_factor: 2.95}
