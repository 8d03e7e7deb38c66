# An operator's network on the paper's orbits: most traffic runs between users and gateways.
links: {capacity_gbps: 10, widenings: 3, window_seconds: 0}
ground: {min_elevation_deg: 25, capacity_gbps: 50, access: joint, gateways: builtin}
traffic: {gateway_share: 0.8, upload_share: 0.1, load_factor: 2.95}
